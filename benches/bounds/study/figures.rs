//! The counts of work.

use anyhow::{Context, Result, ensure};
use retrodb::testing::take_work;

/// What one case measured at one size.
#[derive(Default)]
pub struct Figures {
    /// Each measure's mean work.
    pub work: Vec<(&'static str, f64)>,
    /// Catalog entries after the retractions, over those before.
    pub index_kept: Option<f64>,
}

impl Figures {
    /// Records the work of `steps`, divided among the `count` queries or updates it makes.
    pub fn count(
        &mut self,
        measure: &'static str,
        count: usize,
        steps: impl FnOnce() -> Result<()>,
    ) -> Result<retrodb::testing::Work> {
        take_work();
        steps().context(measure)?;
        let work = take_work();
        ensure!(work.total() > 0, "{measure} counted no work");
        self.work
            .push((measure, work.total() as f64 / count as f64));
        Ok(work)
    }
}

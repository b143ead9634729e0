//! The counts of work and of allocated bytes.

use std::alloc::System;

use anyhow::{Context, Result, ensure};
use cap::Cap;
use retrodb::testing::take_work;

#[global_allocator]
pub static ALLOCATOR: Cap<System> = Cap::new(System, usize::MAX);

/// What one case measured at one size.
#[derive(Default)]
pub struct Figures {
    /// Each measure's mean work.
    pub work: Vec<(&'static str, f64)>,
    /// Allocated bytes after the retractions, over those before.
    pub memory_kept: Option<f64>,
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

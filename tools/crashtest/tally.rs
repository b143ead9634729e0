//! How often each thing was tried.

use std::collections::BTreeMap;
use std::fmt::Display;

use retrodb::testing::take_work;

#[derive(Default)]
pub struct Tally(pub BTreeMap<String, u64>);

impl Tally {
    pub fn add(&mut self, what: impl Display) {
        self.add_many(1, what);
    }

    pub fn add_many(&mut self, count: u64, what: impl Display) {
        *self.0.entry(what.to_string()).or_default() += count;
    }

    /// Adds what the library has done on this thread, to show what the faults have met.
    pub fn add_work(&mut self) {
        let work = take_work();
        self.add_many(work.pages, "pages read");
        self.add_many(work.evictions, "pages evicted");
        self.add_many(work.spills, "temporary files");
    }
}

//! How often each thing was tried.

use std::collections::BTreeMap;
use std::fmt::Display;

#[derive(Default)]
pub struct Tally(pub BTreeMap<String, u64>);

impl Tally {
    pub fn add(&mut self, what: impl Display) {
        *self.0.entry(what.to_string()).or_default() += 1;
    }
}

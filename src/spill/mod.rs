//! Holding and sorting more rows than the memory budget allows.

mod merge;
mod run;
mod seek;
mod sorter;
mod tape;

pub(crate) use merge::Merge;
pub(crate) use sorter::Sorter;
pub(crate) use tape::Tape;

//! A brute-force database to hold the real one to, shared by the tests and the crash harness.
//!
//! It shares no code with the library: timelines are ordered maps, and every query is a walk over
//! all lifespans.

mod choice;
mod entries;
mod generate;
mod geometry;
mod oracle;
mod points;
mod spatial;
mod state;
mod verdict;
mod write;

pub use choice::pick;
pub use generate::{Times, Workload};
pub use geometry::distance;
pub use oracle::{compare, compare_own_writes, probe};
pub use points::Points;
pub use state::{Model, ModelTable, Put};
pub(crate) use verdict::require;
pub use verdict::{Fault, Verdict};
pub use write::Write;

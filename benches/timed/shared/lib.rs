//! What the timed benchmarks share. See docs/performance.md.
//!
//! A *side* is one way to answer a query, a *fixture* holds one workload in the form that each
//! side needs, and a *section* measures one thing and adds its rows to the report. Tables go to
//! standard output as Markdown, and each row to standard error as soon as it is known.
//!
//! Without the feature `peers`, this is also built against the released retrodb, so it may use
//! only what that release had.

#[path = "../../common/mod.rs"]
pub mod common;
#[cfg(feature = "peers")]
pub mod fixture;
pub mod options;
pub mod questions;
pub mod report;
pub mod sides;
pub mod timing;
pub mod worker;

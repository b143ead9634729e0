//! The verbs, one a file: its flags, and the code that runs it.
//!
//! A write acts on a transaction, which its caller commits. Every answer has one order, however the
//! data was loaded.

pub mod backup;
pub mod check;
pub mod checkpoint;
pub mod compact;
pub mod create;
pub mod delete;
pub mod diff;
pub mod erase;
pub mod export;
pub mod get;
pub mod history;
pub mod import;
pub mod in_box;
pub mod info;
pub mod inside;
pub mod join;
pub mod log;
pub mod nearest;
pub mod plot;
pub mod prune;
pub mod put;
pub mod recover;
pub mod retime;
pub mod retract;
pub mod revert;
pub mod scan;
pub mod within;

//! What an operator does to a file: inspect it, checkpoint it, shrink it, copy it and rescue it.
//!
//! Compaction, backup and recovery all write commits to a new file, replay them and checkpoint the
//! result. None of them changes a byte of the original.

mod backup;
mod check;
mod checkpoint;
mod compact;
mod info;
mod losses;
mod recover;

pub use check::CheckReport;
pub use checkpoint::CheckpointReport;
pub use compact::{CompactionReport, Trim};
pub use info::{Info, TableInfo};
pub use losses::Loss;
pub use recover::RecoveryReport;

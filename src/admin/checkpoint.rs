//! A checkpoint on request.

use crate::{Database, Result, write};

/// What [`Database::checkpoint`] did.
#[derive(Clone, Copy, Debug, PartialEq, Eq)]
#[non_exhaustive]
pub struct CheckpointReport {
    /// The commit that the checkpoint holds.
    pub commit: u64,
    /// How many of its bytes had to be written.
    pub bytes_written: u64,
    /// Its whole size.
    pub bytes_total: u64,
}

impl Database {
    /// Merges every change that waits into the pages of the timelines and the index, so that queries
    /// have none to lay over them. Commits are durable without it, and by default checkpoints go on
    /// [by themselves](crate::Builder::auto_checkpoint), a bounded step at a time.
    ///
    /// It waits for another thread's write transaction. It rewrites only the pages that changes wait
    /// for. It migrates a file of format version 1.
    ///
    /// # Errors
    ///
    /// Those of [`begin_write`](Self::begin_write). After [`Error::Io`](crate::Error::Io), the
    /// handle takes no more writes.
    pub fn checkpoint(&self) -> Result<CheckpointReport> {
        let (edition, bytes_written) = write::checkpoint(&self.latest.take_turn()?)?;
        Ok(CheckpointReport {
            commit: edition.commit(),
            bytes_written,
            bytes_total: edition.tables.bytes(),
        })
    }
}

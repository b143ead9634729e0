//! A place in the log between two commits.

use super::record::RecordHeader;
use crate::{Error, Result};

/// The end of a commit in the log; all zeros before the first.
#[derive(Clone, Copy, Debug, Default, PartialEq, Eq)]
pub(crate) struct LogEnd {
    pub record: u64,
    pub commit: u64,
    pub time: i64,
    /// The commit of the log's base, or 0.
    pub trimmed_through: u64,
    pub(super) log_id: u32,
}

impl LogEnd {
    /// The end of the commit, in the same log, whose last record has this header.
    pub(super) fn at(self, header: &RecordHeader) -> Self {
        Self {
            record: header.record,
            commit: header.commit,
            time: header.time,
            log_id: header.log_id,
            ..self
        }
    }

    /// Refuses a commit that is not in the log.
    pub fn require(&self, commit: u64) -> Result<()> {
        if commit > self.commit || (commit, self.trimmed_through) == (0, 0) {
            Err(Error::NoSuchCommit {
                commit,
                last: self.commit,
            })
        } else if commit <= self.trimmed_through {
            Err(Error::CommitTrimmed {
                commit,
                trimmed_through: self.trimmed_through,
            })
        } else {
            Ok(())
        }
    }
}

//! The log: records numbered from 1 with no gap, each commit a run of them. Records never change.

use std::sync::Arc;

use super::log_end::LogEnd;
use super::record::{Record, RecordHeader};
use super::store::Store;
use super::values::RecordSource;
use crate::Result;

impl Store {
    /// The end of the commit whose last record is `number`.
    pub(super) fn end_at(&self, number: u64) -> Result<LogEnd> {
        if number == 0 {
            return Ok(LogEnd::default());
        }
        let (first, last) = (self.record(1)?, self.record(number)?);
        if !first.header.base && first.header.commit != 1 {
            return Err(first.damaged("cannot begin a log"));
        }
        if !last.header.last || last.header.commit < first.header.commit {
            return Err(last.damaged("does not end a commit"));
        }
        let trimmed_through = if first.header.base {
            first.header.commit
        } else {
            0
        };
        Ok(LogEnd {
            trimmed_through,
            ..LogEnd::default()
        }
        .at(&last.header))
    }

    /// The end of `commit`, which is 0, the base or a later commit up to `latest`. A commit has at
    /// least one record, so the search starts from there, and costs O(log) of what came later.
    pub fn end_of(&self, commit: u64, latest: LogEnd) -> Result<LogEnd> {
        if commit >= latest.commit {
            return Ok(latest);
        }
        let mut high = (latest.record + 1).saturating_sub(latest.commit - commit);
        let (mut low, mut stride) = (0, 1);
        while high > low + 1 {
            let middle = high - stride.min((high - low) / 2);
            let header = self.record(middle)?.header;
            if header.commit <= commit {
                low = middle;
            } else {
                (high, stride) = (header.first_record(), stride.saturating_mul(2));
            }
        }
        self.end_at(low)
    }
}

/// The records between the ends of two commits, each verified and held to the one before it.
pub(crate) struct Records {
    store: Arc<Store>,
    before: RecordHeader,
    last: u64,
}

impl Records {
    pub fn new(store: &Arc<Store>, after: LogEnd, through: LogEnd) -> Self {
        let LogEnd {
            record,
            commit,
            time,
            log_id,
            ..
        } = after;
        Self {
            store: store.clone(),
            before: RecordHeader {
                log_id,
                time,
                record,
                commit,
                last: true,
                ..RecordHeader::default()
            },
            last: through.record,
        }
    }

    pub fn store(&self) -> &Arc<Store> {
        &self.store
    }

    fn advance(&mut self) -> Result<Record> {
        let number = self.before.record + 1;
        let record = self.store.uncached_record(number)?;
        if number > 1 && !record.header.follows(&self.before) {
            return Err(record.damaged("does not follow from the record before it"));
        }
        self.before = record.header;
        Ok(record)
    }
}

impl Iterator for Records {
    type Item = Result<Record>;

    fn next(&mut self) -> Option<Self::Item> {
        (self.before.record < self.last).then(|| self.advance().inspect_err(|_| self.last = 0))
    }
}

//! The log: records numbered from 1 with no gap, each commit a run of them.
//!
//! Records never change, so a long scan needs no long redb transaction, which would keep a writer
//! from reusing pages.

use std::hash::{BuildHasher, RandomState};
use std::ops::RangeInclusive;
use std::sync::Arc;

use super::record::{Header, Record};
use super::{Appender, RecordSource, Rows, Store, View};
use crate::{Error, Result};

/// A scan reads about this much in one redb transaction.
const SCAN_BYTES: usize = 256 << 10;

/// The end of a commit in the log; all zeros before the first.
#[derive(Clone, Copy, Debug, Default, PartialEq, Eq)]
pub(crate) struct Head {
    pub record: u64,
    pub commit: u64,
    pub time: i64,
    /// The commit of the log's base, or 0.
    pub trimmed_through: u64,
    pub(super) log_id: u32,
}

impl Head {
    /// The end of the commit, in the same log, whose last record has this header.
    pub(super) fn at(self, header: &Header) -> Self {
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

fn missing(number: u64) -> Error {
    Error::Damaged(format!("log record {number} is missing"))
}

impl View {
    pub(super) fn record(&self, number: u64) -> Result<Record> {
        let row = self.get(Rows::Log, number)?;
        Record::from_row(number, &row.ok_or_else(|| missing(number))?)
    }

    /// The number of the last record, or 0.
    pub fn last_record(&self) -> Result<u64> {
        Ok(self.last_key(Rows::Log)?.unwrap_or(0))
    }

    /// The end of the commit whose last record is `number`.
    pub fn head_at(&self, number: u64) -> Result<Head> {
        if number == 0 {
            return Ok(Head::default());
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
        Ok(Head {
            trimmed_through,
            ..Head::default()
        }
        .at(&last.header))
    }

    /// The end of the latest commit.
    pub fn head(&self) -> Result<Head> {
        self.head_at(self.last_record()?)
    }

    /// The length of all records together.
    pub fn log_bytes(&self) -> Result<u64> {
        (1..=self.last_record()?)
            .map(|number| Ok(self.record(number)?.len() as u64))
            .sum()
    }

    /// The first few of these records: at least one.
    fn some_records(&self, numbers: RangeInclusive<u64>) -> Result<Vec<Record>> {
        let (mut records, mut bytes) = (Vec::new(), 0);
        for number in numbers {
            let record = self.record(number);
            // A fault is reported once the records before it have been handed out.
            if (record.is_err() && !records.is_empty()) || bytes >= SCAN_BYTES {
                break;
            }
            let record = record?;
            bytes += record.len();
            records.push(record);
        }
        Ok(records)
    }
}

impl Store {
    /// Appends the commits that `fill` writes after `head`, durably and all or none.
    pub fn append<T>(
        &self,
        mut head: Head,
        fill: impl FnOnce(&mut Appender<'_>) -> Result<T>,
    ) -> Result<T> {
        if head.record == 0 {
            head.log_id = RandomState::new().hash_one(0) as u32;
        }
        self.write(|writer| {
            let mut insert =
                |number, record: &[u8]| match writer.insert(Rows::Log, number, record)? {
                    false => Ok(()),
                    true => Err(Error::Damaged(format!(
                        "log record {number} is there already"
                    ))),
                };
            fill(&mut Appender::new(head, &mut insert))
        })
    }

    /// The end of `commit`, which is 0, the base or a later commit up to `latest`. A binary search.
    pub fn end_of(&self, commit: u64, latest: Head) -> Result<Head> {
        if commit >= latest.commit {
            return Ok(latest);
        }
        let (mut low, mut high) = (0, latest.record);
        while high - low > 1 {
            let middle = low + (high - low) / 2;
            if self.record(middle)?.header.commit <= commit {
                low = middle;
            } else {
                high = middle;
            }
        }
        self.view(|view| view.head_at(low))
    }
}

/// The records between the ends of two commits, each verified and held to the one before it.
pub(crate) struct Records {
    store: Arc<Store>,
    before: Header,
    last: u64,
    ready: std::vec::IntoIter<Record>,
}

impl Records {
    pub fn new(store: &Arc<Store>, after: Head, through: Head) -> Self {
        let Head {
            record,
            commit,
            time,
            log_id,
            ..
        } = after;
        Self {
            store: store.clone(),
            before: Header {
                log_id,
                time,
                record,
                commit,
                last: true,
                ..Header::default()
            },
            last: through.record,
            ready: Vec::new().into_iter(),
        }
    }

    pub fn store(&self) -> &Arc<Store> {
        &self.store
    }

    fn advance(&mut self) -> Result<Record> {
        let number = self.before.record + 1;
        if self.ready.len() == 0 {
            let records = self
                .store
                .view(|view| view.some_records(number..=self.last))?;
            self.ready = records.into_iter();
        }
        let record = self.ready.next().ok_or_else(|| missing(number))?;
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

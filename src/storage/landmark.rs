//! Tells whether a file still has the log that a store has read from it.
//!
//! A backup that is copied over a file in place has sound pages, and other records and pages under
//! the same numbers. A log only grows, so it is the same one if its last known record is still there.

use std::sync::{Arc, Mutex};

use super::log_end::LogEnd;
use super::reader::Reader;
use super::record::Record;
use super::redb_layout::Slot;
use super::redb_table::RedbTable;
use crate::support::lock;
use crate::{Error, Result};

/// The latest known end of the log, and a redb commit that has the same log.
#[derive(Default)]
pub(super) struct Landmark(Mutex<(LogEnd, Option<Slot>)>);

impl Landmark {
    pub fn advance(&self, reader: &Reader, end: LogEnd) {
        let mut known = lock(&self.0);
        if end.record > known.0.record {
            *known = (end, reader.seen_slot());
        }
    }

    /// It reads one record for each new redb commit that the reader has met.
    pub fn require(&self, reader: &Arc<Reader>) -> Result<()> {
        let (seen, (end, known_in)) = (reader.seen_slot(), *lock(&self.0));
        if end.record == 0 || seen == known_in {
            return Ok(());
        }
        let row = reader.view(|view| view.get(RedbTable::Log, end.record))?;
        let record = row.map(|row| Record::from_row(end.record, &row));
        if record.transpose()?.map(|record| end.at(&record.header)) != Some(end) {
            return Err(Error::Damaged(
                "it was replaced or changed in place while it was open".into(),
            ));
        }
        lock(&self.0).1 = seen;
        Ok(())
    }
}

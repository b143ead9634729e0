//! Reads values, which stay in the log's records until they are asked for.

use std::borrow::Cow;
use std::sync::Arc;

use super::item::{LoggedValue, locate};
use super::record::Record;
use super::redb_table::RedbTable;
use super::store::Store;
use crate::row::{ValueRef, ValueSource};
use crate::support::lock;
use crate::{Error, Result};

/// Anything that finds a verified record by its number.
pub(crate) trait RecordSource {
    fn record(&self, number: u64) -> Result<Arc<Record>>;
}

/// All of a value that begins in `record`.
pub(crate) fn value_of<'a>(
    value: LoggedValue<'a>,
    record: &Record,
    source: &impl RecordSource,
) -> Result<Cow<'a, [u8]>> {
    // It grows with the bytes that are really there, not to the length that the record claims.
    let mut bytes = Cow::Borrowed(value.start);
    let mut before = record.header;
    while bytes.len() < value.length {
        let next = source.record(before.record + 1)?;
        let missing = value.length - bytes.len();
        if before.last
            || !next.header.follows(&before)
            || !(1..=missing).contains(&next.carried().len())
        {
            return Err(record.damaged("has a value that the next records do not complete"));
        }
        bytes.to_mut().extend_from_slice(next.carried());
        before = next.header;
    }
    Ok(bytes)
}

impl Store {
    pub(super) fn uncached_record(&self, number: u64) -> Result<Record> {
        let row = self.view(|view| view.get(RedbTable::Log, number))?;
        self.require_same_log()?;
        Record::from_row(
            number,
            &row.ok_or_else(|| Error::Damaged(format!("log record {number} is missing")))?,
        )
    }
}

impl RecordSource for Store {
    fn record(&self, number: u64) -> Result<Arc<Record>> {
        let slot = self.cache.slot(number);
        if let Some(cached) = lock(slot)
            .as_ref()
            .filter(|cached| cached.header.record == number)
        {
            return Ok(cached.clone());
        }
        let record = Arc::new(self.uncached_record(number)?);
        *lock(slot) = Some(record.clone());
        Ok(record)
    }
}

impl ValueSource for Store {
    fn read(&self, place: ValueRef) -> Result<Vec<u8>> {
        if place == ValueRef::EMPTY {
            return Ok(Vec::new());
        }
        let (number, offset) = locate(place);
        let record = self.record(number)?;
        let value = record
            .value_at(offset)
            .ok_or_else(|| record.damaged(format_args!("has no value at offset {offset}")))?;
        value_of(value, &record, self).map(Cow::into_owned)
    }
}

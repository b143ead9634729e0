//! All that a query on one table reads.

use std::fmt;
use std::sync::Arc;

use super::entry::Entry;
use crate::Result;
use crate::page::Pins;
use crate::row::{Key, Record, Row, Rows, ValueSource};
use crate::table::{LoadedIndex, TableState, Timelines};

#[derive(Clone, Copy)]
pub(super) struct View<'s> {
    pub state: &'s TableState,
    pub index: &'s LoadedIndex,
    pub pins: &'s Pins,
    pub values: &'s dyn ValueSource,
}

impl<'s> View<'s> {
    pub fn timelines(&self) -> Timelines<'s> {
        self.state.timelines(self.pins.source())
    }

    /// A row of the timelines, for as long as the snapshot is borrowed.
    pub fn pin(&self, page: &Arc<Rows>, index: usize) -> Row<'s> {
        self.pins.pin(page).row(index)
    }

    #[inline]
    pub fn entry(&self, row: Row<'s>) -> Entry<'s> {
        Entry::new(row, self.values)
    }

    #[inline]
    pub fn indexed(&self, record: Record<'s>) -> Entry<'s> {
        Entry::of_record(record, self.values)
    }

    pub fn entry_at(&self, key: &Key, time: i64) -> Result<Option<Entry<'s>>> {
        let put = self
            .timelines()
            .nearest(key, time, true)?
            .filter(|step| step.head().is_put());
        Ok(put.map(|step| self.entry(self.pin(&step.page, step.index))))
    }
}

impl fmt::Debug for View<'_> {
    fn fmt(&self, f: &mut fmt::Formatter<'_>) -> fmt::Result {
        f.debug_struct("Table")
            .field("schema", &self.state.schema)
            .finish_non_exhaustive()
    }
}

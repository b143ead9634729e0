//! A table in a snapshot, and the queries about one key's whole timeline.

use std::fmt;
use std::ops::Range;

use super::entry::{Entry, Operation};
use super::moment::Moment;
use super::scan::{KeyRange, TryKeys};
use super::view::View;
use super::window::Window;
use crate::row::{Key, Row, Span};
use crate::{Result, Schema};

/// A table in a [`Snapshot`](crate::Snapshot). Choose a time with [`at`](Self::at) or
/// [`during`](Self::during), or ask for a key's [`history`](Self::history).
#[derive(Clone, Copy)]
pub struct Table<'s>(pub(super) View<'s>);

impl<'s> Table<'s> {
    /// The table's space and clock.
    pub fn schema(&self) -> Schema {
        self.0.state.schema
    }

    /// The table as it stands at one time, in O(1).
    #[inline]
    pub fn at(&self, time: i64) -> Moment<'s> {
        Moment::new(self.0, time)
    }

    /// The lifespans that overlap a period, in O(1). An empty period is refused by each query on it.
    pub fn during(&self, period: Range<i64>) -> Window<'s> {
        Window::new(self.0, period)
    }

    /// Every key that has an operation at any time, in order. Each costs O(log n).
    ///
    /// # Panics
    ///
    /// If a page cannot be read, since that must not look like the end of the keys.
    /// [`try_keys`](Self::try_keys) gives the error instead.
    pub fn keys(&self) -> impl Iterator<Item = &'s [u8]> + use<'s> {
        (self.try_keys(..))
            .map(|key| key.unwrap_or_else(|error| panic!("cannot list the keys: {error}")))
    }

    /// The keys in a range that have an operation at any time, lazily, in order from either end. Each
    /// costs O(log n). It ends after an [`Error::Damaged`](crate::Error::Damaged) or
    /// [`Error::Io`](crate::Error::Io).
    pub fn try_keys(&self, keys: impl KeyRange) -> TryKeys<'s> {
        TryKeys::new(self.0, &keys)
    }

    /// The key's lifespans in order of time, in O(log n + k). An unknown key has none.
    ///
    /// # Errors
    ///
    /// [`Error::Damaged`](crate::Error::Damaged) or [`Error::Io`](crate::Error::Io).
    pub fn history(&self, key: impl AsRef<[u8]>) -> Result<Vec<Entry<'s>>> {
        Ok(self
            .operations(key)?
            .iter()
            .filter_map(Operation::entry)
            .collect())
    }

    /// The key's puts and deletes in order of time, in O(log n + k).
    ///
    /// # Errors
    ///
    /// [`Error::Damaged`](crate::Error::Damaged) or [`Error::Io`](crate::Error::Io).
    pub fn operations(&self, key: impl AsRef<[u8]>) -> Result<Vec<Operation<'s>>> {
        let mut operations = Vec::new();
        self.0
            .timelines()
            .each_of(&Key::new(key.as_ref()), Span::ALWAYS, |page, index| {
                operations.push(self.operation(self.0.pin(page, index)));
            })?;
        Ok(operations)
    }

    /// The time of each of the key's first `most` operations from a time on, and whether it is a put.
    /// It keeps no page in memory.
    #[cfg(feature = "import")]
    pub(crate) fn outline(&self, key: &[u8], from: i64, most: usize) -> Result<Vec<(i64, bool)>> {
        let (key, mut outline) = (Key::new(key), Vec::new());
        self.0.timelines().each_from(&key, from, |page, index| {
            let head = &page.heads()[index];
            outline.extend((head.key == key).then(|| (head.span.from, head.is_put())));
            head.key == key && outline.len() < most
        })?;
        Ok(outline)
    }

    /// The first `most` operations from a key and time on, those of later keys too.
    #[cfg(any(feature = "export", feature = "plot"))]
    pub(crate) fn operations_from(
        &self,
        key: &[u8],
        from: i64,
        most: usize,
    ) -> Result<Vec<(&'s [u8], Operation<'s>)>> {
        let (key, mut operations) = (Key::new(key), Vec::new());
        self.0.timelines().each_from(&key, from, |page, index| {
            let row = self.0.pin(page, index);
            operations.push((row.head.key.bytes(), self.operation(row)));
            operations.len() < most
        })?;
        Ok(operations)
    }

    fn operation(&self, row: Row<'s>) -> Operation<'s> {
        Operation {
            time: row.head.span.from,
            entry: row.head.is_put().then(|| self.0.entry(row)),
        }
    }
}

impl fmt::Debug for Table<'_> {
    fn fmt(&self, f: &mut fmt::Formatter<'_>) -> fmt::Result {
        self.0.fmt(f)
    }
}

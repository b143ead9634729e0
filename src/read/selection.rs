//! Choosing puts by their key, their own time and their place.

use std::ops::Range;

use super::entry::Entry;
use super::table::Table;
use crate::row::{Key, Span};
use crate::{Error, Result};

/// Which puts [`Table::each_put`] and [`WriteTransaction::prune`](crate::WriteTransaction::prune)
/// look at: those that fit all that is given.
#[derive(Clone, Debug, Default)]
#[must_use]
pub struct Selection {
    key: Option<Key>,
    period: Option<Range<i64>>,
    #[cfg(feature = "area")]
    area: Option<crate::Area>,
}

impl Selection {
    /// Every put.
    pub fn all() -> Self {
        Self::default()
    }

    /// Only those of one key.
    pub fn key(mut self, key: impl AsRef<[u8]>) -> Self {
        self.key = Some(Key::new(key.as_ref()));
        self
    }

    /// Only those whose own time is in the period.
    pub fn during(mut self, period: Range<i64>) -> Self {
        self.period = Some(period);
        self
    }

    /// Only those whose point is in the area.
    #[cfg(feature = "area")]
    pub fn inside(mut self, area: &crate::Area) -> Self {
        self.area = Some(area.clone());
        self
    }
}

impl Table<'_> {
    /// Calls `visit` with each selected put, by key and then time.
    ///
    /// A key is looked up, and an area is searched in the index. With neither, it reads all
    /// timelines, and keeps none of them in memory.
    ///
    /// # Errors
    ///
    /// That of `visit`; [`Error::InvalidInput`] for an empty period, or an area that the table cannot have.
    pub fn each_put<E: From<Error>>(
        &self,
        selection: &Selection,
        mut visit: impl FnMut(&Entry<'_>) -> Result<(), E>,
    ) -> Result<(), E> {
        let view = self.0;
        let times = selection
            .period
            .as_ref()
            .map_or(Ok(Span::ALWAYS), Span::of_period)?;
        let is_in_time = |entry: &Entry<'_>| times.overlaps(Span::instant(entry.lifespan().from));
        #[cfg(feature = "area")]
        if let (Some(area), None) = (&selection.area, &selection.key) {
            let mut puts = view.inside(times, area)?;
            puts.retain(is_in_time);
            puts.sort_unstable_by_key(|put| (put.key(), put.lifespan().from));
            return puts.iter().try_for_each(visit);
        }
        #[cfg(feature = "area")]
        let shape = (selection
            .area
            .as_ref()
            .map(|area| area.in_space(self.schema().space())))
        .transpose()?;

        let (first_key, mut outcome) = (selection.key.clone().unwrap_or_default(), Ok(()));
        view.timelines()
            .each_from(&first_key, times.from, |page, index| {
                let (row, entry) = (page.row(index), Entry::new(page.row(index), view.values));
                if selection.key.is_some() && row.head.key_and_time() > (&first_key, times.last) {
                    return false;
                }
                let is_selected = row.head.is_put() && is_in_time(&entry);
                #[cfg(feature = "area")]
                let is_selected = is_selected
                    && shape.is_none_or(|shape| shape.holds(crate::geometry::padded(row.numbers)));
                if is_selected {
                    outcome = visit(&entry);
                }
                outcome.is_ok()
            })?;
        outcome
    }
}

//! The queries over a period.

use std::ops::Range;

use super::entry::{Entry, Hit};
use super::view::View;
use crate::Result;
use crate::row::Span;

/// A table over a period: every lifespan that overlaps it, each once. A key that moved in the period
/// comes once for each of its places.
///
/// The queries are those of a [`Moment`](crate::Moment), with the same costs.
///
/// # Errors
///
/// Those of a `Moment`, and [`Error::InvalidInput`](crate::Error::InvalidInput) if the period is empty.
#[derive(Clone, Copy, Debug)]
pub struct Window<'s> {
    table: View<'s>,
    start: i64,
    end: i64,
    epsilon: f64,
    is_distinct: bool,
}

impl<'s> Window<'s> {
    pub(super) fn new(table: View<'s>, Range { start, end }: Range<i64>) -> Self {
        Self {
            table,
            start,
            end,
            epsilon: 0.0,
            is_distinct: false,
        }
    }

    /// See [`Moment::epsilon`](crate::Moment::epsilon).
    #[must_use]
    pub fn epsilon(self, epsilon: f64) -> Self {
        Self { epsilon, ..self }
    }

    /// Gives each key once, with the earliest of its lifespans that the query finds: who was there?
    #[must_use]
    pub fn distinct(self) -> Self {
        Self {
            is_distinct: true,
            ..self
        }
    }

    pub(super) fn repeating(self) -> Self {
        Self {
            is_distinct: false,
            ..self
        }
    }

    /// Keeps what passes the test, and is wanted. What an earlier lifespan has ruled out is not tested.
    pub(super) fn sift<T>(
        &self,
        mut found: Vec<T>,
        entry_of: fn(&T) -> Entry<'s>,
        test: impl Fn(&Entry<'s>) -> Result<bool>,
    ) -> Result<Vec<T>> {
        if self.is_distinct {
            found.sort_unstable_by_key(|item| {
                (entry_of(item).key(), entry_of(item).lifespan().from)
            });
        }
        let (mut kept, mut last_key) = (0, None);
        for index in 0..found.len() {
            let entry = entry_of(&found[index]);
            if !(self.is_distinct && last_key == Some(entry.key())) && test(&entry)? {
                found.swap(kept, index);
                (kept, last_key) = (kept + 1, Some(entry.key()));
            }
        }
        found.truncate(kept);
        Ok(found)
    }

    /// See [`Moment::within`](crate::Moment::within).
    pub fn within(&self, center: impl AsRef<[f64]>, radius: f64) -> Result<Vec<Hit<'s>>> {
        let found = self
            .table
            .within(self.span()?, center.as_ref(), radius, self.epsilon)?;
        self.sift(found, Hit::entry, |_| Ok(true))
    }

    /// See [`Moment::in_box`](crate::Moment::in_box).
    pub fn in_box(&self, min: impl AsRef<[f64]>, max: impl AsRef<[f64]>) -> Result<Vec<Entry<'s>>> {
        let found = self
            .table
            .in_box(self.span()?, min.as_ref(), max.as_ref())?;
        self.sift(found, Entry::clone, |_| Ok(true))
    }

    /// The entries in an area, as [`Moment::inside`](crate::Moment::inside) finds them.
    #[cfg(feature = "area")]
    pub fn inside(&self, area: &crate::Area) -> Result<Vec<Entry<'s>>> {
        self.sift(self.table.inside(self.span()?, area)?, Entry::clone, |_| {
            Ok(true)
        })
    }

    fn span(&self) -> Result<Span> {
        Span::of_period(&(self.start..self.end))
    }
}

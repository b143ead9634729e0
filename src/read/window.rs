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
}

impl<'s> Window<'s> {
    pub(super) fn new(table: View<'s>, Range { start, end }: Range<i64>) -> Self {
        Self {
            table,
            start,
            end,
            epsilon: 0.0,
        }
    }

    /// See [`Moment::epsilon`](crate::Moment::epsilon).
    #[must_use]
    pub fn epsilon(self, epsilon: f64) -> Self {
        Self { epsilon, ..self }
    }

    /// See [`Moment::within`](crate::Moment::within).
    pub fn within(&self, center: impl AsRef<[f64]>, radius: f64) -> Result<Vec<Hit<'s>>> {
        self.table
            .within(self.span()?, center.as_ref(), radius, self.epsilon)
    }

    /// See [`Moment::in_box`](crate::Moment::in_box).
    pub fn in_box(&self, min: impl AsRef<[f64]>, max: impl AsRef<[f64]>) -> Result<Vec<Entry<'s>>> {
        self.table.in_box(self.span()?, min.as_ref(), max.as_ref())
    }

    fn span(&self) -> Result<Span> {
        Span::of_period(&(self.start..self.end))
    }
}

//! A stretch of time.

use std::ops::Range;

use crate::{Error, Result};

/// The times from `from` through `last`. Including the end keeps `i64::MAX` an ordinary time: a span
/// that reaches it never ends.
#[derive(Clone, Copy, Debug, Default, PartialEq, Eq)]
pub(crate) struct Span {
    pub from: i64,
    pub last: i64,
}

impl Span {
    pub const ALWAYS: Self = Self::until(i64::MIN, None);

    /// From `from` up to but not including `to`, which must be later.
    pub const fn until(from: i64, to: Option<i64>) -> Self {
        let last = match to {
            Some(to) => to - 1,
            None => i64::MAX,
        };
        Self { from, last }
    }

    /// A caller's period, which must not be empty.
    pub fn of_period(&Range { start, end }: &Range<i64>) -> Result<Self> {
        if start < end {
            return Ok(Self::until(start, Some(end)));
        }
        Err(Error::InvalidInput(format!(
            "the period from {start} to {end} is empty: it must end after it starts"
        )))
    }

    pub const fn instant(time: i64) -> Self {
        Self {
            from: time,
            last: time,
        }
    }

    pub fn to(self) -> Option<i64> {
        self.last.checked_add(1)
    }

    #[inline]
    pub fn overlaps(self, other: Self) -> bool {
        (self.from <= other.last) & (other.from <= self.last)
    }
}

//! Turns each key's rows into operations.
//!
//! A key's rows come in the order of time, and are cut into pieces that do not overlap. For a key
//! that is new to the table, the pieces are plain puts and deletes, which is the library's fast
//! path. For a known key they are fitted among its operations.

use std::collections::VecDeque;
use std::ops::Range;
use std::sync::Arc;

use super::load::Shape;
use super::rows::{Facts, Row, pop_word, push_word};
use crate::formats::error::Result;
use crate::page::{Spool, Workspace};
use crate::{Table, TableMut};

pub struct Writer<'a, 't> {
    table: TableMut<'t>,
    old: Old<'a>,
    /// Periods that later ones have interrupted, and that may resume.
    pile: Pile,
    /// Where the last piece ended. It needs no delete if the next starts there.
    open_end: Option<i64>,
    /// Whether no old operation is left between the current row and the next.
    is_cleared: bool,
}

impl<'a, 't> Writer<'a, 't> {
    /// `before` is the table as it was committed, if it was.
    pub fn new(table: TableMut<'t>, before: Option<Table<'a>>, workspace: &Arc<Workspace>) -> Self {
        Self {
            table,
            old: Old {
                table: before,
                is_known: None,
                ahead: VecDeque::new(),
                unread: None,
            },
            pile: Pile {
                spool: Spool::new(workspace),
                top: 0..0,
            },
            open_end: None,
            is_cleared: false,
        }
    }

    /// Before a row is written, takes back the key's old operations from its start up to `next`.
    pub fn clear(&mut self, Row { key, facts, .. }: Row<'_>, next: Option<i64>) -> Result<()> {
        self.is_cleared = next.is_some();
        if !self.old.is_known(key)? {
            return Ok(());
        }
        // The row replaces what is at its start. Nothing before that may resume after it.
        self.table.delete(key, facts.start)?;
        let mut passed = facts.start;
        while let Some(next) = next
            && let Some((time, _)) = self.old.after(key, passed)?.filter(|old| old.0 < next)
        {
            self.table.retract_known(key, time)?;
            passed = time;
        }
        Ok(())
    }

    /// `next` is the start of the key's next row. Of the periods that cover a time, the one that
    /// started last holds.
    #[inline]
    pub fn write(&mut self, row: Row<'_>, mut shape: Shape, next: Option<i64>) -> Result<()> {
        let Facts { start, mut end, .. } = row.facts;
        if row.facts.ends_segment && next.is_some() && shape != Shape::Periods {
            // The fix holds at its own time, and not through the break.
            (end, shape) = (Some(start + 1), Shape::Held);
        }
        let stop = sooner(end, next);
        self.piece(row, shape, start, stop)?;
        if stop != next {
            self.resume(row.key, stop, next)?;
        } else if shape == Shape::Periods && next.is_some() && end != next {
            self.pile.push(end, row.point, row.value)?;
        }
        if next.is_none() {
            self.close(row.key, None)?;
            (self.pile.top, self.old.is_known) = (0..0, None);
        }
        Ok(())
    }

    /// Lets interrupted periods hold from `start` until `next`.
    fn resume(&mut self, key: &[u8], mut start: Option<i64>, next: Option<i64>) -> Result<()> {
        while let Some(from) = start.filter(|_| start != next && !self.pile.top.is_empty()) {
            let bytes = self.pile.spool.read(self.pile.top.clone())?;
            let (below, end, point, value) = Pile::unpack(&bytes);
            if end.is_none_or(|end| end > from) {
                start = sooner(end, next);
                let row = Row {
                    facts: Facts::default(),
                    key,
                    point: &point,
                    value,
                };
                self.piece(row, Shape::Periods, from, start)?;
            }
            if end.is_some() && end <= start {
                self.pile.top = below;
            }
        }
        Ok(())
    }

    #[inline]
    fn piece(&mut self, row: Row<'_>, shape: Shape, start: i64, end: Option<i64>) -> Result<()> {
        let Row {
            key, point, value, ..
        } = row;
        self.close(key, Some(start))?;
        if row.facts.is_delete {
            return Ok(self.table.delete(key, start)?);
        }
        let is_known = shape != Shape::Operations && !self.is_cleared && self.old.is_known(key)?;
        if is_known
            && shape == Shape::Periods
            && let Some(end) = end
        {
            if self.old.outlives(key, start, end)? {
                self.table.delete(key, end)?;
            }
            return Ok(self.table.put_during(key, start..end, point, value)?);
        }
        self.table.put(key, start, point, value)?;
        if !is_known || self.clear_deletes(key, start, end)? {
            self.open_end = end;
        }
        Ok(())
    }

    #[inline]
    fn close(&mut self, key: &[u8], next: Option<i64>) -> Result<()> {
        if let Some(end) = self.open_end.take().filter(|&end| Some(end) != next) {
            self.table.delete(key, end)?;
        }
        Ok(())
    }

    /// Lets a put at `start` run on until `end` or the next old put: an earlier import may have
    /// ended the key in between. Says whether it is `end` that stops it.
    fn clear_deletes(&mut self, key: &[u8], start: i64, end: Option<i64>) -> Result<bool> {
        let mut passed = start;
        while let Some((time, is_put)) = self.old.after(key, passed)? {
            if end.is_some_and(|end| time > end || time == end && !is_put) {
                break;
            }
            if is_put {
                return Ok(false);
            }
            self.table.retract(key, time)?;
            passed = time;
        }
        Ok(true)
    }
}

fn sooner(one: Option<i64>, other: Option<i64>) -> Option<i64> {
    one.into_iter().chain(other).min()
}

/// The operations that the current key had before, read forward a stretch at a time.
struct Old<'a> {
    table: Option<Table<'a>>,
    /// Absent until it is asked.
    is_known: Option<bool>,
    /// Times, each with whether it is a put.
    ahead: VecDeque<(i64, bool)>,
    /// The time from which there may be more.
    unread: Option<i64>,
}

impl Old<'_> {
    #[inline]
    fn is_known(&mut self, key: &[u8]) -> Result<bool> {
        if self.is_known.is_none() {
            self.ahead.clear();
            self.unread = Some(i64::MIN);
            self.is_known = Some(self.first_from(key, i64::MIN)?.is_some());
        }
        Ok(self.is_known == Some(true))
    }

    /// Times that are asked must not decrease.
    fn first_from(&mut self, key: &[u8], time: i64) -> Result<Option<(i64, bool)>> {
        const STRETCH: usize = 1024;
        while self.ahead.pop_front_if(|first| first.0 < time).is_some() {}
        if let (None, Some(table), Some(unread)) = (self.ahead.front(), self.table, self.unread) {
            self.ahead = table.outline(key, unread.max(time), STRETCH)?.into();
            self.unread = self
                .ahead
                .get(STRETCH - 1)
                .and_then(|last| last.0.checked_add(1));
        }
        Ok(self.ahead.front().copied())
    }

    fn after(&mut self, key: &[u8], time: i64) -> Result<Option<(i64, bool)>> {
        time.checked_add(1)
            .map_or(Ok(None), |time| self.first_from(key, time))
    }

    /// Whether a put at exactly `start` holds past `end`. The row is then a new edition of that
    /// lifespan, which must end with it and not resume.
    fn outlives(&mut self, key: &[u8], start: i64, end: i64) -> Result<bool> {
        Ok(self.first_from(key, start)? == Some((start, true))
            && self.after(key, start)?.is_none_or(|(time, _)| time > end))
    }
}

/// A stack that takes no memory of its own, however deep periods nest: each says where the one
/// below it is.
struct Pile {
    spool: Spool,
    /// Empty if the stack is.
    top: Range<u64>,
}

impl Pile {
    fn push(&mut self, end: Option<i64>, point: &[f64], value: &[u8]) -> Result<()> {
        let mut bytes = value.to_vec();
        point
            .iter()
            .for_each(|x| push_word(&mut bytes, x.to_bits()));
        // Nothing below a period with no end can resume.
        let below = end.map_or(0..0, |_| self.top.clone());
        let words = [
            point.len() as u64,
            end.unwrap_or(0) as u64,
            end.is_some().into(),
            below.end,
            below.start,
        ];
        words
            .into_iter()
            .for_each(|word| push_word(&mut bytes, word));
        self.top = self.spool.append(&bytes)?;
        Ok(())
    }

    /// Where the one below is, and the end, point and value.
    fn unpack(mut bytes: &[u8]) -> (Range<u64>, Option<i64>, Vec<f64>, &[u8]) {
        let [below, below_end, has_end, end, axes] = [(); 5].map(|()| pop_word(&mut bytes));
        let mut point: Vec<_> = (0..axes)
            .map(|_| f64::from_bits(pop_word(&mut bytes)))
            .collect();
        point.reverse();
        (
            below..below_end,
            (has_end == 1).then_some(end as i64),
            point,
            bytes,
        )
    }
}

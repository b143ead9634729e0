//! What sorted rows and removals come to.
//!
//! A change to a list is a row to add or a row to remove, and changes commute. So they can wait at
//! any depth, and a reader merges whatever it passes on its way down.

use std::cmp::Ordering;
use std::ops::Range;
use std::sync::Arc;

use super::layout::Layout;
use super::rows::{Row, Rows};

/// Some neighbors among sorted rows.
#[derive(Clone, Debug)]
pub(crate) struct Part {
    pub rows: Arc<Rows>,
    pub range: Range<usize>,
}

impl Part {
    pub fn whole(rows: impl Into<Arc<Rows>>) -> Self {
        let rows = rows.into();
        let range = 0..rows.len();
        Self { rows, range }
    }

    pub fn iter(&self) -> impl Iterator<Item = Row<'_>> {
        self.range.clone().map(|index| self.rows.row(index))
    }

    /// The rows from `start` up to `end`.
    pub fn between(&self, layout: &Layout, [start, end]: [Option<Row<'_>>; 2]) -> Self {
        let position = |within: Range<usize>, fence: Row<'_>| {
            (self.rows).partition_point(within, |row| layout.compare(row, fence).is_lt())
        };
        let Range {
            start: low,
            end: high,
        } = self.range;
        let low = start.map_or(low, |start| position(low..high, start));
        let high = end.map_or(high, |end| position(low..high, end));
        Self {
            rows: self.rows.clone(),
            range: low..high,
        }
    }

    /// The same of several parts, without those that come out empty.
    pub fn all_between(parts: &[Self], layout: &Layout, fences: [Option<Row<'_>>; 2]) -> Vec<Self> {
        let cut = parts.iter().map(|part| part.between(layout, fences));
        cut.filter(|part| !part.range.is_empty()).collect()
    }
}

/// Merges parts, and leaves out the rows that cancel. It gives each row's batch and index.
pub(crate) struct Net<'a> {
    layout: &'a Layout,
    /// None is empty.
    parts: Vec<(&'a Arc<Rows>, Range<usize>)>,
    backward: bool,
}

impl<'a> Net<'a> {
    pub fn new(layout: &'a Layout, parts: &'a [Part], backward: bool) -> Self {
        let parts = parts.iter().filter(|part| !part.range.is_empty());
        Self {
            layout,
            parts: parts.map(|part| (&part.rows, part.range.clone())).collect(),
            backward,
        }
    }

    pub fn rows(layout: &Layout, parts: &[Part]) -> Rows {
        let mut net = layout.no_rows();
        Net::append(layout, parts, &mut net);
        net
    }

    /// One part is often far longer than the others, and is then copied in stretches.
    pub fn append(layout: &Layout, parts: &[Part], net: &mut Rows) {
        let total = parts.iter().map(|part| part.range.len()).sum();
        net.reserve(total);
        let Some(longest) = parts
            .iter()
            .position(|part| 4 * part.range.len() >= 3 * total)
        else {
            return Net::new(layout, parts, false)
                .for_each(|(rows, index)| net.push(rows.row(index)));
        };
        let (long, mut left) = (&*parts[longest].rows, parts[longest].range.clone());
        let mut others = Net::new(layout, &parts[..longest], false);
        others
            .parts
            .extend(Net::new(layout, &parts[longest + 1..], false).parts);
        for (rows, index) in others {
            let row = rows.row(index);
            let is_before = |other: Row<'_>| layout.compare(other, row).is_lt();
            let (mut start, mut stride) = (left.start, 4);
            while start + stride <= left.end && is_before(long.row(start + stride - 1)) {
                (start, stride) = (start + stride, 2 * stride);
            }
            let gap = long.partition_point(start..left.end.min(start + stride - 1), is_before);
            net.extend_from(long, std::mem::replace(&mut left.start, gap)..gap);
            let is_twin = |other: Row<'_>| {
                other.head.sign() != row.head.sign() && layout.compare(other, row).is_eq()
            };
            if !left.is_empty() && is_twin(long.row(gap)) {
                left.start += 1;
            } else {
                net.push(row);
            }
        }
        net.extend_from(long, left);
    }

    /// The net of rows in any order.
    pub fn of_unsorted(layout: &Layout, rows: &Rows) -> Rows {
        let sorted = layout.sorted(rows);
        let row = |index: &u32| rows.row(*index as usize);
        let equals = sorted.chunk_by(|a, b| layout.compare(row(a), row(b)).is_eq());
        rows.select(equals.filter_map(|equal| {
            let sum: i64 = equal.iter().map(|index| row(index).head.sign()).sum();
            let survivor = equal
                .iter()
                .find(|index| row(index).head.sign() == sum.signum());
            survivor.map(|&index| index as usize)
        }))
    }

    #[inline]
    fn front(&self, part: usize) -> (&'a Arc<Rows>, usize) {
        let (rows, range) = &self.parts[part];
        (
            rows,
            if self.backward {
                range.end - 1
            } else {
                range.start
            },
        )
    }

    #[inline]
    fn advance(&mut self, part: usize) {
        let range = &mut self.parts[part].1;
        if self.backward {
            range.end -= 1;
        } else {
            range.start += 1;
        }
        if range.start == range.end {
            self.parts.remove(part);
        }
    }
}

impl<'a> Iterator for Net<'a> {
    type Item = (&'a Arc<Rows>, usize);

    #[inline]
    fn next(&mut self) -> Option<Self::Item> {
        let row = |(rows, index): Self::Item| rows.row(index);
        let sooner = if self.backward {
            Ordering::Greater
        } else {
            Ordering::Less
        };
        while !self.parts.is_empty() {
            // The first part's row is the earliest, and `twin` holds the same with the other sign.
            let (mut first, mut twin) = (0, None);
            for part in 1..self.parts.len() {
                let (ours, best) = (row(self.front(part)), row(self.front(first)));
                match self.layout.compare(ours, best) {
                    Ordering::Equal if ours.head.sign() != best.head.sign() => twin = Some(part),
                    order if order == sooner => (first, twin) = (part, None),
                    _ => {}
                }
            }
            let found = self.front(first);
            twin.into_iter()
                .chain([first])
                .for_each(|part| self.advance(part));
            if twin.is_none() {
                return Some(found);
            }
        }
        None
    }
}

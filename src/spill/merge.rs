//! Reads sorted sequences as one.

use super::tape::Tape;
use crate::Result;
use crate::page::Spool;
use crate::row::{Layout, Row, Rows};

pub(super) enum Strand<'a> {
    /// Rows in memory, and their order.
    Held(&'a Rows, Vec<u32>),
    /// A tape, its next stretch, and the one before that.
    Spilled(&'a Tape, &'a Spool, usize, Rows),
}

struct Cursor<'a> {
    strand: Strand<'a>,
    position: usize,
}

impl Cursor<'_> {
    #[inline]
    fn current(&self) -> (&Rows, usize) {
        match &self.strand {
            Strand::Held(rows, order) => (rows, order[self.position] as usize),
            Strand::Spilled(.., rows) => (rows, self.position),
        }
    }

    /// Reads on if need be, and says whether there is a current row.
    #[inline]
    fn settle(&mut self) -> Result<bool> {
        match &mut self.strand {
            Strand::Held(rows, order) => {
                rows.prefetch(&order[self.position..]);
                Ok(self.position < order.len())
            }
            Strand::Spilled(.., rows) if self.position < rows.len() => Ok(true),
            Strand::Spilled(tape, _, next, _) if *next == tape.stretch_count() => Ok(false),
            Strand::Spilled(tape, spool, next, rows) => {
                (*rows, self.position) = (tape.read(spool, *next)?, 0);
                *next += 1;
                Ok(true)
            }
        }
    }
}

/// Rows in order, each with its payload.
pub(crate) struct Merge<'a> {
    layout: Layout,
    cursors: Vec<Cursor<'a>>,
    /// The cursors that have rows left, as a binary heap.
    heap: Vec<usize>,
}

impl<'a> Merge<'a> {
    pub(super) fn new(layout: Layout, strands: impl Iterator<Item = Strand<'a>>) -> Result<Self> {
        let cursors = strands
            .map(|strand| Cursor {
                strand,
                position: 0,
            })
            .collect();
        let mut merge = Self {
            layout,
            cursors,
            heap: Vec::new(),
        };
        for (index, cursor) in merge.cursors.iter_mut().enumerate() {
            merge.heap.extend(cursor.settle()?.then_some(index));
        }
        (0..merge.heap.len()).rev().for_each(|top| merge.sink(top));
        Ok(merge)
    }

    #[inline]
    pub fn peek(&self) -> Option<(Row<'_>, &[u8])> {
        let (rows, index) = self.cursors[*self.heap.first()?].current();
        Some((rows.row(index), rows.payload(index)))
    }

    #[inline]
    pub fn advance(&mut self) -> Result<()> {
        if let Some(&first) = self.heap.first() {
            let cursor = &mut self.cursors[first];
            cursor.position += 1;
            if !cursor.settle()? {
                self.heap.swap_remove(0);
            }
            self.sink(0);
        }
        Ok(())
    }

    pub fn for_each(mut self, mut take: impl FnMut(Row<'_>, &[u8]) -> Result<()>) -> Result<()> {
        while let Some((row, payload)) = self.peek() {
            take(row, payload)?;
            self.advance()?;
        }
        Ok(())
    }

    #[inline]
    fn sink(&mut self, mut at: usize) {
        let row = |cursor: usize| {
            let (rows, index) = self.cursors[cursor].current();
            rows.row(index)
        };
        let is_sooner = |a: usize, b: usize| self.layout.compare(row(a), row(b)).is_lt();
        while let Some(&left) = self.heap.get(2 * at + 1) {
            let is_right = (self.heap.get(2 * at + 2)).is_some_and(|&right| is_sooner(right, left));
            let child = 2 * at + 1 + usize::from(is_right);
            if !is_sooner(self.heap[child], self.heap[at]) {
                break;
            }
            self.heap.swap(at, child);
            at = child;
        }
    }
}

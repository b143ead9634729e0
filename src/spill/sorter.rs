//! An external merge sort.

use std::cell::RefCell;
use std::collections::BTreeMap;
use std::sync::Arc;

use super::merge::{Merge, Strand};
use super::tape::Tape;
use crate::Result;
use crate::page::{Lease, Spool, Workspace};
use crate::row::{Head, Key, Layout, Order, Rows};
use crate::support::work::scaled;

/// A sorter holds up to this share of the budget. One often feeds another.
const SHARE: usize = 3;
/// What sorting takes for each row, besides the row.
const SORT_BYTES: usize = 28;
/// Row indices are 32 bits.
const MOST_HELD: usize = 1 << 31;

/// Sorted rows in a temporary file.
pub(super) struct Spill {
    pub tape: Tape,
    pub spool: Spool,
    /// How often its rows were merged. Only spills of one generation are merged with each other.
    generation: u32,
    /// The stretch that a search last read.
    pub searched: RefCell<Option<(usize, Rows)>>,
}

pub(crate) struct Sorter {
    layout: Layout,
    lease: Lease,
    len: u64,
    pub(super) held: Rows,
    /// By key and time, the last of the first so many held rows. It is made by the first search.
    pub(super) latest: RefCell<(BTreeMap<(Key, i64), usize>, usize)>,
    pub(super) spills: Vec<Spill>,
}

impl Sorter {
    pub fn new(workspace: &Arc<Workspace>, layout: Layout) -> Self {
        Self {
            layout,
            lease: Lease::new(workspace),
            len: 0,
            held: layout.no_rows(),
            latest: RefCell::default(),
            spills: Vec::new(),
        }
    }

    pub fn len(&self) -> u64 {
        self.len
    }

    /// Spills if too much is held. After an error, the sorter still has all of its rows.
    #[inline]
    pub fn make_room(&mut self) -> Result<()> {
        let bytes = self.held.bytes() + self.held.len() * SORT_BYTES + self.latest.get_mut().1 * 64;
        self.lease.set(bytes);
        if self.lease.is_over(bytes, SHARE) || self.held.len() >= MOST_HELD {
            self.spill()?;
        }
        Ok(())
    }

    /// Adds a row whether there is room or not.
    #[inline]
    pub fn hold(&mut self, head: Head, numbers: &[f64], payload: &[u8]) {
        self.held.add_with(head, numbers, payload);
        self.len += 1;
    }

    #[inline]
    pub fn push(&mut self, head: Head, numbers: &[f64], payload: &[u8]) -> Result<()> {
        self.make_room()?;
        self.hold(head, numbers, payload);
        Ok(())
    }

    /// Takes over another sorter's rows.
    pub fn absorb(&mut self, other: Self) {
        for (index, row) in other.held.iter().enumerate() {
            (self.held).add_with(row.head.clone(), row.numbers, other.held.payload(index));
        }
        self.spills.extend(other.spills);
        self.len += other.len;
    }

    /// All rows, in order.
    pub fn sorted(&mut self) -> Result<Merge<'_>> {
        // What has begun to spill gives its memory to whatever takes its rows.
        if !self.spills.is_empty() {
            self.spill()?;
        }
        let held = Strand::Held(&self.held, self.layout.sorted(&self.held));
        Merge::new(
            self.layout,
            self.spills.iter().map(Spill::strand).chain([held]),
        )
    }

    /// How many spills are merged at once, and the size of a stretch, so that a merge is small.
    fn fan_in_and_stretch_bytes(&self) -> (usize, usize) {
        let bytes = self.lease.workspace.budget_bytes() / SHARE / 4;
        let fan_in = (bytes >> 16).clamp(8, 256);
        (
            fan_in,
            (bytes / fan_in).clamp(scaled!(1 << 12, 1 << 8), 1 << 18),
        )
    }

    fn record(&self, merge: Merge<'_>, spool: &mut Spool) -> Result<Tape> {
        let mut tape = Tape::new(self.layout.width(), self.fan_in_and_stretch_bytes().1);
        merge.for_each(|row, payload| tape.push(spool, row, payload))?;
        tape.finish(spool)?;
        Ok(tape)
    }

    fn new_spill(&self, merge: Merge<'_>, generation: u32) -> Result<Spill> {
        let mut spool = Spool::on_disk(&self.lease.workspace)?;
        Ok(Spill {
            tape: self.record(merge, &mut spool)?,
            spool,
            generation,
            searched: RefCell::default(),
        })
    }

    fn spill(&mut self) -> Result<()> {
        let order = self.layout.sorted(&self.held);
        let Some(first) = order
            .first()
            .map(|&index| &self.held.heads()[index as usize])
        else {
            return Ok(());
        };
        let merge = Merge::new(self.layout, [Strand::Held(&self.held, order)].into_iter())?;
        // Rows that arrive in order make one spill, which needs no merging.
        let leads_on = |spill: &mut Spill| {
            let last = spill
                .tape
                .last()
                .filter(|_| self.layout.order == Order::Key);
            last.is_some_and(|last| last.key_and_time() < first.key_and_time())
        };
        if let Some(mut spill) = self.spills.pop_if(leads_on) {
            let appended =
                (self.record(merge, &mut spill.spool)).map(|tape| spill.tape.extend(tape));
            self.spills.push(spill);
            appended?;
        } else {
            self.spills.push(self.new_spill(merge, 0)?);
        }
        (self.held, self.latest) = (self.layout.no_rows(), RefCell::default());
        self.lease.set(0);

        let (fan_in, _) = self.fan_in_and_stretch_bytes();
        while let Some(start) = self.spills.len().checked_sub(fan_in)
            && let [first, rest @ ..] = &self.spills[start..]
            && rest
                .iter()
                .all(|spill| spill.generation >= first.generation)
        {
            let merge = Merge::new(self.layout, self.spills[start..].iter().map(Spill::strand))?;
            let merged = self.new_spill(merge, first.generation + 1)?;
            self.spills.splice(start.., [merged]);
        }
        Ok(())
    }
}

impl Spill {
    fn strand(&self) -> Strand<'_> {
        Strand::Spilled(&self.tape, &self.spool, 0, Rows::default())
    }
}

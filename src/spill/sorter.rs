//! An external merge sort.

use std::cell::RefCell;
use std::collections::BTreeMap;
use std::sync::Arc;

use super::merge::{Merge, Strand};
use super::run::{Departure, Spill, fan_in_and_stretch_bytes};
use crate::Result;
use crate::page::{Lease, Workspace};
use crate::row::{Head, Key, Layout, Rows};

type Positions = BTreeMap<(Key, i64), usize>;

/// A sorter holds up to this share of the budget, and as much again while it spills.
const SHARE: usize = 4;
/// What sorting takes for each row, besides the row.
const SORT_BYTES: usize = 28;
/// Row indices are 32 bits.
const MOST_HELD: usize = 1 << 31;

pub(crate) struct Sorter {
    layout: Layout,
    lease: Lease,
    len: u64,
    pub(super) held: Rows,
    /// By key and time, the last of the first so many held rows. It is made by the first search.
    pub(super) latest: RefCell<(Positions, usize)>,
    departures: RefCell<Vec<Departure>>,
    /// What the last of those takes, which is also the room that `held` may have from the one before.
    departing_bytes: usize,
    pub(super) spills: RefCell<Vec<Spill>>,
}

impl Sorter {
    pub fn new(workspace: &Arc<Workspace>, layout: Layout) -> Self {
        Self {
            layout,
            lease: Lease::new(workspace),
            len: 0,
            held: layout.no_rows(),
            latest: RefCell::default(),
            departures: RefCell::default(),
            departing_bytes: 0,
            spills: RefCell::default(),
        }
    }

    pub fn len(&self) -> u64 {
        self.len
    }

    /// Spills if too much is held. After an error, the sorter still has all of its rows.
    #[inline]
    pub fn make_room(&mut self) -> Result<()> {
        let bytes = self.held.bytes() + self.held.len() * SORT_BYTES + self.latest.get_mut().1 * 64;
        self.lease
            .set(bytes.max(self.departing_bytes) + self.departing_bytes);
        if self.lease.is_over(bytes, SHARE) || self.held.len() >= MOST_HELD {
            self.spill(bytes)?;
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
        self.departures
            .get_mut()
            .extend(other.departures.into_inner());
        self.spills.get_mut().extend(other.spills.into_inner());
        self.len += other.len;
    }

    /// All rows, in order.
    pub fn sorted(&mut self) -> Result<Merge<'_>> {
        // What has begun to spill gives its memory to whatever takes its rows.
        if self.len > self.held.len() as u64 {
            self.spill(0)?;
            self.land()?;
            self.held = self.layout.no_rows();
            self.lease.set(0);
        }
        let held = Strand::Held(&self.held, self.layout.sorted(&self.held));
        let spilled = self.spills.get_mut().iter().map(Spill::strand);
        Merge::new(self.layout, spilled.chain([held]))
    }

    /// Waits until all rows are either held or spilled. Gives memory that is free again, if any.
    pub(super) fn land(&self) -> Result<Option<Rows>> {
        let (mut departures, mut spare) = (self.departures.borrow_mut(), None);
        while let Some(departure) = departures.last_mut() {
            let spill = departure.finish(&self.lease.workspace, self.layout)?;
            self.spills.borrow_mut().push(spill);
            spare = departures.pop().and_then(Departure::into_rows);
        }
        Ok(spare)
    }

    /// Sends the held rows, which take so many bytes, on their way.
    fn spill(&mut self, bytes: usize) -> Result<()> {
        let (workspace, layout) = (self.lease.workspace.clone(), self.layout);
        // Fresh memory would have to be faulted in. What is far too large is given back, though.
        let spare = self
            .land()?
            .filter(|_| self.departing_bytes <= bytes + bytes / 8);
        self.merge_spills()?;
        if self.held.is_empty() {
            return Ok(());
        }
        let rows = std::mem::replace(
            &mut self.held,
            spare.map_or(layout.no_rows(), Rows::cleared),
        );
        let departure = Departure::new(&workspace, layout, rows);
        let is_under_way = departure.is_under_way();
        self.departures.get_mut().push(departure);
        (self.latest, self.departing_bytes) =
            (RefCell::default(), if is_under_way { bytes } else { 0 });
        if !is_under_way {
            self.land()?;
            self.lease.set(0);
        }
        Ok(())
    }

    /// Keeps the spills few enough to be merged at once.
    fn merge_spills(&mut self) -> Result<()> {
        let (workspace, spills) = (&self.lease.workspace, self.spills.get_mut());
        while let Some(start) = spills
            .len()
            .checked_sub(fan_in_and_stretch_bytes(workspace).0)
            && let [first, rest @ ..] = &spills[start..]
            && rest
                .iter()
                .all(|spill| spill.generation >= first.generation)
        {
            let merge = Merge::new(self.layout, spills[start..].iter().map(Spill::strand))?;
            let merged = Spill::new(workspace, self.layout, merge, first.generation + 1)?;
            spills.splice(start.., [merged]);
        }
        Ok(())
    }
}

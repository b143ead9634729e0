//! Every lifespan alive at a time, nearest first, found only as it is asked for.
//!
//! Cells, labels and blocks wait by their distance, and are opened while one may hold something
//! as near as the best lifespan found so far.

use std::cmp::{Ordering, Reverse};
use std::collections::{BinaryHeap, HashSet};
use std::hash::BuildHasherDefault;

use super::found::{Found, Search};
use super::region::Ball;
use crate::Result;
use crate::geometry::Place;
use crate::index::color::bits;
use crate::index::gusf::{BLOCKS, Below, Block, LoadedGuide};
use crate::index::segment_tree::Lanes;
use crate::index::skip_quadtree::{PARTS, ROOT};
use crate::row::Span;
use crate::support::Fingerprint;
use crate::support::work::count;

enum Unopened<'a, const D: usize> {
    Cell(&'a LoadedGuide<D>, u32),
    /// The first of some labels, which has the colors, and the last.
    Labels(&'a LoadedGuide<D>, [u32; 2]),
    Block(Block<'a, D>),
}

/// Ordered by its first part alone.
struct Ranked<R, T>(Reverse<R>, T);

impl<R: Ord, T> Ord for Ranked<R, T> {
    fn cmp(&self, other: &Self) -> Ordering {
        self.0.cmp(&other.0)
    }
}

impl<R: Ord, T> PartialOrd for Ranked<R, T> {
    fn partial_cmp(&self, other: &Self) -> Option<Ordering> {
        Some(self.cmp(other))
    }
}

impl<R: Ord, T> PartialEq for Ranked<R, T> {
    fn eq(&self, other: &Self) -> bool {
        self.0 == other.0
    }
}

impl<R: Ord, T> Eq for Ranked<R, T> {}

/// Distances are ranked by their bits, which order as the numbers do.
pub(crate) struct Outward<'a, const D: usize> {
    search: Search<'a, D>,
    lanes: Lanes<'a, D>,
    time: i64,
    center: Place<D>,
    /// By squared distance in a straight line, each with its lane.
    unopened: BinaryHeap<Ranked<u64, (usize, Unopened<'a, D>)>>,
    found: BinaryHeap<Ranked<(u64, &'a [u8]), Found<'a>>>,
    /// The labels that were opened, each after the address of its directory. Several parts may have one.
    taken: HashSet<(usize, u32), BuildHasherDefault<Fingerprint>>,
}

impl<'a, const D: usize> Outward<'a, D> {
    pub fn new(search: Search<'a, D>, time: i64, center: Place<D>) -> Result<Self> {
        let mut outward = Self {
            lanes: Lanes::new(),
            search,
            time,
            center,
            unopened: BinaryHeap::new(),
            found: BinaryHeap::new(),
            taken: HashSet::default(),
        };
        (search.tree).find_lanes(search.pins, Span::instant(time), &mut outward.lanes)?;
        for lane in 0..outward.lanes.len() {
            outward.wait(lane, 0.0, Unopened::Cell(outward.lanes[lane].top, ROOT));
        }
        Ok(outward)
    }

    fn wait(&mut self, lane: usize, gap: f64, what: Unopened<'a, D>) {
        let rank = Reverse(gap.to_bits());
        self.unopened.push(Ranked(rank, (lane, what)));
    }

    fn open(&mut self, lane: usize, gap: f64, what: Unopened<'a, D>) -> Result<()> {
        let (catalog, colors) = (self.lanes[lane].catalog, self.lanes[lane].colors);
        match what {
            Unopened::Cell(loaded, id) => {
                count!(nodes);
                let (cell, mut gaps) = (loaded.guide.quadtree.cell(id), [0.0; PARTS]);
                cell.boxes.gaps(&self.center, 0.0, &mut gaps);
                for (part, gap) in cell.parts.iter().zip(gaps) {
                    if let Some(first) = loaded.guide.gveb.first(part.labels, colors) {
                        let labels = Unopened::Labels(loaded, [first, part.labels[1]]);
                        let below = part.cell().map(|id| Unopened::Cell(loaded, id));
                        self.wait(lane, gap, below.unwrap_or(labels));
                    }
                }
            }
            Unopened::Labels(loaded, [label, last]) => {
                if let Some(next) = loaded.guide.gveb.first([label + 1, last], colors) {
                    self.wait(lane, gap, Unopened::Labels(loaded, [next, last]));
                }
                if !self
                    .taken
                    .insert((std::ptr::from_ref(loaded).addr(), label))
                {
                    return Ok(());
                }
                match loaded.below(&catalog, label)? {
                    Below::Guide(below) => self.wait(lane, gap, Unopened::Cell(below, ROOT)),
                    Below::Leaf(leaf) => leaf.iter().for_each(|shelf| {
                        count!(blocks);
                        let mut gaps = [0.0; BLOCKS];
                        shelf.boxes.gaps(&self.center, 0.0, &mut gaps);
                        for (index, gap) in gaps.into_iter().enumerate() {
                            if let Some(block) = shelf.colored(index, colors) {
                                self.wait(lane, gap, Unopened::Block(block));
                            }
                        }
                    }),
                }
            }
            Unopened::Block(block) => {
                count!(blocks);
                let colored = block.colored(colors);
                for element in bits(colored.lanes) {
                    count!(elements);
                    let record = block.record(element);
                    if colored.surely_alive >> element & 1 == 1
                        || record.span().overlaps(Span::instant(self.time))
                    {
                        let found = self.search.measure(&self.center, record);
                        let rank = (found.distance.to_bits(), record.key());
                        self.found.push(Ranked(Reverse(rank), found));
                    }
                }
            }
        }
        Ok(())
    }

    fn advance(&mut self) -> Result<Option<Found<'a>>> {
        loop {
            let best = self.found.peek().map_or(f64::INFINITY, |best| {
                self.search.metric.reach(best.1.distance)
            });
            let is_near = |next: &Ranked<u64, _>| {
                Ball::new(self.center, best).reaches(f64::from_bits(next.0.0))
            };
            let next = self
                .unopened
                .peek()
                .is_some_and(is_near)
                .then(|| self.unopened.pop());
            match next.flatten() {
                Some(Ranked(gap, (lane, what))) => self.open(lane, f64::from_bits(gap.0), what)?,
                None => return Ok(self.found.pop().map(|best| best.1)),
            }
        }
    }
}

/// It ends after an error.
impl<'a, const D: usize> Iterator for Outward<'a, D> {
    type Item = Result<Found<'a>>;

    fn next(&mut self) -> Option<Self::Item> {
        let next = self.advance();
        if next.is_err() {
            (self.unopened, self.found) = Default::default();
        }
        next.transpose()
    }
}

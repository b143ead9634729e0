//! Every lifespan alive at a time, nearest first, found only as it is asked for.
//!
//! Cells, labels and blocks wait by their distance, and are opened while one may hold something
//! as near as the best lifespan found so far.

use std::cmp::{Ordering, Reverse};
use std::collections::BinaryHeap;

use super::found::{Found, Search};
use super::region::Ball;
use crate::Result;
use crate::geometry::{Bounds, Place};
use crate::index::color::bits;
use crate::index::gusf::{Below, Block, LoadedGuide};
use crate::index::segment_tree::Lane;
use crate::index::skip_quadtree::SkipQuadtree;
use crate::row::{Key, Span};
use crate::support::work::count;

enum Unopened<'a, const D: usize> {
    /// The labels between a cell's first and last, which lie wholly inside it.
    Cell(&'a LoadedGuide<D>, u32),
    Label(&'a LoadedGuide<D>, u32),
    Block(&'a Block<D>),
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
    lanes: Vec<Lane<'a, D>>,
    time: i64,
    center: Place<D>,
    /// By squared distance in a straight line, each with its lane.
    unopened: BinaryHeap<Ranked<u64, (usize, Unopened<'a, D>)>>,
    found: BinaryHeap<Ranked<(u64, &'a Key), Found<'a>>>,
}

impl<'a, const D: usize> Outward<'a, D> {
    pub fn new(search: Search<'a, D>, time: i64, center: Place<D>) -> Result<Self> {
        let mut outward = Self {
            lanes: search.tree.lanes(search.pins, Span::instant(time))?,
            search,
            time,
            center,
            unopened: BinaryHeap::new(),
            found: BinaryHeap::new(),
        };
        (0..outward.lanes.len()).for_each(|lane| outward.enter(lane, outward.lanes[lane].top));
        Ok(outward)
    }

    fn wait(&mut self, lane: usize, bounds: &Bounds<D>, what: Unopened<'a, D>) {
        count!(blocks);
        let rank = Reverse(bounds.nearest_squared(&self.center).to_bits());
        self.unopened.push(Ranked(rank, (lane, what)));
    }

    fn add_labels(&mut self, lane: usize, loaded: &'a LoadedGuide<D>, labels: [u32; 2]) {
        for (base, word) in loaded.guide.gveb.report(labels, self.lanes[lane].colors) {
            for label in bits(word).map(|bit| base + bit as u32) {
                self.wait(
                    lane,
                    &loaded.guide.boxes[label as usize],
                    Unopened::Label(loaded, label),
                );
            }
        }
    }

    /// Adds the labels strictly between two, as their cell if they have one.
    fn add_between(
        &mut self,
        lane: usize,
        loaded: &'a LoadedGuide<D>,
        [first, last]: [u32; 2],
        cell: u32,
    ) {
        let (guide, colors) = (&loaded.guide, self.lanes[lane].colors);
        if last - first < 2
            || guide
                .gveb
                .successor(first + 1, colors)
                .is_none_or(|label| label >= last)
        {
            return;
        }
        match guide.quadtree.cell(cell) {
            Some(around) => self.wait(lane, &around.bounds, Unopened::Cell(loaded, cell)),
            None => self.add_labels(lane, loaded, [first + 1, last - 1]),
        }
    }

    fn enter(&mut self, lane: usize, loaded: &'a LoadedGuide<D>) {
        let last = loaded.guide.last_label();
        self.add_labels(lane, loaded, [0; 2]);
        if last > 0 {
            self.add_labels(lane, loaded, [last; 2]);
        }
        self.add_between(lane, loaded, [0, last], SkipQuadtree::<D>::ROOT);
    }

    fn open(&mut self, lane: usize, what: Unopened<'a, D>) -> Result<()> {
        let Lane {
            catalog, colors, ..
        } = self.lanes[lane];
        match what {
            Unopened::Cell(loaded, id) => {
                let Some(cell) = loaded.guide.quadtree.cell(id) else {
                    return Ok(());
                };
                let [first, middle, last] = cell.labels;
                if first < middle && middle < last {
                    self.add_labels(lane, loaded, [middle; 2]);
                }
                (0..2).for_each(|side| {
                    self.add_between(lane, loaded, cell.labels_of(side), cell.children[side])
                });
            }
            Unopened::Label(loaded, label) => match loaded.below(&catalog, label)? {
                Below::Guide(below) => self.enter(lane, below),
                Below::Leaf(leaf) => {
                    leaf.each_block(
                        colors,
                        |_| true,
                        |block| self.wait(lane, &block.bounds, Unopened::Block(block)),
                    );
                }
            },
            Unopened::Block(block) => {
                for element in bits(block.colored(colors)) {
                    count!(elements);
                    if block.elements[element]
                        .head
                        .span
                        .overlaps(Span::instant(self.time))
                    {
                        let found = self.search.measure(&self.center, block, element);
                        let rank = (found.distance.to_bits(), &found.row.head.key);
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
                Ball::new(self.center, best, 0.0).reaches(f64::from_bits(next.0.0))
            };
            let next = self
                .unopened
                .peek()
                .is_some_and(is_near)
                .then(|| self.unopened.pop());
            match next.flatten() {
                Some(Ranked(_, (lane, what))) => self.open(lane, what)?,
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

//! The k nearest neighbors: a first radius from the block nearest to the center in each list, then a
//! walk that enters near halves first while the radius shrinks.
//!
//! The radius shrinks by upper bounds from the blocks' grids, so the search seldom waits for an
//! element. Elements are prefetched on the way, and decide at the end.

use std::collections::BinaryHeap;

use super::found::{Found, Search};
use super::region::{Ball, Region};
use super::walk::{Located, Probe, walk};
use crate::Result;
use crate::geometry::{Bounds, Place, straight_distance};
use crate::index::color::bits;
use crate::index::gusf::{Below, Block, Estimates, GRID_ERROR};
use crate::index::kernels::prefetch;
use crate::index::segment_tree::Lane;
use crate::index::skip_quadtree::SkipQuadtree;
use crate::row::Span;
use crate::support::work::count;

const BATCH_BLOCKS: usize = 8;

/// An alive lifespan, and a lower bound on its straight-line distance.
struct Candidate<'a, const D: usize> {
    block: &'a Block<D>,
    lane: usize,
    at_least: f64,
}

struct Hunt<'a, 'l, const D: usize> {
    search: Search<'a, D>,
    lanes: &'l [Lane<'a, D>],
    time: i64,
    wanted: usize,
    epsilon: f64,
    /// What is still worth searching.
    ball: Ball<D>,
    /// The `wanted` least upper bounds on distances, as bits, which order like the numbers.
    upper_bounds: BinaryHeap<u64>,
    candidates: Vec<Candidate<'a, D>>,
    /// For the first lanes, the block that was read before the walk.
    seeds: [Option<&'a Block<D>>; BATCH_BLOCKS],
    batch: [Option<(usize, &'a Block<D>)>; BATCH_BLOCKS],
    /// The squared distance to each block of the batch, ascending.
    batch_distances: [f64; BATCH_BLOCKS],
    batch_len: usize,
}

/// A leaf with the lane's colors that is near the center, from the smallest cell around that.
fn leaf_near<'a, const D: usize>(
    lane: &Lane<'a, D>,
    center: &Place<D>,
    mut cell: Option<u32>,
) -> Result<&'a [Block<D>]> {
    let mut loaded = lane.top;
    loop {
        let guide = &*loaded.guide;
        let [first, last] = guide.quadtree.labels_near(cell, center, guide.last_label());
        let inside = guide.gveb.report(first..=last, lane.colors).take(4);
        let distance = |label: &u32| {
            count!(blocks);
            guide.boxes[*label as usize]
                .nearest_squared(center)
                .to_bits()
        };
        let beside = || {
            let neighbors = [
                guide.gveb.predecessor(first, lane.colors),
                guide.gveb.successor(last, lane.colors),
            ];
            neighbors.into_iter().flatten().min_by_key(distance)
        };
        let Some(label) = inside.min_by_key(distance).or_else(beside) else {
            return Ok(&[]);
        };
        match loaded.below(&lane.catalog, label)? {
            Below::Blocks(blocks) => return Ok(blocks),
            Below::Guide(below) => loaded = below,
        }
        cell = loaded
            .guide
            .quadtree
            .narrow(SkipQuadtree::<D>::ROOT, &Bounds::at(center));
    }
}

impl<'a, const D: usize> Hunt<'a, '_, D> {
    /// No neighbor that will be returned is farther than this in a straight line.
    #[inline]
    fn worst(&self) -> f64 {
        let worst = self
            .upper_bounds
            .peek()
            .filter(|_| self.upper_bounds.len() == self.wanted);
        worst.map_or(f64::INFINITY, |&bits| f64::from_bits(bits))
    }

    /// Takes a block and its squared distance.
    #[inline]
    fn queue(&mut self, lane: usize, block: &'a Block<D>, distance: f64) {
        block.prefetch();
        let mut index = self.batch_len;
        while index > 0 && self.batch_distances[index - 1] > distance {
            (self.batch[index], self.batch_distances[index]) =
                (self.batch[index - 1], self.batch_distances[index - 1]);
            index -= 1;
        }
        (self.batch[index], self.batch_distances[index]) = (Some((lane, block)), distance);
        self.batch_len += 1;
        if self.batch_len == BATCH_BLOCKS {
            self.flush();
        }
    }

    fn flush(&mut self) {
        let mut estimates = Estimates::default();
        for index in 0..std::mem::take(&mut self.batch_len) {
            match self.batch[index] {
                Some((lane, block)) if self.ball.reaches(self.batch_distances[index]) => {
                    self.read(lane, block, &mut estimates)
                }
                _ => break,
            }
        }
    }

    fn read(&mut self, list: usize, block: &'a Block<D>, estimates: &mut Estimates) {
        let (
            Lane {
                colors: wanted,
                is_bottom,
                ..
            },
            metric,
        ) = (self.lanes[list], self.search.metric);
        let mut radius = self.ball.radius();
        for lane in bits(block.colored(wanted) & block.near(&self.ball.center, radius, estimates)) {
            count!(elements);
            let steps = f64::from(estimates.squares[lane].sqrt());
            let error = GRID_ERROR.0 + GRID_ERROR.1 * steps;
            let (mut lower, mut upper) = (
                (steps - error) * estimates.step,
                (steps + error) * estimates.step,
            );
            if lower > radius {
                continue;
            }
            let (element, colors) = (&block.elements[lane], block.colors_of(lane));
            let may_be_dead =
                is_bottom && (colors.first == wanted.first || colors.last == wanted.first);
            if may_be_dead || steps < 16.0 * GRID_ERROR.0 {
                if !element.head.span.overlaps(Span::instant(self.time)) {
                    continue;
                }
                lower = straight_distance(&self.ball.center, &element.place);
                upper = lower;
            } else {
                prefetch(element);
            }
            self.candidates.push(Candidate {
                block,
                lane,
                at_least: lower,
            });
            if self.upper_bounds.len() < self.wanted {
                self.upper_bounds.push(upper.to_bits());
            } else if let Some(mut worst) = self
                .upper_bounds
                .peek_mut()
                .filter(|worst| upper.to_bits() < **worst)
            {
                *worst = upper.to_bits();
            }
            radius = radius.min(metric.reach_to_improve(self.worst(), 0.0));
        }
        let worst = self.worst();
        let is_unbeatable = worst == 0.0 && self.epsilon > 0.0;
        self.ball.set_radius(if is_unbeatable {
            -1.0
        } else {
            metric.reach_to_improve(worst, self.epsilon)
        });
    }

    /// Reads one block near the center in each list, all waits overlapped.
    fn seed(&mut self) -> Result<()> {
        let (center, mut located) = (self.ball.center, Located::default());
        let mut leaves: [&[Block<D>]; BATCH_BLOCKS] = [&[]; BATCH_BLOCKS];
        for (index, (lane, leaf)) in self.lanes.iter().zip(&mut leaves).enumerate() {
            *leaf = leaf_near(
                lane,
                &center,
                located.locate(index, lane, &Bounds::at(&center)),
            )?;
            prefetch(*leaf);
        }
        for (index, (lane, leaf)) in self.lanes.iter().zip(leaves).enumerate() {
            let colored = leaf
                .iter()
                .filter(|block| block.colors & lane.colors.mask() != 0);
            let measured = colored.map(|block| (block, block.bounds.nearest_squared(&center)));
            if let Some((block, distance)) = measured.min_by_key(|(_, distance)| {
                count!(blocks);
                distance.to_bits()
            }) {
                self.seeds[index] = Some(block);
                self.queue(index, block, distance);
            }
        }
        self.flush();
        Ok(())
    }
}

impl<'a, const D: usize> Probe<'a, D> for Hunt<'a, '_, D> {
    #[inline]
    fn bounds(&self) -> Bounds<D> {
        self.ball.bounds()
    }

    #[inline]
    fn trim(&self, bounds: &Bounds<D>) -> Option<Bounds<D>> {
        self.ball.trim(bounds)
    }

    #[inline]
    fn touches(&self, bounds: &Bounds<D>) -> bool {
        self.ball.touches(bounds)
    }

    /// A full cell inside the ball is where the radius shrinks most, so it is always halved.
    fn covers(&self, _: &Bounds<D>) -> bool {
        false
    }

    #[inline]
    fn center(&self) -> Option<&Place<D>> {
        Some(&self.ball.center)
    }

    #[inline]
    fn visit(&mut self, lane: usize, blocks: &'a [Block<D>]) {
        let (mask, seed) = (
            self.lanes[lane].colors.mask(),
            self.seeds.get(lane).copied().flatten(),
        );
        for block in blocks.iter().filter(|block| block.colors & mask != 0) {
            count!(blocks);
            let distance = block.bounds.nearest_squared(&self.ball.center);
            if self.ball.reaches(distance) && !seed.is_some_and(|seed| std::ptr::eq(seed, block)) {
                self.queue(lane, block, distance);
            }
        }
        // The next leaf may have to be read from the file, which is dearer than any wait here.
        self.flush();
    }
}

impl<'a, const D: usize> Search<'a, D> {
    /// The `wanted` nearest lifespans alive at the time, by distance and then key.
    pub fn nearest(
        self,
        time: i64,
        center: &Place<D>,
        wanted: usize,
        epsilon: f64,
    ) -> Result<Vec<Found<'a>>> {
        if wanted == 0 {
            return Ok(Vec::new());
        }
        if wanted == 1 && epsilon > 0.0 && !self.shifted.is_empty() {
            return (self.nearest_by_shifts(time, center, epsilon)?)
                .map_or_else(|| self.nearest(time, center, 1, 0.0), Ok);
        }
        let lanes = self.tree.lanes(self.pins, Span::instant(time))?;
        let mut hunt = Hunt {
            search: self,
            lanes: &lanes,
            time,
            wanted,
            epsilon,
            ball: Ball::new(*center, f64::INFINITY, 0.0),
            upper_bounds: BinaryHeap::with_capacity(wanted.min(128)),
            candidates: Vec::with_capacity(40),
            seeds: [None; BATCH_BLOCKS],
            batch: [None; BATCH_BLOCKS],
            batch_distances: [0.0; BATCH_BLOCKS],
            batch_len: 0,
        };
        hunt.seed()?;
        walk(&lanes, &mut hunt)?;
        let limit = self.metric.reach_to_improve(hunt.worst(), 0.0);
        let close = hunt
            .candidates
            .into_iter()
            .filter(|candidate| candidate.at_least <= limit);
        let mut found = Vec::with_capacity(hunt.upper_bounds.len() + 2);
        found.extend(close.map(|Candidate { block, lane, .. }| self.measure(center, block, lane)));
        let order = |a: &Found, b: &Found| {
            a.distance
                .total_cmp(&b.distance)
                .then_with(|| a.row.head.key.cmp(&b.row.head.key))
        };
        if found.len() > wanted {
            found.select_nth_unstable_by(wanted - 1, order);
            found.truncate(wanted);
        }
        found.sort_unstable_by(order);
        Ok(found)
    }
}

//! The k nearest neighbors: a first radius from the block nearest to the center in each list, then a
//! walk that enters near halves first while the radius shrinks.
//!
//! The radius shrinks by upper bounds from the blocks' grids, so the search seldom waits for an
//! element. Elements are prefetched on the way, and decide at the end.

use std::collections::BinaryHeap;

use super::found::{Found, Search};
use super::region::{Ball, Region};
use super::walk::{FEW_LABELS, Located, Probe, walk};
use crate::Result;
use crate::geometry::{Bounds, Place, straight_distance};
use crate::index::color::bits;
use crate::index::gusf::{Below, Block, Estimates, Leaf, LoadedGuide};
use crate::index::segment_tree::Lane;
use crate::index::skip_quadtree::SkipQuadtree;
use crate::row::Span;
use crate::support::kernels::prefetch;
use crate::support::work::count;

/// So many lists get a seed, and so many leaves are read together.
const BATCH_LEAVES: usize = 4;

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
    seeds: [Option<&'a Block<D>>; BATCH_LEAVES],
    /// What is yet to be read, each with its lane. A block comes after its squared distance.
    leaves: [(usize, Leaf<'a, D>); BATCH_LEAVES],
    leaf_count: usize,
    blocks: Vec<(f64, usize, &'a Block<D>)>,
}

/// In a directory of leaves, a word of a few labels that have the lane's colors and are near the
/// center. It starts from the smallest cell around that.
#[inline]
fn labels_near<'a, const D: usize>(
    lane: &Lane<'a, D>,
    center: &Place<D>,
    mut cell: Option<u32>,
) -> Result<Option<(&'a LoadedGuide<D>, u32, u64)>> {
    let (mut loaded, colors) = (lane.top, lane.colors);
    loop {
        let guide = &*loaded.guide;
        let around = cell.and_then(|cell| guide.quadtree.cell(cell));
        let mut labels = around.map_or([0, guide.last_label()], |cell| {
            cell.labels_of(cell.side_of(&Bounds::at(center)))
        });
        // The boxes of directories overlap too much to choose by.
        if !loaded.has_leaves() || labels[1] - labels[0] >= FEW_LABELS {
            labels = [guide.label_at(labels, center); 2];
        }
        let [first, last] = labels;
        let beside = || {
            let neighbors = [
                guide.gveb.predecessor(first, colors),
                guide.gveb.successor(last, colors),
            ];
            let distance = |label: &u32| guide.boxes[*label as usize].nearest_squared(center);
            let nearer =
                (neighbors.into_iter().flatten()).min_by_key(|label| distance(label).to_bits());
            nearer.map(|label| (label, 1))
        };
        let words = guide
            .gveb
            .report(labels, colors)
            .filter(|(_, word)| *word != 0);
        // The labels may lie in two words, and are so few that one holds them all.
        let joined = (words
            .map(|(base, word)| (base + word.trailing_zeros(), word >> word.trailing_zeros())))
        .reduce(|(first, word), (later, more)| (first, word | more << (later - first)));
        let Some((first, word)) = joined.or_else(beside) else {
            return Ok(None);
        };
        if loaded.has_leaves() {
            return Ok(Some((loaded, first, word)));
        }
        let Below::Guide(below) = loaded.below(&lane.catalog, first)? else {
            return Ok(None);
        };
        loaded = below;
        cell = (loaded.guide.quadtree).narrow(SkipQuadtree::<D>::ROOT, &Bounds::at(center));
    }
}

/// Orders boxes by their distance from a place, and those that hold it by their size.
#[inline]
fn rank<const D: usize>(bounds: &Bounds<D>, place: &Place<D>) -> u64 {
    const A_LITTLE: f64 = 1e-6;
    (bounds.nearest_squared(place) + A_LITTLE * bounds.farthest_squared(place)).to_bits()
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

    /// Reads the blocks that wait, nearest first, while they are in reach.
    fn read_blocks(&mut self) {
        let mut estimates = Estimates::default();
        while let Some(nearest) =
            (0..self.blocks.len()).min_by_key(|&index| self.blocks[index].0.to_bits())
        {
            let (distance, lane, block) = self.blocks.swap_remove(nearest);
            if !self.ball.reaches(distance) {
                break;
            }
            self.read(lane, block, &mut estimates);
        }
        self.blocks.clear();
    }

    fn read(&mut self, list: usize, block: &'a Block<D>, estimates: &mut Estimates) {
        let (colors, metric, center) = (
            self.lanes[list].colors,
            self.search.metric,
            self.ball.center,
        );
        let mut radius = self.ball.radius();
        let mut lanes = block.colored(colors) & block.near(&center, radius, estimates);
        if lanes == 0 {
            return;
        }
        let surely_alive = block.covering(colors) & lanes;
        if (surely_alive.count_ones() as usize).saturating_sub(2) > self.wanted {
            radius = radius.min(estimates.holding(self.wanted, surely_alive));
            lanes &= block.near(&center, radius, estimates);
        }
        bits(lanes & !surely_alive).for_each(|lane| prefetch(&block.elements[lane]));
        for lane in bits(lanes) {
            count!(elements);
            let [mut lower, mut upper] = estimates.bracket(lane);
            // Close to the center, the grid says too little.
            if surely_alive >> lane & 1 == 0 || upper > 1.125 * lower {
                let element = &block.elements[lane];
                if !element.head.span.overlaps(Span::instant(self.time)) {
                    continue;
                }
                lower = straight_distance(&center, &element.place);
                upper = lower;
            }
            self.candidates.push(Candidate {
                block,
                lane,
                at_least: lower,
            });
            if self.upper_bounds.len() < self.wanted {
                self.upper_bounds.push(upper.to_bits());
            } else if let Some(mut worst) =
                (self.upper_bounds.peek_mut()).filter(|worst| upper.to_bits() < **worst)
            {
                *worst = upper.to_bits();
            }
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
    fn seed(&mut self) -> Result<Located> {
        let (center, mut located) = (self.ball.center, Located::default());
        let (mut words, mut leaves) = ([None; BATCH_LEAVES], [Leaf::default(); BATCH_LEAVES]);
        for (index, (lane, word)) in self.lanes.iter().zip(&mut words).enumerate() {
            let cell = located.locate(index, lane, &Bounds::at(&center));
            *word = labels_near(lane, &center, cell)?;
        }
        for &(loaded, first, word) in words.iter().flatten() {
            loaded.prefetch(first, word);
        }
        for ((lane, word), leaf) in self.lanes.iter().zip(words).zip(&mut leaves) {
            let Some((loaded, first, word)) = word else {
                continue;
            };
            count!(blocks, word.count_ones());
            let labels = bits(word).map(|bit| first + bit as u32);
            let label =
                labels.min_by_key(|&label| rank(&loaded.guide.boxes[label as usize], &center));
            if let Below::Leaf(nearest) = loaded.below(&lane.catalog, label.unwrap_or(first))? {
                *leaf = nearest;
            }
        }
        leaves.iter().for_each(|leaf| leaf.prefetch());
        for (index, (lane, leaf)) in self.lanes.iter().zip(leaves).enumerate() {
            count!(blocks, leaf.blocks.len());
            let has_colors = |block: &Block<D>| block.colors & lane.colors.mask() != 0;
            let rank = |block: &&Block<D>| {
                rank(&block.bounds, &center) | u64::from(!has_colors(block)) << 63
            };
            if let Some(block) = leaf.blocks.iter().min_by_key(rank) {
                block.prefetch_lanes();
                self.seeds[index] = Some(block);
                self.blocks
                    .push((block.bounds.nearest_squared(&center), index, block));
            }
        }
        self.read_blocks();
        Ok(located)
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
    fn is_eager(&self) -> bool {
        self.upper_bounds.len() < self.wanted
    }

    #[inline]
    fn visit(&mut self, lane: usize, leaf: Leaf<'a, D>) {
        self.leaves[self.leaf_count] = (lane, leaf);
        self.leaf_count += 1;
        if self.leaf_count == BATCH_LEAVES || self.is_eager() {
            self.flush();
        }
    }

    fn flush(&mut self) {
        let leaves = &self.leaves[..std::mem::take(&mut self.leaf_count)];
        leaves.iter().for_each(|(_, leaf)| leaf.prefetch());
        for &(lane, leaf) in leaves {
            let seed = self.seeds.get(lane).copied().flatten();
            let colors = self.lanes[lane].colors;
            leaf.each_block(
                colors,
                |bounds| self.ball.touches(bounds),
                |block| {
                    if !seed.is_some_and(|seed| std::ptr::eq(seed, block)) {
                        block.prefetch_lanes();
                        self.blocks.push((
                            block.bounds.nearest_squared(&self.ball.center),
                            lane,
                            block,
                        ));
                    }
                },
            );
        }
        self.read_blocks();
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
            seeds: [None; BATCH_LEAVES],
            leaves: Default::default(),
            leaf_count: 0,
            blocks: Vec::with_capacity(16),
        };
        let located = hunt.seed()?;
        walk(&lanes, &mut hunt, located)?;
        let limit = self.metric.reach_to_improve(hunt.worst(), 0.0);
        let mut close = hunt.candidates;
        close.retain(|candidate| candidate.at_least <= limit);
        close
            .iter()
            .for_each(|Candidate { block, lane, .. }| prefetch(&block.elements[*lane]));
        let measure =
            |&Candidate { block, lane, .. }: &Candidate<'a, D>| self.measure(center, block, lane);
        let mut found: Vec<_> = close.iter().map(measure).collect();
        let order = |a: &Found, b: &Found| {
            a.distance
                .total_cmp(&b.distance)
                .then_with(|| a.row.head.key.cmp(&b.row.head.key))
        };
        found.sort_unstable_by(order);
        found.truncate(wanted);
        Ok(found)
    }
}

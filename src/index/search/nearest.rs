//! The k nearest neighbors: a first radius from a block near the center in each list, then a walk
//! that enters near parts first while the radius shrinks.
//!
//! The radius shrinks by upper bounds from the blocks' grids, so the search seldom waits for a
//! record. Records are prefetched on the way, and decide at the end.

use smallvec::SmallVec;

use super::found::{Found, Search};
use super::least::{Least, first_in_order};
use super::region::{Ball, Region};
use super::seed::{Seeds, find_seeds};
use super::walk::{Located, Probe, walk};
use crate::Result;
use crate::geometry::{Metric, Place, straight_distance};
use crate::index::color::{Colors, bits};
use crate::index::gusf::{BLOCKS, Block, Estimates, Leaf};
use crate::index::segment_tree::Lanes;
use crate::row::{Record, Span};
use crate::support::kernels::prefetch;
use crate::support::work::count;

/// So many leaves are read together.
const BATCH_LEAVES: usize = 4;
/// Where a distance may be this many times its lower bound, the grid says too little.
const TOO_ROUGH: f64 = 1.5;

/// A lifespan, and a lower bound on its straight-line distance.
struct Candidate<'a> {
    record: Record<'a>,
    at_least: f64,
    is_surely_alive: bool,
}

struct Hunt<'a, const D: usize> {
    metric: Metric,
    time: Span,
    wanted: usize,
    epsilon: f64,
    /// What is still worth searching.
    ball: Ball<D>,
    /// On the straight-line distances of the nearest that are known to be alive.
    upper_bounds: Least,
    candidates: SmallVec<[Candidate<'a>; 64]>,
    /// The blocks that were read before the walk.
    seeds: Seeds<'a, D>,
    /// What is yet to be read.
    leaves: SmallVec<[(Colors, Leaf<'a, D>); BATCH_LEAVES]>,
    estimates: Estimates<D>,
}

impl<'a, const D: usize> Hunt<'a, D> {
    fn read(&mut self, colors: Colors, block: Block<'a, D>) {
        count!(blocks);
        let colored = block.colored(colors);
        let mut lanes = colored.lanes & self.ball.select(block, &mut self.estimates);
        if lanes == 0 {
            return;
        }
        let alive = (lanes & colored.surely_alive).count_ones();
        if alive as usize > self.wanted.saturating_add(self.wanted / 2) {
            lanes &= (self.estimates).rivals(self.wanted as u32, lanes & colored.surely_alive);
        }
        count!(elements, lanes.count_ones());
        let fetch = block.fetcher();
        for lane in bits(lanes & colored.surely_alive) {
            let (record, [mut lower, mut upper]) = (fetch(lane), self.estimates.bracket(lane));
            if upper > TOO_ROUGH * lower {
                lower = straight_distance(&self.ball.center, &record.place());
                upper = lower;
            }
            self.upper_bounds.insert(upper);
            self.candidates.push(Candidate {
                record,
                at_least: lower,
                is_surely_alive: true,
            });
        }
        let doubtful = lanes & !colored.surely_alive;
        if doubtful != 0 {
            // A few can wait until the end, since they would not shrink the radius by much.
            let can_wait =
                self.upper_bounds.worst() < f64::INFINITY && doubtful.count_ones() <= alive + 2;
            self.read_doubtful(block, doubtful, can_wait);
        }
        let worst = self.upper_bounds.worst();
        let is_unbeatable = worst == 0.0 && self.epsilon > 0.0;
        let radius = self.metric.reach_to_improve(worst, self.epsilon);
        self.ball = Ball::new(self.ball.center, if is_unbeatable { -1.0 } else { radius });
    }

    /// Takes lanes that start or end in the time's slice.
    #[inline]
    fn read_doubtful(&mut self, block: Block<'a, D>, lanes: u64, can_wait: bool) {
        for lane in bits(lanes) {
            let record = block.fetcher()(lane);
            record.prefetch_span();
            if can_wait {
                self.candidates.push(Candidate {
                    record,
                    at_least: self.estimates.bracket(lane)[0],
                    is_surely_alive: false,
                });
            }
        }
        let records = bits(if can_wait { 0 } else { lanes }).map(|lane| block.record(lane));
        for record in records.filter(|record| record.span().overlaps(self.time)) {
            let distance = straight_distance(&self.ball.center, &record.place());
            self.upper_bounds.insert(distance);
            self.candidates.push(Candidate {
                record,
                at_least: distance,
                is_surely_alive: true,
            });
        }
    }
}

impl<'a, const D: usize> Probe<'a, D> for Hunt<'a, D> {
    const SHRINKS: bool = true;

    #[inline]
    fn region(&self) -> &impl Region<D> {
        &self.ball
    }

    #[inline]
    fn wants(&self, gap: f64) -> bool {
        self.ball.reaches(gap)
    }

    #[inline]
    fn visit(&mut self, colors: Colors, leaf: Leaf<'a, D>) {
        prefetch(leaf);
        self.leaves.push((colors, leaf));
        if self.leaves.len() == BATCH_LEAVES || self.ball.reaches(f64::INFINITY) {
            self.flush();
        }
    }

    fn flush(&mut self) {
        // Each after its squared distance.
        let mut blocks = SmallVec::<[(f64, Colors, Block<'a, D>); 32]>::new();
        for &(colors, leaf) in &self.leaves {
            for shelf in leaf {
                count!(blocks);
                let mut gaps = [0.0; BLOCKS];
                for index in bits(self.ball.touching(&shelf.boxes, &mut gaps)) {
                    if let Some(block) = shelf.colored(index, colors)
                        && !self.seeds.iter().any(|(_, seed)| *seed == block)
                    {
                        block.prefetch();
                        blocks.push((gaps[index % BLOCKS], colors, block));
                    }
                }
            }
        }
        self.leaves.clear();
        while let Some(nearest) = (0..blocks.len()).min_by_key(|&index| blocks[index].0.to_bits()) {
            let (gap, colors, block) = blocks.swap_remove(nearest);
            if !self.ball.reaches(gap) {
                break;
            }
            self.read(colors, block);
        }
    }
}

impl<'a, const D: usize> Search<'a, D> {
    /// The `wanted` nearest lifespans alive at the time, by distance and then key.
    pub fn nearest<T>(
        self,
        time: i64,
        center: &Place<D>,
        wanted: usize,
        mut epsilon: f64,
        wrap: impl Fn(Found<'a>) -> T,
    ) -> Result<Vec<T>> {
        if wanted == 0 {
            return Ok(Vec::new());
        }
        if wanted == 1 && epsilon > 0.0 && !self.shifted.is_empty() {
            match self.nearest_by_shifts(time, center, epsilon)? {
                Some(found) => return Ok(found.into_iter().map(wrap).collect()),
                None => epsilon = 0.0,
            }
        }
        let (time, mut lanes, mut located) =
            (Span::instant(time), Lanes::new(), Located::default());
        self.tree.find_lanes(self.pins, time, &mut lanes)?;
        let mut hunt = Hunt {
            metric: self.metric,
            time,
            wanted,
            epsilon,
            ball: Ball::new(*center, f64::INFINITY),
            upper_bounds: Least::new(wanted),
            candidates: SmallVec::new(),
            seeds: Seeds::new(),
            leaves: SmallVec::new(),
            estimates: Estimates::default(),
        };
        find_seeds(&lanes, center, &mut located, &mut hunt.seeds)?;
        for index in 0..hunt.seeds.len() {
            let (colors, block) = hunt.seeds[index];
            if hunt.ball.touches(&block.bounds()) {
                hunt.read(colors, block);
            }
        }
        walk(&lanes, &mut hunt, &located.0)?;

        let limit = self.metric.reach_to_improve(hunt.upper_bounds.worst(), 0.0);
        let mut found = SmallVec::<[Found<'a>; 32]>::new();
        for candidate in &hunt.candidates {
            if candidate.at_least <= limit
                && (candidate.is_surely_alive || candidate.record.span().overlaps(time))
            {
                found.push(self.measure(center, candidate.record));
            }
        }
        Ok(first_in_order(&mut found, wanted, wrap))
    }
}

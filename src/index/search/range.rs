//! Range reporting and the emptiness query.
//!
//! Queries wait on memory, so the work goes in stages that each prefetch for the next: gather the
//! leaves of all lanes, then their blocks, then test the blocks' lanes, then read the elements.

use std::collections::HashSet;

use super::found::{Found, Search};
use super::region::{Ball, Cuboid, Region, Shell};
use super::walk::{Located, Probe, walk};
use crate::Result;
use crate::geometry::{Bounds, Place};
use crate::index::color::{Colors, bits};
use crate::index::gusf::{Block, Leaf};
use crate::index::segment_tree::Lane;
use crate::row::{Row, Span};
use crate::support::kernels::prefetch;
use crate::support::work::count;

const BATCH_LEAVES: usize = 8;

/// A block, and those of its lanes that may be in the region.
type Candidates<'a, const D: usize> = (&'a Block<D>, u64);

struct Sweep<'a, 'l, R, F, const D: usize> {
    lanes: &'l [Lane<'a, D>],
    region: R,
    leaves: [(Colors, Leaf<'a, D>); BATCH_LEAVES],
    leaf_count: usize,
    /// Whether each leaf is read before the next is looked for.
    is_eager: bool,
    blocks: Vec<(Colors, Candidates<'a, D>)>,
    /// Takes a block's candidates, and says whether to go on.
    take: F,
    is_done: bool,
}

impl<'a, R: Region<D>, F: FnMut(Candidates<'a, D>, usize) -> bool, const D: usize> Probe<'a, D>
    for Sweep<'a, '_, R, F, D>
{
    #[inline]
    fn bounds(&self) -> Bounds<D> {
        self.region.bounds()
    }

    #[inline]
    fn trim(&self, bounds: &Bounds<D>) -> Option<Bounds<D>> {
        self.region.trim(bounds).filter(|_| !self.is_done)
    }

    #[inline]
    fn touches(&self, bounds: &Bounds<D>) -> bool {
        !self.is_done && self.region.touches(bounds)
    }

    #[inline]
    fn covers(&self, bounds: &Bounds<D>) -> bool {
        self.region.covers(bounds)
    }

    #[inline]
    fn is_eager(&self) -> bool {
        self.is_eager
    }

    #[inline]
    fn visit(&mut self, lane: usize, leaf: Leaf<'a, D>) {
        self.leaves[self.leaf_count] = (self.lanes[lane].colors, leaf);
        self.leaf_count += 1;
        if self.is_eager || self.leaf_count == BATCH_LEAVES {
            self.flush();
        }
    }

    fn flush(&mut self) {
        let leaves = &self.leaves[..std::mem::take(&mut self.leaf_count)];
        leaves.iter().for_each(|(_, leaf)| leaf.prefetch());
        for &(colors, leaf) in leaves {
            leaf.each_block(
                colors,
                |bounds| self.region.touches(bounds),
                |block| {
                    block.prefetch_lanes();
                    self.blocks.push((colors, (block, 0)));
                },
            );
        }
        let mut count = 0;
        for (colors, (block, lanes)) in &mut self.blocks {
            *lanes = self.region.select(block, block.colored(*colors));
            count += lanes.count_ones() as usize;
        }
        for (_, (block, lanes)) in &self.blocks {
            bits(*lanes).for_each(|lane| prefetch(&block.elements[lane]));
        }
        let mut blocks = self.blocks.drain(..);
        self.is_done = self.is_done
            || !blocks.all(|(_, candidates)| {
                count!(elements, candidates.1.count_ones());
                (self.take)(candidates, std::mem::take(&mut count))
            });
    }
}

impl<'a, const D: usize> Search<'a, D> {
    /// `take` is also told how many more candidates to make room for.
    fn sweep(
        self,
        window: Span,
        region: impl Region<D>,
        is_eager: bool,
        take: impl FnMut(Candidates<'a, D>, usize) -> bool,
    ) -> Result<()> {
        let lanes = self.tree.lanes(self.pins, window)?;
        let mut sweep = Sweep {
            lanes: &lanes,
            region,
            leaves: [(Colors::ALL, Leaf::default()); BATCH_LEAVES],
            leaf_count: 0,
            is_eager,
            blocks: Vec::with_capacity(32),
            take,
            is_done: false,
        };
        walk(&lanes, &mut sweep, Located::default())
    }

    /// Offers `accept` each lifespan once that overlaps the window and may be in the region.
    fn report<T>(
        self,
        window: Span,
        region: impl Region<D>,
        accept: impl Fn(&'a Block<D>, usize) -> Option<T>,
    ) -> Result<Vec<T>> {
        let mut results = Vec::new();
        let mut seen = (window.from != window.last).then(HashSet::new);
        self.sweep(window, region, false, |(block, lanes), more| {
            results.reserve(more);
            for lane in bits(lanes) {
                let head = &block.elements[lane].head;
                if head.span.overlaps(window)
                    && seen
                        .as_mut()
                        .is_none_or(|seen| seen.insert((head.key.bytes(), head.span.from)))
                {
                    results.extend(accept(block, lane));
                }
            }
            true
        })?;
        Ok(results)
    }

    /// Exactly the lifespans in the ball. Epsilon only lets cells near its edge stay whole.
    pub fn within<T>(
        self,
        window: Span,
        center: &Place<D>,
        radius: f64,
        epsilon: f64,
        wrap: impl Fn(Found<'a>) -> T,
    ) -> Result<Vec<T>> {
        let ball = Ball::new(*center, self.metric.reach(radius), epsilon);
        self.report(window, ball, |block, lane| {
            Some(self.measure(center, block, lane))
                .filter(|found| found.distance <= radius)
                .map(&wrap)
        })
    }

    /// The lifespans in the box, and where `may_touch` the corners of a part of it, that `accept` keeps.
    pub fn in_box<T>(
        self,
        window: Span,
        bounds: Bounds<D>,
        may_touch: impl Fn(&[f64], &[f64]) -> bool,
        accept: impl Fn(Row<'a>) -> Option<T>,
    ) -> Result<Vec<T>> {
        self.report(window, Cuboid { bounds, may_touch }, |block, lane| {
            accept(block.row(lane, self.dimensions))
        })
    }

    /// A lifespan within `(1 + epsilon) * radius`; `None` only if there is none within `radius`.
    pub fn any_within(
        self,
        time: i64,
        center: &Place<D>,
        radius: f64,
        epsilon: f64,
    ) -> Result<Option<Found<'a>>> {
        let (window, mut first) = (Span::instant(time), None);
        // With a radius of 0, a huge epsilon must not make the limit NaN.
        let limit = (radius * (1.0 + epsilon)).max(radius);
        let [inner, outer] =
            [radius, limit].map(|radius| Ball::new(*center, self.metric.reach(radius), 0.0));
        self.sweep(window, Shell { inner, outer }, true, |(block, lanes), _| {
            let alive = bits(lanes).filter(|&lane| block.elements[lane].head.span.overlaps(window));
            first = alive
                .map(|lane| self.measure(center, block, lane))
                .filter(|found| found.distance <= limit)
                .min_by(|a, b| a.distance.total_cmp(&b.distance));
            first.is_none()
        })?;
        Ok(first)
    }
}

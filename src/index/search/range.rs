//! Range reporting and the emptiness query.
//!
//! Queries wait on memory, so the work goes in stages that each prefetch for the next: gather the
//! leaves of all lanes, then their blocks, then test the blocks' lanes, then read the records.

use std::collections::HashSet;

use smallvec::SmallVec;

use super::found::{Found, Search};
use super::region::{Ball, Cuboid, Region, Shell};
use super::walk::{Probe, walk};
use crate::Result;
use crate::geometry::{Bounds, Distance, Place, Radius};
use crate::index::color::{Colors, bits};
use crate::index::gusf::{BLOCKS, Block, Estimates, Leaf};
use crate::index::segment_tree::Lanes;
use crate::row::{Record, Span};
use crate::support::kernels::{LANES, prefetch};
use crate::support::work::count;

const BATCH_LEAVES: usize = 16;
const BATCH_RECORDS: usize = 256;

type Batch<'a> = SmallVec<[Record<'a>; BATCH_RECORDS]>;

struct Sweep<'a, R, F, const D: usize> {
    region: R,
    window: Span,
    leaves: SmallVec<[(Colors, Leaf<'a, D>); BATCH_LEAVES]>,
    /// Whether each block is read before the next is looked at.
    is_eager: bool,
    /// Takes lifespans that overlap the window and may be in the region, and says whether to go on.
    take: F,
    is_done: bool,
}

impl<'a, R: Region<D>, F: FnMut(&mut Batch<'a>) -> bool, const D: usize> Probe<'a, D>
    for Sweep<'a, R, F, D>
{
    const SHRINKS: bool = false;

    #[inline]
    fn region(&self) -> &impl Region<D> {
        &self.region
    }

    #[inline]
    fn wants(&self, _: f64) -> bool {
        !self.is_done
    }

    #[inline]
    fn visit(&mut self, colors: Colors, leaf: Leaf<'a, D>) {
        prefetch(leaf);
        self.leaves.push((colors, leaf));
        if self.is_eager || self.leaves.len() == BATCH_LEAVES {
            self.flush();
        }
    }

    fn flush(&mut self) {
        let mut blocks = SmallVec::<[(Colors, Block<'a, D>); 64]>::new();
        for &(colors, leaf) in &self.leaves {
            for shelf in leaf {
                count!(blocks);
                let touching = self.region.touching(&shelf.boxes, &mut [0.0; BLOCKS]);
                for block in bits(touching).filter_map(|index| shelf.colored(index, colors)) {
                    block.prefetch();
                    blocks.push((colors, block));
                }
            }
        }
        self.leaves.clear();

        let mut alive = Batch::new();
        let mut doubtful = Batch::new();
        let mut scratch = Estimates::default();
        for (index, &(colors, block)) in blocks.iter().enumerate() {
            let (colored, near) = (
                block.colored(colors),
                self.region.select(block, &mut scratch),
            );
            count!(blocks);
            count!(elements, (near & colored.lanes).count_ones());
            alive.extend(block.fetch(near & colored.surely_alive));
            for record in block.fetch(near & colored.lanes & !colored.surely_alive) {
                record.prefetch_span();
                doubtful.push(record);
            }
            let is_full = alive.len() + doubtful.len() > BATCH_RECORDS - LANES;
            if self.is_eager || is_full || index + 1 == blocks.len() {
                for &record in &doubtful {
                    if record.span().overlaps(self.window) {
                        alive.push(record);
                    }
                }
                self.is_done = !(self.take)(&mut alive);
                if self.is_done {
                    return;
                }
                alive.clear();
                doubtful.clear();
            }
        }
    }
}

/// A function of its own, so that what the loop needs stays in registers.
#[inline(never)]
fn keep<'a, T>(
    records: &[Record<'a>],
    accept: impl Fn(Record<'a>) -> Option<T>,
    results: &mut Vec<T>,
) {
    let mut own = std::mem::take(results);
    own.reserve(records.len());
    for &record in records {
        if let Some(result) = accept(record) {
            own.push(result);
        }
    }
    *results = own;
}

impl<'a, const D: usize> Search<'a, D> {
    #[inline]
    fn sweep(
        self,
        window: Span,
        region: impl Region<D>,
        is_eager: bool,
        take: impl FnMut(&mut Batch<'a>) -> bool,
    ) -> Result<()> {
        let mut lanes = Lanes::new();
        self.tree.find_lanes(self.pins, window, &mut lanes)?;
        let mut sweep = Sweep {
            region,
            window,
            leaves: SmallVec::new(),
            is_eager,
            take,
            is_done: false,
        };
        walk(&lanes, &mut sweep, &[])
    }

    /// Offers `accept` each lifespan once that overlaps the window and may be in the region.
    #[inline]
    fn report<T>(
        self,
        window: Span,
        region: impl Region<D>,
        accept: impl Fn(Record<'a>) -> Option<T> + Copy,
    ) -> Result<Vec<T>> {
        let mut results = Vec::new();
        let mut seen = (window.from != window.last).then(HashSet::new);
        self.sweep(window, region, false, |records| {
            if let Some(seen) = &mut seen {
                records.retain(|record| seen.insert((record.key(), record.span().from)));
            }
            keep(records, accept, &mut results);
            true
        })?;
        Ok(results)
    }

    /// Exactly the lifespans in the ball.
    pub fn within<T>(
        self,
        window: Span,
        center: &Place<D>,
        radius: f64,
        wrap: impl Fn(Record<'a>, Distance) -> T + Copy,
    ) -> Result<Vec<T>> {
        let (center, radius) = (*center, Radius::new(self.metric, radius));
        self.report(window, Ball::new(center, radius.reach), move |record| {
            Some(wrap(record, radius.between(&center, &record.place())?))
        })
    }

    /// The lifespans in the box, and where `may_touch` the corners of a part of it, that `accept` keeps.
    pub fn in_box<T>(
        self,
        window: Span,
        bounds: Bounds<D>,
        may_touch: impl Fn(&[f64], &[f64]) -> bool,
        accept: impl Fn(Record<'a>) -> Option<T>,
    ) -> Result<Vec<T>> {
        self.report(window, Cuboid { bounds, may_touch }, &accept)
    }

    /// A lifespan within `(1 + epsilon) * radius`; `None` only if there is none within `radius`.
    pub fn any_within(
        self,
        time: i64,
        center: &Place<D>,
        radius: f64,
        epsilon: f64,
    ) -> Result<Option<Found<'a>>> {
        let mut first = None;
        // With a radius of 0, a huge epsilon must not make the limit NaN.
        let limit = (radius * (1.0 + epsilon)).max(radius);
        let [inner, outer] =
            [radius, limit].map(|radius| Ball::new(*center, self.metric.reach(radius)));
        self.sweep(
            Span::instant(time),
            Shell { inner, outer },
            true,
            |records| {
                first = (records.iter().map(|&record| self.measure(center, record)))
                    .filter(|found| found.distance <= limit)
                    .min_by(|a, b| a.distance.total_cmp(&b.distance));
                first.is_none()
            },
        )?;
        Ok(first)
    }
}

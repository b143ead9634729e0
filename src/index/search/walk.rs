//! The walk that every spatial query takes: from the quadtree's cells, over the bridges, to blocks.
//!
//! A cell is one run of the z-order, and knows its labels. The GVEB reports those that have the
//! lane's colors. If there are many, the cell is halved instead; so cells stay few and coarse, and
//! the boxes of pages and blocks do the fine work. A label that leads to a directory is walked
//! in the same way, with that directory's quadtree.

use crate::Result;
use crate::geometry::{Bounds, Place};
use crate::index::color::Colors;
use crate::index::gusf::{Below, Block, LoadedGuide};
use crate::index::segment_tree::Lane;
use crate::index::skip_quadtree::{Cell, SkipQuadtree};
use crate::support::work::{count, is_off, scaled};

/// A cell is halved while it has more labels of the lane's colors than this.
const FEW_LABELS: usize = 8;

/// What a query wants from the walk. The region may shrink as the walk goes.
pub(super) trait Probe<'a, const D: usize> {
    /// A box around the region.
    fn bounds(&self) -> Bounds<D>;

    /// A box around the part of the region that is in `bounds`, if there may be any.
    fn trim(&self, bounds: &Bounds<D>) -> Option<Bounds<D>>;

    /// Whether the box may hold part of the region.
    fn touches(&self, bounds: &Bounds<D>) -> bool;

    /// Whether a whole cell is so far inside the region that halving it would save nothing.
    fn covers(&self, bounds: &Bounds<D>) -> bool;

    /// The place that nearer parts come first from, if their order matters.
    fn center(&self) -> Option<&Place<D>> {
        None
    }

    /// Takes the blocks of a leaf that touches the region. No leaf comes twice.
    fn visit(&mut self, lane: usize, blocks: &'a [Block<D>]);
}

/// A part of a directory that is still to be searched.
#[derive(Clone, Copy)]
struct Part<const D: usize> {
    /// The topmost cell in it, or a number that no cell has.
    cell: u32,
    labels: [u32; 2],
    clip: Bounds<D>,
}

/// The labels of one directory that were taken. Neighboring cells share one.
#[derive(Default)]
struct Taken {
    first: [u64; 4],
    /// Only changes that wait make a directory so wide.
    later: Vec<u32>,
}

impl Taken {
    /// Says whether the label is new.
    #[inline]
    fn insert(&mut self, label: u32) -> bool {
        let Some(word) = self.first.get_mut(label as usize / 64) else {
            return (!self.later.contains(&label))
                .then(|| self.later.push(label))
                .is_some();
        };
        std::mem::replace(word, *word | 1 << (label % 64)) >> (label % 64) & 1 == 0
    }
}

/// The cells that were located for the first lanes. A later one is a window's, and does without.
#[derive(Default)]
pub(super) struct Located([Option<u32>; 8]);

impl Located {
    /// The smallest cell around a box in a lane's top directory. The box may only shrink from lane to lane.
    #[inline]
    pub fn locate<const D: usize>(
        &mut self,
        index: usize,
        lane: &Lane<'_, D>,
        region: &Bounds<D>,
    ) -> Option<u32> {
        let across = |(parent, bridge): (usize, &[u32])| {
            let from = (*self.0.get(parent)?)?;
            count!(bridge_crossings);
            Some(bridge[from as usize])
        };
        let start = lane.bridge.filter(|_| !is_off!(Bridges)).and_then(across);
        let cell = lane
            .top
            .guide
            .quadtree
            .narrow(start.unwrap_or(SkipQuadtree::<D>::ROOT), region);
        self.0
            .get_mut(index)
            .into_iter()
            .for_each(|slot| *slot = cell);
        cell
    }
}

pub(super) fn walk<'a, const D: usize>(
    lanes: &[Lane<'a, D>],
    probe: &mut impl Probe<'a, D>,
) -> Result<()> {
    let (mut located, mut postponed) = (Located::default(), Vec::new());
    for (index, lane) in lanes.iter().enumerate() {
        let cell = located.locate(index, lane, &probe.bounds());
        Walk {
            lane,
            index,
            probe,
            postponed: &mut postponed,
        }
        .through(lane.top, cell)?;
    }
    Ok(())
}

struct Walk<'w, 'a, P, const D: usize> {
    lane: &'w Lane<'a, D>,
    index: usize,
    probe: &'w mut P,
    postponed: &'w mut Vec<Part<D>>,
}

impl<'a, P: Probe<'a, D>, const D: usize> Walk<'_, 'a, P, D> {
    /// Searches a directory, from the smallest cell around the region if that is known.
    fn through(&mut self, loaded: &'a LoadedGuide<D>, located: Option<u32>) -> Result<()> {
        let (guide, floor) = (&*loaded.guide, self.postponed.len());
        let (quadtree, mut taken) = (&guide.quadtree, Taken::default());
        let whole = Part {
            cell: SkipQuadtree::<D>::ROOT,
            labels: [0, guide.last_label()],
            clip: guide.extent,
        };
        let (mut next, mut located) = (Some(whole), located);
        while let Some(mut part) = next
            .take()
            .or_else(|| (self.postponed.len() > floor).then(|| self.postponed.pop())?)
        {
            let clip = part.clip.intersection(&self.probe.bounds());
            let Some(clip) = clip.and_then(|clip| self.probe.trim(&clip)) else {
                continue;
            };
            let around = located.take().or_else(|| quadtree.narrow(part.cell, &clip));
            part = Part {
                cell: around.unwrap_or(part.cell),
                clip,
                ..part
            };
            let cell = quadtree.cell(part.cell).filter(|_| !is_off!(Hints));
            if let Some(cell) = cell {
                part.labels = [cell.labels[0], cell.labels[2]];
            }

            let colors = if is_off!(Colors) {
                Colors::ALL
            } else {
                self.lane.colors
            };
            let mut labels = guide.gveb.report(part.labels[0]..=part.labels[1], colors);
            let (mut few, mut count) = ([0; FEW_LABELS + 1], 0);
            for (slot, label) in few.iter_mut().zip(&mut labels) {
                (*slot, count) = (label, count + 1);
            }
            count!(nodes);
            let is_wanted_whole = self.probe.covers(&clip);
            match cell.filter(|_| count > scaled!(FEW_LABELS, 2) && !is_wanted_whole) {
                Some(cell) if around.is_none() => {
                    // What lies outside the cell is under its first and its last label.
                    for label in part.labels {
                        self.postponed.push(Part {
                            cell: u32::MAX,
                            labels: [label; 2],
                            clip,
                        });
                    }
                    next = clip
                        .intersection(&cell.bounds)
                        .map(|clip| Part { clip, ..part });
                }
                Some(
                    cell @ &Cell {
                        axis: Some(axis), ..
                    },
                ) => next = Some(self.halve(cell, usize::from(axis) % D, clip)),
                _ => {
                    if let Some(center) = self.probe.center() {
                        let distance = |label: &u32| {
                            guide.boxes[*label as usize]
                                .nearest_squared(center)
                                .to_bits()
                        };
                        few[..count].sort_unstable_by_key(distance);
                    }
                    for (index, label) in few[..count].iter().copied().chain(labels).enumerate() {
                        if index >= FEW_LABELS && !self.probe.touches(&clip) {
                            break;
                        }
                        count!(blocks);
                        if self.probe.touches(&guide.boxes[label as usize]) && taken.insert(label) {
                            self.enter(loaded, label)?;
                        }
                    }
                }
            }
        }
        Ok(())
    }

    /// Postpones one half of a cell, and gives the other.
    #[inline]
    fn halve(&mut self, cell: &Cell<D>, axis: usize, clip: Bounds<D>) -> Part<D> {
        let mut halves = [0, 1].map(|side| Part {
            cell: cell.children[side],
            labels: [cell.labels[side], cell.labels[side + 1]],
            clip,
        });
        halves[0].clip.max[axis] = clip.max[axis].min(cell.threshold.next_down());
        halves[1].clip.min[axis] = clip.min[axis].max(cell.threshold);
        let first = usize::from(
            self.probe
                .center()
                .is_some_and(|center| center[axis] >= cell.threshold),
        );
        self.postponed.push(halves[1 - first]);
        halves[first]
    }

    #[inline]
    fn enter(&mut self, loaded: &'a LoadedGuide<D>, label: u32) -> Result<()> {
        match loaded.below(&self.lane.catalog, label)? {
            Below::Blocks(blocks) => self.probe.visit(self.index, blocks),
            Below::Guide(below) => self.through(below, None)?,
        }
        Ok(())
    }
}

//! The walk that every spatial query takes: from the quadtree's cells, over the bridges, to blocks.
//!
//! A cell is one run of the z-order, and knows its labels. The GVEB reports those that have the
//! lane's colors. If there are many, the cell is halved instead; so cells stay few and coarse, and
//! the boxes of pages and blocks do the fine work. A label that leads to a directory is walked
//! in the same way, with that directory's quadtree.

use crate::Result;
use crate::geometry::{Bounds, Place};
use crate::index::color::{Colors, bits};
use crate::index::gusf::{Below, Leaf, LoadedGuide};
use crate::index::segment_tree::Lane;
use crate::index::skip_quadtree::{Cell, SkipQuadtree};
use crate::support::work::{count, is_off, scaled};

/// A cell is halved while it has more labels of the lane's colors than this.
pub(super) const FEW_LABELS: u32 = 6;
/// So many words of leaves are looked at together, so that their waits on memory overlap.
const BATCH_WORDS: usize = 6;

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

    /// Whether what it finds next may spare it much, so that nothing should be put off.
    fn is_eager(&self) -> bool;

    /// Takes a leaf that touches the region, and may put off reading it. No leaf comes twice.
    fn visit(&mut self, lane: usize, leaf: Leaf<'a, D>);

    /// Reads what was put off.
    fn flush(&mut self);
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
    later: Vec<u64>,
}

impl Taken {
    /// The word that holds a label.
    #[inline]
    fn word(&mut self, label: u32) -> &mut u64 {
        let Some(later) = (label as usize / 64).checked_sub(self.first.len()) else {
            return &mut self.first[label as usize / 64];
        };
        self.later.resize(self.later.len().max(later + 1), 0);
        &mut self.later[later]
    }
}

/// The cells that were located for the first lanes. A later one is a window's, and does without.
#[derive(Default)]
pub(super) struct Located([Option<u32>; 8]);

impl Located {
    /// The smallest cell around a box in a lane's top directory. The box may only shrink from lane
    /// to lane. A cell that was located in this lane before is tried first.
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
        let quadtree = &lane.top.guide.quadtree;
        let from_above = || {
            let start = lane.bridge.filter(|_| !is_off!(Bridges)).and_then(across);
            quadtree.narrow(start.unwrap_or(SkipQuadtree::<D>::ROOT), region)
        };
        let before = self.0.get(index).copied().flatten();
        let cell = (before.and_then(|cell| quadtree.narrow(cell, region))).or_else(from_above);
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
    mut located: Located,
) -> Result<()> {
    let mut walk = Walk {
        lanes,
        probe,
        postponed: Vec::new(),
        words: [None; BATCH_WORDS],
        word_count: 0,
    };
    for (index, lane) in lanes.iter().enumerate() {
        let cell = located.locate(index, lane, &walk.probe.bounds());
        walk.through(index, lane.top, cell)?;
    }
    walk.take_words()?;
    walk.probe.flush();
    Ok(())
}

/// Some of 64 neighboring labels of a directory in a lane.
#[derive(Clone, Copy)]
struct Word<'a, const D: usize> {
    lane: usize,
    loaded: &'a LoadedGuide<D>,
    base: u32,
    labels: u64,
}

struct Walk<'w, 'a, P, const D: usize> {
    lanes: &'w [Lane<'a, D>],
    probe: &'w mut P,
    postponed: Vec<Part<D>>,
    words: [Option<Word<'a, D>>; BATCH_WORDS],
    word_count: usize,
}

impl<'a, P: Probe<'a, D>, const D: usize> Walk<'_, 'a, P, D> {
    /// Searches a directory, from the smallest cell around the region if that is known.
    fn through(
        &mut self,
        lane: usize,
        loaded: &'a LoadedGuide<D>,
        mut located: Option<u32>,
    ) -> Result<()> {
        let (guide, floor) = (&*loaded.guide, self.postponed.len());
        let (quadtree, mut taken) = (&guide.quadtree, Taken::default());
        let colors = if is_off!(Colors) {
            Colors::ALL
        } else {
            self.lanes[lane].colors
        };
        let is_crowded = |labels @ [first, last]: [u32; 2]| {
            let few = scaled!(FEW_LABELS, 2);
            let counts = guide
                .gveb
                .report(labels, colors)
                .map(|(_, word)| word.count_ones());
            last - first >= few && (last - first < 4 * few || counts.sum::<u32>() > few)
        };
        let mut next = Some(Part {
            cell: SkipQuadtree::<D>::ROOT,
            labels: [0, guide.last_label()],
            clip: guide.extent,
        });
        while let Some(mut part) = next
            .take()
            .or_else(|| (self.postponed.len() > floor).then(|| self.postponed.pop())?)
        {
            count!(nodes);
            let clip = part.clip.intersection(&self.probe.bounds());
            let Some(clip) = clip.and_then(|clip| self.probe.trim(&clip)) else {
                continue;
            };
            let around = located.take().or_else(|| quadtree.narrow(part.cell, &clip));
            let cell = quadtree.cell(around.unwrap_or(part.cell));
            let cell = cell.filter(|_| !is_off!(Hints));
            if let Some(cell) = cell {
                part.labels = [cell.labels[0], cell.labels[2]];
            }
            match cell.filter(|cell| is_crowded(part.labels) && !self.probe.covers(&cell.bounds)) {
                Some(cell) if around.is_none() => {
                    // What lies outside the cell is under its first and its last label.
                    for label in part.labels {
                        let (cell, labels) = (u32::MAX, [label; 2]);
                        self.postponed.push(Part { cell, labels, clip });
                    }
                    next = (clip.intersection(&cell.bounds)).map(|clip| Part { clip, ..part });
                }
                Some(cell) if cell.axis.is_some() => {
                    let boxes = &guide.halves[around.unwrap_or(part.cell) as usize];
                    next = self.halve(cell, boxes, clip);
                }
                _ => {
                    // The boxes of whole directories overlap too much to do the fine work.
                    if !loaded.has_leaves() && !is_off!(Hints) {
                        part.labels = guide.labels_across(part.labels, &clip);
                    }
                    for (base, word) in guide.gveb.report(part.labels, colors) {
                        let taken = taken.word(base);
                        let labels = word & !std::mem::replace(taken, *taken | word);
                        self.offer(Word {
                            lane,
                            loaded,
                            base,
                            labels,
                        })?;
                    }
                }
            }
        }
        Ok(())
    }

    /// Gives the nearer half of a cell that the clip reaches, and postpones the other.
    #[inline]
    fn halve(
        &mut self,
        cell: &Cell<D>,
        boxes: &[Bounds<D>; 2],
        clip: Bounds<D>,
    ) -> Option<Part<D>> {
        let half = |side: usize| {
            Some(Part {
                cell: cell.children[side],
                labels: cell.labels_of(side),
                clip: clip.intersection(&boxes[side])?,
            })
        };
        let first = (self.probe.center()).map_or(0, |center| cell.side_of(&Bounds::at(center)));
        self.postponed.extend(half(1 - first));
        half(first)
    }

    #[inline]
    fn offer(&mut self, word: Word<'a, D>) -> Result<()> {
        if word.labels == 0 {
            return Ok(());
        }
        if !word.loaded.has_leaves() {
            return self.take(word);
        }
        self.words[self.word_count] = Some(word);
        self.word_count += 1;
        if self.word_count == BATCH_WORDS || self.probe.is_eager() {
            self.take_words()?;
        }
        Ok(())
    }

    fn take_words(&mut self) -> Result<()> {
        let count = std::mem::take(&mut self.word_count);
        for word in self.words[..count].iter().flatten() {
            word.loaded.prefetch(word.base, word.labels);
        }
        (0..count).try_for_each(|index| self.words[index].map_or(Ok(()), |word| self.take(word)))
    }

    /// Enters the labels that touch the region.
    #[inline]
    fn take(
        &mut self,
        Word {
            lane,
            loaded,
            base,
            labels: word,
        }: Word<'a, D>,
    ) -> Result<()> {
        let boxes = &loaded.guide.boxes[base as usize..];
        let touching = |probe: &P, word: u64| {
            count!(blocks, word.count_ones());
            bits(word).fold(0, |mask, bit| {
                mask | u64::from(probe.touches(&boxes[bit])) << bit
            })
        };
        let mut word = touching(self.probe, word);
        while word != 0 {
            let nearest =
                (self.probe.center().filter(|_| !word.is_power_of_two())).and_then(|center| {
                    bits(word).min_by_key(|&bit| boxes[bit].nearest_squared(center).to_bits())
                });
            let bit = nearest.unwrap_or(word.trailing_zeros() as usize);
            word ^= 1 << bit;
            // What was put off may shrink the region, and so spare a read from the file.
            if !loaded.has_loaded(base + bit as u32) {
                self.probe.flush();
            }
            if !self.probe.touches(&boxes[bit]) {
                // A later one is no nearer, and an ended search wants none.
                break;
            }
            match loaded.below(&self.lanes[lane].catalog, base + bit as u32)? {
                Below::Leaf(leaf) => self.probe.visit(lane, leaf),
                Below::Guide(below) => self.through(lane, below, None)?,
            }
        }
        Ok(())
    }
}

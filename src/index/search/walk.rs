//! The walk that every spatial query takes: from the quadtree's cells, over the bridges, to leaves.
//!
//! A part of a cell knows its labels, and the GVEB finds those that have the lane's colors. A part
//! with several is entered as a cell of its own. A label that leads to a directory is walked in the
//! same way, with that directory's quadtree.

use smallvec::SmallVec;

use super::region::Region;
use crate::Result;
use crate::index::color::{Colors, bits};
use crate::index::gusf::{Below, Leaf, LoadedGuide};
use crate::index::segment_tree::Lane;
use crate::index::skip_quadtree::{PARTS, Part, ROOT};
use crate::support::kernels::prefetch;
use crate::support::work::{count, is_off};

/// What a query wants from the walk.
pub(super) trait Probe<'a, const D: usize> {
    /// Whether the region may shrink as the walk goes, so that nearer parts have to come first.
    const SHRINKS: bool;

    fn region(&self) -> &impl Region<D>;

    /// Whether it still wants what was in the region, at this squared distance from its center.
    fn wants(&self, gap: f64) -> bool;

    /// Takes a leaf that touches the region, and may put off reading it. No leaf comes twice.
    fn visit(&mut self, colors: Colors, leaf: Leaf<'a, D>);

    /// Reads what was put off.
    fn flush(&mut self);
}

/// The labels of one directory that were taken. Several parts may have one.
#[derive(Default)]
struct Taken {
    first: [u64; 4],
    /// Only changes that wait make a directory so wide.
    later: Vec<u64>,
}

impl Taken {
    /// Says whether the label is new.
    #[inline]
    fn insert(&mut self, label: u32) -> bool {
        let word = match (label as usize / 64).checked_sub(self.first.len()) {
            None => &mut self.first[label as usize / 64],
            Some(later) => {
                self.later.resize(self.later.len().max(later + 1), 0);
                &mut self.later[later]
            }
        };
        let bit = 1 << (label % 64);
        std::mem::replace(word, *word | bit) & bit == 0
    }
}

/// By lane, a small cell of its top directory that was around the region.
#[derive(Default)]
pub(super) struct Located(pub SmallVec<[u32; 8]>);

impl Located {
    /// The cell that the bridge from an earlier lane leads to, or else the root.
    #[inline]
    pub fn across<const D: usize>(&self, lane: &Lane<'_, D>) -> u32 {
        let bridge = lane.bridge.filter(|_| !is_off!(Bridges));
        bridge.map_or(ROOT, |(parent, bridge)| {
            count!(bridge_crossings);
            bridge[self.0[parent] as usize]
        })
    }
}

/// Each lane's search starts from its cell in `guesses`, if that is around the region.
pub(super) fn walk<'a, const D: usize>(
    lanes: &[Lane<'a, D>],
    probe: &mut impl Probe<'a, D>,
    guesses: &[u32],
) -> Result<()> {
    let mut located = Located::default();
    for (index, lane) in lanes.iter().enumerate() {
        let guess = (guesses.get(index).copied()).unwrap_or_else(|| located.across(lane));
        located.0.push(Walk::through(probe, lane, lane.top, guess)?);
    }
    probe.flush();
    Ok(())
}

/// The search of one directory.
struct Walk<'w, 'a, P, const D: usize> {
    probe: &'w mut P,
    lane: &'w Lane<'a, D>,
    loaded: &'a LoadedGuide<D>,
    colors: Colors,
    taken: Taken,
    /// The last cell that was around the whole region.
    around: u32,
}

impl<'w, 'a, P: Probe<'a, D>, const D: usize> Walk<'w, 'a, P, D> {
    /// Gives the smallest cell that it found around the region.
    #[inline]
    fn through(
        probe: &'w mut P,
        lane: &'w Lane<'a, D>,
        loaded: &'a LoadedGuide<D>,
        guess: u32,
    ) -> Result<u32> {
        loaded.guide.gveb.prefetch(lane.colors);
        let start = (loaded.guide.quadtree).start(guess, &probe.region().bounds());
        let mut walk = Self {
            probe,
            lane,
            loaded,
            colors: if is_off!(Colors) {
                Colors::ALL
            } else {
                lane.colors
            },
            taken: Taken::default(),
            around: start,
        };
        walk.cell(start)?;
        Ok(walk.around)
    }

    fn cell(&mut self, id: u32) -> Result<()> {
        count!(nodes);
        let (cell, mut gaps) = (self.loaded.guide.quadtree.cell(id), [0.0; PARTS]);
        prefetch(&cell.parts);
        let touching = self.probe.region().touching(&cell.boxes, &mut gaps);
        let is_around = !P::SHRINKS && cell.walls.contains(&self.probe.region().bounds());
        self.around = std::hint::select_unpredictable(is_around, id, self.around);

        // Each part's labels, from the first that has the colors. Parts come in the order of
        // their labels, so one jump passes many that are dead.
        let (guide, mut colored, mut left) = (&*self.loaded.guide, [[0; 2]; PARTS], 0_u64);
        let mut next = None;
        for index in bits(touching).map(|index| index % PARTS) {
            let all = [0, guide.last_label()];
            let [first, last] = if is_off!(Hints) {
                all
            } else {
                cell.parts[index].labels
            };
            self.loaded.prefetch(first);
            if next < Some(first) {
                next = guide.gveb.first([first, all[1]], self.colors);
            }
            let Some(next) = next else { break };
            colored[index] = [next, last];
            left |= u64::from(next <= last) << index;
        }
        while left != 0 {
            let mut index = left.trailing_zeros() as usize % PARTS;
            if P::SHRINKS && !left.is_power_of_two() {
                let nearest = bits(left).min_by_key(|&index| gaps[index % PARTS].to_bits());
                index = nearest.unwrap_or(index) % PARTS;
            }
            left ^= 1 << index;
            if !self.probe.wants(gaps[index]) {
                break;
            }
            self.part(cell.parts[index], colored[index], gaps[index])?;
        }
        Ok(())
    }

    #[inline(always)]
    fn part(&mut self, part: Part, [first, last]: [u32; 2], gap: f64) -> Result<()> {
        let (guide, mut next) = (&*self.loaded.guide, Some(first));
        while let Some(label) = next {
            next = guide.gveb.first([label + 1, last], self.colors);
            if let (Some(_), Some(cell)) = (next, part.cell()) {
                return self.cell(cell);
            }
            // A part of one label has a box that is no larger than the label's.
            if part.labels != [label; 2] {
                count!(blocks);
                if !self.probe.wants(gap) {
                    break;
                }
                if !self.probe.region().touches(&guide.boxes[label as usize]) {
                    continue;
                }
            }
            // What was put off may shrink the region, and so spare a read from the file.
            if !self.loaded.has_loaded(label) {
                self.probe.flush();
                if !self.probe.wants(gap) {
                    break;
                }
            }
            if self.taken.insert(label) {
                match self.loaded.below(&self.lane.catalog, label)? {
                    Below::Leaf(leaf) => self.probe.visit(self.colors, leaf),
                    Below::Guide(below) => self.below(below)?,
                }
            }
        }
        Ok(())
    }

    #[inline(never)]
    fn below(&mut self, loaded: &'a LoadedGuide<D>) -> Result<()> {
        Walk::through(&mut *self.probe, self.lane, loaded, ROOT).map(drop)
    }
}

//! Stepping through a catalog in order, over all that lacks the colors.

use std::ops::Range;

use super::block::{BLOCKS, Block};
use super::guide::{Catalog, Coloring};
use super::loaded::{Below, Leaf, LoadedGuide};
use crate::Result;
use crate::index::color::Colors;
use crate::support::kernels::LANES;
use crate::support::work::count;

/// Holds for the rows before a gap, given each one's key and place.
pub(crate) type IsBefore<'f> = &'f dyn Fn(&[u8], &[f64]) -> bool;

pub(crate) struct Cursor<'a, const D: usize> {
    colors: Colors,
    backward: bool,
    /// For each directory on the way down, the label to go on from, if there is any.
    path: Vec<(&'a LoadedGuide<D>, Option<u32>)>,
    leaf: Leaf<'a, D>,
    /// The leaf's blocks that are left, and the lanes of the first of those that lie ahead.
    blocks: Range<usize>,
    ahead: u64,
}

impl<'a, const D: usize> Cursor<'a, D> {
    /// At a gap, to go forward and to go backward, in O(log n). It reads no page that lacks the colors.
    pub fn pair(
        top: &'a LoadedGuide<D>,
        catalog: &Catalog<'_, impl Coloring>,
        colors: Colors,
        is_before: IsBefore<'_>,
    ) -> Result<[Self; 2]> {
        let mut cursors = [false, true].map(|backward| Self {
            colors,
            backward,
            path: Vec::new(),
            leaf: &[],
            blocks: 0..0,
            ahead: u64::MAX,
        });
        let mut below = Some(Below::Guide(top));
        while let Some(Below::Guide(loaded)) = below {
            let fences = &loaded.guide.fences;
            let own = fences.partition_point(0..fences.len(), |fence| {
                count!(nodes);
                is_before(fence.head.key.bytes(), catalog.layout.place(fence))
            }) as u32;
            for cursor in &mut cursors {
                cursor.path.push((loaded, cursor.beyond(own)));
            }
            let has_colors = loaded.guide.gveb.first([own; 2], colors).is_some();
            below = has_colors.then(|| loaded.below(catalog, own)).transpose()?;
        }
        if let Some(Below::Leaf(leaf)) = below {
            let is_before = |block: Block<'_, D>, lane| {
                let record = block.record(lane);
                is_before(record.key(), &record.place::<D>())
            };
            let blocks = leaf.iter().flat_map(|shelf| shelf.blocks()).enumerate();
            let own = blocks.take_while(|&(index, block)| index == 0 || is_before(block, 0));
            if let Some((own, block)) = own.last() {
                let lanes: [usize; LANES] = std::array::from_fn(|lane| lane);
                let gap = lanes[..block.len()].partition_point(|&lane| is_before(block, lane));
                let after = u64::MAX.unbounded_shl(gap as u32);
                let rests = [(own..BLOCKS * leaf.len(), after), (0..own + 1, !after)];
                for (cursor, (blocks, ahead)) in cursors.iter_mut().zip(rests) {
                    (cursor.leaf, cursor.blocks, cursor.ahead) = (leaf, blocks, ahead);
                }
            }
        }
        Ok(cursors)
    }

    fn beyond(&self, label: u32) -> Option<u32> {
        if self.backward {
            label.checked_sub(1)
        } else {
            Some(label + 1)
        }
    }

    /// The next block with elements of the colors, and their lanes: O(log log n) a level.
    pub fn next(
        &mut self,
        catalog: &Catalog<'_, impl Coloring>,
    ) -> Result<Option<(Block<'a, D>, u64)>> {
        loop {
            while let Some(index) = if self.backward {
                self.blocks.next_back()
            } else {
                self.blocks.next()
            } {
                let ahead = std::mem::replace(&mut self.ahead, u64::MAX);
                if let Some(block) = self.leaf[index / BLOCKS].colored(index % BLOCKS, self.colors)
                {
                    count!(blocks);
                    return Ok(Some((block, block.colored(self.colors).lanes & ahead)));
                }
            }
            let Some((loaded, from)) = self.path.pop() else {
                return Ok(None);
            };
            let gveb = &loaded.guide.gveb;
            let jump = |from| {
                if self.backward {
                    gveb.last(from, self.colors)
                } else {
                    gveb.first([from, loaded.guide.last_label()], self.colors)
                }
            };
            let Some(label) = from.and_then(jump) else {
                continue;
            };
            self.path.push((loaded, self.beyond(label)));
            match loaded.below(catalog, label)? {
                Below::Leaf(leaf) => (self.leaf, self.blocks) = (leaf, 0..BLOCKS * leaf.len()),
                Below::Guide(below) => self.path.push((
                    below,
                    Some(if self.backward {
                        below.guide.last_label()
                    } else {
                        0
                    }),
                )),
            }
        }
    }
}

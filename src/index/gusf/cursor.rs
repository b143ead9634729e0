//! Stepping through a catalog in order, over all that lacks the colors.

use super::block::Block;
use super::guide::{Catalog, Coloring};
use super::loaded::{Below, LoadedGuide};
use crate::Result;
use crate::index::color::Colors;
use crate::row::Head;
use crate::support::work::count;

/// Holds for the rows before a gap, given each one's head and place.
pub(crate) type IsBefore<'f> = &'f dyn Fn(&Head, &[f64]) -> bool;

pub(crate) struct Cursor<'a, const D: usize> {
    colors: Colors,
    backward: bool,
    /// For each directory on the way down, the label to go on from, if there is any.
    path: Vec<(&'a LoadedGuide<D>, Option<u32>)>,
    /// What is left of the current leaf, and the lanes of the first of those blocks that lie ahead.
    blocks: &'a [Block<D>],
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
            blocks: &[],
            ahead: u64::MAX,
        });
        let mut below = Some(Below::Guide(top));
        while let Some(Below::Guide(loaded)) = below {
            let fences = &loaded.guide.fences;
            let own = fences.partition_point(0..fences.len(), |fence| {
                count!(nodes);
                is_before(fence.head, catalog.layout.place(fence))
            }) as u32;
            for cursor in &mut cursors {
                cursor.path.push((loaded, cursor.beyond(own)));
            }
            let has_colors = loaded.guide.gveb.has(own, colors);
            below = has_colors.then(|| loaded.below(catalog, own)).transpose()?;
        }
        if let Some(Below::Leaf(leaf)) = below
            && let blocks @ [_, later @ ..] = leaf.blocks
        {
            let own = later.partition_point(|block| {
                is_before(&block.elements[0].head, &block.elements[0].place)
            });
            let gap = blocks[own]
                .elements
                .partition_point(|element| is_before(&element.head, &element.place));
            let (after, [forward, backward]) = (u64::MAX.unbounded_shl(gap as u32), &mut cursors);
            (forward.blocks, forward.ahead) = (&blocks[own..], after);
            (backward.blocks, backward.ahead) = (&blocks[..=own], !after);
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
    ) -> Result<Option<(&'a Block<D>, u64)>> {
        loop {
            while let Some(block) = if self.backward {
                self.blocks.split_off_last()
            } else {
                self.blocks.split_off_first()
            } {
                let ahead = std::mem::replace(&mut self.ahead, u64::MAX);
                if block.colors & self.colors.mask() != 0 {
                    count!(blocks);
                    return Ok(Some((block, block.colored(self.colors) & ahead)));
                }
            }
            let Some((loaded, from)) = self.path.pop() else {
                return Ok(None);
            };
            let gveb = &loaded.guide.gveb;
            let jump = |from| {
                if self.backward {
                    gveb.predecessor(from, self.colors)
                } else {
                    gveb.successor(from, self.colors)
                }
            };
            let Some(label) = from.and_then(jump) else {
                continue;
            };
            self.path.push((loaded, self.beyond(label)));
            match loaded.below(catalog, label)? {
                Below::Leaf(leaf) => self.blocks = leaf.blocks,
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

//! The part of a catalog that a snapshot's queries have touched.

use std::sync::Arc;

use super::block::Block;
use super::guide::{Catalog, Coloring, Guide, variant};
use crate::Result;
use crate::index::kernels::LANES;
use crate::list::{Buffered, ListReader};
use crate::page::{Cached, Slot};
use crate::row::{Net, Part, Rows, best_cut};

/// Blocks have about this many elements, which leaves room to end each at the wall of a large cell.
const USUAL_FILL: usize = 52;

pub(crate) fn block_count(rows: usize) -> usize {
    rows.div_ceil(USUAL_FILL)
}

struct Leaf<const D: usize> {
    blocks: Arc<[Block<D>]>,
    bytes: usize,
}

impl<const D: usize> Cached for Leaf<D> {
    fn bytes(&self) -> usize {
        self.bytes
    }
}

impl<const D: usize> Leaf<D> {
    fn new(catalog: &Catalog<'_, impl Coloring>, rows: &Rows) -> Self {
        let mut start = 0;
        let block = |later_blocks: usize| {
            let left = rows.len() - start;
            let (even, least) = (
                left / (later_blocks + 1),
                left.saturating_sub(later_blocks * LANES),
            );
            let choices = start + least.max(even - even / 4)..=start + LANES.min(even + even / 4);
            let end = if later_blocks == 0 {
                rows.len()
            } else {
                best_cut(catalog.layout, rows, choices)
            };
            let own = (std::mem::replace(&mut start, end)..end).map(|index| rows.row(index));
            Block::new(catalog.layout, own, |span| catalog.coloring.colors_of(span))
        };
        let blocks: Arc<[_]> = (0..block_count(rows.len())).rev().map(block).collect();
        Self {
            bytes: blocks.iter().map(Block::bytes).sum(),
            blocks,
        }
    }
}

/// The second pointer spares a search one step, and the first tells the cache that it is in use.
type PinnedLeaf<const D: usize> = (Arc<Leaf<D>>, Arc<[Block<D>]>);

enum Slots<const D: usize> {
    Leaves(Box<[Slot<PinnedLeaf<D>>]>),
    Guides(Box<[Slot<LoadedGuide<D>>]>),
}

pub(crate) enum Below<'a, const D: usize> {
    Blocks(&'a [Block<D>]),
    Guide(&'a LoadedGuide<D>),
}

pub(crate) struct LoadedGuide<const D: usize> {
    pub guide: Arc<Guide<D>>,
    slots: Slots<D>,
}

impl<const D: usize> LoadedGuide<D> {
    pub fn new(
        catalog: &Catalog<'_, impl Coloring>,
        buffered: &Buffered,
        changes: Vec<Part>,
    ) -> Result<Self> {
        let variant = variant(buffered, &changes);
        let guide = (catalog.pins).shared(buffered.page, variant, || {
            Guide::new(catalog, buffered, changes)
        })?;
        let labels = guide.boxes.len();
        catalog.pins.charge(labels * size_of::<Slot<Self>>());
        let slots = if guide.has_leaves {
            Slots::Leaves(Slot::many(labels))
        } else {
            Slots::Guides(Slot::many(labels))
        };
        Ok(Self { guide, slots })
    }

    #[inline]
    pub fn below(&self, catalog: &Catalog<'_, impl Coloring>, label: u32) -> Result<Below<'_, D>> {
        let (guide, label) = (&*self.guide, label as usize);
        let changes = || Part::all_between(&guide.changes, catalog.layout, guide.fences_of(label));
        Ok(match &self.slots {
            Slots::Leaves(slots) => Below::Blocks(
                &slots[label]
                    .get_or_load(|| self.leaf(catalog, label, changes()))?
                    .1,
            ),
            Slots::Guides(slots) => Below::Guide(
                slots[label]
                    .get_or_load(|| Self::new(catalog, &guide.children[label], changes()))?,
            ),
        })
    }

    fn leaf(
        &self,
        catalog: &Catalog<'_, impl Coloring>,
        label: usize,
        mut parts: Vec<Part>,
    ) -> Result<PinnedLeaf<D>> {
        let (buffered, layout) = (&self.guide.children[label], catalog.layout);
        let own_page = buffered.page.filter(|_| !self.guide.shares_its_leaf(label));
        let leaf = catalog
            .pins
            .shared(own_page, variant(buffered, &parts), || {
                if let Some(page) = buffered.page {
                    let stored = ListReader::passing(catalog.pins.source(), *layout).rows(page)?;
                    if parts.is_empty() && own_page.is_some() {
                        return Ok(Leaf::new(catalog, &stored.rows));
                    }
                    parts.push(stored.between(layout, self.guide.fences_of(label)));
                }
                Ok(Leaf::new(catalog, &Net::rows(layout, &parts)))
            })?;
        Ok((leaf.clone(), leaf.blocks.clone()))
    }
}

//! The part of a catalog that a snapshot's queries have touched.

use std::ops::Range;
use std::sync::Arc;

use super::block::{BLOCKS, Shelf};
use super::guide::{Catalog, Coloring, Guide, variant};
use crate::Result;
use crate::list::{Buffered, ListReader};
use crate::page::{Cached, Slot};
use crate::row::{Layout, Net, Part, Rows, stretches};
use crate::support::kernels::{LANES, prefetch_line};

/// Where a leaf's blocks are. Each ends at the wall of a large cell, so that their boxes seldom overlap.
pub(crate) fn block_ranges(
    layout: &Layout,
    rows: &Rows,
    leaf: Range<usize>,
) -> impl Iterator<Item = Range<usize>> {
    const LEAST_FILL: usize = 24;
    stretches(layout, rows, leaf, [LEAST_FILL, LANES])
}

pub(crate) type Leaf<'a, const D: usize> = &'a [Shelf<D>];

struct BuiltLeaf<const D: usize> {
    shelves: Arc<[Shelf<D>]>,
    bytes: usize,
}

impl<const D: usize> Cached for BuiltLeaf<D> {
    fn bytes(&self) -> usize {
        self.bytes
    }
}

impl<const D: usize> BuiltLeaf<D> {
    fn new(catalog: &Catalog<'_, impl Coloring>, rows: &Rows) -> Self {
        let stripe_of = |span| catalog.coloring.stripe_of(span);
        let shelf = |blocks| Shelf::new(catalog.layout, rows, blocks, stripe_of);
        let blocks: Vec<_> = block_ranges(catalog.layout, rows, 0..rows.len()).collect();
        let shelves: Arc<[_]> = blocks.chunks(BLOCKS).map(shelf).collect();
        Self {
            bytes: shelves.iter().map(Shelf::bytes).sum(),
            shelves,
        }
    }
}

/// The second pointer spares a search one step, and the first tells the cache that it is in use.
type PinnedLeaf<const D: usize> = (Arc<BuiltLeaf<D>>, Arc<[Shelf<D>]>);

enum Slots<const D: usize> {
    Leaves(Box<[Slot<PinnedLeaf<D>>]>),
    Guides(Box<[Slot<LoadedGuide<D>>]>),
}

pub(crate) enum Below<'a, const D: usize> {
    Leaf(Leaf<'a, D>),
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

    /// Asks for the slots of a label and its neighbors, before it is known which is wanted.
    #[inline]
    pub fn prefetch(&self, label: u32) {
        if let Slots::Leaves(slots) = &self.slots {
            prefetch_line(slots.as_ptr().wrapping_add(label as usize).cast());
        }
    }

    #[inline]
    pub fn has_loaded(&self, label: u32) -> bool {
        match &self.slots {
            Slots::Leaves(slots) => slots[label as usize].is_loaded(),
            Slots::Guides(slots) => slots[label as usize].is_loaded(),
        }
    }

    #[inline]
    pub fn below(&self, catalog: &Catalog<'_, impl Coloring>, label: u32) -> Result<Below<'_, D>> {
        let (guide, label) = (&*self.guide, label as usize);
        let changes = || Part::all_between(&guide.changes, catalog.layout, guide.fences_of(label));
        Ok(match &self.slots {
            Slots::Leaves(slots) => {
                let (_, shelves) =
                    slots[label].get_or_load(|| self.leaf(catalog, label, changes()))?;
                Below::Leaf(shelves)
            }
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
                        return Ok(BuiltLeaf::new(catalog, &stored.rows));
                    }
                    parts.push(stored.between(layout, self.guide.fences_of(label)));
                }
                Ok(BuiltLeaf::new(catalog, &Net::rows(layout, &parts)))
            })?;
        Ok((leaf.clone(), leaf.shelves.clone()))
    }
}

//! A directory, laid out for searching.

use std::hash::{Hash, Hasher};

use crate::Result;
use crate::geometry::Bounds;
use crate::index::color::Stripe;
use crate::index::gveb::Gveb;
use crate::index::skip_quadtree::SkipQuadtree;
use crate::list::{Buffered, Counting, Directory, List, ListReader};
use crate::page::{Cached, Pins};
use crate::row::{Layout, Net, Part, Row, Rows, Span};
use crate::support::Fingerprint;
use crate::support::work::scaled;

/// Where more changes than this wait for one leaf, each so many get a label of their own.
const CHANGES_PER_LABEL: usize = 256;

pub(crate) trait Coloring {
    fn stripe_of(&self, span: Span) -> Stripe;
}

/// All that it takes to load a part of one list.
#[derive(Clone, Copy)]
pub(crate) struct Catalog<'a, C> {
    pub pins: &'a Pins,
    pub layout: &'a Layout,
    pub coloring: C,
}

/// Tells apart what is built from one page with different changes waiting for it.
pub(crate) fn variant(buffered: &Buffered, changes: &[Part]) -> u64 {
    let mut hasher = Fingerprint::default();
    buffered.hash(&mut hasher);
    let rows = changes.iter().flat_map(Part::iter);
    rows.fold(hasher.finish(), |sum, row| {
        sum.wrapping_add(row.fingerprint())
    })
}

/// All colors but those that the changes leave no row of under a link.
fn colors_after(list: &List, changes: &[Part], coloring: &impl Coloring) -> u64 {
    let rows = || changes.iter().flat_map(Part::iter);
    if !rows().any(|row| row.head.is_removal()) {
        return u64::MAX;
    }
    let mut counting = Counting::default();
    counting.merge(&list.census);
    rows().for_each(|row| counting.add(coloring.stripe_of(row.head.span).mask(), row.head.sign()));
    counting.colors()
}

/// What every search reads comes first.
#[repr(C)]
pub(crate) struct Guide<const D: usize> {
    pub quadtree: SkipQuadtree<D>,
    pub gveb: Gveb,
    /// By label, a box around its places.
    pub boxes: Box<[Bounds<D>]>,
    /// Fence `i` is the first row of the label `i + 1`.
    pub fences: Rows,
    pub(super) has_leaves: bool,
    /// By label. Several labels may share a leaf.
    pub(super) children: Box<[Buffered]>,
    pub(super) changes: Vec<Part>,
}

impl<const D: usize> Guide<D> {
    pub(super) fn new(
        catalog: &Catalog<'_, impl Coloring>,
        buffered: &Buffered,
        changes: Vec<Part>,
    ) -> Result<Self> {
        let (layout, most_changes) = (catalog.layout, scaled!(CHANGES_PER_LABEL, 4));
        let changes =
            ListReader::caching(catalog.pins.source(), *layout).with_runs(buffered, changes)?;
        let stored = match buffered.page {
            Some(page) => ListReader::passing(catalog.pins.source(), *layout).directory(page)?,
            None => Directory {
                children: vec![List::default()],
                ..Directory::new(layout, 1)
            }
            .into(),
        };
        let (mut fences, mut labels) =
            (layout.no_rows(), Vec::with_capacity(stored.children.len()));
        for (index, child) in stored.children.iter().enumerate() {
            let [start, end] = stored.fences_of(index);
            start.into_iter().for_each(|fence| fences.push(fence));
            let own = Part::all_between(&changes, layout, [start, end]);
            let colors = colors_after(child, &own, &catalog.coloring);
            let label = |rows: &mut dyn Iterator<Item = Row<'_>>| {
                let (mut extent, mut own_colors) = (child.extent.clone(), child.census.colors);
                for row in rows.filter(|row| !row.head.is_removal()) {
                    own_colors |= catalog.coloring.stripe_of(row.head.span).mask();
                    extent.include(layout, row);
                }
                (
                    child.link.to.clone(),
                    own_colors & colors,
                    extent.padded_bounds(layout),
                )
            };
            if stored.level > 1
                || own.iter().map(|part| part.range.len()).sum::<usize>() <= most_changes
            {
                labels.push(label(&mut own.iter().flat_map(Part::iter)));
                continue;
            }
            let net = Net::rows(layout, &own);
            for first in (0..net.len().max(1)).step_by(most_changes) {
                (first > 0).then(|| fences.push(net.row(first)));
                labels.push(label(
                    &mut (first..net.len().min(first + most_changes)).map(|index| net.row(index)),
                ));
            }
        }
        let masks: Vec<u64> = labels.iter().map(|label| label.1).collect();
        let boxes: Box<[Bounds<D>]> = labels.iter().map(|label| label.2).collect();
        Ok(Self {
            gveb: Gveb::new(&masks),
            quadtree: SkipQuadtree::over(layout, &boxes, fences.iter()),
            boxes,
            fences,
            has_leaves: stored.level == 1,
            children: labels.into_iter().map(|label| label.0).collect(),
            changes,
        })
    }

    pub fn last_label(&self) -> u32 {
        self.boxes.len() as u32 - 1
    }

    pub(super) fn fences_of(&self, label: usize) -> [Option<Row<'_>>; 2] {
        [label.wrapping_sub(1), label]
            .map(|index| (index < self.fences.len()).then(|| self.fences.row(index)))
    }

    pub(super) fn shares_its_leaf(&self, label: usize) -> bool {
        let page = |label: usize| self.children.get(label).map(|child| child.page);
        page(label.wrapping_sub(1)) == page(label) || page(label + 1) == page(label)
    }
}

impl<const D: usize> Cached for Guide<D> {
    fn bytes(&self) -> usize {
        /// A label's share of the GVEB.
        const WORDS: usize = 16;
        let for_labels = size_of::<Bounds<D>>() + size_of::<Buffered>() + WORDS;
        let for_cells = self.quadtree.bytes();
        size_of::<Self>() + 1_024 + self.fences.bytes() + for_labels * self.boxes.len() + for_cells
    }
}

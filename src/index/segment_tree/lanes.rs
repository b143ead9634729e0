//! Turns a time, or a window of times, into the lists to search and the colors to look for.

use std::sync::Arc;

use smallvec::SmallVec;

use super::division::Painter;
use super::node::Node;
use super::tree::SegmentTree;
use crate::Result;
use crate::index::color::Colors;
use crate::index::gusf::{Catalog, LoadedGuide, variant};
use crate::list::{Buffered, ListReader};
use crate::page::{Cached, Pins, Slot};
use crate::row::{Layout, Net, Part, Span};
use crate::support::kernels::prefetch;
use crate::support::work::count;

/// A node, and the changes that wait for each of its lists and then for each of its children.
struct Dealt {
    node: Node,
    /// Those that each list may have.
    colors: [u64; 2],
    changes: Vec<Vec<Part>>,
    bytes: usize,
}

impl Cached for Dealt {
    fn bytes(&self) -> usize {
        self.bytes
    }
}

impl Dealt {
    fn new(
        pins: &Pins,
        layout: &Layout,
        buffered: &Buffered,
        range: Span,
        changes: Vec<Part>,
    ) -> Result<Self> {
        let node = Node::read(pins.source(), layout, buffered.page, range)?;
        let parts = ListReader::caching(pins.source(), *layout).with_runs(buffered, changes)?;
        let mut bytes = node.bytes();
        let changes: Vec<_> = if node.is_bottom() {
            vec![parts, Vec::new()]
        } else {
            let net = Net::new(layout, &parts, false).map(|(rows, index)| rows.row(index));
            let shares = node.deal(layout, net);
            let changes = shares.lists.into_iter().chain(shares.children).map(|rows| {
                bytes += size_of_val(&rows) + 2 * rows.bytes();
                Vec::from_iter((!rows.is_empty()).then(|| Part::whole(rows)))
            });
            changes.collect()
        };
        let mut colors = [0; 2];
        for ((colors, list), changes) in colors.iter_mut().zip(node.lists()).zip(&changes) {
            *colors = if changes.is_empty() {
                list.census.colors
            } else {
                u64::MAX
            };
        }
        Ok(Self {
            node,
            colors,
            changes,
            bytes,
        })
    }
}

/// The part of a subtree that a snapshot's queries have touched.
struct LoadedNode<const D: usize> {
    dealt: Arc<Dealt>,
    lists: [Slot<LoadedGuide<D>>; 2],
    /// From the parent's `main` list to this node's.
    bridge: Slot<Box<[u32]>>,
    children: Box<[Slot<Self>]>,
}

pub(crate) struct LoadedTree<const D: usize> {
    tree: SegmentTree,
    root: Slot<LoadedNode<D>>,
}

/// One list on a query's path.
#[derive(Clone, Copy)]
pub(crate) struct Lane<'a, const D: usize> {
    pub top: &'a LoadedGuide<D>,
    pub catalog: Catalog<'a, Painter<'a>>,
    pub colors: Colors,
    /// The earlier lane that has the parent's `main` list, and the bridge from it.
    pub bridge: Option<(usize, &'a [u32])>,
}

pub(crate) type Lanes<'a, const D: usize> = SmallVec<[Lane<'a, D>; 4]>;

impl<const D: usize> LoadedTree<D> {
    pub fn new(tree: &SegmentTree) -> Self {
        Self {
            tree: tree.clone(),
            root: Slot::default(),
        }
    }

    pub fn layout(&self) -> &Layout {
        &self.tree.layout
    }

    /// Every lifespan that overlaps the window has a lane's colors in that lane's list: once if the
    /// window is an instant, else at most once a lane. The caller holds the lanes, since a copy is slow.
    #[inline]
    pub fn find_lanes<'a>(
        &'a self,
        pins: &'a Pins,
        window: Span,
        lanes: &mut Lanes<'a, D>,
    ) -> Result<()> {
        let SegmentTree { layout, root } = &self.tree;
        let root = self
            .root
            .get_or_load(|| LoadedNode::new(pins, layout, &root.to, Span::ALWAYS, Vec::new()))?;
        root.add_lanes(pins, layout, window, None, lanes)
    }
}

impl<const D: usize> LoadedNode<D> {
    fn new(
        pins: &Pins,
        layout: &Layout,
        buffered: &Buffered,
        range: Span,
        changes: Vec<Part>,
    ) -> Result<Self> {
        let variant = variant(buffered, &changes);
        let dealt = pins.shared(buffered.page, variant, || {
            Dealt::new(pins, layout, buffered, range, changes)
        })?;
        let children = Slot::many(dealt.node.children.len());
        pins.charge(size_of_val(&*children));
        Ok(Self {
            dealt,
            lists: Default::default(),
            bridge: Slot::default(),
            children,
        })
    }

    /// A list that lacks the colors is not even loaded.
    #[inline(always)]
    fn lane<'a>(
        &'a self,
        pins: &'a Pins,
        layout: &'a Layout,
        list: usize,
        colors: Option<Colors>,
    ) -> Result<Option<Lane<'a, D>>> {
        let Dealt { node, changes, .. } = &*self.dealt;
        let Some(colors) = colors.filter(|colors| self.dealt.colors[list] & colors.mask() != 0)
        else {
            return Ok(None);
        };
        let catalog = Catalog {
            pins,
            layout,
            coloring: node.painters()[list],
        };
        let top = self.lists[list].get_or_load(move || {
            let stored = node.lists().nth(list).unwrap_or(&node.main);
            LoadedGuide::new(&catalog, &stored.link.to, changes[list].clone())
        })?;
        Ok(Some(Lane {
            top,
            catalog,
            colors,
            bridge: None,
        }))
    }

    fn add_lanes<'a>(
        &'a self,
        pins: &'a Pins,
        layout: &'a Layout,
        window: Span,
        parent: Option<usize>,
        lanes: &mut Lanes<'a, D>,
    ) -> Result<()> {
        count!(nodes);
        let Dealt { node, changes, .. } = &*self.dealt;
        prefetch(&node.division.starts[..]);
        let first = node.division.child_at(window.from);
        let last = if window.last == window.from {
            first
        } else {
            node.division.child_at(window.last)
        };
        let mut own_lane = None;
        if let Some(mut main) = self.lane(pins, layout, 0, Colors::new(first, last))? {
            if let Some(parent) = parent {
                let [from, to] = [lanes[parent].top, main.top].map(|top| &top.guide.quadtree);
                main.bridge = Some((parent, self.bridge.get_or_load(|| Ok(from.bridge_to(to)))?));
            }
            own_lane = Some(lanes.len());
            lanes.push(main);
        }
        if node.is_bottom() {
            return Ok(());
        }
        // Only a child that holds an end of the window has to be entered. What touches any other is
        // in `passing` with its color, or covers it or a neighbor and so was found in `main`.
        let range = node.division.range();
        let (holds_start, holds_end) = (window.from >= range.from, window.last <= range.last);
        for index in first..=last {
            if node.passing.is_none() || index == first && holds_start || index == last && holds_end
            {
                let child = self.children[index].get_or_load(|| {
                    let (range, changes) =
                        (node.division.range_of(index), changes[2 + index].clone());
                    Self::new(pins, layout, &node.children[index].to, range, changes)
                })?;
                child.add_lanes(pins, layout, window, own_lane, lanes)?;
            }
        }
        if first == last && holds_start {
            return Ok(());
        }
        let whole = (last.checked_sub(holds_end.into()))
            .and_then(|last| Colors::new(first + usize::from(holds_start), last));
        lanes.extend(self.lane(pins, layout, 1, whole)?);
        Ok(())
    }
}

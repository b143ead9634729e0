//! Turns a time, or a window of times, into the lists to search and the colors to look for.

use std::sync::Arc;

use super::division::Painter;
use super::node::Node;
use super::tree::SegmentTree;
use crate::Result;
use crate::index::color::Colors;
use crate::index::gusf::{Catalog, LoadedGuide, variant};
use crate::list::{Buffered, ListReader};
use crate::page::{Cached, Pins, Slot};
use crate::row::{Layout, Net, Part, Span};
use crate::support::work::count;

/// A node, and the changes that wait for each of its lists and then for each of its children.
struct Dealt {
    node: Node,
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
        if node.is_bottom() {
            return Ok(Self {
                bytes: node.bytes(),
                node,
                changes: vec![parts],
            });
        }
        let shares = node.deal(
            layout,
            Net::new(layout, &parts, false).map(|(rows, index)| rows.row(index)),
        );
        let mut bytes = node.bytes();
        let changes = shares.lists.into_iter().chain(shares.children).map(|rows| {
            bytes += size_of_val(&rows) + 2 * rows.bytes();
            Vec::from_iter((!rows.is_empty()).then(|| Part::whole(rows)))
        });
        Ok(Self {
            changes: changes.collect(),
            node,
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
    /// window is an instant, else at most once a lane.
    #[inline]
    pub fn lanes<'a>(&'a self, pins: &'a Pins, window: Span) -> Result<Vec<Lane<'a, D>>> {
        let (SegmentTree { layout, root }, mut lanes) = (&self.tree, Vec::with_capacity(4));
        let root = self
            .root
            .get_or_load(|| LoadedNode::new(pins, layout, &root.to, Span::ALWAYS, Vec::new()))?;
        root.add_lanes(pins, layout, window, None, &mut lanes)?;
        Ok(lanes)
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

    fn add_lanes<'a>(
        &'a self,
        pins: &'a Pins,
        layout: &'a Layout,
        window: Span,
        parent: Option<usize>,
        lanes: &mut Vec<Lane<'a, D>>,
    ) -> Result<()> {
        count!(nodes);
        let Dealt { node, changes, .. } = &*self.dealt;
        let first = node.division.child_at(window.from);
        let last = if window.last == window.from {
            first
        } else {
            node.division.child_at(window.last)
        };
        // A list that lacks the colors is not even loaded.
        let lane = |list: usize, colors: Option<Colors>| -> Result<Option<Lane<'a, D>>> {
            let has_colors = |colors: &Colors| {
                node.lists().nth(list).is_some_and(|stored| {
                    stored.census.colors & colors.mask() != 0 || !changes[list].is_empty()
                })
            };
            let (Some(colors), Some(stored)) = (colors.filter(has_colors), node.lists().nth(list))
            else {
                return Ok(None);
            };
            let catalog = Catalog {
                pins,
                layout,
                coloring: node.painters()[list],
            };
            let top = self.lists[list].get_or_load(|| {
                LoadedGuide::new(&catalog, &stored.link.to, changes[list].clone())
            })?;
            Ok(Some(Lane {
                top,
                catalog,
                colors,
                bridge: None,
            }))
        };
        let mut own_lane = None;
        if let Some(mut main) = lane(0, Colors::new(first, last))? {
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
        let whole = (last.checked_sub(holds_end.into()))
            .and_then(|last| Colors::new(first + usize::from(holds_start), last));
        lanes.extend(lane(1, whole)?);
        Ok(())
    }
}

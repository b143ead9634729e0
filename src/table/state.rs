//! What the manifest holds of a table.

use std::sync::Arc;

use crate::geometry::padded;
use crate::index::{IndexShape, SegmentTree};
use crate::limits::{MAX_DIMENSIONS, MAX_TABLE_NAME_BYTES};
use crate::list::{Link, List, Totals};
use crate::row::{Layout, Order};
use crate::support::codec::{
    Input, decode_schema, encode_schema, put_bytes, put_floats, put_varint,
};
use crate::{Schema, Space};

#[derive(Clone, Copy, Debug, Default, PartialEq, Eq)]
pub(crate) struct Counts {
    pub keys: u64,
    pub operations: u64,
    pub lifespans: u64,
}

#[derive(Clone, Debug)]
pub(crate) struct TableState {
    pub name: Arc<str>,
    pub schema: Schema,
    /// The commit that created it.
    pub created: u64,
    pub counts: Counts,
    /// Its operations when it was last built whole.
    pub(super) built_operations: u64,
    /// Whether an operation on the edge of the timelines' extent was removed, which may then be too wide.
    pub(super) has_loose_extent: bool,
    pub(super) timelines: List,
    /// For each change in the log that replaced or retracted an operation, that operation, ranked by
    /// the commit. With the log, it is all that it takes to undo a commit.
    pub(super) replaced: List,
    /// The plain order, and then any shifted ones.
    pub(super) trees: Vec<SegmentTree>,
}

impl TableState {
    pub fn new(name: Arc<str>, schema: Schema, created: u64) -> Self {
        let mut table = Self {
            name,
            schema,
            created,
            counts: Counts::default(),
            built_operations: 0,
            has_loose_extent: false,
            timelines: List::default(),
            replaced: List::default(),
            trees: Vec::new(),
        };
        table.trees = table
            .tree_layouts()
            .into_iter()
            .map(SegmentTree::empty)
            .collect();
        table
    }

    pub fn layout(&self, order: Order) -> Layout {
        Layout::new(order, self.schema.space())
    }

    /// The shifts are fitted to the timelines as they are now.
    pub(super) fn tree_layouts(&self) -> Vec<Layout> {
        let plain = self.layout(if self.schema.space() == Space::Keys {
            Order::Key
        } else {
            Order::Z
        });
        let mut bounds = self
            .timelines
            .extent
            .padded_bounds::<MAX_DIMENSIONS>(&self.layout(Order::Key));
        if self.schema.space() == Space::Geographic {
            (bounds.min, bounds.max) = (padded(&[-1.0; 3]), padded(&[1.0; 3]));
        }
        let shifts = crate::index::search::shifts(&bounds, plain.axes())
            .filter(|_| self.schema.is_shifted());
        let shifted =
            shifts.map(|shift| self.layout(Order::Shifted(padded(&shift[..plain.axes()]))));
        [plain].into_iter().chain(shifted).collect()
    }

    /// Leaves only the timelines to be kept up, in a copy that is never stored or searched.
    pub fn drop_index(&mut self) {
        self.trees.clear();
    }

    pub fn totals(&self) -> Totals {
        let links = [&self.timelines.link, &self.replaced.link]
            .into_iter()
            .chain(self.trees.iter().map(|tree| &tree.root));
        links.fold(Totals::default(), |sum, link| sum.plus(link.all_totals()))
    }

    pub fn shape(&self) -> IndexShape {
        IndexShape::of(self.trees[0].root.totals)
    }

    pub fn encode(&self, out: &mut Vec<u8>) {
        put_bytes(out, self.name.as_bytes());
        out.extend(encode_schema(self.schema));
        let Counts {
            keys,
            operations,
            lifespans,
        } = self.counts;
        for number in [
            self.created,
            keys,
            operations,
            lifespans,
            self.built_operations,
            self.has_loose_extent.into(),
        ] {
            put_varint(out, number);
        }
        self.timelines.encode(&self.layout(Order::Key), out);
        self.replaced.encode(&self.layout(Order::Commit), out);
        for SegmentTree { layout, root } in &self.trees {
            if let Order::Shifted(shift) = &layout.order {
                put_floats(out, &shift[..layout.axes()]);
            }
            root.encode(out);
        }
    }

    /// Every page in it has an id below `epoch`.
    pub fn decode(input: &mut Input<'_>, epoch: u64) -> Option<Self> {
        let name = input
            .text()
            .filter(|name| name.len() <= MAX_TABLE_NAME_BYTES)?;
        let mut table = Self::new(name.into(), decode_schema(input.array()?)?, input.varint()?);
        let mut number = || input.varint().filter(|&number| number < 1 << 56);
        table.counts = Counts {
            keys: number()?,
            operations: number()?,
            lifespans: number()?,
        };
        (table.built_operations, table.has_loose_extent) = (number()?, number()? != 0);
        table.timelines = List::decode(&table.layout(Order::Key), input, epoch)?;
        table.replaced = List::decode(&table.layout(Order::Commit), input, epoch)?;
        for SegmentTree { layout, root } in &mut table.trees {
            let axes = layout.axes();
            if let Order::Shifted(shift) = &mut layout.order {
                input.floats(&mut shift[..axes])?;
                shift.iter().all(|by| by.is_finite()).then_some(())?;
            }
            *root = Link::decode(input, epoch)?;
        }
        Some(table)
    }
}

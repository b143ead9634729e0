//! The segment tree over time, with a colored catalog in each node.
//!
//! A node divides its range of times among up to 64 children. Below the bottom nodes, the children
//! are bare *slices* of time. A lifespan *cuts* a range if it starts or ends strictly inside it, and a
//! child's weight is the number of such cuts.
//!
//! Invariants, where the changes that wait at a node count for it and not yet for its children:
//! 1. The root has every lifespan. Any other node has those that cut its range, and those that
//!    touch it and are *short* in its parent: they cover at most a few children there, mostly none.
//! 2. Above the bottom, the list `main` has the lifespans that are not short, colored with the
//!    children they cover. A node with many children, in the plain z-order, also has the list
//!    `passing` of the rest, colored with the children they touch. Only windows read that.
//! 3. A bottom node has one list, colored with the slices that each lifespan touches.
//! 4. A bottom node is bounded in size, and so are its slices in weight.
//!
//! So a lifespan alive at time t has t's color in exactly one `main` list on the path to t, and what else
//! has that color cuts t's slice. A lifespan is in O(1) catalogs a level.
//!
//! A node's division never changes, so nothing is ever recolored. The balance is kept by building
//! anew only subtrees of bounded size: a bottom node that has outgrown its bounds, or an inner node
//! that has shrunk to less than one.

mod build;
mod check;
mod division;
mod lanes;
mod node;
mod plan;
mod tree;
mod update;

pub(crate) use lanes::{Lane, Lanes, LoadedTree};
pub(crate) use tree::SegmentTree;

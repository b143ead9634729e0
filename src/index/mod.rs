//! The fully retroactive index of Goodrich and Simons. It asks for pages, and knows no file.
//!
//! A [segment tree](segment_tree) over time keeps each node's lifespans in a catalog, which is a
//! [list](crate::list) in z-order or in key order. What a query touches of a catalog is laid out
//! as a [GUSF](gusf), with a [GVEB](gveb) and a [skip quadtree](skip_quadtree) over each directory.
//! The queries are in [`search`].

mod color;
mod gusf;
mod gveb;
pub(crate) mod search;
mod segment_tree;
mod shape;
mod skip_quadtree;

pub(crate) use segment_tree::{LoadedTree, SegmentTree};
pub use shape::IndexShape;

//! The skip quadtree: it finds the cells that a region falls in, each with its labels.
//!
//! There is one over the fences of each directory. It is compressed and binary: a cell is the
//! smallest one around its fences, and is halved on one axis. A cell is one run of the z-order, so
//! it meets only the labels around its own fences. Those are its *hint*.
//!
//! Invariants:
//! 1. Each child lies in its own half of its parent.
//! 2. What is in a half, and outside the child there, has the child's first or last label.
//! 3. The [skip levels](skip) are each closed under lowest common ancestors.
//!
//! The tree can be as deep as it has cells. Through the skip levels, finding the smallest cell around
//! a box costs O(log n) expected all the same.

mod build;
mod cell;
mod skip;

pub(crate) use cell::{Cell, SkipQuadtree};

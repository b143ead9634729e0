//! The skip quadtree: it finds the parts of space that a region touches, each with its labels.
//!
//! There is one over the labels of each directory. It is compressed: space is halved only where
//! there are places on both sides. Each half is one run of the z-order, so it meets only the labels
//! around its own fences. Those are its *hint*. A *cell* stands for several halvings at once, and
//! has up to 16 *parts*, whose boxes one vector test compares with a region.
//!
//! Invariants:
//! 1. A place within a cell's walls lies in the box of a part that has its label.
//! 2. The same holds for the cell below that part, if there is one.
//! 3. The first labels of a cell's parts never decrease.
//! 4. The [skip levels](skip) are each closed under lowest common ancestors.
//!
//! The tree can be as deep as it has cells. Through the skip levels, finding a small cell around
//! a box costs O(log n) expected all the same.

mod build;
mod cell;
mod patch;
mod skip;

pub(crate) use cell::{PARTS, Part, ROOT, SkipQuadtree};

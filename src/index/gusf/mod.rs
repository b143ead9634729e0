//! The GUSF (generalized union-split-find): an ordered list of colored elements that finds the next
//! and the previous element of a color, however many others lie between.
//!
//! It is built from a stored catalog a page at a time, on first touch, with the changes that wait
//! above that page merged in. So a search never meets a removal.
//!
//! A leaf becomes a few [blocks](block), in which one vector comparison finds a color. A directory
//! becomes a [guide]: its children are *labels*, and a GVEB over them jumps to the next one that
//! has a color, without reading those between. What is built never changes.

mod block;
mod cursor;
mod guide;
mod loaded;

pub(crate) use block::{BLOCKS, Block, Estimates};
pub(crate) use cursor::{Cursor, IsBefore};
pub(crate) use guide::{Catalog, Coloring, variant};
pub(crate) use loaded::{Below, Leaf, LoadedGuide, block_ranges};

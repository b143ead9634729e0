//! A sorted list of rows in pages: what timelines and catalogs are both stored as.
//!
//! It is a B-tree that is copied on write. *Leaves* hold the rows, and *directories* hold for each
//! child its first row, called its *fence*, and its extent. Rewriting a leaf for each scattered
//! change would cost far more than the change, so changes wait in sorted *runs* beside the link
//! to a directory, and go one level down when there are many for each child.
//!
//! Invariants:
//! 1. All rows under a link, those in its runs too, are at or after its fence and before the next.
//! 2. A link's extent holds all rows under it, removals aside, and its census is exact.
//! 3. A leaf has no removal, and its link no run. Each removal has its twin somewhere below it.
//! 4. All leaves are equally deep, and the root is a directory or no page at all.

mod build;
mod census;
mod check;
mod column;
mod directory;
mod leaf;
mod link;
mod read;
mod update;

pub(crate) use build::{ListBuilder, ListWriter, Palette};
pub(crate) use census::Counting;
pub(crate) use directory::Directory;
pub(crate) use link::{Buffered, Extent, Link, List, Totals};
pub(crate) use read::{ListReader, Start};
pub(crate) use update::Pace;

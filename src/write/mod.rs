//! The whole way of a write, in one direction.
//!
//! A [transaction] hands out a [table](table_mut), whose calls check their arguments and add to its
//! [pending] edits; [revert] adds some too. A [commit] takes those in order to the log, to the
//! timelines and to the index, in one write to the file, and makes the result the [latest] edition.

mod commit;
mod latest;
mod pending;
mod revert;
mod table_mut;
mod transaction;

pub(crate) use commit::checkpoint;
pub(crate) use latest::{Latest, Mode};
pub use table_mut::TableMut;
pub use transaction::WriteTransaction;

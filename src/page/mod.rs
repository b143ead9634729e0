//! Pages, and the memory that a handle may spend.
//!
//! A *page* is a byte string that never changes, under an id that is never used again. Whatever
//! refers to a page also holds its length and CRC. This layer does not know what pages hold, nor
//! where they are kept.

mod cache;
mod pins;
mod relay;
mod scratch;
mod source;
mod spool;
mod workspace;

pub(crate) use cache::{Cached, Form};
pub(crate) use pins::{Pins, Slot};
pub(crate) use scratch::Scratch;
pub(crate) use source::{PageRef, PageSink, PageSource, new_origin};
pub(crate) use spool::Spool;
pub use workspace::Progress;
pub(crate) use workspace::{Lease, Reporter, Workspace};

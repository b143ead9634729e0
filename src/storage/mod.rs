//! The durable half of the library: one redb file holding the log and the last checkpoint.
//!
//! The log is the truth. A commit is a run of records appended in one redb transaction, and a
//! record never changes afterwards, so values can be read from it for as long as the file exists.
//! A checkpoint is a set of named byte strings that spare an open most of the replay. This layer
//! knows nothing of geometry or of the index. `FORMAT.md` gives every byte.

mod append;
mod btree;
mod checked_file;
mod checkpoint;
mod claim;
mod codec;
mod disk;
mod handle;
mod hold;
mod log;
mod new_file;
mod permissions;
mod reader;
mod record;
mod redb_layout;
mod rows;
mod salvage;
mod store;
#[cfg(test)]
mod tests;
mod values;
mod verify;

pub(crate) use append::Appender;
pub(crate) use checkpoint::{CheckpointReader, Manifest};
pub(crate) use disk::OsVolume;
pub(crate) use log::{Head, Records};
pub(crate) use new_file::NewFile;
pub(crate) use record::{Header, Item, LoggedAction, LoggedChange, Record};
pub(crate) use rows::FORMAT_VERSION;
pub(crate) use salvage::Salvage;
pub(crate) use store::{Settings, Store};
pub(crate) use values::{RecordSource, value_of};
#[cfg(feature = "testing")]
pub use {
    disk::{Access, FileId, Volume},
    permissions::Kept,
};
#[allow(unused_imports)]
pub(crate) use {
    hold::Hold,
    reader::View,
    rows::{Rows, Writer},
};

use std::sync::{Mutex, MutexGuard, PoisonError};

/// Locks a mutex whose content is valid at every step, so that another thread's panic is harmless.
pub(crate) fn lock<T>(mutex: &Mutex<T>) -> MutexGuard<'_, T> {
    mutex.lock().unwrap_or_else(PoisonError::into_inner)
}

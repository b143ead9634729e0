//! The durable half of the library: one redb file holding the log, the pages and the manifest.
//!
//! The log is the truth. A commit is a run of records appended in one redb transaction, and a
//! record never changes afterwards, so values can be read from it for as long as the file exists.
//! The same transaction writes the commit's pages and the manifest. This layer knows nothing of
//! geometry or of the index. `FORMAT.md` gives every byte.

mod append;
mod btree;
mod checked_file;
mod claim;
mod disk;
mod garbage;
mod handle;
mod hold;
mod item;
mod landmark;
mod log;
mod log_end;
mod manifest;
mod new_file;
mod old_checkpoint;
mod paged_file;
mod permissions;
mod reader;
mod record;
mod record_cache;
mod redb_layout;
mod redb_table;
mod salvage;
mod store;
#[cfg(test)]
mod tests;
mod values;
mod verify;

pub(crate) use append::Appender;
pub(crate) use disk::OsVolume;
pub(crate) use hold::Hold;
pub(crate) use item::{Item, LoggedAction, LoggedChange};
pub(crate) use log::Records;
pub(crate) use log_end::LogEnd;
pub(crate) use manifest::Manifest;
pub(crate) use new_file::NewFile;
pub(crate) use paged_file::PagedFile;
pub(crate) use record::{Record, RecordHeader};
pub(crate) use salvage::Salvage;
pub(crate) use store::{Settings, Store};
pub(crate) use values::{RecordSource, value_of};
#[cfg(feature = "testing")]
pub use {
    disk::{Access, FileId, Volume},
    permissions::Kept,
};

//! An embedded key-value database whose past can be edited.
//!
//! A [`Database`] is one file of named tables. A table maps each key to a *timeline* of puts and
//! deletes, and a put carries a value and, in most tables, a point. Any time can be written and any
//! time can be queried, in O(log n).
//!
//! - To write: [`Database::begin_write`], [`WriteTransaction::table`], the methods of [`TableMut`], and
//!   [`WriteTransaction::commit`].
//! - To read: [`Database::begin_read`], [`Snapshot::table`], and then [`Table::at`] for a [`Moment`],
//!   [`Table::during`] for a [`Window`], or [`Table::history`].
//! - To audit: [`Database::log`], [`Database::as_known`] and [`WriteTransaction::revert`].
//! - To look after a file: [`Database::info`], [`check`](Database::check),
//!   [`compact`](Database::compact), [`backup`](Database::backup) and [`recover`](Database::recover).
//!
//! ```
//! use retrodb::{Clock, Database, Schema, Space};
//!
//! # let folder = tempfile::tempdir()?;
//! # let path = folder.path().join("stations.rdb");
//! let db = Database::create(path)?;
//! let mut tx = db.begin_write()?;
//! tx.create_table("stations", Schema::new(Space::Geographic, Clock::Ticks))?;
//! tx.table("stations")?.put("harbor", 1950, [10.0, 53.5], "")?;
//! tx.commit()?;
//! let before = db.begin_read()?;
//!
//! // The station really opened two years earlier.
//! let mut tx = db.begin_write()?;
//! tx.table("stations")?.retime("harbor", 1950, 1948)?;
//! tx.commit()?;
//! let after = db.begin_read()?;
//!
//! assert_eq!(before.table("stations")?.at(1949).nearest([10.1, 53.5], 1)?.len(), 0);
//! assert_eq!(after.table("stations")?.at(1949).nearest([10.1, 53.5], 1)?.len(), 1);
//! # Ok::<(), retrodb::Error>(())
//! ```
//!
//! The features `import`, `export` and `plot` each add a module to `formats`. The default feature `cli`
//! turns them on and builds the `retrodb` command; a library user can turn it off.

// The public API.
mod admin;
mod builder;
mod database;
mod entry;
#[cfg(any(feature = "import", feature = "export", feature = "plot"))]
pub mod formats;
mod log;
mod query;
mod snapshot;
mod table_mut;
mod transaction;
mod value;

// A database's tables, and the changes on their way to them.
mod contents;
mod draft;
mod revert;
mod state;

// The layers below, which know nothing of each other's concerns.
mod geometry;
mod index;
mod storage;
mod timeline;

// What every layer uses.
mod cow_vec;
mod ensure;
mod error;
pub mod limits;
mod parallel;
mod schema;
mod section;
mod work;

pub use admin::{
    CheckReport, CheckpointReport, CompactionReport, Info, Loss, RecoveryReport, TableInfo, Trim,
};
pub use builder::Builder;
pub use database::Database;
pub use entry::{Entry, Hit, Lifespan, Operation, OwnedEntry};
pub use error::{Error, Result};
pub use index::IndexShape;
pub use log::{Action, Change, Commit, Log};
pub use query::{KeyRange, Moment, Scan, Table, Window};
pub use schema::{Clock, Schema, Space};
pub use snapshot::Snapshot;
pub use table_mut::TableMut;
pub use transaction::WriteTransaction;
pub use value::encode_value;

#[cfg(doctest)]
#[doc = include_str!("../README.md")]
struct Readme;

#[cfg(feature = "testing")]
mod probes;

/// For this project's own tests. Nothing here is stable.
#[cfg(feature = "testing")]
#[doc(hidden)]
pub mod testing {
    pub use crate::probes::*;
    pub use crate::storage::{Access, FileId, Kept, Volume};
    pub use crate::work::{Work, take_work};
}

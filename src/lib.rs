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
//! - To audit: [`Database::log`], [`Database::as_known`], [`Database::diff`] and [`WriteTransaction::revert`].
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
//! The features `import`, `export` and `plot` each add a module to `formats`, `parquet` adds Arrow and
//! Parquet to those, and `area` adds polygons. The default feature `cli` turns them on and builds
//! the `retrodb` command; a library user can turn it off.

// Imports point down this list. First the front door:
#[cfg(any(feature = "import", feature = "export", feature = "plot"))]
pub mod formats;

mod admin;
mod builder;
mod database;

// The ways of a write and of a query, and the database as of one commit:
mod write;

mod read;

mod edition;

// One table, and the paper's structures:
mod table;

mod index;

// The file, and the lists, pages and rows that both are made of:
mod list;
mod spill;
mod storage;

mod page;

mod row;

mod geometry;

// What every layer uses:
mod error;
pub mod limits;
mod schema;
mod support;
mod value;

pub use admin::{
    CheckReport, CheckpointReport, CompactionReport, Info, Loss, RecoveryReport, TableInfo, Trim,
};
pub use builder::Builder;
pub use database::Database;
pub use error::{Error, Result};
#[cfg(feature = "area")]
pub use geometry::Area;
pub use index::IndexShape;
pub use page::Progress;
pub use read::{
    Action, Change, Commit, Diff, Difference, Entry, Hit, KeyRange, Lifespan, Log, Matching,
    Moment, Operation, OwnedEntry, Scan, Selection, Snapshot, Table, TryKeys, TryScan, Window,
};
pub use schema::{Clock, Schema, Space};
pub use value::{encode_cbor, encode_value};
pub use write::{TableMut, WriteTransaction};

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
    pub use crate::support::work::{
        Aid, Work, before_spills, switch_off, take_work, use_miniatures,
    };
}

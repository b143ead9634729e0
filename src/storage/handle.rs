//! The three ways in which redb has a file open, and the translation of its failures.
//!
//! Plain redb reads verify nothing and may panic on a damaged file. So no file is read before all
//! of its checksums have been verified, and a panic still ends as an error.

use std::io::{self, ErrorKind};
use std::panic::{AssertUnwindSafe, catch_unwind};

use redb::{
    ConcurrencyMode, DatabaseError, ReadTransaction, ReadableDatabase, ReadableTable,
    TableDefinition, TableError,
};

use super::disk::OpenFile;
use super::overlay::Overlay;
use super::redb_layout::recognize;
use crate::{Error, Result};

/// The version of `FORMAT.md` that this release reads and writes.
pub(crate) const FORMAT_VERSION: u32 = 1;

pub(super) type Rows = TableDefinition<'static, u64, &'static [u8]>;
pub(super) const META: TableDefinition<&[u8], u32> = TableDefinition::new("retrodb");
pub(super) const FORMAT_KEY: &[u8] = b"format";
pub(super) const LOG: Rows = TableDefinition::new("log");
pub(super) const CHECKPOINT: Rows = TableDefinition::new("checkpoint");

/// How often a read starts again because a writer arrived under an overlay.
pub(super) const ATTEMPTS: usize = 16;

/// Turns redb's errors into ours, with no `From` that would put them in the public API.
pub(super) trait OrFail<T> {
    fn or_fail(self) -> Result<T>;
}

impl<T, E: Into<redb::Error>> OrFail<T> for Result<T, E> {
    fn or_fail(self) -> Result<T> {
        self.map_err(|cause| match cause.into() {
            redb::Error::Io(cause) if cause.kind() == ErrorKind::UnexpectedEof => {
                Error::Damaged("it is truncated: a page lies past its end".into())
            }
            redb::Error::Io(cause) => Error::Io(cause),
            redb::Error::Corrupted(what) => {
                Error::Damaged(format!("redb's verification failed: {what}"))
            }
            // The caller that knows the path fills it in.
            redb::Error::DatabaseAlreadyOpen | redb::Error::LockProtocolMismatch => {
                Error::InUse(Default::default())
            }
            redb::Error::UpgradeRequired(version) => {
                Error::NotADatabase(format!("it is a redb file of the old version {version}"))
            }
            cause @ (redb::Error::TableDoesNotExist(_)
            | redb::Error::TableTypeMismatch(_)
            | redb::Error::TableIsMultimap(_)) => Error::Damaged(cause.to_string()),
            cause => Error::Io(io::Error::other(cause.to_string())),
        })
    }
}

/// Runs `work`, turning a panic into an error.
pub(super) fn guard<T>(work: impl FnOnce() -> Result<T>) -> Result<T> {
    catch_unwind(AssertUnwindSafe(work)).unwrap_or_else(|panic| {
        let text = panic.downcast_ref::<String>().map(String::as_str);
        let text = text
            .or(panic.downcast_ref::<&str>().copied())
            .unwrap_or("no reason given");
        Err(Error::Damaged(format!(
            "its pages are inconsistent ({text})"
        )))
    })
}

pub(super) enum Handle {
    Writer(redb::Database),
    /// Follows the commits of a writer in any process.
    Reader(redb::ReadOnlyDatabase),
    /// The file as a writer would find it after its repair.
    Repaired(redb::Database, Overlay),
}

fn builder(cache_bytes: usize, mode: ConcurrencyMode, verify: bool) -> redb::Builder {
    let mut builder = redb::Builder::new();
    builder
        .set_cache_size(cache_bytes)
        .set_concurrency_mode(mode)
        .set_check_integrity_on_open(verify);
    builder
}

impl Handle {
    /// Opens a claimed file that is empty, or was just written, or has passed [`Self::repaired`].
    pub fn writer(file: &OpenFile, cache_bytes: usize) -> Result<Self> {
        let builder = builder(cache_bytes, ConcurrencyMode::SingleWriter, false);
        guard(|| builder.create_with_backend(file.clone()).or_fail()).map(Self::Writer)
    }

    /// Opens a file to read, whether it has a writer, was closed, or was left by a crash.
    pub fn reader(file: &OpenFile, cache_bytes: usize) -> Result<Self> {
        recognize(file)?;
        let builder = builder(cache_bytes, ConcurrencyMode::SingleWriter, true);
        for _ in 0..ATTEMPTS {
            let opened = guard(|| match builder.open_read_only_with_backend(file.clone()) {
                Err(DatabaseError::RepairAborted) => Self::repaired(file, cache_bytes),
                reader => Self::Reader(reader.or_fail()?).of_this_format().map(Some),
            });
            if let Some(handle) = opened? {
                return Ok(handle);
            }
        }
        Err(Error::InUse(Default::default()))
    }

    /// Verifies all of a file, redb's own bookkeeping too, and changes nothing. `None` if a writer
    /// got in the way.
    pub fn repaired(file: &OpenFile, cache_bytes: usize) -> Result<Option<Self>> {
        recognize(file)?;
        let overlay = Overlay::new(file)?;
        let builder = builder(cache_bytes, ConcurrencyMode::ExclusiveWriter, true);
        let opened = guard(|| builder.create_with_backend(overlay.clone()).or_fail())
            .map_err(|error| match (error, overlay.last_read()) {
                (Error::Damaged(what), page) => {
                    Error::Damaged(format!("{what}, at bytes {} to {}", page.start, page.end))
                }
                (error, _) => error,
            })
            .and_then(|database| Self::Repaired(database, overlay.clone()).of_this_format());
        if overlay.is_stale()? {
            Ok(None)
        } else {
            opened.map(Some)
        }
    }

    fn of_this_format(self) -> Result<Self> {
        self.format_version().map(|_| self)
    }

    pub fn format_version(&self) -> Result<u32> {
        let found = guard(|| match self.begin_read()?.open_table(META) {
            Ok(meta) => Ok(meta
                .get(FORMAT_KEY)
                .or_fail()?
                .map(|version| version.value())),
            Err(TableError::Storage(cause)) => Err(cause).or_fail(),
            Err(_) => Ok(None),
        })?;
        match found {
            Some(version @ 1..=FORMAT_VERSION) => Ok(version),
            Some(found) => Err(Error::UnsupportedVersion {
                found,
                supported: FORMAT_VERSION,
            }),
            None => Err(Error::NotADatabase(
                "it is another program's redb file".into(),
            )),
        }
    }

    pub fn begin_read(&self) -> Result<ReadTransaction> {
        match self {
            Self::Writer(database) | Self::Repaired(database, _) => database.begin_read(),
            Self::Reader(database) => database.begin_read(),
        }
        .or_fail()
    }

    /// Whether the file must be opened again to be read.
    pub fn is_stale(&self) -> Result<bool> {
        match self {
            Self::Repaired(_, overlay) => Ok(overlay.is_stale()?),
            _ => Ok(false),
        }
    }

    pub fn close(self) -> Result<()> {
        guard(|| match self {
            Self::Writer(database) => database.close().or_fail(),
            Self::Reader(database) => database.close().or_fail(),
            // What it would write goes nowhere.
            Self::Repaired(..) => Ok(()),
        })
    }
}

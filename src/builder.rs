//! Options for opening a database.

use std::path::Path;
use std::sync::Arc;

use crate::Result;
use crate::database::Database;
use crate::page::{Progress, Reporter, Workspace};
use crate::storage::{OsVolume, PagedFile, Settings, Store};
use crate::write::Mode;

/// With less, every page would be read through all of redb's levels.
const LEAST_CACHE_BYTES: usize = 512 << 10;

/// Opens a [`Database`] with options. They hold for that handle, and are not stored in the file.
///
/// ```
/// # let directory = tempfile::tempdir()?;
/// # let path = directory.path().join("fleet.rdb");
/// let db = retrodb::Database::builder().memory_bytes(256 << 20).create(path)?;
/// # Ok::<(), retrodb::Error>(())
/// ```
#[derive(Clone, Debug)]
#[must_use]
pub struct Builder {
    settings: Settings,
    memory_bytes: usize,
    reporter: Reporter,
    auto_checkpoint: bool,
}

impl Default for Builder {
    fn default() -> Self {
        Self {
            settings: Settings {
                volume: Arc::new(OsVolume),
                cache_bytes: 16 << 20,
            },
            memory_bytes: 1 << 30,
            reporter: Reporter::default(),
            auto_checkpoint: true,
        }
    }
}

impl Builder {
    /// The most memory that the handle keeps of the file and the index, and that a large commit,
    /// [`as_known`](Database::as_known) or an operator's call holds before it spills to temporary
    /// files; 1 GiB by default. It is a ceiling: a handle takes only what it touches.
    ///
    /// What the caller asked for is outside it: returned vectors and values, and the pages that a
    /// snapshot's entries may borrow until its [`release`](crate::Snapshot::release).
    pub fn memory_bytes(mut self, bytes: usize) -> Self {
        self.memory_bytes = bytes;
        self
    }

    /// Calls `report` now and then during long work: a large commit, a migration, a compaction, a
    /// backup, a check or a recovery. It runs on the working thread, and must not use the database.
    pub fn progress(mut self, report: impl Fn(Progress) + Send + Sync + 'static) -> Self {
        self.reporter = Reporter(Some(Arc::new(report)));
        self
    }

    /// How much of the [memory](Self::memory_bytes) is for the file's own pages and for values: 16 MiB
    /// by default, and at most an eighth of it or 512 KiB.
    pub fn cache_bytes(mut self, bytes: usize) -> Self {
        self.settings.cache_bytes = bytes;
        self
    }

    /// Whether a commit also makes a checkpoint once a few hundred edits have come since the last;
    /// on by default. Without it, commits are cheaper, and the first query after each is dearer, until
    /// you call [`Database::checkpoint`] or 32,768 edits have come. Durability is the same.
    pub fn auto_checkpoint(mut self, enabled: bool) -> Self {
        self.auto_checkpoint = enabled;
        self
    }

    /// Puts another file system under the database.
    #[cfg(feature = "testing")]
    #[doc(hidden)]
    pub fn volume(mut self, volume: Arc<dyn crate::storage::Volume>) -> Self {
        self.settings.volume = volume;
        self
    }

    pub(crate) fn settings(&self) -> Settings {
        let cache_bytes = self
            .settings
            .cache_bytes
            .min(LEAST_CACHE_BYTES.max(self.memory_bytes / 8));
        Settings {
            cache_bytes,
            ..self.settings.clone()
        }
    }

    /// With its temporary files beside `path`.
    pub(crate) fn workspace(&self, path: &Path) -> Arc<Workspace> {
        let path = std::path::absolute(path).unwrap_or_default();
        let folder = path.parent().unwrap_or(&path).into();
        Workspace::new(
            self.memory_bytes - self.settings().cache_bytes.min(self.memory_bytes / 8),
            folder,
            self.reporter.clone(),
        )
    }

    fn handle(&self, store: Arc<Store>, is_writer: bool) -> Database {
        let Self {
            auto_checkpoint, ..
        } = *self;
        let workspace = self.workspace(store.path());
        let mode = if is_writer {
            Mode::Write { auto_checkpoint }
        } else {
            Mode::ReadOnly
        };
        Database::new(PagedFile::new(store, &workspace), mode)
    }

    /// [`Database::create`] with these options, and with its errors and cost.
    pub fn create(&self, path: impl AsRef<Path>) -> Result<Database> {
        Store::create(&self.settings(), path.as_ref()).map(|store| self.handle(store, true))
    }

    /// [`Database::open`] with these options, and with its errors and cost.
    pub fn open(&self, path: impl AsRef<Path>) -> Result<Database> {
        Store::open(&self.settings(), path.as_ref()).map(|store| self.handle(store, true))
    }

    /// [`Database::open_read_only`] with these options, and with its errors and cost.
    pub fn open_read_only(&self, path: impl AsRef<Path>) -> Result<Database> {
        Store::open_read_only(&self.settings(), path.as_ref())
            .map(|store| self.handle(store, false))
    }
}

impl Database {
    /// Opens the database at `path` for writing, or makes one if there is no file or an empty one.
    /// A crash while it is made leaves a whole database or none.
    ///
    /// # Errors
    ///
    /// Those of [`open`](Self::open), except that a missing or empty file is no error.
    pub fn create(path: impl AsRef<Path>) -> Result<Self> {
        Self::builder().create(path)
    }

    /// Opens an existing database for writing. After a crash, no other step is needed.
    ///
    /// It reads a few pages, whatever the file's size, and changes no byte. Damage elsewhere is
    /// reported when it is read, or by [`check`](Self::check).
    ///
    /// # Errors
    ///
    /// [`Error::InUse`](crate::Error::InUse), at once, if the file has a writer. [`Error::NotFound`](crate::Error::NotFound),
    /// [`Error::NotADatabase`](crate::Error::NotADatabase), [`Error::UnsupportedVersion`](crate::Error::UnsupportedVersion) or [`Error::Damaged`](crate::Error::Damaged), each of which
    /// leaves the file as it was. [`Error::Io`](crate::Error::Io).
    pub fn open(path: impl AsRef<Path>) -> Result<Self> {
        Self::builder().open(path)
    }

    /// Opens an existing database for reading. It needs no write permission and changes no byte,
    /// even after a crash. It works beside a writer in any process, whose latest commit each new
    /// snapshot sees. The cost is that of [`open`](Self::open).
    ///
    /// # Errors
    ///
    /// Those of [`open`](Self::open), except that a writer is no obstacle.
    pub fn open_read_only(path: impl AsRef<Path>) -> Result<Self> {
        Self::builder().open_read_only(path)
    }

    /// Options for opening.
    pub fn builder() -> Builder {
        Builder::default()
    }
}

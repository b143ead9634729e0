//! The handle to an open file: it hands out snapshots and write transactions.

use std::fmt;
use std::ops::RangeBounds;
use std::sync::Arc;

use crate::Result;
use crate::edition::{Edition, Scope};
use crate::read::{Diff, Log, Snapshot};
use crate::storage::PagedFile;
use crate::write::{Latest, Mode, WriteTransaction};

/// An open database file. Share it between threads by reference, or in an [`Arc`].
///
/// A file has one writer at a time, and any number of readers in any number of processes.
///
/// ```
/// use retrodb::{Clock, Database, Schema, Space};
///
/// # let directory = tempfile::tempdir()?;
/// # let path = directory.path().join("fleet.rdb");
/// let db = Database::create(path)?;
/// let mut tx = db.begin_write()?;
/// tx.create_table("trucks", Schema::new(Space::Geographic, Clock::Ticks))?;
/// tx.table("trucks")?.put("t17", 100, [13.40, 52.52], "loaded")?;
/// assert_eq!(tx.commit()?, 1);
///
/// let snapshot = db.begin_read()?;
/// let hits = snapshot.table("trucks")?.at(130).within([13.4, 52.5], 5_000.0)?;
/// assert_eq!(hits[0].value()?, b"loaded");
/// # Ok::<(), retrodb::Error>(())
/// ```
pub struct Database {
    pub(crate) latest: Latest,
}

impl Database {
    pub(crate) fn new(file: Arc<PagedFile>, mode: Mode) -> Self {
        Self {
            latest: Latest::new(file, mode),
        }
    }

    #[cfg(feature = "import")]
    pub(crate) fn workspace(&self) -> Arc<crate::page::Workspace> {
        self.latest.file().workspace.clone()
    }

    /// Begins a write transaction, after waiting for another thread's to end.
    ///
    /// It costs O(1). Only in a file of format version 1 does a handle's first transaction or snapshot
    /// replay the whole log.
    ///
    /// # Errors
    ///
    /// [`Error::WriteInProgress`](crate::Error::WriteInProgress) if this thread holds one already, [`Error::ReadOnly`](crate::Error::ReadOnly),
    /// [`Error::Poisoned`](crate::Error::Poisoned) after an I/O error, and from loading, [`Error::Damaged`](crate::Error::Damaged) or [`Error::Io`](crate::Error::Io).
    pub fn begin_write(&self) -> Result<WriteTransaction<'_>> {
        let turn = self.latest.take_turn()?;
        Ok(WriteTransaction::new(turn, self.latest.edition()?))
    }

    /// A snapshot of the latest commit. It costs what [`begin_write`](Self::begin_write) does, and
    /// never waits for a commit.
    ///
    /// # Errors
    ///
    /// [`Error::Damaged`](crate::Error::Damaged) or [`Error::Io`](crate::Error::Io), from loading.
    pub fn begin_read(&self) -> Result<Snapshot> {
        self.latest.edition().map(Snapshot::new)
    }

    /// The database as it was right after `commit`: what was believed then, about all times.
    /// Commit 0 is the empty database.
    ///
    /// It undoes the later commits, at O(log n) for each of their changes, or replays the earlier ones
    /// if those are fewer. The file is left alone, and what does not fit in memory goes to a temporary one.
    ///
    /// ```
    /// # use retrodb::{Clock, Database, Schema, Space};
    /// # let directory = tempfile::tempdir()?;
    /// # let db = Database::create(directory.path().join("credit.rdb"))?;
    /// let mut tx = db.begin_write()?;
    /// tx.create_table("ratings", Schema::new(Space::Keys, Clock::Ticks))?;
    /// tx.table("ratings")?.put("ann", 10, [], "late")?;
    /// let mistake = tx.commit()?;
    /// let mut tx = db.begin_write()?;
    /// tx.revert(mistake)?;
    /// tx.commit()?;
    ///
    /// assert!(db.begin_read()?.table("ratings")?.at(10).get("ann")?.is_none());
    /// assert!(db.as_known(mistake)?.table("ratings")?.at(10).get("ann")?.is_some());
    /// # Ok::<(), retrodb::Error>(())
    /// ```
    ///
    /// # Errors
    ///
    /// [`Error::NoSuchCommit`](crate::Error::NoSuchCommit), [`Error::CommitTrimmed`](crate::Error::CommitTrimmed), [`Error::Damaged`](crate::Error::Damaged) or [`Error::Io`](crate::Error::Io).
    pub fn as_known(&self, commit: u64) -> Result<Snapshot> {
        let (file, manifest) = self.latest.manifest()?;
        if (commit, manifest.end.trimmed_through) != (0, 0) {
            manifest.end.require(commit)?;
        }
        let _call = file.workspace.long_call();
        let end = file.store.end_of(commit, manifest.end)?;
        let edition = if file.is_unpaged() {
            Edition::replayed(&file, end)
        } else {
            Edition::latest(&file, manifest)?.as_of(end, Scope::Everything)
        };
        edition.map(Snapshot::new)
    }

    /// What differs in a table between the database as known after the commit `before` and after the
    /// commit `after`. For what commit `n` changed, those are `n - 1` and `n`.
    ///
    /// It costs O(log n) for each change between them. Later commits are read from the log, and
    /// undone only for the keys that changed.
    ///
    /// ```
    /// # use retrodb::{Clock, Database, Schema, Space};
    /// # let directory = tempfile::tempdir()?;
    /// # let db = Database::create(directory.path().join("credit.rdb"))?;
    /// # let mut tx = db.begin_write()?;
    /// # tx.create_table("ratings", Schema::new(Space::Keys, Clock::Ticks))?;
    /// # tx.table("ratings")?.put("ann", 10, [], "late")?;
    /// # tx.commit()?;
    /// let mut tx = db.begin_write()?;
    /// tx.table("ratings")?.put_during("ann", 20..30, [], "on time")?;
    /// let correction = tx.commit()?;
    ///
    /// db.diff("ratings", correction - 1, correction)?.for_each(|changed| {
    ///     assert_eq!((changed.period.from, changed.period.to), (20, Some(30)));
    ///     assert_eq!(changed.before.unwrap().value()?, b"late");
    ///     Ok::<(), retrodb::Error>(())
    /// })?;
    /// # Ok::<(), retrodb::Error>(())
    /// ```
    ///
    /// # Errors
    ///
    /// [`Error::NoSuchTable`](crate::Error::NoSuchTable), and those of [`as_known`](Self::as_known).
    pub fn diff(&self, table: &str, before: u64, after: u64) -> Result<Diff> {
        Diff::new(self.latest.edition()?, table, [before, after])
    }

    /// The commits whose numbers are in `range`, up to the latest at the time of this call. A range
    /// with no start begins at the first commit that has not been trimmed.
    ///
    /// It reads no index. Finding the start costs O(log n), and each commit its own size.
    ///
    /// ```
    /// # let directory = tempfile::tempdir()?;
    /// # let db = retrodb::Database::create(directory.path().join("fleet.rdb"))?;
    /// let mut tx = db.begin_write()?;
    /// tx.set_note("audited")?;
    /// tx.commit()?;
    /// for commit in db.log(..)? {
    ///     assert_eq!(commit?.note.as_deref(), Some("audited"));
    /// }
    /// # Ok::<(), retrodb::Error>(())
    /// ```
    ///
    /// # Errors
    ///
    /// [`Error::CommitTrimmed`](crate::Error::CommitTrimmed) if the range starts at a trimmed
    /// commit or ends at one; [`Error::Damaged`](crate::Error::Damaged) or
    /// [`Error::Io`](crate::Error::Io).
    pub fn log(&self, range: impl RangeBounds<u64>) -> Result<Log> {
        let (file, manifest) = self.latest.manifest()?;
        Log::new(&file.store, manifest.end, range)
    }

    /// Closes the file and lets another writer in. Dropping the handle does the same, but hides
    /// errors. Snapshots stay usable.
    ///
    /// # Errors
    ///
    /// [`Error::Io`](crate::Error::Io). No commit is lost by that.
    pub fn close(self) -> Result<()> {
        self.latest.file().store.close()
    }
}

impl Drop for Database {
    fn drop(&mut self) {
        // Snapshots may keep the store, and must not keep other writers out.
        let _ = self.latest.file().store.close();
    }
}

impl fmt::Debug for Database {
    fn fmt(&self, f: &mut fmt::Formatter<'_>) -> fmt::Result {
        f.debug_struct("Database")
            .field("path", &self.latest.file().store.path())
            .field("read_only", &(self.latest.mode == Mode::ReadOnly))
            .finish_non_exhaustive()
    }
}

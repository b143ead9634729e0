//! One database file, shared by its `Database` and by every snapshot that reads values from it.
//!
//! A store outlives its writer. After a close, a failed write or a compaction, it gives up the
//! writer's locks, and the next read opens the same file again, read-only.

use std::io::ErrorKind;
use std::path::{Path, PathBuf};
use std::sync::{Arc, Mutex, OnceLock, PoisonError, RwLock, RwLockReadGuard, RwLockWriteGuard};

use redb::{CompactionMode, ReadOnlyTable, ReadTransaction, ReadableTable, WriteTransaction};

use super::claim::Claim;
use super::disk::{Access, OpenFile, Volume};
use super::handle::{self, ATTEMPTS, FORMAT_VERSION, Handle, OrFail, guard};
use super::hold::{self, Hold, Holds};
use super::rows::{Rows, Writer};
use super::values::RecordCache;
use super::{NewFile, lock};
use crate::{Error, Result};

/// Verification reads each page once, and is fastest if it keeps none.
const VERIFY_CACHE_BYTES: usize = 0;

/// Where files are, and how much of one to keep in memory.
#[derive(Clone, Debug)]
pub(crate) struct Settings {
    pub volume: Arc<dyn Volume>,
    /// Half for redb's pages, and half for verified records.
    pub cache_bytes: usize,
}

impl Settings {
    /// Runs `open` on the resolved name of an existing file. Errors keep the caller's name for it.
    pub(super) fn with_existing<T>(
        &self,
        path: &Path,
        open: impl FnOnce(&Path) -> Result<T>,
    ) -> Result<T> {
        let resolved = self
            .volume
            .resolve(path)
            .map_err(|cause| match cause.kind() {
                ErrorKind::NotFound => Error::NotFound(path.into()),
                _ => Error::Io(cause),
            })?;
        open(&resolved).map_err(|error| naming(path, error))
    }
}

/// Makes an error speak of `path`, and not of where it resolved to or of its draft.
pub(super) fn naming(path: &Path, error: Error) -> Error {
    match error {
        Error::InUse(_) => Error::InUse(path.into()),
        Error::NotFound(_) => Error::NotFound(path.into()),
        Error::AlreadyExists(_) => Error::AlreadyExists(path.into()),
        error => error,
    }
}

pub(crate) struct Store {
    settings: Settings,
    /// Resolved, so a later change of the working directory does not matter.
    path: PathBuf,
    pub(super) file: OpenFile,
    /// Held shared for the length of a redb transaction, and exclusively to open or close.
    handle: RwLock<Option<Handle>>,
    claim: Mutex<Option<Claim>>,
    holds: Arc<Holds>,
    version: OnceLock<u32>,
    pub(super) cache: RecordCache,
}

/// The file as of one redb commit.
pub(crate) struct View(ReadTransaction);

#[allow(dead_code)]
impl View {
    pub(super) fn table(&self, rows: handle::Rows) -> Result<ReadOnlyTable<u64, &'static [u8]>> {
        self.0.open_table(rows).or_fail()
    }

    pub fn get(&self, rows: Rows, key: u64) -> Result<Option<Vec<u8>>> {
        let row = self.table(rows.definition())?.get_owned(key).or_fail()?;
        Ok(row.map(|row| row.value().to_vec()))
    }

    pub fn last_key(&self, rows: Rows) -> Result<Option<u64>> {
        let table = self.table(rows.definition())?;
        Ok(table.last().or_fail()?.map(|(key, _)| key.value()))
    }
}

#[allow(dead_code)]
impl Store {
    pub(super) fn new(
        settings: &Settings,
        path: &Path,
        [file, for_holds]: [OpenFile; 2],
        claim: Option<Claim>,
    ) -> Arc<Self> {
        Arc::new(Self {
            settings: settings.clone(),
            path: path.into(),
            file,
            handle: RwLock::default(),
            claim: Mutex::new(claim),
            holds: Holds::new(for_holds),
            version: OnceLock::new(),
            cache: RecordCache::new(settings.cache_bytes / 2),
        })
    }

    pub fn open_read_only(settings: &Settings, path: &Path) -> Result<Arc<Self>> {
        settings.with_existing(path, |path| {
            let files = OpenFile::open_twice(&*settings.volume, path, Access::Read)?;
            let store = Self::new(settings, path, files, None);
            store.reopen()?;
            store.read_version()?;
            Ok(store)
        })
    }

    pub fn open(settings: &Settings, path: &Path) -> Result<Arc<Self>> {
        settings.with_existing(path, |path| {
            Self::open_claimed(
                settings,
                path,
                Claim::take(&*settings.volume, path, Access::Write)?,
            )
        })
    }

    /// Opens the file, or makes it if there is none or an empty one.
    pub fn create(settings: &Settings, path: &Path) -> Result<Arc<Self>> {
        let resolved = settings.volume.resolve(path)?;
        let store = match Claim::take(&*settings.volume, &resolved, Access::Write) {
            Ok(empty) if empty.is_of_empty_file()? => {
                NewFile::replacing(settings, &resolved).and_then(NewFile::publish)
            }
            Ok(claim) => Self::open_claimed(settings, &resolved, claim),
            Err(Error::NotFound(_)) => {
                match NewFile::at(settings, path, None).and_then(NewFile::publish) {
                    Err(Error::AlreadyExists(_)) => Self::open(settings, path),
                    made => made,
                }
            }
            Err(error) => Err(error),
        };
        store.map_err(|error| naming(path, error))
    }

    fn open_claimed(settings: &Settings, path: &Path, claim: Claim) -> Result<Arc<Self>> {
        let files = OpenFile::open_twice(&*settings.volume, path, Access::Write)?;
        let file = &files[0];
        // redb writes to a file as it opens it, so one that will be refused must be refused first.
        if file.id != claim.id() || Handle::repaired(file, VERIFY_CACHE_BYTES)?.is_none() {
            return Err(Error::InUse(path.into()));
        }
        // Whoever gave the file its name may have been killed before making that durable.
        settings.volume.sync_directory(path)?;
        let store = Self::new(settings, path, files, Some(claim));
        store.start_writing()?;
        store.read_version()?;
        Ok(store)
    }

    /// Verifies a file as a writer's open would, unless a busy writer gets in the way.
    pub fn verify(settings: &Settings, path: &Path) -> Result<()> {
        settings.with_existing(path, |path| {
            let file = OpenFile::open(&*settings.volume, path, Access::Read)?;
            Handle::repaired(&file, VERIFY_CACHE_BYTES).map(drop)
        })
    }

    fn read_version(&self) -> Result<()> {
        if let Some(handle) = &*self.handle() {
            let _ = self.version.set(handle.format_version()?);
        }
        Ok(())
    }

    pub fn format_version(&self) -> u32 {
        self.version.get().copied().unwrap_or(FORMAT_VERSION)
    }

    /// Tells every writer, now and later, that `epoch` is in use. It never waits.
    pub fn hold(&self, epoch: u64) -> Result<Hold> {
        self.holds.take(epoch)
    }

    /// The newest epoch below `epoch` that any process holds, this one too.
    pub fn newest_hold_below(&self, epoch: u64) -> Result<Option<u64>> {
        Ok(hold::newest_below(&self.file, epoch)?)
    }

    pub fn settings(&self) -> &Settings {
        &self.settings
    }

    pub fn path(&self) -> &Path {
        &self.path
    }

    pub fn file_bytes(&self) -> Result<u64> {
        Ok(self.file.size()?)
    }

    /// Whether another file has taken this one's name, as after a compaction.
    pub fn is_replaced(&self) -> bool {
        self.settings
            .volume
            .identify(&self.path)
            .is_ok_and(|id| id != self.file.id)
    }

    fn handle(&self) -> RwLockReadGuard<'_, Option<Handle>> {
        self.handle.read().unwrap_or_else(PoisonError::into_inner)
    }

    fn handle_mut(&self) -> RwLockWriteGuard<'_, Option<Handle>> {
        self.handle.write().unwrap_or_else(PoisonError::into_inner)
    }

    fn reopen(&self) -> Result<()> {
        let mut handle = self.handle_mut();
        if handle.as_ref().map_or(Ok(true), Handle::is_stale)? {
            handle.take().map_or(Ok(()), Handle::close)?;
            *handle = Some(Handle::reader(&self.file, self.settings.cache_bytes / 2)?);
        }
        Ok(())
    }

    /// Runs `work` on the latest redb commit. It may run more than once, and must not call back
    /// into this store.
    pub fn view<T>(&self, mut work: impl FnMut(&View) -> Result<T>) -> Result<T> {
        for _ in 0..ATTEMPTS {
            let held = self.handle();
            if let Some(handle) = &*held
                && !handle.is_stale()?
            {
                let outcome = guard(|| work(&View(handle.begin_read()?)));
                if outcome.is_ok() || !handle.is_stale()? {
                    drop(held);
                    // After an I/O error, redb fails every call until it is opened again.
                    if let Err(Error::Io(_)) = outcome {
                        let _ = self.close();
                    }
                    return outcome;
                }
            }
            drop(held);
            self.reopen().map_err(|error| naming(&self.path, error))?;
        }
        Err(Error::InUse(self.path.clone()))
    }

    pub fn is_writable(&self) -> bool {
        matches!(*self.handle(), Some(Handle::Writer(_)))
    }

    /// Opens the claimed file for writing.
    pub fn start_writing(&self) -> Result<()> {
        let mut handle = self.handle_mut();
        handle.take().map_or(Ok(()), Handle::close)?;
        *handle = Some(Handle::writer(&self.file, self.settings.cache_bytes / 2)?);
        Ok(())
    }

    /// Runs `work` in a redb transaction and commits it durably. A commit that fails may still be
    /// in the file, so any failure ends all writing.
    pub fn write<T>(&self, work: impl FnOnce(&mut Writer<'_>) -> Result<T>) -> Result<T> {
        self.transact(|transaction| work(&mut Writer::new(transaction, self.format_version())?))
    }

    pub(super) fn transact<T>(
        &self,
        work: impl FnOnce(&WriteTransaction) -> Result<T>,
    ) -> Result<T> {
        let outcome = match &*self.handle() {
            Some(Handle::Writer(database)) => guard(|| {
                let transaction = database.begin_write().or_fail()?;
                let output = work(&transaction)?;
                transaction.commit().or_fail()?;
                Ok(output)
            }),
            _ => return Err(Error::Poisoned),
        };
        outcome.inspect_err(|_| drop(self.close()))
    }

    /// Gives the file's free pages back and closes redb, but keeps the claim.
    pub fn shrink(&self) -> Result<()> {
        let Some(Handle::Writer(mut database)) = self.handle_mut().take() else {
            return Err(Error::Poisoned);
        };
        guard(|| {
            database.compact(CompactionMode::Balanced).or_fail()?;
            database.close().or_fail()
        })
    }

    /// Releases every lock. Reading stays possible.
    pub fn close(&self) -> Result<()> {
        let mut handle = self.handle_mut();
        let closed = handle.take().map_or(Ok(()), Handle::close);
        lock(&self.claim).take();
        closed
    }
}

impl Drop for Store {
    fn drop(&mut self) {
        let _ = self.close();
    }
}

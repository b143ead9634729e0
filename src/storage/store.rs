//! One database file, shared by its `Database` and by every snapshot that reads values from it.
//!
//! A store outlives its writer. After a close, a failed write or a compaction, it gives up the
//! writer's locks. Reading needs none of them, and goes on from the same file.

use std::io::ErrorKind;
use std::path::{Path, PathBuf};
use std::sync::atomic::{AtomicBool, Ordering::SeqCst};
use std::sync::{Arc, Mutex};

use super::checked_file::CheckedFile;
use super::claim::Claim;
use super::disk::{Access, OpenFile, Volume, about};
use super::handle::Handle;
use super::hold::{Hold, Holds};
use super::landmark::Landmark;
use super::log_end::LogEnd;
use super::reader::{FileView, Reader};
use super::record_cache::RecordCache;
use super::redb_layout::{FileHeader, number_at};
use super::redb_table::{FORMAT_VERSION, RedbTable, Writer};
use super::verify;
use crate::error::Abandoned;
use crate::support::lock;
use crate::{Error, Result};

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
                _ => about(path, cause),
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
    version: u32,
    reader: Arc<Reader>,
    holds: Holds,
    /// Locked for the length of a redb transaction.
    handle: Mutex<Option<Handle>>,
    /// Whether there is a handle, for those who must not wait for it.
    has_handle: AtomicBool,
    pub(super) cache: RecordCache,
    landmark: Landmark,
}

impl Store {
    fn new(settings: &Settings, path: &Path, reader: Arc<Reader>, version: u32) -> Self {
        Self {
            settings: settings.clone(),
            path: path.into(),
            version,
            holds: Holds::new(reader.file.clone()),
            reader,
            handle: Mutex::default(),
            has_handle: AtomicBool::new(false),
            cache: RecordCache::new(settings.cache_bytes / 2),
            landmark: Landmark::default(),
        }
    }

    /// Costs a few reads, whatever the file's size and however its last writer ended.
    pub fn open_read_only(settings: &Settings, path: &Path) -> Result<Arc<Self>> {
        settings.with_existing(path, |path| {
            let file = OpenFile::open(&*settings.volume, path, Access::Read)?;
            let reader = Reader::new(file, settings.cache_bytes / 2);
            let version = verify::format_version(&reader)?;
            Ok(Arc::new(Self::new(settings, path, reader, version)))
        })
    }

    /// Also reads redb's map of free pages. It changes no byte.
    pub fn open(settings: &Settings, path: &Path) -> Result<Arc<Self>> {
        settings.with_existing(path, |path| {
            let claim = Claim::take(&*settings.volume, path, Access::Write)?;
            Self::open_claimed(settings, path, claim)
        })
    }

    pub(super) fn open_claimed(
        settings: &Settings,
        path: &Path,
        claim: Claim,
    ) -> Result<Arc<Self>> {
        let store = Self::claimed(settings, path, path, claim)?;
        // An empty file is no database.
        let header = FileHeader::read(&store.reader.file)?;
        verify::bookkeeping(&store.reader)?;
        // Without a seal, only a walk can tell that the file has not lost its end.
        if !header.is_sealed() {
            verify::rows(&store.reader, store.version)?;
        }
        // What a writer shows must stay, even if a kill came before its sync.
        if header.commit_before_unflushed().is_some() {
            store.with_handle(|handle, _| handle.sync())?;
        }
        // Whoever gave the file its name may have been killed before making that durable.
        settings.volume.sync_directory(path)?;
        Ok(store)
    }

    /// A store for `path` that writes the claimed file at `name`, which may be empty.
    pub(super) fn claimed(
        settings: &Settings,
        path: &Path,
        name: &Path,
        claim: Claim,
    ) -> Result<Arc<Self>> {
        let open = |access| match OpenFile::open(&*settings.volume, name, access)? {
            file if file.id == claim.id() => Ok(file),
            _ => Err(Error::InUse(name.into())),
        };
        let cache_bytes = settings.cache_bytes / 4;
        let reader = Reader::new(open(Access::Read)?, cache_bytes);
        let (header, version) = match claim.is_of_empty_file()? {
            true => (None, FORMAT_VERSION),
            false => (
                Some(FileHeader::read(&reader.file)?),
                verify::format_version(&reader)?,
            ),
        };
        let file = CheckedFile::new(open(Access::Write)?, &reader, header);
        let store = Self::new(settings, path, reader, version);
        *lock(&store.handle) = Some(Handle::new(file, claim, name.into(), cache_bytes));
        store.has_handle.store(true, SeqCst);
        Ok(Arc::new(store))
    }

    /// Opens a file to read, and verifies every page. It works beside a writer.
    pub fn verify(settings: &Settings, path: &Path) -> Result<Arc<Self>> {
        let store = Self::open_read_only(settings, path)?;
        verify::bookkeeping(&store.reader)?;
        verify::rows(&store.reader, store.version).map(|()| store)
    }

    /// The checksum over all rows of the last commit.
    #[cfg(feature = "testing")]
    pub fn checksum(&self) -> Result<u128> {
        let root = self.reader.last_commit()?.slot.tables;
        Ok(root.map_or(0, |root| root.checksum))
    }

    /// Runs `check` on each row of a table, and perhaps more than once.
    pub(super) fn check_rows(
        &self,
        table: RedbTable,
        check: impl Fn(u64, &[u8]) -> Result<()>,
    ) -> Result<()> {
        self.reader.on_last_commit(|commit| {
            (commit.tree(table)?).for_each(&self.reader.file, |key, row| {
                check(number_at(key, 0, 8).unwrap_or_default(), row)
            })
        })
    }

    pub fn format_version(&self) -> u32 {
        self.version
    }

    pub fn settings(&self) -> &Settings {
        &self.settings
    }

    pub fn path(&self) -> &Path {
        &self.path
    }

    pub fn file_bytes(&self) -> Result<u64> {
        Ok(self.reader.file.size()?)
    }

    /// Whether another file has taken this one's name, as after a compaction.
    pub fn is_replaced(&self) -> bool {
        (self.settings.volume.identify(&self.path)).is_ok_and(|id| id != self.reader.file.id)
    }

    /// Fails if what was last read is from another file, which was copied over this one.
    pub(super) fn require_same_log(&self) -> Result<()> {
        self.landmark.require(&self.reader)
    }

    /// Notes an end of the log that was just read or written.
    pub(super) fn reach(&self, end: LogEnd) {
        self.landmark.advance(&self.reader, end);
    }

    /// Tells every writer, now and later, that `epoch` is in use. It never waits.
    pub fn hold(&self, epoch: u64) -> Result<Hold> {
        self.holds.take(epoch, || {
            let file = OpenFile::open(&*self.settings.volume, &self.path, Access::Read);
            file.ok().filter(|file| file.id == self.reader.file.id)
        })
    }

    /// The newest epoch below `epoch` that any process holds, this one too.
    pub fn newest_hold_below(&self, epoch: u64) -> Result<Option<u64>> {
        Ok(self.holds.newest_below(epoch)?)
    }

    /// Runs `work` on the last redb commit. It takes no lock, and may run more than once.
    pub fn view<T>(&self, work: impl FnMut(&FileView) -> Result<T>) -> Result<T> {
        self.reader.view(work)
    }

    pub fn is_writable(&self) -> bool {
        self.has_handle.load(SeqCst)
    }

    /// A commit that fails may still be in the file, so any failure of `work` ends all writing.
    pub(super) fn with_handle<T>(
        &self,
        work: impl FnOnce(&mut Handle, &dyn Volume) -> Result<T>,
    ) -> Result<T> {
        self.reader.file.own()?;
        let mut held = lock(&self.handle);
        let handle = held.as_mut().ok_or(Error::Poisoned)?;
        let outcome = work(handle, &*self.settings.volume);
        if (outcome.as_ref()).is_err_and(|error| !Abandoned::caused(error)) {
            let _ = self.release(&mut held);
        }
        outcome.map_err(|error| match error {
            Error::InUse(_) => Error::InUse(self.path.clone()),
            error => error,
        })
    }

    pub(super) fn require_in_place(&self) -> Result<()> {
        self.with_handle(|handle, volume| handle.require_in_place(volume))
    }

    /// Runs `work` in a redb transaction and commits it durably. Any failure ends all writing.
    /// Views meanwhile, from `work` too, see the commit before.
    pub fn write<T>(&self, work: impl FnOnce(&mut Writer<'_>) -> Result<T>) -> Result<T> {
        self.with_handle(|handle, volume| {
            handle.transact(volume, |transaction| {
                work(&mut Writer::new(transaction, self.version)?)
            })
        })
    }

    /// Gives the file's free pages back, unless they are too few to be worth moving the others.
    /// Its size then stays until the next write.
    pub fn shrink(&self) -> Result<()> {
        self.with_handle(|handle, _| {
            handle.stop()?;
            let (commit, mut used) = (self.reader.last_commit()?, 0);
            for &table in RedbTable::of_version(self.version) {
                used += commit.tree(table)?.page_bytes(&self.reader.file)?;
            }
            match self.file_bytes()? > used + used / 50 {
                true => handle.pack(),
                false => Ok(()),
            }
        })
    }

    fn release(&self, handle: &mut Option<Handle>) -> Result<()> {
        self.has_handle.store(false, SeqCst);
        handle.take().map_or(Ok(()), |mut handle| handle.stop())
    }

    /// Releases the writer's locks. Reading stays possible. In a forked child it does nothing.
    pub fn close(&self) -> Result<()> {
        if self.reader.file.is_inherited() {
            return Ok(());
        }
        self.release(&mut lock(&self.handle))
    }
}

impl Drop for Store {
    fn drop(&mut self) {
        let _ = self.close();
    }
}

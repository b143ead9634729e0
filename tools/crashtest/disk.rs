//! A disk in memory that can fail at any call, and can keep a picture of itself before each one.

use std::io::{self, ErrorKind};
use std::ops::{Bound, Range, RangeInclusive};
use std::path::{Path, PathBuf};
use std::sync::{Arc, Mutex, MutexGuard};

use redb::{BackendError, StorageBackend};
use retrodb::testing::{Access, FileId, Kept, Volume};

use crate::interruption;
use crate::media::{Change, File, Media};

/// The database's name on such a disk.
pub const FILE_NAME: &str = "crash.rdb";

/// A call that changes the disk. Each is a point at which it can fail or lose power.
#[derive(Clone, Copy, Debug, PartialEq, Eq)]
pub enum Call {
    Write,
    Grow,
    Shrink,
    Sync,
    Create,
    Rename,
    Remove,
    SyncDirectory,
    /// A write to a temporary file, which is not kept here, and which no crash leaves behind.
    Spill,
}

/// How a disk fails, from some point on.
#[derive(Clone, Copy, Debug, PartialEq, Eq)]
pub enum Failure {
    /// One call fails.
    Once,
    /// Every call fails that may need room.
    Full,
    /// Every call fails.
    Dead,
}

#[derive(Debug, Default)]
pub struct State {
    pub media: Media,
    /// Reports that it has synced, and has not.
    pub ignores_syncs: bool,
    /// The calls so far.
    pub calls: Vec<Call>,
    /// If there is a list, the media before each call are added to it.
    pub pictures: Option<Vec<Media>>,
    /// The number of the first call that may fail, and how.
    pub failure: Option<(usize, Failure)>,
    pub failed_calls: usize,
    /// If there is a list, the bytes of each read are added to it.
    pub reads: Option<Vec<Range<usize>>>,
    locks: Vec<Lock>,
    opened_files: usize,
}

impl State {
    pub fn begin(&mut self, call: Call) -> io::Result<()> {
        if let Some(pictures) = &mut self.pictures {
            pictures.push(self.media.clone());
        }
        let point = self.calls.len();
        self.calls.push(call);
        let kind = match self.failure {
            Some((first, Failure::Once)) if point == first => ErrorKind::Other,
            Some((first, Failure::Dead)) if point >= first => ErrorKind::Other,
            Some((first, Failure::Full))
                if point >= first && !matches!(call, Call::Shrink | Call::Remove) =>
            {
                ErrorKind::StorageFull
            }
            _ => return Ok(()),
        };
        self.failed_calls += 1;
        Err(kind.into())
    }

    /// The database's file.
    pub fn file(&mut self) -> &mut File {
        &mut self.media.files[self.media.directory[Path::new(FILE_NAME)]]
    }

    fn find(&self, path: &Path) -> io::Result<usize> {
        self.media
            .directory
            .get(path)
            .copied()
            .ok_or(ErrorKind::NotFound.into())
    }
}

/// A clone is the same disk.
#[derive(Clone, Debug, Default)]
pub struct Disk(Arc<Mutex<State>>);

impl Disk {
    pub fn holding(media: Media) -> Self {
        let disk = Self::default();
        disk.state().media = media;
        disk
    }

    /// One that has a database with these bytes.
    pub fn with_file(bytes: &[u8]) -> Self {
        let mut file = File::default();
        file.change(Change::Write(0, bytes.into()));
        file.sync();
        Self::holding(Media {
            files: vec![file],
            directory: [(FILE_NAME.into(), 0)].into(),
            ..Media::default()
        })
    }

    pub fn state(&self) -> MutexGuard<'_, State> {
        self.0.lock().expect("the disk itself does not panic")
    }

    /// The state, for one call from the library.
    fn enter(&self) -> MutexGuard<'_, State> {
        interruption::allow();
        self.state()
    }

    pub fn volume(&self) -> Arc<dyn Volume> {
        Arc::new(self.clone())
    }

    /// The database's file, for redb itself to write.
    pub fn backend(&self) -> impl StorageBackend + use<> {
        let file = self.state().media.directory[Path::new(FILE_NAME)];
        OpenFile {
            disk: self.clone(),
            file,
            owner: usize::MAX,
            access: Access::Write,
        }
    }

    /// Runs `work`, and also returns the media before each of its calls and after the last.
    pub fn film<T>(&self, work: impl FnOnce() -> T) -> (T, Vec<Media>) {
        self.state().pictures = Some(Vec::new());
        let output = work();
        let mut state = self.state();
        let mut pictures = state.pictures.take().unwrap_or_default();
        pictures.push(state.media.clone());
        (output, pictures)
    }
}

impl Volume for Disk {
    fn resolve(&self, path: &Path) -> io::Result<PathBuf> {
        Ok(path.into())
    }

    fn open(&self, path: &Path, access: Access) -> io::Result<(Arc<dyn StorageBackend>, FileId)> {
        let mut state = self.enter();
        if access.creates() {
            if state.find(path).is_ok() {
                return Err(ErrorKind::AlreadyExists.into());
            }
            state.begin(Call::Create)?;
            let number = state.media.files.len();
            state.media.files.push(File::default());
            state.media.directory_mut().insert(path.into(), number);
        }
        let file = state.find(path)?;
        state.opened_files += 1;
        let opened = OpenFile {
            disk: self.clone(),
            file,
            owner: state.opened_files,
            access,
        };
        Ok((Arc::new(opened), file as FileId))
    }

    fn identify(&self, path: &Path) -> io::Result<FileId> {
        Ok(self.enter().find(path)? as FileId)
    }

    fn rename(&self, from: &Path, to: &Path, replace: bool) -> io::Result<()> {
        let mut state = self.enter();
        let file = state.find(from)?;
        if !replace && state.find(to).is_ok() {
            return Err(ErrorKind::AlreadyExists.into());
        }
        state.begin(Call::Rename)?;
        let directory = state.media.directory_mut();
        directory.remove(from);
        directory.insert(to.into(), file);
        Ok(())
    }

    fn remove(&self, path: &Path) -> io::Result<()> {
        let mut state = self.enter();
        state.find(path)?;
        state.begin(Call::Remove)?;
        state.media.directory_mut().remove(path);
        Ok(())
    }

    fn sync_directory(&self, _: &Path) -> io::Result<()> {
        let mut state = self.enter();
        state.begin(Call::SyncDirectory)?;
        state.media.earlier_directories.clear();
        Ok(())
    }

    fn copy_permissions(&self, from: &Path, _: &Path) -> io::Result<Kept> {
        self.enter().find(from).map(|_| Kept::All)
    }
}

#[derive(Debug, PartialEq)]
struct Lock {
    file: usize,
    owner: usize,
    bytes: RangeInclusive<u64>,
    shared: bool,
}

#[derive(Debug)]
struct OpenFile {
    disk: Disk,
    file: usize,
    owner: usize,
    access: Access,
}

type Outcome<T = ()> = Result<T, BackendError>;

impl OpenFile {
    fn to_change(&self) -> io::Result<MutexGuard<'_, State>> {
        match self.access {
            Access::Read => Err(ErrorKind::PermissionDenied.into()),
            _ => Ok(self.disk.enter()),
        }
    }

    fn lock(&self, start: Bound<u64>, end: Bound<u64>, shared: bool) -> Lock {
        let included = |bound, inward, unbounded| match bound {
            Bound::Included(byte) => byte,
            Bound::Excluded(byte) => u64::wrapping_add_signed(byte, inward),
            Bound::Unbounded => unbounded,
        };
        let bytes = included(start, 1, 0)..=included(end, -1, u64::MAX);
        Lock {
            file: self.file,
            owner: self.owner,
            bytes,
            shared,
        }
    }

    fn conflicts(&self, wanted: &Lock) -> bool {
        self.disk.enter().locks.iter().any(|held| {
            let overlap = held.bytes.start() <= wanted.bytes.end()
                && wanted.bytes.start() <= held.bytes.end();
            held.file == self.file
                && held.owner != self.owner
                && overlap
                && !(held.shared && wanted.shared)
        })
    }

    fn try_take(&self, lock: Lock) -> bool {
        let free = !self.conflicts(&lock);
        self.disk.state().locks.extend(free.then_some(lock));
        free
    }

    fn take(&self, lock: Lock) -> Outcome {
        // One thread runs everything, so no one would ever release the lock.
        assert!(self.try_take(lock), "a wait for a lock would never end");
        Ok(())
    }
}

impl StorageBackend for OpenFile {
    fn len(&self) -> Outcome<u64> {
        Ok(self.disk.enter().media.files[self.file].cached.length as u64)
    }

    fn read(&self, offset: u64, out: &mut [u8]) -> Outcome {
        let State { media, reads, .. } = &mut *self.disk.enter();
        let bytes = &media.files[self.file].cached;
        if let Some(reads) = reads {
            reads.push(offset as usize..offset as usize + out.len());
        }
        if offset.saturating_add(out.len() as u64) > bytes.length as u64 {
            return Err(io::Error::from(ErrorKind::UnexpectedEof).into());
        }
        bytes.read(offset as usize, out);
        Ok(())
    }

    fn set_len(&self, length: u64) -> Outcome {
        let call = if length > self.len()? {
            Call::Grow
        } else {
            Call::Shrink
        };
        let mut state = self.to_change()?;
        state.begin(call)?;
        state.media.files[self.file].change(Change::Resize(length as usize));
        Ok(())
    }

    fn sync_data(&self) -> Outcome {
        let mut state = self.to_change()?;
        state.begin(Call::Sync)?;
        if !state.ignores_syncs {
            state.media.files[self.file].sync();
        }
        Ok(())
    }

    fn write(&self, offset: u64, data: &[u8]) -> Outcome {
        let mut state = self.to_change()?;
        let outcome = state.begin(Call::Write);
        // The first write that fails gets partway: nowhere, halfway or to its end.
        let written = match outcome {
            Ok(()) => data.len(),
            Err(_) if state.failed_calls == 1 => data.len() * (state.calls.len() % 3) / 2,
            Err(_) => 0,
        };
        state.media.files[self.file].change(Change::Write(offset as usize, data[..written].into()));
        Ok(outcome?)
    }

    fn close(&self) -> Outcome {
        self.disk
            .state()
            .locks
            .retain(|held| held.owner != self.owner);
        Ok(())
    }

    fn try_lock_range(&self, start: Bound<u64>, end: Bound<u64>) -> Outcome<bool> {
        Ok(self.try_take(self.lock(start, end, false)))
    }

    fn try_lock_shared_range(&self, start: Bound<u64>, end: Bound<u64>) -> Outcome<bool> {
        Ok(self.try_take(self.lock(start, end, true)))
    }

    fn lock_range(&self, start: Bound<u64>, end: Bound<u64>) -> Outcome {
        self.take(self.lock(start, end, false))
    }

    fn lock_shared_range(&self, start: Bound<u64>, end: Bound<u64>) -> Outcome {
        self.take(self.lock(start, end, true))
    }

    fn unlock_range(&self, start: Bound<u64>, end: Bound<u64>) -> Outcome {
        let released = [false, true].map(|shared| self.lock(start, end, shared));
        self.disk
            .state()
            .locks
            .retain(|held| !released.contains(held));
        Ok(())
    }

    fn query_lock_range(&self, start: Bound<u64>, end: Bound<u64>) -> Outcome<bool> {
        Ok(self.conflicts(&self.lock(start, end, false)))
    }
}

impl Drop for OpenFile {
    fn drop(&mut self) {
        let _ = self.close();
    }
}

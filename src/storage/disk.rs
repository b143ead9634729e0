//! The seam between the library and the file system. Every byte and every change of a name passes
//! through a [`Volume`], so a test can put a disk there that fails or loses power.

use std::fmt::Debug;
use std::fs::{self, File, Metadata};
use std::io::{self, ErrorKind};
use std::ops::Bound;
use std::path::{Path, PathBuf};
use std::sync::Arc;

use redb::backends::FileBackend;
use redb::{BackendError, StorageBackend};

use crate::{Error, Result};

/// Tells a file from the one that later takes its name.
pub type FileId = u128;

/// How a file is opened.
#[derive(Clone, Copy, Debug, PartialEq, Eq)]
pub enum Access {
    /// An existing file, to read.
    Read,
    /// An existing file, to read and write.
    Write,
    /// A new, empty file, to read and write. `AlreadyExists` if the name is taken.
    Create,
}

/// A file system. A missing file is an error of the kind `NotFound`.
pub trait Volume: Debug + Send + Sync {
    /// The one name of the file that is, or would be, at `path`, with links followed.
    fn resolve(&self, path: &Path) -> io::Result<PathBuf>;

    /// Opens a file. It must support byte-range locks, which belong to what this call returns.
    /// Its `close` releases them, and it may be used again afterwards.
    fn open(&self, path: &Path, access: Access) -> io::Result<(Arc<dyn StorageBackend>, FileId)>;

    /// Which file has this name now.
    fn identify(&self, path: &Path) -> io::Result<FileId>;

    /// Renames atomically. Unless `replace`, it fails with `AlreadyExists` if `to` is taken.
    fn rename(&self, from: &Path, to: &Path, replace: bool) -> io::Result<()>;

    /// Removes a name. Open files stay usable.
    fn remove(&self, path: &Path) -> io::Result<()>;

    /// Makes the names durable in the directory that holds `path`.
    fn sync_directory(&self, path: &Path) -> io::Result<()>;

    /// Gives `to` the permissions of `from`.
    fn copy_permissions(&self, from: &Path, to: &Path) -> io::Result<()>;
}

/// The operating system's files.
#[derive(Debug)]
pub(crate) struct OsVolume;

#[cfg(unix)]
fn file_id(metadata: &Metadata) -> io::Result<FileId> {
    use std::os::unix::fs::MetadataExt;
    Ok(u128::from(metadata.dev()) << 64 | u128::from(metadata.ino()))
}

#[cfg(not(unix))]
fn file_id(metadata: &Metadata) -> io::Result<FileId> {
    let age = metadata.created()?.duration_since(std::time::UNIX_EPOCH);
    Ok(age.unwrap_or_default().as_nanos())
}

impl Volume for OsVolume {
    fn resolve(&self, path: &Path) -> io::Result<PathBuf> {
        let absent = match path.canonicalize() {
            Err(cause) if cause.kind() == ErrorKind::NotFound => cause,
            found => return found,
        };
        let path = std::path::absolute(path)?;
        let (Some(directory), Some(name)) = (path.parent(), path.file_name()) else {
            return Err(absent);
        };
        let directory = directory.canonicalize().map_err(|cause| {
            io::Error::new(
                cause.kind(),
                format!("the directory {}: {cause}", directory.display()),
            )
        })?;
        // A cycle of links fails `canonicalize` with another kind of error, so this ends.
        match directory.join(name).read_link() {
            Ok(target) => self.resolve(&directory.join(target)),
            Err(_) => Ok(directory.join(name)),
        }
    }

    fn open(&self, path: &Path, access: Access) -> io::Result<(Arc<dyn StorageBackend>, FileId)> {
        // Opening a pipe would wait forever.
        if access != Access::Create && !path.metadata()?.is_file() {
            return Err(ErrorKind::IsADirectory.into());
        }
        let file = File::options()
            .read(true)
            .write(access != Access::Read)
            .create_new(access == Access::Create)
            .open(path)?;
        let id = file_id(&file.metadata()?)?;
        Ok((Arc::new(FileBackend::new(file)), id))
    }

    fn identify(&self, path: &Path) -> io::Result<FileId> {
        file_id(&path.metadata()?)
    }

    fn rename(&self, from: &Path, to: &Path, replace: bool) -> io::Result<()> {
        if replace {
            return fs::rename(from, to);
        }
        let mut from = tempfile::TempPath::try_from_path(from)?;
        from.disable_cleanup(true);
        from.persist_noclobber(to).map_err(|failure| failure.error)
    }

    fn remove(&self, path: &Path) -> io::Result<()> {
        fs::remove_file(path)
    }

    fn sync_directory(&self, path: &Path) -> io::Result<()> {
        use ErrorKind::{InvalidInput, PermissionDenied, Unsupported};
        match File::open(path.parent().unwrap_or(path)).and_then(|directory| directory.sync_all()) {
            // Windows, some network file systems and unreadable directories offer no such sync.
            Err(cause) if matches!(cause.kind(), InvalidInput | PermissionDenied | Unsupported) => {
                Ok(())
            }
            outcome => outcome,
        }
    }

    fn copy_permissions(&self, from: &Path, to: &Path) -> io::Result<()> {
        let metadata = from.metadata()?;
        #[cfg(unix)]
        {
            use std::os::unix::fs::{MetadataExt, chown};
            // Only root may give a file away, and only a member may give it to a group.
            let _ = chown(to, Some(metadata.uid()), Some(metadata.gid()))
                .or_else(|_| chown(to, None, Some(metadata.gid())));
        }
        fs::set_permissions(to, metadata.permissions())
    }
}

/// An open file. redb consumes a backend, so it gets a clone, and the file outlives it.
#[derive(Clone, Debug)]
pub(super) struct OpenFile {
    backend: Arc<dyn StorageBackend>,
    pub id: FileId,
}

impl OpenFile {
    pub fn open(volume: &dyn Volume, path: &Path, access: Access) -> Result<Self> {
        let (backend, id) = volume
            .open(path, access)
            .map_err(|cause| match cause.kind() {
                ErrorKind::NotFound if access != Access::Create => Error::NotFound(path.into()),
                ErrorKind::AlreadyExists => Error::AlreadyExists(path.into()),
                ErrorKind::IsADirectory => Error::NotADatabase("it is not a regular file".into()),
                _ => Error::Io(cause),
            })?;
        Ok(Self { backend, id })
    }

    /// Two descriptors of one file, the second only to read.
    pub fn open_twice(volume: &dyn Volume, path: &Path, access: Access) -> Result<[Self; 2]> {
        loop {
            let first = Self::open(volume, path, access)?;
            let second = Self::open(volume, path, Access::Read)?;
            // They differ only if another file took the name in between.
            if first.id == second.id {
                return Ok([first, second]);
            }
        }
    }

    pub fn size(&self) -> io::Result<u64> {
        Ok(self.len()?)
    }

    /// Up to `count` bytes from `offset`: fewer where the file ends.
    pub fn read_up_to(&self, offset: u64, count: usize) -> io::Result<Vec<u8>> {
        let mut bytes = vec![0; self.size()?.saturating_sub(offset).min(count as u64) as usize];
        if !bytes.is_empty() {
            self.read(offset, &mut bytes)?;
        }
        Ok(bytes)
    }
}

macro_rules! forward {
    ($($name:ident($($argument:ident: $kind:ty),*) -> $output:ty;)*) => {
        $(fn $name(&self, $($argument: $kind),*) -> Result<$output, BackendError> {
            self.backend.$name($($argument),*)
        })*
    };
}

impl StorageBackend for OpenFile {
    forward! {
        len() -> u64;
        read(offset: u64, out: &mut [u8]) -> ();
        set_len(len: u64) -> ();
        sync_data() -> ();
        write(offset: u64, data: &[u8]) -> ();
        close() -> ();
        try_lock_range(start: Bound<u64>, end: Bound<u64>) -> bool;
        try_lock_shared_range(start: Bound<u64>, end: Bound<u64>) -> bool;
        lock_range(start: Bound<u64>, end: Bound<u64>) -> ();
        lock_shared_range(start: Bound<u64>, end: Bound<u64>) -> ();
        unlock_range(start: Bound<u64>, end: Bound<u64>) -> ();
        query_lock_range(start: Bound<u64>, end: Bound<u64>) -> bool;
    }
}

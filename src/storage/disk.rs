//! The seam between the library and the file system. Every byte and every change of a name passes
//! through a [`Volume`], so a test can put a disk there that fails or loses power.

use std::fmt::Debug;
use std::fs::{self, File, Metadata};
use std::io::{self, ErrorKind};
use std::ops::{Bound, Range};
use std::path::{Path, PathBuf};
use std::sync::Arc;

use redb::StorageBackend;
use redb::backends::FileBackend;

use super::permissions::{self, Kept};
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
    /// As `Create`, but nobody else may open it until it is given permissions.
    CreatePrivate,
}

impl Access {
    /// Whether it makes a new file.
    pub fn creates(self) -> bool {
        matches!(self, Self::Create | Self::CreatePrivate)
    }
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

    /// Gives `to` the permissions of `from`, or else narrower ones.
    fn copy_permissions(&self, from: &Path, to: &Path) -> io::Result<Kept>;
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
        if !access.creates() && !path.metadata()?.is_file() {
            return Err(ErrorKind::IsADirectory.into());
        }
        let mut options = File::options();
        #[cfg(unix)]
        if access == Access::CreatePrivate {
            std::os::unix::fs::OpenOptionsExt::mode(&mut options, 0o600);
        }
        let file = options
            .read(true)
            .write(access != Access::Read)
            .create_new(access.creates())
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

    fn copy_permissions(&self, from: &Path, to: &Path) -> io::Result<Kept> {
        permissions::copy(from, to)
    }
}

/// Makes an error of the system's name its file.
pub(super) fn about(path: &Path, cause: io::Error) -> Error {
    let text = format!("{}: {cause}", path.display());
    Error::Io(io::Error::new(cause.kind(), text))
}

/// One descriptor of a file. A clone is the same descriptor.
#[derive(Clone, Debug)]
pub(super) struct OpenFile {
    backend: Arc<dyn StorageBackend>,
    pub id: FileId,
    opener: u32,
}

impl OpenFile {
    pub fn open(volume: &dyn Volume, path: &Path, access: Access) -> Result<Self> {
        let (backend, id) = volume
            .open(path, access)
            .map_err(|cause| match cause.kind() {
                ErrorKind::NotFound if !access.creates() => Error::NotFound(path.into()),
                ErrorKind::AlreadyExists => Error::AlreadyExists(path.into()),
                ErrorKind::IsADirectory => Error::NotADatabase("it is not a regular file".into()),
                _ => about(path, cause),
            })?;
        let opener = std::process::id();
        Ok(Self {
            backend,
            id,
            opener,
        })
    }

    /// Whether this process is a fork of the one that opened the file.
    pub fn is_inherited(&self) -> bool {
        self.opener != std::process::id()
    }

    /// The file, to write, lock or unlock. A forked child shares its parent's locks and knows
    /// nothing of its parent's later commits, so it may do none of that.
    pub fn own(&self) -> io::Result<&dyn StorageBackend> {
        if self.is_inherited() {
            return Err(io::Error::other(
                "the file was opened before this process was forked; open it again to write",
            ));
        }
        Ok(&*self.backend)
    }

    /// Whether any of these bytes is locked through another descriptor.
    pub fn is_locked(&self, bytes: Range<u64>) -> io::Result<bool> {
        let (start, end) = (Bound::Included(bytes.start), Bound::Excluded(bytes.end));
        Ok(!bytes.is_empty() && self.backend.query_lock_range(start, end)?)
    }

    pub fn size(&self) -> io::Result<u64> {
        Ok(self.backend.len()?)
    }

    pub fn read(&self, offset: u64, out: &mut [u8]) -> io::Result<()> {
        Ok(self.backend.read(offset, out)?)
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

//! Real files that are never synced. No test here loses power, and syncs would take most of the time.

use std::ops::Bound;
use std::path::{Path, PathBuf};
use std::sync::Arc;
use std::{fmt, io};

use redb::{BackendError, StorageBackend};
use retrodb::testing::{Access, FileId, Kept, Volume, os_volume};
use retrodb::{Builder, Database};

/// Opens databases on such files.
pub fn builder() -> Builder {
    builder_with(|| {})
}

/// Also runs `before_read` before each read of a file.
pub fn builder_with(before_read: impl Fn() + Send + Sync + 'static) -> Builder {
    Database::builder().volume(Arc::new(Unsynced(os_volume(), Arc::new(before_read))))
}

struct Unsynced<T: ?Sized>(Arc<T>, Arc<dyn Fn() + Send + Sync>);

impl<T: fmt::Debug + ?Sized> fmt::Debug for Unsynced<T> {
    fn fmt(&self, f: &mut fmt::Formatter<'_>) -> fmt::Result {
        self.0.fmt(f)
    }
}

macro_rules! forward {
    ($error:ty; $($name:ident($($argument:ident: $kind:ty),*) -> $output:ty;)*) => {
        $(fn $name(&self, $($argument: $kind),*) -> Result<$output, $error> {
            self.0.$name($($argument),*)
        })*
    };
}

impl Volume for Unsynced<dyn Volume> {
    fn open(&self, path: &Path, access: Access) -> io::Result<(Arc<dyn StorageBackend>, FileId)> {
        let (file, id) = self.0.open(path, access)?;
        Ok((Arc::new(Unsynced(file, self.1.clone())), id))
    }

    fn sync_directory(&self, _: &Path) -> io::Result<()> {
        Ok(())
    }

    forward! {
        io::Error;
        resolve(path: &Path) -> PathBuf;
        identify(path: &Path) -> FileId;
        rename(from: &Path, to: &Path, replace: bool) -> ();
        remove(path: &Path) -> ();
        copy_permissions(from: &Path, to: &Path) -> Kept;
    }
}

impl StorageBackend for Unsynced<dyn StorageBackend> {
    fn read(&self, offset: u64, out: &mut [u8]) -> Result<(), BackendError> {
        self.1();
        self.0.read(offset, out)
    }

    fn sync_data(&self) -> Result<(), BackendError> {
        Ok(())
    }

    forward! {
        BackendError;
        len() -> u64;
        set_len(len: u64) -> ();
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

//! The right to write a file, and to rename or remove it.
//!
//! redb's own lock lasts only while redb has the file open. A claim also covers the look at a file
//! before it is opened for writing, and the time from making a new file to giving it its name.

use std::io;
use std::ops::Bound::Included;
use std::path::Path;

use super::disk::{Access, FileId, OpenFile, Volume};
use crate::{Error, Result};

/// Beyond any data, and below the bytes that redb locks.
const CLAIM_BYTE: u64 = 1 << 61;

/// A lock on a descriptor of its own, released on drop.
pub(super) struct Claim(OpenFile);

impl Claim {
    /// Claims the file that is at `path`, or fails at once with [`Error::InUse`].
    pub fn take(volume: &dyn Volume, path: &Path, access: Access) -> Result<Self> {
        let claim = Self(OpenFile::open(volume, path, access)?);
        let (file, byte) = (claim.0.own()?, Included(CLAIM_BYTE));
        let locked = match access {
            // That allows only a shared lock, which will do if nobody shares it.
            Access::Read => {
                let locked = file.try_lock_shared_range(byte, byte);
                locked.map_err(io::Error::from)?
                    && !claim.0.is_locked(CLAIM_BYTE..CLAIM_BYTE + 1)?
            }
            _ => file.try_lock_range(byte, byte).map_err(io::Error::from)?,
        };
        // The last holder may have renamed or replaced the file between our open and our lock.
        if locked && claim.is_at(volume, path)? {
            Ok(claim)
        } else {
            Err(Error::InUse(path.into()))
        }
    }

    pub fn is_at(&self, volume: &dyn Volume, path: &Path) -> io::Result<bool> {
        use io::ErrorKind::{NotADirectory, NotFound, PermissionDenied};
        match volume.identify(path) {
            Err(cause) if matches!(cause.kind(), NotFound | NotADirectory) => Ok(false),
            // A program may give up its rights once its files are open.
            Err(cause) if cause.kind() == PermissionDenied => Ok(true),
            id => Ok(id? == self.id()),
        }
    }

    pub fn id(&self) -> FileId {
        self.0.id
    }

    pub fn is_of_empty_file(&self) -> Result<bool> {
        Ok(self.0.size()? == 0)
    }
}

impl Drop for Claim {
    fn drop(&mut self) {
        // Unlocking by hand also covers a copy of the descriptor in a child process that has not
        // reached its `exec`. If it fails, closing the descriptor still releases the lock.
        let _ = self.0.own().map(|file| file.close());
    }
}

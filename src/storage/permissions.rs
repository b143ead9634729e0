//! Gives a new file the access rights of the one that it copies or replaces, and never wider ones.

use std::path::Path;
use std::{fs, io};

/// How much of a file's access rights a copy could be given.
#[derive(Clone, Copy, Debug, PartialEq, Eq, PartialOrd, Ord)]
pub enum Kept {
    /// Somebody other than the owner has lost a right.
    Less,
    /// The copy is this user's, and everyone else may do what they could.
    AllButOwner,
    /// The owner, the group, the mode and the access control list.
    All,
}

/// `to` must be private to begin with, so that no step widens it.
#[cfg(unix)]
pub(super) fn copy(from: &Path, to: &Path) -> io::Result<Kept> {
    use std::os::unix::fs::{MetadataExt, PermissionsExt, chown};
    let (original, list) = (from.metadata()?, access_list::get(from)?);
    // Only root may give a file away, and only a member may give it to a group.
    let _ = chown(to, Some(original.uid()), Some(original.gid()))
        .or_else(|_| chown(to, None, Some(original.gid())));
    let copy = to.metadata()?;
    let has_group = copy.gid() == original.gid();

    // A new file inherits its directory's default list.
    access_list::remove(to)?;
    let (owner_bits, group_bits) = (original.mode() & 0o700, original.mode() >> 3 & 7);
    let mode = match &list {
        None if has_group => original.mode() & 0o777,
        // People move between "group" and "others", so both get only what both had.
        None => owner_bits | ((group_bits & original.mode()) * 0o11),
        Some(list) if has_group && access_list::set(to, list).is_ok() => original.mode() & 0o777,
        Some(_) => owner_bits,
    };
    let (kept, mode) = if mode != original.mode() & 0o777 {
        (Kept::Less, mode)
    } else if has_group && copy.uid() == original.uid() {
        (Kept::All, original.mode())
    } else {
        (Kept::AllButOwner, mode)
    };
    fs::set_permissions(to, fs::Permissions::from_mode(mode)).map(|()| kept)
}

#[cfg(not(unix))]
pub(super) fn copy(from: &Path, to: &Path) -> io::Result<Kept> {
    fs::set_permissions(to, from.metadata()?.permissions()).map(|()| Kept::All)
}

#[cfg(target_os = "linux")]
mod access_list {
    use std::io;
    use std::path::Path;

    use rustix::fs::{XattrFlags, getxattr, removexattr, setxattr};
    use rustix::io::Errno;

    const NAME: &str = "system.posix_acl_access";
    const LARGEST_ATTRIBUTE_BYTES: usize = 1 << 16;

    fn unless_absent<T>(outcome: Result<T, Errno>) -> io::Result<Option<T>> {
        match outcome {
            Err(Errno::NODATA | Errno::NOTSUP) => Ok(None),
            outcome => Ok(Some(outcome?)),
        }
    }

    pub fn get(path: &Path) -> io::Result<Option<Vec<u8>>> {
        let mut list = vec![0; LARGEST_ATTRIBUTE_BYTES];
        let length = unless_absent(getxattr(path, NAME, &mut list[..]))?;
        Ok(length.map(|length| list[..length].to_vec()))
    }

    pub fn set(path: &Path, list: &[u8]) -> io::Result<()> {
        Ok(setxattr(path, NAME, list, XattrFlags::empty())?)
    }

    pub fn remove(path: &Path) -> io::Result<()> {
        unless_absent(removexattr(path, NAME)).map(drop)
    }
}

/// Other systems keep their lists in other ways, and those are not copied.
#[cfg(all(unix, not(target_os = "linux")))]
mod access_list {
    use std::io;
    use std::path::Path;

    pub fn get(_: &Path) -> io::Result<Option<Vec<u8>>> {
        Ok(None)
    }

    pub fn set(_: &Path, _: &[u8]) -> io::Result<()> {
        Err(io::ErrorKind::Unsupported.into())
    }

    pub fn remove(_: &Path) -> io::Result<()> {
        Ok(())
    }
}

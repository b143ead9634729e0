//! A database file that gets its name only once it is whole.
//!
//! It is written under a draft name beside its target, then renamed, and then the directory is
//! synced. A crash leaves the target as it was or as it should be. The draft's name follows from
//! the target's, so the next run clears away what a killed one left.

use std::ffi::OsString;
use std::io::ErrorKind;
use std::path::{Path, PathBuf};
use std::sync::Arc;

use super::claim::Claim;
use super::disk::{Access, OpenFile};
use super::handle::{FORMAT_KEY, FORMAT_VERSION, META, OrFail};
use super::rows::Writer;
use super::store::naming;
use super::{Settings, Store};
use crate::{Error, Result};

pub(crate) struct NewFile {
    store: Arc<Store>,
    draft: PathBuf,
    /// The target as the caller named it.
    shown: PathBuf,
    replace: bool,
}

impl NewFile {
    /// An empty database that will be named `path`, which must be free. It gets the permissions of
    /// the file that it is a copy of.
    pub fn at(settings: &Settings, path: &Path, copy_of: Option<&Path>) -> Result<Self> {
        let target = settings.volume.resolve(path)?;
        if settings.volume.identify(&target).is_ok() {
            return Err(Error::AlreadyExists(path.into()));
        }
        let mut file =
            Self::begin(settings, &target, copy_of).map_err(|error| naming(path, error))?;
        file.shown = path.into();
        Ok(file)
    }

    /// An empty database that will replace the file at the resolved `path`, which the caller has
    /// claimed.
    pub fn replacing(settings: &Settings, path: &Path) -> Result<Self> {
        let mut file = Self::begin(settings, path, Some(path))?;
        file.replace = true;
        Ok(file)
    }

    fn begin(settings: &Settings, target: &Path, copy_of: Option<&Path>) -> Result<Self> {
        let volume = &*settings.volume;
        let mut name = OsString::from(".");
        name.push(target.file_name().unwrap_or_default());
        name.push(".retrodb-draft");
        let draft = target.with_file_name(name);

        if let Ok(leftover) = volume.identify(&draft) {
            // Where a rename is a link and an unlink, a kill between them leaves both names.
            let is_target = volume.identify(target).is_ok_and(|id| id == leftover);
            let _claim = (!is_target)
                .then(|| Claim::take(volume, &draft, Access::Write))
                .transpose()
                .map_err(raced)?;
            volume.remove(&draft)?;
        }
        let claim = Claim::take(volume, &draft, Access::Create).map_err(raced)?;
        let opened = OpenFile::open_twice(volume, &draft, Access::Write)?;
        let file = Self {
            store: Store::new(settings, target, opened, Some(claim)),
            draft,
            shown: target.into(),
            replace: false,
        };
        if let Some(original) = copy_of {
            match volume.copy_permissions(original, &file.draft) {
                // An open database can be copied after its name is gone.
                Err(cause) if cause.kind() == ErrorKind::NotFound => {}
                outcome => outcome?,
            }
        }
        file.store.start_writing()?;
        file.store.transact(|transaction| {
            transaction
                .open_table(META)
                .or_fail()?
                .insert(FORMAT_KEY, FORMAT_VERSION)
                .or_fail()?;
            Writer::new(transaction, FORMAT_VERSION).map(drop)
        })?;
        Ok(file)
    }

    pub fn store(&self) -> &Arc<Store> {
        &self.store
    }

    /// Gives the file its name, durably.
    pub fn publish(self) -> Result<Arc<Store>> {
        let (volume, target) = (&self.store.settings().volume, self.store.path());
        volume
            .rename(&self.draft, target, self.replace)
            .map_err(|cause| match cause.kind() {
                ErrorKind::AlreadyExists => Error::AlreadyExists(self.shown.clone()),
                _ => Error::Io(cause),
            })?;
        volume.sync_directory(target)?;
        Ok(self.store.clone())
    }
}

/// A draft that comes or goes under our hands is another process's.
fn raced(error: Error) -> Error {
    match error {
        Error::NotFound(path) | Error::AlreadyExists(path) => Error::InUse(path),
        error => error,
    }
}

impl Drop for NewFile {
    fn drop(&mut self) {
        let volume = &self.store.settings().volume;
        if volume
            .identify(&self.draft)
            .is_ok_and(|id| id == self.store.file.id)
        {
            // If this fails, the next draft for the same target removes it.
            let _ = volume.remove(&self.draft);
        }
    }
}

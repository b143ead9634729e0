//! A database file that gets its name only once it is whole.
//!
//! It is written under a draft name beside its target, then renamed, and then the directory is
//! synced. A crash leaves the target as it was or as it should be. The draft's name follows from
//! the target's, so the next run clears away what a killed one left.

use std::ffi::OsString;
use std::io::{self, ErrorKind};
use std::path::{Path, PathBuf};
use std::sync::Arc;

use super::claim::Claim;
use super::disk::{Access, FileId, about};
use super::permissions::Kept;
use super::redb_table::{FORMAT_VERSION, create_tables};
use super::store::{Settings, Store, naming};
use crate::{Error, Result};

pub(crate) struct NewFile {
    store: Arc<Store>,
    draft: PathBuf,
    id: FileId,
    /// The target as the caller named it.
    shown: PathBuf,
    /// The writer of the file that this one takes the place of.
    replaced: Option<Arc<Store>>,
}

impl NewFile {
    /// An empty database that will be named `path`, which must be free. It gets the permissions of
    /// the file that it is a copy of.
    pub fn at(settings: &Settings, path: &Path, copy_of: Option<&Path>) -> Result<Self> {
        let volume = &settings.volume;
        let target = volume.resolve(path).map_err(|cause| about(path, cause))?;
        if volume.identify(&target).is_ok() {
            return Err(Error::AlreadyExists(path.into()));
        }
        let mut file =
            Self::begin(settings, &target, copy_of).map_err(|error| naming(path, error))?;
        file.shown = path.into();
        Ok(file)
    }

    /// An empty database that will replace the file that `old` writes.
    pub fn replacing(old: &Arc<Store>) -> Result<Self> {
        old.require_in_place()?;
        let mut file = Self::begin(old.settings(), old.path(), Some(old.path()))?;
        file.require_rights_of(old)?;
        file.replaced = Some(old.clone());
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
                .then(|| Claim::take(volume, &draft, Access::Read))
                .transpose()
                .map_err(raced)?;
            (volume.remove(&draft)).map_err(|cause| about(&draft, cause))?;
        }
        let access = copy_of.map_or(Access::Create, |_| Access::CreatePrivate);
        let claim = Claim::take(volume, &draft, access).map_err(raced)?;
        let file = Self {
            id: claim.id(),
            store: Store::claimed(settings, target, &draft, claim)?,
            draft,
            shown: target.into(),
            replaced: None,
        };
        if let Some(original) = copy_of {
            match volume.copy_permissions(original, &file.draft) {
                // An open database can be copied after its name is gone.
                Err(cause) if cause.kind() == ErrorKind::NotFound => {}
                outcome => drop(outcome?),
            }
        }
        (file.store).with_handle(|handle, volume| handle.transact(volume, create_tables))?;
        Ok(file)
    }

    /// Gives the draft the rights that the old file has now, or refuses. That must still have its name.
    fn require_rights_of(&self, old: &Store) -> Result<()> {
        // Whoever may write a file may also fill an empty one, or migrate an old one.
        let is_compaction = old.format_version() == FORMAT_VERSION && old.file_bytes()? > 0;
        let kept = (old.settings().volume).copy_permissions(old.path(), &self.draft);
        // If the name is no longer the old file's, that is the cause of whatever went wrong.
        old.require_in_place()?;
        let kept = kept?;
        if kept == Kept::All || (kept == Kept::AllButOwner && !is_compaction) {
            return Ok(());
        }
        let why = "this user cannot give a new file its owner, group and access control list, so it is not rewritten; do this as its owner";
        let refusal = io::Error::new(ErrorKind::PermissionDenied, why);
        Err(about(old.path(), refusal))
    }

    pub fn store(&self) -> &Arc<Store> {
        &self.store
    }

    /// Gives the file its name, durably.
    pub fn publish(self) -> Result<Arc<Store>> {
        let target = self.store.path();
        self.store.with_handle(|handle, volume| {
            handle.require_in_place(volume)?;
            // Last of all, since no system can rename over one particular file only.
            if let Some(old) = &self.replaced {
                self.require_rights_of(old)?;
            }
            volume
                .rename(&self.draft, target, self.replaced.is_some())
                .map_err(|cause| match cause.kind() {
                    ErrorKind::AlreadyExists => Error::AlreadyExists(self.shown.clone()),
                    _ => about(&self.shown, cause),
                })?;
            handle.name = target.into();
            Ok(volume.sync_directory(target)?)
        })?;
        Ok(self.store.clone())
    }
}

impl Store {
    /// Opens the file, or makes it if there is none or an empty one.
    pub fn create(settings: &Settings, path: &Path) -> Result<Arc<Self>> {
        let resolved = (settings.volume.resolve(path)).map_err(|cause| about(path, cause))?;
        let store = match Claim::take(&*settings.volume, &resolved, Access::Write) {
            Ok(empty) if empty.is_of_empty_file()? => {
                Self::claimed(settings, &resolved, &resolved, empty)
                    .and_then(|empty| NewFile::replacing(&empty)?.publish())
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
        if volume.identify(&self.draft).is_ok_and(|id| id == self.id) {
            // If this fails, the next draft for the same target removes it.
            let _ = volume.remove(&self.draft);
        }
    }
}

//! A consistent copy of a database that may be in use.

use std::path::Path;

use crate::edition::{copy_commits, fill_new_file};
use crate::storage::NewFile;
use crate::{Database, Result};

impl Database {
    /// Writes a compacted copy of the database, log included, to the new file `output`, and gives
    /// the last commit in it. The file appears whole or not at all, and is durable on return.
    ///
    /// It works on a read-only handle and blocks no writer. It costs a replay of the whole log.
    ///
    /// # Errors
    ///
    /// [`Error::AlreadyExists`](crate::Error::AlreadyExists): it never overwrites.
    /// [`Error::InUse`](crate::Error::InUse) if `output` is being made by someone else,
    /// [`Error::Damaged`](crate::Error::Damaged) or [`Error::Io`](crate::Error::Io).
    pub fn backup(&self, output: impl AsRef<Path>) -> Result<u64> {
        let (file, manifest) = self.latest.manifest()?;
        let _call = file.workspace.long_call();
        let new = NewFile::at(
            file.store.settings(),
            output.as_ref(),
            Some(file.store.path()),
        )?;
        fill_new_file(&new, &file.workspace, |log| {
            copy_commits(&file, manifest.end, 0, log)
        })?;
        new.publish()?.close()?;
        Ok(manifest.end.commit)
    }
}

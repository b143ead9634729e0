//! An open database on which verbs run: one verb from the command line, or many in the shell.

use std::path::Path;

use anyhow::{Context, Result};
use retrodb::{Database, Error, Snapshot, Table, TableMut, WriteTransaction};

use crate::arguments::Source;
use crate::failure::tell;

pub struct Session<'d> {
    pub database: &'d Database,
    pub path: &'d Path,
    /// The table of the verbs that name none.
    pub default_table: Option<&'d str>,
    /// The transaction of a group that the shell has begun.
    pub group: Option<WriteTransaction<'d>>,
}

impl<'d> Session<'d> {
    pub fn new(database: &'d Database, path: &'d Path) -> Self {
        Self {
            database,
            path,
            default_table: None,
            group: None,
        }
    }

    /// Calls `reader` with the name and the committed contents of the table that `source` means.
    pub fn read<T>(
        &self,
        source: &Source,
        reader: impl FnOnce(&str, Table<'_>) -> Result<T>,
    ) -> Result<T> {
        let (snapshot, name) = self.snapshot(source)?;
        reader(&name, snapshot.table(&name)?)
    }

    /// The committed contents that `source` means, and the name of its table.
    pub fn snapshot(&self, source: &Source) -> Result<(Snapshot, String)> {
        let snapshot = match source.as_known {
            Some(commit) => self.database.as_known(commit)?,
            None => self.database.begin_read()?,
        };
        if self.group.is_some() && source.as_known.is_none() {
            tell("note: this answer leaves out the group's writes until they are committed");
        }
        let mut chosen = source
            .table
            .choose(self.default_table, snapshot.table_names());
        if let Some(commit) = source.as_known {
            chosen = chosen.with_context(|| format!("as known after commit {commit}"));
        }
        Ok((snapshot, chosen?))
    }

    /// The table that `source` means, if it is to be read as the shell's open group has it. That
    /// serves reads by key only: a group has no spatial index.
    pub fn pending(&mut self, source: &Source) -> Result<Option<TableMut<'_>>> {
        let (Some(group), None) = (&mut self.group, source.as_known) else {
            return Ok(None);
        };
        let name = source
            .table
            .choose(self.default_table, group.table_names())?;
        Ok(Some(group.table(&name)?))
    }
}

/// Names the file in an error of the operating system, which does not.
pub fn naming_file<T>(path: &Path, result: retrodb::Result<T>) -> Result<T> {
    match result {
        Err(Error::Io(_) | Error::NotADatabase(_)) => {
            result.with_context(|| path.display().to_string())
        }
        _ => Ok(result?),
    }
}

/// Closes the file, or removes it if it `is_unwanted` and holds no commit.
pub fn close_or_remove(database: Database, path: &Path, is_unwanted: bool) {
    // Removed while it is still locked, so no other writer can have put anything in it.
    if is_unwanted && database.info().is_ok_and(|info| info.last_commit == 0) {
        let _ = std::fs::remove_file(path);
    } else {
        close(database);
    }
}

/// Closes the file. Commits are durable by then, so a failure is no reason to write them again.
pub fn close(database: Database) {
    if let Err(error) = database.close() {
        tell(&format!(
            "warning: the file did not close cleanly, which loses no commit: {error}"
        ));
    }
}

//! Writes what is left of a damaged file's log to a new file. The old checkpoint is never trusted.

use std::collections::HashSet;
use std::path::Path;

use super::losses::{Loss, Step, walk};
use crate::edition::{copy_item, fill_new_file};
use crate::storage::{Item, NewFile, Salvage};
use crate::{Builder, Database, Result};

/// What [`Database::recover`] saved, and what it could not.
#[derive(Clone, Debug, Default, PartialEq, Eq)]
#[non_exhaustive]
pub struct RecoveryReport {
    /// The last commit in the new file.
    pub last_commit: u64,
    /// How many operations the new file's tables hold.
    pub operations: u64,
    /// What is known to be missing, by commit.
    pub losses: Vec<Loss>,
    /// Whether the old file confirms that it had no commit after `last_commit`. If not, later
    /// commits may have been lost with no trace.
    pub end_confirmed: bool,
}

impl Database {
    /// Writes all that still verifies in the file at `path` to the new file `output`, and builds a
    /// new checkpoint from the log. The original is left alone.
    ///
    /// Damage to the checkpoint or to redb's own pages loses nothing. Damage to the log loses the
    /// record that it hit: a small commit, or about 16 KiB of a large one as compressed, whose other changes are
    /// kept. Commits keep their numbers; an empty one stands in for one that is lost whole.
    ///
    /// It costs a scan of the file and a replay of the log.
    ///
    /// # Errors
    ///
    /// [`Error::AlreadyExists`](crate::Error::AlreadyExists): it never overwrites.
    /// [`Error::NotFound`](crate::Error::NotFound),
    /// [`Error::NotADatabase`](crate::Error::NotADatabase),
    /// [`Error::UnsupportedVersion`](crate::Error::UnsupportedVersion) or
    /// [`Error::Io`](crate::Error::Io).
    pub fn recover(path: impl AsRef<Path>, output: impl AsRef<Path>) -> Result<RecoveryReport> {
        Self::builder().recover(path, output)
    }
}

impl Builder {
    /// [`Database::recover`] with these options, and with its errors and cost.
    pub fn recover(
        &self,
        path: impl AsRef<Path>,
        output: impl AsRef<Path>,
    ) -> Result<RecoveryReport> {
        recover(self, path.as_ref(), output.as_ref())
    }
}

fn recover(builder: &Builder, path: &Path, output: &Path) -> Result<RecoveryReport> {
    let settings = &builder.settings();
    let salvage = Salvage::open(settings, path)?;
    let file = NewFile::at(settings, output, Some(path))?;
    let mut report = RecoveryReport::default();
    let mut tables = HashSet::new();
    let workspace = builder.workspace(output);
    let _call = workspace.long_call();
    let edition = fill_new_file(&file, &workspace, |log| {
        let outcome = walk(&salvage, |step| match step {
            Step::Begin { commit, time, base } => {
                if base {
                    log.begin_base(commit, time)
                } else {
                    log.begin(time)
                }
                Ok(())
            }
            // The record that created the table may be lost, so its first mention creates it.
            Step::Item(Item::Table { name, schema, .. }, _) => {
                log.table(name, schema, tables.insert(name.to_owned()))
            }
            Step::Item(item, record) => copy_item(item, record, &salvage, log),
            Step::End => log.end(),
        })?;
        (report.losses, report.end_confirmed) = (outcome.losses, outcome.end_confirmed);
        Ok(())
    })?;
    file.publish()?.close()?;
    report.last_commit = edition.commit();
    report.operations = edition
        .tables
        .states
        .iter()
        .map(|table| table.counts.operations)
        .sum();
    Ok(report)
}

//! Verifies a file from the bottom up: redb's pages, our CRCs, the index, and at last that the
//! checkpoint tells the same story as the log.

use std::path::Path;
use std::sync::Arc;

use super::losses::survey;
use crate::edition::{Changes, Edition};
use crate::storage::{
    Item, LogEnd, LoggedAction, LoggedChange, PagedFile, RecordHeader, Records, Salvage, Store,
    value_of,
};
use crate::table::TableState;
use crate::{Builder, Database, Error, Result};

/// What [`Database::check`] found.
#[derive(Clone, Debug, Default, PartialEq, Eq)]
#[non_exhaustive]
pub struct CheckReport {
    /// What is wrong and where, for people to read. Empty if the file is sound.
    pub problems: Vec<String>,
    /// How many commits the log holds; 0 if the file does not open.
    pub commits: u64,
    /// How many lifespans the tables hold; 0 if they do not load.
    pub lifespans: u64,
}

impl CheckReport {
    /// Turns damage into a problem, and passes other errors on.
    fn note<T>(&mut self, outcome: Result<T>) -> Result<Option<T>> {
        match outcome {
            Err(Error::Damaged(problem)) => {
                if !self.problems.contains(&problem) {
                    self.problems.push(problem);
                }
                Ok(None)
            }
            outcome => outcome.map(Some),
        }
    }
}

impl Database {
    /// Verifies the file at `path`: redb's checksums, every CRC, the invariants of every index, and
    /// that the checkpoint and the log's tail add up to a replay of the whole log.
    ///
    /// It changes nothing, and works beside a writer. It reads everything, and sorts the log.
    ///
    /// ```
    /// # use retrodb::Database;
    /// # let directory = tempfile::tempdir()?;
    /// # let path = directory.path().join("fleet.rdb");
    /// # Database::create(&path)?;
    /// assert!(Database::check(&path)?.problems.is_empty());
    /// # Ok::<(), retrodb::Error>(())
    /// ```
    ///
    /// # Errors
    ///
    /// Damage is no error: it is in the report. [`Error::NotFound`], [`Error::NotADatabase`],
    /// [`Error::UnsupportedVersion`] or [`Error::Io`].
    pub fn check(path: impl AsRef<Path>) -> Result<CheckReport> {
        Self::builder().check(path)
    }
}

impl Builder {
    /// [`Database::check`] with these options, and with its errors and cost.
    pub fn check(&self, path: impl AsRef<Path>) -> Result<CheckReport> {
        check(self, path.as_ref())
    }
}

fn check(builder: &Builder, path: &Path) -> Result<CheckReport> {
    let settings = &builder.settings();
    let mut report = CheckReport::default();
    match Store::verify(settings, path) {
        Ok(store) => check_contents(
            &PagedFile::new(store, &builder.workspace(path)),
            &mut report,
        )?,
        // If no record is found in it either, `Salvage::open` gives this error again.
        Err(Error::Damaged(problem) | Error::NotADatabase(problem)) => {
            report.problems.push(problem);
            let losses = survey(&Salvage::open(settings, path)?)?;
            report
                .problems
                .extend(losses.iter().map(ToString::to_string));
        }
        Err(error) => return Err(error),
    }
    Ok(report)
}

fn check_contents(file: &Arc<PagedFile>, report: &mut CheckReport) -> Result<()> {
    let _call = file.workspace.long_call();
    let Some(manifest) = report.note(file.manifest())? else {
        return Ok(());
    };
    let edition = report.note(Edition::latest(file, manifest.clone()))?;
    let end = edition
        .as_ref()
        .map_or(manifest.end, |edition| edition.manifest.end);
    report.commits = end.commit - end.trimmed_through;
    report.note(check_log(&file.store, end))?;
    if !file.is_unpaged() {
        report.note(file.store.check_garbage())?;
    }
    let Some(edition) = edition else {
        return Ok(());
    };
    let tables = &edition.tables.states;
    report.lifespans = tables.iter().map(|table| table.counts.lifespans).sum();
    let in_table = |name: &str, error| match error {
        Error::Damaged(what) => Error::Damaged(format!("in the table {name:?}, {what}")),
        error => error,
    };
    for table in tables {
        report.note(
            table
                .check(&*edition.source)
                .map_err(|error| in_table(&table.name, error)),
        )?;
    }
    let Some(Changes { tables: logged, .. }) = report.note(Changes::through(file, end))? else {
        return Ok(());
    };
    let identity = |table: &TableState| (table.name.clone(), table.schema, table.created);
    if !tables
        .iter()
        .map(|table| identity(table))
        .eq(logged.values().map(|(table, _)| identity(table)))
    {
        report
            .problems
            .push("the checkpoint and the log disagree on which tables there are".into());
        return Ok(());
    }
    for (table, (_, mut changes)) in tables.iter().zip(logged.into_values()) {
        report.note(
            table
                .check_against(&*edition.source, &mut changes)
                .map_err(|error| in_table(&table.name, error)),
        )?;
    }
    Ok(())
}

/// What a replay does not look at: that long values are whole, and that changes are in order.
fn check_log(store: &Arc<Store>, end: LogEnd) -> Result<()> {
    let (mut table, mut key, mut time) = (String::new(), Vec::new(), None);
    for record in Records::new(store, LogEnd::default(), end) {
        let record = record?;
        let RecordHeader {
            record: number,
            commit,
            last,
            ..
        } = record.header;
        if number == end.record && (commit, last) != (end.commit, true) {
            return Err(record.damaged("is not the end that the manifest names"));
        }
        if record.header.part == 0 {
            table.clear();
        }
        record.visit(|item| {
            let in_order = match item {
                Item::Table { name, .. } if name != table => {
                    time = None;
                    std::mem::replace(&mut table, name.into()).as_str() < name
                }
                Item::Change(LoggedChange {
                    key: next_key,
                    time: next_time,
                    action,
                }) => {
                    if let LoggedAction::Put { value, .. } = action {
                        value_of(value, &record, &**store)?;
                    }
                    let in_order = time
                        .replace(next_time)
                        .is_none_or(|time| (&key[..], time) < (next_key, next_time));
                    next_key.clone_into(&mut key);
                    in_order
                }
                _ => true,
            };
            if in_order {
                Ok(())
            } else {
                Err(record.damaged("has changes out of order"))
            }
        })?;
    }
    Ok(())
}

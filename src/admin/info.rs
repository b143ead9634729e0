//! Figures about a file, from its manifest.

use crate::edition::Edition;
use crate::list::Extent;
use crate::{Database, IndexShape, Result, Schema};

/// What [`Database::info`] finds.
#[derive(Clone, Debug, PartialEq)]
#[non_exhaustive]
pub struct Info {
    /// The version of the file's format.
    pub format_version: u32,
    /// The number of the latest commit; 0 before the first.
    pub last_commit: u64,
    /// The last commit that was trimmed from the log, or 0.
    pub trimmed_through: u64,
    /// The commit that the checkpoint holds, or 0.
    pub checkpoint_commit: u64,
    /// How many commits the log holds.
    pub log_commits: u64,
    /// How many of them came after the checkpoint, and are laid over it by queries.
    pub tail_commits: u64,
    /// The size of the log, values included.
    pub log_bytes: u64,
    /// The size of the checkpoint.
    pub checkpoint_bytes: u64,
    /// The size of the file, free space included.
    pub file_bytes: u64,
    /// The tables, by name.
    pub tables: Vec<TableInfo>,
}

/// One table in an [`Info`].
#[derive(Clone, Debug, PartialEq)]
#[non_exhaustive]
pub struct TableInfo {
    /// Its name.
    pub name: String,
    /// Its schema.
    pub schema: Schema,
    /// How many keys have an operation.
    pub keys: u64,
    /// How many puts and deletes it holds.
    pub operations: u64,
    /// How many of those are puts.
    pub lifespans: u64,
    /// The times of its earliest and latest operations, if it has any.
    pub time_span: Option<(i64, i64)>,
    /// The least and greatest coordinate on each axis, if it has any points.
    pub bounds: Option<(Vec<f64>, Vec<f64>)>,
    /// The index as of the last checkpoint, if the table is in that. `None` as known in the past.
    pub index: Option<IndexShape>,
}

impl Database {
    /// Describes the file and its tables as of the latest commit. It reads no page, unless an
    /// operation on the edge of a table's times or box was removed since the last full checkpoint.
    ///
    /// # Errors
    ///
    /// [`Error::Damaged`](crate::Error::Damaged) or [`Error::Io`](crate::Error::Io).
    pub fn info(&self) -> Result<Info> {
        let edition = self.latest.edition()?;
        edition.info(&edition)
    }

    /// Describes the file as it is, and its tables as they were after a commit. It costs what
    /// [`as_known`](Self::as_known) does, and has the same errors.
    pub fn info_as_known(&self, commit: u64) -> Result<Info> {
        let known = self.as_known(commit)?.edition;
        self.latest.edition()?.info(&known)
    }
}

impl Edition {
    /// This one must be the file's latest. The tables are those of `known`.
    fn info(&self, known: &Self) -> Result<Info> {
        let (store, end) = (&self.file.store, self.manifest.end);
        let (checkpoint_commit, checkpoint_bytes) = if self.file.is_unpaged() {
            store.old_checkpoint()?
        } else {
            (self.tables.checkpoint_commit, self.tables.bytes())
        };
        // The writer of an unpaged file may have moved on since its log was read.
        let checkpoint_commit = checkpoint_commit.min(end.commit);
        let tables = known.tables.states.iter().map(|table| {
            let Extent { starts, bounds, .. } = table.extent(&*known.source)?;
            let (counts, axes) = (table.counts, table.schema.space().dimensions());
            Ok(TableInfo {
                name: table.name.to_string(),
                schema: table.schema,
                keys: counts.keys,
                operations: counts.operations,
                lifespans: counts.lifespans,
                time_span: (counts.operations > 0).then_some(starts),
                bounds: (counts.lifespans > 0 && axes > 0)
                    .then(|| (bounds.min[..axes].into(), bounds.max[..axes].into())),
                index: (known.commit() == end.commit && table.created <= checkpoint_commit)
                    .then(|| table.shape()),
            })
        });
        Ok(Info {
            format_version: store.format_version(),
            last_commit: end.commit,
            trimmed_through: end.trimmed_through,
            checkpoint_commit,
            log_commits: end.commit - end.trimmed_through,
            tail_commits: end.commit - checkpoint_commit,
            log_bytes: self.manifest.log_bytes,
            checkpoint_bytes,
            file_bytes: store.file_bytes()?,
            tables: tables.collect::<Result<_>>()?,
        })
    }
}

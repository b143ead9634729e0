//! The log as users see it: commits, each with its net changes.

use std::fmt;
use std::iter::FusedIterator;
use std::ops::{Bound, RangeBounds};
use std::sync::Arc;

use crate::storage::{Item, LogEnd, LoggedAction, Record, Records, Store, value_of};
use crate::{Result, Schema};

/// One commit, as the log holds it.
#[derive(Clone, Debug, PartialEq)]
#[non_exhaustive]
pub struct Commit {
    /// Its number, from 1.
    pub number: u64,
    /// When it was made by the wall clock, in microseconds since 1970.
    pub time: i64,
    /// What [`set_note`](crate::WriteTransaction::set_note) was given.
    pub note: Option<String>,
    /// The tables that it created, by name.
    pub created_tables: Vec<(String, Schema)>,
    /// Its net effect on the timelines, by table, key and time. A `retime`, for one, appears as a
    /// retraction and a put.
    pub changes: Vec<Change>,
}

/// What a commit left at one key and time.
#[derive(Clone, Debug, PartialEq)]
#[non_exhaustive]
pub struct Change {
    /// The table's name.
    pub table: Arc<str>,
    /// The table's schema.
    pub schema: Schema,
    /// The key.
    pub key: Vec<u8>,
    /// The time on the key's timeline.
    pub time: i64,
    /// What is there since.
    pub action: Action,
}

/// What a [`Change`] did.
#[derive(Clone, Debug, PartialEq)]
#[non_exhaustive]
pub enum Action {
    /// It wrote a put.
    Put {
        /// The put's point.
        point: Vec<f64>,
        /// The put's value.
        value: Vec<u8>,
    },
    /// It wrote a delete.
    Delete,
    /// It removed the operation that was there.
    Retract,
}

/// Commits in ascending order, from [`Database::log`](crate::Database::log). It reads one commit at a time, and ends
/// after an [`Error::Damaged`](crate::Error::Damaged) or [`Error::Io`](crate::Error::Io).
pub struct Log {
    /// `None` after an error.
    records: Option<Records>,
}

impl Log {
    pub(crate) fn new(
        store: &Arc<Store>,
        latest: LogEnd,
        range: impl RangeBounds<u64>,
    ) -> Result<Self> {
        let through = match range.end_bound() {
            Bound::Included(&last) => last,
            Bound::Excluded(&end) => end.saturating_sub(1),
            Bound::Unbounded => u64::MAX,
        };
        let after = match range.start_bound() {
            Bound::Included(&first) => first.saturating_sub(1),
            Bound::Excluded(&before) => before,
            Bound::Unbounded => latest.trimmed_through.min(through.saturating_sub(1)),
        };
        if after >= through.min(latest.commit) {
            return Ok(Self { records: None });
        }
        latest.require(after + 1)?;
        let records = Records::new(
            store,
            store.end_of(after, latest)?,
            store.end_of(through, latest)?,
        );
        Ok(Self {
            records: Some(records),
        })
    }
}

fn read_commit(mut record: Record, records: &mut Records) -> Result<Commit> {
    let mut commit = Commit {
        number: record.header.commit,
        time: record.header.time,
        note: None,
        created_tables: Vec::new(),
        changes: Vec::new(),
    };
    let mut table: Option<(Arc<str>, Schema)> = None;
    loop {
        record.visit(|item| {
            match (item, &table) {
                (Item::Note(note), _) => commit.note = Some(note.into()),
                (
                    Item::Table {
                        name,
                        schema,
                        created,
                    },
                    _,
                ) => {
                    commit
                        .created_tables
                        .extend(created.then(|| (name.into(), schema)));
                    table = Some((name.into(), schema));
                }
                (Item::Change(change), Some((table, schema))) => commit.changes.push(Change {
                    table: table.clone(),
                    schema: *schema,
                    key: change.key.into(),
                    time: change.time,
                    action: match change.action {
                        LoggedAction::Put { point, value } => Action::Put {
                            point: point.into(),
                            value: value_of(value, &record, &**records.store())?.into_owned(),
                        },
                        LoggedAction::Delete => Action::Delete,
                        LoggedAction::Retract => Action::Retract,
                    },
                }),
                (Item::Change(_), None) => {}
            }
            Ok(())
        })?;
        if record.header.last {
            return Ok(commit);
        }
        record = records
            .next()
            .ok_or_else(|| record.damaged("does not end its commit"))??;
    }
}

impl Iterator for Log {
    type Item = Result<Commit>;

    fn next(&mut self) -> Option<Self::Item> {
        let records = self.records.as_mut()?;
        let commit = records
            .next()?
            .and_then(|first| read_commit(first, records));
        Some(commit.inspect_err(|_| self.records = None))
    }
}

impl FusedIterator for Log {}

impl fmt::Debug for Log {
    fn fmt(&self, f: &mut fmt::Formatter<'_>) -> fmt::Result {
        f.debug_struct("Log").finish_non_exhaustive()
    }
}

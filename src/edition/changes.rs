//! The changes in a stretch of the log, sorted for each table by key and time.

use std::collections::BTreeMap;
use std::sync::Arc;

use super::tables::Tables;
use crate::list::Pace;
use crate::page::{PageSink, Workspace};
use crate::row::{Head, Key, Layout, Order, Row, ValueRef};
use crate::spill::Sorter;
use crate::storage::{Item, LogEnd, LoggedAction, PagedFile, Record, Records};
use crate::table::{Application, TableState};
use crate::{Result, Schema};

/// Offers each change between the ends of two commits with its table, ranked by its commit.
pub(crate) fn each_change(
    file: &PagedFile,
    [after, through]: [LogEnd; 2],
    mut take: impl FnMut(&Arc<str>, Row<'_>) -> Result<()>,
) -> Result<()> {
    for record in Records::new(&file.store, after, through) {
        let (record, mut table) = (record?, None);
        record.visit(|item| match (item, &table) {
            (Item::Table { name, .. }, _) => {
                table = Some(name.into());
                Ok(())
            }
            (item, Some(table)) => with_row(&record, item, |row| take(table, row)),
            (_, None) => Ok(()),
        })?;
    }
    Ok(())
}

fn with_row(
    record: &Record,
    item: Item<'_>,
    take: impl FnOnce(Row<'_>) -> Result<()>,
) -> Result<()> {
    let Item::Change(change) = item else {
        return Ok(());
    };
    let (numbers, value) = match change.action {
        LoggedAction::Put { point, value } => (point, value.place),
        LoggedAction::Delete => (&[][..], ValueRef::DELETE),
        LoggedAction::Retract => (&[][..], ValueRef::RETRACT),
    };
    take(Row {
        head: &Head::ranked(
            Key::new(change.key),
            change.time,
            record.header.commit,
            value,
        ),
        numbers,
    })
}

/// All changes from the start of a log: each table, still empty, with its own.
pub(crate) struct Changes {
    workspace: Arc<Workspace>,
    pub tables: BTreeMap<Arc<str>, (TableState, Sorter)>,
    pub log_bytes: u64,
}

impl Changes {
    pub fn new(workspace: &Arc<Workspace>) -> Self {
        Self {
            workspace: workspace.clone(),
            tables: BTreeMap::new(),
            log_bytes: 0,
        }
    }

    pub fn through(file: &PagedFile, end: LogEnd) -> Result<Self> {
        let mut changes = Self::new(&file.workspace);
        for record in Records::new(&file.store, LogEnd::default(), end) {
            let record = record?;
            file.workspace.tick(
                "reading the log",
                record.header.record << 8 | 0xff,
                end.record << 8,
            );
            changes.add(&record)?;
        }
        Ok(changes)
    }

    pub fn add(&mut self, record: &Record) -> Result<()> {
        self.log_bytes += record.len() as u64;
        let mut current = None;
        record.visit(|item| {
            if let Item::Table {
                name,
                schema,
                created,
            } = item
            {
                current = Some(self.enter(record, name, schema, created)?);
            }
            let sorter = current.as_ref().and_then(|name| self.tables.get_mut(name));
            sorter.map_or(Ok(()), |(_, sorter)| {
                with_row(record, item, |row| {
                    sorter.push(row.head.clone(), row.numbers, &[])
                })
            })
        })
    }

    fn enter(
        &mut self,
        record: &Record,
        name: &str,
        schema: Schema,
        created: bool,
    ) -> Result<Arc<str>> {
        if self.tables.get(name).map(|(table, _)| table.schema) != (!created).then_some(schema) {
            return Err(record.damaged(format_args!("contradicts the log on the table {name:?}")));
        }
        let (table, _) = self.tables.entry(name.into()).or_insert_with(|| {
            let sorter = Sorter::new(&self.workspace, Layout::new(Order::Key, schema.space()));
            (
                TableState::new(name.into(), schema, record.header.commit),
                sorter,
            )
        });
        Ok(table.name.clone())
    }

    /// Builds every table, as a checkpoint of this commit.
    pub fn replay(self, sink: &dyn PageSink, commit: u64) -> Result<Tables> {
        let mut tables = Tables {
            checkpoint_commit: commit,
            ..Tables::default()
        };
        for (mut table, changes) in self.tables.into_values() {
            table.replay(
                changes,
                &mut Application {
                    sink,
                    pace: Pace::Drain,
                    commit: None,
                },
            )?;
            tables.set(table);
        }
        Ok(tables)
    }
}

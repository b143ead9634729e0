//! Writes a new file from the commits of an old one: to compact, migrate, back up or recover it.
//!
//! Trimmed commits are replaced by one base commit, which holds the operations that they left in
//! the timelines. So the log alone still gives every answer.

use std::sync::Arc;

use super::changes::Changes;
use super::state::Edition;
use crate::Result;
use crate::page::Workspace;
use crate::row::ValueSource;
use crate::storage::{
    Appender, Item, LogEnd, LoggedAction, Manifest, NewFile, PagedFile, Record, RecordSource,
    Records, value_of,
};
use crate::table::Edits;

/// Fills a new file with the commits that `fill` appends and a checkpoint of them, and leaves it as
/// small as it can be.
pub(crate) fn fill_new_file(
    new: &NewFile,
    workspace: &Arc<Workspace>,
    fill: impl FnOnce(&mut Appender<'_>) -> Result<()>,
) -> Result<Arc<Edition>> {
    let file = PagedFile::new(new.store().clone(), workspace);
    let (logged, ..) = file.write(&Manifest::default(), &|| true, |log, _| {
        Ok((Vec::new(), fill(log)?))
    })?;
    let changes = Changes::through(&file, logged.end)?;
    let (manifest, _, tables) = file.write(&logged, &|| true, |_, sink| {
        let tables = changes.replay(sink, logged.end.commit)?;
        Ok((tables.encode(), tables))
    })?;
    file.store.shrink()?;
    Edition::written(&file, manifest, tables)
}

/// Appends the commits up to `end` with their times and notes, those through `trim_through` as one base.
pub(crate) fn copy_commits(
    source: &PagedFile,
    end: LogEnd,
    trim_through: u64,
    log: &mut Appender<'_>,
) -> Result<()> {
    let (store, mut kept_after) = (&source.store, LogEnd::default());
    if trim_through > end.trimmed_through {
        kept_after = store.end_of(trim_through, end)?;
        append_base(source, kept_after, log)?;
    }
    for record in Records::new(store, kept_after, end) {
        let record = record?;
        let header = record.header;
        source.workspace.tick(
            "copying the log",
            header.record << 8 | 0xff,
            end.record << 8,
        );
        match (header.part, header.base) {
            (0, true) => log.begin_base(header.commit, header.time),
            (0, false) => log.begin(header.time),
            _ => {}
        }
        record.visit(|item| copy_item(item, &record, &**store, log))?;
        if header.last {
            log.end()?;
        }
    }
    Ok(())
}

fn append_base(source: &PagedFile, end: LogEnd, log: &mut Appender<'_>) -> Result<()> {
    log.begin_base(end.commit, end.time);
    for (table, mut changes) in Changes::through(source, end)?.tables.into_values() {
        log.table(&table.name, table.schema, true)?;
        let mut operations = Edits::new(&mut changes, None)?;
        while let Some((row, _)) = operations.peek() {
            let (key, time) = (row.head.key.bytes(), row.head.span.from);
            if row.head.is_put() {
                log.put(
                    key,
                    time,
                    row.numbers,
                    &source.store.read(row.head.value())?,
                )?;
            } else if !row.head.is_retraction() {
                log.delete(key, time)?;
            }
            operations.advance()?;
        }
    }
    log.end()
}

/// Appends an item of `record`. If its value cannot be read from `source`, nothing is appended.
pub(crate) fn copy_item(
    item: Item<'_>,
    record: &Record,
    source: &impl RecordSource,
    log: &mut Appender<'_>,
) -> Result<()> {
    match item {
        Item::Note(note) => {
            log.note(note);
            Ok(())
        }
        Item::Table {
            name,
            schema,
            created,
        } => log.table(name, schema, created),
        Item::Change(change) => match change.action {
            LoggedAction::Put { point, value } => log
                .put(
                    change.key,
                    change.time,
                    point,
                    &value_of(value, record, source)?,
                )
                .map(drop),
            LoggedAction::Delete => log.delete(change.key, change.time),
            LoggedAction::Retract => log.retract(change.key, change.time),
        },
    }
}

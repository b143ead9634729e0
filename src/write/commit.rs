//! A commit, and a checkpoint: each is one write to the file.
//!
//! A commit's changes always reach the timelines and the index, but at first only as a run at the
//! top of each: the *tail*. Once that is long, the commit is also a checkpoint, and sends the
//! tail one level down.

use std::collections::BTreeMap;
use std::sync::Arc;
use std::time::{SystemTime, UNIX_EPOCH};

use super::latest::{Mode, Turn};
use super::pending::Pending;
use crate::Result;
use crate::edition::{Edition, Tables};
use crate::list::Pace;
use crate::page::PageSink;
use crate::row::{Row, ValueRef};
use crate::storage::Appender;
use crate::support::work::scaled;
use crate::table::{Application, TableState};

/// The most edits in the tail, with automatic checkpoints and without.
fn most_tail_edits(is_automatic: bool) -> u64 {
    if is_automatic {
        scaled!(512, 6)
    } else {
        32_768
    }
}

/// The edition to write after, in the newest format. Also gives whether it took a migration.
fn migrated(turn: &Turn<'_>) -> Result<(Arc<Edition>, bool)> {
    let is_unpaged = turn.latest.file().is_unpaged();
    Ok((
        if is_unpaged {
            turn.rewrite(0)?
        } else {
            turn.latest.edition()?
        },
        is_unpaged,
    ))
}

/// Writes what `fill` makes of the tables, and gives the new edition and the bytes of its new pages.
fn write(
    turn: &Turn<'_>,
    base: &Edition,
    is_wanted: &dyn Fn() -> bool,
    fill: impl FnOnce(&mut Tables, &mut Appender<'_>, &dyn PageSink) -> Result<()>,
) -> Result<(Arc<Edition>, u64)> {
    let _call = base.file.workspace.long_call();
    let (manifest, bytes, tables) = base.file.write(&base.manifest, is_wanted, |log, sink| {
        let mut tables = base.tables.clone();
        fill(&mut tables, log, sink)?;
        Ok((tables.encode(), tables))
    })?;
    Ok((
        turn.publish(Edition::written(&base.file, manifest, tables))?,
        bytes,
    ))
}

pub(super) fn commit(
    turn: &Turn<'_>,
    pending: BTreeMap<Arc<str>, Pending>,
    note: Option<&str>,
    is_wanted: &dyn Fn() -> bool,
) -> Result<u64> {
    let (base, _) = migrated(turn)?;
    let number = base.commit() + 1;
    let tail_edits = base
        .tables
        .tail_edits
        .saturating_add(pending.values().map(Pending::tail_edits).sum());
    let is_automatic = turn.latest.mode
        == Mode::Write {
            auto_checkpoint: true,
        };
    let is_due = tail_edits > most_tail_edits(is_automatic);
    let pace = if is_due { Pace::Step } else { Pace::Wait };
    write(turn, &base, is_wanted, |tables, log, sink| {
        tables.tail_edits = tail_edits;
        if is_due {
            advance(tables, sink, pace, number, |name| {
                !pending.contains_key(name)
            })?;
        }
        log.begin(microseconds_now());
        note.into_iter().for_each(|note| log.note(note));
        for (name, pending) in pending {
            // A migration gave the table other pages than the transaction began with.
            let mut table = TableState::clone(tables.get(&name).unwrap_or(&pending.table));
            log.table(&name, table.schema, pending.is_new())?;
            let journal = &mut |edit: Row<'_>, value: &[u8]| append(log, edit, value);
            let to = &mut Application {
                sink,
                pace,
                commit: Some((number, journal)),
            };
            table.apply(pending.edits, to)?;
            tables.set(table);
        }
        log.end()
    })?;
    Ok(number)
}

/// Leaves no change waiting anywhere.
pub(crate) fn checkpoint(turn: &Turn<'_>) -> Result<(Arc<Edition>, u64)> {
    match migrated(turn)? {
        (migrated, true) => Ok((migrated.clone(), migrated.tables.bytes())),
        (base, false) => write(turn, &base, &|| true, |tables, _, sink| {
            advance(tables, sink, Pace::Drain, base.commit(), |_| true)
        }),
    }
}

/// Makes `commit` the checkpoint's, and moves on what waits in the chosen tables.
fn advance(
    tables: &mut Tables,
    sink: &dyn PageSink,
    pace: Pace,
    commit: u64,
    is_chosen: impl Fn(&str) -> bool,
) -> Result<()> {
    (tables.checkpoint_commit, tables.tail_edits) = (commit, 0);
    let mut chosen = tables
        .states
        .iter_mut()
        .filter(|table| is_chosen(&table.name) && table.totals().waiting > 0);
    chosen.try_for_each(|table| Arc::make_mut(table).checkpoint(sink, pace))
}

#[inline]
fn append(log: &mut Appender<'_>, edit: Row<'_>, value: &[u8]) -> Result<ValueRef> {
    let (key, time, kind) = (
        edit.head.key.bytes(),
        edit.head.span.from,
        edit.head.value(),
    );
    match kind {
        ValueRef::DELETE => log.delete(key, time).map(|()| kind),
        ValueRef::RETRACT => log.retract(key, time).map(|()| kind),
        _ => log.put(key, time, edit.numbers, value),
    }
}

fn microseconds_now() -> i64 {
    match SystemTime::now().duration_since(UNIX_EPOCH) {
        Ok(since) => since.as_micros() as i64,
        Err(before) => -(before.duration().as_micros() as i64),
    }
}

//! The rows of an input, from their reading to their commit.

use std::fmt;

use super::input::Input;
use super::intake::{Intake, Load};
use super::options::Options;
use super::progress::{Listener, Progress};
use super::{fault, read, report, write};
use crate::formats::error::{Error, Result, bail};
use crate::formats::text::{counted, grouped};
use crate::{Database, Schema, Snapshot, Table};

/// Rows that were read and found sound. They wait in memory, and dropping them writes nothing.
#[must_use]
pub struct Batch<'a> {
    load: Load,
    counts: Counts,
    note: Option<String>,
    listener: Listener<'a>,
}

/// How much an input gave. It displays as in `2 of 3 rows (2 keys)`.
#[derive(Clone, Copy, Debug, PartialEq, Eq)]
#[non_exhaustive]
pub struct Counts {
    /// The rows that go into the table.
    pub rows: u64,
    /// The rows that were skipped, or replaced by a later one.
    pub left_out: u64,
    /// The different keys of the rows that go in.
    pub keys: u64,
}

impl fmt::Display for Counts {
    fn fmt(&self, f: &mut fmt::Formatter<'_>) -> fmt::Result {
        if self.left_out > 0 {
            write!(f, "{} of ", grouped(self.rows))?;
        }
        let rows = counted(self.rows + self.left_out, "row");
        write!(f, "{rows} ({})", counted(self.keys, "key"))
    }
}

/// An import that is durable.
#[derive(Clone, Copy, Debug, PartialEq, Eq)]
#[non_exhaustive]
pub struct Imported {
    /// The number of its commit.
    pub commit: u64,
    /// What went in.
    pub counts: Counts,
}

impl<'a> Batch<'a> {
    pub(super) fn read(
        input: Input<'_>,
        table: Option<Schema>,
        options: &Options,
        note: Option<String>,
        mut listener: Listener<'a>,
    ) -> Result<Self> {
        options.check()?;
        let file = input.label.clone();
        match prepare(input, table, options, &mut listener) {
            _ if listener.has_cancelled => Err(Error::Cancelled),
            Err(error) => Err(fault::at(format_args!("cannot import {file}"), error)),
            Ok((load, counts)) => Ok(Self {
                load,
                counts,
                note,
                listener,
            }),
        }
    }

    /// What a commit would write.
    pub fn counts(&self) -> Counts {
        self.counts
    }

    /// Writes the rows as one commit, and makes the table if it is missing. A table of another
    /// space or clock than the rows were read for refuses them.
    pub fn commit(mut self, database: &Database, table: &str) -> Result<Imported> {
        let (load, counts) = (self.load, self.counts);
        let mut transaction = database.begin_write()?;
        if let Some(note) = &self.note {
            transaction.set_note(note)?;
        }
        {
            let snapshot = database.begin_read()?;
            let before = existing_table(&snapshot, table)?;
            // If another writer made a different table of this name meanwhile, this refuses.
            let shape = |x: Schema| (x.space(), x.clock());
            if before.is_none_or(|table| shape(table.schema()) != shape(load.schema)) {
                transaction.create_table(table, load.schema)?;
            }
            let mut table = transaction.table(table)?;
            write::write(
                &mut table,
                before,
                &load.rows,
                load.shape,
                &mut self.listener,
            )?;
        }
        // The commit builds the index, and has better use for this memory.
        drop(load);
        let commit = transaction.commit()?;
        Ok(Imported { commit, counts })
    }
}

pub fn existing_table<'s>(snapshot: &'s Snapshot, name: &str) -> Result<Option<Table<'s>>> {
    match snapshot.table(name) {
        Err(crate::Error::NoSuchTable(_)) => Ok(None),
        found => Ok(Some(found?)),
    }
}

/// Reads and judges the whole input, and reports on it.
fn prepare(
    input: Input<'_>,
    table: Option<Schema>,
    options: &Options,
    listener: &mut Listener<'_>,
) -> Result<(Load, Counts)> {
    let file = input.label.clone();
    let mut intake = Intake::new(options, table, input.short_name.clone());
    let form = read::input(input, options, &mut intake, listener)?;
    let mut load = intake.finish()?;

    let mut tell = |line: &str| listener.tell(Progress::Report(line));
    tell(&format!("{file}: {form}"))?;
    let preview = if options.preview {
        report::preview(&load.rows, load.schema.clock())
    } else {
        Vec::new()
    };
    for line in load.choices.iter().chain(&preview) {
        tell(&format!("  {line}"))?;
    }
    load.tally.judge(options)?;
    load.rows.settle(&mut load.tally.replaced);
    let mut keys = 0;
    for (_, group) in load.rows.by_key() {
        write::count_overlaps(group, &mut load.tally.overlapping);
        keys += 1;
    }
    if let Some(column) = &load.doubtful_key
        && let Some(rows) = load
            .tally
            .overlapping
            .describe("would cut into another's period")
    {
        bail!(
            "the column {column} does not seem to tell things apart: {rows}; \
             name the key with --key COL[,COL], even if it is that one"
        );
    }
    let summary = load.tally.summary();
    summary.iter().try_for_each(|line| tell(line))?;
    // Only the history of an empty table has no rows and skips none.
    if keys == 0 && !summary.is_empty() {
        bail!("every row was skipped");
    }
    let (rows, left_out) = (load.rows.list.len() as u64, load.tally.left_out());
    Ok((
        load,
        Counts {
            rows,
            left_out,
            keys,
        },
    ))
}

//! The rows of an input, from their reading to their commit.

use std::cell::RefCell;
use std::fmt;
use std::sync::Arc;

use super::input::Input;
use super::intake::Intake;
use super::load::{Load, Settled, Shape};
use super::options::Options;
use super::progress::{Listener, Progress};
use super::tally::Note;
use super::write::Writer;
use super::{fault, read};
use crate::formats::error::{Error, Result, bail, usage};
use crate::formats::text::{counted, grouped};
use crate::page::Workspace;
use crate::{Database, Schema, Snapshot, Table};

const ROWS_BETWEEN_REPORTS: u64 = 4096;

/// Rows that were read and found sound. They wait in memory or in temporary files, and dropping
/// them writes nothing.
#[must_use]
pub struct Batch<'a> {
    load: Load,
    schema: Schema,
    /// The rows that were left out in reading.
    skipped: u64,
    options: Options,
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
        mut inputs: Vec<Input<'_>>,
        table: Option<Schema>,
        workspace: &Arc<Workspace>,
        options: Options,
        mut listener: Listener<'a>,
    ) -> Result<Self> {
        options.check()?;
        let refused = |label: &str, error| fault::at(format_args!("cannot import {label}"), error);
        let all = match &*inputs {
            [] => return Err(usage("there is no file to import")),
            [only] => only.label.clone(),
            several => counted(several.len() as u64, "file"),
        };
        Input::tell_apart(&mut inputs);
        let (mut load, mut skipped) = (Load::new(workspace, table, options.preview), 0);
        let mut is_history = false;
        for input in inputs {
            let label = input.label.clone();
            match read_file(input, &mut load, &options, &mut listener) {
                _ if listener.has_cancelled => return Err(Error::Cancelled),
                Err(error) => return Err(refused(&label, error)),
                Ok((left_out, has_schema)) => {
                    (skipped, is_history) = (skipped + left_out, is_history || has_schema)
                }
            }
        }
        let schema = match (load.schema, load.rows.len(), skipped) {
            // Only the history of an empty table may have no rows.
            (Some(schema), rows, _) if rows > 0 || is_history && skipped == 0 => schema,
            (.., 0) => return Err(refused(&all, Error::Refused("it has no rows".into()))),
            _ => {
                return Err(refused(
                    &all,
                    Error::Refused("every row was skipped".into()),
                ));
            }
        };
        if load
            .files
            .iter()
            .any(|x| x.doubtful_key.is_some() && x.shape == Shape::Periods)
        {
            let settled = load.settle(|_, _, _| Ok(()))?;
            for (file, tally) in load.files.iter().zip(settled.tallies) {
                let overlaps = tally.describe(Note::Overlapping, "would cut into another's period");
                if let (Some(column), Some(rows)) = (&file.doubtful_key, overlaps) {
                    bail!(
                        "cannot import {}: the column {column} does not seem to tell things apart: \
                         {rows}; name the key with --key COL[,COL], even if it is that one",
                        file.label
                    );
                }
            }
        }
        Ok(Self {
            load,
            schema,
            skipped,
            options,
            listener,
        })
    }

    /// Counts what a commit would write, and completes the report as that would.
    pub fn dry_run(mut self) -> Result<Counts> {
        let settled = self.load.settle(|_, _, _| Ok(()))?;
        self.conclude(&settled)
    }

    /// Writes the rows as one commit, and makes the table if it is missing. A table of another
    /// space or clock than the rows were read for refuses them.
    pub fn commit(mut self, database: &Database, table: &str) -> Result<Imported> {
        let mut transaction = database.begin_write()?;
        if let Some(note) = &self.options.note {
            transaction.set_note(note)?;
        }
        let counts = {
            let snapshot = database.begin_read()?;
            let before = existing_table(&snapshot, table)?;
            // If another writer made a different table of this name meanwhile, this refuses.
            let shape = |x: Schema| (x.space(), x.clock());
            if before.is_none_or(|table| shape(table.schema()) != shape(self.schema)) {
                transaction.create_table(table, self.schema)?;
            }
            let mut writer =
                Writer::new(transaction.table(table)?, before, &self.load.rows.workspace);
            let (total, mut rows) = (self.load.rows.len(), 0);
            let settled = self.load.settle(|row, shape, next| {
                rows += 1;
                if rows % ROWS_BETWEEN_REPORTS == 0 {
                    self.listener.tell(Progress::Writing { rows, total })?;
                }
                if self.options.replace {
                    writer.clear(row, next)?;
                }
                writer.write(row, shape, next)
            })?;
            let counts = self.conclude(&settled)?;
            self.listener
                .tell(Progress::Writing { rows: total, total })?;
            counts
        };
        // The commit builds the index, and has better use for this memory and disk.
        drop(self.load);
        let listener = RefCell::new(self.listener);
        let is_wanted = || listener.borrow_mut().tell(Progress::Committing).is_ok();
        match transaction.commit_while(&is_wanted) {
            Ok(commit) => Ok(Imported { commit, counts }),
            Err(_) if listener.borrow().has_cancelled => Err(Error::Cancelled),
            Err(error) => Err(error.into()),
        }
    }

    fn conclude(&mut self, settled: &Settled) -> Result<Counts> {
        let mut left_out = self.skipped;
        for (file, tally) in self.load.files.iter().zip(&settled.tallies) {
            left_out += tally.left_out();
            for line in tally.summary(&self.options, "skipped") {
                let label = (self.load.files.len() > 1).then(|| format!("{}: ", file.label));
                self.listener
                    .tell(Progress::Report(&(label.unwrap_or_default() + &line)))?;
            }
        }
        Ok(Counts {
            rows: settled.rows,
            left_out,
            keys: settled.keys,
        })
    }
}

pub fn existing_table<'s>(snapshot: &'s Snapshot, name: &str) -> Result<Option<Table<'s>>> {
    match snapshot.table(name) {
        Err(crate::Error::NoSuchTable(_)) => Ok(None),
        found => Ok(Some(found?)),
    }
}

/// Reads and judges a file, and reports on it. Gives how many rows it left out, and whether it is
/// a history.
fn read_file(
    input: Input<'_>,
    load: &mut Load,
    options: &Options,
    listener: &mut Listener<'_>,
) -> Result<(u64, bool)> {
    let (label, rows_before) = (input.label.clone(), load.rows.len());
    let mut intake = Intake::new(options, load, label.clone(), input.short_name.clone());
    let form = read::input(input, options, &mut intake, listener)?;
    let is_history = intake.is_history();
    let (tally, choices) = intake.finish()?;

    let mut tell = |line: &str| listener.tell(Progress::Report(line));
    tell(&format!("{label}: {form}"))?;
    let preview = load
        .preview
        .as_mut()
        .map(std::mem::take)
        .unwrap_or_default();
    for line in choices.iter().chain(preview.values()) {
        tell(&format!("  {line}"))?;
    }
    tally.judge(options, load.rows.len() > rows_before)?;
    tally
        .summary(options, "skipped")
        .iter()
        .try_for_each(|line| tell(line))?;
    Ok((tally.left_out(), is_history))
}

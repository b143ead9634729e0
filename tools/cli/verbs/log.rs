//! `log`: commits with their operations, by range or by key.

use std::ffi::OsString;
use std::io::Write;
use std::ops::Bound;

use clap::Args;
use retrodb::formats::Result;
use retrodb::formats::rows::sheet::Sheet;
use retrodb::formats::rows::{self, Cell, Column, Format, Row, Style, json};
use retrodb::formats::schema_text::describe_schema;
use retrodb::formats::text::{counted, printable};
use retrodb::formats::time_text::format_utc;
use retrodb::{Action, Change, Clock, Commit};
use serde_json::{Value, json};

use crate::arguments::TableFlag;
use crate::output;
use crate::session::Session;

/// How many operations of a commit the table format shows unasked: an import has millions.
const SHOWN_OPERATIONS: usize = 10;

const CHANGE_COLUMNS: [&str; 6] = ["op", "table", "key", "time", "point", "value"];

#[derive(Args)]
pub struct Log {
    /// The first commit to list
    #[arg(long, value_name = "COMMIT")]
    from: Option<u64>,
    /// The last commit to list
    #[arg(long, value_name = "COMMIT")]
    to: Option<u64>,
    /// List only what touched this key
    #[arg(long, allow_hyphen_values = true)]
    key: Option<OsString>,
    /// List only what touched this table
    #[arg(long, value_name = "NAME")]
    table: Option<String>,
    /// Show every operation of a large commit, as the formats other than `table` always do
    #[arg(long)]
    ops: bool,
}

impl Log {
    pub fn run(&self, session: &Session<'_>, style: Style) -> anyhow::Result<()> {
        let table = self.table.as_deref().or(session.default_table);
        if table.is_some() {
            // A misspelled name must not read as a table that nothing has touched.
            let names = session
                .database
                .info()?
                .tables
                .into_iter()
                .map(|table| table.name);
            TableFlag { name: None }.choose(table, names.collect())?;
        }
        let [from, to] =
            [self.from, self.to].map(|end| end.map_or(Bound::Unbounded, Bound::Included));
        let commits = session
            .database
            .log((from, to))?
            .filter_map(|commit| match commit {
                Ok(commit) => self.narrow(commit, table).map(Ok),
                Err(error) => Some(Err(error.into())),
            });
        output::to_stdout(|out| match style.format {
            Format::Table => commits
                .into_iter()
                .try_for_each(|commit| self.write_text(out, &commit?, style)),
            Format::Csv => write_csv(out, commits, style),
            _ => {
                json::write_array(out, commits, |out, commit| write_json(out, &commit))?;
                Ok(writeln!(out)?)
            }
        })
    }

    /// The part of the commit that was asked for, if any.
    fn narrow(&self, mut commit: Commit, table: Option<&str>) -> Option<Commit> {
        let key = self.key.as_ref().map(|key| key.as_encoded_bytes());
        let is_wanted = |name: &str| table.is_none_or(|table| table == name);
        commit
            .created_tables
            .retain(|(name, _)| key.is_none() && is_wanted(name));
        commit
            .changes
            .retain(|change| is_wanted(&change.table) && key.is_none_or(|key| key == change.key));
        let is_empty = commit.created_tables.is_empty() && commit.changes.is_empty();
        (!is_empty || (key.is_none() && table.is_none())).then_some(commit)
    }

    fn write_text(&self, out: &mut dyn Write, commit: &Commit, style: Style) -> Result<()> {
        let whole_seconds = commit
            .time
            .saturating_sub(commit.time.rem_euclid(1_000_000));
        write!(
            out,
            "commit {} at {} UTC",
            commit.number,
            format_utc(whole_seconds)
        )?;
        match &commit.note {
            Some(note) => writeln!(out, ": {}", printable(note))?,
            None => writeln!(out)?,
        }
        for (name, schema) in &commit.created_tables {
            writeln!(
                out,
                "  create  {}  {}",
                printable(name),
                describe_schema(*schema)
            )?;
        }
        let limit = if self.ops || self.key.is_some() {
            usize::MAX
        } else {
            SHOWN_OPERATIONS
        };
        let shown = commit.changes.iter().take(limit);
        // An empty first cell indents the row, and columns without names have no heading.
        let indented = shown.map(|change| {
            Ok([Cell::Absent]
                .into_iter()
                .chain(change_row(change))
                .collect())
        });
        let columns = [Column::Plain(""); CHANGE_COLUMNS.len() + 1];
        rows::write_rows(out, style, &columns, indented)?;
        if let hidden @ 1.. = commit.changes.len().saturating_sub(limit) {
            writeln!(
                out,
                "  and {}; --ops shows all",
                counted(hidden as u64, "more operation")
            )?;
        }
        Ok(())
    }
}

fn change_row(change: &Change) -> Row<'_> {
    let (action, point, value) = match &change.action {
        Action::Put { point, value } => ("put", Cell::Point(point), Cell::Bytes(value.into())),
        Action::Delete => ("delete", Cell::Absent, Cell::Absent),
        _ => ("retract", Cell::Absent, Cell::Absent),
    };
    let (key, time) = (
        Cell::Bytes((&change.key).into()),
        Cell::Time(change.time, change.schema.clock()),
    );
    vec![
        Cell::text(action),
        Cell::text(&change.table),
        key,
        time,
        point,
        value,
    ]
}

fn write_json(out: &mut dyn Write, commit: &Commit) -> Result<()> {
    let created = commit.created_tables.iter();
    let created = created.map(|(name, schema)| json::with_schema(json!({ "name": name }), *schema));
    let time = json::time_value(commit.time, Clock::Utc);
    write!(out, r#"{{"commit":{},"time":{time},"note":"#, commit.number)?;
    json::write_value(out, &commit.note)?;
    write!(out, r#","created_tables":"#)?;
    json::write_value(out, &Value::from_iter(created))?;
    // Streamed, so that a large commit is not held a second time as a document.
    write!(out, r#","operations":"#)?;
    let columns = CHANGE_COLUMNS.map(Column::Plain);
    json::write_array(out, commit.changes.iter().map(Ok), |out, change| {
        json::write_object(out, columns.iter().zip(&change_row(change)))
    })?;
    Ok(write!(out, "}}")?)
}

/// One row for each table made and each operation, and one for a commit that has neither.
fn write_csv(
    out: &mut dyn Write,
    commits: impl Iterator<Item = Result<Commit>>,
    style: Style,
) -> Result<()> {
    let names = ["commit", "committed", "note"]
        .into_iter()
        .chain(CHANGE_COLUMNS);
    let columns: Vec<_> = names.map(Column::Plain).collect();
    let mut sheet = Sheet::new(out, &columns, style)?;
    for commit in commits {
        let commit = commit?;
        let created = commit
            .created_tables
            .iter()
            .map(|(name, _)| vec![Cell::text("create"), Cell::text(name)]);
        let is_empty = commit.created_tables.is_empty() && commit.changes.is_empty();
        for rest in created
            .chain(commit.changes.iter().map(change_row))
            .chain(is_empty.then(Vec::new))
        {
            let note = Cell::text(commit.note.as_deref().unwrap_or_default());
            let mut row = vec![
                Cell::Count(commit.number),
                Cell::Time(commit.time, Clock::Utc),
                note,
            ];
            row.extend(rest);
            row.resize_with(columns.len(), || Cell::Absent);
            sheet.write(&row)?;
        }
    }
    sheet.finish()
}

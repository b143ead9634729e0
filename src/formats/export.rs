//! Writes a table's state at a time, or its whole history.
//!
//! A history in JSON Lines is the table's schema and every operation, which an import reads back
//! exactly. The other formats give one record a lifespan. Records come in the order of their keys.
//!
//! ```
//! use retrodb::formats::export::{Export, Format};
//! # use retrodb::{Clock, Database, Schema, Space};
//! # let folder = tempfile::tempdir()?;
//! # let db = Database::create(folder.path().join("stations.rdb"))?;
//! # let mut tx = db.begin_write()?;
//! # tx.create_table("stations", Schema::new(Space::Geographic, Clock::Ticks))?;
//! # tx.table("stations")?.put("harbor", 1950, [10.0, 53.5], "tide")?;
//! # tx.commit()?;
//!
//! let snapshot = db.begin_read()?;
//! let mut csv = Vec::new();
//! Export::new(Format::Csv).at(1960).write(snapshot.table("stations")?, &mut csv)?;
//! assert_eq!(csv, b"key,lon,lat,from,to,value\nharbor,10,53.5,1950,,tide\n");
//! # Ok::<(), retrodb::formats::Error>(())
//! ```

use std::io::Write;
use std::path::Path;

use serde_json::json;

use super::error::Result;
use super::file;
pub use super::rows::Format;
use super::rows::{self, Row, Style};
use super::schema_text::HISTORY_VERSION;
use crate::Table;

/// What to export, and in which form.
#[derive(Clone, Debug)]
#[must_use]
pub struct Export {
    style: Style,
    at: Option<i64>,
}

impl Export {
    /// An export of the whole history.
    pub fn new(format: Format) -> Self {
        let style = Style {
            format,
            raw: false,
            for_terminal: false,
        };
        Self { style, at: None }
    }

    /// Writes only what is alive at this time.
    pub fn at(mut self, time: i64) -> Self {
        self.at = Some(time);
        self
    }

    /// Writes CSV cells exactly as stored, even those that a spreadsheet would run as formulas.
    pub fn raw(mut self, raw: bool) -> Self {
        self.style.raw = raw;
        self
    }

    /// Also escapes the carriage returns in CSV cells, which would overwrite a terminal's line.
    pub fn for_terminal(mut self, for_terminal: bool) -> Self {
        self.style.for_terminal = for_terminal;
        self
    }

    /// Streams the table to `out`, through a buffer, and gives the number of records.
    pub fn write(&self, table: Table<'_>, out: impl Write) -> Result<u64> {
        file::buffered(out, |out| self.write_records(table, out))
    }

    /// Writes a file, and gives the number of records. The file appears whole or not at all, and
    /// replaces any but a database.
    pub fn save(&self, table: Table<'_>, path: impl AsRef<Path>) -> Result<u64> {
        file::replace(path.as_ref(), |out| self.write_records(table, out))
    }

    fn write_records(&self, table: Table<'_>, out: &mut dyn Write) -> Result<u64> {
        let (schema, style) = (table.schema(), self.style);
        let clock = schema.clock();
        let columns = rows::lifespan_columns(schema);
        if let Some(time) = self.at {
            let alive = table.at(time).scan(..)?;
            let state = alive.map(|entry| rows::entry(&entry, clock));
            return rows::write_rows(out, style, &columns, state);
        }
        if style.format != Format::JsonLines {
            let lifespans = each_timeline(table, |key| {
                table
                    .history(key)?
                    .iter()
                    .map(|entry| rows::entry(entry, clock))
                    .collect()
            });
            return rows::write_rows(out, style, &columns, lifespans);
        }
        let head = rows::json::with_schema(json!({ "retrodb": HISTORY_VERSION }), schema);
        writeln!(out, "{head}")?;
        let operations = each_timeline(table, |key| {
            let timeline = table.operations(key)?;
            timeline
                .iter()
                .map(|operation| rows::operation(key, operation, clock))
                .collect()
        });
        let columns = rows::operation_columns(schema);
        rows::write_rows(out, style, &columns, operations)
    }
}

/// The rows of every key in order, holding one key's at a time.
fn each_timeline<'s>(
    table: Table<'s>,
    rows_of: impl Fn(&'s [u8]) -> Result<Vec<Row<'s>>>,
) -> impl Iterator<Item = Result<Row<'s>>> {
    table.keys().flat_map(move |key| match rows_of(key) {
        Ok(rows) => rows.into_iter().map(Ok).collect(),
        Err(error) => vec![Err(error)],
    })
}

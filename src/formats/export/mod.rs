//! Writes a table's state at a time, or its whole history.
//!
//! A history in JSON Lines is the table's schema and every operation, which an import reads back
//! exactly. The other formats give one record a lifespan. Records come in the order of their keys.
//!
//! An export releases what its snapshot has read as it goes, so a table of any size fits in memory.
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
//! let mut snapshot = db.begin_read()?;
//! let mut csv = Vec::new();
//! Export::new(Format::Csv).at(1960).write(&mut snapshot, "stations", &mut csv)?;
//! assert_eq!(csv, b"key,lon,lat,from,to,value\nharbor,10,53.5,1950,,tide\n");
//! # Ok::<(), retrodb::formats::Error>(())
//! ```

mod gpx;
#[cfg(feature = "parquet")]
mod parquet;

use std::io::Write;
use std::path::Path;

use super::error::Result;
use super::file;
use super::filter::Filter;
pub use super::rows::Format;
use super::rows::{self, Style};
use super::walk::Walk;
use crate::{Entry, Snapshot};

/// What to export, and in which form.
#[derive(Clone, Debug)]
#[must_use]
pub struct Export {
    style: Style,
    at: Option<i64>,
    filter: Filter,
}

impl Export {
    /// An export of the whole history.
    pub fn new(format: Format) -> Self {
        let style = Style {
            format,
            raw: false,
            for_terminal: false,
        };
        Self {
            style,
            at: None,
            filter: Filter::default(),
        }
    }

    /// Writes only what is alive at this time.
    pub fn at(mut self, time: i64) -> Self {
        self.at = Some(time);
        self
    }

    /// Writes only the lifespans that pass the test. A history then reads back as exactly those.
    pub fn matching(
        mut self,
        test: impl Fn(&Entry<'_>) -> crate::Result<bool> + Send + Sync + 'static,
    ) -> Self {
        self.filter = Filter::new(test);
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
    pub fn write(&self, snapshot: &mut Snapshot, table: &str, out: impl Write) -> Result<u64> {
        let walk = Walk::new(snapshot, table)?;
        file::buffered(out, |out| self.write_records(walk, out))
    }

    /// Writes a file, and gives the number of records. The file appears whole or not at all, and
    /// replaces any but a database.
    pub fn save(
        &self,
        snapshot: &mut Snapshot,
        table: &str,
        path: impl AsRef<Path>,
    ) -> Result<u64> {
        let walk = Walk::new(snapshot, table)?;
        file::replace(path.as_ref(), |out| self.write_records(walk, out))
    }

    fn write_records(&self, walk: Walk<'_>, out: &mut dyn Write) -> Result<u64> {
        let mut walk = walk.filtered(&self.filter);
        let (schema, style) = (walk.schema(), self.style);
        let clock = schema.clock();
        match (style.format, self.at) {
            (Format::Gpx, at) => gpx::write(walk, at, out),
            #[cfg(feature = "parquet")]
            (Format::Parquet, at) => parquet::write(walk, at, out),
            (Format::JsonLines, None) => {
                writeln!(out, "{}", rows::json::history_header(schema))?;
                let columns = rows::operation_columns(schema);
                let mut writer = rows::Writer::new(out, style, &columns)?;
                walk.operations(|key, it| writer.write(&rows::operation(key, it, clock)?))?;
                writer.finish()
            }
            (_, at) => {
                let columns = rows::lifespan_columns(schema);
                let mut writer = rows::Writer::new(out, style, &columns)?;
                walk.lifespans(at, |entry| writer.write(&rows::entry(entry, clock)?))?;
                writer.finish()
            }
        }
    }
}

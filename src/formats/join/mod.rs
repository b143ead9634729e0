//! For each row of a file, the entries of a table that were near its point at its own time.
//!
//! ```
//! use retrodb::formats::{export::Format, import::Input, join::Join};
//! # use retrodb::{Clock, Database, Schema, Space};
//! # let folder = tempfile::tempdir()?;
//! # let db = Database::create(folder.path().join("stations.rdb"))?;
//! # let mut tx = db.begin_write()?;
//! # tx.create_table("stations", Schema::new(Space::Euclidean(2), Clock::Ticks))?;
//! # tx.table("stations")?.put("harbor", 1950, [0.0, 0.0], "tide")?;
//! # tx.commit()?;
//!
//! let events = Input::stream("events.csv", &b"x,y,time\n3,4,1960\n3,4,1940\n"[..]);
//! let mut csv = Vec::new();
//! Join::nearest(1).write(&mut db.begin_read()?, "stations", events, &mut csv)?;
//! assert_eq!(
//!     String::from_utf8_lossy(&csv),
//!     "x,y,time,match_key,match_x1,match_x2,match_from,match_to,match_value,distance\n\
//!      3,4,1960,harbor,0,0,1950,,tide,5\n\
//!      3,4,1940,,,,,,,\n"
//! );
//! # Ok::<(), retrodb::formats::Error>(())
//! ```

// The rows are read and sorted by time. The `search` finds their matches on all cores, and sorts
// those back into the file's order, in which the `output` sets them beside the rows.
#[cfg(feature = "parquet")]
mod batches;
mod output;
mod search;

use std::io::Write;
use std::path::Path;

use super::error::Result;
use super::file;
use super::filter::Filter;
use super::import::{Events, Import, Input};
use super::rows::{Format, Style};
use crate::spill::Sorter;
use crate::{Entry, Schema, Snapshot};
use search::Question;

/// What to look for, how to read the file, and how to write the answer.
///
/// The answer has a row for each match, in the file's order and then by distance and key: the
/// row's own columns, and then the match's. A row with no match, no point or no time comes out once.
/// A join keeps to the database's memory budget, and uses all cores.
#[must_use]
pub struct Join<'a> {
    question: Question,
    filter: Filter,
    reading: Import<'a>,
    style: Style,
}

impl<'a> Join<'a> {
    fn new(question: Question) -> Self {
        let style = Style {
            format: Format::Csv,
            raw: false,
            for_terminal: false,
        };
        Self {
            question,
            filter: Filter::default(),
            reading: Import::new(),
            style,
        }
    }

    /// Finds the `count` nearest entries for each row.
    pub fn nearest(count: usize) -> Self {
        Self::new(Question::Nearest(count))
    }

    /// Finds the entries within `radius` of each row.
    pub fn within(radius: f64) -> Self {
        Self::new(Question::Within(radius))
    }

    /// Finds only entries that pass the test.
    pub fn matching(
        mut self,
        test: impl Fn(&Entry<'_>) -> crate::Result<bool> + Send + Sync + 'static,
    ) -> Self {
        self.filter = Filter::new(test);
        self
    }

    /// Reads the file's points and times, and reports progress, as this import would.
    pub fn reading(mut self, import: Import<'a>) -> Self {
        self.reading = import;
        self
    }

    /// The form of the answer: CSV, which is the default, a table, JSON, JSON Lines or GeoJSON.
    pub fn format(mut self, format: Format) -> Self {
        self.style.format = format;
        self
    }

    /// As for an [export](super::export::Export::raw).
    pub fn raw(mut self, raw: bool) -> Self {
        self.style.raw = raw;
        self
    }

    /// As for an [export](super::export::Export::for_terminal).
    pub fn for_terminal(mut self, for_terminal: bool) -> Self {
        self.style.for_terminal = for_terminal;
        self
    }

    /// Streams the answer to `out`, and gives the number of its rows. A file that an import would
    /// refuse is refused before anything is written.
    pub fn write<'i>(
        self,
        snapshot: &mut Snapshot,
        table: &str,
        input: impl Into<Input<'i>>,
        out: impl Write,
    ) -> Result<u64> {
        file::buffered(out, |out| self.run(snapshot, table, input.into(), out))
    }

    /// Writes the answer to a file, as an [export](super::export::Export::save) does.
    pub fn save<'i>(
        self,
        snapshot: &mut Snapshot,
        table: &str,
        input: impl Into<Input<'i>>,
        path: impl AsRef<Path>,
    ) -> Result<u64> {
        file::replace(path.as_ref(), |out| {
            self.run(snapshot, table, input.into(), out)
        })
    }

    /// Gives the answer as [Arrow record batches](super::arrow), at least one. The columns of
    /// [`Input::batches`] keep their types, and those of a file are text. The input's batches and the
    /// answer are in memory at once, outside the budget.
    #[cfg(feature = "parquet")]
    pub fn batches<'i>(
        self,
        snapshot: &mut Snapshot,
        table: &str,
        input: impl Into<Input<'i>>,
    ) -> Result<Vec<arrow_array::RecordBatch>> {
        let mut input = input.into();
        let given = input.keep_batches()?;
        let (events, matches, schema) = self.search(snapshot, table, input, given.is_some())?;
        batches::collect(events, given, matches, schema)
    }

    fn run(
        self,
        snapshot: &mut Snapshot,
        table: &str,
        input: Input<'_>,
        out: &mut dyn Write,
    ) -> Result<u64> {
        let style = self.style;
        style.format.check_rows()?;
        let (events, matches, schema) = self.search(snapshot, table, input, false)?;
        output::write(events, matches, schema, style, out)
    }

    fn search(
        self,
        snapshot: &mut Snapshot,
        table: &str,
        input: Input<'_>,
        has_kept_input: bool,
    ) -> Result<(Events<'a>, Sorter, Schema)> {
        let schema = snapshot.table(table)?.schema();
        self.question.check(schema.space())?;
        let workspace = &snapshot.edition.file.workspace;
        let mut events = Events::read(self.reading, input, has_kept_input, schema, workspace)?;
        let matches = search::matches(snapshot, table, &mut events, self.question, &self.filter)?;
        Ok((events, matches, schema))
    }
}

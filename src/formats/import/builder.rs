//! The options of an import, as its caller sets them.

use std::ops::ControlFlow;
use std::path::Path;
use std::sync::Arc;

use super::batch::{Batch, Imported, existing_table};
use super::input::Input;
use super::options::{self, Options, Placeholder};
use super::progress::{Listener, Progress};
use super::zone;
use crate::formats::Condition;
use crate::formats::error::{Result, usage};
use crate::page::Workspace;
use crate::{Builder, Clock, Database, Schema};

/// How to read an input. A column that no option names is found by its usual names.
///
/// ```
/// use retrodb::formats::import::{Import, Input};
///
/// let fixes = "truck;x;y;seen\nt17;13,4;52,5;01.03.2024 08:00\nt18;;;01.03.2024 08:05\n";
/// let import = Import::new().key("truck").lon("x").lat("y").time("seen");
/// let import = import.time_format("day-first")?.timezone("+01:00")?.hold("6h")?;
/// let input = Input::stream("fixes.csv", fixes.as_bytes());
/// let batch = import.read([input], None, &retrodb::Database::builder(), "fleet.rdb")?;
/// assert_eq!(batch.dry_run()?.to_string(), "1 of 2 rows (1 key)");
/// # Ok::<(), retrodb::formats::Error>(())
/// ```
#[derive(Default)]
#[must_use]
pub struct Import<'a> {
    pub(super) options: Options,
    pub(super) listener: Listener<'a>,
}

impl<'a> Import<'a> {
    /// An import that works everything out from the input.
    pub fn new() -> Self {
        Self::default()
    }

    /// Reads the input and writes it as one commit. Makes the table if it is missing.
    pub fn load<'i>(
        self,
        database: &Database,
        table: &str,
        input: impl Into<Input<'i>>,
    ) -> Result<Imported> {
        self.load_all(database, table, [input])
    }

    /// Writes several inputs as one commit. Each has its own form and columns, and a later one
    /// wins where two have a row for one key and time. Keeps to the database's memory budget.
    pub fn load_all<'i>(
        self,
        database: &Database,
        table: &str,
        inputs: impl IntoIterator<Item: Into<Input<'i>>>,
    ) -> Result<Imported> {
        let schema = existing_table(&database.begin_read()?, table)?.map(|table| table.schema());
        self.read_in(&database.workspace(), inputs, schema)?
            .commit(database, table)
    }

    /// Reads and judges inputs with no open database: the first half of
    /// [`load_all`](Self::load_all). `table` is the schema of the table that they are meant for, if
    /// that exists. Rows beyond the memory budget of `builder` wait in temporary files beside `path`.
    pub fn read<'i>(
        self,
        inputs: impl IntoIterator<Item: Into<Input<'i>>>,
        table: Option<Schema>,
        builder: &Builder,
        path: impl AsRef<Path>,
    ) -> Result<Batch<'a>> {
        self.read_in(&builder.workspace(path.as_ref()), inputs, table)
    }

    fn read_in<'i>(
        self,
        workspace: &Arc<Workspace>,
        inputs: impl IntoIterator<Item: Into<Input<'i>>>,
        table: Option<Schema>,
    ) -> Result<Batch<'a>> {
        let inputs = inputs.into_iter().map(Into::into).collect();
        Batch::read(inputs, table, workspace, self.options, self.listener)
    }

    /// One key for all rows, as in the log of a single device.
    pub fn key_text(mut self, key: &str) -> Self {
        self.options.key_text = Some(key.into());
        self
    }

    /// Adds a placeholder, such as `-9999`, that counts as a blank coordinate or time.
    pub fn missing(mut self, text: &str) -> Self {
        self.options.missing.push(Placeholder::new(text));
        self
    }

    /// Takes only the rows that match, by the input's columns. With several, all must hold.
    pub fn matching(mut self, condition: Condition) -> Self {
        self.options.conditions.push(condition);
        self
    }

    /// The key's column, or several with commas between them, whose cells are joined with `-`.
    pub fn key(mut self, columns: &str) -> Self {
        self.options.key = Some(columns.into());
        self
    }

    /// The column of longitudes, in degrees.
    pub fn lon(mut self, column: &str) -> Self {
        self.options.lon = Some(column.into());
        self
    }

    /// The column of latitudes, in degrees.
    pub fn lat(mut self, column: &str) -> Self {
        self.options.lat = Some(column.into());
        self
    }

    /// Columns of Euclidean coordinates with commas between them, or one of points such as
    /// `POINT (13.4 52.5)`.
    pub fn coords(mut self, columns: &str) -> Self {
        self.options.coords = Some(columns.into());
        self
    }

    /// The column that starts a row's lifespan.
    pub fn from(mut self, column: &str) -> Self {
        self.options.from = Some(column.into());
        self
    }

    /// The column that ends a row's lifespan; a blank means still alive.
    pub fn to(mut self, column: &str) -> Self {
        self.options.to = Some(column.into());
        self
    }

    /// The column with the time of a fix, which holds until the key's next one.
    pub fn time(mut self, column: &str) -> Self {
        self.options.time = Some(column.into());
        self
    }

    /// Starts every row at one time: a date such as `1950-06-01`, RFC 3339, or a number of ticks.
    pub fn at(mut self, time: &str) -> Self {
        self.options.at = Some(time.into());
        self
    }

    /// Ends a fix that nothing follows within this long: `90s`, `6h`, `2d`, or a number of ticks.
    pub fn hold(mut self, text: &str) -> Result<Self> {
        self.options.hold = Some(options::hold(text)?);
        Ok(self)
    }

    /// Runs an end through its last day, month, year or tick.
    pub fn inclusive_end(mut self, inclusive_end: bool) -> Self {
        self.options.inclusive_end = inclusive_end;
        self
    }

    /// How times are written: `day-first`, `month-first`, `years`, `seconds`, `milliseconds`,
    /// `microseconds`, `nanoseconds`, `excel`, or a pattern such as `%d/%m/%y %H:%M`.
    pub fn time_format(mut self, text: &str) -> Result<Self> {
        self.options.time_format = Some(text.parse().map_err(usage)?);
        Ok(self)
    }

    /// The zone of times that name none, as `Europe/Zurich` or `-05:00`. The default is UTC.
    pub fn timezone(mut self, text: &str) -> Result<Self> {
        self.options.timezone = Some(zone::parse(text)?);
        Ok(self)
    }

    /// The clock of a new table. The default is [`Clock::Utc`].
    pub fn clock(mut self, clock: Clock) -> Self {
        self.options.clock = Some(clock);
        self
    }

    /// The input's encoding, if not UTF-8, UTF-16 or Windows-1252: `windows-1250`, `shift_jis`.
    pub fn encoding(mut self, text: &str) -> Result<Self> {
        self.options.encoding = Some(options::encoding(text)?);
        Ok(self)
    }

    /// For each key in the input, first retracts its operations from its first row's time through
    /// its last row's, so that a better track replaces a worse one.
    pub fn replace(mut self, replace: bool) -> Self {
        self.options.replace = replace;
        self
    }

    /// Skips rows with a wrong value instead of refusing the input.
    pub fn skip_bad(mut self, skip_bad: bool) -> Self {
        self.options.skip_bad = skip_bad;
        self
    }

    /// Refuses the input if any row would be skipped.
    pub fn strict(mut self, strict: bool) -> Self {
        self.options.strict = strict;
        self
    }

    /// Adds the first rows, as they were understood, to the [report](Progress::Report).
    pub fn preview(mut self, preview: bool) -> Self {
        self.options.preview = preview;
        self
    }

    /// A note to keep with the commit.
    pub fn note(mut self, text: &str) -> Self {
        self.options.note = Some(text.into());
        self
    }

    /// Calls `callback` at each step. If it breaks, the import writes nothing and fails with
    /// [`Cancelled`](crate::formats::Error::Cancelled).
    pub fn progress(
        mut self,
        callback: impl FnMut(Progress<'_>) -> ControlFlow<()> + Send + 'a,
    ) -> Self {
        self.listener.callback = Some(Box::new(callback));
        self
    }
}

//! Turns the records of a file into rows that are ready to write.
//!
//! The first records are held back until the [`Layout`] is chosen. After that each gives its key,
//! point and value at once. Times are kept as text, and read when their whole column has been seen.

use std::io::Write;

use crate::formats::error::{Result, bail, usage};
use crate::limits::{MAX_KEY_BYTES, MAX_VALUE_BYTES};
use crate::{Clock, Schema};
use serde::de::IgnoredAny;

use super::layout::Layout;
use super::options::Options;
use super::point::PointReader;
use super::record::{Columns, Record, push_json_string};
use super::rows::{Row, Rows};
use super::tally::{Lack, Rejection, Tally};
use super::times::Times;
use super::{history, report};

const SAMPLE_ROWS: usize = 1024;

pub struct Intake<'a> {
    pub columns: Columns,
    pub tally: Tally,
    options: &'a Options,
    /// The schema of the table, if it exists.
    pub table: Option<Schema>,
    /// Stands in the keys of rows that have none.
    pub file_name: String,
    rows_seen: u64,
    sample: Vec<Record>,
    state: State,
    rows: Rows,
}

enum State {
    Sampling,
    Records(Box<Converter>),
    History(Schema, Shape),
}

/// All that a file gave.
pub struct Load {
    pub schema: Schema,
    pub shape: Shape,
    /// In the file's order.
    pub rows: Rows,
    pub tally: Tally,
    /// The key column, if it was chosen by a name that proves little.
    pub doubtful_key: Option<String>,
    /// What was chosen, in lines for the report.
    pub choices: Vec<String>,
}

#[derive(Clone, Copy)]
pub enum Shape {
    /// Each row is one put or delete.
    Operations,
    /// Each row is a put that ends after this long, unless another follows.
    Held(i64),
    /// Each row has an end, or says that it has none.
    Periods,
}

impl<'a> Intake<'a> {
    pub fn new(options: &'a Options, table: Option<Schema>, file_name: String) -> Self {
        Self {
            columns: Columns::default(),
            tally: Tally::default(),
            options,
            table,
            file_name,
            rows_seen: 0,
            sample: Vec::new(),
            state: State::Sampling,
            rows: Rows::default(),
        }
    }

    pub fn take(&mut self, record: &mut Record) -> Result<()> {
        self.rows_seen += 1;
        record.number = self.rows_seen;
        self.convert(record)
    }

    fn convert(&mut self, record: &Record) -> Result<()> {
        if let State::Records(converter) = &mut self.state {
            if let Err(rejection) = converter.convert(record, &self.columns, &mut self.rows) {
                self.tally.reject(record.line, rejection);
            }
            return Ok(());
        }
        self.sample.push(record.clone());
        if self.sample.len() >= SAMPLE_ROWS && self.sample.len().is_power_of_two() {
            match self.choose_layout() {
                // The column that is wanted may be still to come.
                Err(_) if self.columns.are_open => {}
                outcome => outcome?,
            }
        }
        Ok(())
    }

    /// Counts a row that could not even be split into cells.
    pub fn refuse(&mut self, line: u64, fault: &str) {
        self.tally.reject(line, Rejection::row(fault));
        // It keeps its number, so that mending it later does not change the keys after it.
        self.rows_seen += 1;
    }

    pub fn begin_history(&mut self, schema: Schema) -> Result<()> {
        let options = self.options;
        let has_reading_flag = options.at.is_some()
            || options.hold.is_some()
            || options.inclusive_end
            || options.time_format.is_some()
            || options.timezone.is_some()
            || options.clock.is_some_and(|clock| clock != schema.clock());
        if has_reading_flag || options.column_flags().next().is_some() {
            return Err(usage(
                "it is an exported history, which takes no flags for columns or times",
            ));
        }
        let kind = |x: Schema| format!("the space {} and the clock {}", x.space(), x.clock());
        if let Some(table) = self.table.filter(|&table| kind(table) != kind(schema)) {
            let (own, table) = (kind(schema), kind(table));
            bail!("it has {own}, and the table {table}; name a new table with --table");
        }
        self.state = State::History(schema, Shape::Operations);
        Ok(())
    }

    #[cfg(feature = "parquet")]
    pub fn begin_lifespans(&mut self, schema: Schema) -> Result<()> {
        self.begin_history(schema)?;
        self.state = State::History(schema, Shape::Periods);
        Ok(())
    }

    #[cfg(feature = "parquet")]
    pub fn take_lifespan(
        &mut self,
        line: u64,
        key: &[u8],
        point: &[f64],
        span: crate::Lifespan,
        value: &[u8],
    ) {
        match push_row(&mut self.rows, line, point, key, value) {
            Ok(row) => (row.start, row.end) = (span.from, span.to),
            Err(rejection) => self.tally.reject(line, rejection),
        }
    }

    pub fn take_operation(&mut self, line: u64, text: &[u8]) {
        let State::History(schema, _) = self.state else {
            return;
        };
        let operation = history::operation(text, schema);
        let operation = operation.map_err(|error| Rejection::row(&error.to_string()));
        let outcome = operation.and_then(|it| {
            let row = push_row(&mut self.rows, line, &it.point, &it.key, &it.value)?;
            (row.start, row.is_delete) = (it.time, it.is_delete);
            Ok(())
        });
        if let Err(rejection) = outcome {
            self.tally.reject(line, rejection);
        }
    }

    pub fn finish(mut self) -> Result<Load> {
        let converter = match self.state {
            State::Records(converter) => *converter,
            State::History(schema, shape) => {
                return Ok(Load {
                    schema,
                    shape,
                    rows: self.rows,
                    tally: self.tally,
                    doubtful_key: None,
                    choices: Vec::new(),
                });
            }
            State::Sampling => {
                if self.sample.is_empty() {
                    self.tally.judge(self.options)?;
                    bail!("it has no rows");
                }
                self.choose_layout()?;
                return self.finish();
            }
        };
        let (layout, columns, options) = (&converter.layout, &self.columns, self.options);
        converter.points.check_marks()?;
        let clock = converter.times.clock;
        let mut choices = report::layout(layout, columns, &converter.file_name, self.table);
        let times = converter.times;
        choices.extend(times.resolve(options, layout, columns, &mut self.rows, &mut self.tally)?);
        let is_doubtful = layout.key_is_doubtful && !layout.key.is_empty();
        Ok(Load {
            schema: Schema::new(layout.space, clock),
            shape: match options.hold {
                Some(hold) => Shape::Held(hold.length),
                None if layout.end.is_empty() => Shape::Operations,
                None => Shape::Periods,
            },
            rows: self.rows,
            tally: self.tally,
            doubtful_key: is_doubtful.then(|| columns.quote(layout.key.iter().copied())),
            choices,
        })
    }

    fn choose_layout(&mut self) -> Result<()> {
        let (options, table) = (self.options, self.table);
        let clock = table
            .map(|x| x.clock())
            .or(options.clock)
            .unwrap_or(Clock::Utc);
        let times = Times::new(options, clock)?;
        let space = table.map(|x| x.space());
        self.state = State::Records(Box::new(Converter {
            layout: Layout::choose(options, &self.columns, &self.sample, space, clock)?,
            known_columns: self.columns.len(),
            file_name: self.file_name.clone(),
            points: PointReader::default(),
            times,
            key: Vec::new(),
            value: Vec::new(),
        }));
        let sample = std::mem::take(&mut self.sample);
        sample.iter().try_for_each(|record| self.convert(record))
    }
}

struct Converter {
    layout: Layout,
    known_columns: usize,
    file_name: String,
    points: PointReader,
    times: Times,
    key: Vec<u8>,
    value: Vec<u8>,
}

impl Converter {
    fn convert(
        &mut self,
        record: &Record,
        columns: &Columns,
        rows: &mut Rows,
    ) -> Result<(), Rejection> {
        if columns.len() > self.known_columns {
            self.layout.notice_end(columns, self.known_columns);
            self.known_columns = columns.len();
        }
        let layout = &self.layout;
        let (start, end) = (record.joined(&layout.start), record.joined(&layout.end));
        self.times.survey(record.line, &start, &end);
        let point = self
            .points
            .read(record, columns, &layout.point, layout.space);
        // What a row lacks counts before what is wrong in it: a line of totals has no start.
        if !matches!(point, Err(Rejection::Lack(_))) {
            self.times.check_start(&start)?;
        }
        point?;
        self.build_key(record)?;
        self.build_value(record, columns);
        push_row(
            rows,
            record.line,
            &self.points.point,
            &self.key,
            &self.value,
        )?;
        self.times.keep(&start, &end);
        Ok(())
    }

    fn build_key(&mut self, record: &Record) -> Result<(), Lack> {
        self.key.clear();
        let Some((&first, others)) = self.layout.key.split_first() else {
            // Writing to memory cannot fail.
            let _ = write!(self.key, "{}#{}", self.file_name, record.number);
            return Ok(());
        };
        self.key.extend_from_slice(record.bytes(first));
        for &column in others {
            self.key.push(b'-');
            self.key.extend_from_slice(record.bytes(column));
        }
        let has_only_hyphens = self.key.len() == others.len();
        if has_only_hyphens {
            Err(Lack::Key)
        } else {
            Ok(())
        }
    }

    fn build_value(&mut self, record: &Record, columns: &Columns) {
        let others = || {
            record
                .cells()
                .filter(|x| !self.layout.taken.contains(&x.column))
        };
        let value = &mut self.value;
        value.clear();
        if let Some(cell) = others().next()
            && let Some(bytes) = record.binary(cell.column)
            && columns[cell.column].name == "value"
            && others().count() == 1
        {
            return value.extend_from_slice(bytes);
        }
        // `export` puts a value in one column. An object there is not wrapped a second time.
        if let Some(cell) = others().next()
            && cell.text.starts_with('{')
            && columns[cell.column].name == "value"
            && !cell.is_json
            && others().count() == 1
            && serde_json::from_str::<IgnoredAny>(cell.text).is_ok()
        {
            return value.extend_from_slice(cell.text.as_bytes());
        }
        value.push(b'{');
        for cell in others() {
            value.extend_from_slice(&columns[cell.column].member);
            match cell.is_json {
                true => value.extend_from_slice(cell.text.as_bytes()),
                false => push_json_string(value, cell.text),
            }
            value.push(b',');
        }
        if let Some(altitude) = self.points.altitude {
            let is_taken = others().any(|cell| columns[cell.column].name == "altitude");
            let prefix = if is_taken { "geometry." } else { "" };
            let _ = write!(value, "\"{prefix}altitude\":{altitude},");
        }
        value.pop_if(|last| *last == b',');
        value.push(b'}');
    }
}

fn push_row<'r>(
    rows: &'r mut Rows,
    line: u64,
    point: &[f64],
    key: &[u8],
    value: &[u8],
) -> Result<&'r mut Row, Rejection> {
    for (what, bytes, limit) in [
        ("key", key, MAX_KEY_BYTES),
        ("value", value, MAX_VALUE_BYTES),
    ] {
        if bytes.len() > limit {
            let fault = format!("its {what} has {} bytes; the limit is {limit}", bytes.len());
            return Err(Rejection::row(&fault));
        }
    }
    Ok(rows.push(line, point, key, value))
}

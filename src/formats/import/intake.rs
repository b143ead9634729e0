//! Takes the records of one file.
//!
//! The first are held back until the [`Layout`] is chosen. After that each is converted at once.

use std::borrow::Cow;

use super::convert::{Converter, check_size};
use super::layout::{Evidence, KeySource, Layout, look_up};
use super::load::{File, Load, Shape};
use super::options::Options;
use super::record::{Columns, Record};
use super::rows::Facts;
use super::tally::{Rejection, Tally};
use super::times::Times;
use super::{fault, history, system};
use crate::formats::error::{Error, Result, bail, usage};
use crate::limits::{MAX_KEY_BYTES, MAX_VALUE_BYTES};
use crate::{Clock, Schema, Space};

const SAMPLE_ROWS: usize = 1024;
const SAMPLE_BYTES: usize = 16 << 20;
/// How many lines the report has for the choices under a file's headers.
const CHOICE_LINES: usize = 40;

pub struct Intake<'a> {
    pub columns: Columns,
    pub tally: Tally,
    pub options: &'a Options,
    /// Stands in the keys of rows that have none.
    pub file_name: String,
    /// Whether the format is known to hold the fixes of one thing.
    pub is_one_device: bool,
    load: &'a mut Load,
    file: File,
    /// What was chosen, in lines for the report.
    choices: Vec<String>,
    /// The line of the current header, if it is not the first.
    later_header: Option<u64>,
    rows_seen: u64,
    state: State<'a>,
}

enum State<'a> {
    /// With the memory that the records take.
    Sampling(Vec<Record>, usize),
    Records(Box<Converter<'a>>),
    History(Schema),
}

impl<'a> Intake<'a> {
    pub fn new(options: &'a Options, load: &'a mut Load, label: String, file_name: String) -> Self {
        Self {
            columns: Columns::default(),
            tally: Tally::default(),
            options,
            file_name,
            is_one_device: false,
            file: File {
                label,
                first_rank: load.ranks,
                shape: Shape::Operations,
                doubtful_key: None,
            },
            load,
            choices: Vec::new(),
            later_header: None,
            rows_seen: 0,
            state: State::Sampling(Vec::new(), 0),
        }
    }

    /// May leave the record empty.
    #[inline]
    pub fn take(&mut self, record: &mut Record) -> Result<()> {
        self.begin_row();
        self.take_more(record)
    }

    /// Counts a row that may give several records, and gives its number.
    #[inline]
    pub fn begin_row(&mut self) -> u64 {
        self.rows_seen += 1;
        self.rows_seen
    }

    /// Takes a record of the row that has begun.
    #[inline]
    pub fn take_more(&mut self, record: &mut Record) -> Result<()> {
        record.number = self.rows_seen;
        if let Some(originals) = &mut self.load.originals {
            record.thing = originals.keep(record, &self.columns)?;
        }
        match &mut self.state {
            State::Records(converter) => {
                converter.convert(record, &self.columns, self.load, &mut self.tally)
            }
            State::Sampling(sample, bytes) => {
                *bytes += record.bytes();
                sample.push(std::mem::take(record));
                let is_full = *bytes >= SAMPLE_BYTES;
                let is_due = sample.len() >= SAMPLE_ROWS && sample.len().is_power_of_two();
                if is_full || is_due {
                    self.choose_layout(is_full || !self.columns.are_open)?;
                }
                Ok(())
            }
            State::History(_) => Ok(()),
        }
    }

    /// Counts a row that could not even be split into cells.
    pub fn refuse(&mut self, line: u64, fault: &str) {
        self.leave_out(line, Rejection::row(fault));
    }

    pub fn leave_out(&mut self, line: u64, rejection: Rejection) {
        self.tally.reject(line, rejection);
        // It keeps its number, so that mending it later does not change the keys after it.
        self.rows_seen += 1;
    }

    /// Refuses a file that names a coordinate system which the table cannot take.
    pub fn check_system(&self, line: u64, name: &str) -> Result<()> {
        let wants_degrees = self.space().is_none_or(|space| space == Space::Geographic);
        match system::fault(name).filter(|_| wants_degrees) {
            Some(fault) => bail!("line {line}: {fault}"),
            None => Ok(()),
        }
    }

    /// Forgets the columns: the rows after `line` have others.
    pub fn begin_header(&mut self, line: u64) -> Result<()> {
        self.finish_part()?;
        (self.columns, self.later_header) = (Columns::default(), Some(line));
        Ok(())
    }

    pub fn begin_history(&mut self, schema: Schema) -> Result<()> {
        if self.load.originals.is_some() {
            bail!("it is an exported history, which has no columns to repeat; export it as CSV");
        }
        let options = self.options;
        let has_reading_flag = options.at.is_some()
            || options.hold.is_some()
            || options.inclusive_end
            || options.time_format.is_some()
            || options.timezone.is_some()
            || options.key_text.is_some()
            || !options.missing.is_empty()
            || !options.conditions.is_empty()
            || options.clock.is_some_and(|clock| clock != schema.clock());
        if has_reading_flag || options.column_flags().next().is_some() {
            return Err(usage(
                "it is an exported history, which takes no flags for columns or times",
            ));
        }
        let kind = |x: Schema| format!("the space {} and the clock {}", x.space(), x.clock());
        let table = *self.load.schema.get_or_insert(schema);
        if kind(table) != kind(schema) {
            let (own, table) = (kind(schema), kind(table));
            bail!("it has {own}, and the table {table}; name a new table with --table");
        }
        self.state = State::History(schema);
        Ok(())
    }

    pub fn is_history(&self) -> bool {
        matches!(self.state, State::History(_))
    }

    pub fn take_operation(&mut self, line: u64, text: &[u8]) -> Result<()> {
        let State::History(schema) = self.state else {
            return Ok(());
        };
        match history::operation(text, schema) {
            Ok(it) => {
                let facts = Facts {
                    line,
                    start: it.time,
                    is_delete: it.is_delete,
                    ..Facts::default()
                };
                self.take_exact(facts, &it.key, &it.point, it.value)
            }
            Err(error) => {
                self.refuse(line, &error.to_string());
                Ok(())
            }
        }
    }

    #[cfg(feature = "parquet")]
    pub fn begin_lifespans(&mut self, schema: Schema) -> Result<()> {
        self.begin_history(schema)?;
        self.file.shape = Shape::Periods;
        Ok(())
    }

    /// Takes a row of an export, which needs no columns.
    pub fn take_exact(
        &mut self,
        facts: Facts,
        key: &[u8],
        point: &[f64],
        value: Cow<'_, [u8]>,
    ) -> Result<()> {
        let sizes = check_size("key", key.len(), MAX_KEY_BYTES);
        if let Err(rejection) = sizes.and(check_size("value", value.len(), MAX_VALUE_BYTES)) {
            self.tally.reject(facts.line, rejection);
            return Ok(());
        }
        let rank = self.load.ranks;
        self.load.ranks += 1;
        self.load
            .push(Facts { rank, ..facts }, key, point, &mut value.into_owned())
    }

    /// That of the table, if it exists or an earlier file has settled it.
    pub fn space(&self) -> Option<Space> {
        self.load.schema.map(|schema| schema.space())
    }

    /// Gives what was left out, and what was chosen.
    pub fn finish(mut self) -> Result<(Tally, Vec<String>)> {
        self.finish_part()?;
        self.load.files.push(self.file);
        Ok((self.tally, self.choices))
    }

    fn finish_part(&mut self) -> Result<()> {
        if matches!(&self.state, State::Sampling(sample, _) if !sample.is_empty()) {
            self.choose_layout(true)?;
        }
        let state = std::mem::replace(&mut self.state, State::Sampling(Vec::new(), 0));
        let State::Records(mut converter) = state else {
            return Ok(());
        };
        let finished = converter.finish(&self.columns, self.load, &mut self.tally);
        finished.map_err(|error| self.placed(error))?;

        let layout = &converter.layout;
        self.file.shape = self.file.shape.max(match self.options.hold {
            Some(_) => Shape::Held,
            None if layout.period.end.is_empty() => Shape::Operations,
            None => Shape::Periods,
        });
        if let KeySource::Columns {
            columns,
            is_doubtful: true,
        } = &layout.key
        {
            self.file.doubtful_key = Some(self.columns.quote(columns.iter().copied()));
        }
        if self.choices.len() < CHOICE_LINES {
            let header = self
                .later_header
                .map(|line| format!("under the header on line {line}:"));
            self.choices.extend(header);
            let key_and_point = layout.describe(&self.columns, self.load.is_new_table);
            let has_no_key = self.load.originals.is_some();
            self.choices
                .extend(key_and_point.into_iter().skip(has_no_key.into()));
            self.choices
                .extend(converter.times.describe(layout.period.may_end));
            self.choices
                .extend(layout.remarks.iter().map(|x| format!("note:  {x}")));
        }
        Ok(())
    }

    fn placed(&self, error: Error) -> Error {
        match self.later_header {
            Some(line) => fault::at(format_args!("under the header on line {line}"), error),
            None => error,
        }
    }

    /// Unless it is `last_chance`, a column that is wanted may be still to come.
    fn choose_layout(&mut self, last_chance: bool) -> Result<()> {
        let State::Sampling(sample, bytes) = &mut self.state else {
            return Ok(());
        };
        let (options, table) = (self.options, self.load.schema);
        if let Some(end) = options
            .to
            .as_ref()
            .filter(|_| *bytes >= SAMPLE_BYTES && self.columns.are_open)
            && end
                .split(',')
                .all(|name| look_up(&self.columns, name, "--to").is_err())
        {
            // All rows so far may be alive.
            self.columns.intern(end, 0);
        }
        let clock = (table.map(|x| x.clock()).or(options.clock)).unwrap_or(Clock::Utc);
        let times = Times::new(options, clock)?;
        let evidence = Evidence {
            columns: &self.columns,
            sample,
            space: table.map(|x| x.space()),
            clock,
            file_name: &self.file_name,
            is_one_device: self.is_one_device,
        };
        let layout = match Layout::choose(options, &evidence) {
            Ok(layout) => layout,
            Err(error) if last_chance => return Err(self.placed(error)),
            Err(_) => return Ok(()),
        };
        self.load
            .schema
            .get_or_insert(Schema::new(layout.point.space, clock));
        let mut converter = Converter::new(layout, times, options, &mut self.columns, self.load);
        for record in sample.drain(..) {
            converter.convert(&record, &self.columns, self.load, &mut self.tally)?;
        }
        if !self.columns.are_open {
            converter
                .check_conditions(&self.columns)
                .map_err(|error| self.placed(error))?;
        }
        self.state = State::Records(Box::new(converter));
        Ok(())
    }
}

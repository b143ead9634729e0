//! Turns a record into a row, once the [`Layout`] is chosen.

use std::io::Write;

use serde::de::IgnoredAny;

use super::layout::{self, KeySource, Layout};
use super::load::Load;
use super::options::Options;
use super::point::PointReader;
use super::record::{
    Cell, Columns, MEANINGFUL_BYTES, Record, json_string_bytes, push_json_string, trim,
};
use super::rows::{Facts, Rows, pop_word, push_word};
use super::tally::{Lack, Note, Rejection, Tally};
use super::times::{Period, Times};
use crate::Space;
use crate::formats::error::Result;
use crate::limits::{MAX_KEY_BYTES, MAX_VALUE_BYTES};

pub struct Converter<'a> {
    pub layout: Layout,
    pub times: Times<'a>,
    options: &'a Options,
    /// Whether a column is in [`Layout::taken`], for as many as have been seen.
    is_taken: Vec<bool>,
    /// The column of each condition, once it has been seen.
    conditions: Vec<Option<usize>>,
    keeps_padding: bool,
    is_for_join: bool,
    points: PointReader,
    /// Rows whose times cannot be read yet, in their order.
    waiting: Rows,
    key: Vec<u8>,
    value: Vec<u8>,
    time_buffers: [String; 2],
}

impl<'a> Converter<'a> {
    pub fn new(
        layout: Layout,
        times: Times<'a>,
        options: &'a Options,
        columns: &mut Columns,
        load: &Load,
    ) -> Self {
        let mut converter = Self {
            layout,
            times,
            options,
            is_taken: Vec::new(),
            conditions: vec![None; options.conditions.len()],
            keeps_padding: layout::is_exported(columns),
            is_for_join: load.originals.is_some(),
            points: PointReader::default(),
            waiting: Rows::new(&load.rows.workspace),
            key: Vec::new(),
            value: Vec::new(),
            time_buffers: Default::default(),
        };
        converter.learn(columns);
        let read = converter
            .conditions
            .iter()
            .flatten()
            .chain(&converter.layout.point.system);
        columns.mark_used(read.chain(&converter.layout.taken).copied());
        converter
    }

    fn learn(&mut self, columns: &Columns) {
        self.is_taken.resize(columns.len(), false);
        self.layout
            .taken
            .iter()
            .for_each(|&column| self.is_taken[column] = true);
        for (column, condition) in self.conditions.iter_mut().zip(&self.options.conditions) {
            *column =
                column.or_else(|| layout::look_up(columns, condition.member(), "--where").ok());
        }
    }

    /// Refuses a condition on a column that the file does not have.
    pub fn check_conditions(&self, columns: &Columns) -> Result<()> {
        for (_, condition) in self
            .conditions
            .iter()
            .zip(&self.options.conditions)
            .filter(|x| x.0.is_none())
        {
            let found = layout::look_up(columns, condition.member(), "--where");
            found.map_err(|error| layout::listing(columns, &error))?;
        }
        Ok(())
    }

    pub fn convert(
        &mut self,
        record: &Record,
        columns: &Columns,
        load: &mut Load,
        tally: &mut Tally,
    ) -> Result<()> {
        if columns.len() > self.is_taken.len() {
            self.layout.notice_end(columns, self.is_taken.len());
            self.learn(columns);
        }
        let (line, options) = (record.line, self.options);
        let mut buffers = std::mem::take(&mut self.time_buffers);
        let [start, end] = &mut buffers;
        let period = &self.layout.period;
        let texts = [
            period.start.text(record, options, start),
            period.end.text(record, options, end),
        ];
        let stamps = self.times.parse(texts);
        self.times.survey(line, texts, &stamps);

        let mut conditions = self.conditions.iter().zip(&options.conditions);
        if !conditions
            .all(|(column, x)| column.is_some_and(|column| x.matches_text(record.text(column))))
        {
            tally.note(line, Note::Unmatched);
        } else if let Err(rejection) = self.read(record, columns, texts[0], tally) {
            tally.reject(line, rejection);
        } else {
            let Record {
                thing,
                ends_segment,
                ..
            } = *record;
            let is_one_thing = options.key_text.is_some() && !self.is_for_join;
            let thing = if is_one_thing { 0 } else { thing };
            let facts = Facts {
                rank: load.ranks,
                line,
                thing,
                ends_segment,
                ..Facts::default()
            };
            load.ranks += 1;
            match self.times.period(texts[1], &stamps) {
                Some(period) => {
                    let facts = self.timed(facts, &period, &self.points.point, tally);
                    load.push(facts, &self.key, &self.points.point, &mut self.value)?;
                }
                None => self.set_aside(facts, texts)?,
            }
        }
        self.time_buffers = buffers;
        Ok(())
    }

    /// Reads the point, the key and the value.
    fn read(
        &mut self,
        record: &Record,
        columns: &Columns,
        start: &str,
        tally: &mut Tally,
    ) -> Result<(), Rejection> {
        let point = self
            .points
            .read(record, columns, &self.layout.point, self.options);
        // What a row lacks counts before what is wrong in it: a line of totals has no start.
        if !matches!(point, Err(Rejection::Lack(_)))
            && start.is_empty()
            && self.options.at.is_none()
        {
            return Err(Lack::Start.into());
        }
        point?;
        if self.is_for_join {
            self.value.clear();
            return Ok(());
        }
        self.build_key(record, tally)?;
        self.build_value(record, columns)
    }

    /// Gives a row its times, and notes what is odd in it.
    #[inline]
    fn timed(&self, facts: Facts, period: &Period, point: &[f64], tally: &mut Tally) -> Facts {
        if let Some(oddity) = period.oddity {
            tally.note(facts.line, Note::Time(oddity));
        }
        if point == [0.0, 0.0] && self.layout.point.space == Space::Geographic {
            tally.note(facts.line, Note::Origin);
        }
        Facts {
            start: period.start,
            end: period.end,
            ..facts
        }
    }

    fn set_aside(&mut self, facts: Facts, texts: [&str; 2]) -> Result<()> {
        // One that is cut is still too long to be a time.
        let [start, end] =
            texts.map(|x| &x.as_bytes()[..x.floor_char_boundary(2 * MEANINGFUL_BYTES)]);
        for part in [&self.key, start, end] {
            self.value.reserve_exact(part.len() + size_of::<u64>());
            self.value.extend_from_slice(part);
            push_word(&mut self.value, part.len() as u64);
        }
        let facts = Facts {
            start: facts.rank as i64,
            ..facts
        };
        self.waiting
            .push(facts, b"", &self.points.point, &mut self.value)
    }

    /// Decides how the times are read, and adds the rows that waited for that.
    pub fn finish(&mut self, columns: &Columns, load: &mut Load, tally: &mut Tally) -> Result<()> {
        self.check_conditions(columns)?;
        self.points.check_marks()?;
        let period = &self.layout.period;
        self.times
            .decide([&period.start, &period.end].map(|x| columns.quote(x.columns())))?;
        let mut waiting = self.waiting.take();
        let mut value = std::mem::take(&mut self.value);
        waiting.each(|row, _| {
            let mut rest = row.value;
            let [end, start, key] = [(); 3].map(|()| {
                let length = pop_word(&mut rest) as usize;
                rest.split_off(rest.len() - length..).unwrap_or_default()
            });
            let texts = [start, end].map(|text| str::from_utf8(text).unwrap_or_default());
            let stamps = self.times.parse(texts);
            let Some(period) = self.times.period(texts[1], &stamps) else {
                tally.reject(row.facts.line, self.times.rejection(texts, &stamps));
                return Ok(());
            };
            rest.clone_into(&mut value);
            load.push(
                self.timed(row.facts, &period, row.point, tally),
                key,
                row.point,
                &mut value,
            )
        })
    }

    fn build_key(&mut self, record: &Record, tally: &mut Tally) -> Result<(), Rejection> {
        self.key.clear();
        match &self.layout.key {
            KeySource::Text(text) => self.key.extend_from_slice(text.as_bytes()),
            // Writing to memory cannot fail.
            KeySource::Number(name) => drop(write!(self.key, "{name}#{}", record.number)),
            KeySource::Columns { columns, .. } => {
                let mut is_padded = false;
                for &column in columns {
                    let exact = record.exact(column);
                    let text = if self.keeps_padding {
                        exact
                    } else {
                        trim(exact)
                    };
                    is_padded |= text.len() < exact.len() && record.binary(column).is_none();
                    let bytes = record.binary(column).unwrap_or(text.as_bytes());
                    check_size("key", self.key.len() + bytes.len(), MAX_KEY_BYTES)?;
                    self.key.extend_from_slice(bytes);
                    self.key.push(b'-');
                }
                if self.key.len() == columns.len() {
                    return Err(Lack::Key.into());
                }
                self.key.pop();
                if is_padded {
                    tally.note(record.line, Note::PaddedKey);
                }
            }
        }
        check_size("key", self.key.len(), MAX_KEY_BYTES)
    }

    fn build_value(&mut self, record: &Record, columns: &Columns) -> Result<(), Rejection> {
        let is_other = |&(at, cell): &(usize, Cell)| {
            !(cell.is_copy
                || self.is_taken[cell.column] && record.position(cell.column) == Some(at))
        };
        let others = || {
            record
                .cells()
                .enumerate()
                .filter(is_other)
                .map(|(_, cell)| cell)
        };
        let value = &mut self.value;
        value.clear();
        // `export` puts a value in one column. An object there is not wrapped a second time.
        if let Some(cell) = others().next()
            && columns[cell.column].name == "value"
            && others().count() == 1
            && let Some(bytes) = record.binary(cell.column).or_else(|| object_in(cell))
        {
            check_size("value", bytes.len(), MAX_VALUE_BYTES)?;
            value.extend_from_slice(bytes);
            return Ok(());
        }
        // Escapes can make a text six times as long, so a large one is measured before it is made.
        if record.bytes() > MAX_VALUE_BYTES / 16 {
            let text_bytes = |cell: Cell| {
                if cell.is_json {
                    cell.text.len()
                } else {
                    json_string_bytes(cell.text)
                }
            };
            let members =
                others().map(|cell| columns[cell.column].member.len() + text_bytes(cell) + 1);
            let bytes = 1 + members.sum::<usize>();
            check_size("value", bytes, MAX_VALUE_BYTES)?;
            value.reserve_exact(bytes + MEANINGFUL_BYTES);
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
        check_size("value", value.len(), MAX_VALUE_BYTES)
    }
}

fn object_in(cell: Cell<'_>) -> Option<&[u8]> {
    let is_object = !cell.is_json
        && cell.text.starts_with('{')
        && serde_json::from_str::<IgnoredAny>(cell.text).is_ok();
    is_object.then_some(cell.text.as_bytes())
}

#[inline]
pub fn check_size(what: &str, bytes: usize, limit: usize) -> Result<(), Rejection> {
    match bytes > limit {
        true => Err(Rejection::row(&format!(
            "its {what} has {bytes} bytes; the limit is {limit}"
        ))),
        false => Ok(()),
    }
}

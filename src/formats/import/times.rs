//! The starts and ends of the rows: kept as text while the file is read, then resolved together.

use crate::Clock;
use crate::formats::error::{Result, bail, usage};
use jiff::tz::TimeZone;

use super::fault::Context;
use super::layout::Layout;
use super::options::Options;
use super::record::{Columns, is_missing, quote};
use super::rows::{Row, Rows};
use super::stamp;
use super::tally::{Lack, Rejection, Tally};
use super::time_column::{Reading, Survey};
use crate::formats::time_text;

pub struct Times {
    pub clock: Clock,
    /// The start of every row, from `--at`.
    at: Option<i64>,
    surveys: [Survey; 2],
    /// Each row's start and then its end, and where each stops.
    texts: String,
    stops: Vec<[usize; 2]>,
}

impl Times {
    pub fn new(options: &Options, clock: Clock) -> Result<Self> {
        if options.clock.is_some_and(|flag| flag != clock) {
            bail!(
                "the table's clock is {clock}; leave --clock out, or name a new table with --table"
            );
        }
        if clock == Clock::Ticks && (options.time_format.is_some() || options.timezone.is_some()) {
            return Err(usage(
                "ticks are plain integers; leave out --time-format and --timezone",
            ));
        }
        if options.hold.is_some_and(|hold| hold.clock != clock) {
            return Err(usage(match clock {
                Clock::Ticks => "on a clock of ticks, --hold takes a plain number",
                _ => "--hold needs a unit, as in 90s, 15m, 6h or 2d",
            }));
        }
        let at = options
            .at
            .as_deref()
            .map(|text| time_text::parse(text, clock));
        Ok(Self {
            clock,
            at: at.transpose()?,
            surveys: Default::default(),
            texts: String::new(),
            stops: Vec::new(),
        })
    }

    /// Takes the votes of a row, even of one that will be skipped.
    pub fn survey(&mut self, line: u64, start: &str, end: &str) {
        for (survey, text) in self.surveys.iter_mut().zip([start, end]) {
            if self.clock != Clock::Ticks
                && !text.is_empty()
                && let Some(stamp) = stamp::parse(text)
            {
                survey.add(line, text, stamp);
            }
        }
    }

    pub fn check_start(&self, start: &str) -> Result<(), Lack> {
        if self.at.is_none() && is_missing(start) {
            return Err(Lack::Start);
        }
        Ok(())
    }

    /// To be called once for each row that is added.
    pub fn keep(&mut self, start: &str, end: &str) {
        self.stops.push([start, end].map(|text| {
            self.texts.push_str(text);
            self.texts.len()
        }));
    }

    /// Gives the rows their times, drops those that have no period, and describes the readings.
    pub fn resolve(
        self,
        options: &Options,
        layout: &Layout,
        columns: &Columns,
        rows: &mut Rows,
        tally: &mut Tally,
    ) -> Result<Vec<String>> {
        let column = |sources: &[usize], own: &Survey, partner| {
            let name = columns.quote(sources.iter().copied());
            let reading = match self.clock {
                Clock::Ticks => Ok(Reading::Ticks),
                _ => own.decide(partner, options.time_format.as_ref()),
            };
            let reading = reading.with_context(|| format!("column {name}"))?;
            Result::<_>::Ok(TimeColumn { name, reading })
        };
        let [starts, ends] = &self.surveys;
        let resolver = Resolver {
            at: self.at,
            start: column(&layout.start, starts, ends)?,
            end: column(&layout.end, ends, starts)?,
            zone: options.timezone.clone().unwrap_or(TimeZone::UTC),
            inclusive_end: options.inclusive_end,
        };

        let mut position = 0;
        let mut texts = self.stops.iter().map(|stops| {
            stops.map(|stop| &self.texts[std::mem::replace(&mut position, stop)..stop])
        });
        rows.list.retain_mut(|row| {
            let [start, end] = texts.next().unwrap_or_default();
            let outcome = resolver.resolve(row, start, end);
            outcome.map_err(|x| tally.reject(row.line, x)).is_ok()
        });

        let role = if layout.may_end { "from:" } else { "time:" };
        let mut choices = vec![match self.at {
            Some(at) => format!("{role:7}{}", time_text::format(at, self.clock)),
            None => format!("{role:7}{}", resolver.start.describe()),
        }];
        if !layout.end.is_empty() {
            let inclusion = if options.inclusive_end {
                "included"
            } else {
                "excluded"
            };
            choices.push(format!(
                "to:    {}, end {inclusion}",
                resolver.end.describe()
            ));
        }
        if self.clock == Clock::Utc {
            let zone = match (resolver.zone.iana_name(), resolver.zone.to_fixed_offset()) {
                (None, Ok(offset)) => offset.to_string(),
                (name, _) => name.unwrap_or("that of --timezone").into(),
            };
            choices.push(format!("zone:  {zone}, for times that name none"));
        }
        Ok(choices)
    }
}

struct TimeColumn {
    name: String,
    reading: Reading,
}

impl TimeColumn {
    fn describe(&self) -> String {
        format!("{}, read as {}", self.name, self.reading)
    }

    fn read(&self, text: &str, zone: &TimeZone, through: bool) -> Result<i64, Rejection> {
        self.reading.read(text, zone, through).ok_or_else(|| {
            let fault = match &self.reading {
                Reading::Ticks => "it is not a whole number of ticks that fits 64 bits".into(),
                reading => format!(
                    "it is not a time in a column read as {reading} (--time-format sets the reading)"
                ),
            };
            Rejection::cell(&self.name, text, &fault)
        })
    }
}

struct Resolver {
    at: Option<i64>,
    start: TimeColumn,
    end: TimeColumn,
    zone: TimeZone,
    inclusive_end: bool,
}

impl Resolver {
    fn resolve(&self, row: &mut Row, start: &str, end: &str) -> Result<(), Rejection> {
        row.start = match self.at {
            Some(at) => at,
            None => self.start.read(start, &self.zone, false)?,
        };
        if stamp::is_open_end(end) {
            return Ok(());
        }
        let stop = self.end.read(end, &self.zone, self.inclusive_end)?;
        row.end = Some(stop);
        if stop > row.start {
            return Ok(());
        }
        // An included end on the day before the start also stops at the start.
        if self.end.read(end, &self.zone, false)? == row.start {
            return Err(Lack::Period.into());
        }
        let fault = match self.at {
            Some(_) => "the end is before the start that --at gives".into(),
            None => format!("the end is before the start, {}", quote(start)),
        };
        Err(Rejection::cell(&self.end.name, end, &fault))
    }
}

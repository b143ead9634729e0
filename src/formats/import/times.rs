//! The starts and ends of the rows.
//!
//! A time that can be read one way only is read at once. The others wait as text until their whole
//! column has been seen.

use jiff::tz::TimeZone;

use super::fault::Context;
use super::options::Options;
use super::record::quote;
use super::stamp::{self, Oddity, Stamp};
use super::tally::{Lack, Rejection};
use super::time_column::{Reading, Survey};
use crate::Clock;
use crate::formats::error::{Result, bail, usage};
use crate::formats::time_text;

/// The start and then the end.
pub type Both<T> = [T; 2];

pub struct Period {
    pub start: i64,
    pub end: Option<i64>,
    pub oddity: Option<Oddity>,
}

pub struct Times<'a> {
    options: &'a Options,
    clock: Clock,
    zone: TimeZone,
    /// The start of every row, from `--at`.
    at: Option<i64>,
    surveys: Both<Survey>,
    readings: Both<Reading>,
    /// The columns, for messages.
    names: Both<String>,
}

impl<'a> Times<'a> {
    pub fn new(options: &'a Options, clock: Clock) -> Result<Self> {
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
        let at = (options.at.as_deref()).map(|text| time_text::parse(text, clock));
        Ok(Self {
            options,
            clock,
            zone: options.timezone.clone().unwrap_or(TimeZone::UTC),
            at: at.transpose()?,
            surveys: Default::default(),
            readings: [(); 2].map(|()| match clock {
                Clock::Ticks => Reading::Ticks,
                _ => Reading::given(options.time_format.as_ref()),
            }),
            names: Default::default(),
        })
    }

    #[inline]
    pub fn parse(&self, texts: Both<&str>) -> Both<Option<Stamp>> {
        [0, 1].map(|side| match texts[side] {
            "" => None,
            text => self.readings[side].parse(text),
        })
    }

    /// Takes the votes of a row, even of one that will be skipped.
    #[inline]
    pub fn survey(&mut self, line: u64, texts: Both<&str>, stamps: &Both<Option<Stamp>>) {
        for side in [0, 1] {
            if let Some(stamp) = stamps[side] {
                self.surveys[side].add(line, texts[side], stamp);
            }
        }
    }

    /// Settles how the columns of these names are read, once they have been seen whole.
    pub fn decide(&mut self, names: Both<String>) -> Result<()> {
        if self.clock != Clock::Ticks {
            for side in [0, 1] {
                let format = self.options.time_format.as_ref();
                let reading = self.surveys[side].decide(&self.surveys[1 - side], format);
                self.readings[side] = reading.with_context(|| format!("column {}", names[side]))?;
            }
        }
        self.names = names;
        Ok(())
    }

    /// A row's times, if they can be read by what is settled so far and make a period.
    #[inline]
    pub fn period(&self, end: &str, stamps: &Both<Option<Stamp>>) -> Option<Period> {
        let (start, oddity) = self.start(stamps)?;
        if end.is_empty() || stamp::is_open_end(end) {
            let end = (self.options.hold).and_then(|hold| start.checked_add(hold.length));
            return Some(Period { start, end, oddity });
        }
        let (end, other) =
            self.readings[1].place(stamps[1]?, &self.zone, self.options.inclusive_end)?;
        (end > start).then_some(Period {
            start,
            end: Some(end),
            oddity: oddity.or(other),
        })
    }

    #[inline]
    fn start(&self, stamps: &Both<Option<Stamp>>) -> Option<(i64, Option<Oddity>)> {
        match self.at {
            Some(at) => Some((at, None)),
            None => self.readings[0].place(stamps[0]?, &self.zone, false),
        }
    }

    /// Why a row has no [period](Self::period), after the decision.
    pub fn rejection(&self, texts: Both<&str>, stamps: &Both<Option<Stamp>>) -> Rejection {
        let end = |through| Some(self.readings[1].place(stamps[1]?, &self.zone, through)?.0);
        let (side, fault) = match (self.start(stamps), end(self.options.inclusive_end)) {
            (None, _) => (0, self.unreadable(0, texts[0])),
            (_, None) => (1, self.unreadable(1, texts[1])),
            // An included end on the day before the start also stops at the start.
            (Some((start, _)), _) if end(false) == Some(start) => return Lack::Period.into(),
            _ if self.at.is_some() => (1, "the end is before the start that --at gives".into()),
            _ => (
                1,
                format!("the end is before the start, {}", quote(texts[0])),
            ),
        };
        Rejection::cell(&self.names[side], texts[side], &fault)
    }

    fn unreadable(&self, side: usize, text: &str) -> String {
        let names_zone = |(time, word): (&str, &str)| {
            word.starts_with(char::is_alphabetic)
                && time.contains(':')
                && stamp::parse(time).is_some()
        };
        match (&self.readings[side], text.rsplit_once(' ')) {
            (Reading::Ticks, _) => "it is not a whole number of ticks that fits 64 bits".into(),
            (Reading::Found { .. }, Some(parts)) if names_zone(parts) => {
                "it is not a time in a known zone; write an offset, or a name such as America/Denver".into()
            }
            (reading, _) => format!(
                "it is not a time in a column read as {reading} (--time-format sets the reading)"
            ),
        }
    }

    /// Lines for the report, after the decision.
    pub fn describe(&self, is_lifespan: bool) -> Vec<String> {
        let column = |side: usize| format!("{}, read as {}", self.names[side], self.readings[side]);
        let role = if is_lifespan { "from:" } else { "time:" };
        let start = self
            .at
            .map_or_else(|| column(0), |at| time_text::format(at, self.clock));
        let mut choices = vec![format!("{role:7}{start}")];
        if !self.names[1].is_empty() {
            let inclusion = match self.options.inclusive_end {
                true => "included",
                false => "excluded",
            };
            choices.push(format!("to:    {}, end {inclusion}", column(1)));
        }
        if self.clock == Clock::Utc {
            let zone = match (self.zone.iana_name(), self.zone.to_fixed_offset()) {
                (None, Ok(offset)) => offset.to_string(),
                (name, _) => name.unwrap_or("that of --timezone").into(),
            };
            choices.push(format!("zone:  {zone}, for times that name none"));
        }
        choices
    }
}

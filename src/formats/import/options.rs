//! How a file is to be read.

use encoding_rs::Encoding;
use jiff::tz::TimeZone;
use jiff::{Span, SpanRelativeTo};

use super::record::{is_missing, trim};
use super::time_column::TimeFormat;
use crate::Clock;
use crate::formats::Condition;
use crate::formats::error::{Result, usage};

/// Each field is described at the method of `Import` that sets it.
#[derive(Debug, Default)]
pub struct Options {
    pub key: Option<String>,
    pub key_text: Option<String>,
    pub lon: Option<String>,
    pub lat: Option<String>,
    pub coords: Option<String>,
    pub from: Option<String>,
    pub to: Option<String>,
    pub time: Option<String>,
    pub at: Option<String>,
    pub hold: Option<Hold>,
    pub inclusive_end: bool,
    pub time_format: Option<TimeFormat>,
    pub timezone: Option<TimeZone>,
    pub clock: Option<Clock>,
    pub encoding: Option<&'static Encoding>,
    pub missing: Vec<Placeholder>,
    pub conditions: Vec<Condition>,
    pub replace: bool,
    pub skip_bad: bool,
    pub strict: bool,
    pub preview: bool,
    pub note: Option<String>,
}

impl Options {
    /// Refuses options that contradict each other.
    pub fn check(&self) -> Result<()> {
        let (from, to) = (("--from", self.from.is_some()), ("--to", self.to.is_some()));
        let (time, at) = (("--time", self.time.is_some()), ("--at", self.at.is_some()));
        let (coords, hold) = (
            ("--coords", self.coords.is_some()),
            ("--hold", self.hold.is_some()),
        );
        let inclusive_end = ("--inclusive-end", self.inclusive_end);
        if self.key_text.as_deref() == Some("") {
            return Err(usage("--key-text needs a name that is not empty"));
        }
        let conflicts = [
            (
                ("--key", self.key.is_some()),
                ("--key-text", self.key_text.is_some()),
            ),
            (coords, ("--lon", self.lon.is_some())),
            (coords, ("--lat", self.lat.is_some())),
            (time, from),
            (time, to),
            (at, from),
            (at, time),
            (hold, to),
            (inclusive_end, time),
            (inclusive_end, hold),
            (("--strict", self.strict), ("--skip-bad", self.skip_bad)),
        ];
        match conflicts.into_iter().find(|(one, other)| one.1 && other.1) {
            Some(((one, _), (other, _))) => {
                Err(usage(format!("{one} cannot be used with {other}")))
            }
            None => Ok(()),
        }
    }

    /// Whether a coordinate or a time is absent.
    #[inline]
    pub fn is_missing(&self, text: &str) -> bool {
        is_missing(text) || self.missing.iter().any(|x| x.matches(text))
    }

    /// What the flags that name columns were given.
    pub fn column_flags(&self) -> impl Iterator<Item = &str> {
        let points = [&self.lon, &self.lat, &self.coords];
        let others = [&self.key, &self.from, &self.to, &self.time];
        points.into_iter().chain(others).flatten().map(|x| &**x)
    }
}

/// What a file writes for "no value". `-9999` also stands for `-9999.0`.
#[derive(Debug)]
pub struct Placeholder {
    text: String,
    /// Absent for one with so many digits that a float would match its neighbors too.
    number: Option<f64>,
}

impl Placeholder {
    pub fn new(text: &str) -> Self {
        let text = trim(text);
        let number = text.replace(',', ".").parse().ok();
        Self {
            text: text.into(),
            number: number.filter(|_| text.len() < 16),
        }
    }

    fn matches(&self, text: &str) -> bool {
        let is_equal = |number| match text.contains(',') && text.len() < 32 {
            true => text.replace(',', ".").parse() == Ok(number),
            false => text.parse() == Ok(number),
        };
        text.eq_ignore_ascii_case(&self.text) || self.number.is_some_and(is_equal)
    }
}

/// How long a fix holds, in the units of the clock that it was written for.
#[derive(Clone, Copy, Debug)]
pub struct Hold {
    pub length: i64,
    pub clock: Clock,
}

pub fn hold(text: &str) -> Result<Hold> {
    let microseconds = || {
        let span: Span = text.parse().ok()?;
        let duration = span.to_duration(SpanRelativeTo::days_are_24_hours());
        i64::try_from(duration.ok()?.as_micros()).ok()
    };
    let (length, clock) = match text.parse() {
        Ok(ticks) => (Some(ticks), Clock::Ticks),
        Err(_) => (microseconds(), Clock::Utc),
    };
    match length {
        Some(length) if length > 0 => Ok(Hold { length, clock }),
        _ => Err(usage(
            "expected a length above zero, such as 90s, 15m, 6h, 2d or 1w",
        )),
    }
}

pub fn encoding(text: &str) -> Result<&'static Encoding> {
    Encoding::for_label_no_replacement(text.as_bytes())
        .ok_or_else(|| usage("expected a name such as utf-8, windows-1250, koi8-r or shift_jis"))
}

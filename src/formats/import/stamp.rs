//! What one cell says about a time, before the rest of its column is known.
//!
//! `20110309` may be a date or a count of seconds, and `01/02/1993` either of two days. A stamp keeps
//! both readings open, and [`time_column`](super::time_column) chooses. jiff parses ISO 8601 and
//! checks the calendar; this module only splits the other spellings into their fields.

use jiff::Unit;
use jiff::civil::{Date, DateTime, Time};
use jiff::fmt::temporal::{Pieces, TimeZoneAnnotationKind};
use jiff::tz::{AmbiguousOffset, Offset, TimeZone};

use super::record::{MEANINGFUL_BYTES, is_missing};
use super::zone;
use crate::formats::time_text;

const MONTHS: &str =
    "january february march april may june july august september october november december";
const WEEKDAYS: &str = "monday tuesday wednesday thursday friday saturday sunday";
const STILL_ALIVE: [&str; 9] = [
    "present",
    "current",
    "ongoing",
    "open",
    "now",
    "infinity",
    "+infinity",
    "inf",
    "+inf",
];
const BEGINNING_OF_TIME: [&str; 3] = ["-infinity", "-inf", "-∞"];
/// Four digits in this range are more likely a year than anything else.
pub const LIKELY_YEARS: std::ops::RangeInclusive<i64> = 1000..=2999;
/// As seconds this is March 1973. Smaller numbers are seldom times since 1970.
pub const LIKELY_EPOCH: u64 = 100_000_000;

#[derive(Clone, Copy)]
pub enum Stamp {
    Civil(Civil),
    /// Day and month in an order that the cell does not state. At least one reading is a date.
    Unordered {
        day_first: Option<Civil>,
        month_first: Option<Civil>,
    },
    Number(Number),
    /// Microseconds since 1970, for times that no calendar has.
    Instant(i64),
}

/// A date and time of day, as on a wall clock.
#[derive(Clone, Copy, PartialEq)]
pub struct Civil {
    pub datetime: DateTime,
    pub offset: Option<Offset>,
    /// The day, month or year that it names as a whole, if it has no time of day.
    pub span: Option<Unit>,
    pub oddity: Option<Oddity>,
}

/// Why a time on a wall clock is not exactly one on the table's.
#[derive(Clone, Copy, PartialEq, Eq, PartialOrd, Ord)]
pub enum Oddity {
    Repeated,
    Skipped,
    LeapSecond,
}

/// A decimal number, kept exact.
#[derive(Clone, Copy)]
pub struct Number {
    pub whole: i64,
    /// Has the sign of the number.
    pub billionths: i32,
}

impl Stamp {
    fn unordered(day_first: Option<Civil>, month_first: Option<Civil>) -> Option<Self> {
        day_first.or(month_first).map(|_| Self::Unordered {
            day_first,
            month_first,
        })
    }

    /// Whether this would hardly stand in a column of anything but times.
    pub fn is_telling(&self) -> bool {
        match self {
            Self::Number(number) => number.is_likely_date() || number.is_likely_epoch(),
            _ => true,
        }
    }
}

impl Civil {
    pub fn whole(year: i16, month: Option<i8>, day: Option<i8>) -> Option<Self> {
        let date = Date::new(year, month.unwrap_or(1), day.unwrap_or(1)).ok()?;
        let span = day.map(|_| Unit::Day).or(month.map(|_| Unit::Month));
        Some(Self {
            datetime: date.into(),
            offset: None,
            span: Some(span.unwrap_or(Unit::Year)),
            oddity: None,
        })
    }

    pub fn at(self, time: Option<Time>, offset: Option<Offset>) -> Self {
        Self {
            datetime: time.map_or(self.datetime, |x| self.datetime.date().to_datetime(x)),
            offset,
            span: self.span.filter(|_| time.is_none()),
            ..self
        }
    }

    /// This day at a time of day such as `9:05 PM`, which may be `24:00` or in a leap second.
    pub fn at_text(self, text: &str) -> Option<Self> {
        let clock = time_of_day(text)?;
        let mut civil = self.at(Some(clock.time), clock.offset);
        if clock.ends_day {
            civil.datetime = civil.datetime.tomorrow().ok()?;
        }
        Some(if clock.is_leap {
            civil.in_leap_second()
        } else {
            civil
        })
    }

    fn in_leap_second(self) -> Self {
        let datetime = time_text::in_leap_second(self.datetime);
        Self {
            datetime,
            oddity: Some(Oddity::LeapSecond),
            ..self
        }
    }

    /// Gives it the zone's offset if it has none. A time that a change of clocks repeats or skips
    /// takes the offset from before the change.
    #[inline]
    pub fn in_zone(self, zone: &TimeZone) -> Self {
        if self.offset.is_some() {
            return self;
        }
        let (offset, oddity) = match zone.to_ambiguous_timestamp(self.datetime).offset() {
            AmbiguousOffset::Unambiguous { offset } => (offset, self.oddity),
            AmbiguousOffset::Gap { before, .. } => (before, Some(Oddity::Skipped)),
            AmbiguousOffset::Fold { before, .. } => (before, Some(Oddity::Repeated)),
        };
        Self {
            offset: Some(offset),
            oddity,
            ..self
        }
    }
}

impl Number {
    pub fn parse(text: &str) -> Option<Self> {
        if let Ok(whole) = text.parse() {
            return Some(Self {
                whole,
                billionths: 0,
            });
        }
        if text.contains(['e', 'E']) {
            let expanded = text.replace(',', ".").parse::<f64>().ok()?.to_string();
            return Self::parse(&expanded);
        }
        let (whole, fraction) = text.split_once(['.', ','])?;
        let whole = whole.parse().ok().filter(|_| is_digits(fraction))?;
        let sign = if text.starts_with('-') { -1 } else { 1 };
        let billionths = sign * billionths(fraction);
        Some(Self { whole, billionths })
    }

    pub fn as_year(self) -> Option<Civil> {
        let year = i16::try_from(self.whole).ok();
        Civil::whole(year.filter(|_| self.billionths == 0)?, None, None)
    }

    /// Reads `20110309`, `201103091200` or `20110309120000`.
    pub fn as_compact_date(self) -> Option<Civil> {
        let digits = self.whole.checked_ilog10()? + 1;
        if ![8, 12, 14].contains(&digits) || self.billionths != 0 {
            return None;
        }
        let padded = self.whole * 10_i64.pow(14 - digits);
        let pair = |place: u32| (padded / 100_i64.pow(place) % 100) as i8;
        let year = Some(padded / 100_i64.pow(5)).filter(|x| LIKELY_YEARS.contains(x) || *x == 9999);
        let date = Civil::whole(year? as i16, Some(pair(4)), Some(pair(3)))?;
        let time = Time::new(pair(2), pair(1), pair(0), 0).ok()?;
        Some(date.at((digits > 8).then_some(time), None))
    }

    /// Which of `%Y%m%d%H` and `%y%m%d%H%M` would read these ten digits as a recent date.
    pub fn fits_dated_hours(self) -> [bool; 2] {
        let pair = |place: u32| self.whole / 100_i64.pow(place) % 100;
        let fits = |month, day, hour| {
            (1..=12).contains(&pair(month)) && (1..=31).contains(&pair(day)) && pair(hour) <= 24
        };
        let is_candidate = self.billionths == 0 && self.whole.checked_ilog10() == Some(9);
        [
            is_candidate && (18..=20).contains(&pair(4)) && fits(2, 1, 0),
            is_candidate && fits(3, 2, 1) && pair(0) < 60,
        ]
    }

    /// Whether `%y%m%d%H%M%S` reads these twelve digits, and they start with no recent year.
    pub fn fits_short_year(self) -> bool {
        let with_century = Self {
            whole: self.whole.saturating_add(20 * 10_i64.pow(12)),
            ..self
        };
        self.whole.checked_ilog10() == Some(11)
            && !(1800..2100).contains(&(self.whole / 10_i64.pow(8)))
            && with_century.as_compact_date().is_some()
    }

    pub fn is_likely_date(self) -> bool {
        (LIKELY_YEARS.contains(&self.whole) && self.billionths == 0)
            || self.as_compact_date().is_some()
    }

    pub fn is_likely_epoch(self) -> bool {
        self.whole.unsigned_abs() >= LIKELY_EPOCH
    }
}

/// Whether an end says that the row is still alive.
pub fn is_open_end(text: &str) -> bool {
    is_missing(text) || STILL_ALIVE.iter().any(|x| text.eq_ignore_ascii_case(x))
}

pub fn is_time_of_day(text: &str) -> bool {
    time_of_day(text).is_some()
}

/// The date before a time of day, and that time.
pub fn split_clock(text: &str) -> (&str, Option<&str>) {
    let Some((before, _)) = text.split_once(':') else {
        return (text, None);
    };
    let date = before.trim_end_matches(|x: char| x.is_ascii_digit());
    let clock = Some(&text[date.len()..]);
    match date.strip_suffix('T') {
        Some(rest) if rest.ends_with(char::is_numeric) => (rest, clock),
        _ => (date.trim_end(), clock),
    }
}

/// The date alone, if its time of day is midnight, as spreadsheets write one.
pub fn without_midnight(text: &str) -> &str {
    match split_clock(text) {
        (date, Some(clock)) if time_of_day(clock).is_some_and(|x| x.time == Time::MIN) => date,
        _ => text,
    }
}

#[inline]
pub fn parse(text: &str) -> Option<Stamp> {
    let could_be_iso = text.len() >= 10 && text.as_bytes().get(4) == Some(&b'-');
    if could_be_iso && let Some(civil) = iso_8601(text) {
        return Some(Stamp::Civil(civil));
    }
    if text.is_empty() || text.len() > MEANINGFUL_BYTES {
        return None;
    }
    let number = Number::parse(text).map(Stamp::Number);
    number.or_else(|| dated(text)).or_else(|| unusual(text))
}

fn dated(text: &str) -> Option<Stamp> {
    // Cameras write colons in a date.
    if let [_, _, _, _, b':', _, _, b':', ..] = text.as_bytes() {
        return spelled(&text.replacen(':', "-", 2));
    }
    let civil = iso_8601(&time_text::with_wide_year(text));
    civil.map(Stamp::Civil).or_else(|| spelled(text))
}

/// A time with no date, or with a last word that is a zone or an era.
fn unusual(text: &str) -> Option<Stamp> {
    if BEGINNING_OF_TIME
        .iter()
        .any(|x| text.eq_ignore_ascii_case(x))
    {
        return Some(Stamp::Instant(i64::MIN));
    }
    if let Some(microseconds) = text.strip_suffix("us") {
        return microseconds.parse().ok().map(Stamp::Instant);
    }
    // JavaScript describes the zone after its offset.
    if let Some((rest, _)) = text
        .rsplit_once(" (")
        .filter(|x| x.0.contains(" GMT") && !x.1.contains('/'))
    {
        return dated(rest);
    }
    let (rest, word) = text.rsplit_once(' ')?;
    let (rest, word) = (rest.trim_end(), word.trim_matches(['(', ')']));
    if ["BC", "BCE"].contains(&word) {
        // The year before 1 is 0.
        let (year, rest) = rest.split_once('-').unwrap_or((rest, "01-01"));
        let year = 1 - year.parse::<i16>().ok().filter(|&year| year > 0)?;
        return dated(&format!("{year:+07}-{rest}"));
    }
    let zone = zone::in_cell(word)?;
    // An offset that the cell states must be one that the zone can have then.
    let place = |civil: Civil| {
        let stated = civil
            .offset
            .map(|x| x.to_timestamp(civil.datetime).map(|at| (x, at)));
        let agrees = stated.is_none_or(|x| {
            x.is_ok_and(|(own, at)| own == Offset::UTC || zone.to_offset(at) == own)
        });
        agrees.then(|| civil.in_zone(&zone))
    };
    match dated(rest)? {
        Stamp::Civil(civil) => place(civil).map(Stamp::Civil),
        Stamp::Unordered {
            day_first,
            month_first,
        } => Stamp::unordered(day_first.and_then(place), month_first.and_then(place)),
        _ => None,
    }
}

#[inline]
fn iso_8601(text: &str) -> Option<Civil> {
    let pieces = Pieces::parse(text).ok()?;
    let offset = pieces.to_numeric_offset();
    let day = Civil {
        datetime: pieces.date().into(),
        offset,
        span: Some(Unit::Day),
        oddity: None,
    };
    let mut civil = day.at(pieces.time(), offset);
    if time_text::is_leap_second(text, civil.datetime) {
        civil = civil.in_leap_second();
    }
    match pieces.time_zone_annotation().map(|zone| zone.kind()) {
        Some(TimeZoneAnnotationKind::Named(name)) => {
            Some(civil.in_zone(&zone::named(name.as_str())?))
        }
        Some(&TimeZoneAnnotationKind::Offset(offset)) => {
            Some(civil.in_zone(&offset.to_time_zone()))
        }
        Some(_) => None,
        None => Some(civil),
    }
}

/// A date in any usual spelling, and then perhaps a time of day.
fn spelled(text: &str) -> Option<Stamp> {
    let (date, time) = split_clock(text);
    // Neither a minus sign nor a mark of doubt may pass for a separator.
    if !date.starts_with(char::is_alphanumeric) {
        return None;
    }

    let mut named_month = None;
    let mut numbers = Vec::with_capacity(3);
    let tokens = date.split(|x: char| x.is_whitespace() || "-/.,".contains(x));
    for token in tokens.filter(|token| !token.is_empty()) {
        let ordinal = ["st", "nd", "rd", "th"]
            .iter()
            .find_map(|x| token.strip_suffix(x));
        if let Some(digits) = ordinal.or(Some(token)).filter(|x| is_digits(x)) {
            numbers.push(digits);
        } else if let Some(index) = position_in(MONTHS, token).filter(|_| named_month.is_none()) {
            named_month = Some(index as i8 + 1);
        } else if position_in(WEEKDAYS, token).is_none() && token != "at" {
            return None;
        }
    }

    let small = |digits: &str| digits.parse().ok().filter(|_| digits.len() <= 2);
    let civil = |year: &str, month: i8, day: Option<&str>| {
        let year = year.parse().ok().filter(|_| year.len() == 4)?;
        let day = match day {
            Some(day) => Some(small(day)?),
            None if time.is_some() => return None,
            None => None,
        };
        let whole = Civil::whole(year, Some(month), day)?;
        time.map_or(Some(whole), |time| whole.at_text(time))
    };
    let civil = match (named_month, numbers.as_slice()) {
        (Some(month), &[year]) => civil(year, month, None),
        (Some(month), &[a, b]) => civil(a, month, Some(b)).or(civil(b, month, Some(a))),
        (None, &[date]) if date.len() == 8 => {
            civil(&date[..4], small(&date[4..6])?, Some(&date[6..]))
        }
        // `1950-06` is a month, but `1950/51` is a season, and so may `2001/02` be.
        (None, &[a, b]) if a.len() == 4 && date.contains(['-', ' ']) => civil(a, small(b)?, None),
        (None, &[month, year]) => civil(year, small(month)?, None),
        (None, &[year, month, day]) if year.len() == 4 => civil(year, small(month)?, Some(day)),
        (None, &[a, b, year]) => {
            let day_first = civil(year, small(b)?, Some(a));
            return Stamp::unordered(day_first, civil(year, small(a)?, Some(b)));
        }
        _ => None,
    };
    civil.map(Stamp::Civil)
}

struct TimeOfDay {
    time: Time,
    offset: Option<Offset>,
    /// It was written `24:00`.
    ends_day: bool,
    /// Its second was written `60`.
    is_leap: bool,
}

/// Reads `9:05`, `09:05:30.25 PM` or `09:05:30 UTC+01:00`.
fn time_of_day(text: &str) -> Option<TimeOfDay> {
    let text = Some(text).filter(|text| text.len() <= MEANINGFUL_BYTES)?;
    let end = text.find(|x: char| !x.is_ascii_digit() && !":.,".contains(x));
    let (clock, rest) = text.split_at(end.unwrap_or(text.len()));
    let (clock, fraction) = clock.split_once(['.', ',']).unwrap_or((clock, "0"));
    let fields = clock.split(':').map(|field| field.parse::<i8>().ok());
    let (mut hour, minute, second) = match *fields.collect::<Option<Vec<_>>>()? {
        [hour, minute] if fraction == "0" => (hour, minute, 0),
        [hour, minute, second] if is_digits(fraction) => (hour, minute, second),
        _ => return None,
    };

    let rest = rest.to_ascii_lowercase().replace(char::is_whitespace, "");
    let mut zone = rest.as_str();
    for (mark, hours) in [("am", 0), ("a.m.", 0), ("pm", 12), ("p.m.", 12)] {
        if let Some(after) = zone.strip_prefix(mark).filter(|_| (1..=12).contains(&hour)) {
            (hour, zone) = (hour % 12 + hours, after);
        }
    }
    let offset = match zone {
        "" => None,
        zone => Some(zone::offset(zone)?),
    };
    let nanoseconds = billionths(fraction);
    let (ends_day, is_leap) = (
        (hour, minute, second, nanoseconds) == (24, 0, 0, 0),
        second == 60,
    );
    let hour = if ends_day { 0 } else { hour };
    let time = Time::new(hour, minute, second - i8::from(is_leap), nanoseconds).ok()?;
    Some(TimeOfDay {
        time,
        offset,
        ends_day,
        is_leap,
    })
}

/// Finds an English name from three or more of its first letters.
fn position_in(names: &str, token: &str) -> Option<usize> {
    let token = token.to_ascii_lowercase();
    let is_named = |name: &str| token.len() >= 3 && name.starts_with(&token);
    names.split(' ').position(is_named)
}

pub fn is_digits(text: &str) -> bool {
    !text.is_empty() && text.bytes().all(|byte| byte.is_ascii_digit())
}

/// The digits after a decimal mark, cut to nine places.
fn billionths(digits: &str) -> i32 {
    let padded = digits.bytes().chain(std::iter::repeat(b'0')).take(9);
    padded.fold(0, |sum, digit| sum * 10 + i32::from(digit - b'0'))
}

//! Reads and shows times by a table's clock.
//!
//! The arithmetic is on civil times, which reach the last moment of the year 9999. A UTC time
//! outside the years 0 to 9999 has no RFC 3339 form, and is shown and typed as microseconds: `-5us`.

use std::borrow::Cow;

use crate::Clock;
use crate::formats::error::{Result, usage};
use jiff::civil::{DateTime, date};
use jiff::fmt::temporal::Pieces;
use jiff::{SignedDuration, Timestamp};

const EPOCH: DateTime = date(1970, 1, 1).at(0, 0, 0, 0);

/// Reads a time as it is typed for a table with this clock.
pub fn parse(text: &str, clock: Clock) -> Result<i64> {
    let (time, expected) = match clock {
        Clock::Utc => (
            parse_utc(text.trim()),
            "write it as 1950, 1950-06-01, \"2014-08-10 12:00:00\", 2014-08-10T12:00:00+02:00 or now",
        ),
        _ => (text.trim().parse().ok(), "its times are 64-bit integers"),
    };
    time.ok_or_else(|| {
        usage(format!(
            "{text:?} is not a time on this table's {clock} clock: {expected}"
        ))
    })
}

fn parse_utc(text: &str) -> Option<i64> {
    if text == "now" {
        return Some(present(Clock::Utc));
    }
    if text == "-infinity" {
        return Some(i64::MIN);
    }
    if let Some(microseconds) = text.strip_suffix("us") {
        return microseconds.parse().ok();
    }
    // A year or a month stands for its first day.
    let whole = match text.len() {
        4 => format!("{text}-01-01"),
        7 => format!("{text}-01"),
        _ => text.to_owned(),
    };
    let whole = with_wide_year(&whole);
    let pieces = Pieces::parse(&*whole).ok()?;
    let offset_seconds = match pieces.to_numeric_offset() {
        Some(offset) => offset.seconds(),
        // Ignoring a zone's name would give a wrong time.
        None if pieces.time_zone_annotation().is_some() => return None,
        None => 0,
    };
    let mut local = pieces.date().to_datetime(pieces.time().unwrap_or_default());
    if is_leap_second(text, local) {
        local = in_leap_second(local);
    }
    Some(from_civil(local) - i64::from(offset_seconds) * 1_000_000)
}

/// Gives a year before 0, as in `-0600-03-01`, the six digits that jiff asks for.
pub fn with_wide_year(text: &str) -> Cow<'_, str> {
    match text.strip_prefix('-') {
        Some(rest)
            if let Some((year, rest)) = rest.split_once('-')
                && matches!(year.len(), 3 | 4) =>
        {
            format!("-{year:0>6}-{rest}").into()
        }
        _ => text.into(),
    }
}

/// Whether `text`, which jiff has read as `civil`, has the second 60. jiff makes that 59.
#[inline]
pub fn is_leap_second(text: &str, civil: DateTime) -> bool {
    let before_fraction = || text.split(['.', ',']).next().unwrap_or_default();
    (civil.minute() % 15, civil.second()) == (14, 59)
        && (before_fraction().contains(":60")
            || before_fraction().trim_end_matches('Z').ends_with("5960"))
}

/// The clock has no leap seconds. One is pressed into the last millisecond of the second before it,
/// which keeps times in order. `civil` is in that second, with the fraction of the leap second.
pub fn in_leap_second(civil: DateTime) -> DateTime {
    let nanoseconds = 999_001_000 + civil.subsec_nanosecond() / 1002;
    (civil.with().subsec_nanosecond(nanoseconds).build()).unwrap_or(civil)
}

/// The time that a query asks about by default: now, or the end of a timeline of ticks.
pub fn present(clock: Clock) -> i64 {
    match clock {
        Clock::Utc => Timestamp::now().as_microsecond(),
        _ => i64::MAX,
    }
}

/// Microseconds since 1970, rounded down.
#[inline]
pub fn from_civil(civil: DateTime) -> i64 {
    // Twenty thousand years of microseconds fit easily.
    let since = civil.duration_since(EPOCH);
    since.as_secs() * 1_000_000 + i64::from(since.subsec_nanos().div_euclid(1000))
}

/// The date and time of day, within the years 0 to 9999.
pub fn to_civil(time: i64) -> Option<DateTime> {
    let civil = EPOCH.checked_add(SignedDuration::from_micros(time)).ok()?;
    (civil.year() >= 0).then_some(civil)
}

/// The time in RFC 3339, if that can show it.
pub fn rfc3339(time: i64) -> Option<String> {
    to_civil(time).map(|civil| format!("{civil}Z"))
}

/// A UTC time for people, as it could be typed: midnight is left out.
pub fn format_utc(time: i64) -> String {
    match to_civil(time) {
        Some(civil) if civil == civil.start_of_day() => civil.date().to_string(),
        Some(civil) => format!("{} {}", civil.date(), civil.time()),
        None => format!("{time}us"),
    }
}

/// A time for people, by its table's clock.
pub fn format(time: i64, clock: Clock) -> String {
    match clock {
        Clock::Utc => format_utc(time),
        _ => time.to_string(),
    }
}

#[cfg(test)]
mod tests {
    use super::*;

    #[test]
    fn every_typed_form_is_read() {
        for (text, seconds) in [
            ("1950", -631_152_000),
            ("1950-06", -618_105_600),
            ("1950-06-01", -618_105_600),
            ("19500601", -618_105_600),
            ("2014-08-10 12:00", 1_407_672_000),
            ("2014-08-10 12:00:00", 1_407_672_000),
            ("2014-08-10T12:00:00Z", 1_407_672_000),
            ("2014-08-10T14:00:00+02:00", 1_407_672_000),
            ("-0600-03-01", -81_096_249_600),
            ("9999-12-31T23:59:59Z", 253_402_300_799_i64),
        ] {
            assert_eq!(parse_utc(text), Some(seconds * 1_000_000), "{text}");
        }
        assert_eq!(parse_utc("1969-12-31T23:59:59.9999999Z"), Some(-1));
    }

    #[test]
    fn doubtful_times_are_refused() {
        let zoned = "2014-08-10T12:00[Europe/Berlin]";
        for text in [
            "",
            "100",
            "-5",
            "1700000000",
            "2023-02-29",
            "01.02.1993",
            "üü",
            zoned,
        ] {
            assert_eq!(parse_utc(text), None, "{text}");
        }
    }

    #[test]
    fn every_shown_time_reads_back() {
        let mut random = fastrand::Rng::with_seed(1);
        let spread = (0..2000).map(|_| random.i64(..) >> random.u32(0..64));
        for time in spread.chain([i64::MIN, -1, 0, i64::MAX]) {
            assert_eq!(parse_utc(&format_utc(time)), Some(time));
            assert!(rfc3339(time).is_none_or(|text| parse_utc(&text) == Some(time)));
        }
    }
}

//! Time zones and offsets as people write them.

use jiff::fmt::temporal::DateTimeParser;
use jiff::tz::{Offset, TimeZone, TimeZoneDatabase};

use crate::formats::error::{Result, usage};

/// The value of `--timezone`.
pub fn parse(text: &str) -> Result<TimeZone> {
    // In a POSIX rule `CET+1` lies west of Greenwich, which nobody who types it means.
    let is_rule = text.contains(',') || !text.contains(['+', '-']);
    let rule = || {
        DateTimeParser::new()
            .parse_time_zone(text)
            .ok()
            .filter(|_| is_rule)
    };
    let zone = offset(text)
        .map(TimeZone::fixed)
        .or_else(|| named(text))
        .or_else(rule);
    zone.ok_or_else(|| usage("expected a zone such as Europe/Zurich, or an offset such as -05:00"))
}

/// A zone in a file. An abbreviation is not one: `CST` has three meanings.
pub fn in_cell(text: &str) -> Option<TimeZone> {
    match text.contains('/') {
        true => named(text),
        false => offset(text).map(TimeZone::fixed),
    }
}

/// The system's database is likely the newer, but a machine may have none.
pub fn named(name: &str) -> Option<TimeZone> {
    let bundled = |_| TimeZoneDatabase::bundled().get(name);
    TimeZone::get(name).or_else(bundled).ok()
}

/// Reads `Z`, `+2`, `-0530`, `UTC+02:00` or `GMT +5.5`. A plus is east of Greenwich.
pub fn offset(text: &str) -> Option<Offset> {
    let text = Some(text).filter(|text| text.len() <= 32)?;
    let text = text
        .to_ascii_lowercase()
        .replace(' ', "")
        .replace(['\u{2212}', '–'], "-");
    let after_name = ["utc", "gmt", "ut", "z"]
        .iter()
        .find_map(|x| text.strip_prefix(x));
    if after_name == Some("") {
        return Some(Offset::UTC);
    }
    let (sign, digits) = after_name.unwrap_or(&text).split_at_checked(1)?;
    let digits = digits.replace(".5", ":30").replace(".75", ":45");
    let fields = match digits.len() {
        _ if !digits.bytes().all(|x| x.is_ascii_digit() || x == b':') => return None,
        length @ (3 | 4) if !digits.contains(':') => {
            vec![&digits[..length - 2], &digits[length - 2..]]
        }
        _ => digits.split(':').collect(),
    };
    let mut seconds = 0;
    for (index, field) in fields.iter().enumerate() {
        let number = field
            .parse::<u8>()
            .ok()
            .filter(|&x| x < 60 && (index == 0 || field.len() == 2))?;
        seconds += i32::from(number) * [3600, 60, 1].get(index)?;
    }
    let sign = [("+", 1), ("-", -1)].into_iter().find(|x| x.0 == sign)?.1;
    Offset::from_seconds(sign * seconds).ok()
}

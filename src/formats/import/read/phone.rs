//! Google's location history: `Records.json`, and the timelines of Takeout, Android and iOS.
//!
//! A record of the first is a row like any other. An entry of a timeline is a path, a visit, a
//! journey or a raw signal, and gives a fix for each place in it that has a time.

use jiff::{SignedDuration, Timestamp};
use memchr::memmem;
use serde_json::value::RawValue;

use super::json_row::{Fault, Members, push};
use crate::formats::import::intake::Intake;
use crate::formats::import::limits;
use crate::formats::import::record::Record;
use crate::formats::import::tally::Lack;

/// The members that hold the entries.
pub const COLLECTIONS: [&str; 4] = [
    "locations",
    "semanticSegments",
    "rawSignals",
    "timelineObjects",
];
/// Where an entry has a place, and where the time of that.
const FIXES: [(&str, &str); 7] = [
    ("visit.topCandidate.placeLocation", "startTime"),
    ("activity.start", "startTime"),
    ("activity.end", "endTime"),
    ("position", "position.timestamp"),
    ("placeVisit.location", "placeVisit.duration.startTimestamp"),
    (
        "activitySegment.startLocation",
        "activitySegment.duration.startTimestamp",
    ),
    (
        "activitySegment.endLocation",
        "activitySegment.duration.endTimestamp",
    ),
];

pub fn begins_history(head: &[u8]) -> bool {
    let has = |name: &str| memmem::find(head, format!("\"{name}\"").as_bytes()).is_some();
    COLLECTIONS[1..].iter().any(|name| has(name))
        || has("locations") && has("latitudeE7")
        || has("startTime") && (has("timelinePath") || has("topCandidate"))
}

/// Whether a row of such a file is an entry of a timeline, and not a record.
pub fn is_entry(members: &Members) -> bool {
    let is_record = |name: &str| ["latitudeE7", "timestamp", "timestampMs"].contains(&name);
    !members.0.iter().any(|(name, _)| is_record(name))
}

pub fn take(
    entry: &Members,
    row: &[u8],
    record: &mut Record,
    intake: &mut Intake,
) -> Result<(), Fault> {
    let line = record.line;
    limits::track(line, row)?;
    intake.columns.standard = &["point", "time"];
    let mut count = 0;
    let mut fix = |place: &RawValue, time: Option<&str>, others: &[(&str, &RawValue)]| {
        record.reset(line);
        count += 1;
        for (name, json) in [("point", point(place).as_deref()), ("time", time)] {
            push(record, &mut intake.columns, name, json.unwrap_or("null"))?;
        }
        for (name, value) in others {
            push(record, &mut intake.columns, name, value.get())?;
        }
        Ok::<_, Fault>(intake.take(record)?)
    };
    for (place, time) in FIXES {
        let kind = place.split('.').next().unwrap_or_default();
        if let (Some(place), Some(details)) = (dig(entry, place), entry.get(kind)) {
            let time = dig(entry, time).or_else(|| dig(entry, &format!("{time}Ms")));
            fix(place, time.map(RawValue::get), &[(kind, details)])?;
        }
    }
    let path = entry
        .get("timelinePath")
        .map(|path| serde_json::from_str::<Vec<&RawValue>>(path.get()));
    for step in path.transpose()?.unwrap_or_default() {
        let members = Members::of(Some(step));
        let later = members
            .get("durationMinutesOffsetFromStartTime")
            .zip(entry.get("startTime"));
        let later = later.and_then(|(minutes, start)| after(start, minutes));
        fix(
            step,
            members.get("time").map(RawValue::get).or(later.as_deref()),
            &[],
        )?;
    }
    if count == 0 {
        intake.leave_out(line, Lack::Position.into());
    }
    Ok(())
}

fn dig<'a>(members: &Members<'a>, path: &str) -> Option<&'a RawValue> {
    match path.split_once('.') {
        Some((outer, rest)) => dig(&Members::of(members.get(outer)), rest),
        None => members.get(path),
    }
}

/// A place as a JSON string that reads as a point.
fn point(place: &RawValue) -> Option<String> {
    let members = Members::of(Some(place));
    let named = ["latLng", "LatLng", "point"]
        .iter()
        .find_map(|name| members.get(name));
    if let Some(text) = named.or(Some(place)).filter(|x| x.get().starts_with('"')) {
        return Some(text.get().into());
    }
    let degrees = |name| Some(members.get(name)?.get().parse::<f64>().ok()? / 1e7);
    Some(format!(
        "\"geo:{},{}\"",
        degrees("latitudeE7")?,
        degrees("longitudeE7")?
    ))
}

/// The time so many minutes after `start`, as a JSON string.
fn after(start: &RawValue, minutes: &RawValue) -> Option<String> {
    let start: Timestamp = start.get().trim_matches('"').parse().ok()?;
    let minutes: f64 = minutes.get().trim_matches('"').parse().ok()?;
    let time = start.checked_add(SignedDuration::try_from_secs_f64(minutes * 60.0).ok()?);
    Some(format!("\"{}\"", time.ok()?))
}

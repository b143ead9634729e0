//! GPX 1.1: a track for each key, a point for each lifespan, and a new segment after each gap.

use std::io::Write;

use crate::formats::error::{Result, ensure};
use crate::formats::rows::json::within_half_turn;
use crate::formats::text::xml;
use crate::formats::time_text;
use crate::formats::walk::Walk;
use crate::{Clock, Entry, Space};

const HEAD: &str = r#"<?xml version="1.0" encoding="UTF-8"?>
<gpx version="1.1" creator="retrodb" xmlns="http://www.topografix.com/GPX/1/1">"#;
const END_OF_TRACK: &str = "</trkseg></trk>";

pub fn write(mut walk: Walk<'_>, at: Option<i64>, out: &mut dyn Write) -> Result<u64> {
    let (space, clock) = (walk.schema().space(), walk.schema().clock());
    ensure!(
        space == Space::Geographic,
        "GPX holds longitudes and latitudes, and the table has the space {space}; \
         choose another format"
    );
    writeln!(out, "{HEAD}")?;
    let (mut count, mut key, mut end) = (0, Vec::new(), None);
    walk.lifespans(at, |entry| {
        if count == 0 || key != entry.key() {
            if count > 0 {
                writeln!(out, "{END_OF_TRACK}")?;
            }
            key = entry.key().into();
            writeln!(out, "<trk><name>{}</name><trkseg>", xml(&key))?;
        } else if end != Some(entry.lifespan().from) {
            writeln!(out, "</trkseg><trkseg>")?;
        }
        end = entry.lifespan().to;
        count += 1;
        write_point(out, entry, clock)
    })?;
    if count > 0 {
        writeln!(out, "{END_OF_TRACK}")?;
    }
    writeln!(out, "</gpx>")?;
    Ok(count)
}

fn write_point(out: &mut dyn Write, entry: &Entry<'_>, clock: Clock) -> Result<()> {
    // The schema of GPX allows no exponent, no longitude of 180, and no year 0.
    let (longitude, latitude) = (within_half_turn(entry.point()[0]), entry.point()[1]);
    let longitude = if longitude == 180.0 {
        -180.0
    } else {
        longitude
    };
    write!(out, r#"<trkpt lat="{latitude}" lon="{longitude}">"#)?;
    let time = time_text::rfc3339(entry.lifespan().from);
    if let Some(time) = time.filter(|time| clock == Clock::Utc && !time.starts_with("0000")) {
        write!(out, "<time>{time}</time>")?;
    }
    let value = entry.value()?;
    if !value.is_empty() {
        write!(out, "<desc>{}</desc>", xml(value))?;
    }
    Ok(writeln!(out, "</trkpt>")?)
}

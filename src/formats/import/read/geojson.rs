//! GeoJSON (RFC 7946).
//!
//! A feature's columns are its properties, its `id` and its `geometry`. A line with a time for each
//! vertex, as converters from GPX write it, gives a record for each.

use serde_json::value::RawValue;

use super::json_row::{Fault, Members, push};
use crate::formats::import::intake::Intake;
use crate::formats::import::limits;
use crate::formats::import::record::{Record, quote};
use crate::formats::import::tally::Note;

/// Properties that may hold the times of the vertices.
const TIMES: [&str; 5] = ["coordTimes", "times", "timestamps", "time", "datetimes"];
const PER_VERTEX: &str = "coordinateProperties";

pub fn is_feature(members: &Members) -> bool {
    members.is("type", "Feature")
        || members
            .get("geometry")
            .and(members.get("properties"))
            .is_some()
}

/// If the row is a geometry with no feature around it, makes that a cell, and says so.
pub fn push_bare_geometry(
    members: &Members,
    record: &mut Record,
    intake: &mut Intake,
) -> Result<bool, Fault> {
    let shapes = [
        "Point",
        "MultiPoint",
        "LineString",
        "MultiLineString",
        "Polygon",
        "MultiPolygon",
    ];
    let Some(coordinates) = members.get("coordinates") else {
        return Ok(false);
    };
    // A row with a longitude and a latitude of its own may have a `type` of its own too.
    let is_bare = !members
        .0
        .iter()
        .any(|(name, _)| ["geometry", "lon", "lng", "longitude"].contains(&&**name));
    let Some(shape) = shapes
        .into_iter()
        .find(|shape| is_bare && members.is("type", shape))
    else {
        return Ok(false);
    };
    check_system(members, record, intake)?;
    push(
        record,
        &mut intake.columns,
        "geometry",
        &geometry(shape, coordinates),
    )?;
    Ok(true)
}

fn geometry(shape: &str, coordinates: &RawValue) -> String {
    format!(
        r#"{{"type":"{shape}","coordinates":{}}}"#,
        coordinates.get()
    )
}

fn check_system(members: &Members, record: &Record, intake: &Intake) -> Result<(), Fault> {
    let system = members.get("crs");
    Ok(system.map_or(Ok(()), |system| {
        intake.check_system(record.line, system.get())
    })?)
}

pub fn take(
    feature: &Members,
    row: &[u8],
    record: &mut Record,
    intake: &mut Intake,
) -> Result<(), Fault> {
    check_system(feature, record, intake)?;
    let known = ["type", "id", "geometry", "properties", "bbox", "crs"];
    if feature.0.iter().any(|(name, _)| !known.contains(&&**name)) {
        intake.tally.note(record.line, Note::ForeignMember);
    }
    let properties = feature
        .get("properties")
        .map(|x| serde_json::from_str(x.get()));
    let properties = properties.transpose()?.unwrap_or(Members(Vec::new()));
    let per_vertex = Members::of(properties.get(PER_VERTEX));
    let is_list = |value: &&RawValue| value.get().starts_with('[');
    let times = [&per_vertex, &properties].into_iter().find_map(|members| {
        TIMES
            .iter()
            .find_map(|name| members.get(name).filter(is_list))
    });
    if let Some(times) = times {
        limits::track(record.line, row)?;
        if let Some(track) = Track::new(feature, times, &per_vertex)? {
            return track.take(feature, &properties, record, intake);
        }
    }
    let own = ["id", "geometry"].map(|name| (name, feature.get(name).map(RawValue::get)));
    fill(
        &own,
        properties.0.iter().map(|(name, value)| (&**name, *value)),
        record,
        intake,
    )?;
    Ok(intake.take(record)?)
}

/// A property with the name of one of the feature's `own` cells gets a longer one.
fn fill<'a>(
    own: &[(&str, Option<&str>)],
    properties: impl Iterator<Item = (&'a str, &'a RawValue)>,
    record: &mut Record,
    intake: &mut Intake,
) -> Result<(), Fault> {
    let columns = &mut intake.columns;
    for (name, json) in own {
        json.map_or(Ok(()), |json| push(record, columns, name, json))?;
    }
    for (name, value) in properties {
        match own.iter().find(|(own_name, _)| *own_name == name) {
            Some(&(_, Some(json))) => {
                let cells = record.len();
                push(record, columns, &format!("properties.{name}"), value.get())?;
                if json == value.get() && record.len() == cells + 1 {
                    record.mark_copy();
                }
            }
            _ => push(record, columns, name, value.get())?,
        }
    }
    Ok(())
}

struct Track<'a> {
    /// Each with whether it ends a part of a multiline.
    vertices: Vec<(&'a RawValue, bool)>,
    listed_times: &'a RawValue,
    times: Vec<(&'a RawValue, bool)>,
    /// Other things that each vertex has, such as a heart rate.
    series: Vec<(&'a str, Vec<(&'a RawValue, bool)>)>,
}

impl<'a> Track<'a> {
    fn new(
        feature: &Members<'a>,
        listed_times: &'a RawValue,
        per_vertex: &'a Members<'a>,
    ) -> Result<Option<Self>, Fault> {
        let geometry = Members::of(feature.get("geometry"));
        let has_parts = geometry.is("type", "MultiLineString");
        let is_track =
            has_parts || geometry.is("type", "LineString") || geometry.is("type", "MultiPoint");
        let Some(coordinates) = geometry.get("coordinates").filter(|_| is_track) else {
            return Ok(None);
        };
        let items = |list: &'a RawValue| -> serde_json::Result<Vec<(&'a RawValue, bool)>> {
            let outer: Vec<&RawValue> = serde_json::from_str(list.get())?;
            let mut items = Vec::new();
            for item in outer {
                if !(has_parts && item.get().starts_with('[')) {
                    items.push((item, false));
                    continue;
                }
                let inner: Vec<&RawValue> = serde_json::from_str(item.get())?;
                items.extend(
                    inner
                        .iter()
                        .enumerate()
                        .map(|(at, &x)| (x, at + 1 == inner.len())),
                );
            }
            Ok(items)
        };
        let (vertices, times) = (items(coordinates)?, items(listed_times)?);
        let mut series = Vec::new();
        for (name, list) in per_vertex
            .0
            .iter()
            .filter(|x| !std::ptr::eq(x.1, listed_times))
        {
            series.push((&**name, items(list)?));
        }
        let mut lengths = series
            .iter()
            .map(|x| (x.0, x.1.len()))
            .chain([("times", times.len())]);
        if let Some((name, length)) = lengths.find(|x| x.1 != vertices.len()) {
            return Err(Fault::Row(format!(
                "it has {} vertices, and {length} of {}",
                vertices.len(),
                quote(name)
            )));
        }
        Ok((!vertices.is_empty()).then_some(Self {
            vertices,
            listed_times,
            times,
            series,
        }))
    }

    fn take(
        &self,
        feature: &Members,
        properties: &Members,
        record: &mut Record,
        intake: &mut Intake,
    ) -> Result<(), Fault> {
        intake.columns.standard = &["time"];
        let (line, thing) = (record.line, intake.begin_row());
        let shared = properties.0.iter().map(|(name, value)| (&**name, *value));
        let shared = shared
            .filter(|&(name, value)| name != PER_VERTEX && !std::ptr::eq(value, self.listed_times));
        for (index, &(vertex, ends_part)) in self.vertices.iter().enumerate() {
            record.reset(line);
            (record.thing, record.ends_segment) = (thing, ends_part);
            let point = geometry("Point", vertex);
            let own = [
                ("id", feature.get("id").map(RawValue::get)),
                ("geometry", Some(&*point)),
                ("time", Some(self.times[index].0.get())),
            ];
            let series = self
                .series
                .iter()
                .map(|(name, items)| (*name, items[index].0));
            fill(&own, shared.clone().chain(series), record, intake)?;
            intake.take_more(record)?;
        }
        Ok(())
    }
}

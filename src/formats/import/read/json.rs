//! JSON Lines, arrays of objects, and the formats that are made of them.

use super::json_row::{self, Fault, Members};
use super::json_stream::{Part, for_each_row};
use super::text::Text;
use super::{geojson, phone};
use crate::formats::error::Result;
use crate::formats::import::history;
use crate::formats::import::intake::Intake;
use crate::formats::import::record::Record;
use crate::formats::import::tally::{Lack, Note};

/// Messages of OwnTracks that are no position of the device, though some have one of a place.
const OTHER_MESSAGES: [&str; 7] = [
    "waypoint",
    "waypoints",
    "lwt",
    "card",
    "cmd",
    "status",
    "steps",
];

pub fn read(text: &mut Text, intake: &mut Intake) -> Result<&'static str> {
    text.unify_line_ends();
    intake.columns.are_open = true;
    intake.is_one_device = phone::begins_history(text.buffered());
    let collections = intake.is_one_device.then_some(&phone::COLLECTIONS[..]);
    let mut record = Record::default();
    let (mut is_first, mut has_features) = (true, false);
    let is_by_line = for_each_row(text, collections, &mut |line, part| {
        let row = match part {
            Part::Row(row) => row,
            Part::System(name) => return intake.check_system(line, &String::from_utf8_lossy(name)),
        };
        if std::mem::take(&mut is_first)
            && let Some(schema) = history::schema_in_header(row)?
        {
            return intake.begin_history(schema);
        }
        if intake.is_history() {
            return intake.take_operation(line, row);
        }
        record.reset(line);
        let mended;
        let members = match serde_json::from_slice(row) {
            Err(_) if let Some(json) = json_row::with_nulls(row) => {
                intake.tally.note(line, Note::NotFinite);
                mended = json;
                serde_json::from_slice(&mended)
            }
            members => members,
        };
        match members
            .map_err(Fault::from)
            .and_then(|x| take(&x, row, &mut record, intake))
        {
            Ok(is_feature) => has_features |= is_feature,
            Err(Fault::Row(fault)) => intake.refuse(line, &fault),
            Err(Fault::File(error)) => return Err(error),
        }
        Ok(())
    })?;
    Ok(match (intake.is_history(), has_features, is_by_line) {
        (true, ..) => "an exported history",
        _ if intake.is_one_device => "a phone's location history",
        (_, true, _) => "GeoJSON",
        (.., true) => "JSON Lines",
        _ => "JSON",
    })
}

/// Takes a row, and says whether it was GeoJSON.
fn take(
    members: &Members,
    row: &[u8],
    record: &mut Record,
    intake: &mut Intake,
) -> Result<bool, Fault> {
    if geojson::is_feature(members) {
        return geojson::take(members, row, record, intake).map(|()| true);
    }
    if intake.is_one_device && phone::is_entry(members) {
        return phone::take(members, row, record, intake).map(|()| false);
    }
    if members.get("tst").is_some() && OTHER_MESSAGES.iter().any(|x| members.is("_type", x)) {
        intake.leave_out(record.line, Lack::Position.into());
        return Ok(false);
    }
    if members.is("_type", "location") {
        intake.columns.standard = &["tst"];
    }
    let is_geometry = geojson::push_bare_geometry(members, record, intake)?;
    for (name, value) in &members.0 {
        if !(is_geometry && ["type", "coordinates"].contains(&&**name)) {
            json_row::push(record, &mut intake.columns, name, value.get())?;
        }
    }
    intake.take(record)?;
    Ok(is_geometry)
}

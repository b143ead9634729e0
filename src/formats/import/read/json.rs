//! JSON Lines and GeoJSON (RFC 7946).
//!
//! An object's members are its columns. A feature's columns are its properties, its `id` and its
//! `geometry`. Whatever is not a string keeps its text, so no number is rounded on the way.

use std::borrow::Cow;
use std::fmt;

use serde::Deserialize;
use serde::de::{Deserializer, MapAccess, Visitor};
use serde_json::value::RawValue;

use super::json_stream::for_each_row;
use super::text::Text;
use crate::formats::error::Result;
use crate::formats::import::history;
use crate::formats::import::intake::Intake;
use crate::formats::import::record::{Columns, Record, json_fault, trim};

pub fn read(text: &mut Text, intake: &mut Intake) -> Result<&'static str> {
    intake.columns.are_open = true;
    let mut record = Record::default();
    let (mut is_first, mut is_history, mut has_features) = (true, false, false);
    let is_by_line = for_each_row(text, &mut |line, row| {
        if std::mem::take(&mut is_first)
            && let Some(schema) = history::schema_in_header(row)?
        {
            is_history = true;
            return intake.begin_history(schema);
        }
        if is_history {
            intake.take_operation(line, row);
            return Ok(());
        }
        record.reset(line);
        match fill(&mut record, &mut intake.columns, row) {
            Ok(is_feature) => {
                has_features |= is_feature;
                intake.take(&mut record)?;
            }
            Err(error) => intake.refuse(line, &json_fault(&error)),
        }
        Ok(())
    })?;
    Ok(match (is_history, has_features, is_by_line) {
        (true, ..) => "an exported history",
        (_, true, _) => "GeoJSON",
        (.., true) => "JSON Lines",
        _ => "JSON",
    })
}

/// Fills the record from a row, and says whether that was a GeoJSON feature.
fn fill(record: &mut Record, columns: &mut Columns, row: &[u8]) -> serde_json::Result<bool> {
    let mut push = |name: &str, value: &RawValue| {
        let column = columns.intern(trim(name), record.len());
        if value.get().starts_with('"') {
            let Borrowed(text) = serde_json::from_str(value.get())?;
            record.push_text(column, trim(&text));
        } else {
            record.push_json(column, value.get());
        }
        Ok(())
    };

    let members: Members = serde_json::from_slice(row)?;
    let is_feature = members.get("type").map(RawValue::get) == Some("\"Feature\"")
        || members
            .get("geometry")
            .and(members.get("properties"))
            .is_some();
    if !is_feature {
        for (name, value) in &members.0 {
            push(name, value)?;
        }
        return Ok(false);
    }
    let own = ["id", "geometry"].map(|name| (name, members.get(name)));
    for (name, value) in own {
        value.map_or(Ok(()), |value| push(name, value))?;
    }
    if let Some(properties) = members.get("properties") {
        for (name, value) in serde_json::from_str::<Members>(properties.get())?.0 {
            match own.iter().find(|(own_name, _)| *own_name == name) {
                Some((_, Some(own))) if own.get() == value.get() => {}
                Some((_, Some(_))) => push(&format!("properties.{name}"), value)?,
                _ => push(&name, value)?,
            }
        }
    }
    Ok(true)
}

/// A string that is copied only if it has escapes.
#[derive(Deserialize)]
struct Borrowed<'a>(#[serde(borrow)] Cow<'a, str>);

/// An object's members in order, with their values unparsed.
struct Members<'a>(Vec<(Cow<'a, str>, &'a RawValue)>);

impl<'a> Members<'a> {
    /// A null counts as absent.
    fn get(&self, wanted: &str) -> Option<&'a RawValue> {
        let (_, value) = self.0.iter().find(|(name, _)| name == wanted)?;
        (value.get() != "null").then_some(value)
    }
}

impl<'a> Deserialize<'a> for Members<'a> {
    fn deserialize<D: Deserializer<'a>>(deserializer: D) -> Result<Self, D::Error> {
        deserializer.deserialize_map(Members(Vec::with_capacity(8)))
    }
}

impl<'a> Visitor<'a> for Members<'a> {
    type Value = Self;

    fn expecting(&self, f: &mut fmt::Formatter) -> fmt::Result {
        f.write_str("an object")
    }

    fn visit_map<A: MapAccess<'a>>(mut self, mut map: A) -> Result<Self, A::Error> {
        while let Some((Borrowed(name), value)) = map.next_entry()? {
            self.0.push((name, value));
        }
        Ok(self)
    }
}

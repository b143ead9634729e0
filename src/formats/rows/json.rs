//! The `json` and `geojson` formats, streamed on one line.

use std::io::{self, Write};

use crate::formats::error::Result;
use crate::{Clock, Schema, Space};
use base64::prelude::{BASE64_STANDARD, Engine as _};
use serde::Serialize;
use serde_json::Value;
use serde_json::ser::Formatter;

use super::cell::{Cell, Column};
use crate::formats::schema_text::HISTORY_VERSION;
use crate::formats::text::is_unsafe;
use crate::formats::time_text;

/// Compact JSON that also escapes the characters that JSON allows and terminals obey.
struct TerminalSafe;

impl Formatter for TerminalSafe {
    fn write_string_fragment<W: Write + ?Sized>(
        &mut self,
        out: &mut W,
        fragment: &str,
    ) -> io::Result<()> {
        for piece in fragment.split_inclusive(is_unsafe) {
            let mut characters = piece.chars();
            match characters.next_back().filter(|&last| is_unsafe(last)) {
                Some(last) => write!(out, "{}\\u{:04x}", characters.as_str(), u32::from(last))?,
                None => out.write_all(piece.as_bytes())?,
            }
        }
        Ok(())
    }
}

pub fn write_value(out: &mut dyn Write, value: &(impl Serialize + ?Sized)) -> io::Result<()> {
    let mut serializer = serde_json::Serializer::with_formatter(out, TerminalSafe);
    Ok(value.serialize(&mut serializer)?)
}

pub fn write_array<T>(
    out: &mut dyn Write,
    items: impl Iterator<Item = Result<T>>,
    mut write_item: impl FnMut(&mut dyn Write, T) -> Result<()>,
) -> Result<()> {
    out.write_all(b"[")?;
    for (position, item) in items.enumerate() {
        if position > 0 {
            out.write_all(b",")?;
        }
        write_item(out, item?)?;
    }
    Ok(out.write_all(b"]")?)
}

/// Writes one row. Bytes that are not UTF-8 go in a field whose name ends in `_base64`.
pub fn write_object<'r, 'a: 'r>(
    out: &mut dyn Write,
    fields: impl Iterator<Item = (&'r Column<'r>, &'r Cell<'a>)>,
) -> Result<()> {
    out.write_all(b"{")?;
    let present = fields.filter(|(_, cell)| !matches!(cell, Cell::Absent));
    for (position, (column, cell)) in present.enumerate() {
        let comma = if position > 0 { "," } else { "" };
        let is_binary = matches!(cell, Cell::Bytes(bytes) if std::str::from_utf8(bytes).is_err());
        let suffix = if is_binary { "_base64" } else { "" };
        out.write_all(comma.as_bytes())?;
        write_value(out, &format_args!("{}{suffix}", column.name()))?;
        out.write_all(b":")?;
        match *cell {
            Cell::Absent | Cell::Never => out.write_all(b"null"),
            Cell::Bytes(ref bytes) if is_binary => write_value(out, &BASE64_STANDARD.encode(bytes)),
            Cell::Bytes(ref bytes) => write_value(out, &String::from_utf8_lossy(bytes)),
            // Only a string can hold what has to be escaped, and it may be escaped anywhere there.
            Cell::Json(json) => {
                TerminalSafe.write_string_fragment(out, &String::from_utf8_lossy(json))
            }
            Cell::Side(point, ref value) => {
                let columns = [Column::Plain("point"), Column::Plain("value")];
                let cells = [Cell::Point(point), Cell::Bytes(value.into())];
                write_object(out, columns.iter().zip(&cells))?;
                Ok(())
            }
            Cell::Count(count) => write_value(out, &count),
            Cell::Number(number) | Cell::Meters(number) => write_value(out, &number),
            Cell::Time(time, clock) => write_value(out, &time_value(time, clock)),
            Cell::Point(point) => write_value(out, point),
        }?;
    }
    Ok(out.write_all(b"}")?)
}

/// Writes an RFC 7946 feature.
///
/// Its positions are longitudes and latitudes by definition, so a point of any other space stays a
/// property, and its feature has no geometry.
pub fn write_feature(out: &mut dyn Write, columns: &[Column], row: &[Cell<'_>]) -> Result<()> {
    let fields = || columns.iter().zip(row);
    let is_position = |column: &Column| matches!(column, Column::Point(Space::Geographic));
    write!(out, r#"{{"type":"Feature","geometry":"#)?;
    match fields().find(|(column, _)| is_position(column)) {
        Some((_, &Cell::Point(&[longitude, latitude]))) => {
            write!(out, r#"{{"type":"Point","coordinates":"#)?;
            write_value(out, &[within_half_turn(longitude), latitude])?;
            write!(out, "}}")?;
        }
        _ => write!(out, "null")?,
    }
    write!(out, r#","properties":"#)?;
    write_object(out, fields().filter(|(column, _)| !is_position(column)))?;
    Ok(write!(out, "}}")?)
}

/// A stored longitude as one from -180 to 180.
pub fn within_half_turn(longitude: f64) -> f64 {
    if longitude.abs() > 180.0 {
        longitude - 360_f64.copysign(longitude)
    } else {
        longitude
    }
}

/// A time for programs: RFC 3339 on the UTC clock where that can show it, else the integer.
pub fn time_value(time: i64, clock: Clock) -> Value {
    let text = (clock == Clock::Utc)
        .then(|| time_text::rfc3339(time))
        .flatten();
    text.map_or(time.into(), Value::String)
}

/// What an export that imports back exactly says of itself and its table.
pub fn history_header(schema: Schema) -> Value {
    with_schema(serde_json::json!({ "retrodb": HISTORY_VERSION }), schema)
}

/// Adds a schema's fields to a JSON object.
pub fn with_schema(mut object: Value, schema: Schema) -> Value {
    object["space"] = schema.space().to_string().into();
    object["clock"] = schema.clock().to_string().into();
    object["shifted"] = schema.is_shifted().into();
    object
}

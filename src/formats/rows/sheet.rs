//! The `csv` format. Unless it is raw, no cell can run as a formula or drive a terminal.

use std::borrow::Cow;
use std::io::Write;

use serde_json::Value;

use super::cell::{self, Cell, Column};
use super::json::time_value;
use super::style::Style;
use crate::formats::csv_error::io_error;
use crate::formats::error::Result;
use crate::formats::text;

pub struct Sheet<'a> {
    writer: csv::Writer<&'a mut dyn Write>,
    columns: &'a [Column<'a>],
    style: Style,
    record: csv::ByteRecord,
}

impl<'a> Sheet<'a> {
    /// Starts a sheet with its header.
    pub fn new(out: &'a mut dyn Write, columns: &'a [Column<'a>], style: Style) -> Result<Self> {
        let mut writer = csv::Writer::from_writer(out);
        let header = columns.iter().flat_map(|column| column.flat_names());
        let header = header.map(|name| field(&Cell::text(&name), style).into_owned());
        writer.write_record(header).map_err(io_error)?;
        Ok(Self {
            writer,
            columns,
            style,
            record: csv::ByteRecord::new(),
        })
    }

    pub fn write(&mut self, row: &[Cell<'_>]) -> Result<()> {
        self.record.clear();
        cell::flatten(self.columns, row, |cell| {
            self.record.push_field(&field(cell, self.style))
        });
        Ok(self
            .writer
            .write_byte_record(&self.record)
            .map_err(io_error)?)
    }

    pub fn finish(mut self) -> Result<()> {
        Ok(self.writer.flush()?)
    }
}

/// Writes a JSON object, or an array of like objects, with a column for each field.
pub fn write_document(out: &mut dyn Write, document: &Value, style: Style) -> Result<()> {
    let items = document
        .as_array()
        .map_or(std::slice::from_ref(document), Vec::as_slice);
    let mut writer = csv::Writer::from_writer(out);
    for (position, object) in items.iter().filter_map(Value::as_object).enumerate() {
        if position == 0 {
            writer.write_record(object.keys()).map_err(io_error)?;
        }
        let fields = object
            .values()
            .map(|value| field(&Cell::text(&unquoted(value)), style).into_owned());
        writer.write_record(fields).map_err(io_error)?;
    }
    Ok(writer.flush()?)
}

fn unquoted(value: &Value) -> String {
    match value {
        Value::Null => String::new(),
        Value::String(text) => text.clone(),
        other => other.to_string(),
    }
}

fn field<'c>(cell: &'c Cell<'_>, style: Style) -> Cow<'c, [u8]> {
    let shown = match *cell {
        Cell::Bytes(ref bytes) if style.raw => return Cow::Borrowed(bytes),
        Cell::Absent | Cell::Never | Cell::Json(b"null") => String::new(),
        Cell::Bytes(ref bytes) if is_plain(bytes) => return Cow::Borrowed(bytes),
        Cell::Bytes(ref bytes) => guarded(bytes, style.for_terminal),
        Cell::Json(bytes) => guarded(bytes, style.for_terminal),
        Cell::Count(count) => count.to_string(),
        Cell::Number(number) | Cell::Meters(number) => text::number(number),
        Cell::Time(time, clock) => match time_value(time, clock) {
            Value::String(text) => text,
            number => number.to_string(),
        },
        Cell::Point(point) | Cell::Side(point, _) => guarded(text::point(point).as_bytes(), false),
    };
    shown.into_bytes().into()
}

/// A quick test for most of the text that needs no guard.
fn is_plain(bytes: &[u8]) -> bool {
    let is_printable = bytes
        .iter()
        .fold(true, |all, byte| all & (b' '..=b'~').contains(byte));
    is_printable
        && bytes
            .first()
            .is_none_or(|first| first.is_ascii_alphanumeric() || *first == b'{')
}

/// Escapes control characters, and puts an apostrophe before text that would run as a formula.
fn guarded(bytes: &[u8], for_terminal: bool) -> String {
    let shown = text::escape(bytes, |character| match character {
        '\t' | '\n' => false,
        // Part of a line break in a file, but on a terminal it would overwrite the line.
        '\r' => for_terminal,
        _ => text::is_unsafe(character),
    });
    if text::opens_formula(&shown) {
        format!("'{shown}")
    } else {
        shown.into_owned()
    }
}

#[cfg(test)]
mod tests {
    use super::guarded;

    #[test]
    fn formulas_are_guarded_and_plain_text_is_not() {
        for formula in [
            "=1+1", "+1", "-1+1", "-inf", "@SUM(A1)", "  =1", "\t1", "＝1",
        ] {
            assert_eq!(guarded(formula.as_bytes(), false), format!("'{formula}"));
        }
        for plain in ["", "-5", "-1.5e3", "a=b", "two\nlines", "007"] {
            assert_eq!(guarded(plain.as_bytes(), false), plain);
        }
        assert_eq!(guarded(b"\x1b[2J\xff", false), r"\u{1b}[2J\xff");
    }
}

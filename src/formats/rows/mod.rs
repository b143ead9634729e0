//! Writes an answer as a stream of rows, so that a long one is never held whole.

mod aligned;
mod cell;
pub mod json;
pub mod sheet;
mod style;

use std::io::Write;

use super::error::Result;
use aligned::Aligned;
pub use cell::*;
use sheet::Sheet;
pub use style::{Format, Style};

/// Writes an answer, and gives the number of its rows.
pub fn write_rows<'a>(
    out: &mut dyn Write,
    style: Style,
    columns: &[Column],
    rows: impl Iterator<Item = Result<Row<'a>>>,
) -> Result<u64> {
    let mut writer = Writer::new(out, style, columns)?;
    for row in rows {
        writer.write(&row?)?;
    }
    writer.finish()
}

/// Takes an answer's rows one at a time, so that each may borrow from a different page.
pub struct Writer<'a> {
    form: Form<'a>,
    columns: &'a [Column<'a>],
    count: u64,
}

enum Form<'a> {
    Aligned(Aligned<'a>),
    Sheet(Box<Sheet<'a>>),
    Json(&'a mut dyn Write, Format),
}

impl<'a> Writer<'a> {
    pub fn new(out: &'a mut dyn Write, style: Style, columns: &'a [Column<'a>]) -> Result<Self> {
        style.format.check_rows()?;
        match style.format {
            Format::Json => write!(out, "[")?,
            Format::GeoJson => write!(out, r#"{{"type":"FeatureCollection","features":["#)?,
            _ => {}
        }
        let form = match style.format {
            Format::Table => Form::Aligned(Aligned::new(out, columns)),
            Format::Csv => Form::Sheet(Box::new(Sheet::new(out, columns, style)?)),
            _ => Form::Json(out, style.format),
        };
        Ok(Self {
            form,
            columns,
            count: 0,
        })
    }

    pub fn write(&mut self, row: &[Cell<'_>]) -> Result<()> {
        self.count += 1;
        let fields = self.columns.iter().zip(row);
        match &mut self.form {
            Form::Aligned(aligned) => aligned.write(row),
            Form::Sheet(sheet) => sheet.write(row),
            Form::Json(out, Format::JsonLines) => {
                json::write_object(out, fields)?;
                Ok(writeln!(out)?)
            }
            Form::Json(out, format) => {
                if self.count > 1 {
                    out.write_all(b",")?;
                }
                match format {
                    Format::GeoJson => json::write_feature(out, self.columns, row),
                    _ => json::write_object(out, fields),
                }
            }
        }
    }

    /// Gives the number of rows.
    pub fn finish(self) -> Result<u64> {
        match self.form {
            Form::Aligned(mut aligned) => aligned.flush()?,
            Form::Sheet(sheet) => sheet.finish()?,
            Form::Json(_, Format::JsonLines) => {}
            Form::Json(out, Format::GeoJson) => writeln!(out, "]}}")?,
            Form::Json(out, _) => writeln!(out, "]")?,
        }
        Ok(self.count)
    }
}

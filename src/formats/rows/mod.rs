//! Writes an answer as a stream of rows, so that a long one is never held whole.

mod aligned;
mod cell;
pub mod json;
pub mod sheet;
mod style;

use std::io::Write;

use super::error::Result;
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
    let mut count = 0;
    let rows = rows.inspect(|_| count += 1);
    match style.format {
        Format::Table => aligned::write(out, columns, rows)?,
        Format::Csv => {
            let mut sheet = Sheet::new(out, columns, style)?;
            for row in rows {
                sheet.write(&row?)?;
            }
            sheet.finish()?;
        }
        Format::Json => {
            json::write_array(out, rows, |out, row| {
                json::write_object(out, columns.iter().zip(&row))
            })?;
            writeln!(out)?;
        }
        Format::JsonLines => {
            for row in rows {
                json::write_object(out, columns.iter().zip(&row?))?;
                writeln!(out)?;
            }
        }
        Format::GeoJson => json::write_features(out, columns, rows)?,
    }
    Ok(count)
}

//! Reads a row's point: from a column a coordinate, or from one cell.

use super::options::Options;
use super::packed::{self, Packed};
use super::record::{Columns, Record, quote};
use super::tally::{Lack, Rejection};
use super::{angle, system};
use crate::Space;
use crate::formats::error::{Result, bail};

/// What AIS sends for a position that is not available.
const NOT_AVAILABLE: [f64; 2] = [181.0, 91.0];

/// The columns that give a point.
pub struct PointSource {
    pub space: Space,
    /// One for each coordinate, unless it is packed.
    pub columns: Vec<usize>,
    pub is_packed: bool,
    /// How a longitude and a latitude are written.
    pub axes: [Axis; 2],
    /// Names the coordinate system.
    pub system: Option<usize>,
}

#[derive(Clone, Copy, Default)]
pub struct Axis {
    /// The degrees were multiplied by this power of ten.
    pub exponent: i32,
    pub side: Option<Side>,
}

/// What tells north from south, or east from west.
#[derive(Clone, Copy)]
pub enum Side {
    Column(usize),
    /// The heading says that the degrees count west or south.
    Negative,
}

impl PointSource {
    pub fn new(space: Space, columns: Vec<usize>, is_packed: bool) -> Self {
        Self {
            space,
            columns,
            is_packed,
            axes: Default::default(),
            system: None,
        }
    }
}

#[derive(Default)]
pub struct PointReader {
    /// The point that was read last.
    pub point: Vec<f64>,
    /// Its third coordinate, which a geographic table has no place for.
    pub altitude: Option<f64>,
    /// The first line and number in which the mark could group thousands, as in `1,234`; one for
    /// the comma and one for the point.
    doubtful: [Option<(u64, String)>; 2],
    /// Whether a comma, and a point, was seen where it can only be a decimal mark.
    is_decimal: [bool; 2],
}

impl PointReader {
    pub fn read(
        &mut self,
        record: &Record,
        columns: &Columns,
        source: &PointSource,
        options: &Options,
    ) -> Result<(), Rejection> {
        self.point.clear();
        self.altitude = None;
        if (source.columns.iter()).any(|&x| options.is_missing(record.text(x))) {
            return Err(Lack::Coordinate.into());
        }
        let wrong = |column: usize, fault: &str| {
            Rejection::cell(&columns.quote([column]), record.text(column), fault)
        };
        if let Some(column) = source.system
            && let Some(fault) = system::fault(record.text(column))
        {
            return Err(wrong(column, &fault));
        }
        let is_geographic = source.space == Space::Geographic;
        for (axis, &column) in source.columns.iter().enumerate() {
            let text = record.text(column);
            if source.is_packed {
                self.unpack(text, is_geographic)?
                    .map_or(Ok(()), |fault| Err(wrong(column, &fault)))?;
            } else if is_geographic {
                let degrees = degrees(record, column, axis, source.axes[axis]);
                self.point
                    .push(degrees.map_err(|(column, fault)| wrong(column, fault))?);
            } else {
                self.note_mark(record, column);
                let number = angle::number(text).ok_or_else(|| wrong(column, "it is not a number"));
                self.point.push(number?);
            }
        }
        let is_placeholder = |x: &f64| options.is_missing(&x.to_string());
        if is_geographic && self.point == NOT_AVAILABLE
            || source.is_packed
                && !options.missing.is_empty()
                && self.point.iter().any(is_placeholder)
        {
            return Err(Lack::Coordinate.into());
        }
        source.space.check_point(&self.point).map_err(|error| {
            let (axis, fault) = self.blame(source.space, &error);
            let column = source.columns.get(axis).or(source.columns.first());
            wrong(column.copied().unwrap_or_default(), &fault)
        })
    }

    /// Gives what is wrong with the cell, if anything.
    fn unpack(&mut self, text: &str, is_geographic: bool) -> Result<Option<String>, Lack> {
        match packed::unpack(text, &mut self.point) {
            Some(Packed::OtherShape) => Err(Lack::Point),
            Some(_) if self.point.is_empty() => Err(Lack::Coordinate),
            Some(Packed::Geometry(fault)) if is_geographic => {
                self.altitude = self.point.get(2).copied().filter(|x| x.is_finite());
                self.point.truncate(2);
                Ok(fault)
            }
            Some(_) => Ok(None),
            None => Ok(Some(
                "it is not a point with numbers as its coordinates".into(),
            )),
        }
    }

    /// The axis and the cause of a point's refusal.
    fn blame(&self, space: Space, error: &crate::Error) -> (usize, String) {
        // The library judges whole points, so ask it of each coordinate among zeros.
        let alone = |axis| {
            let mut point = vec![0.0; self.point.len()];
            point[axis] = self.point[axis];
            space
                .check_point(&point)
                .err()
                .map(|error| (axis, error.to_string()))
        };
        let found = (0..self.point.len()).rev().find_map(alone);
        let (axis, fault) = found.unwrap_or((0, error.to_string()));
        let (Space::Geographic, &[longitude, latitude]) = (space, &*self.point) else {
            return (axis, fault);
        };
        let could_be_swapped = space.check_point(&[latitude, longitude]).is_ok();
        match angle::likely_unit(longitude, latitude) {
            Some(unit) => (
                axis,
                format!("it is too large for degrees, and looks like {unit}"),
            ),
            None if axis == 1 && latitude.is_finite() && !could_be_swapped => {
                (axis, "a latitude lies within -90 to 90".into())
            }
            None => (axis, fault),
        }
    }

    /// Degrees never reach a thousand, so only Euclidean coordinates need this.
    fn note_mark(&mut self, record: &Record, column: usize) {
        let text = record.text(column);
        let Some(position) = text.bytes().position(|byte| matches!(byte, b',' | b'.')) else {
            return;
        };
        let mark = usize::from(text.as_bytes()[position] == b'.');
        if self.is_decimal[mark] {
            return;
        }
        let whole = text[..position].trim_start_matches(['-', '+']);
        if text.len() - position == 4 && (1..=3).contains(&whole.len()) && !whole.starts_with('0') {
            self.doubtful[mark].get_or_insert_with(|| (record.line, text.into()));
        } else {
            self.is_decimal[mark] = angle::number(text).is_some();
        }
    }

    /// Refuses a file in which `1,234` or `1.234` may be over a thousand.
    pub fn check_marks(&self) -> Result<()> {
        let doubt = match (self.is_decimal, &self.doubtful) {
            ([false, _], [comma @ Some(_), _]) => comma,
            ([true, false], [_, point]) => point,
            _ => &None,
        };
        if let Some((line, text)) = doubt {
            bail!(
                "line {line}: the mark in {} may be decimal or group thousands; \
                 save the coordinates with decimal points and no grouping",
                quote(text)
            );
        }
        Ok(())
    }
}

/// A longitude or latitude, or the column that is wrong and why.
#[inline]
fn degrees(
    record: &Record,
    column: usize,
    axis: usize,
    form: Axis,
) -> Result<f64, (usize, &'static str)> {
    let mut degrees =
        angle::parse(record.text(column), axis).ok_or((column, "it is not a number"))?;
    // Google has written negative integers of 32 bits with no sign.
    if form.exponent == 7 && (2_f64.powi(31)..2_f64.powi(32)).contains(&degrees) {
        degrees -= 2_f64.powi(32);
    }
    if form.exponent > 0 {
        degrees /= f64::from(10_i32.pow(form.exponent.unsigned_abs()));
    }
    let side = match form.side {
        None => return Ok(degrees),
        Some(Side::Negative) => return Ok(-degrees.abs()),
        Some(Side::Column(side)) => side,
    };
    match angle::is_negative_side(record.text(side), axis) {
        Some(true) => Ok(-degrees.abs()),
        Some(false) if degrees >= 0.0 => Ok(degrees),
        Some(false) => Err((side, "the coordinate's own sign says the opposite")),
        None if degrees <= 0.0 && record.text(side).is_empty() => Ok(degrees),
        None => Err((side, ["it is not E or W", "it is not N or S"][axis])),
    }
}

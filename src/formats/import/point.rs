//! Reads a row's point: from a column a coordinate, or from one cell of WKT, GeoJSON or `[x, y]`.

use crate::Space;
use crate::formats::error::{Result, bail};
use crate::limits::MAX_DIMENSIONS;
use serde::Deserialize;
use serde_json::value::RawValue;

use super::record::{Columns, Record, is_missing, quote};
use super::tally::{Lack, Rejection};

const OTHER_SHAPES: [&str; 4] = ["linestring", "polygon", "multi", "geometrycollection"];

pub enum PointColumns {
    /// One for each coordinate.
    Separate(Vec<usize>),
    Packed(usize),
}

impl PointColumns {
    pub fn as_slice(&self) -> &[usize] {
        match self {
            Self::Separate(columns) => columns,
            Self::Packed(column) => std::slice::from_ref(column),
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
        from: &PointColumns,
        space: Space,
    ) -> Result<(), Rejection> {
        self.point.clear();
        self.altitude = None;
        let sources = from.as_slice();
        if sources.iter().any(|&x| is_missing(record.text(x))) {
            return Err(Lack::Coordinate.into());
        }
        let wrong = |column: usize, fault: &str| {
            Rejection::cell(&columns.quote([column]), record.text(column), fault)
        };
        if let &PointColumns::Packed(column) = from {
            match unpack(record.text(column), &mut self.point) {
                Some(Packed::OtherShape) => return Err(Lack::Point.into()),
                Some(_) if self.point.is_empty() => return Err(Lack::Coordinate.into()),
                Some(Packed::Geometry) if space == Space::Geographic => {
                    self.altitude = self.point.get(2).copied().filter(|x| x.is_finite());
                    self.point.truncate(2);
                }
                Some(_) => {}
                None => {
                    return Err(wrong(
                        column,
                        "it is not a point with numbers as its coordinates",
                    ));
                }
            }
        } else {
            for (axis, &column) in sources.iter().enumerate() {
                let text = record.text(column);
                let coordinate = if space == Space::Geographic {
                    number(text).or_else(|| degrees(text, axis))
                } else {
                    self.note_mark(record, column);
                    number(text)
                };
                let coordinate = coordinate.ok_or_else(|| wrong(column, "it is not a number"))?;
                self.point.push(coordinate);
            }
        }
        space.check_point(&self.point).map_err(|error| {
            // The library judges whole points, so ask it of each coordinate among zeros.
            let alone = |axis| {
                let mut point = vec![0.0; self.point.len()];
                point[axis] = self.point[axis];
                space.check_point(&point).err().map(|error| (axis, error))
            };
            let (axis, error) = (0..self.point.len())
                .rev()
                .find_map(alone)
                .unwrap_or((0, error));
            let column = sources.get(axis).or(sources.first());
            wrong(column.copied().unwrap_or_default(), &error.to_string())
        })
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
            self.is_decimal[mark] = number(text).is_some();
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

/// The space that a packed point suggests, if the text is meant as one.
pub fn space_of_packed(text: &str) -> Option<Space> {
    let mut point = Vec::new();
    let is_faulty_point = strip_word(text, "point").is_some_and(|rest| rest.starts_with('('))
        || (text.starts_with('{') && text.contains("\"coordinates\""));
    match unpack(text, &mut point) {
        None => is_faulty_point.then_some(Space::Geographic),
        Some(Packed::Geometry | Packed::OtherShape) => Some(Space::Geographic),
        Some(Packed::Array) => (1..=MAX_DIMENSIONS)
            .contains(&point.len())
            .then_some(Space::Euclidean(point.len())),
    }
}

enum Packed {
    Geometry,
    OtherShape,
    Array,
}

#[derive(Deserialize)]
struct Geometry<'a> {
    r#type: &'a str,
    #[serde(borrow)]
    coordinates: Option<&'a RawValue>,
}

fn unpack(text: &str, point: &mut Vec<f64>) -> Option<Packed> {
    let is_other_shape = |text: &str| OTHER_SHAPES.iter().any(|x| strip_word(text, x).is_some());
    if text.starts_with('[') {
        *point = serde_json::from_str(text).ok()?;
        return Some(Packed::Array);
    }
    if text.starts_with('{') {
        let geometry: Geometry = serde_json::from_str(text).ok()?;
        if geometry.r#type != "Point" {
            return is_other_shape(geometry.r#type).then_some(Packed::OtherShape);
        }
        *point = serde_json::from_str(geometry.coordinates?.get()).ok()?;
        return Some(Packed::Geometry);
    }

    let after_srid = strip_word(text, "srid=").and_then(|rest| rest.split_once(';'));
    let text = after_srid.map_or(text, |(_, rest)| rest);
    let Some(rest) = strip_word(text, "point") else {
        let has_parts = text.ends_with("))") || text.contains(',') && text.ends_with(')');
        return (has_parts && is_other_shape(text)).then_some(Packed::OtherShape);
    };
    let rest = strip_word(rest, "z").unwrap_or(rest);
    let after_measure = strip_word(rest, "m");
    let rest = after_measure.unwrap_or(rest);
    if !rest.eq_ignore_ascii_case("empty") {
        for coordinate in rest
            .strip_prefix('(')?
            .strip_suffix(')')?
            .split_whitespace()
        {
            point.push(coordinate.parse().ok()?);
        }
        // A measure is not a coordinate.
        after_measure.and_then(|_| point.pop());
    }
    Some(Packed::Geometry)
}

fn strip_word<'a>(text: &'a str, word: &str) -> Option<&'a str> {
    let (start, rest) = text.split_at_checked(word.len())?;
    start.eq_ignore_ascii_case(word).then(|| rest.trim_start())
}

/// Also takes a decimal comma and a typographic minus.
fn number(text: &str) -> Option<f64> {
    let respelled = || text.replace(',', ".").replace('\u{2212}', "-").parse().ok();
    text.parse().ok().or_else(respelled)
}

/// An angle as people write it: `52.52° N`, `W 73.9` or `52°31'12"N`.
fn degrees(text: &str, axis: usize) -> Option<f64> {
    let [positive, negative] = if axis == 0 { ['E', 'W'] } else { ['N', 'S'] };
    let beside = |letter| text.strip_suffix(letter).or(text.strip_prefix(letter));
    let minus = || text.strip_prefix(['-', '\u{2212}']);
    let (sign, magnitude) = match beside(negative).or_else(minus) {
        Some(magnitude) => (-1.0, magnitude),
        None => (1.0, beside(positive).unwrap_or(text)),
    };
    // Bare numbers with spaces between them may be anything.
    if !text.contains(['°', 'º', positive, negative]) {
        return None;
    }
    let parts = magnitude.split(|x| "°º'′’\"″” ".contains(x));
    let parts: Vec<_> = parts
        .filter(|x| !x.is_empty())
        .map(number)
        .collect::<Option<_>>()?;
    let (&whole, fractions) = parts.split_first()?;
    let is_sound = whole.is_sign_positive()
        && fractions.len() <= 2
        && (fractions.is_empty() || whole.fract() == 0.0)
        && fractions.iter().all(|part| (0.0..60.0).contains(part));
    let fraction = fractions.iter().rfold(0.0, |sum, part| (sum + part) / 60.0);
    is_sound.then_some(sign * (whole + fraction))
}

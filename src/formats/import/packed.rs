//! A point in one cell: WKT, hex WKB, GeoJSON, a `geo:` URI, `52.5°, 13.4°` or `[x, y]`.

use serde::Deserialize;
use serde_json::value::RawValue;

use super::angle;
use super::record::MEANINGFUL_BYTES;
use super::system;
use crate::Space;
use crate::formats::wkb;
use crate::limits::MAX_DIMENSIONS;

const OTHER_SHAPES: [&str; 4] = ["linestring", "polygon", "multi", "geometrycollection"];

pub enum Packed {
    /// With the [fault](system::fault) of the coordinate system that it names.
    Geometry(Option<String>),
    OtherShape,
    Array,
}

/// The space that a packed point suggests, if the text is meant as one.
pub fn space_of(text: &str) -> Option<Space> {
    let mut point = Vec::new();
    let is_faulty_point = strip_word(text, "point").is_some_and(|rest| rest.starts_with('('))
        || (text.starts_with('{') && text.contains("\"coordinates\""));
    match unpack(text, &mut point) {
        None => is_faulty_point.then_some(Space::Geographic),
        Some(Packed::Geometry(_) | Packed::OtherShape) => Some(Space::Geographic),
        Some(Packed::Array) => (1..=MAX_DIMENSIONS)
            .contains(&point.len())
            .then_some(Space::Euclidean(point.len())),
    }
}

/// Adds the coordinates to an empty `point`. A multipoint of one point is that point.
pub fn unpack(text: &str, point: &mut Vec<f64>) -> Option<Packed> {
    match text.as_bytes() {
        [b'[', ..] => array(text, point).map(|()| Packed::Array),
        [b'{', ..] => geojson(text, point),
        [b'0', b'0' | b'1', ..] | [b'\\', b'x', ..] | [b'0', b'x', ..] if !text.contains(',') => {
            hex(text, point)
        }
        _ => well_known_text(text, point).or_else(|| latitude_first(text, point)),
    }
}

fn array(json: &str, point: &mut Vec<f64>) -> Option<()> {
    let inside = json.strip_prefix('[')?.strip_suffix(']')?.trim();
    // A null is how JSON writes a number that is missing.
    if inside.is_empty() || inside.split(',').take(2).any(|x| x.trim() == "null") {
        return Some(());
    }
    numbers(inside.trim_end_matches(",null").split(','), point)
}

fn numbers<'a>(texts: impl Iterator<Item = &'a str>, point: &mut Vec<f64>) -> Option<()> {
    point.clear();
    for text in texts.take(2 * MAX_DIMENSIONS) {
        point.push(text.trim().parse().ok()?);
    }
    Some(())
}

#[derive(Deserialize)]
struct Geometry<'a> {
    r#type: &'a str,
    #[serde(borrow)]
    coordinates: Option<&'a RawValue>,
    crs: Option<&'a RawValue>,
}

fn geojson(text: &str, point: &mut Vec<f64>) -> Option<Packed> {
    let geometry: Geometry = serde_json::from_str(text).ok()?;
    let coordinates = geometry.coordinates.map(RawValue::get);
    let only = coordinates.and_then(|all| serde_json::from_str::<[&RawValue; 1]>(all).ok());
    match (geometry.r#type, only) {
        ("Point", _) => array(coordinates?, point)?,
        ("MultiPoint", Some([only])) => array(only.get(), point)?,
        (shape, _) => return is_other_shape(shape).then_some(Packed::OtherShape),
    }
    Some(Packed::Geometry(
        geometry.crs.and_then(|crs| system::fault(crs.get())),
    ))
}

fn hex(text: &str, point: &mut Vec<f64>) -> Option<Packed> {
    let digits = text
        .trim_start_matches("\\x")
        .trim_start_matches("0x")
        .as_bytes();
    // Anything shorter than a point is more likely a number, and a longer shape shows in its start.
    let (pairs, odd) = digits.as_chunks::<2>();
    let pairs = pairs
        .get(..pairs.len().clamp(21, 64))
        .filter(|_| odd.is_empty())?;
    let mut bytes = [0; 64];
    for (byte, pair) in bytes.iter_mut().zip(pairs) {
        let [high, low] = pair.map(|digit| char::from(digit).to_digit(16));
        *byte = (high? * 16 + low?) as u8;
    }
    Some(match wkb::read(&bytes[..pairs.len()])? {
        wkb::Shape::Other(_) => Packed::OtherShape,
        wkb::Shape::Point(found) => {
            // An empty point is written as NaN.
            if !found.xy.iter().any(|x| x.is_nan()) {
                point.extend(found.xy.into_iter().chain(found.z));
            }
            Packed::Geometry(found.srid.and_then(system::fault_of_code))
        }
    })
}

fn well_known_text(text: &str, point: &mut Vec<f64>) -> Option<Packed> {
    let srid = strip_word(text, "srid=").and_then(|rest| rest.split_once(';'));
    let text = srid.map_or(text, |(_, rest)| rest.trim_start());
    let only = strip_word(text, "multi").filter(|_| !text.contains(','));
    let Some(rest) = strip_word(only.unwrap_or(text), "point") else {
        let has_parts = text.ends_with("))") || text.contains(',') && text.ends_with(')');
        return (has_parts && is_other_shape(text)).then_some(Packed::OtherShape);
    };
    let rest = strip_word(rest, "z").unwrap_or(rest);
    let after_measure = strip_word(rest, "m");
    let rest = after_measure.unwrap_or(rest);
    if !rest.eq_ignore_ascii_case("empty") {
        let inside = rest.strip_prefix('(')?.strip_suffix(')')?.trim();
        let inner = only.and_then(|_| inside.strip_prefix('(')?.strip_suffix(')'));
        numbers(inner.unwrap_or(inside).split_whitespace(), point)?;
        // A measure is not a coordinate.
        after_measure.and_then(|_| point.pop());
    }
    Some(Packed::Geometry(
        srid.and_then(|(code, _)| system::fault(code.trim())),
    ))
}

/// `geo:52.5,13.4` (RFC 5870), or two angles that are marked as such.
fn latitude_first(text: &str, point: &mut Vec<f64>) -> Option<Packed> {
    if let Some(uri) = strip_word(text, "geo:") {
        numbers(uri.split([';', '?']).next()?.split(','), point)?;
        point.get_mut(..2)?.reverse();
    } else {
        let is_marked = |angle: &str| angle.contains(['°', 'º']) && text.len() <= MEANINGFUL_BYTES;
        let (first, second) = text
            .split_once(',')
            .filter(|x| is_marked(x.0) && is_marked(x.1))?;
        let read = |longitude: &str, latitude: &str| {
            Some([
                angle::parse(longitude.trim(), 0)?,
                angle::parse(latitude.trim(), 1)?,
            ])
        };
        // The other order is possible only where letters name the axes.
        *point = read(second, first).or_else(|| read(first, second))?.into();
    }
    Some(Packed::Geometry(None))
}

fn is_other_shape(text: &str) -> bool {
    OTHER_SHAPES.iter().any(|x| strip_word(text, x).is_some())
}

fn strip_word<'a>(text: &'a str, word: &str) -> Option<&'a str> {
    let (start, rest) = text.split_at_checked(word.len())?;
    start.eq_ignore_ascii_case(word).then(|| rest.trim_start())
}

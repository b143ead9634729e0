//! Spells a typed cell as text or JSON, with nothing rounded.

use std::fmt::{Display, Write};

use arrow_array::cast::AsArray;
use arrow_array::types::*;
use arrow_array::{Array, ArrayRef, GenericListArray, OffsetSizeTrait, RunArray};
use arrow_schema::{DataType, Field, TimeUnit};
use base64::prelude::{BASE64_STANDARD, Engine as _};
use jiff::civil::{DateTime, Time, date};
use jiff::tz::TimeZone;
use jiff::{SignedDuration, Timestamp};
use serde_json::json;

use crate::formats::error::{Result, bail};
use crate::formats::import::zone;
use crate::formats::text::printable;

const EPOCH: DateTime = date(1970, 1, 1).at(0, 0, 0, 0);
const DAY_NANOSECONDS: i128 = 86_400_000_000_000;

#[derive(Clone, Copy)]
pub enum Kind {
    Text,
    /// JSON other than a string.
    Json,
}

type ByRow<'a, T> = Box<dyn Fn(usize) -> T + 'a>;
type Spell<'a> = Box<dyn Fn(usize, &mut String) -> Kind + 'a>;

/// An array whose type has been looked at once, so that its rows need not.
pub struct Column<'a> {
    array: &'a dyn Array,
    cells: Cells<'a>,
}

enum Cells<'a> {
    Spelled(Spell<'a>),
    Text(ByRow<'a, &'a str>),
    Binary(ByRow<'a, &'a [u8]>),
    /// Each row is a row of another array, as in a dictionary.
    Indirect(ByRow<'a, usize>, Box<Column<'a>>),
    List(ByRow<'a, std::ops::Range<usize>>, Box<Column<'a>>),
    Struct(Vec<(&'a str, Column<'a>)>),
}

impl<'a> Column<'a> {
    pub fn new(field: &Field, array: &'a ArrayRef) -> Result<Self> {
        macro_rules! by_row {
            ($variant:ident, $typed:expr) => {{
                let typed = $typed;
                Cells::$variant(Box::new(move |row| typed.value(row)))
            }};
        }
        let cells = match array.data_type() {
            DataType::Utf8 => by_row!(Text, array.as_string::<i32>()),
            DataType::LargeUtf8 => by_row!(Text, array.as_string::<i64>()),
            DataType::Utf8View => by_row!(Text, array.as_string_view()),
            DataType::Binary => by_row!(Binary, array.as_binary::<i32>()),
            DataType::LargeBinary => by_row!(Binary, array.as_binary::<i64>()),
            DataType::BinaryView => by_row!(Binary, array.as_binary_view()),
            DataType::FixedSizeBinary(16) if field.extension_type_name() == Some("arrow.uuid") => {
                let ids = array.as_fixed_size_binary();
                Cells::Spelled(Box::new(move |row, out| uuid(ids.value(row), out)))
            }
            DataType::FixedSizeBinary(_) => by_row!(Binary, array.as_fixed_size_binary()),
            DataType::Dictionary(..) => {
                let dictionary = array.as_any_dictionary();
                // With no values every row is null, and no key is looked at.
                let keys = match dictionary.values().len() {
                    0 => Vec::new(),
                    _ => dictionary.normalized_keys(),
                };
                let values = Self::new(field, dictionary.values())?;
                Cells::Indirect(Box::new(move |row| keys[row]), Box::new(values))
            }
            DataType::RunEndEncoded(ends, _) => match ends.data_type() {
                DataType::Int16 => runs::<Int16Type>(field, array.as_run())?,
                DataType::Int32 => runs::<Int32Type>(field, array.as_run())?,
                _ => runs::<Int64Type>(field, array.as_run())?,
            },
            DataType::List(item) => lists::<i32>(item, array.as_list())?,
            DataType::LargeList(item) => lists::<i64>(item, array.as_list())?,
            DataType::FixedSizeList(item, size) => {
                let items = Self::new(item, array.as_fixed_size_list().values())?;
                let size = *size as usize;
                Cells::List(
                    Box::new(move |row| row * size..(row + 1) * size),
                    Box::new(items),
                )
            }
            DataType::Map(..) => {
                let map = array.as_map();
                let (key, value) = map.entries_fields();
                let members = vec![
                    ("key", Self::new(key, map.keys())?),
                    ("value", Self::new(value, map.values())?),
                ];
                let entries = Self {
                    array: map.entries(),
                    cells: Cells::Struct(members),
                };
                let offset = |row: usize| map.value_offsets()[row] as usize;
                let span = move |row| offset(row)..offset(row + 1);
                Cells::List(Box::new(span), Box::new(entries))
            }
            DataType::Struct(fields) => {
                let members = fields.iter().zip(array.as_struct().columns());
                let members = members.map(|(x, array)| Ok((&**x.name(), Self::new(x, array)?)));
                Cells::Struct(members.collect::<Result<_>>()?)
            }
            _ => Cells::Spelled(scalars(array)?),
        };
        Ok(Self { array, cells })
    }

    /// The cells and the row that hold a row's content, unless it is null.
    fn resolve(&self, row: usize) -> Option<(&Cells<'a>, usize)> {
        match &self.cells {
            _ if self.array.is_null(row) => None,
            Cells::Indirect(place, values) => values.resolve(place(row)),
            cells => Some((cells, row)),
        }
    }

    pub fn is_null(&self, row: usize) -> bool {
        self.resolve(row).is_none()
    }

    /// The bytes of a binary cell.
    pub fn binary(&self, row: usize) -> Option<&'a [u8]> {
        match self.resolve(row)? {
            (Cells::Binary(bytes), row) => Some(bytes(row)),
            _ => None,
        }
    }

    /// The bytes of a cell of binary or text.
    pub fn bytes(&self, row: usize) -> Option<&'a [u8]> {
        match self.resolve(row)? {
            (Cells::Text(text), row) => Some(text(row).as_bytes()),
            _ => self.binary(row),
        }
    }

    /// The floats of a struct with their names, or of a list. A null one is NaN.
    pub fn floats(&self, row: usize) -> Option<Vec<(Option<&'a str>, f64)>> {
        let float = |column: &Self, row| {
            let floats = column.array.as_primitive_opt::<Float64Type>()?;
            Some(if floats.is_null(row) {
                f64::NAN
            } else {
                floats.value(row)
            })
        };
        match self.resolve(row)? {
            (Cells::List(span, items), row) => span(row)
                .map(|item| Some((None, float(items, item)?)))
                .collect(),
            (Cells::Struct(members), row) => (members.iter())
                .map(|(name, member)| Some((Some(*name), float(member, row)?)))
                .collect(),
            _ => None,
        }
    }

    pub fn write(&self, row: usize, out: &mut String) -> Kind {
        match self.resolve(row) {
            Some((Cells::Spelled(spell), row)) => spell(row, out),
            Some((Cells::Text(text), row)) => put(Kind::Text, text(row), out),
            Some((Cells::Binary(bytes), row)) => match str::from_utf8(bytes(row)) {
                Ok(text) => put(Kind::Text, text, out),
                Err(_) => {
                    let encoded = json!({ "base64": BASE64_STANDARD.encode(bytes(row)) });
                    put(Kind::Json, encoded, out)
                }
            },
            Some((Cells::List(span, items), row)) => {
                out.push('[');
                for (position, item) in span(row).enumerate() {
                    out.extend((position > 0).then_some(','));
                    items.write_json(item, out);
                }
                put(Kind::Json, ']', out)
            }
            Some((Cells::Struct(members), row)) => {
                out.push('{');
                for (position, (name, member)) in members.iter().enumerate() {
                    out.extend((position > 0).then_some(','));
                    put(Kind::Json, format_args!("{}:", json!(name)), out);
                    member.write_json(row, out);
                }
                put(Kind::Json, '}', out)
            }
            Some((Cells::Indirect(..), _)) | None => put(Kind::Json, "null", out),
        }
    }

    pub fn write_json(&self, row: usize, out: &mut String) {
        let start = out.len();
        if let Kind::Text = self.write(row, out) {
            let text = out.split_off(start);
            put(Kind::Json, json!(text), out);
        }
    }
}

fn lists<'a, O: OffsetSizeTrait>(
    item: &Field,
    lists: &'a GenericListArray<O>,
) -> Result<Cells<'a>> {
    let offset = |row: usize| lists.value_offsets()[row].as_usize();
    let items = Box::new(Column::new(item, lists.values())?);
    Ok(Cells::List(
        Box::new(move |row| offset(row)..offset(row + 1)),
        items,
    ))
}

fn runs<'a, R: RunEndIndexType>(field: &Field, runs: &'a RunArray<R>) -> Result<Cells<'a>> {
    let values = Box::new(Column::new(field, runs.values())?);
    Ok(Cells::Indirect(
        Box::new(|row| runs.get_physical_index(row)),
        values,
    ))
}

fn scalars<'a>(array: &'a ArrayRef) -> Result<Spell<'a>> {
    macro_rules! each {
        ($type:ty, $spell:expr) => {{
            let (values, spell) = (array.as_primitive::<$type>(), $spell);
            Box::new(move |row, out: &mut String| spell(values.value(row), out))
        }};
    }
    /// For the types that count some unit of time.
    macro_rules! timed {
        ($type:ty, $nanoseconds:expr, $spell:expr) => {{
            let spell = $spell;
            each!($type, move |count, out: &mut String| {
                spell(i128::from(count) * $nanoseconds, out)
            })
        }};
    }
    use TimeUnit::{Microsecond, Millisecond, Nanosecond, Second};
    Ok(match *array.data_type() {
        DataType::Null => Box::new(|_, out| put(Kind::Json, "null", out)),
        DataType::Boolean => {
            let flags = array.as_boolean();
            Box::new(|row, out| put(Kind::Json, flags.value(row), out))
        }
        DataType::Int8 => each!(Int8Type, integer),
        DataType::Int16 => each!(Int16Type, integer),
        DataType::Int32 => each!(Int32Type, integer),
        DataType::Int64 => each!(Int64Type, integer),
        DataType::UInt8 => each!(UInt8Type, integer),
        DataType::UInt16 => each!(UInt16Type, integer),
        DataType::UInt32 => each!(UInt32Type, integer),
        DataType::UInt64 => each!(UInt64Type, integer),
        DataType::Float16 => each!(Float16Type, float),
        DataType::Float32 => each!(Float32Type, float),
        DataType::Float64 => each!(Float64Type, float),
        DataType::Decimal32(_, scale) => each!(Decimal32Type, decimal(scale)),
        DataType::Decimal64(_, scale) => each!(Decimal64Type, decimal(scale)),
        DataType::Decimal128(_, scale) => each!(Decimal128Type, decimal(scale)),
        DataType::Decimal256(_, scale) => each!(Decimal256Type, decimal(scale)),
        DataType::Date32 => timed!(Date32Type, DAY_NANOSECONDS, day),
        DataType::Date64 => timed!(Date64Type, 1_000_000, day),
        DataType::Time32(Second) => timed!(Time32SecondType, 1_000_000_000, time_of_day),
        DataType::Time32(Millisecond) => timed!(Time32MillisecondType, 1_000_000, time_of_day),
        DataType::Time64(Microsecond) => timed!(Time64MicrosecondType, 1000, time_of_day),
        DataType::Time64(Nanosecond) => timed!(Time64NanosecondType, 1, time_of_day),
        DataType::Duration(Second) => timed!(DurationSecondType, 1_000_000_000, duration),
        DataType::Duration(Millisecond) => timed!(DurationMillisecondType, 1_000_000, duration),
        DataType::Duration(Microsecond) => timed!(DurationMicrosecondType, 1000, duration),
        DataType::Duration(Nanosecond) => timed!(DurationNanosecondType, 1, duration),
        DataType::Timestamp(unit, ref zone) => {
            // The count is from 1970 in UTC whatever the zone, so an unknown one moves no instant.
            let zone = (zone.as_deref().filter(|name| !name.is_empty()))
                .map(|name| zone::parse(name).unwrap_or(TimeZone::UTC));
            let spell = move |time, out: &mut String| timestamp(time, zone.as_ref(), out);
            match unit {
                Second => timed!(TimestampSecondType, 1_000_000_000, spell),
                Millisecond => timed!(TimestampMillisecondType, 1_000_000, spell),
                Microsecond => timed!(TimestampMicrosecondType, 1000, spell),
                Nanosecond => timed!(TimestampNanosecondType, 1, spell),
            }
        }
        ref other => bail!(
            "its type {} cannot be imported; cast the column to text, or leave it out",
            printable(&other.to_string())
        ),
    })
}

pub fn put(kind: Kind, content: impl Display, out: &mut String) -> Kind {
    // Writing to memory cannot fail.
    let _ = write!(out, "{content}");
    kind
}

fn integer(value: impl Display, out: &mut String) -> Kind {
    put(Kind::Json, value, out)
}

/// JSON has no number for `NaN` and the infinities, so they are text.
pub fn float(value: impl Into<f64>, out: &mut String) -> Kind {
    let value = value.into();
    match serde_json::Number::from_f64(value) {
        Some(number) => put(Kind::Json, number, out),
        None => put(Kind::Text, value, out),
    }
}

fn decimal<T: Display>(scale: i8) -> impl Fn(T, &mut String) -> Kind {
    move |unscaled, out| {
        let (digits, places) = (unscaled.to_string(), usize::from(scale.unsigned_abs()));
        if scale <= 0 {
            let zeros = if digits == "0" { 0 } else { places };
            return put(Kind::Json, digits + &"0".repeat(zeros), out);
        }
        let (sign, digits) = digits.split_at(usize::from(digits.starts_with('-')));
        let padded = format!("{digits:0>width$}", width = places + 1);
        let (whole, fraction) = padded.split_at(padded.len() - places);
        put(Kind::Json, format_args!("{sign}{whole}.{fraction}"), out)
    }
}

fn uuid(bytes: &[u8], out: &mut String) -> Kind {
    for (position, byte) in bytes.iter().enumerate() {
        out.extend(matches!(position, 4 | 6 | 8 | 10).then_some('-'));
        put(Kind::Text, format_args!("{byte:02x}"), out);
    }
    Kind::Text
}

fn span(nanoseconds: i128) -> Option<SignedDuration> {
    SignedDuration::try_from_nanos_i128(nanoseconds)
}

fn civil(nanoseconds: i128) -> Option<DateTime> {
    EPOCH.checked_add(span(nanoseconds)?).ok()
}

/// What no calendar shows keeps its count, which is refused if it is needed as a time.
fn or_count(shown: Option<impl Display>, nanoseconds: i128, out: &mut String) -> Kind {
    match shown {
        Some(shown) => put(Kind::Text, shown, out),
        None => put(Kind::Text, format_args!("{nanoseconds}ns"), out),
    }
}

fn duration(nanoseconds: i128, out: &mut String) -> Kind {
    or_count(span(nanoseconds), nanoseconds, out)
}

fn time_of_day(nanoseconds: i128, out: &mut String) -> Kind {
    let time = span(nanoseconds).and_then(|span| Time::midnight().checked_add(span).ok());
    or_count(time, nanoseconds, out)
}

fn day(nanoseconds: i128, out: &mut String) -> Kind {
    match civil(nanoseconds) {
        Some(civil) if civil == civil.start_of_day() => put(Kind::Text, civil.date(), out),
        civil => or_count(civil, nanoseconds, out),
    }
}

/// With no zone it is a reading of some clock, which `--timezone` may place.
fn timestamp(nanoseconds: i128, zone: Option<&TimeZone>, out: &mut String) -> Kind {
    let (Some(zone), Some(utc)) = (zone, civil(nanoseconds)) else {
        return or_count(civil(nanoseconds), nanoseconds, out);
    };
    let instant = Timestamp::from_nanosecond(nanoseconds).ok();
    match instant.map(|instant| (instant, zone.to_offset(instant))) {
        // RFC 3339 has no offsets with seconds, as those of local mean time.
        Some((instant, offset)) if !offset.is_zero() && offset.seconds() % 60 == 0 => {
            put(Kind::Text, instant.display_with_offset(offset), out)
        }
        _ => put(Kind::Text, format_args!("{utc}Z"), out),
    }
}

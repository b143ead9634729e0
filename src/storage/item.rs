//! What a log record holds: notes, tables and changes.

use crate::Schema;
use crate::limits::{MAX_DIMENSIONS, MAX_KEY_BYTES, MAX_TABLE_NAME_BYTES, MAX_VALUE_BYTES};
use crate::row::ValueRef;
use crate::support::codec::{Input, as_decimal, decode_schema, put_varint, unzigzag, zigzag};

pub(super) const OFFSET_BITS: u32 = 17;

/// The first byte of an item.
pub(super) mod tag {
    pub const NOTE: u8 = 1;
    pub const TABLE: u8 = 2;
    pub const CREATE_TABLE: u8 = 3;
    pub const PUT: u8 = 4;
    pub const DELETE: u8 = 5;
    pub const RETRACT: u8 = 6;
    /// Added to a change that has the key of the one before it.
    pub const SAME_KEY: u8 = 8;
}

/// The place of the value whose length stands at `offset` among the items of a record.
pub(super) fn value_ref(record: u64, offset: usize) -> ValueRef {
    ValueRef(record << OFFSET_BITS | offset as u64)
}

/// Undoes [`value_ref`].
pub(super) fn locate(value: ValueRef) -> (u64, usize) {
    (
        value.0 >> OFFSET_BITS,
        value.0 as usize % (1 << OFFSET_BITS),
    )
}

/// What a record holds.
#[derive(Clone, Copy)]
pub(crate) enum Item<'a> {
    Note(&'a str),
    /// The table of the changes that follow. A record repeats it if it began in an earlier one.
    Table {
        name: &'a str,
        schema: Schema,
        created: bool,
    },
    Change(LoggedChange<'a>),
}

#[derive(Clone, Copy)]
pub(crate) struct LoggedChange<'a> {
    pub key: &'a [u8],
    pub time: i64,
    pub action: LoggedAction<'a>,
}

#[derive(Clone, Copy)]
pub(crate) enum LoggedAction<'a> {
    Put {
        point: &'a [f64],
        value: LoggedValue<'a>,
    },
    Delete,
    Retract,
}

#[derive(Clone, Copy)]
pub(crate) struct LoggedValue<'a> {
    pub place: ValueRef,
    pub length: usize,
    /// The bytes that lie in this record: all of them, unless the record ends first.
    pub start: &'a [u8],
}

/// Coordinates from text are short decimals, and near the one before.
const DECIMAL_SCALE: f64 = 1e7;
/// By a coordinate's kind, how many ten-millionths a step is. Kind 0 is a plain float.
const STEPS: [i64; 4] = [0, 1, 100, 10_000];

/// `before` is the last decimal on this axis, in ten-millionths.
#[inline]
pub(super) fn put_coordinate(out: &mut Vec<u8>, before: &mut i64, x: f64) {
    let Some(whole) = as_decimal(x, DECIMAL_SCALE) else {
        out.push(0);
        return out.extend(x.to_le_bytes());
    };
    let change = whole - std::mem::replace(before, whole);
    let kind = 1 + usize::from(change % STEPS[2] == 0) + usize::from(change % STEPS[3] == 0);
    put_varint(out, zigzag(change / STEPS[kind]) << 2 | kind as u64);
}

#[inline]
fn coordinate(input: &mut Input<'_>, before: &mut i64) -> Option<f64> {
    let code = input.varint()?;
    if code == 0 {
        return input.array().map(f64::from_le_bytes);
    }
    let step = Some(STEPS[code as usize & 3]).filter(|&step| step > 0)?;
    *before = before.checked_add(unzigzag(code >> 2).checked_mul(step)?)?;
    Some(*before as f64 / DECIMAL_SCALE)
}

/// `end` is where the input ends among the record's items.
#[inline]
pub(super) fn decode_value<'a>(
    input: &mut Input<'a>,
    record: u64,
    end: usize,
) -> Option<LoggedValue<'a>> {
    let offset = end - input.0.len();
    let length = input.length().filter(|&length| length <= MAX_VALUE_BYTES)?;
    Some(LoggedValue {
        place: if length == 0 {
            ValueRef::EMPTY
        } else {
            value_ref(record, offset)
        },
        length,
        start: input.take(length.min(input.0.len()))?,
    })
}

/// Reads the items of one record.
pub(super) struct Decoder<'a> {
    record: u64,
    has_decimals: bool,
    schema: Option<Schema>,
    /// The key and time of the change before, in this record and table.
    previous: Option<(&'a [u8], i64)>,
    decimals: [i64; MAX_DIMENSIONS],
    point: [f64; MAX_DIMENSIONS],
}

impl<'a> Decoder<'a> {
    pub fn new(record: u64, has_decimals: bool) -> Self {
        Self {
            record,
            has_decimals,
            schema: None,
            previous: None,
            decimals: [0; MAX_DIMENSIONS],
            point: [0.0; MAX_DIMENSIONS],
        }
    }

    /// `end` is where the input ends among the record's items.
    #[inline]
    pub fn item(&mut self, input: &mut Input<'a>, end: usize) -> Option<Item<'_>> {
        match input.byte()? {
            tag::NOTE => Some(Item::Note(input.text()?)),
            tag @ (tag::TABLE | tag::CREATE_TABLE) => {
                let name = input
                    .text()
                    .filter(|name| name.len() <= MAX_TABLE_NAME_BYTES)?;
                let schema = decode_schema(input.array()?)?;
                *self = Self {
                    schema: Some(schema),
                    ..Self::new(self.record, self.has_decimals)
                };
                Some(Item::Table {
                    name,
                    schema,
                    created: tag == tag::CREATE_TABLE,
                })
            }
            tag => self.change(tag, input, end).map(Item::Change),
        }
    }

    #[inline]
    fn change(&mut self, tag: u8, input: &mut Input<'a>, end: usize) -> Option<LoggedChange<'_>> {
        let space = self.schema?.space();
        let (key, time) = if tag & tag::SAME_KEY == 0 {
            (
                input.bytes().filter(|key| key.len() <= MAX_KEY_BYTES)?,
                input.signed()?,
            )
        } else {
            let (key, time) = self.previous?;
            (key, time.wrapping_add_unsigned(input.varint()?))
        };
        self.previous = Some((key, time));
        let action = match tag & !tag::SAME_KEY {
            tag::PUT => {
                let point = &mut self.point[..space.dimensions()];
                if self.has_decimals {
                    for (x, before) in point.iter_mut().zip(&mut self.decimals) {
                        *x = coordinate(input, before)?;
                    }
                } else {
                    input.floats(point)?;
                }
                space.check_point(point).ok()?;
                LoggedAction::Put {
                    point,
                    value: decode_value(input, self.record, end)?,
                }
            }
            tag::DELETE => LoggedAction::Delete,
            tag::RETRACT => LoggedAction::Retract,
            _ => return None,
        };
        Some(LoggedChange { key, time, action })
    }
}

//! Makes cells of a JSON object's members.
//!
//! Whatever is not a string keeps its text, so no number is rounded on the way.

use std::borrow::Cow;
use std::fmt;

use serde::Deserialize;
use serde::de::{Deserializer, Error as _, MapAccess, Visitor};
use serde_json::value::RawValue;

use crate::formats::condition::Borrowed;
use crate::formats::error::Error;
use crate::formats::import::json_text;
use crate::formats::import::limits::MAX_COLUMNS;
use crate::formats::import::record::{Columns, Record, json_fault};
use crate::limits::MAX_VALUE_BYTES;

/// How many levels of members of members become columns.
const NESTED_LEVELS: usize = 4;
/// A larger object is not searched for columns.
const NESTED_BYTES: usize = 1 << 20;

pub enum Fault {
    /// Of one row, which can be left out.
    Row(String),
    File(Error),
}

impl From<serde_json::Error> for Fault {
    fn from(error: serde_json::Error) -> Self {
        Self::Row(json_fault(&error))
    }
}

impl From<Error> for Fault {
    fn from(error: Error) -> Self {
        Self::File(error)
    }
}

/// Adds a member as a cell, and if it is an object, its own members too.
pub fn push(
    record: &mut Record,
    columns: &mut Columns,
    name: &str,
    json: &str,
) -> Result<(), Fault> {
    columns.check_room(record.line, name.len())?;
    let column = columns.intern(name, record.len());
    push_cell(record, column, json)?;
    if name == "geometry" {
        return Ok(());
    }
    push_members(record, columns, column, json, NESTED_LEVELS)
}

fn push_cell(record: &mut Record, column: usize, json: &str) -> Result<(), Fault> {
    if !json.starts_with('"') {
        record.push_json(column, json);
        return Ok(());
    }
    record.push_text(column, &json_text::decode(json)?);
    Ok(())
}

fn push_members(
    record: &mut Record,
    columns: &mut Columns,
    parent: usize,
    json: &str,
    levels: usize,
) -> Result<(), Fault> {
    if !json.starts_with('{')
        || levels == 0
        || json.len() > NESTED_BYTES
        || !columns.wants_members(parent)
    {
        return Ok(());
    }
    for (name, value) in serde_json::from_str::<Members>(json).map_or(Vec::new(), |x| x.0) {
        let path = format!(
            "{}.{name}",
            &columns[parent].name[..columns[parent].name.floor_char_boundary(NESTED_BYTES >> 9)]
        );
        // A string that cannot be decoded stays in its object as it is.
        if let Some(column) = columns.nested(parent, &path)
            && push_cell(record, column, value.get()).is_ok()
        {
            record.mark_copy();
            push_members(record, columns, column, value.get(), levels - 1)?;
        }
    }
    Ok(())
}

/// The text with `null` for each bare `NaN` or `Infinity`, as Python writes them; if it has any.
pub fn with_nulls(mut json: &[u8]) -> Option<Vec<u8>> {
    const WORDS: [&[u8]; 4] = [b"NaN", b"Infinity", b"-Infinity", b"-NaN"];
    // A second copy of a longer row would not fit beside its cells.
    if json.len() > MAX_VALUE_BYTES / 4 {
        return None;
    }
    memchr::memmem::find(json, WORDS[0]).or_else(|| memchr::memmem::find(json, WORDS[1]))?;
    let (mut mended, mut is_mended) = (Vec::with_capacity(json.len()), false);
    let (mut in_string, mut escaped) = (false, false);
    while let Some((&byte, rest)) = json.split_first() {
        if let Some(after) = WORDS
            .iter()
            .find_map(|x| json.strip_prefix(*x).filter(|_| !in_string))
        {
            mended.extend_from_slice(b"null");
            (json, is_mended) = (after, true);
            continue;
        }
        in_string ^= byte == b'"' && !escaped;
        escaped = byte == b'\\' && !escaped;
        mended.push(byte);
        json = rest;
    }
    is_mended.then_some(mended)
}

/// An object's members in order, with their values unparsed.
pub struct Members<'a>(pub Vec<(Cow<'a, str>, &'a RawValue)>);

impl<'a> Members<'a> {
    /// None, if the value is no object.
    pub fn of(value: Option<&'a RawValue>) -> Self {
        let object = value
            .map(RawValue::get)
            .filter(|json| json.starts_with('{'));
        (object.and_then(|json| serde_json::from_str(json).ok())).unwrap_or(Self(Vec::new()))
    }

    pub fn is(&self, name: &str, text: &str) -> bool {
        let found = self
            .get(name)
            .and_then(|value| value.get().strip_prefix('"')?.strip_suffix('"'));
        found == Some(text)
    }

    /// A null counts as absent.
    pub fn get(&self, wanted: &str) -> Option<&'a RawValue> {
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
            if self.0.len() == MAX_COLUMNS {
                return Err(A::Error::custom(format!(
                    "over the limit of {MAX_COLUMNS} members"
                )));
            }
            self.0.push((name, value));
        }
        Ok(self)
    }
}

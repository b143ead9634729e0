//! The history that `export` writes as JSON Lines: a schema, then one operation a line.
//!
//! Nothing here is trimmed, guessed or skipped, because the timelines must come back identical.

use std::borrow::Cow;

use crate::formats::error::{Error, Result, bail, ensure};
use crate::limits::MAX_DIMENSIONS;
use crate::{Clock, Schema, Space};
use base64::prelude::{BASE64_STANDARD, Engine as _};
use serde::Deserialize;
use serde_json::Value;
use serde_json::value::RawValue;

use super::fault::Context;
use super::json_text;
use super::record::{MEANINGFUL_BYTES, json_fault, quote};
use crate::formats::condition::Borrowed;
use crate::formats::schema_text::{HISTORY_VERSION, parse_clock};
use crate::formats::text::printable;
use crate::formats::time_text;

#[derive(Deserialize)]
struct Header {
    space: String,
    clock: String,
    #[serde(default)]
    shifted: bool,
}

/// The schema, if this first row of a file is the header of a history.
pub fn schema_in_header(row: &[u8]) -> Result<Option<Schema>> {
    let row = Some(row).filter(|row| row.len() <= MEANINGFUL_BYTES);
    let row: Value = serde_json::from_slice(row.unwrap_or_default()).unwrap_or_default();
    let Some(version) = row.get("retrodb").and_then(Value::as_u64) else {
        return Ok(None);
    };
    ensure!(
        version == HISTORY_VERSION,
        "it is a history of version {version}, and this release reads version {HISTORY_VERSION}"
    );
    let header =
        Header::deserialize(row).with_context(|| "its first line is not a history's header")?;
    let euclidean = (1..=MAX_DIMENSIONS).map(Space::Euclidean);
    let mut spaces = euclidean.chain([Space::Geographic, Space::Keys]);
    let space = spaces.find(|space| space.to_string() == header.space);
    let (Some(space), Ok(clock)) = (space, parse_clock(&header.clock)) else {
        let (space, clock) = (quote(&header.space), quote(&header.clock));
        bail!("no table has the space {space} and the clock {clock} of its first line");
    };
    let schema = Schema::new(space, clock);
    Ok(Some(if header.shifted {
        schema.shifted()
    } else {
        schema
    }))
}

#[derive(Deserialize)]
#[serde(deny_unknown_fields)]
struct Line<'a> {
    key: Option<&'a RawValue>,
    key_base64: Option<Borrowed<'a>>,
    time: &'a RawValue,
    #[serde(borrow)]
    op: Cow<'a, str>,
    point: Option<&'a RawValue>,
    value: Option<&'a RawValue>,
    value_base64: Option<Borrowed<'a>>,
}

pub struct Operation<'a> {
    pub key: Cow<'a, [u8]>,
    pub time: i64,
    pub is_delete: bool,
    /// Zeros in a delete.
    pub point: Vec<f64>,
    pub value: Cow<'a, [u8]>,
}

pub fn operation(row: &[u8], schema: Schema) -> Result<Operation<'_>> {
    let line: Line = serde_json::from_slice(row).map_err(faulty)?;
    let (point, time) = (line.point.map_or("[]", RawValue::get), line.time.get());
    ensure!(
        point.len().max(time.len()) <= MEANINGFUL_BYTES,
        "its point or time is too long"
    );
    let point = match &*line.op {
        "delete" => vec![0.0; schema.space().dimensions()],
        "put" => serde_json::from_str(point).map_err(faulty)?,
        op => bail!("the op {} is neither put nor delete", quote(op)),
    };
    let is_delete = line.op == "delete";
    schema.space().check_point(&point)?;
    let read = match serde_json::from_str(time) {
        Ok(Borrowed(text)) if schema.clock() == Clock::Utc => {
            time_text::parse(&text, Clock::Utc).ok()
        }
        _ => time.parse().ok(),
    };
    let Some(time) = read else {
        bail!(
            "{} is not a time on the {} clock",
            printable(time),
            schema.clock()
        );
    };
    let Some(key) = bytes("key", line.key, line.key_base64)? else {
        bail!("it has no key")
    };
    Ok(Operation {
        time,
        key,
        is_delete,
        point,
        value: bytes("value", line.value, line.value_base64)?.unwrap_or_default(),
    })
}

fn faulty(error: serde_json::Error) -> Error {
    Error::Refused(json_fault(&error))
}

fn bytes<'a>(
    name: &str,
    text: Option<&'a RawValue>,
    base64: Option<Borrowed<'_>>,
) -> Result<Option<Cow<'a, [u8]>>> {
    let Some(Borrowed(base64)) = base64 else {
        let text = text.map(|json| json_text::decode(json.get())).transpose();
        return Ok(text.map_err(faulty)?.map(|text| match text {
            Cow::Borrowed(text) => text.as_bytes().into(),
            Cow::Owned(text) => text.into_bytes().into(),
        }));
    };
    ensure!(text.is_none(), "it has both {name} and {name}_base64");
    match BASE64_STANDARD.decode(&*base64) {
        Ok(decoded) => Ok(Some(decoded.into())),
        Err(_) => bail!("{name}_base64 is not base64: {}", quote(&base64)),
    }
}

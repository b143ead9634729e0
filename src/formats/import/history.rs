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

use super::fault::Context;
use super::record::{json_fault, quote};
use crate::formats::schema_text::{HISTORY_VERSION, parse_clock};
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
    let row: Value = serde_json::from_slice(row).unwrap_or_default();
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
    key: Option<String>,
    key_base64: Option<String>,
    time: Value,
    #[serde(borrow)]
    op: Cow<'a, str>,
    #[serde(default)]
    point: Vec<f64>,
    value: Option<String>,
    value_base64: Option<String>,
}

pub struct Operation {
    pub key: Vec<u8>,
    pub time: i64,
    pub is_delete: bool,
    /// Zeros in a delete.
    pub point: Vec<f64>,
    pub value: Vec<u8>,
}

pub fn operation(row: &[u8], schema: Schema) -> Result<Operation> {
    let mut line: Line = serde_json::from_slice(row).map_err(|x| Error::Refused(json_fault(&x)))?;
    let is_delete = line.op == "delete";
    if is_delete {
        line.point = vec![0.0; schema.space().dimensions()];
    } else if line.op != "put" {
        bail!("the op {} is neither put nor delete", quote(&line.op));
    }
    schema.space().check_point(&line.point)?;
    let time = match &line.time {
        Value::String(text) if schema.clock() == Clock::Utc => {
            time_text::parse(text, Clock::Utc).ok()
        }
        other => other.as_i64(),
    };
    let Some(time) = time else {
        bail!(
            "{} is not a time on the {} clock",
            line.time,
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
        point: line.point,
        value: bytes("value", line.value, line.value_base64)?.unwrap_or_default(),
    })
}

fn bytes(name: &str, text: Option<String>, base64: Option<String>) -> Result<Option<Vec<u8>>> {
    let Some(base64) = base64 else {
        return Ok(text.map(String::into_bytes));
    };
    ensure!(text.is_none(), "it has both {name} and {name}_base64");
    match BASE64_STANDARD.decode(&base64) {
        Ok(decoded) => Ok(Some(decoded)),
        Err(_) => bail!("{name}_base64 is not base64: {}", quote(&base64)),
    }
}

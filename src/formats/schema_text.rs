//! How a schema is spelled in files and messages.

use super::error::{Result, usage};
use crate::limits::MAX_DIMENSIONS;
use crate::{Clock, Schema, Space};

/// The version that stands beside the schema in the first line of an exported history.
pub const HISTORY_VERSION: u64 = 1;

pub fn parse_space(word: &str) -> Result<Space> {
    match (word, word.parse()) {
        ("geo", _) => Ok(Space::Geographic),
        ("keys", _) => Ok(Space::Keys),
        (_, Ok(dimensions @ 1..=MAX_DIMENSIONS)) => Ok(Space::Euclidean(dimensions)),
        _ => Err(usage(format!(
            "a space is geo, keys, or 1 to {MAX_DIMENSIONS} dimensions"
        ))),
    }
}

pub fn parse_clock(text: &str) -> Result<Clock> {
    [Clock::Utc, Clock::Ticks]
        .into_iter()
        .find(|clock| clock.to_string() == text)
        .ok_or_else(|| usage("expected utc or ticks"))
}

pub fn describe_schema(schema: Schema) -> String {
    let shifted = if schema.is_shifted() { ", shifted" } else { "" };
    format!(
        "space {}, clock {}{shifted}",
        schema.space(),
        schema.clock()
    )
}

/// The names of a point's coordinates.
pub fn axis_names(space: Space) -> Vec<&'static str> {
    let names: &[&str] = match space {
        Space::Geographic => &["lon", "lat"],
        Space::Euclidean(..=3) => &["x", "y", "z"],
        _ => &["x1", "x2", "x3", "x4", "x5", "x6", "x7", "x8"],
    };
    names.iter().copied().take(space.dimensions()).collect()
}

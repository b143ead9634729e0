//! The sizes past which a file is refused, so that no input can take more than a bounded memory.

use crate::formats::error::{Result, bail};
use crate::formats::text::{grouped, size};
use crate::limits::MAX_VALUE_BYTES;

/// A line or row as it is written. The longest value fits in base64, beside the longest key.
pub const MAX_ROW_BYTES: usize = MAX_VALUE_BYTES / 2 * 3;
pub const MAX_COLUMNS: usize = 1 << 16;
/// The names of all columns together.
pub const MAX_NAMES_BYTES: usize = 16 << 20;
pub const MAX_TAG_BYTES: usize = 64 << 10;
/// How deep brackets or elements nest.
pub const MAX_DEPTH: usize = 512;
/// The numbers, times and other items of a JSON row that holds a whole track.
const MAX_TRACK_ITEMS: usize = 10_000_000;

/// Refuses more than `limit` of `what`, as in "columns".
#[inline]
pub fn count(line: u64, amount: usize, limit: usize, what: &str) -> Result<()> {
    if amount > limit {
        let limit = grouped(limit as u64);
        bail!("line {line} is over the limit of {limit} {what}");
    }
    Ok(())
}

#[inline]
pub fn depth(line: u64, depth: usize) -> Result<()> {
    count(line, depth, MAX_DEPTH, "levels of nesting")
}

pub fn track(line: u64, json: &[u8]) -> Result<()> {
    let items = memchr::memchr_iter(b',', json).count();
    count(line, items, MAX_TRACK_ITEMS, "items in one track")
}

/// Refuses more than `limit` bytes in `what`, as in "a row".
#[inline]
pub fn bytes(line: u64, amount: usize, limit: usize, what: &str) -> Result<()> {
    if amount > limit {
        let limit = size(limit as u64);
        bail!("line {line} is over the limit of {limit} for {what}");
    }
    Ok(())
}

/// The capacity for a buffer that has outgrown its own. A huge one is not doubled.
pub fn grown(length: usize) -> usize {
    length + length.min(4 << 20)
}

/// Adds to the row that starts on `line`.
#[inline]
pub fn extend_row(line: u64, row: &mut Vec<u8>, more: &[u8]) -> Result<()> {
    let length = row.len() + more.len();
    if length > row.capacity() {
        bytes(line, length, MAX_ROW_BYTES, "a row")?;
        row.reserve_exact(grown(length).min(MAX_ROW_BYTES) - row.len());
    }
    row.extend_from_slice(more);
    Ok(())
}

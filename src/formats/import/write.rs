//! Turns each key's rows into operations.
//!
//! A key's rows are first cut into pieces that do not overlap, in the order of time, so the order
//! of the file does not matter. For a key that is new to the table, the pieces are plain puts and
//! deletes, which is the library's fast path. For a known key they are fitted among its operations.

use super::intake::Shape;
use super::progress::{Listener, Progress};
use super::rows::{Row, Rows};
use super::tally::Lines;
use crate::formats::error::Result;
use crate::{Operation, Table, TableMut};

const ROWS_BETWEEN_REPORTS: u64 = 4096;

/// A stretch of time in which one row holds.
struct Piece<'a> {
    row: &'a Row,
    start: i64,
    end: Option<i64>,
}

/// `before` is the table as it was committed, if it was.
pub fn write(
    table: &mut TableMut,
    before: Option<Table>,
    rows: &Rows,
    shape: Shape,
    listener: &mut Listener,
) -> Result<()> {
    let (total, mut done, mut told) = (rows.list.len() as u64, 0, 0);
    let (mut pieces, mut running, mut point) = (Vec::new(), Vec::new(), Vec::new());
    for (key, group) in rows.by_key() {
        if done - told >= ROWS_BETWEEN_REPORTS {
            listener.tell(Progress::Writing { rows: done, total })?;
            told = done;
        }
        done += group.len() as u64;
        let old = match (before, shape) {
            (None, _) | (_, Shape::Operations) => Vec::new(),
            (Some(before), _) => before.operations(key)?,
        };
        pieces.clear();
        match shape {
            Shape::Periods => cut_periods(group, &mut running, &mut pieces),
            Shape::Held(length) => cut_fixes(group, Some(length), &mut pieces),
            Shape::Operations => cut_fixes(group, None, &mut pieces),
        }
        for (index, &Piece { row, start, end }) in pieces.iter().enumerate() {
            point.clear();
            point.extend(rows.point(row));
            match (shape, end) {
                _ if row.is_delete => table.delete(key, start)?,
                (Shape::Periods, Some(end)) if !old.is_empty() => {
                    if outlives(&old, start, end) {
                        table.delete(key, end)?;
                    }
                    table.put_during(key, start..end, &point, rows.value(row))?;
                }
                _ => {
                    table.put(key, start, &point, rows.value(row))?;
                    let is_followed = pieces.get(index + 1).is_some_and(|x| Some(x.start) == end);
                    let reaches_end = clear_deletes(table, key, &old, start, end)?;
                    if let Some(end) = end.filter(|_| reaches_end && !is_followed) {
                        table.delete(key, end)?;
                    }
                }
            }
        }
    }
    listener.tell(Progress::Writing { rows: total, total })
}

/// Whether an old put at exactly `start` holds past `end`. The row is then a new edition of that
/// lifespan, which must end with it and not resume.
fn outlives(old: &[Operation], start: i64, end: i64) -> bool {
    let held = old[..old.partition_point(|x| x.time() <= end)].last();
    held.is_some_and(|x| x.time() == start && x.entry().is_some())
}

/// Lets a put at `start` run on until `end` or the next old put: an earlier import may have ended
/// the key in between. Says whether it is `end` that stops it.
fn clear_deletes(
    table: &mut TableMut,
    key: &[u8],
    old: &[Operation],
    start: i64,
    end: Option<i64>,
) -> Result<bool> {
    let later = &old[old.partition_point(|operation| operation.time() <= start)..];
    for operation in later
        .iter()
        .take_while(|x| end.is_none_or(|end| x.time() <= end))
    {
        if operation.entry().is_some() {
            return Ok(false);
        }
        if Some(operation.time()) != end {
            table.retract(key, operation.time())?;
        }
    }
    Ok(true)
}

fn cut_fixes<'a>(rows: &'a [Row], hold: Option<i64>, pieces: &mut Vec<Piece<'a>>) {
    for (index, row) in rows.iter().enumerate() {
        let next = rows.get(index + 1).map(|next| next.start);
        let expiry = hold.and_then(|length| row.start.checked_add(length));
        let end = next.into_iter().chain(expiry).min();
        let start = row.start;
        pieces.push(Piece { row, start, end });
    }
}

/// Of the periods that cover a time, the one that started last holds. `running` is scratch space.
fn cut_periods<'a>(rows: &'a [Row], running: &mut Vec<&'a Row>, pieces: &mut Vec<Piece<'a>>) {
    running.clear();
    for (index, row) in rows.iter().enumerate() {
        let next = rows.get(index + 1).map(|next| next.start);
        let mut start = row.start;
        running.push(row);
        while let Some(&row) = running.last() {
            if row.end.is_some_and(|end| end <= start) {
                running.pop();
                continue;
            }
            let end = next.into_iter().chain(row.end).min();
            pieces.push(Piece { row, start, end });
            match end {
                Some(end) if Some(end) != next => start = end,
                _ => break,
            }
        }
    }
}

/// Counts the rows that start before an earlier period of their key has ended. One that has no
/// end is expected to give way to the next, and does not count.
pub fn count_overlaps(group: &[Row], overlapping: &mut Lines) {
    let mut latest_end = None;
    for row in group {
        if latest_end > Some(row.start) {
            overlapping.add(row.line);
        }
        latest_end = latest_end.max(row.end);
    }
}

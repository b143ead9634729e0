//! Removing the pages that nothing refers to any more, once no snapshot can need them.
//!
//! A write lists the pages that it freed, and a later one removes them. A snapshot holds its epoch,
//! and needs a page only if that was written before the epoch and freed after it. So a snapshot
//! that is held for ever keeps its own pages, and not all that were written since.

use super::manifest::{MANIFEST_KEY, Manifest, seal, unseal};
use super::redb_table::{RedbTable, Writer};
use super::store::Store;
use crate::support::codec::put_varint;
use crate::{Error, Result};

const IDS_PER_ROW: usize = 256;
/// How many new rows a write looks at, and how many older ones, besides its own share.
const ROWS_PER_WRITE: (usize, usize) = (8, 2);

/// `freed_at` is the first epoch that does without the pages. Their ids ascend.
fn encode(freed_at: u64, ids: &[u64]) -> Vec<u8> {
    let mut out = Vec::new();
    put_varint(&mut out, freed_at);
    ids.iter()
        .zip([0].iter().chain(ids))
        .for_each(|(id, before)| put_varint(&mut out, id - before));
    seal(out)
}

fn decode(key: u64, row: &[u8]) -> Result<(u64, Vec<u64>)> {
    let decode = || {
        let mut input = unseal(row)?;
        let (freed_at, mut ids) = (input.varint()?, Vec::new());
        while !input.0.is_empty() {
            ids.push(
                input
                    .varint()?
                    .checked_add(ids.last().copied().unwrap_or(0))?,
            );
        }
        Some((freed_at, ids))
    };
    decode().ok_or_else(|| Error::Damaged(format!("the list of garbage {key} fails verification")))
}

impl Store {
    /// Verifies the lists of garbage, which otherwise only a write reads.
    pub fn check_garbage(&self) -> Result<()> {
        self.check_rows(RedbTable::Head, |key, row| match key {
            MANIFEST_KEY => Ok(()),
            _ => decode(key, row).map(drop),
        })
    }
}

/// Removes what it can of one row's pages.
fn sift(
    store: &Store,
    writer: &mut Writer<'_>,
    key: u64,
    row: &[u8],
    forget: &dyn Fn(u64),
) -> Result<()> {
    let (freed_at, ids) = decode(key, row)?;
    let held = store.newest_hold_below(freed_at)?.unwrap_or(0);
    let (needed, unneeded) = ids.split_at(ids.partition_point(|&id| id < held));
    for &id in unneeded {
        writer.remove(RedbTable::Pages, id)?;
        forget(id);
    }
    if needed.is_empty() {
        writer.remove(RedbTable::Head, key)?;
    } else if !unneeded.is_empty() {
        writer.insert(RedbTable::Head, key, &encode(freed_at, needed))?;
    }
    Ok(())
}

/// Removes a bounded amount of older garbage, and then lists `freed`. The manifest comes with the
/// epoch before the write, and leaves with the one after it.
pub(super) fn collect(
    store: &Store,
    writer: &mut Writer<'_>,
    manifest: &mut Manifest,
    (next_id, mut freed): (u64, Vec<u64>),
    forget: &dyn Fn(u64),
) -> Result<()> {
    // Garbage must go at least as fast as pages come.
    let share = 2 * (next_id - manifest.epoch) as usize / IDS_PER_ROW;
    let mut sweep = |keys: std::ops::Range<u64>, rows: usize| -> Result<u64> {
        let mut from = keys.start;
        for _ in 0..rows + share {
            let Some((key, row)) = writer
                .first_from(RedbTable::Head, from)?
                .filter(|(key, _)| *key < keys.end)
            else {
                return Ok(MANIFEST_KEY + 1);
            };
            sift(store, writer, key, &row, forget)?;
            from = key + 1;
        }
        Ok(from)
    };
    manifest.swept_garbage = sweep(
        manifest.swept_garbage..manifest.fresh_garbage,
        ROWS_PER_WRITE.1,
    )?;
    sweep(manifest.fresh_garbage..manifest.epoch, ROWS_PER_WRITE.0)?;

    freed.sort_unstable();
    manifest.fresh_garbage = manifest.epoch;
    manifest.epoch = next_id + freed.len().div_ceil(IDS_PER_ROW) as u64 + 1;
    for (key, ids) in (next_id..).zip(freed.chunks(IDS_PER_ROW)) {
        writer.insert(RedbTable::Head, key, &encode(manifest.epoch, ids))?;
    }
    Ok(())
}

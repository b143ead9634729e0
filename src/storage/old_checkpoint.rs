//! The checkpoint of a file of format version 1. Its log gives every answer, so only `info` looks here.

use super::manifest::unseal;
use super::redb_table::RedbTable;
use super::store::Store;
use crate::support::codec::Input;
use crate::{Error, Result};

fn commit_and_bytes(mut input: Input<'_>) -> Option<(u64, u64)> {
    let word = |input: &mut Input<'_>| input.array().map(u64::from_le_bytes);
    let skip_name = |input: &mut Input<'_>, more: usize| {
        let length = usize::try_from(word(input)?).ok()?;
        input.take(length.checked_add(more)?).map(drop)
    };
    let (_, commit, mut bytes) = (word(&mut input)?, word(&mut input)?, 0_u64);
    for _ in 0..word(&mut input)? {
        skip_name(&mut input, 2)?;
        let figures = 48 * usize::from(input.byte()?);
        input.take(figures)?;
        for _ in 0..word(&mut input)? {
            skip_name(&mut input, 4)?;
            bytes = bytes.saturating_add(word(&mut input)?);
            input.take(4)?;
        }
    }
    input.finish((commit, bytes))
}

impl Store {
    /// The commit that it holds and its size, or zeros if there is none.
    pub fn old_checkpoint(&self) -> Result<(u64, u64)> {
        let sealed = self.view(|view| {
            let rows =
                (0..1 << 32).map_while(|key| view.get(RedbTable::Checkpoint, key).transpose());
            Ok(rows.collect::<Result<Vec<_>>>()?.concat())
        })?;
        let found = if sealed.is_empty() {
            Some((0, 0))
        } else {
            unseal(&sealed).and_then(commit_and_bytes)
        };
        found.ok_or_else(|| Error::Damaged("the checkpoint's manifest fails verification".into()))
    }
}

//! How a snapshot in any process tells the writer which pages it still needs: by a shared lock on
//! the byte of its epoch. The system releases the lock when the process ends, however it ends.

use std::collections::HashMap;
use std::io;
use std::ops::Bound::{Excluded, Included};
use std::sync::{Arc, Mutex};

use redb::StorageBackend;

use super::disk::OpenFile;
use super::lock;
use crate::{Error, Result};

/// Beyond any data, and below the claim and the bytes that redb locks.
const FIRST_BYTE: u64 = 1 << 60;
const EPOCHS: u64 = 1 << 48;

/// The holds of one store.
pub(super) struct Holds {
    /// A descriptor of its own, since no descriptor sees its own locks.
    file: OpenFile,
    counts: Mutex<HashMap<u64, usize>>,
}

/// Keeps an epoch held until it is dropped.
pub(crate) struct Hold {
    holds: Arc<Holds>,
    epoch: u64,
}

impl Holds {
    pub fn new(file: OpenFile) -> Arc<Self> {
        Arc::new(Self {
            file,
            counts: Mutex::default(),
        })
    }

    pub fn take(self: &Arc<Self>, epoch: u64) -> Result<Hold> {
        if epoch >= EPOCHS {
            return Err(Error::Damaged(format!("it cannot have an epoch {epoch}")));
        }
        let mut counts = lock(&self.counts);
        if !counts.contains_key(&epoch) {
            let byte = Included(FIRST_BYTE + epoch);
            let locked = self.file.try_lock_shared_range(byte, byte);
            if !locked.map_err(io::Error::from)? {
                return Err(io::Error::other("another program has locked the file").into());
            }
        }
        *counts.entry(epoch).or_default() += 1;
        Ok(Hold {
            holds: self.clone(),
            epoch,
        })
    }
}

impl Drop for Hold {
    fn drop(&mut self) {
        let mut counts = lock(&self.holds.counts);
        let count = counts.entry(self.epoch).or_insert(1);
        *count -= 1;
        if *count == 0 {
            counts.remove(&self.epoch);
            let byte = Included(FIRST_BYTE + self.epoch);
            // A lock that stays only keeps pages for longer.
            let _ = self.holds.file.unlock_range(byte, byte);
        }
    }
}

/// The newest epoch below `end` that is held through any descriptor but `file`. If holds come or
/// go meanwhile, the answer is still no older than any that lasts throughout.
pub(super) fn newest_below(file: &OpenFile, end: u64) -> io::Result<Option<u64>> {
    let (mut low, mut high) = (0, end.min(EPOCHS));
    let any_in =
        |from, to| file.query_lock_range(Included(FIRST_BYTE + from), Excluded(FIRST_BYTE + to));
    if high == 0 || !any_in(low, high)? {
        return Ok(None);
    }
    while high - low > 1 {
        let middle = low.midpoint(high);
        if any_in(middle, high)? {
            low = middle;
        } else {
            high = middle;
        }
    }
    Ok(Some(low))
}

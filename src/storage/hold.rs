//! How a snapshot in any process tells the writer which pages it still needs: by a shared lock on
//! the byte of its epoch. The system releases the lock when the process ends, however it ends.

use std::collections::BTreeMap;
use std::io;
use std::ops::Bound::Included;
use std::sync::{Arc, Mutex};

use super::disk::OpenFile;
use crate::support::lock;
use crate::{Error, Result};

/// Beyond any data, and below the claim and the bytes that redb locks.
const FIRST_BYTE: u64 = 1 << 60;
const EPOCHS: u64 = 1 << 48;

/// The holds of one store.
pub(super) struct Holds(Arc<Mutex<Held>>);

struct Held {
    /// A descriptor that takes no other lock, and that no close releases.
    file: OpenFile,
    counts: BTreeMap<u64, usize>,
}

/// Keeps an epoch held until it is dropped.
pub(crate) struct Hold {
    held: Arc<Mutex<Held>>,
    epoch: u64,
}

fn lock_epoch(file: &OpenFile, epoch: u64) -> io::Result<()> {
    let byte = Included(FIRST_BYTE + epoch);
    match file.own()?.try_lock_shared_range(byte, byte)? {
        true => Ok(()),
        false => Err(io::Error::other("another program has locked the file")),
    }
}

impl Holds {
    pub fn new(file: OpenFile) -> Self {
        let counts = BTreeMap::new();
        Self(Arc::new(Mutex::new(Held { file, counts })))
    }

    /// A forked child needs a descriptor of its own, from `reopen`. If there is none, the file has
    /// lost its name, and with it its writer.
    pub fn take(&self, epoch: u64, reopen: impl FnOnce() -> Option<OpenFile>) -> Result<Hold> {
        if epoch >= EPOCHS {
            return Err(Error::Damaged(format!("it cannot have an epoch {epoch}")));
        }
        let Held { file, counts } = &mut *lock(&self.0);
        if file.is_inherited()
            && let Some(own) = reopen()
        {
            (counts.keys()).try_for_each(|&inherited| lock_epoch(&own, inherited))?;
            *file = own;
        }
        if !counts.contains_key(&epoch) && !file.is_inherited() {
            lock_epoch(file, epoch)?;
        }
        *counts.entry(epoch).or_default() += 1;
        let held = self.0.clone();
        Ok(Hold { held, epoch })
    }

    /// The newest epoch below `end` that is held, here or anywhere. If holds come or go meanwhile,
    /// the answer is still no older than any that lasts throughout.
    pub fn newest_below(&self, end: u64) -> io::Result<Option<u64>> {
        let held = lock(&self.0);
        // No descriptor sees its own locks.
        let own = held.counts.range(..end).next_back().map(|(&own, _)| own);
        let file = held.file.clone();
        drop(held);
        let (mut low, mut high) = (own.map_or(0, |own| own + 1), end.min(EPOCHS));
        let any_in = |from, to| file.is_locked(FIRST_BYTE + from..FIRST_BYTE + to);
        if !any_in(low, high)? {
            return Ok(own);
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
}

impl Drop for Hold {
    fn drop(&mut self) {
        let Held { file, counts } = &mut *lock(&self.held);
        let count = counts.entry(self.epoch).or_insert(1);
        *count -= 1;
        if *count == 0 {
            counts.remove(&self.epoch);
            let byte = Included(FIRST_BYTE + self.epoch);
            // A lock that stays only keeps pages for longer.
            let _ = file.own().map(|file| file.unlock_range(byte, byte));
        }
    }
}

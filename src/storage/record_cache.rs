//! Recently read records, so that neighboring values cost one read and one CRC.

use std::sync::{Arc, Mutex};

use super::record::{MAX_RECORD_BYTES, Record};

pub(super) struct RecordCache(Vec<Mutex<Option<Arc<Record>>>>);

impl RecordCache {
    pub fn new(bytes: usize) -> Self {
        // Few records are unpacked whole.
        let slots = (bytes / (MAX_RECORD_BYTES / 2)).clamp(1, 1 << 20);
        Self((0..slots).map(|_| Mutex::default()).collect())
    }

    pub fn slot(&self, number: u64) -> &Mutex<Option<Arc<Record>>> {
        &self.0[(number % self.0.len() as u64) as usize]
    }
}

//! The sizes past which a write is refused. A later release may raise them.

use crate::{Error, Result};

/// The longest key.
pub const MAX_KEY_BYTES: usize = 64 << 10;
/// The longest value.
pub const MAX_VALUE_BYTES: usize = 256 << 20;
/// The longest note on a commit.
pub const MAX_NOTE_BYTES: usize = 64 << 10;
/// The longest table name.
pub const MAX_TABLE_NAME_BYTES: usize = 255;
/// The most operations that one commit writes or retracts, over all its tables.
pub const MAX_OPERATIONS_PER_COMMIT: usize = at_most(100_000_000_000);
/// The most lifespans in one table.
pub const MAX_LIFESPANS_PER_TABLE: usize = at_most(100_000_000_000);
/// The most dimensions of a Euclidean table.
pub const MAX_DIMENSIONS: usize = 8;
/// The largest magnitude of a Euclidean coordinate, so that squared distances stay finite.
pub const MAX_COORDINATE: f64 = 1e150;

/// Where `usize` is small, the count leaves room to add to it.
const fn at_most(count: u64) -> usize {
    if count < usize::MAX as u64 / 2 {
        count as usize
    } else {
        usize::MAX / 2
    }
}

/// Refuses an `amount` of `what` (as in "bytes in a key") above `limit`.
#[inline]
pub(crate) fn enforce(amount: usize, limit: usize, what: &str) -> Result<()> {
    if amount <= limit {
        return Ok(());
    }
    Err(Error::LimitExceeded(format!(
        "{amount} {what} is over the limit of {limit}"
    )))
}

//! A key that needs no allocation when it is short, and compares in a few instructions.

use std::cmp::Ordering;
use std::sync::Arc;

const INLINE_BYTES: usize = 22;

/// A key's bytes, in 24 bytes of its own. Clones of a long key share one allocation.
#[derive(Clone, Debug, PartialEq, Eq)]
pub(crate) enum Key {
    /// Padded with zeros, so that whole words can be compared.
    Inline {
        len: u8,
        bytes: [u8; INLINE_BYTES],
    },
    Shared(Arc<[u8]>),
}

impl Key {
    #[inline]
    pub fn new(key: &[u8]) -> Self {
        if key.len() > INLINE_BYTES {
            return Self::Shared(key.into());
        }
        let mut bytes = [0; INLINE_BYTES];
        bytes[..key.len()].copy_from_slice(key);
        Self::Inline {
            len: key.len() as u8,
            bytes,
        }
    }

    /// The key of the first `len` bytes, at most 16, of a [prefix](Self::prefix).
    #[inline]
    pub fn from_prefix(prefix: u128, len: usize) -> Self {
        let mut bytes = [0; INLINE_BYTES];
        let own = prefix & !u128::MAX.unbounded_shr(8 * len as u32);
        bytes[..16].copy_from_slice(&own.to_be_bytes());
        let len = len as u8;
        Self::Inline { len, bytes }
    }

    /// How many of their first bytes two keys have in common.
    #[inline]
    pub fn shared_bytes(&self, other: &Self) -> usize {
        let (ours, theirs) = (self.bytes(), other.bytes());
        let shorter = ours.len().min(theirs.len());
        match (self.prefix() ^ other.prefix()).leading_zeros() as usize / 8 {
            16 if shorter > 16 => ours.iter().zip(theirs).take_while(|(a, b)| a == b).count(),
            shared => shared.min(shorter),
        }
    }

    #[inline]
    pub fn bytes(&self) -> &[u8] {
        match self {
            Self::Inline { len, bytes } => &bytes[..usize::from(*len).min(INLINE_BYTES)],
            Self::Shared(bytes) => bytes,
        }
    }

    /// What the key takes beyond its own 24 bytes, if it shares them with no other.
    #[inline]
    pub fn heap_bytes(&self) -> usize {
        match self {
            Self::Inline { .. } => 0,
            Self::Shared(bytes) => bytes.len() + 32,
        }
    }

    /// The first 16 bytes as a number that never decreases in key order.
    #[inline]
    pub fn prefix(&self) -> u128 {
        let bytes: &[u8] = match self {
            Self::Inline { bytes, .. } => bytes,
            Self::Shared(bytes) => bytes,
        };
        bytes
            .first_chunk()
            .map_or(0, |&first| u128::from_be_bytes(first))
    }
}

impl Default for Key {
    fn default() -> Self {
        Self::new(&[])
    }
}

impl Ord for Key {
    #[inline]
    fn cmp(&self, other: &Self) -> Ordering {
        self.prefix().cmp(&other.prefix()).then_with(|| {
            let (ours, theirs) = (self.bytes(), other.bytes());
            if ours.len().max(theirs.len()) <= size_of::<u128>() {
                ours.len().cmp(&theirs.len())
            } else {
                ours.cmp(theirs)
            }
        })
    }
}

impl PartialOrd for Key {
    #[inline]
    fn partial_cmp(&self, other: &Self) -> Option<Ordering> {
        Some(self.cmp(other))
    }
}

#[cfg(test)]
mod tests {
    use super::*;

    #[test]
    fn keys_order_like_their_bytes() {
        let mut rng = fastrand::Rng::with_seed(1);
        let mut draw =
            || -> Vec<u8> { (0..rng.usize(0..30)).map(|_| rng.u8(0..20) / 19).collect() };
        for _ in 0..20_000 {
            let (a, b) = (draw(), draw());
            assert_eq!(Key::new(&a).bytes(), a);
            let shared = a.iter().zip(&b).take_while(|(a, b)| a == b).count();
            assert_eq!(Key::new(&a).shared_bytes(&Key::new(&b)), shared);
            assert_eq!(Key::new(&a).cmp(&Key::new(&b)), a.cmp(&b));
        }
        assert_eq!(size_of::<Key>(), 24);
    }
}

//! What the writer and the reader of CBOR (RFC 8949) share.
//!
//! Values map as they do to JSON, which is what serde's tagged, untagged and flattened forms are
//! made for. A general CBOR crate would read `Some(None)` and `Some(())` back as `None`. Here, a tag
//! marks each `Some` whose content could be mistaken for that.

use std::fmt;

/// The top three bits of an item's first byte.
pub(super) mod major {
    pub const UNSIGNED: u8 = 0;
    pub const NEGATIVE: u8 = 1;
    pub const BYTES: u8 = 2;
    pub const TEXT: u8 = 3;
    pub const ARRAY: u8 = 4;
    pub const MAP: u8 = 5;
    pub const TAG: u8 = 6;
}

/// The low five bits of an array or a map that lasts until [`BREAK`].
pub(super) const INDEFINITE: u8 = 31;
pub(super) const FALSE: u8 = 0xf4;
pub(super) const TRUE: u8 = 0xf5;
pub(super) const NULL: u8 = 0xf6;
pub(super) const F32: u8 = 0xfa;
pub(super) const F64: u8 = 0xfb;
pub(super) const BREAK: u8 = 0xff;
/// The tag of an integer beyond 64 bits, plus 1 if it is negative.
pub(super) const BIG_INTEGER: u64 = 2;
/// The tag whose number spells its name.
pub(super) const SOME: &[u8] = b"\xdaSome";

/// Keeps the recursion within any thread's stack.
const MAX_DEPTH: usize = 256;

pub(super) type Outcome<T = ()> = Result<T, Refusal>;

/// The depth inside one more container, option or newtype.
pub(super) fn deeper(depth: usize) -> Outcome<usize> {
    if depth == MAX_DEPTH {
        return Err(Refusal(format!(
            "it is nested more than {MAX_DEPTH} levels deep"
        )));
    }
    Ok(depth + 1)
}

#[derive(Debug)]
pub(super) struct Refusal(pub String);

impl fmt::Display for Refusal {
    fn fmt(&self, f: &mut fmt::Formatter<'_>) -> fmt::Result {
        f.write_str(&self.0)
    }
}

impl std::error::Error for Refusal {}

impl serde::ser::Error for Refusal {
    fn custom<T: fmt::Display>(cause: T) -> Self {
        Self(cause.to_string())
    }
}

impl serde::de::Error for Refusal {
    fn custom<T: fmt::Display>(cause: T) -> Self {
        Self(cause.to_string())
    }
}

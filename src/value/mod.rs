//! A user's own serde types as values, in a compact encoding or in one that describes itself.

mod cbor;
mod cbor_reader;
mod cbor_writer;
mod unskipped;

use bincode::config::{Configuration, Limit, LittleEndian, Varint};
use bincode::error::{DecodeError, EncodeError};
use bincode::serde::DecodeError::{AnyNotSupported, IdentifierNotSupported};
use bincode::serde::EncodeError::SequenceMustHaveLength;
use serde::Serialize;
use serde::de::DeserializeOwned;

use self::unskipped::Unskipped;
use crate::limits::MAX_VALUE_BYTES;
use crate::{Error, Result};

/// The limit keeps a wrong length in the bytes from driving an allocation. It counts decoded bytes,
/// and one encoded byte can stand for a 16-byte integer.
const fn encoding<const LIMIT: usize>() -> Configuration<LittleEndian, Varint, Limit<LIMIT>> {
    bincode::config::standard()
        .with_little_endian()
        .with_variable_int_encoding()
        .with_limit()
}

/// The bytes that [`TableMut::put_as`](crate::TableMut::put_as) stores for a value, for use with any
/// other write. [`Entry::value_as`](crate::Entry::value_as) reads them back.
///
/// The encoding is compact and does not describe itself: read a value as the type that wrote it.
/// A type that must look at its data to read it is stored, but **cannot be read back**, and no
/// serializer can tell: an enum with `#[serde(untagged)]` or `#[serde(tag = "...")]`, or
/// `serde_json::Value`. Use [`encode_cbor`] for those.
///
/// # Errors
///
/// [`Error::ValueEncoding`] if the type cannot be serialized, as with `#[serde(flatten)]`, or if
/// `skip_serializing_if` leaves out one of its named fields.
pub fn encode_value<T: Serialize + ?Sized>(value: &T) -> Result<Vec<u8>> {
    bincode::serde::encode_to_vec(Unskipped(value), encoding::<MAX_VALUE_BYTES>()).map_err(
        |cause| match cause {
            EncodeError::OtherString(text) => Error::ValueEncoding(text),
            EncodeError::Serde(SequenceMustHaveLength) => Error::ValueEncoding(
                "it has a flattened field, or a sequence of unknown length; use `put_cbor`".into(),
            ),
            cause => Error::ValueEncoding(cause.to_string()),
        },
    )
}

/// The bytes that [`TableMut::put_cbor`](crate::TableMut::put_cbor) stores for a value, for use with
/// any other write. [`Entry::value_cbor`](crate::Entry::value_cbor) reads them back.
///
/// The encoding is CBOR, which describes itself. It is larger than that of [`encode_value`], and
/// takes any serde type: tagged and untagged enums, skipped and flattened fields, map keys of any
/// type, and every float.
///
/// # Errors
///
/// [`Error::ValueEncoding`] if the type's `Serialize` fails, or if the value is nested more than
/// 256 levels deep. Each container, `Some`, newtype and variant with content is a level.
pub fn encode_cbor<T: Serialize + ?Sized>(value: &T) -> Result<Vec<u8>> {
    cbor_writer::write(value).map_err(|refusal| Error::ValueEncoding(refusal.0))
}

pub(crate) fn decode_cbor<T: DeserializeOwned>(bytes: &[u8]) -> Result<T> {
    cbor_reader::read(bytes).map_err(|refusal| Error::ValueEncoding(refusal.0))
}

pub(crate) fn decode_value<T: DeserializeOwned>(bytes: &[u8]) -> Result<T> {
    const SMALL_BYTES: usize = 1 << 16;
    const GROWTH: usize = 16;
    let decoded = if bytes.len() <= SMALL_BYTES {
        bincode::serde::decode_from_slice(bytes, encoding::<{ GROWTH * SMALL_BYTES }>())
    } else {
        bincode::serde::decode_from_slice(
            bytes,
            encoding::<{ MAX_VALUE_BYTES.saturating_mul(GROWTH) }>(),
        )
    };
    let explained = |cause| match cause {
        DecodeError::Serde(AnyNotSupported | IdentifierNotSupported) => {
            "the type must look at its data to read it, so it needs `put_cbor`".into()
        }
        cause => cause.to_string(),
    };
    match decoded.map_err(|cause| Error::ValueEncoding(explained(cause)))? {
        (value, used) if used == bytes.len() => Ok(value),
        (_, used) => Err(Error::ValueEncoding(format!(
            "the type takes {used} of the value's {} bytes, so it is not the type that was stored",
            bytes.len()
        ))),
    }
}

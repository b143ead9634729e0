//! Reads the CBOR that the writer makes. No length in it drives an allocation.

use serde::de::value::{MapAccessDeserializer, StrDeserializer};
use serde::de::{DeserializeOwned, DeserializeSeed, Deserializer, MapAccess, SeqAccess, Visitor};

use super::cbor::{
    BIG_INTEGER, BREAK, F32, F64, FALSE, INDEFINITE, NULL, Outcome, Refusal, SOME, TRUE, deeper,
    major,
};

pub(super) fn read<T: DeserializeOwned>(bytes: &[u8]) -> Outcome<T> {
    let mut reader = Reader {
        rest: bytes,
        depth: 0,
    };
    let value = T::deserialize(&mut reader)?;
    reader
        .rest
        .is_empty()
        .then_some(value)
        .ok_or_else(malformed)
}

fn malformed() -> Refusal {
    Refusal("the bytes are not a value of this type in the encoding of `put_cbor`".into())
}

struct Reader<'de> {
    rest: &'de [u8],
    depth: usize,
}

impl<'de> Reader<'de> {
    fn skip(&mut self, expected: &[u8]) -> bool {
        let rest = self.rest.strip_prefix(expected);
        rest.map(|rest| self.rest = rest).is_some()
    }

    fn take(&mut self, count: u64) -> Outcome<&'de [u8]> {
        let count = usize::try_from(count).map_err(|_| malformed())?;
        self.rest.split_off(..count).ok_or_else(malformed)
    }

    /// An item's first byte, and the number that it holds or that follows it.
    fn head(&mut self) -> Outcome<(u8, u64)> {
        let first = self.take(1)?[0];
        match first & 31 {
            info @ 0..24 => Ok((first, info.into())),
            info @ 24..28 => Ok((first, big_endian(self.take(1 << (info - 24))?) as u64)),
            INDEFINITE if matches!(first >> 5, major::ARRAY | major::MAP) => Ok((first, 0)),
            _ => Err(malformed()),
        }
    }

    fn text(&mut self, length: u64) -> Outcome<&'de str> {
        str::from_utf8(self.take(length)?).map_err(|_| malformed())
    }

    fn inside<T>(&mut self, read: impl FnOnce(&mut Self) -> Outcome<T>) -> Outcome<T> {
        self.depth = deeper(self.depth)?;
        let outcome = read(self);
        self.depth -= 1;
        outcome
    }

    /// Has `visit` read all members of the array or map that has this head.
    fn members<T>(
        &mut self,
        (first, count): (u8, u64),
        visit: impl FnOnce(&mut Members<'_, 'de>) -> Outcome<T>,
    ) -> Outcome<T> {
        self.inside(|reader| {
            let left = (first & 31 != INDEFINITE).then_some(count);
            let mut members = Members { reader, left };
            let value = visit(&mut members)?;
            (!members.has_next()).then_some(value).ok_or_else(malformed)
        })
    }
}

fn big_endian(bytes: &[u8]) -> u128 {
    (bytes.iter()).fold(0, |number, &byte| number << 8 | u128::from(byte))
}

fn visit_integer<'de, V: Visitor<'de>>(
    major: u8,
    magnitude: u128,
    visitor: V,
) -> Outcome<V::Value> {
    if major == major::UNSIGNED {
        return match u64::try_from(magnitude) {
            Ok(small) => visitor.visit_u64(small),
            Err(_) => visitor.visit_u128(magnitude),
        };
    }
    let number = !i128::try_from(magnitude).map_err(|_| malformed())?;
    match i64::try_from(number) {
        Ok(small) => visitor.visit_i64(small),
        Err(_) => visitor.visit_i128(number),
    }
}

impl<'de> Deserializer<'de> for &mut Reader<'de> {
    type Error = Refusal;

    fn deserialize_any<V: Visitor<'de>>(self, visitor: V) -> Outcome<V::Value> {
        if self.rest.starts_with(SOME) {
            return self.deserialize_option(visitor);
        }
        let head @ (first, number) = self.head()?;
        match (first >> 5, first) {
            (sign @ (major::UNSIGNED | major::NEGATIVE), _) => {
                visit_integer(sign, number.into(), visitor)
            }
            (major::BYTES, _) => visitor.visit_borrowed_bytes(self.take(number)?),
            (major::TEXT, _) => visitor.visit_borrowed_str(self.text(number)?),
            (major::ARRAY, _) => self.members(head, |members| visitor.visit_seq(members)),
            (major::MAP, _) => self.members(head, |members| visitor.visit_map(members)),
            (major::TAG, _) if number & !1 == BIG_INTEGER => match self.head()? {
                (first, length @ ..=16) if first >> 5 == major::BYTES => {
                    visit_integer(number as u8 & 1, big_endian(self.take(length)?), visitor)
                }
                _ => Err(malformed()),
            },
            (_, FALSE | TRUE) => visitor.visit_bool(first == TRUE),
            (_, NULL) => visitor.visit_unit(),
            (_, F32) => visitor.visit_f32(f32::from_bits(number as u32)),
            (_, F64) => visitor.visit_f64(f64::from_bits(number)),
            _ => Err(malformed()),
        }
    }

    fn deserialize_option<V: Visitor<'de>>(self, visitor: V) -> Outcome<V::Value> {
        if self.skip(&[NULL]) {
            return visitor.visit_none();
        }
        self.skip(SOME);
        self.inside(|reader| visitor.visit_some(reader))
    }

    fn deserialize_newtype_struct<V: Visitor<'de>>(self, _: &str, visitor: V) -> Outcome<V::Value> {
        self.inside(|reader| visitor.visit_newtype_struct(reader))
    }

    fn deserialize_enum<V: Visitor<'de>>(
        self,
        _: &str,
        _: &[&str],
        visitor: V,
    ) -> Outcome<V::Value> {
        let head @ (first, number) = self.head()?;
        match first >> 5 {
            major::TEXT => visitor.visit_enum(StrDeserializer::new(self.text(number)?)),
            major::MAP => self.members(head, |members| {
                visitor.visit_enum(MapAccessDeserializer::new(members))
            }),
            _ => Err(malformed()),
        }
    }

    serde::forward_to_deserialize_any! {
        bool i8 i16 i32 i64 i128 u8 u16 u32 u64 u128 f32 f64 char str string bytes byte_buf unit
        unit_struct seq tuple tuple_struct map struct identifier ignored_any
    }
}

struct Members<'r, 'de> {
    reader: &'r mut Reader<'de>,
    /// `None` until the break, if no count was stated.
    left: Option<u64>,
}

impl Members<'_, '_> {
    fn has_next(&mut self) -> bool {
        if self.left.is_none() && self.reader.skip(&[BREAK]) {
            self.left = Some(0);
        }
        let has_next = self.left != Some(0);
        self.left = self.left.map(|left| left.saturating_sub(1));
        has_next
    }
}

impl<'de> SeqAccess<'de> for Members<'_, 'de> {
    type Error = Refusal;

    fn next_element_seed<S: DeserializeSeed<'de>>(&mut self, seed: S) -> Outcome<Option<S::Value>> {
        (self.has_next().then(|| self.next_value_seed(seed))).transpose()
    }
}

impl<'de> MapAccess<'de> for Members<'_, 'de> {
    type Error = Refusal;

    fn next_key_seed<S: DeserializeSeed<'de>>(&mut self, seed: S) -> Outcome<Option<S::Value>> {
        self.next_element_seed(seed)
    }

    fn next_value_seed<S: DeserializeSeed<'de>>(&mut self, seed: S) -> Outcome<S::Value> {
        seed.deserialize(&mut *self.reader)
    }
}

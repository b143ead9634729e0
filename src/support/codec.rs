//! The small encodings that records, pages and the manifest are made of.
//!
//! Decoding borrows from its input, so a damaged length fails instead of allocating.

use crate::{Clock, Schema, Space};

const GEOGRAPHIC: u8 = 255;
const UTC: u8 = 1;
const SHIFTED: u8 = 2;

/// The most bytes in a varint.
pub(crate) const VARINT_BYTES: usize = 10;

#[inline]
pub(crate) fn put_varint(out: &mut Vec<u8>, mut number: u64) {
    while number >= 0x80 {
        out.push(number as u8 | 0x80);
        number >>= 7;
    }
    out.push(number as u8);
}

/// Numbers near zero, of either sign, become small ones.
#[inline]
pub(crate) fn zigzag(number: i64) -> u64 {
    ((number << 1) ^ (number >> 63)) as u64
}

#[inline]
pub(crate) fn unzigzag(folded: u64) -> i64 {
    (folded >> 1) as i64 ^ -((folded & 1) as i64)
}

pub(crate) fn put_signed(out: &mut Vec<u8>, number: i64) {
    put_varint(out, zigzag(number));
}

pub(crate) fn put_floats(out: &mut Vec<u8>, numbers: &[f64]) {
    numbers.iter().for_each(|x| out.extend(x.to_le_bytes()));
}

/// The whole number that gives `x` back, bit for bit, when it is divided by `scale`.
#[inline]
pub(crate) fn as_decimal(x: f64, scale: f64) -> Option<i64> {
    // A cast rounds toward zero; `round` would be a library call on the baseline x86-64.
    let whole = (x * scale + 0.5_f64.copysign(x)) as i64;
    (whole.unsigned_abs() < 1 << 53 && (whole as f64 / scale).to_bits() == x.to_bits())
        .then_some(whole)
}

pub(crate) fn put_bytes(out: &mut Vec<u8>, bytes: &[u8]) {
    put_varint(out, bytes.len() as u64);
    out.extend_from_slice(bytes);
}

pub(crate) fn encode_schema(schema: Schema) -> [u8; 2] {
    let space = match schema.space() {
        Space::Geographic => GEOGRAPHIC,
        space => space.dimensions() as u8,
    };
    let clock = if schema.clock() == Clock::Utc { UTC } else { 0 };
    [space, clock | if schema.is_shifted() { SHIFTED } else { 0 }]
}

pub(crate) fn decode_schema([space, flags]: [u8; 2]) -> Option<Schema> {
    let space = match space {
        0 => Space::Keys,
        GEOGRAPHIC => Space::Geographic,
        dimensions => Space::Euclidean(dimensions.into()),
    };
    let clock = match flags & !SHIFTED {
        0 => Clock::Ticks,
        UTC => Clock::Utc,
        _ => return None,
    };
    let plain = Schema::new(space, clock);
    let schema = if flags & SHIFTED == 0 {
        plain
    } else {
        plain.shifted()
    };
    schema.check().is_ok().then_some(schema)
}

/// The bytes that are still to be decoded. Each method gives `None` if they run out.
pub(crate) struct Input<'a>(pub &'a [u8]);

impl<'a> Input<'a> {
    #[inline]
    pub fn take(&mut self, count: usize) -> Option<&'a [u8]> {
        self.0.split_off(..count)
    }

    #[inline]
    pub fn array<const N: usize>(&mut self) -> Option<[u8; N]> {
        self.take(N)?.try_into().ok()
    }

    #[inline]
    pub fn byte(&mut self) -> Option<u8> {
        self.0.split_off_first().copied()
    }

    #[inline]
    pub fn varint(&mut self) -> Option<u64> {
        let mut number = 0;
        for shift in (0..u64::BITS).step_by(7) {
            let byte = self.byte()?;
            number |= u64::from(byte & 0x7f) << shift;
            if byte < 0x80 {
                return (shift < 63 || byte <= 1).then_some(number);
            }
        }
        None
    }

    pub fn signed(&mut self) -> Option<i64> {
        self.varint().map(unzigzag)
    }

    #[inline]
    pub fn floats(&mut self, numbers: &mut [f64]) -> Option<()> {
        for x in numbers {
            *x = f64::from_le_bytes(self.array()?);
        }
        Some(())
    }

    /// A count of things that each take at least a byte, so that it is safe to allocate for.
    pub fn count(&mut self) -> Option<usize> {
        self.length().filter(|&count| count <= self.0.len())
    }

    /// Gives `decoded` if it took all of the bytes.
    pub fn finish<T>(self, decoded: T) -> Option<T> {
        self.0.is_empty().then_some(decoded)
    }

    pub fn length(&mut self) -> Option<usize> {
        self.varint()?.try_into().ok()
    }

    pub fn bytes(&mut self) -> Option<&'a [u8]> {
        let length = self.length()?;
        self.take(length)
    }

    pub fn text(&mut self) -> Option<&'a str> {
        str::from_utf8(self.bytes()?).ok()
    }
}

#[cfg(test)]
mod tests {
    use super::*;

    #[test]
    fn numbers_come_back_and_overlong_ones_are_refused() {
        for number in [0, 1, -1, 63, 64, -65, 1 << 53, i64::MIN, i64::MAX] {
            let mut bytes = Vec::new();
            put_signed(&mut bytes, number);
            put_varint(&mut bytes, number as u64);
            let mut input = Input(&bytes);
            assert_eq!(input.signed(), Some(number));
            assert_eq!(input.varint(), Some(number as u64));
            assert_eq!(input.varint(), None);
        }
        assert_eq!(Input(&[0xff; 11]).varint(), None);
        assert_eq!(Input(&[&[0xff; 9][..], &[2]].concat()).varint(), None);
    }

    #[test]
    fn each_schema_has_one_encoding() {
        let pairs = (0..=u16::MAX).map(u16::to_le_bytes);
        let valid: Vec<_> = pairs
            .filter_map(|pair| Some((pair, decode_schema(pair)?)))
            .collect();
        // Nine spatial spaces by two clocks, shifted or not, and keys by two clocks.
        assert_eq!(valid.len(), 9 * 4 + 2);
        assert!(
            valid
                .iter()
                .all(|&(pair, schema)| encode_schema(schema) == pair)
        );
    }
}

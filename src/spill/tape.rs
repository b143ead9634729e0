//! A sequence of rows with their payloads, set aside a stretch at a time.

use std::ops::Range;

use crate::limits::MAX_DIMENSIONS;
use crate::page::Spool;
use crate::row::{Head, Key, Row, Rows, Span};
use crate::support::codec::{Input, put_floats, put_varint};
use crate::{Error, Result};

struct Stretch {
    at: Range<u64>,
    crc: u32,
    /// Its length before compression, if it had any.
    unpacked_bytes: Option<usize>,
    last: Head,
}

/// The bytes are in a [`Spool`], which several tapes may share.
pub(crate) struct Tape {
    width: usize,
    stretch_bytes: usize,
    stretches: Vec<Stretch>,
    unwritten: Vec<u8>,
    /// Where the last row begins in `unwritten`.
    last_start: usize,
    has_payloads: bool,
}

/// A longer stretch has a huge value, of which there is to be no second copy.
const MOST_COMPRESSED_BYTES: usize = 1 << 20;

#[inline(always)]
fn decode_head(input: &mut Input<'_>) -> Option<Head> {
    let length = input.length()?;
    let (ahead, bytes) = (input.0.first_chunk(), input.take(length)?);
    let key = match ahead.filter(|_| length <= 16) {
        Some(&ahead) => Key::from_prefix(u128::from_be_bytes(ahead), length),
        None => Key::new(bytes),
    };
    let mut word = || input.array().map(i64::from_le_bytes);
    let (from, last, tagged) = (word()?, word()?, word()? as u64);
    Some(Head {
        key,
        span: Span { from, last },
        tagged,
    })
}

fn garbled() -> Error {
    Error::Io(std::io::Error::other(
        "a temporary file did not read back as it was written",
    ))
}

impl Tape {
    pub fn new(width: usize, stretch_bytes: usize) -> Self {
        Self {
            width,
            stretch_bytes,
            stretches: Vec::new(),
            unwritten: Vec::new(),
            last_start: 0,
            has_payloads: false,
        }
    }

    #[inline]
    pub fn push(&mut self, spool: &mut Spool, row: Row<'_>, payload: &[u8]) -> Result<()> {
        let (out, Head { key, span, tagged }) = (&mut self.unwritten, row.head);
        self.last_start = out.len();
        put_varint(out, key.bytes().len() as u64);
        match key.bytes().len() {
            // A copy of a known length needs no call.
            length @ ..=16 => {
                out.extend_from_slice(&key.prefix().to_be_bytes());
                out.truncate(out.len() - 16 + length);
            }
            _ => out.extend_from_slice(key.bytes()),
        }
        for word in [span.from, span.last, *tagged as i64] {
            out.extend_from_slice(&word.to_le_bytes());
        }
        put_floats(out, row.numbers);
        put_varint(out, payload.len() as u64);
        if !payload.is_empty() {
            out.extend_from_slice(payload);
            self.has_payloads = true;
        }
        if out.len() >= self.stretch_bytes {
            self.end_stretch(spool)?;
        }
        Ok(())
    }

    fn end_stretch(&mut self, spool: &mut Spool) -> Result<()> {
        // Values repeat themselves, and coordinates hardly do.
        let is_packed = self.has_payloads && self.unwritten.len() <= MOST_COMPRESSED_BYTES;
        let packed = is_packed.then(|| lz4_flex::block::compress(&self.unwritten));
        let bytes = packed.as_ref().unwrap_or(&self.unwritten);
        self.stretches.push(Stretch {
            last: decode_head(&mut Input(&self.unwritten[self.last_start..]))
                .ok_or_else(garbled)?,
            crc: crc32fast::hash(bytes),
            unpacked_bytes: is_packed.then_some(self.unwritten.len()),
            at: spool.append(bytes)?,
        });
        self.unwritten.clear();
        Ok(())
    }

    /// Makes all rows readable.
    pub fn finish(&mut self, spool: &mut Spool) -> Result<()> {
        if !self.unwritten.is_empty() {
            self.end_stretch(spool)?;
        }
        self.unwritten = Vec::new();
        Ok(())
    }

    pub(super) fn stretch_count(&self) -> usize {
        self.stretches.len()
    }

    /// How many stretches lie wholly where `is_before` holds.
    pub(super) fn stretches_before(&self, is_before: impl Fn(&Head) -> bool) -> usize {
        self.stretches
            .partition_point(|stretch| is_before(&stretch.last))
    }

    pub(super) fn last_of(&self, stretch: usize) -> &Head {
        &self.stretches[stretch].last
    }

    pub(super) fn read(&self, spool: &Spool, stretch: usize) -> Result<Rows> {
        let Stretch {
            at,
            crc,
            unpacked_bytes,
            ..
        } = &self.stretches[stretch];
        let bytes = spool.read(at.clone())?;
        let decode = || {
            let unpacked = unpacked_bytes.map(|length| lz4_flex::block::decompress(&bytes, length));
            let unpacked = unpacked.transpose().ok()?;
            let (mut input, mut rows) = (
                Input(unpacked.as_ref().unwrap_or(&bytes)),
                Rows::new(self.width),
            );
            rows.reserve(input.0.len().min(self.stretch_bytes) / (26 + 8 * self.width));
            rows.reserve_payloads(unpacked_bytes.unwrap_or(0));
            let numbers = &mut [0.0; MAX_DIMENSIONS][..self.width];
            while !input.0.is_empty() {
                let head = decode_head(&mut input)?;
                input.floats(numbers)?;
                rows.add_with(head, numbers, input.bytes()?);
            }
            Some(rows)
        };
        (crc32fast::hash(&bytes) == *crc)
            .then(decode)
            .flatten()
            .ok_or_else(garbled)
    }

    pub fn stretches(&self, spool: &Spool) -> impl Iterator<Item = Result<Rows>> {
        (0..self.stretch_count()).map(|stretch| self.read(spool, stretch))
    }

    pub fn for_each(
        &self,
        spool: &Spool,
        mut take: impl FnMut(Row<'_>) -> Result<()>,
    ) -> Result<()> {
        (self.stretches(spool)).try_for_each(|rows| rows?.iter().try_for_each(&mut take))
    }
}

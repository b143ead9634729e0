//! One row of the log: a checksummed frame that holds a part of one commit.
//!
//! A record says where it belongs and names the table of its changes, so it can be found by
//! scanning a damaged file, and decoded with no other record at hand. Only the end of a long value
//! lies in the records that follow. Its items are compressed in *pieces*, so that reading one value
//! unpacks little. In format version 1 they are one plain piece.

use std::ops::Range;
use std::sync::OnceLock;

use super::item::{Decoder, Item, LoggedValue, OFFSET_BITS, decode_value};
use crate::support::codec::{Input, VARINT_BYTES, put_bytes, put_varint};
use crate::{Error, Result};

/// Its last byte is the format version.
pub(super) const MAGIC: [u8; 4] = [0xd2, b'R', b'L', 2];
/// The magic number, the CRC and the length.
const PREFIX_BYTES: usize = 12;
/// The most bytes before a record's carried value bytes.
pub(super) const HEADER_BYTES: usize = PREFIX_BYTES + 17 + 3 * VARINT_BYTES + 3;
/// Room for the longest key or note, and still every offset fits in a value's reference.
pub(super) const MAX_RECORD_BYTES: usize = 1 << OFFSET_BITS;

const LAST: u8 = 1;
const BASE: u8 = 2;

/// Where a record belongs.
#[derive(Clone, Copy, Debug, Default, PartialEq, Eq)]
pub(crate) struct RecordHeader {
    /// Tells this log's records from those of a database that was stored as a value.
    pub log_id: u32,
    /// When the commit was made, in microseconds since 1970.
    pub time: i64,
    /// The low bits of the time of the commit before. They tell that commit from an interrupted
    /// one of the same number, whose records may linger in free pages.
    pub previous_time: u32,
    pub record: u64,
    pub commit: u64,
    /// How many records of the commit come before this one.
    pub part: u64,
    /// Whether the commit ends here.
    pub last: bool,
    /// Whether the commit stands for all commits up to its number, which were trimmed.
    pub base: bool,
}

impl RecordHeader {
    /// Replaces `out` with a whole record. `carried` continues the value that ended the one before.
    pub(super) fn frame(&self, carried: &[u8], pieces: &[u8], out: &mut Vec<u8>) {
        out.clear();
        out.extend(MAGIC);
        out.resize(PREFIX_BYTES, 0);
        out.extend(self.log_id.to_le_bytes());
        out.extend(self.time.to_le_bytes());
        out.extend(self.previous_time.to_le_bytes());
        out.push(if self.last { LAST } else { 0 } | if self.base { BASE } else { 0 });
        for number in [self.record, self.commit, self.part] {
            put_varint(out, number);
        }
        put_bytes(out, carried);
        out.extend_from_slice(pieces);
        stamp(out);
    }

    fn decode(input: &mut Input<'_>) -> Option<Self> {
        let log_id = u32::from_le_bytes(input.array()?);
        let time = i64::from_le_bytes(input.array()?);
        let previous_time = u32::from_le_bytes(input.array()?);
        let flags = input.byte().filter(|flags| flags & !(LAST | BASE) == 0)?;
        let header = Self {
            log_id,
            time,
            previous_time,
            record: input
                .varint()
                .filter(|&record| record < u64::MAX >> (OFFSET_BITS + 1))?,
            commit: input
                .varint()
                .filter(|commit| (1..1 << 63).contains(commit))?,
            part: input.varint()?,
            last: flags & LAST != 0,
            base: flags & BASE != 0,
        };
        let placed = header.part < header.record && (!header.base || header.first_record() == 1);
        placed.then_some(header)
    }

    /// The record that begins this commit.
    pub fn first_record(&self) -> u64 {
        self.record - self.part
    }

    /// Whether this record can come right after `before` in a log.
    pub(super) fn follows(&self, before: &Self) -> bool {
        let placed = if before.last {
            (self.commit, self.part, self.previous_time)
                == (before.commit + 1, 0, before.time as u32)
        } else {
            (self.commit, self.part, self.time, self.base)
                == (before.commit, before.part + 1, before.time, before.base)
        };
        placed && self.log_id == before.log_id
    }
}

/// Fills in the length and the CRC of a record of at least [`PREFIX_BYTES`].
fn stamp(record: &mut [u8]) {
    let length = record.len() as u32;
    record[8..12].copy_from_slice(&length.to_le_bytes());
    let crc = crc32fast::hash(&record[8..]);
    record[4..8].copy_from_slice(&crc.to_le_bytes());
}

/// Appends items as a piece, compressed if that makes them shorter.
pub(super) fn put_piece(out: &mut Vec<u8>, items: &[u8]) {
    let packed = lz4_flex::block::compress(items);
    put_varint(out, items.len() as u64);
    put_bytes(
        out,
        if packed.len() < items.len() {
            &packed
        } else {
            items
        },
    );
}

#[derive(Debug)]
struct Piece {
    /// Among the record's items, and among its bytes.
    items: Range<usize>,
    stored: Range<usize>,
    unpacked: OnceLock<Option<Vec<u8>>>,
}

/// A record whose CRC has been verified.
#[derive(Debug)]
pub(crate) struct Record {
    pub header: RecordHeader,
    bytes: Vec<u8>,
    carried: Range<usize>,
    pieces: Vec<Piece>,
}

impl Record {
    /// The record that `bytes` begins with, if there is one and it verifies.
    pub(super) fn parse(bytes: &[u8]) -> Option<Self> {
        let mut input = Input(bytes.strip_prefix(&MAGIC[..3])?);
        let version = input
            .byte()
            .filter(|version| (1..=MAGIC[3]).contains(version))?;
        let crc = u32::from_le_bytes(input.array()?);
        let length = u32::from_le_bytes(input.array()?) as usize;
        let bytes = bytes.get(..length).filter(|_| length <= MAX_RECORD_BYTES)?;
        let mut input = Input(bytes.get(PREFIX_BYTES..)?);
        let header = RecordHeader::decode(&mut input)?;
        let just_read = |bytes: &[u8], input: &Input<'_>| {
            length - input.0.len() - bytes.len()..length - input.0.len()
        };
        let carried = just_read(input.bytes()?, &input);
        let (mut pieces, mut start) = (Vec::new(), 0);
        while !input.0.is_empty() {
            let (unpacked, stored) = match version {
                1 => (input.0.len(), input.take(input.0.len())?),
                _ => (
                    input
                        .length()
                        .filter(|&items| items <= MAX_RECORD_BYTES - start)?,
                    input.bytes()?,
                ),
            };
            pieces.push(Piece {
                items: start..start + unpacked,
                stored: just_read(stored, &input),
                unpacked: OnceLock::new(),
            });
            start += unpacked;
        }
        (crc32fast::hash(&bytes[8..]) == crc).then(|| Self {
            header,
            bytes: bytes.to_vec(),
            carried,
            pieces,
        })
    }

    /// The record in the log's row `number`.
    pub(super) fn from_row(number: u64, row: &[u8]) -> Result<Self> {
        Self::parse(row)
            .filter(|record| record.header.record == number && record.len() == row.len())
            .ok_or_else(|| Error::Damaged(format!("log record {number} fails its checksum")))
    }

    /// Frames `body` with a true CRC, so that a fuzzer reaches the decoders behind it.
    #[cfg(feature = "testing")]
    pub fn from_body(version: u8, body: &[u8]) -> Option<Self> {
        let mut bytes = [&MAGIC[..3], &[version], &[0; 8], body].concat();
        stamp(&mut bytes);
        Self::parse(&bytes)
    }

    pub fn len(&self) -> usize {
        self.bytes.len()
    }

    /// The bytes that continue the last value of the record before.
    pub(super) fn carried(&self) -> &[u8] {
        &self.bytes[self.carried.clone()]
    }

    fn items<'a>(&'a self, piece: &'a Piece) -> Option<&'a [u8]> {
        let stored = &self.bytes[piece.stored.clone()];
        if stored.len() == piece.items.len() {
            return Some(stored);
        }
        let unpack = || {
            let mut items = vec![0; piece.items.len()];
            (lz4_flex::block::decompress_into(stored, &mut items).ok()? == items.len())
                .then_some(items)
        };
        piece.unpacked.get_or_init(unpack).as_deref()
    }

    /// The value whose length stands at `offset` among the items.
    pub(super) fn value_at(&self, offset: usize) -> Option<LoggedValue<'_>> {
        let piece = self
            .pieces
            .iter()
            .find(|piece| piece.items.contains(&offset))?;
        let mut input = Input(self.items(piece)?.get(offset - piece.items.start..)?);
        decode_value(&mut input, self.header.record, piece.items.end)
    }

    /// Calls `visitor` with each item in turn. Points have passed `Space::check_point`.
    pub fn visit(&self, mut visitor: impl FnMut(Item<'_>) -> Result<()>) -> Result<()> {
        let mut decoder = Decoder::new(self.header.record, self.bytes[3] > 1);
        for piece in &self.pieces {
            let mut input = Input(
                self.items(piece)
                    .ok_or_else(|| self.damaged("has a piece that does not unpack"))?,
            );
            while !input.0.is_empty() {
                let offset = piece.items.end - input.0.len();
                let malformed =
                    || self.damaged(format_args!("has a malformed item at offset {offset}"));
                visitor(
                    decoder
                        .item(&mut input, piece.items.end)
                        .ok_or_else(malformed)?,
                )?;
            }
        }
        Ok(())
    }

    /// An error that names this record, and then says `what` is wrong with it.
    pub fn damaged(&self, what: impl std::fmt::Display) -> Error {
        let RecordHeader { record, commit, .. } = self.header;
        Error::Damaged(format!("log record {record}, of commit {commit}, {what}"))
    }
}

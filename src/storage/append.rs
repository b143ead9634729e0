//! Turns commits into records.
//!
//! redb rounds each row up to a power of two, so records are filled to just under one. They break
//! between changes, except that a long value runs on into as many records as it needs.

use super::item::{put_coordinate, tag, value_ref};
use super::log_end::LogEnd;
use super::record::{HEADER_BYTES, MAX_RECORD_BYTES, RecordHeader, put_piece};
use crate::limits::MAX_DIMENSIONS;
use crate::row::ValueRef;
use crate::support::codec::{VARINT_BYTES, encode_schema, put_bytes, put_signed, put_varint};
use crate::{Result, Schema};

/// What a record holds after its header, so that with redb's own 16 bytes it fills 16 KiB.
const CAPACITY_BYTES: usize = (16 << 10) - 16 - HEADER_BYTES;
/// Items are compressed this many bytes at a time.
const PIECE_BYTES: usize = 8 << 10;
/// The two lengths before a piece.
const PIECE_HEADER_BYTES: usize = 6;
/// A value up to this long is never split, so reading it takes one record.
const WHOLE_VALUE_BYTES: usize = 1 << 10;

/// Takes a finished record and its number.
pub(super) type Sink<'a> = Box<dyn FnMut(u64, &[u8]) -> Result<()> + 'a>;

/// Appends commits. For each: [`begin`](Self::begin), its note, its tables by name, each followed
/// by its changes by key and time, and [`end`](Self::end).
pub(crate) struct Appender<'a> {
    sink: Sink<'a>,
    end: LogEnd,
    /// Of the record that is being filled.
    header: RecordHeader,
    carried: Vec<u8>,
    pieces: Vec<u8>,
    /// How many bytes of items those hold, and the items that are in none yet.
    packed_bytes: usize,
    items: Vec<u8>,
    /// How many bytes of items a stored byte can be counted on to hold, going by the last piece.
    ratio: f64,
    framed: Vec<u8>,
    /// The current table's name and schema, encoded, for the next record to repeat.
    table: Vec<u8>,
    table_is_named: bool,
    /// Of the last change since the table was named.
    previous_key: Vec<u8>,
    previous_time: Option<i64>,
    decimals: [i64; MAX_DIMENSIONS],
    bytes_written: u64,
}

impl<'a> Appender<'a> {
    pub(super) fn new(end: LogEnd, sink: Sink<'a>) -> Self {
        Self {
            sink,
            end,
            header: RecordHeader::default(),
            carried: Vec::new(),
            pieces: Vec::new(),
            packed_bytes: 0,
            items: Vec::new(),
            ratio: 1.0,
            framed: Vec::new(),
            table: Vec::new(),
            table_is_named: false,
            previous_key: Vec::new(),
            previous_time: None,
            decimals: [0; MAX_DIMENSIONS],
            bytes_written: 0,
        }
    }

    /// The end of the last whole commit, and the bytes that were appended.
    pub(super) fn finish(self) -> (LogEnd, u64) {
        (self.end, self.bytes_written)
    }

    /// Begins the next commit.
    pub fn begin(&mut self, time: i64) {
        self.header = RecordHeader {
            log_id: self.end.log_id,
            time,
            previous_time: self.end.time as u32,
            record: self.end.record + 1,
            commit: self.end.commit + 1,
            ..RecordHeader::default()
        };
    }

    /// Begins an empty log with a base, which stands for the commits up to `commit`.
    pub fn begin_base(&mut self, commit: u64, time: i64) {
        debug_assert_eq!(self.end.record, 0);
        self.begin(time);
        (self.header.commit, self.header.base) = (commit, true);
        self.end.trimmed_through = commit;
    }

    pub fn note(&mut self, note: &str) {
        self.items.push(tag::NOTE);
        put_bytes(&mut self.items, note.as_bytes());
    }

    /// Sets the table of the changes that follow.
    pub fn table(&mut self, name: &str, schema: Schema, created: bool) -> Result<()> {
        self.table.clear();
        put_bytes(&mut self.table, name.as_bytes());
        self.table.extend(encode_schema(schema));
        self.table_is_named = false;
        if created {
            self.make_room(1 + self.table.len())?;
            self.name_table(tag::CREATE_TABLE);
        }
        Ok(())
    }

    pub fn put(&mut self, key: &[u8], time: i64, point: &[f64], value: &[u8]) -> Result<ValueRef> {
        let unsplit = value.len().min(WHOLE_VALUE_BYTES);
        self.change(
            tag::PUT,
            key,
            time,
            (point.len() + 1) * VARINT_BYTES + unsplit,
        )?;
        for (&x, before) in point.iter().zip(&mut self.decimals) {
            put_coordinate(&mut self.items, before, x);
        }
        let place = value_ref(self.header.record, self.packed_bytes + self.items.len());
        put_varint(&mut self.items, value.len() as u64);
        // Nothing says that a long value will compress as the items before it did.
        let (start, rest) = value.split_at(self.room(1.0).clamp(unsplit, value.len()));
        self.items.extend_from_slice(start);
        for piece in rest.chunks(CAPACITY_BYTES) {
            self.flush()?;
            self.carried.extend_from_slice(piece);
        }
        Ok(if value.is_empty() {
            ValueRef::EMPTY
        } else {
            place
        })
    }

    pub fn delete(&mut self, key: &[u8], time: i64) -> Result<()> {
        self.change(tag::DELETE, key, time, 0)
    }

    pub fn retract(&mut self, key: &[u8], time: i64) -> Result<()> {
        self.change(tag::RETRACT, key, time, 0)
    }

    pub fn end(&mut self) -> Result<()> {
        self.header.last = true;
        self.end = self.end.at(&self.header);
        self.flush()
    }

    /// Starts a change, in a record that has room for `more_bytes` after its key and time.
    #[inline]
    fn change(&mut self, kind: u8, key: &[u8], time: i64, more_bytes: usize) -> Result<()> {
        self.make_room(2 + self.table.len() + key.len() + 2 * VARINT_BYTES + more_bytes)?;
        if !self.table_is_named {
            self.name_table(tag::TABLE);
        }
        match self.previous_time.replace(time) {
            Some(previous_time) if self.previous_key == key => {
                self.items.push(kind | tag::SAME_KEY);
                put_varint(&mut self.items, time.wrapping_sub(previous_time) as u64);
            }
            _ => {
                self.items.push(kind);
                put_bytes(&mut self.items, key);
                put_signed(&mut self.items, time);
                key.clone_into(&mut self.previous_key);
            }
        }
        Ok(())
    }

    fn name_table(&mut self, tag: u8) {
        self.items.push(tag);
        self.items.extend_from_slice(&self.table);
        (self.table_is_named, self.previous_time, self.decimals) =
            (true, None, [0; MAX_DIMENSIONS]);
    }

    /// How many more bytes of items fit, if they compress by this ratio.
    #[inline]
    fn room(&self, ratio: f64) -> usize {
        let stored = CAPACITY_BYTES
            .saturating_sub(self.carried.len() + self.pieces.len() + PIECE_HEADER_BYTES);
        let addressable = (MAX_RECORD_BYTES - CAPACITY_BYTES).saturating_sub(self.packed_bytes);
        addressable
            .min((stored as f64 * ratio) as usize)
            .saturating_sub(self.items.len())
    }

    /// An item that is longer than any record gets one to itself.
    #[inline]
    fn make_room(&mut self, bytes: usize) -> Result<()> {
        if self.items.len() + bytes > PIECE_BYTES || bytes > self.room(self.ratio) {
            self.pack();
            // A short piece compresses badly.
            if bytes.max(PIECE_BYTES / 16) > self.room(1.0)
                && self.carried.len() + self.pieces.len() > 0
            {
                self.flush()?;
            }
        }
        Ok(())
    }

    fn pack(&mut self) {
        if !self.items.is_empty() {
            let before = self.pieces.len();
            put_piece(&mut self.pieces, &self.items);
            self.ratio =
                (0.5 * self.items.len() as f64 / (self.pieces.len() - before) as f64).max(1.0);
            self.packed_bytes += self.items.len();
            self.items.clear();
        }
    }

    fn flush(&mut self) -> Result<()> {
        self.pack();
        self.header
            .frame(&self.carried, &self.pieces, &mut self.framed);
        (self.sink)(self.header.record, &self.framed)?;
        self.bytes_written += self.framed.len() as u64;
        self.header.record += 1;
        self.header.part += 1;
        self.carried.clear();
        self.pieces.clear();
        (self.packed_bytes, self.table_is_named) = (0, false);
        Ok(())
    }
}

//! A row, and a batch of them.

use std::hash::{Hash, Hasher};

use super::key::Key;
use super::span::Span;
use crate::Result;
use crate::limits::MAX_DIMENSIONS;
use crate::support::Fingerprint;
use crate::support::kernels::prefetch;

/// Where a value's bytes are in the log. No value is at the few numbers that stand for something else.
#[derive(Clone, Copy, Debug, Default, PartialEq, Eq, PartialOrd, Ord)]
pub(crate) struct ValueRef(pub u64);

impl ValueRef {
    pub const EMPTY: Self = Self(0);
    /// The row is a delete, and its span is the gap that follows.
    pub const DELETE: Self = Self(1);
    /// In an edit: the operation is taken back.
    pub const RETRACT: Self = Self(2);
    /// In an edit: the value is not in the log yet, and is the row's payload.
    pub const PAYLOAD: Self = Self(3);
}

/// Fetches values, which stay in the file until they are asked for.
pub(crate) trait ValueSource: Send + Sync {
    fn read(&self, value: ValueRef) -> Result<Vec<u8>>;
}

/// The part of a row that is the same in every space.
#[derive(Clone, Debug, Default, PartialEq, Eq)]
pub(crate) struct Head {
    pub key: Key,
    pub span: Span,
    /// The value's reference, doubled, and 1 for a removal.
    pub tagged: u64,
}

impl Head {
    #[inline]
    pub fn new(key: Key, span: Span, value: ValueRef) -> Self {
        let tagged = value.0 << 1;
        Self { key, span, tagged }
    }

    /// For rows that are ordered by a commit or by their arrival, which stands where a span ends.
    #[inline]
    pub fn ranked(key: Key, time: i64, rank: u64, value: ValueRef) -> Self {
        let (from, last) = (time, rank as i64);
        Self::new(key, Span { from, last }, value)
    }

    /// The same operation.
    #[inline]
    pub fn with_rank(&self, rank: u64) -> Self {
        Self::ranked(self.key.clone(), self.span.from, rank, self.value())
    }

    #[inline]
    pub fn rank(&self) -> u64 {
        self.span.last as u64
    }

    #[inline]
    pub fn value(&self) -> ValueRef {
        ValueRef(self.tagged >> 1)
    }

    #[inline]
    pub fn is_put(&self) -> bool {
        !matches!(self.value(), ValueRef::DELETE | ValueRef::RETRACT)
    }

    #[inline]
    pub fn is_retraction(&self) -> bool {
        self.value() == ValueRef::RETRACT
    }

    /// Whether the row cancels its twin, instead of standing for itself.
    #[inline]
    pub fn is_removal(&self) -> bool {
        self.tagged & 1 == 1
    }

    /// What the row adds to a count.
    #[inline]
    pub fn sign(&self) -> i64 {
        if self.is_removal() { -1 } else { 1 }
    }

    pub fn removal(&self) -> Self {
        Self {
            tagged: self.tagged | 1,
            ..self.clone()
        }
    }

    #[inline]
    pub fn key_and_time(&self) -> (&Key, i64) {
        (&self.key, self.span.from)
    }
}

#[derive(Clone, Copy, Debug)]
pub(crate) struct Row<'a> {
    pub head: &'a Head,
    pub numbers: &'a [f64],
}

impl Row<'_> {
    /// Summed over rows, a row and its removal cancel.
    pub fn fingerprint(self) -> u64 {
        let mut hasher = Fingerprint::default();
        let Span { from, last } = self.head.span;
        self.head.key.bytes().hash(&mut hasher);
        for number in [from as u64, last as u64, self.head.value().0] {
            hasher.write_u64(number);
        }
        (self.numbers.iter()).for_each(|x| hasher.write_u64(x.to_bits()));
        hasher.finish().wrapping_mul(self.head.sign() as u64)
    }
}

/// Rows that all have as many numbers. On their way through a sort they may carry payloads.
#[derive(Clone, Debug, Default)]
pub(crate) struct Rows {
    width: usize,
    heads: Vec<Head>,
    numbers: Vec<f64>,
    payloads: Vec<u8>,
    /// Stops after the last row that has a payload.
    payload_ends: Vec<usize>,
    long_key_bytes: usize,
}

impl Rows {
    pub fn new(width: usize) -> Self {
        Self {
            width,
            ..Self::default()
        }
    }

    /// Takes `width` numbers for each head.
    pub fn from_columns(width: usize, heads: Vec<Head>, numbers: Vec<f64>) -> Self {
        let distinct = heads.chunk_by(|a, b| a.key.heap_bytes() > 0 && a.key == b.key);
        Self {
            long_key_bytes: distinct.map(|same| same[0].key.heap_bytes()).sum(),
            heads,
            numbers,
            ..Self::new(width)
        }
    }

    pub fn width(&self) -> usize {
        self.width
    }

    #[inline]
    pub fn len(&self) -> usize {
        self.heads.len()
    }

    #[inline]
    pub fn is_empty(&self) -> bool {
        self.heads.is_empty()
    }

    /// The memory that they take.
    #[inline]
    pub fn bytes(&self) -> usize {
        size_of_val(&self.heads[..])
            + size_of_val(&self.numbers[..])
            + size_of_val(&self.payload_ends[..])
            + self.payloads.len()
            + self.long_key_bytes
    }

    #[inline]
    pub fn heads(&self) -> &[Head] {
        &self.heads
    }

    #[inline]
    pub fn row(&self, index: usize) -> Row<'_> {
        Row {
            head: &self.heads[index],
            numbers: &self.numbers[index * self.width..][..self.width],
        }
    }

    pub fn iter(&self) -> impl DoubleEndedIterator<Item = Row<'_>> + Clone {
        (0..self.len()).map(|index| self.row(index))
    }

    #[inline]
    pub fn payload(&self, index: usize) -> &[u8] {
        let Some(&end) = self.payload_ends.get(index) else {
            return &[];
        };
        let start = (index.checked_sub(1)).map_or(0, |before| self.payload_ends[before]);
        &self.payloads[start..end]
    }

    /// Asks the processor for the rows that will soon be read, given their indices from the next on.
    #[inline]
    pub fn prefetch(&self, coming: &[u32]) {
        const AHEAD: usize = 8;
        // A payload's place has to arrive before the payload can be asked for.
        if let Some(&far) = coming.get(2 * AHEAD) {
            let (row, far) = (self.row(far as usize), far as usize);
            prefetch(row.head);
            prefetch(row.numbers);
            (self.payload_ends.get(far.saturating_sub(1)..=far)).inspect(|ends| prefetch(*ends));
        }
        if let Some(&near) = coming.get(AHEAD) {
            let payload = self.payload(near as usize);
            prefetch(&payload[..payload.len().min(256)]);
        }
    }

    /// No numbers stand for zeros, as a delete has.
    #[inline]
    pub fn add(&mut self, head: Head, numbers: &[f64]) {
        self.long_key_bytes += head.key.heap_bytes();
        self.heads.push(head);
        // A copy of a known length needs no call.
        match numbers {
            [] => self
                .numbers
                .extend_from_slice(&[0.0; MAX_DIMENSIONS][..self.width]),
            &[x, y] => self.numbers.extend([x, y]),
            &[lon, lat, x, y, z] => self.numbers.extend([lon, lat, x, y, z]),
            given => self.numbers.extend_from_slice(given),
        }
    }

    #[inline]
    pub fn add_with(&mut self, head: Head, numbers: &[f64], payload: &[u8]) {
        if !payload.is_empty() {
            self.payload_ends.resize(self.len(), self.payloads.len());
            self.payloads.extend_from_slice(payload);
            self.payload_ends.push(self.payloads.len());
        }
        self.add(head, numbers);
    }

    #[inline]
    pub fn push(&mut self, row: Row<'_>) {
        self.add(row.head.clone(), row.numbers);
    }

    pub fn reserve(&mut self, rows: usize) {
        self.heads.reserve(rows);
        self.numbers.reserve(rows * self.width);
    }

    pub fn reserve_payloads(&mut self, bytes: usize) {
        self.payloads.reserve(bytes);
    }

    /// Adds a copy of some neighbors, with no payloads.
    #[inline]
    pub fn extend_from(&mut self, other: &Self, range: std::ops::Range<usize>) {
        let heads = &other.heads[range.clone()];
        if other.long_key_bytes > 0 {
            self.long_key_bytes += heads
                .iter()
                .map(|head| head.key.heap_bytes())
                .sum::<usize>();
        }
        self.heads.extend_from_slice(heads);
        let numbers = range.start * self.width..range.end * self.width;
        self.numbers.extend_from_slice(&other.numbers[numbers]);
    }

    /// A copy of some rows, with no payloads.
    pub fn select(&self, indices: impl Iterator<Item = usize>) -> Self {
        let mut rows = Self::new(self.width);
        rows.reserve(indices.size_hint().0);
        indices.for_each(|index| rows.push(self.row(index)));
        rows
    }

    /// There must be no payloads.
    pub fn remove_first(&mut self, count: usize) {
        self.heads.drain(..count);
        self.numbers.drain(..count * self.width);
        self.long_key_bytes = self.heads.iter().map(|head| head.key.heap_bytes()).sum();
    }

    /// No rows, in the same memory.
    pub fn cleared(mut self) -> Self {
        self.heads.clear();
        self.numbers.clear();
        self.payloads.clear();
        self.payload_ends.clear();
        Self {
            long_key_bytes: 0,
            ..self
        }
    }

    /// Leaves no rows, and gives them.
    pub fn take(&mut self) -> Self {
        std::mem::replace(self, Self::new(self.width))
    }

    /// The first index in `within` of a row that `is_before` does not hold for.
    #[inline]
    pub fn partition_point(
        &self,
        within: std::ops::Range<usize>,
        is_before: impl Fn(Row<'_>) -> bool,
    ) -> usize {
        let (mut low, mut width) = (within.start, within.len());
        while width > 0 {
            let middle = low + width / 2;
            // Either half may come next, so a branch would be mispredicted half of the time.
            low = std::hint::select_unpredictable(
                is_before(self.row(middle)),
                low + width.div_ceil(2),
                low,
            );
            width /= 2;
        }
        low
    }
}

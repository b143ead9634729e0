//! The rows that will be written, packed into a few large allocations.
//!
//! They wait here for two reasons: how a time is read depends on the rest of its column, and where
//! a row ends depends on the other rows of its key.

use std::cmp::Ordering;

use super::tally::Lines;

#[derive(Clone, Copy)]
pub struct Row {
    pub line: u64,
    pub start: i64,
    pub end: Option<i64>,
    pub is_delete: bool,
    /// Where its point, key and value lie, in that order.
    offset: usize,
    key_bytes: u32,
    value_bytes: u32,
}

#[derive(Default)]
pub struct Rows {
    pub list: Vec<Row>,
    bytes: Vec<u8>,
    point_bytes: usize,
}

impl Rows {
    /// Adds a row with no times yet. Keys and values must be within the library's limits, and all
    /// points of one length.
    pub fn push(&mut self, line: u64, point: &[f64], key: &[u8], value: &[u8]) -> &mut Row {
        let offset = self.bytes.len();
        self.point_bytes = size_of_val(point);
        for coordinate in point {
            self.bytes.extend_from_slice(&coordinate.to_ne_bytes());
        }
        self.bytes.extend_from_slice(key);
        self.bytes.extend_from_slice(value);
        self.list.push_mut(Row {
            line,
            start: 0,
            end: None,
            is_delete: false,
            offset,
            key_bytes: key.len() as u32,
            value_bytes: value.len() as u32,
        })
    }

    pub fn point(&self, row: &Row) -> impl Iterator<Item = f64> {
        let (coordinates, _) = self.bytes[row.offset..][..self.point_bytes].as_chunks();
        coordinates.iter().copied().map(f64::from_ne_bytes)
    }

    pub fn key(&self, row: &Row) -> &[u8] {
        &self.bytes[row.offset + self.point_bytes..][..row.key_bytes as usize]
    }

    pub fn value(&self, row: &Row) -> &[u8] {
        let start = row.offset + self.point_bytes + row.key_bytes as usize;
        &self.bytes[start..][..row.value_bytes as usize]
    }

    /// Sorts by key and start, and keeps the file's last row for each.
    pub fn settle(&mut self, replaced: &mut Lines) {
        let mut list = std::mem::take(&mut self.list);
        let order = |a: &Row, b: &Row| self.key(a).cmp(self.key(b)).then(a.start.cmp(&b.start));
        if !list.is_sorted_by(|a, b| order(a, b).is_lt()) {
            list = self.sorted(&list);
            list.dedup_by(|later, earlier| {
                let is_same = later.start == earlier.start && order(later, earlier).is_eq();
                if is_same {
                    replaced.add(earlier.line);
                    *earlier = *later;
                }
                is_same
            });
        }
        self.list = list;
    }

    /// A stable sort. Comparing keys where they lie would miss the cache at every step, so the
    /// first bytes in which keys can differ travel with the sort.
    fn sorted(&self, list: &[Row]) -> Vec<Row> {
        const HEAD_BYTES: usize = 15;
        let first = list.first().map_or(&[][..], |row| self.key(row));
        let shared = list.iter().fold(first.len(), |shared, row| {
            let pairs = first[..shared].iter().zip(self.key(row));
            pairs.take_while(|(a, b)| a == b).count()
        });
        let head = |row: &Row| {
            let rest = &self.key(row)[shared..];
            let length = rest.len().min(HEAD_BYTES);
            let mut bytes = [0; HEAD_BYTES + 1];
            bytes[..length].copy_from_slice(&rest[..length]);
            // The length tells `a` from `a\0`, and marks the keys that go on.
            bytes[HEAD_BYTES] = rest.len().min(HEAD_BYTES + 1) as u8;
            u128::from_be_bytes(bytes)
        };
        let entries = list
            .iter()
            .enumerate()
            .map(|(at, row)| (head(row), row.start, at));
        let mut entries: Vec<_> = entries.collect();
        entries.sort_unstable_by(|a, b| {
            let by_tail = || match usize::from(a.0 as u8) > HEAD_BYTES {
                true => self.key(&list[a.2]).cmp(self.key(&list[b.2])),
                false => Ordering::Equal,
            };
            a.0.cmp(&b.0)
                .then_with(by_tail)
                .then((a.1, a.2).cmp(&(b.1, b.2)))
        });
        entries.iter().map(|&(.., at)| list[at]).collect()
    }

    /// The rows of each key, once they are settled.
    pub fn by_key(&self) -> impl Iterator<Item = (&[u8], &[Row])> {
        let groups = self.list.chunk_by(|a, b| self.key(a) == self.key(b));
        groups.map(|rows| (self.key(&rows[0]), rows))
    }
}

//! How many rows under a link have each color.
//!
//! A union of colors could not shrink until a removal had met its twin in a leaf, and searches would
//! meanwhile enter pages where nothing is alive. Counts tell at once when a color's last row is gone.

use crate::support::codec::{Input, put_bytes, put_signed, put_varint};

#[derive(Clone, Debug, Default, PartialEq)]
pub(crate) struct Census {
    /// The colors that some row has.
    pub colors: u64,
    /// For each of those, its count minus the one before. Most searches need only the colors, so
    /// these stay as they are stored.
    steps: Box<[u8]>,
}

/// A census that is being taken: for each color, its count minus that of the color before.
pub(crate) struct Counting([i64; 65]);

impl Default for Counting {
    fn default() -> Self {
        Self([0; 65])
    }
}

impl Counting {
    /// Adds so many rows, which all have one unbroken run of colors.
    #[inline]
    pub fn add(&mut self, run: u64, rows: i64) {
        if run != 0 {
            let (first, end) = (run.trailing_zeros() as usize, run.ilog2() as usize + 1);
            self.0[first] = self.0[first].wrapping_add(rows);
            self.0[end] = self.0[end].wrapping_sub(rows);
        }
    }

    pub fn merge(&mut self, census: &Census) {
        let (mut steps, mut left, mut count) = (Input(&census.steps), census.colors, 0_i64);
        while left != 0 {
            count = count.wrapping_add(steps.signed().unwrap_or(0));
            self.add(left & left.wrapping_neg(), count);
            left &= left - 1;
        }
    }

    /// Each color that some row has, with its count.
    fn counts(&self) -> impl Iterator<Item = (usize, i64)> {
        let counts = self.0[..64].iter().scan(0_i64, |count, &step| {
            *count = count.wrapping_add(step);
            Some(*count)
        });
        counts.enumerate().filter(|&(_, count)| count != 0)
    }

    pub fn colors(&self) -> u64 {
        (self.counts()).fold(0, |colors, (color, _)| colors | 1 << color)
    }

    pub fn finish(&self) -> Census {
        let (mut steps, mut before) = (Vec::new(), 0);
        for (_, count) in self.counts() {
            put_signed(&mut steps, count.wrapping_sub(before));
            before = count;
        }
        Census {
            colors: self.colors(),
            steps: steps.into(),
        }
    }
}

impl Census {
    pub fn heap_bytes(&self) -> usize {
        self.steps.len()
    }

    pub fn encode(&self, out: &mut Vec<u8>) {
        put_varint(out, self.colors);
        if self.colors != 0 {
            put_bytes(out, &self.steps);
        }
    }

    pub fn decode(input: &mut Input<'_>) -> Option<Self> {
        let colors = input.varint()?;
        let steps = if colors == 0 { &[] } else { input.bytes()? };
        Some(Self {
            colors,
            steps: steps.into(),
        })
    }
}

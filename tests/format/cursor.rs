//! The encodings of `FORMAT.md`, for the second reader.

fn unfold(folded: u64) -> i64 {
    (folded >> 1) as i64 ^ -((folded & 1) as i64)
}

pub struct Cursor<'a>(pub &'a [u8]);

impl<'a> Cursor<'a> {
    pub fn take(&mut self, count: u64) -> &'a [u8] {
        self.0.split_off(..count as usize).unwrap()
    }

    pub fn fixed(&mut self, width: u64) -> u64 {
        let bytes = self.take(width).iter().rev();
        bytes.fold(0, |number, &byte| number << 8 | u64::from(byte))
    }

    pub fn varint(&mut self) -> u64 {
        match self.fixed(1) {
            last @ ..0x80 => last,
            byte => byte & 0x7f | self.varint() << 7,
        }
    }

    pub fn signed(&mut self) -> i64 {
        unfold(self.varint())
    }

    pub fn bytes(&mut self) -> &'a [u8] {
        let length = self.varint();
        self.take(length)
    }

    pub fn list_of_bytes(&mut self) -> &'a [u8] {
        let length = self.fixed(8);
        self.take(length)
    }

    /// The number of coordinates, of a place's, and whether the table is shifted.
    pub fn schema(&mut self) -> (usize, usize, bool) {
        let (space, is_shifted) = (self.fixed(1) as usize, self.fixed(1) & 2 != 0);
        if space == 255 {
            (2, 3, is_shifted)
        } else {
            (space, space, is_shifted)
        }
    }

    pub fn point(&mut self, dimensions: usize) -> Vec<f64> {
        (0..dimensions)
            .map(|_| f64::from_bits(self.fixed(8)))
            .collect()
    }

    pub fn coordinate(&mut self, before: &mut i64) -> f64 {
        match self.varint() {
            0 => f64::from_bits(self.fixed(8)),
            code => {
                *before += unfold(code >> 2) * 100_i64.pow(code as u32 % 4 - 1);
                *before as f64 / 1e7
            }
        }
    }

    pub fn column(&mut self, count: usize) -> Vec<i64> {
        let mut numbers = Vec::new();
        let (mode, mut base) = if count > 0 {
            (self.fixed(1), self.signed())
        } else {
            (0, 0)
        };
        while numbers.len() < count {
            let (size, width) = (16.min(count - numbers.len()), self.fixed(1) as usize);
            let bytes = self.take((size * width).div_ceil(8) as u64);
            for first in (0..size).map(|index| index * width) {
                let bit = |bit: usize| {
                    u64::from(bytes[(first + bit) / 8] >> ((first + bit) % 8) & 1) << bit
                };
                let packed: u64 = (0..width).map(bit).sum();
                let steps = if mode % 2 == 1 {
                    unfold(packed)
                } else {
                    packed as i64
                };
                numbers.push(base.wrapping_add(steps.wrapping_mul(1_000_i64.pow(mode as u32 / 2))));
                base = if mode % 2 == 1 {
                    numbers[numbers.len() - 1]
                } else {
                    base
                };
            }
        }
        numbers
    }

    pub fn float_column(&mut self, count: usize) -> Vec<f64> {
        let decimals = self.fixed(1) as u32;
        let float = |number: i64| match decimals {
            255 => f64::from_bits(if number < 0 {
                number ^ i64::MAX
            } else {
                number
            } as u64),
            _ => number as f64 / 10_i64.pow(decimals) as f64,
        };
        self.column(count).into_iter().map(float).collect()
    }
}

//! Rows packed for searching. A query waits on memory for each cache line that it reads, so a row's
//! place and key lie together, and what few queries need lies elsewhere.

use std::fmt;
use std::ops::Range;

use bytemuck::{cast_slice, cast_slice_mut};

use super::{Key, Layout, Rows, Span, ValueRef};
use crate::geometry::Place;
use crate::support::kernels::prefetch_line;

const WORD: usize = size_of::<f64>();
/// With a longer key among them, the rows share their keys with the page instead.
const LONGEST_INLINE_KEY: usize = 47;

/// Where each row has some words or bytes of its own.
#[derive(Clone, Copy)]
struct Column {
    start: u32,
    stride: u8,
}

impl Column {
    #[inline]
    fn at(self, index: usize) -> usize {
        self.start as usize + index * usize::from(self.stride)
    }
}

/// At most a few thousand rows.
pub(crate) struct Records {
    words: Box<[f64]>,
    long_keys: Box<[Key]>,
    /// What the first and the third figure of a row are counted from.
    earliest: i64,
    least_value: u64,
    /// In words: a place, and then the length and the bytes of a key.
    places: Column,
    /// In words: the points as written. Mostly they are the places.
    points: Column,
    /// In bytes: a start, a length and a value, each as wide as its greatest needs.
    figures: Column,
    widths: [u8; 3],
    axes: u8,
    dimensions: u8,
}

/// 0 for a span that never ends, which would else be the widest.
fn length_of(span: Span) -> u64 {
    span.to().map_or(0, |to| to.abs_diff(span.from))
}

impl Records {
    /// Each place is padded to so many axes.
    pub fn new(layout: &Layout, rows: &Rows, range: Range<usize>, axes: usize) -> Self {
        let (heads, dimensions) = (&rows.heads()[range.clone()], layout.space.dimensions());
        let (mut earliest, mut least_value, mut longest) = (i64::MAX, u64::MAX, 0);
        for head in heads {
            earliest = earliest.min(head.span.from);
            least_value = least_value.min(head.value().0);
            longest = longest.max(head.key.bytes().len());
        }
        let figures_of = |head: &super::Head| {
            let (start, value) = (head.span.from.abs_diff(earliest), head.value().0);
            [start, length_of(head.span), value - least_value]
        };
        let unions = (heads.iter().map(figures_of))
            .fold([0; 3], |[a, b, c], [x, y, z]| [a | x, b | y, c | z]);
        let widths = unions.map(|union| (WORD - union.leading_zeros() as usize / 8) as u8);

        let are_inline = longest <= LONGEST_INLINE_KEY;
        let stride = axes + if are_inline { longest / WORD + 1 } else { 0 };
        let apart = if layout.width() > layout.axes() {
            dimensions
        } else {
            0
        };
        let figure_bytes: u8 = widths.iter().sum();
        // Three words to spare align the places, and a whole word can be read at the last figure.
        let figure_words = (heads.len() * usize::from(figure_bytes)).div_ceil(WORD) + 1;
        let words = vec![0.0; 3 + heads.len() * (stride + apart) + figure_words].into_boxed_slice();
        let column = |start: usize, stride: usize| Column {
            start: start as u32,
            stride: stride as u8,
        };
        let places = column(words.as_ptr().addr().wrapping_neg() / WORD % 4, stride);
        let own_points = column(places.at(heads.len()), apart);
        let long_keys = heads.iter().filter(|_| !are_inline);
        let mut records = Self {
            words,
            long_keys: long_keys.map(|head| head.key.clone()).collect(),
            earliest,
            least_value,
            places,
            points: if apart > 0 { own_points } else { places },
            figures: column(own_points.at(heads.len()) * WORD, figure_bytes.into()),
            widths,
            axes: axes as u8,
            dimensions: dimensions as u8,
        };
        for (index, row) in range.map(|index| rows.row(index)).enumerate() {
            let (place, key) = records.words[places.at(index)..][..stride].split_at_mut(axes);
            (place.iter_mut().zip(layout.place(row))).for_each(|(to, from)| *to = *from);
            if let Some((len, bytes)) = cast_slice_mut::<_, u8>(key).split_first_mut() {
                let key = row.head.key.bytes();
                *len = key.len() as u8;
                bytes[..key.len()].copy_from_slice(key);
            }
            let point = &mut records.words[own_points.at(index)..][..apart];
            (point.iter_mut().zip(row.numbers)).for_each(|(to, from)| *to = *from);
            let mut at = records.figures.at(index);
            for (figure, width) in figures_of(row.head).into_iter().zip(widths) {
                cast_slice_mut(&mut records.words)[at..][..WORD]
                    .copy_from_slice(&figure.to_le_bytes());
                at += usize::from(width);
            }
        }
        records
    }

    /// The memory that they take beyond this struct.
    pub fn heap_bytes(&self) -> usize {
        let keys = (self.long_keys.iter()).map(|key| size_of::<Key>() + key.heap_bytes());
        size_of_val(&*self.words) + keys.sum::<usize>()
    }

    #[inline]
    pub fn get(&self, index: usize) -> Record<'_> {
        Record {
            records: self,
            index,
        }
    }

    /// Gives a record by its index from `first`, and asks for its place and its key.
    #[inline]
    pub fn fetcher<'a>(&'a self, first: usize) -> impl Fn(usize) -> Record<'a> {
        let start = self.words.as_ptr().wrapping_add(self.places.at(first));
        let stride = usize::from(self.places.stride);
        move |index| {
            let own = start.wrapping_add(index * stride);
            prefetch_line(own.cast());
            prefetch_line(own.wrapping_add(stride).wrapping_sub(1).cast());
            self.get(first + index)
        }
    }
}

#[derive(Clone, Copy)]
pub(crate) struct Record<'a> {
    records: &'a Records,
    index: usize,
}

impl<'a> Record<'a> {
    #[inline]
    pub fn prefetch_span(self) {
        let Records { words, figures, .. } = self.records;
        prefetch_line(
            words
                .as_ptr()
                .cast::<u8>()
                .wrapping_add(figures.at(self.index)),
        );
    }

    /// `D` is the axes that the records were made with.
    #[inline]
    pub fn place<const D: usize>(self) -> Place<D> {
        let words = &self.records.words[self.records.places.at(self.index)..][..D];
        std::array::from_fn(|axis| words[axis])
    }

    #[inline]
    pub fn point(self) -> &'a [f64] {
        let records = self.records;
        &records.words[records.points.at(self.index)..][..records.dimensions.into()]
    }

    #[inline]
    pub fn key(self) -> &'a [u8] {
        let Records { places, axes, .. } = *self.records;
        let at = places.at(self.index);
        let words = &self.records.words[at + usize::from(axes)..at + usize::from(places.stride)];
        match cast_slice::<_, u8>(words).split_first() {
            Some((&len, bytes)) => &bytes[..len.into()],
            None => self.records.long_keys[self.index].bytes(),
        }
    }

    #[inline]
    fn figure(self, which: usize) -> u64 {
        let Records {
            figures, widths, ..
        } = *self.records;
        let at = figures.at(self.index) + usize::from(widths[..which].iter().sum::<u8>());
        let word = cast_slice(&self.records.words)[at..].first_chunk();
        word.map_or(0, |&word| u64::from_le_bytes(word))
            & !u64::MAX.unbounded_shl(8 * u32::from(widths[which]))
    }

    #[inline]
    pub fn span(self) -> Span {
        let from = self.records.earliest.wrapping_add_unsigned(self.figure(0));
        let last = (self.figure(1).checked_sub(1)).map(|more| from.wrapping_add_unsigned(more));
        Span {
            from,
            last: last.unwrap_or(i64::MAX),
        }
    }

    #[inline]
    pub fn value(self) -> ValueRef {
        ValueRef(self.records.least_value + self.figure(2))
    }
}

impl fmt::Debug for Record<'_> {
    fn fmt(&self, f: &mut fmt::Formatter<'_>) -> fmt::Result {
        (self.key(), self.span(), self.point()).fmt(f)
    }
}

#[cfg(test)]
mod tests {
    use super::*;
    use crate::Space;
    use crate::row::{Head, Order};

    #[test]
    fn every_row_reads_back() {
        let mut rng = fastrand::Rng::with_seed(14);
        for round in 0..600 {
            let space = [Space::Euclidean(3), Space::Geographic, Space::Euclidean(1)][round % 3];
            let (layout, longest) = (Layout::new(Order::Z, space), rng.usize(..60));
            let (mut rows, narrower) = (layout.no_rows(), rng.u32(..64));
            for _ in 0..rng.usize(2..20) {
                let key: Vec<u8> = (0..rng.usize(..=longest)).map(|_| rng.u8(..)).collect();
                let from = [i64::MIN, i64::MAX, rng.i64(..) >> narrower][rng.usize(..9).min(2)];
                let ends = [i64::MAX, (i64::MAX - 1).max(from), from, rng.i64(from..)];
                let last = ends[rng.usize(..4)];
                let value = ValueRef(rng.u64(..) >> narrower >> 1);
                let numbers: Vec<_> = (0..layout.width()).map(|_| rng.f64()).collect();
                rows.add(
                    Head::new(Key::new(&key), Span { from, last }, value),
                    &numbers,
                );
            }
            let records = Records::new(&layout, &rows, 1..rows.len(), 3);
            for (index, row) in rows.iter().skip(1).enumerate() {
                let (record, head) = (records.get(index), row.head);
                assert_eq!((record.key(), record.span()), (head.key.bytes(), head.span));
                assert_eq!(
                    (record.value(), record.point()),
                    (head.value(), layout.point(row))
                );
                assert_eq!(
                    record.place::<3>(),
                    crate::geometry::padded(layout.place(row))
                );
            }
        }
    }
}

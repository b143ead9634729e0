//! Rows as bytes, by column: a leaf, a run, or the fences of a directory.

use std::ops::Range;

use super::column::{floats, integers, put_floats, put_integers};
use crate::limits::MAX_KEY_BYTES;
use crate::row::{Head, Key, Layout, Order, Rows, Span};
use crate::support::codec::{Input, put_varint};
use crate::support::scramble;
use crate::support::work::count;

/// For each row, how far back the same key last stood, or 0.
fn repeats(heads: &[Head]) -> Vec<usize> {
    // Keys that share a slot are only spelled out more often.
    let mut last_seen = [0_u32; 2_048];
    let distance = |(index, head): (usize, &Head)| {
        let (prefix, bytes) = (head.key.prefix(), head.key.bytes());
        let ending = bytes
            .last_chunk()
            .map_or(0, |&ending| u64::from_le_bytes(ending));
        let hash = scramble((prefix >> 64) as u64 ^ (prefix as u64 ^ ending).rotate_left(23));
        let earlier =
            std::mem::replace(&mut last_seen[hash as usize % 2_048], index as u32) as usize;
        if heads[earlier].key == head.key {
            index - earlier
        } else {
            0
        }
    };
    heads.iter().enumerate().map(distance).collect()
}

pub(super) fn encode_rows(layout: &Layout, rows: &Rows, range: Range<usize>, out: &mut Vec<u8>) {
    let heads = &rows.heads()[range.clone()];
    count!(elements, heads.len());
    put_varint(out, heads.len() as u64);

    let repeats = repeats(heads);
    put_integers(out, repeats.iter().map(|&distance| distance as i64));
    let (mut split, mut previous) = (Vec::with_capacity(heads.len()), &Key::default());
    for (head, _) in heads
        .iter()
        .zip(&repeats)
        .filter(|(_, distance)| **distance == 0)
    {
        let shared = head.key.shared_bytes(previous).min(MOST_SHARED_BYTES);
        split.push((shared, &head.key.bytes()[shared..]));
        previous = &head.key;
    }
    put_integers(out, split.iter().map(|(shared, _)| *shared as i64));
    put_integers(
        out,
        split
            .iter()
            .map(|(shared, rest)| (shared + rest.len()) as i64),
    );
    split
        .iter()
        .for_each(|(_, rest)| out.extend_from_slice(rest));

    put_integers(out, heads.iter().map(|head| head.span.from));
    put_integers(
        out,
        heads.iter().map(|Head { span, .. }| match layout.order {
            Order::Commit => span.last,
            _ => span.to().map_or(0, |to| to.wrapping_sub(span.from)),
        }),
    );
    put_integers(out, heads.iter().map(|head| head.tagged as i64));
    let mut column = Vec::with_capacity(heads.len());
    for axis in 0..layout.space.dimensions() {
        let puts = range
            .clone()
            .map(|index| rows.row(index))
            .filter(|row| row.head.is_put());
        column.clear();
        column.extend(puts.map(|row| row.numbers[axis]));
        put_floats(out, &column);
    }
}

/// Bounds how much memory a few bytes can stand for.
const MOST_SHARED_BYTES: usize = 255;

fn decode_keys(input: &mut Input<'_>, count: usize) -> Option<Vec<Head>> {
    let repeats = integers(input, count)?;
    let spelled = repeats.iter().filter(|&&distance| distance == 0).count();
    let mut lengths = (integers(input, spelled)?.into_iter()).zip(integers(input, spelled)?);
    // Each key is written in place, and the last one that was spelled is also kept in registers.
    let mut heads: Vec<_> = std::iter::repeat_with(Head::default).take(count).collect();
    let (mut previous, mut prefix, mut previous_length) = (0, 0, 0);
    for (index, distance) in repeats.into_iter().enumerate() {
        if distance != 0 {
            heads[index].key = heads[index.checked_sub(distance as usize)?].key.clone();
            continue;
        }
        let (shared, length) = lengths.next().map(|(a, b)| (a as usize, b as usize))?;
        if shared > length.min(previous_length).min(MOST_SHARED_BYTES) || length > MAX_KEY_BYTES {
            return None;
        }
        let (ahead, rest) = (input.0.first_chunk(), input.take(length - shared)?);
        if let Some(&ahead) = ahead.filter(|_| length <= 16) {
            let later = u128::MAX.unbounded_shr(8 * shared as u32);
            prefix = prefix & !later | u128::from_be_bytes(ahead).unbounded_shr(8 * shared as u32);
            heads[index].key = Key::from_prefix(prefix, length);
        } else {
            heads[index].key = Key::new(&[&heads[previous].key.bytes()[..shared], rest].concat());
            prefix = heads[index].key.prefix();
        }
        (previous, previous_length) = (index, length);
    }
    Some(heads)
}

/// Every span and point that it gives is valid.
pub(crate) fn decode_rows(layout: &Layout, input: &mut Input<'_>) -> Option<Rows> {
    // Four columns take a byte each for 16 rows.
    let count = input.length().filter(|count| count / 4 <= input.0.len())?;
    let mut heads = decode_keys(input, count)?;
    let (starts, ends, tags) = (
        integers(input, count)?,
        integers(input, count)?,
        integers(input, count)?,
    );
    for (head, ((from, end), tagged)) in
        heads.iter_mut().zip(starts.into_iter().zip(ends).zip(tags))
    {
        head.tagged = tagged as u64;
        head.span = match (layout.order, end) {
            (Order::Commit, last) => Span { from, last },
            (_, 0) => Span::until(from, None),
            (_, length) => Span::until(from, Some(from.checked_add_unsigned(length as u64)?)),
        };
    }

    let (width, dimensions) = (layout.width(), layout.space.dimensions());
    let mut numbers = vec![0.0; count * width];
    let puts = heads.iter().filter(|head| head.is_put()).count();
    for axis in 0..dimensions {
        let of_puts =
            (numbers.chunks_exact_mut(width).zip(&heads)).filter(|(_, head)| head.is_put());
        of_puts
            .zip(floats(input, puts)?)
            .for_each(|((numbers, _), x)| numbers[axis] = x);
    }
    for (numbers, head) in numbers.chunks_exact_mut(width.max(1)).zip(&heads) {
        if head.is_put() {
            layout.space.check_point(&numbers[..dimensions]).ok()?;
            layout.complete(numbers);
        }
    }
    Some(Rows::from_columns(width, heads, numbers))
}

//! A column of numbers, packed into as few bits as each group of 16 needs.

use std::array::from_fn;
use std::hint::select_unpredictable;

use crate::support::codec::{Input, as_decimal, put_signed, unzigzag, zigzag};

const GROUP: usize = 16;
/// The widest group, and room to read or write whole words past its end.
const WINDOW_BYTES: usize = 8 * GROUP + 16;
/// Times are often whole milliseconds or seconds.
const UNITS: [i64; 3] = [1, 1_000, 1_000_000];
const SCALES: [f64; 10] = [1e0, 1e1, 1e2, 1e3, 1e4, 1e5, 1e6, 1e7, 1e8, 1e9];
/// In place of a number of decimals: the column holds the bits of the floats.
const BITS: u8 = 255;

/// The bits that the largest of some numbers takes, given their union.
#[inline]
fn width_of(union: u64) -> usize {
    (u64::BITS - union.leading_zeros()) as usize
}

/// Each number is stored by its distance from the least, or from the one before, whichever is shorter.
pub(super) fn put_integers(out: &mut Vec<u8>, numbers: impl Iterator<Item = i64>) {
    let mut numbers: Vec<i64> = numbers.collect();
    let Some(&first) = numbers.first() else {
        return;
    };
    let (mut least, mut union) = (0, 0);
    for number in &mut numbers {
        *number = number.wrapping_sub(first);
        (least, union) = (least.min(*number), union | *number);
    }
    let mut unit = 0;
    while union != 0 && unit + 1 < UNITS.len() && numbers.iter().all(|number| number % 1_000 == 0) {
        numbers.iter_mut().for_each(|number| *number /= 1_000);
        (least, unit) = (least / 1_000, unit + 1);
    }
    let offset = |number: i64| number.wrapping_sub(least) as u64;
    let step = |before: &mut i64, number: i64| {
        zigzag(number.wrapping_sub(std::mem::replace(before, number)))
    };
    let (mut widths, mut before) = (Vec::with_capacity(numbers.len().div_ceil(GROUP)), 0);
    widths.extend(numbers.chunks(GROUP).map(|group| {
        let unions = (group.iter()).fold([0; 2], |[offsets, steps], &number| {
            [offsets | offset(number), steps | step(&mut before, number)]
        });
        unions.map(width_of)
    }));
    let [offset_bits, step_bits] =
        [0, 1].map(|kind| widths.iter().map(|both| both[kind]).sum::<usize>());
    let is_stepwise = step_bits < offset_bits;
    let base = if is_stepwise { 0 } else { least };

    out.push((unit as u8) << 1 | u8::from(is_stepwise));
    put_signed(out, first.wrapping_add(base.wrapping_mul(UNITS[unit])));
    before = 0;
    for (group, widths) in numbers.chunks(GROUP).zip(widths) {
        let width = widths[usize::from(is_stepwise)];
        out.push(width as u8);
        if width == 0 {
            before = group[group.len() - 1];
            continue;
        }
        // Each number rewrites the word that it starts in, so that no branch depends on the width.
        let (mut bytes, mut word) = ([0; WINDOW_BYTES], 0);
        for (index, &number) in group.iter().enumerate() {
            let packed = if is_stepwise {
                step(&mut before, number)
            } else {
                offset(number)
            };
            let (at, filled) = (index * width / 64 % GROUP, index * width % 64);
            word |= packed << filled;
            bytes[8 * at..][..8].copy_from_slice(&word.to_le_bytes());
            word = select_unpredictable(filled + width < 64, word, packed >> 1 >> (63 - filled));
        }
        bytes[group.len() * width / 64 * 8..][..8].copy_from_slice(&word.to_le_bytes());
        out.extend_from_slice(&bytes[..(group.len() * width).div_ceil(8)]);
    }
}

pub(super) fn integers(input: &mut Input<'_>, count: usize) -> Option<Vec<i64>> {
    let mut numbers = Vec::with_capacity(count.next_multiple_of(GROUP));
    if count == 0 {
        return Some(numbers);
    }
    let mode = input.byte()?;
    let (unit, mut base) = (*UNITS.get(usize::from(mode >> 1))?, input.signed()?);
    let mut padded = [0; WINDOW_BYTES];
    while numbers.len() < count {
        let width = usize::from(input.byte().filter(|&width| width <= 64)?);
        let ahead = input.0;
        let bytes = input.take((GROUP.min(count - numbers.len()) * width).div_ceil(8))?;
        let window = ahead.first_chunk().unwrap_or_else(|| {
            padded[..bytes.len()].copy_from_slice(bytes);
            &padded
        });
        let packed = unpack(window, width);
        if mode & 1 == 1 {
            numbers.extend(packed.map(|step| {
                base = base.wrapping_add(unzigzag(step).wrapping_mul(unit));
                base
            }));
        } else {
            numbers
                .extend(packed.map(|offset| base.wrapping_add((offset as i64).wrapping_mul(unit))));
        }
    }
    numbers.truncate(count);
    Some(numbers)
}

/// A whole group, of which the last few may be what follows it.
#[inline]
fn unpack(window: &[u8; WINDOW_BYTES], width: usize) -> [u64; GROUP] {
    let mask = !u64::MAX.unbounded_shl(width as u32);
    let word = |byte: usize| {
        window[byte..]
            .first_chunk()
            .map_or(0, |&word| u64::from_le_bytes(word))
    };
    let at = |index: usize| (index * width / 8 % (8 * GROUP), index * width % 8);
    match width {
        0 => [0; GROUP],
        1..=57 => from_fn(|index| word(at(index).0) >> at(index).1 & mask),
        _ => from_fn(|index| {
            let (byte, bit) = at(index);
            (word(byte) >> bit | word(byte + 8) << 1 << (63 - bit)) & mask
        }),
    }
}

/// Turns a float's bits into a number that ascends as the float does, and back.
fn ordered(bits: i64) -> i64 {
    bits ^ ((bits >> 63) as u64 >> 1) as i64
}

/// Coordinates that were read from text are short decimals, and are stored as those.
pub(super) fn put_floats(out: &mut Vec<u8>, numbers: &[f64]) {
    let (mut decimals, mut wholes) = (0, Vec::with_capacity(numbers.len()));
    while let (Some(&x), Some(&scale)) = (numbers.get(wholes.len()), SCALES.get(decimals)) {
        match as_decimal(x, scale) {
            Some(whole) => wholes.push(whole),
            None => {
                decimals += 1;
                wholes.clear();
            }
        }
    }
    if decimals < SCALES.len() {
        out.push(decimals as u8);
        put_integers(out, wholes.into_iter());
    } else {
        out.push(BITS);
        put_integers(out, numbers.iter().map(|x| ordered(x.to_bits() as i64)));
    }
}

pub(super) fn floats(input: &mut Input<'_>, count: usize) -> Option<Vec<f64>> {
    let (kind, wholes) = (input.byte()?, integers(input, count)?.into_iter());
    if kind == BITS {
        return Some(
            wholes
                .map(|bits| f64::from_bits(ordered(bits) as u64))
                .collect(),
        );
    }
    let scale = SCALES.get(usize::from(kind))?;
    Some(wholes.map(|whole| whole as f64 / scale).collect())
}

#[cfg(test)]
mod tests {
    use super::*;

    #[test]
    fn columns_come_back_bit_for_bit() {
        let mut rng = fastrand::Rng::with_seed(12);
        for _ in 0..3_000 {
            let (count, shift, unit) = (rng.usize(0..70), rng.u32(0..64), UNITS[rng.usize(0..3)]);
            let (base, has_extremes) = (rng.i64(..) >> rng.u32(0..64), rng.u8(0..4) == 0);
            let draw = |_| match rng.u8(0..20) {
                0 if has_extremes => i64::MIN,
                1 if has_extremes => i64::MAX,
                _ => base.wrapping_add((rng.i64(..) >> shift).wrapping_mul(unit)),
            };
            let wholes: Vec<i64> = (0..count).map(draw).collect();
            let as_float = |&whole: &i64| {
                if whole == i64::MIN {
                    -0.0
                } else {
                    whole as f64 / 1e5
                }
            };
            let numbers: Vec<f64> = wholes.iter().map(as_float).collect();

            let mut bytes = Vec::new();
            put_integers(&mut bytes, wholes.iter().copied());
            put_floats(&mut bytes, &numbers);
            let mut input = Input(&bytes);
            assert_eq!(integers(&mut input, count).unwrap(), wholes);
            let read = floats(&mut input, count).unwrap();
            assert!(
                read.iter()
                    .map(|x| x.to_bits())
                    .eq(numbers.iter().map(|x| x.to_bits()))
            );
            assert!(input.0.is_empty());
        }
    }

    #[test]
    fn a_smooth_track_takes_about_a_byte_a_coordinate() {
        let track: Vec<f64> = (0..1_600)
            .map(|step| f64::from(1_340_000 + step * 90) / 1e5)
            .collect();
        let mut bytes = Vec::new();
        put_floats(&mut bytes, &track);
        assert!(bytes.len() < 1_800, "{} bytes", bytes.len());
    }
}

//! A column of numbers, packed into as few bits as each group of 16 needs.

use crate::support::codec::{Input, as_decimal, put_signed, unzigzag, zigzag};

const GROUP: usize = 16;
/// Times are often whole milliseconds or seconds.
const UNITS: [i64; 3] = [1, 1_000, 1_000_000];
const SCALES: [f64; 10] = [1e0, 1e1, 1e2, 1e3, 1e4, 1e5, 1e6, 1e7, 1e8, 1e9];
/// In place of a number of decimals: the column holds the bits of the floats.
const BITS: u8 = 255;

fn width_of(group: &[u64]) -> usize {
    (u64::BITS
        - group
            .iter()
            .fold(0, |any, number| any | number)
            .leading_zeros()) as usize
}

/// Each number is stored by its distance from the least, or from the one before, whichever is shorter.
pub(super) fn put_integers(out: &mut Vec<u8>, numbers: impl Iterator<Item = i64>) {
    let mut numbers: Vec<i64> = numbers.collect();
    let Some(&first) = numbers.first() else {
        return;
    };
    numbers
        .iter_mut()
        .for_each(|number| *number = number.wrapping_sub(first));
    let mut unit = 0;
    while unit + 1 < UNITS.len() && numbers.iter().all(|number| number % 1_000 == 0) {
        numbers.iter_mut().for_each(|number| *number /= 1_000);
        unit += 1;
    }
    let least = numbers.iter().copied().min().unwrap_or(0);
    let offsets: Vec<u64> = numbers
        .iter()
        .map(|number| number.abs_diff(least))
        .collect();
    let before = [0].iter().chain(&numbers);
    let steps: Vec<u64> = (numbers.iter().zip(before))
        .map(|(a, b)| zigzag(a.wrapping_sub(*b)))
        .collect();
    let cost = |packed: &[u64]| packed.chunks(GROUP).map(width_of).sum::<usize>();
    let is_stepwise = cost(&steps) < cost(&offsets);
    let (base, packed) = if is_stepwise {
        (0, steps)
    } else {
        (least, offsets)
    };

    out.push((unit as u8) << 1 | u8::from(is_stepwise));
    put_signed(out, first.wrapping_add(base.wrapping_mul(UNITS[unit])));
    for group in packed.chunks(GROUP) {
        let width = width_of(group);
        out.push(width as u8);
        let (mut waiting, mut filled) = (0_u128, 0);
        for &number in group {
            waiting |= u128::from(number) << filled;
            filled += width;
            if filled >= 64 {
                out.extend_from_slice(&(waiting as u64).to_le_bytes());
                (waiting, filled) = (waiting >> 64, filled - 64);
            }
        }
        out.extend_from_slice(&waiting.to_le_bytes()[..filled.div_ceil(8)]);
    }
}

pub(super) fn integers(input: &mut Input<'_>, count: usize) -> Option<Vec<i64>> {
    let mut numbers = vec![0; count];
    if count == 0 {
        return Some(numbers);
    }
    let mode = input.byte()?;
    let (unit, mut base) = (*UNITS.get(usize::from(mode >> 1))?, input.signed()?);
    let mut window = [0; 8 * GROUP + 16];
    for group in numbers.chunks_mut(GROUP) {
        let width = usize::from(input.byte().filter(|&width| width <= 64)?);
        let bytes = input.take((group.len() * width).div_ceil(8))?;
        window[..bytes.len()].copy_from_slice(bytes);
        let mask = !u64::MAX.unbounded_shl(width as u32);
        for (index, number) in group.iter_mut().enumerate() {
            let bits = u128::from_le_bytes(*window[index * width / 8..].first_chunk()?);
            let packed = (bits >> (index * width % 8)) as u64 & mask;
            if mode & 1 == 1 {
                base = base.wrapping_add(unzigzag(packed).wrapping_mul(unit));
                *number = base;
            } else {
                *number = base.wrapping_add((packed as i64).wrapping_mul(unit));
            }
        }
    }
    Some(numbers)
}

/// Turns a float's bits into a number that ascends as the float does, and back.
fn ordered(bits: i64) -> i64 {
    bits ^ ((bits >> 63) as u64 >> 1) as i64
}

/// Coordinates that were read from text are short decimals, and are stored as those.
pub(super) fn put_floats(out: &mut Vec<u8>, numbers: &[f64]) {
    let fewest_decimals = numbers.iter().try_fold(0, |decimals, &x| {
        (decimals..SCALES.len()).find(|&decimals| as_decimal(x, SCALES[decimals]).is_some())
    });
    let decimals = fewest_decimals.and_then(|decimals| {
        let wholes = numbers.iter().map(|&x| as_decimal(x, SCALES[decimals]));
        Some((decimals as u8, wholes.collect::<Option<Vec<_>>>()?))
    });
    let bits = || {
        (
            BITS,
            numbers
                .iter()
                .map(|x| ordered(x.to_bits() as i64))
                .collect(),
        )
    };
    let (kind, wholes) = decimals.unwrap_or_else(bits);
    out.push(kind);
    put_integers(out, wholes.into_iter());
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

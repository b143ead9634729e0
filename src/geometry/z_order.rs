//! The exact z-order of floating-point places, with no grid.
//!
//! Read each coordinate as a sign and a fixed-point magnitude of about 2,100 binary digits. Two
//! places are ordered by the axis on which they differ at the highest digit (a sign outranks every
//! digit, and the first axis wins a tie). So the order never decreases along an axis, the places in a
//! box lie between its two corners, and each quadtree cell is one run of the order. Zero is positive.

use std::cmp::Ordering;

use super::{Bounds, Place};

const MANTISSA_BITS: u32 = 52;
const SIGN_LEVEL: u32 = u32::MAX >> 8;

/// The digit of the lowest mantissa bit, counted from 2^-1074.
#[inline]
fn lowest_digit(magnitude_bits: u64) -> u32 {
    ((magnitude_bits >> MANTISSA_BITS) as u32).saturating_sub(1)
}

/// How many low digits must be dropped before `a` and `b` are equal.
#[inline]
pub(super) fn level(a: f64, b: f64) -> u32 {
    if (a < 0.0) != (b < 0.0) {
        return SIGN_LEVEL;
    }
    let (a, b) = (a.abs().to_bits(), b.abs().to_bits());
    match u64::BITS - (a ^ b).leading_zeros() {
        0 => 0,
        width => lowest_digit(a.max(b)) + width.min(MANTISSA_BITS + 1),
    }
}

/// The axis that orders two places, and their level on it.
#[inline]
pub(super) fn deciding_axis(a: &[f64], b: &[f64]) -> (usize, u32) {
    let axes = a.iter().zip(b).enumerate();
    axes.fold((0, 0), |best, (axis, (&a, &b))| {
        let level = level(a, b);
        if level > best.1 { (axis, level) } else { best }
    })
}

#[inline]
pub(crate) fn compare(a: &[f64], b: &[f64]) -> Ordering {
    match deciding_axis(a, b) {
        (_, 0) => Ordering::Equal,
        (axis, _) if a[axis] < b[axis] => Ordering::Less,
        _ => Ordering::Greater,
    }
}

/// Grows with the size of the smallest cell that holds both places.
#[inline]
pub(crate) fn separation(a: &[f64], b: &[f64]) -> u32 {
    let (axis, level) = deciding_axis(a, b);
    level * a.len() as u32 + (a.len() - axis) as u32
}

/// The least and the greatest number that equal `x` once `level` digits are dropped.
pub(super) fn interval(x: f64, level: u32) -> (f64, f64) {
    let bits = x.abs().to_bits();
    let (low, high) = match level.saturating_sub(lowest_digit(bits)) {
        free @ ..=MANTISSA_BITS => (bits >> free << free, bits | ((1 << free) - 1)),
        _ => {
            let exponent = u64::from(level - MANTISSA_BITS + 1).min(0x7ff);
            (0, (exponent << MANTISSA_BITS) - 1)
        }
    };
    if x < 0.0 {
        (-f64::from_bits(high), -f64::from_bits(low.max(1)))
    } else {
        (f64::from_bits(low), f64::from_bits(high))
    }
}

/// A cell and the plane that halves it. A place at `threshold` or above is in the later half.
pub(crate) struct Halving<const D: usize> {
    pub cell: Bounds<D>,
    pub axis: usize,
    pub threshold: f64,
}

/// The smallest cell that holds both places, unless they are one place.
pub(crate) fn halving<const D: usize>(a: &Place<D>, b: &Place<D>) -> Option<Halving<D>> {
    let (axis, level) = deciding_axis(a, b);
    let half_level = level.checked_sub(1)?;
    let mut cell = Bounds::default();
    for (other, &x) in a.iter().enumerate() {
        (cell.min[other], cell.max[other]) = match level {
            // The axes before the deciding one are halved already.
            _ if other < axis => interval(x, half_level),
            SIGN_LEVEL => (f64::MIN, f64::MAX),
            _ => interval(x, level),
        };
    }
    let (threshold, _) = interval(a[axis].max(b[axis]), half_level);
    Some(Halving {
        cell,
        axis,
        threshold,
    })
}

#[cfg(test)]
pub(crate) mod tests {
    use super::*;

    /// Mixes signs, scales, ties and neighbors, where orders of floats go wrong.
    pub fn awkward_place<const D: usize>(rng: &mut fastrand::Rng) -> Place<D> {
        std::array::from_fn(|_| {
            let magnitude = match rng.u8(0..6) {
                0 => f64::from(rng.u8(0..4)),
                1 => f64::from_bits(rng.u64(0..4)),
                2 => f64::from_bits(rng.u64(0..1 << 54)),
                3 => 2f64.powi(rng.i32(-300..300)),
                4 => f64::from_bits(1f64.to_bits() + rng.u64(0..8) - 4),
                _ => rng.f64() * 100.0,
            };
            if rng.u8(0..4) == 0 {
                -magnitude
            } else {
                magnitude
            }
        })
    }

    #[test]
    fn whole_numbers_order_by_interleaved_bits() {
        let interleaved = |p: [u8; 2]| {
            (0..8)
                .rev()
                .map(|bit| p.map(|x| x >> bit & 1))
                .collect::<Vec<_>>()
        };
        let mut rng = fastrand::Rng::with_seed(4);
        for _ in 0..10_000 {
            let (a, b) = ([rng.u8(..), rng.u8(..)], [rng.u8(..), rng.u8(..)]);
            let order = compare(&a.map(f64::from), &b.map(f64::from));
            assert_eq!(order, interleaved(a).cmp(&interleaved(b)));
        }
    }

    #[test]
    fn a_cell_is_one_run_of_the_order() {
        let mut rng = fastrand::Rng::with_seed(5);
        let mut places: Vec<Place<2>> = (0..1_500).map(|_| awkward_place(&mut rng)).collect();
        places.sort_by(|a, b| compare(a, b));
        for (index, pair) in places.windows(2).enumerate() {
            let Some(Halving {
                cell,
                axis,
                threshold,
            }) = halving(&pair[0], &pair[1])
            else {
                assert_eq!(pair[0], pair[1]);
                continue;
            };
            assert!(cell.holds(&pair[0]) && cell.holds(&pair[1]));
            for (other, place) in places.iter().enumerate() {
                let between =
                    compare(&cell.min, place).is_le() && compare(place, &cell.max).is_le();
                assert_eq!(cell.holds(place), between);
                assert!(!between || (place[axis] >= threshold) == (other > index));
            }
        }
    }
}

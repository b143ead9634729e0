//! A 64-bit number that never decreases along the z-order, so that most comparisons are one
//! instruction. Only places with equal prefixes need the exact order.

use super::Place;
use super::z_order::{deciding_axis, interval, level};

/// The cube of magnitudes that prefixes resolve. It is fitted to the bulk of the data, so an outlier
/// costs the other places no precision.
///
/// From the top, a prefix holds one bit an axis for the signs, two bits for before, inside or after
/// the cube, and then the interleaved digits within it.
#[derive(Clone, Debug)]
pub(crate) struct Frame<const D: usize> {
    corner: Place<D>,
    side: f64,
    steps_per_unit: f64,
}

impl<const D: usize> Frame<D> {
    const DIGITS: usize = 62 / D - 1;

    /// Each byte with its bits moved `D` apart.
    const SPREAD: [u64; 256] = {
        let mut table = [0; 256];
        let mut byte = 1;
        while byte < 256 {
            table[byte] = table[byte >> 1] << D | (byte as u64 & 1);
            byte += 1;
        }
        table
    };

    /// Fits all but the outer 1% of a sample on each axis.
    pub fn fit(sample: &[Place<D>]) -> Self {
        /// Levels between which a side and its reciprocal are both ordinary numbers.
        const LEVELS: (u32, u32) = (200, 2_000);
        let ranges: [(f64, f64); D] = std::array::from_fn(|axis| {
            let mut magnitudes: Vec<f64> = sample.iter().map(|place| place[axis].abs()).collect();
            magnitudes.sort_unstable_by(f64::total_cmp);
            let cut = magnitudes.len() / 100;
            let at = |index: usize| magnitudes.get(index).copied().unwrap_or_default();
            (at(cut), at(magnitudes.len().saturating_sub(cut + 1)))
        });
        let widest = ranges.iter().map(|&(low, high)| level(low, high)).max();
        // Two digits to spare take in most of what the sample left out.
        let level = (widest.unwrap_or(0) + 2).clamp(LEVELS.0, LEVELS.1);
        let side = interval(0.0, level).1.next_up();
        Self {
            corner: ranges.map(|(low, _)| interval(low, level).0),
            side,
            steps_per_unit: (1u64 << Self::DIGITS) as f64 / side,
        }
    }

    #[inline]
    pub fn prefix(&self, place: &Place<D>) -> u64 {
        let (mut signs, mut digits, mut inside) = (0, 0, true);
        for (x, corner) in place.iter().zip(&self.corner) {
            let offset = x.abs() - corner;
            inside &= (offset >= 0.0) & (offset < self.side);
            let flip = if *x < 0.0 { u32::MAX } else { 0 };
            let step = ((offset * self.steps_per_unit) as u32 ^ flip) & ((1 << Self::DIGITS) - 1);
            let spread = (0..Self::DIGITS.div_ceil(8)).fold(0, |spread, byte| {
                spread | Self::SPREAD[usize::from((step >> (8 * byte)) as u8)] << (8 * byte * D)
            });
            signs = signs << 1 | u64::from(*x >= 0.0);
            digits = digits << 1 | spread;
        }
        let width = Self::DIGITS * D;
        let within_signs = if inside {
            1 << width | digits
        } else {
            u64::from(self.is_after(place)) << (width + 1)
        };
        signs << (width + 2) | within_signs
    }

    #[cold]
    fn is_after(&self, outside: &Place<D>) -> bool {
        let (axis, _) = deciding_axis(&outside.map(f64::abs), &self.corner);
        (outside[axis].abs() > self.corner[axis]) != (outside[axis] < 0.0)
    }
}

#[cfg(test)]
mod tests {
    use super::*;
    use crate::geometry::z_order::{compare, tests::awkward_place};

    fn prefixes_follow_the_order<const D: usize>() {
        let mut rng = fastrand::Rng::with_seed(6);
        for sample_size in [0, 1, 2, 3, 5, 300] {
            let mut places: Vec<Place<D>> = (0..2_000).map(|_| awkward_place(&mut rng)).collect();
            let frame = Frame::fit(&places[..sample_size]);
            places.sort_by(|a, b| compare(a, b));
            assert!(places.iter().map(|place| frame.prefix(place)).is_sorted());
        }
    }

    #[test]
    fn prefixes_never_decrease() {
        prefixes_follow_the_order::<2>();
        prefixes_follow_the_order::<3>();
        prefixes_follow_the_order::<4>();
        prefixes_follow_the_order::<8>();
    }

    #[test]
    fn an_outlier_costs_no_precision() {
        let mut places: Vec<Place<2>> = (0..500).map(|n| [1e6 + f64::from(n), -3.0]).collect();
        places.push([1e100, 1e100]);
        let frame = Frame::fit(&places);
        assert!(
            places
                .iter()
                .map(|place| frame.prefix(place))
                .is_sorted_by(|a, b| a < b)
        );
    }
}

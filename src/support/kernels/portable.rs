//! The kernels as loops of fixed length with no branch, which a compiler can give to any vector unit.

use std::array::from_fn;
use std::hint::select_unpredictable;

/// The elements in a block: one bit each in a word.
pub(crate) const LANES: usize = 64;

/// The low bits of a [rank](nearest_box), which hold the number of its box.
pub(crate) const BOX_NUMBER: u64 = 15;
/// How much the distance to a box's farthest corner counts in its rank.
pub(super) const A_LITTLE: f64 = 1e-6;

/// For each of the two corners and each axis, a coordinate of each box.
pub(crate) type Corners<const D: usize, const N: usize> = [[[f64; N]; D]; 2];

/// The tests fill bytes, and a product gathers eight into bits.
#[inline]
pub fn mask(test: impl Fn(usize) -> bool) -> u64 {
    const GATHER: u64 = 0x0102_0408_1020_4080;
    let passed: [u8; LANES] = from_fn(|lane| u8::from(test(lane)));
    let gather = |eight: [u8; 8]| (u64::from_le_bytes(eight).wrapping_mul(GATHER) >> 56) as u8;
    u64::from_le_bytes(from_fn(|group| gather(passed.as_chunks().0[group])))
}

pub fn spanning(first: &[i8; LANES], last: &[i8; LANES], [from, to]: [i8; 2]) -> [u64; 2] {
    [(to, from), (from, to)]
        .map(|(by, until)| mask(|lane| (first[lane] <= by) & (last[lane] >= until)))
}

pub fn near<const D: usize>(
    grid: &[[u8; LANES]; D],
    center: &[f32; D],
    limit: f32,
    squares: &mut [f32; LANES],
) -> u64 {
    squares.fill(0.0);
    for (steps, center) in grid.iter().zip(center) {
        for (square, &step) in squares.iter_mut().zip(steps) {
            let difference = f32::from(step) - center;
            *square += difference * difference;
        }
    }
    at_most(squares, limit)
}

pub fn at_most(squares: &[f32; LANES], limit: f32) -> u64 {
    mask(|lane| squares[lane] <= limit)
}

/// Bisects between two squares, of which the second holds enough.
#[inline(always)]
pub fn bisect([mut low, mut high]: [f32; 2], holds_enough: impl Fn(f32) -> bool) -> f32 {
    const BISECTIONS: usize = 5;
    for _ in 0..BISECTIONS {
        let middle = (low + high) / 2.0;
        (low, high) = select_unpredictable(holds_enough(middle), (low, middle), (middle, high));
    }
    high
}

pub fn holding(squares: &[f32; LANES], lanes: u64, count: u32) -> f32 {
    // Squares are not negative, so their bits order as they do.
    let or = |absent: u32| -> [u32; LANES] {
        from_fn(|lane| {
            select_unpredictable(lanes >> lane & 1 == 1, squares[lane].to_bits(), absent)
        })
    };
    let own = or(u32::MAX);
    let low = f32::from_bits(own.into_iter().fold(u32::MAX, u32::min));
    if count == 1 {
        return low;
    }
    let high = f32::from_bits(or(0).into_iter().fold(0, u32::max));
    bisect([low, high], |limit| {
        let inside = own.iter().map(|&bits| u32::from(bits <= limit.to_bits()));
        inside.sum::<u32>() >= count
    })
}

/// Each box's squared distance from `center`, and that of its farthest corner.
#[inline]
fn reaches<const D: usize, const N: usize>(
    [min, max]: &Corners<D, N>,
    center: &[f64; D],
) -> [[f64; N]; 2] {
    let [mut nearest, mut farthest] = [[0.0; N]; 2];
    for (axis, center) in center.iter().enumerate() {
        for index in 0..N {
            let (before, after) = (min[axis][index] - center, center - max[axis][index]);
            let (gap, across) = (before.max(after).max(0.0), before.min(after));
            nearest[index] += gap * gap;
            farthest[index] += across * across;
        }
    }
    [nearest, farthest]
}

pub fn gaps<const D: usize, const N: usize>(
    corners: &Corners<D, N>,
    center: &[f64; D],
    limit: f64,
    squares: &mut [f64; N],
) -> u64 {
    [*squares, _] = reaches(corners, center);
    mask(|index| squares.get(index).is_some_and(|&square| square <= limit))
}

pub fn nearest_box<const D: usize, const N: usize>(
    corners: &Corners<D, N>,
    center: &[f64; D],
    among: u64,
) -> u64 {
    let [nearest, farthest] = reaches(corners, center);
    let rank = |index: usize| {
        let rank = (nearest[index] + A_LITTLE * farthest[index]).min(f64::MAX);
        let numbered = rank.to_bits() & !BOX_NUMBER | index as u64;
        select_unpredictable(among >> index & 1 == 1, numbered, u64::MAX)
    };
    (0..N).map(rank).fold(u64::MAX, u64::min)
}

//! The kernels for x86-64 processors with AVX2.

use std::arch::x86_64::*;

use bytemuck::{cast, cast_slice_mut, pod_read_unaligned};

use super::portable::{A_LITTLE, BOX_NUMBER, Corners, LANES, bisect};

/// The vector with this number among those that the values fill.
#[inline(always)]
fn vector<V: bytemuck::Pod>(values: &[impl bytemuck::Pod], number: usize) -> V {
    pod_read_unaligned(&bytemuck::cast_slice(values)[number * size_of::<V>()..][..size_of::<V>()])
}

#[inline(always)]
fn store<V: bytemuck::Pod>(values: &mut [impl bytemuck::Pod], number: usize, vector: V) {
    cast_slice_mut(values)[number * size_of::<V>()..][..size_of::<V>()]
        .copy_from_slice(bytemuck::bytes_of(&vector));
}

#[target_feature(enable = "avx2")]
pub fn spanning(first: &[i8; LANES], last: &[i8; LANES], [from, to]: [i8; 2]) -> [u64; 2] {
    let mut missed = [0; 2];
    for (missed, (by, until)) in missed.iter_mut().zip([(to, from), (from, to)]) {
        for half in 0..2 {
            let after = _mm256_cmpgt_epi8(vector(first, half), _mm256_set1_epi8(by));
            let before = _mm256_cmpgt_epi8(_mm256_set1_epi8(until), vector(last, half));
            let lanes = _mm256_movemask_epi8(_mm256_or_si256(after, before)) as u32;
            *missed |= u64::from(lanes) << (32 * half);
        }
    }
    [!missed[0], !missed[1]]
}

#[target_feature(enable = "avx2")]
pub fn near<const D: usize>(
    grid: &[[u8; LANES]; D],
    center: &[f32; D],
    limit: f32,
    squares: &mut [f32; LANES],
) -> u64 {
    for group in 0..LANES / 8 {
        let mut sum = _mm256_setzero_ps();
        for axis in 0..D {
            let steps = _mm256_cvtepu8_epi32(_mm_cvtsi64_si128(vector(&grid[axis], group)));
            let offset = _mm256_sub_ps(_mm256_cvtepi32_ps(steps), _mm256_set1_ps(center[axis]));
            let square = _mm256_mul_ps(offset, offset);
            sum = if axis == 0 {
                square
            } else {
                _mm256_add_ps(sum, square)
            };
        }
        store(squares, group, sum);
    }
    at_most(squares, limit)
}

#[inline]
#[target_feature(enable = "avx2")]
pub fn at_most(squares: &[f32; LANES], limit: f32) -> u64 {
    let mut mask = 0;
    for group in 0..LANES / 8 {
        let inside = _mm256_cmp_ps::<_CMP_LE_OQ>(vector(squares, group), _mm256_set1_ps(limit));
        mask |= (_mm256_movemask_ps(inside) as u64) << (8 * group);
    }
    mask
}

/// Folds the eight numbers of a vector into one.
#[inline]
#[target_feature(enable = "avx2")]
fn across(mut all: __m256i, join: impl Fn(__m256i, __m256i) -> __m256i) -> u32 {
    all = join(all, _mm256_permute2x128_si256::<1>(all, all));
    all = join(all, _mm256_shuffle_epi32::<0b0100_1110>(all));
    all = join(all, _mm256_shuffle_epi32::<0b1011_0001>(all));
    _mm256_cvtsi256_si32(all) as u32
}

#[target_feature(enable = "avx2")]
pub fn holding(squares: &[f32; LANES], lanes: u64, count: u32) -> f32 {
    let (never, zero) = (_mm256_set1_epi32(i32::MAX), _mm256_setzero_si256());
    let (mut own, mut low, mut high) = ([never; LANES / 8], never, zero);
    for (group, own) in own.iter_mut().enumerate() {
        let bits = _mm256_and_si256(
            _mm256_set1_epi32((lanes >> (8 * group)) as i32),
            _mm256_setr_epi32(1, 2, 4, 8, 16, 32, 64, 128),
        );
        let (is_absent, squares) = (_mm256_cmpeq_epi32(bits, zero), vector(squares, group));
        *own = _mm256_blendv_epi8(squares, never, is_absent);
        low = _mm256_min_epi32(low, *own);
        high = _mm256_max_epi32(high, _mm256_andnot_si256(is_absent, squares));
    }
    let low = f32::from_bits(across(low, |a, b| _mm256_min_epi32(a, b)));
    if count == 1 {
        return low;
    }
    let high = f32::from_bits(across(high, |a, b| _mm256_max_epi32(a, b)));
    bisect([low, high], |limit| {
        let (limit, mut outside) = (_mm256_castps_si256(_mm256_set1_ps(limit)), zero);
        for own in own {
            outside = _mm256_sub_epi32(outside, _mm256_cmpgt_epi32(own, limit));
        }
        across(outside, |a, b| _mm256_add_epi32(a, b)) + count <= LANES as u32
    })
}

/// For four boxes: the squared distance from `center`, and that of the farthest corner.
#[inline]
#[target_feature(enable = "avx2")]
fn reaches<const D: usize, const N: usize>(
    [min, max]: &Corners<D, N>,
    center: &[f64; D],
    group: usize,
) -> [__m256d; 2] {
    let zero = _mm256_setzero_pd();
    let mut sums = [zero; 2];
    for axis in 0..D {
        let center = _mm256_set1_pd(center[axis]);
        let before = _mm256_sub_pd(vector(&min[axis], group), center);
        let after = _mm256_sub_pd(center, vector(&max[axis], group));
        let gap = _mm256_max_pd(_mm256_max_pd(before, after), zero);
        for (sum, length) in sums.iter_mut().zip([gap, _mm256_min_pd(before, after)]) {
            let square = _mm256_mul_pd(length, length);
            *sum = if axis == 0 {
                square
            } else {
                _mm256_add_pd(*sum, square)
            };
        }
    }
    sums
}

#[target_feature(enable = "avx2")]
pub fn gaps<const D: usize, const N: usize>(
    corners: &Corners<D, N>,
    center: &[f64; D],
    limit: f64,
    squares: &mut [f64; N],
) -> u64 {
    let mut mask = 0;
    for group in 0..N / 4 {
        let [nearest, _] = reaches(corners, center, group);
        store(squares, group, nearest);
        let inside = _mm256_cmp_pd::<_CMP_LE_OQ>(nearest, _mm256_set1_pd(limit));
        mask |= (_mm256_movemask_pd(inside) as u64) << (4 * group);
    }
    mask
}

#[target_feature(enable = "avx2")]
pub fn nearest_box<const D: usize, const N: usize>(
    corners: &Corners<D, N>,
    center: &[f64; D],
    among: u64,
) -> u64 {
    let (never, among) = (
        _mm256_set1_pd(f64::INFINITY),
        _mm256_set1_epi64x(among as i64),
    );
    let mut least = never;
    for group in 0..N / 4 {
        let [nearest, farthest] = reaches(corners, center, group);
        let rank = _mm256_add_pd(nearest, _mm256_mul_pd(_mm256_set1_pd(A_LITTLE), farthest));
        let rank = _mm256_min_pd(rank, _mm256_set1_pd(f64::MAX));
        let first = 4 * group as i64;
        let numbers = _mm256_setr_epi64x(first, first + 1, first + 2, first + 3);
        let room = _mm256_andnot_pd(cast([BOX_NUMBER; 4]), rank);
        // Each box's bit is moved to the sign, which a blend goes by.
        let is_among = _mm256_sllv_epi64(among, _mm256_sub_epi64(_mm256_set1_epi64x(63), numbers));
        let numbered = _mm256_blendv_pd(never, _mm256_or_pd(room, cast(numbers)), cast(is_among));
        least = _mm256_min_pd(least, numbered);
    }
    // As numbers, and not as floats, which may be subnormal.
    let [a, b, c, d]: [u64; 4] = cast(least);
    a.min(b).min(c.min(d))
}

//! The tests that run over a whole block at once, and the prefetch hint. All of the library's unsafe
//! code is here. AVX2 is detected at run time; each kernel has a portable twin with the same result.
#![allow(unsafe_code)]

/// The elements in a block: one bit each in a word.
pub(crate) const LANES: usize = 64;

/// The lanes whose run starts by `start_by` and ends at `end_from` or later.
#[inline]
pub(crate) fn spanning(first: &[i8; LANES], last: &[i8; LANES], start_by: i8, end_from: i8) -> u64 {
    #[cfg(target_arch = "x86_64")]
    if is_x86_feature_detected!("avx2") {
        // SAFETY: the processor has AVX2.
        return unsafe { avx2::spanning(first, last, start_by, end_from) };
    }
    portable::spanning(first, last, start_by, end_from)
}

/// Writes each lane's squared distance from `center`, and gives the lanes not beyond `limit`.
#[inline]
pub(crate) fn near<const D: usize>(
    grid: &[[u16; LANES]; D],
    center: &[f32; D],
    limit: f32,
    squares: &mut [f32; LANES],
) -> u64 {
    #[cfg(target_arch = "x86_64")]
    if is_x86_feature_detected!("avx2") {
        // SAFETY: the processor has AVX2.
        return unsafe { avx2::near(grid, center, limit, squares) };
    }
    portable::near(grid, center, limit, squares)
}

/// Asks for all of a value's cache lines. It changes no result, so elsewhere it does nothing.
#[inline]
pub(crate) fn prefetch<T: ?Sized>(value: &T) {
    let (start, bytes) = (std::ptr::from_ref(value).cast::<i8>(), size_of_val(value));
    for line in 0..bytes.div_ceil(64) {
        prefetch_line(start.wrapping_add(64 * line));
    }
    if align_of_val(value) < bytes.min(64) {
        prefetch_line(start.wrapping_add(bytes).wrapping_sub(1));
    }
}

#[inline]
fn prefetch_line(_byte: *const i8) {
    // SAFETY: SSE is part of x86-64, and a prefetch neither reads nor faults.
    #[cfg(target_arch = "x86_64")]
    unsafe {
        std::arch::x86_64::_mm_prefetch::<{ std::arch::x86_64::_MM_HINT_T0 }>(_byte);
    }
}

mod portable {
    use super::LANES;

    /// The tests fill bytes, which any vector unit can do, and a product gathers eight into bits.
    fn mask(test: impl Fn(usize) -> bool) -> u64 {
        const GATHER: u64 = 0x0102_0408_1020_4080;
        let passed: [u8; LANES] = std::array::from_fn(|lane| u8::from(test(lane)));
        let gather = |eight: [u8; 8]| (u64::from_le_bytes(eight).wrapping_mul(GATHER) >> 56) as u8;
        u64::from_le_bytes(std::array::from_fn(|group| {
            gather(passed.as_chunks().0[group])
        }))
    }

    pub fn spanning(first: &[i8; LANES], last: &[i8; LANES], start_by: i8, end_from: i8) -> u64 {
        mask(|lane| (first[lane] <= start_by) & (last[lane] >= end_from))
    }

    pub fn near<const D: usize>(
        grid: &[[u16; LANES]; D],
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
        mask(|lane| squares[lane] <= limit)
    }
}

#[cfg(target_arch = "x86_64")]
mod avx2 {
    use std::arch::x86_64::*;

    use super::LANES;

    #[target_feature(enable = "avx2")]
    pub fn spanning(first: &[i8; LANES], last: &[i8; LANES], start_by: i8, end_from: i8) -> u64 {
        let load = |bytes: &[i8; 32]| {
            // SAFETY: the load reads 32 bytes, and needs no alignment.
            unsafe { _mm256_loadu_si256(bytes.as_ptr().cast()) }
        };
        let mut missed = 0;
        for half in 0..2 {
            let (first, last) = (
                load(&first.as_chunks().0[half]),
                load(&last.as_chunks().0[half]),
            );
            let after = _mm256_cmpgt_epi8(first, _mm256_set1_epi8(start_by));
            let before = _mm256_cmpgt_epi8(_mm256_set1_epi8(end_from), last);
            let lanes = _mm256_movemask_epi8(_mm256_or_si256(after, before)) as u32;
            missed |= u64::from(lanes) << (32 * half);
        }
        !missed
    }

    #[target_feature(enable = "avx2")]
    pub fn near<const D: usize>(
        grid: &[[u16; LANES]; D],
        center: &[f32; D],
        limit: f32,
        squares: &mut [f32; LANES],
    ) -> u64 {
        let mut mask = 0;
        for (group, output) in squares.as_chunks_mut::<8>().0.iter_mut().enumerate() {
            let mut sum = _mm256_setzero_ps();
            for (steps, &center) in grid.iter().zip(center) {
                let steps: &[u16; 8] = &steps.as_chunks().0[group];
                // SAFETY: the load reads 16 bytes, and needs no alignment.
                let steps = unsafe { _mm_loadu_si128(steps.as_ptr().cast()) };
                let steps = _mm256_cvtepi32_ps(_mm256_cvtepu16_epi32(steps));
                let difference = _mm256_sub_ps(steps, _mm256_set1_ps(center));
                sum = _mm256_add_ps(sum, _mm256_mul_ps(difference, difference));
            }
            // SAFETY: the store writes eight floats, and needs no alignment.
            unsafe { _mm256_storeu_ps(output.as_mut_ptr(), sum) };
            let inside = _mm256_cmp_ps::<_CMP_LE_OQ>(sum, _mm256_set1_ps(limit));
            mask |= (_mm256_movemask_ps(inside) as u64) << (8 * group);
        }
        mask
    }
}

#[cfg(test)]
mod tests {
    use std::array::from_fn;

    use super::*;

    #[test]
    fn kernels_equal_their_portable_twins() {
        let mut rng = fastrand::Rng::with_seed(9);
        for _ in 0..2_000 {
            let (first, last) = (from_fn(|_| rng.i8(..)), from_fn(|_| rng.i8(..)));
            let (start_by, end_from) = (rng.i8(..), rng.i8(..));
            assert_eq!(
                spanning(&first, &last, start_by, end_from),
                portable::spanning(&first, &last, start_by, end_from)
            );

            let grid: [[u16; LANES]; 3] = from_fn(|_| from_fn(|_| rng.u16(..)));
            let (center, limit) = (from_fn(|_| rng.f32() * 9e4 - 1e4), rng.f32() * 4e9);
            let (mut ours, mut theirs) = ([0.0; LANES], [1.0; LANES]);
            assert_eq!(
                near(&grid, &center, limit, &mut ours),
                portable::near(&grid, &center, limit, &mut theirs)
            );
            assert_eq!(ours, theirs);
        }
    }
}

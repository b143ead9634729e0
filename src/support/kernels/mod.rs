//! The tests that run over a whole block or cell at once, and the prefetch hint. All of the
//! library's unsafe code is here. AVX2 is detected at run time; each kernel has a portable twin
//! with the same result.
#![allow(unsafe_code)]

#[cfg(target_arch = "x86_64")]
mod avx2;
mod portable;

pub(crate) use portable::{BOX_NUMBER, Corners, LANES};

macro_rules! kernels {
    ($($(#[$doc:meta])* fn $name:ident$(<$(const $size:ident),+>)?($($argument:ident: $kind:ty),+) -> $result:ty;)+) => {$(
        $(#[$doc])*
        #[inline]
        pub(crate) fn $name$(<$(const $size: usize),+>)?($($argument: $kind),+) -> $result {
            #[cfg(target_arch = "x86_64")]
            if is_x86_feature_detected!("avx2") {
                // SAFETY: the processor has AVX2.
                return unsafe { avx2::$name($($argument),+) };
            }
            portable::$name($($argument),+)
        }
    )+};
}

kernels! {
    /// The lanes whose run meets the wanted one, and those whose run covers it.
    fn spanning(first: &[i8; LANES], last: &[i8; LANES], wanted: [i8; 2]) -> [u64; 2];

    /// Writes each lane's squared distance from `center`, and gives the lanes not beyond `limit`.
    fn near<const D>(grid: &[[u8; LANES]; D], center: &[f32; D], limit: f32, squares: &mut [f32; LANES]) -> u64;

    /// The lanes whose square is not beyond `limit`.
    fn at_most(squares: &[f32; LANES], limit: f32) -> u64;

    /// A square that `count` of the lanes are within, and not many more. There must be so many.
    fn holding(squares: &[f32; LANES], lanes: u64, count: u32) -> f32;

    /// Writes each box's squared distance from `center`, and gives the boxes not beyond `limit`.
    fn gaps<const D, const N>(corners: &Corners<D, N>, center: &[f64; D], limit: f64, squares: &mut [f64; N]) -> u64;

    /// The least rank of some boxes, of which there must be one. Ranks order boxes by their
    /// distance from `center`, and those that hold it by their size.
    fn nearest_box<const D, const N>(corners: &Corners<D, N>, center: &[f64; D], among: u64) -> u64;
}

/// The lanes that lie between two places of the grid.
pub(crate) fn between<const D: usize>(grid: &[[u8; LANES]; D], min: [u8; D], max: [u8; D]) -> u64 {
    portable::mask(|lane| {
        (0..D).fold(true, |all, axis| {
            all & (min[axis] <= grid[axis][lane]) & (grid[axis][lane] <= max[axis])
        })
    })
}

/// Asks for all of a value's cache lines.
#[inline]
pub(crate) fn prefetch<T: ?Sized>(value: &T) {
    let (start, bytes) = (std::ptr::from_ref(value).cast::<u8>(), size_of_val(value));
    for line in 0..bytes.div_ceil(64) {
        prefetch_line(start.wrapping_add(64 * line));
    }
    if align_of_val(value) < bytes.min(64) {
        prefetch_line(start.wrapping_add(bytes).wrapping_sub(1));
    }
}

/// Asks for the cache line of any address. It changes no result, so elsewhere it does nothing.
#[inline]
pub(crate) fn prefetch_line(_byte: *const u8) {
    // SAFETY: SSE is part of x86-64, and a prefetch neither reads nor faults.
    #[cfg(target_arch = "x86_64")]
    unsafe {
        std::arch::x86_64::_mm_prefetch::<{ std::arch::x86_64::_MM_HINT_T0 }>(_byte.cast());
    }
}

#[cfg(test)]
mod tests {
    use std::array::from_fn;

    use super::*;

    #[test]
    fn block_kernels_equal_their_portable_twins() {
        let mut rng = fastrand::Rng::with_seed(9);
        for _ in 0..2_000 {
            let (first, last) = (from_fn(|_| rng.i8(..)), from_fn(|_| rng.i8(..)));
            let wanted = [rng.i8(..), rng.i8(..)];
            assert_eq!(
                spanning(&first, &last, wanted),
                portable::spanning(&first, &last, wanted)
            );

            let grid: [[u8; LANES]; 3] = from_fn(|_| from_fn(|_| rng.u8(..)));
            let (center, limit) = (from_fn(|_| rng.f32() * 400.0 - 50.0), rng.f32() * 7e4);
            let (mut ours, mut theirs) = ([0.0; LANES], [1.0; LANES]);
            let inside = near(&grid, &center, limit, &mut ours);
            assert_eq!(inside, portable::near(&grid, &center, limit, &mut theirs));
            assert_eq!((ours, at_most(&ours, limit)), (theirs, inside));

            let lanes = rng.u64(..) | 1;
            let count = rng.u32(1..=lanes.count_ones());
            let enough = holding(&ours, lanes, count);
            assert_eq!(enough, portable::holding(&ours, lanes, count));
            assert!((at_most(&ours, enough) & lanes).count_ones() >= count);
        }
    }

    #[test]
    fn box_kernels_equal_their_portable_twins() {
        let mut rng = fastrand::Rng::with_seed(10);
        for _ in 0..2_000 {
            let mut min: [[f64; 16]; 3] = from_fn(|_| from_fn(|_| rng.f64()));
            min[0][rng.usize(..16)] = f64::INFINITY;
            let corners = [min, min.map(|axis| axis.map(|x| x + rng.f64()))];
            let (center, limit) = (from_fn(|_| rng.f64()), rng.f64() / 4.0);
            let (mut ours, mut theirs) = ([0.0; 16], [1.0; 16]);
            assert_eq!(
                gaps(&corners, &center, limit, &mut ours),
                portable::gaps(&corners, &center, limit, &mut theirs)
            );
            assert_eq!(ours, theirs);

            let among = rng.u64(1..1 << 16);
            let rank = nearest_box(&corners, &center, among);
            assert_eq!(rank, portable::nearest_box(&corners, &center, among));
            assert_eq!(among >> (rank & BOX_NUMBER) & 1, 1);
        }
    }
}

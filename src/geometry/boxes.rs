//! A few boxes side by side, so that one vector instruction tests several.

use std::array::from_fn;

use super::{Bounds, Place};
use crate::support::kernels::{self, BOX_NUMBER, Corners};

/// `N` is a multiple of 4, up to 16. The places that no box fills hold nothing.
#[repr(align(64))]
pub(crate) struct Boxes<const D: usize, const N: usize>(Corners<D, N>);

/// Orders boxes by their distance from a place, and those that hold it by their size.
#[derive(Clone, Copy, PartialEq, Eq, PartialOrd, Ord)]
pub(crate) struct Rank(u64);

impl Rank {
    /// Which of its `Boxes` the box is.
    #[inline]
    pub fn index(self) -> usize {
        (self.0 & BOX_NUMBER) as usize
    }
}

impl<const D: usize, const N: usize> Boxes<D, N> {
    pub const ALL: u64 = (1 << N) - 1;

    pub fn new(boxes: impl Iterator<Item = Bounds<D>>) -> Self {
        let [mut min, mut max] = [[[f64::INFINITY; N]; D], [[f64::NEG_INFINITY; N]; D]];
        for (index, bounds) in (0..N).zip(boxes) {
            for axis in 0..D {
                (min[axis][index], max[axis][index]) = (bounds.min[axis], bounds.max[axis]);
            }
        }
        Self([min, max])
    }

    #[inline]
    pub fn get(&self, index: usize) -> Bounds<D> {
        let [min, max] = &self.0;
        Bounds {
            min: from_fn(|axis| min[axis][index % N]),
            max: from_fn(|axis| max[axis][index % N]),
        }
    }

    /// Writes each box's squared distance from `center`, and gives the boxes not beyond `limit`.
    #[inline]
    pub fn gaps(&self, center: &Place<D>, limit: f64, squares: &mut [f64; N]) -> u64 {
        kernels::gaps(&self.0, center, limit, squares)
    }

    /// The boxes that share a place with another.
    #[inline]
    pub fn meeting(&self, other: &Bounds<D>) -> u64 {
        let [min, max] = &self.0;
        (0..N).fold(0, |mask, index| {
            let meets = (0..D).fold(true, |all, axis| {
                all & (min[axis][index] <= other.max[axis]) & (other.min[axis] <= max[axis][index])
            });
            mask | u64::from(meets) << index
        })
    }

    /// The first box by rank that `choose` makes something of.
    #[inline]
    pub fn nearest<T>(
        &self,
        center: &Place<D>,
        choose: impl Fn(usize) -> Option<T>,
    ) -> Option<(Rank, T)> {
        let mut left = Self::ALL;
        while left != 0 {
            let rank = Rank(kernels::nearest_box(&self.0, center, left));
            if let Some(chosen) = choose(rank.index() % N) {
                return Some((rank, chosen));
            }
            left &= !(1 << rank.index());
        }
        None
    }
}

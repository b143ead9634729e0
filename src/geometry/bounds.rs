//! Places, and axis-aligned boxes that include their boundary.

use std::array::from_fn;

/// A position in the index's space.
pub(crate) type Place<const D: usize> = [f64; D];

/// The coordinates, followed by zeros.
#[inline]
pub(crate) fn padded<const D: usize>(given: &[f64]) -> Place<D> {
    std::array::from_fn(|axis| given.get(axis).map_or(0.0, |&x| x))
}

#[derive(Clone, Copy, Debug, PartialEq)]
pub(crate) struct Bounds<const D: usize> {
    pub min: Place<D>,
    pub max: Place<D>,
}

// One instruction each, where `f64::min` and `f64::max` also look for NaN.
#[inline]
fn lesser(a: f64, b: f64) -> f64 {
    if a < b { a } else { b }
}

#[inline]
fn greater(a: f64, b: f64) -> f64 {
    if a > b { a } else { b }
}

/// The box that holds nothing.
impl<const D: usize> Default for Bounds<D> {
    fn default() -> Self {
        Self {
            min: [f64::INFINITY; D],
            max: [f64::NEG_INFINITY; D],
        }
    }
}

impl<const D: usize> Bounds<D> {
    pub const EVERYWHERE: Self = Self {
        min: [f64::NEG_INFINITY; D],
        max: [f64::INFINITY; D],
    };

    #[inline]
    pub fn at(place: &Place<D>) -> Self {
        Self {
            min: *place,
            max: *place,
        }
    }

    #[inline]
    pub fn around(center: &Place<D>, radius: f64) -> Self {
        Self {
            min: center.map(|x| x - radius),
            max: center.map(|x| x + radius),
        }
    }

    #[inline]
    pub fn enclosing<'a>(places: impl IntoIterator<Item = &'a Place<D>>) -> Self {
        let mut bounds = Self::default();
        places.into_iter().for_each(|place| bounds.include(place));
        bounds
    }

    #[inline]
    pub fn include(&mut self, place: &Place<D>) {
        self.include_box(&Self::at(place));
    }

    #[inline]
    pub fn include_box(&mut self, other: &Self) {
        self.min = from_fn(|axis| lesser(self.min[axis], other.min[axis]));
        self.max = from_fn(|axis| greater(self.max[axis], other.max[axis]));
    }

    #[inline]
    pub fn contains(&self, inner: &Self) -> bool {
        (0..D).fold(true, |all, axis| {
            all & (self.min[axis] <= inner.min[axis]) & (inner.max[axis] <= self.max[axis])
        })
    }

    #[inline]
    pub fn holds(&self, place: &Place<D>) -> bool {
        self.contains(&Self::at(place))
    }

    #[inline]
    pub fn intersection(&self, other: &Self) -> Option<Self> {
        let min: Place<D> = from_fn(|axis| greater(self.min[axis], other.min[axis]));
        let max: Place<D> = from_fn(|axis| lesser(self.max[axis], other.max[axis]));
        let overlap = (0..D).fold(true, |all, axis| all & (min[axis] <= max[axis]));
        overlap.then_some(Self { min, max })
    }

    #[inline]
    pub fn extent(&self, axis: usize) -> f64 {
        self.max[axis] - self.min[axis]
    }

    #[inline]
    pub fn longest_side(&self) -> f64 {
        (0..D).map(|axis| self.extent(axis)).fold(0.0, greater)
    }

    /// The squared distance from `place` to the nearest place in the box.
    #[inline]
    pub fn nearest_squared(&self, place: &Place<D>) -> f64 {
        let gap = |axis: usize| {
            let outside = greater(self.min[axis] - place[axis], place[axis] - self.max[axis]);
            greater(outside, 0.0).powi(2)
        };
        (0..D).map(gap).sum()
    }
}

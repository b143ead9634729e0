//! The shapes that a query can have. Their tests only prune: they never drop a place that is
//! inside, and the caller's exact test decides.

use crate::geometry::{Bounds, Boxes, Place};
use crate::index::color::bits;
use crate::index::gusf::{Block, Estimates};

pub(crate) trait Region<const D: usize> {
    fn bounds(&self) -> Bounds<D>;

    /// Whether the box may hold part of the region.
    fn touches(&self, bounds: &Bounds<D>) -> bool;

    /// The boxes that may. A region with a center writes their squared distances from it.
    fn touching<const N: usize>(&self, boxes: &Boxes<D, N>, gaps: &mut [f64; N]) -> u64;

    /// The block's lanes that may be inside.
    fn select(&self, block: Block<'_, D>, scratch: &mut Estimates<D>) -> u64;
}

pub(super) struct Ball<const D: usize> {
    pub center: Place<D>,
    radius: f64,
    radius_squared: f64,
}

impl<const D: usize> Ball<D> {
    /// A negative radius touches nothing.
    #[inline]
    pub fn new(center: Place<D>, radius: f64) -> Self {
        /// Squares below this may have lost digits.
        const UNDERFLOW: f64 = 1e-300;
        Self {
            center,
            radius,
            radius_squared: radius * radius.abs() + UNDERFLOW,
        }
    }

    #[inline]
    pub fn reaches(&self, squared_distance: f64) -> bool {
        squared_distance <= self.radius_squared
    }
}

impl<const D: usize> Region<D> for Ball<D> {
    #[inline]
    fn bounds(&self) -> Bounds<D> {
        Bounds::around(&self.center, self.radius)
    }

    #[inline]
    fn touches(&self, bounds: &Bounds<D>) -> bool {
        self.reaches(bounds.nearest_squared(&self.center))
    }

    #[inline]
    fn touching<const N: usize>(&self, boxes: &Boxes<D, N>, gaps: &mut [f64; N]) -> u64 {
        boxes.gaps(&self.center, self.radius_squared, gaps)
    }

    #[inline]
    fn select(&self, block: Block<'_, D>, estimates: &mut Estimates<D>) -> u64 {
        block.near(&self.center, self.radius, estimates)
    }
}

/// A ball in which any one place will do, as will one in a wider ball. Boxes must reach the inner
/// ball and places only the outer, so the search ends at the first box that lies between the two.
pub(super) struct Shell<const D: usize> {
    pub inner: Ball<D>,
    pub outer: Ball<D>,
}

impl<const D: usize> Region<D> for Shell<D> {
    fn bounds(&self) -> Bounds<D> {
        self.inner.bounds()
    }

    fn touches(&self, bounds: &Bounds<D>) -> bool {
        self.inner.touches(bounds)
    }

    fn touching<const N: usize>(&self, boxes: &Boxes<D, N>, gaps: &mut [f64; N]) -> u64 {
        self.inner.touching(boxes, gaps)
    }

    fn select(&self, block: Block<'_, D>, scratch: &mut Estimates<D>) -> u64 {
        self.outer.select(block, scratch)
    }
}

/// The part of a box that passes a further test of corners.
pub(super) struct Cuboid<const D: usize, F> {
    pub bounds: Bounds<D>,
    pub may_touch: F,
}

impl<const D: usize, F: Fn(&[f64], &[f64]) -> bool> Region<D> for Cuboid<D, F> {
    fn bounds(&self) -> Bounds<D> {
        self.bounds
    }

    fn touches(&self, bounds: &Bounds<D>) -> bool {
        self.bounds
            .intersection(bounds)
            .is_some_and(|shared| (self.may_touch)(&shared.min, &shared.max))
    }

    fn touching<const N: usize>(&self, boxes: &Boxes<D, N>, _: &mut [f64; N]) -> u64 {
        bits(boxes.meeting(&self.bounds)).fold(0, |mask, index| {
            mask | u64::from(self.touches(&boxes.get(index))) << index
        })
    }

    fn select(&self, block: Block<'_, D>, _: &mut Estimates<D>) -> u64 {
        block.inside(&self.bounds)
    }
}

//! The shapes that a range query can have. Their tests only prune: they never drop a place that is
//! inside, and the caller's exact test decides.

use std::array::from_fn;

use crate::geometry::{Bounds, Place};
use crate::index::gusf::{Block, Estimates};

pub(crate) trait Region<const D: usize> {
    fn bounds(&self) -> Bounds<D>;

    fn touches(&self, bounds: &Bounds<D>) -> bool;

    fn covers(&self, bounds: &Bounds<D>) -> bool;

    /// A box around the part of the region that is in `bounds`, if there may be any.
    fn trim(&self, bounds: &Bounds<D>) -> Option<Bounds<D>> {
        self.touches(bounds).then_some(*bounds)
    }

    /// Those of the block's `lanes` that may be inside.
    fn select(&self, block: &Block<D>, lanes: u64) -> u64;
}

pub(super) struct Ball<const D: usize> {
    pub center: Place<D>,
    radius: f64,
    radius_squared: f64,
    /// A cell within this squared distance is not halved: this is where epsilon saves work.
    tolerated_squared: f64,
}

impl<const D: usize> Ball<D> {
    #[inline]
    pub fn new(center: Place<D>, radius: f64, epsilon: f64) -> Self {
        let mut ball = Self {
            center,
            radius,
            radius_squared: 0.0,
            tolerated_squared: (radius * (1.0 + epsilon)).powi(2),
        };
        ball.set_radius(radius);
        ball
    }

    #[inline]
    pub fn radius(&self) -> f64 {
        self.radius
    }

    /// A negative radius touches nothing.
    #[inline]
    pub fn set_radius(&mut self, radius: f64) {
        /// Squares below this may have lost digits.
        const UNDERFLOW: f64 = 1e-300;
        self.radius = radius;
        self.radius_squared = radius * radius.abs() + UNDERFLOW;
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
    fn covers(&self, bounds: &Bounds<D>) -> bool {
        bounds.farthest_squared(&self.center) < self.tolerated_squared
    }

    /// A box that is off the center meets only a cap of the ball, which is narrower than the ball.
    #[inline]
    fn trim(&self, bounds: &Bounds<D>) -> Option<Bounds<D>> {
        /// Far more than the subtraction of squares can lose.
        const ROUNDING: f64 = 1e-12;
        let gaps = bounds.squared_gaps(&self.center);
        let gap: f64 = gaps.iter().sum();
        if !self.reaches(gap) {
            return None;
        }
        if gap == 0.0 {
            return Some(*bounds);
        }
        let spare = self.radius_squared * (1.0 + ROUNDING) - gap;
        let reach = gaps.map(|own| (spare + own).sqrt());
        bounds.intersection(&Bounds {
            min: from_fn(|axis| self.center[axis] - reach[axis]),
            max: from_fn(|axis| self.center[axis] + reach[axis]),
        })
    }

    #[inline]
    fn select(&self, block: &Block<D>, lanes: u64) -> u64 {
        lanes & block.near(&self.center, self.radius, &mut Estimates::default())
    }
}

/// A ball in which any one place will do, as will one in a wider ball. Cells must reach the inner
/// ball and places only the outer, so the search ends at the first cell that lies between the two.
pub(super) struct Shell<const D: usize> {
    pub inner: Ball<D>,
    pub outer: Ball<D>,
}

impl<const D: usize> Region<D> for Shell<D> {
    fn bounds(&self) -> Bounds<D> {
        self.inner.bounds()
    }

    fn trim(&self, bounds: &Bounds<D>) -> Option<Bounds<D>> {
        self.inner.trim(bounds)
    }

    fn touches(&self, bounds: &Bounds<D>) -> bool {
        self.outer.touches(bounds)
    }

    fn covers(&self, bounds: &Bounds<D>) -> bool {
        self.outer.covers(bounds)
    }

    fn select(&self, block: &Block<D>, lanes: u64) -> u64 {
        self.outer.select(block, lanes)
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

    /// The further test cannot say that a whole cell passes.
    fn covers(&self, _: &Bounds<D>) -> bool {
        false
    }

    fn select(&self, block: &Block<D>, lanes: u64) -> u64 {
        block.inside(lanes, &self.bounds)
    }
}

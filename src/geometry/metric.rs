//! Distances as users see them, and the straight-line distances that the index prunes with.

use std::fmt;

use super::bounds::{Place, padded};
use super::sphere;
use crate::Space;
use crate::limits::MAX_DIMENSIONS;

/// Widens a straight-line radius past any rounding in a distance that was reported inside it.
const ROUNDING_MARGIN: f64 = 1.0 + 1e-12;

/// Below this, a square that matters to a sum of squares may have lost digits.
const SMALL_SQUARE: f64 = 1e-290;

#[derive(Clone, Copy, Debug, PartialEq, Eq)]
pub(crate) enum Metric {
    Euclidean,
    /// Meters along the Earth. Places have three dimensions.
    GreatCircle,
}

impl Metric {
    #[inline]
    pub fn of(space: Space) -> Self {
        if space == Space::Geographic {
            Self::GreatCircle
        } else {
            Self::Euclidean
        }
    }

    /// The place of a valid point.
    #[inline]
    pub fn place<const D: usize>(self, point: &[f64]) -> Place<D> {
        match (self, point) {
            (Self::GreatCircle, &[longitude, latitude]) => {
                padded(&sphere::unit_vector(longitude, latitude))
            }
            _ => padded(point),
        }
    }

    /// The distance that queries report, and compare with a radius.
    #[inline]
    pub fn distance<const D: usize>(self, a: &Place<D>, b: &Place<D>) -> f64 {
        let straight = straight_distance(a, b);
        match self {
            Self::Euclidean => straight,
            Self::GreatCircle => sphere::arc(straight, || straight_distance(a, &b.map(|x| -x))),
        }
    }

    /// The same for two valid points.
    pub fn between_points(self, a: &[f64], b: &[f64]) -> f64 {
        self.distance::<MAX_DIMENSIONS>(&self.place(a), &self.place(b))
    }

    /// The point that lies a share of the shortest way from one valid point to another.
    pub fn along(self, from: &[f64], to: &[f64], share: f64) -> Vec<f64> {
        match self {
            Self::Euclidean => from
                .iter()
                .zip(to)
                .map(|(a, b)| a + (b - a) * share)
                .collect(),
            Self::GreatCircle => sphere::along_great_circle(padded(from), padded(to), share).into(),
        }
    }

    #[inline]
    fn straight(self, distance: f64) -> f64 {
        match self {
            Self::Euclidean => distance,
            Self::GreatCircle => sphere::chord(distance),
        }
    }

    /// A straight-line radius that holds every place within `distance`.
    #[inline]
    pub fn reach(self, distance: f64) -> f64 {
        // The added term covers subnormal distances, where the relative margin rounds away.
        self.straight(distance) * ROUNDING_MARGIN + f64::MIN_POSITIVE
    }

    /// The straight-line radius that still has to be searched, when there are enough neighbors
    /// within the straight-line distance `found` and each may be `1 + epsilon` times too far.
    #[inline]
    pub fn reach_to_improve(self, found: f64, epsilon: f64) -> f64 {
        if epsilon == 0.0 || found == f64::INFINITY {
            return Self::Euclidean.reach(found);
        }
        let distance = match self {
            Self::Euclidean => found,
            Self::GreatCircle => sphere::arc_at_least(found),
        };
        self.reach(distance / (1.0 + epsilon))
    }
}

/// A distance whose root and arc may wait until it is asked for.
#[derive(Clone, Copy)]
pub(crate) enum Distance {
    Known(f64),
    Squared(f64),
    /// Less than 1.
    SquaredChord(f64),
}

impl Distance {
    /// Bit for bit what [`Metric::distance`] gives.
    #[inline]
    pub fn get(self) -> f64 {
        match self {
            Self::Known(distance) => distance,
            Self::Squared(square) => square.sqrt(),
            Self::SquaredChord(square) => sphere::short_arc(square.sqrt()),
        }
    }
}

impl fmt::Debug for Distance {
    fn fmt(&self, f: &mut fmt::Formatter<'_>) -> fmt::Result {
        self.get().fmt(f)
    }
}

/// Decides which places are within a distance, nearly always by their squares alone.
#[derive(Clone, Copy)]
pub(crate) struct Radius {
    metric: Metric,
    distance: f64,
    /// A straight-line radius that holds all of them.
    pub reach: f64,
    /// Less than this square is within it, however it is rounded.
    surely: f64,
}

impl Radius {
    #[inline]
    pub fn new(metric: Metric, distance: f64) -> Self {
        /// A squared chord that is short of 1, even as a rounded root.
        const SHORT: f64 = 0.99;
        let straight = metric.straight(distance);
        let surely = (straight / ROUNDING_MARGIN).powi(2);
        Self {
            metric,
            distance,
            reach: Metric::Euclidean.reach(straight),
            surely: match metric {
                Metric::Euclidean => surely,
                Metric::GreatCircle => surely.min(SHORT),
            },
        }
    }

    /// The distance between two places, if it is within the radius.
    #[inline(always)]
    pub fn between<const D: usize>(self, a: &Place<D>, b: &Place<D>) -> Option<Distance> {
        let square = squared_distance(a, b, 1.0);
        if (SMALL_SQUARE <= square) & (square < self.surely) {
            return Some(match self.metric {
                Metric::Euclidean => Distance::Squared(square),
                Metric::GreatCircle => Distance::SquaredChord(square),
            });
        }
        let distance = self.metric.distance(a, b);
        (distance <= self.distance).then_some(Distance::Known(distance))
    }
}

#[inline]
fn squared_distance<const D: usize>(a: &Place<D>, b: &Place<D>, scale: f64) -> f64 {
    (0..D)
        .map(|axis| ((a[axis] - b[axis]) * scale).powi(2))
        .sum()
}

#[inline]
pub(crate) fn straight_distance<const D: usize>(a: &Place<D>, b: &Place<D>) -> f64 {
    /// 2^600, so that scaling is exact.
    const MAGNIFY: f64 = f64::from_bits((1023 + 600) << 52);
    let square = squared_distance(a, b, 1.0);
    if square >= SMALL_SQUARE {
        square.sqrt()
    } else {
        squared_distance(a, b, MAGNIFY).sqrt() / MAGNIFY
    }
}

#[cfg(test)]
mod tests {
    use super::*;

    #[test]
    fn tiny_distances_do_not_underflow() {
        assert_eq!(straight_distance(&[0.0, 0.0], &[0.0, 1e-200]), 1e-200);
        assert_eq!(straight_distance(&[5e-324], &[0.0]), 5e-324);
    }

    #[test]
    fn reach_holds_every_reported_distance() {
        let mut rng = fastrand::Rng::with_seed(2);
        let metric = Metric::GreatCircle;
        for _ in 0..20_000 {
            let from = [rng.f64() * 360.0 - 180.0, rng.f64() * 160.0 - 80.0];
            let step = 10f64.powi(rng.i32(-12..2));
            let near = [from[0] + rng.f64() * step, from[1] + rng.f64() * step];
            let to = if rng.bool() {
                near
            } else {
                [near[0] - 180.0, -near[1]]
            };
            let (a, b) = (metric.place::<3>(&from), metric.place::<3>(&to));
            let straight = straight_distance(&a, &b);
            let distance = metric.distance(&a, &b);
            assert!(straight <= metric.reach(distance));
            for radius in [distance.next_down().max(0.0), distance, distance * 1.001] {
                let within = Radius::new(metric, radius).between(&a, &b);
                assert_eq!(
                    within.map(Distance::get),
                    (distance <= radius).then_some(distance)
                );
            }
            assert!(
                metric.reach(distance / 1.5)
                    <= metric.reach_to_improve(straight, 0.5) * (1.0 + 1e-14)
            );
        }
    }
}

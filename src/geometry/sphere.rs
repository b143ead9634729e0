//! The Earth as a unit sphere in three dimensions, where the chord grows with the arc, and neither
//! the poles nor the antimeridian are special.

use std::array::from_fn;
use std::f64::consts::PI;

use super::Bounds;

const EARTH_RADIUS_METERS: f64 = 6_371_008.8;

/// Reduces in degrees, which is exact: so 180 and -180 are one place, as is all of a pole.
fn sine_and_cosine(degrees: f64) -> (f64, f64) {
    // A cast rounds toward zero; `floor` would be a library call on the baseline x86-64.
    let mut quarter_turns = (degrees / 90.0) as i32;
    let mut rest = degrees - f64::from(quarter_turns) * 90.0;
    if rest >= 45.0 {
        (quarter_turns, rest) = (quarter_turns + 1, rest - 90.0);
    } else if rest < -45.0 {
        (quarter_turns, rest) = (quarter_turns - 1, rest + 90.0);
    }
    let (sine, cosine) = libm::sincos(rest.to_radians());
    match quarter_turns & 3 {
        0 => (sine, cosine),
        1 => (cosine, -sine),
        2 => (-sine, -cosine),
        _ => (-cosine, sine),
    }
}

pub(super) fn unit_vector(longitude: f64, latitude: f64) -> [f64; 3] {
    let (east, meridian) = sine_and_cosine(longitude);
    let (north, ring) = sine_and_cosine(latitude);
    [ring * meridian, ring * east, north]
}

/// The meters that a chord spans. Toward the antipode the chord stops growing, and the chord to the
/// antipode keeps the digits.
#[inline]
pub(super) fn arc(chord: f64, chord_to_antipode: impl FnOnce() -> f64) -> f64 {
    if chord < 1.0 {
        return short_arc(chord);
    }
    2.0 * EARTH_RADIUS_METERS * libm::atan2(chord, chord_to_antipode())
}

/// The same for a chord of less than 1.
#[inline]
pub(super) fn short_arc(chord: f64) -> f64 {
    2.0 * EARTH_RADIUS_METERS * arcsine(chord / 2.0)
}

/// Up to 500 km, six terms of the series are off by at most the last bit, and need no call or division.
#[inline]
fn arcsine(x: f64) -> f64 {
    const SERIES_LIMIT: f64 = 0.04;
    const FACTORS: [f64; 5] = [
        63.0 / 2816.0,
        35.0 / 1152.0,
        5.0 / 112.0,
        3.0 / 40.0,
        1.0 / 6.0,
    ];
    if x > SERIES_LIMIT {
        return libm::asin(x);
    }
    x + x * FACTORS
        .iter()
        .fold(0.0, |sum, factor| (sum + factor) * (x * x))
}

/// No less than the meters between any two places whose chord was computed as this.
pub(super) fn arc_at_least(chord: f64) -> f64 {
    2.0 * EARTH_RADIUS_METERS * libm::asin((chord * (0.5 + 1e-15)).min(1.0))
}

pub(super) fn chord(meters: f64) -> f64 {
    2.0 * libm::sin((meters / EARTH_RADIUS_METERS).min(PI) / 2.0)
}

/// The point that lies a share of the way from one to another, along their great circle.
pub(super) fn along_great_circle(from: [f64; 2], to: [f64; 2], share: f64) -> [f64; 2] {
    let [a, b] = [from, to].map(|[longitude, latitude]| unit_vector(longitude, latitude));
    let dot = |u: &[f64; 3], v: &[f64; 3]| (0..3).map(|axis| u[axis] * v[axis]).sum::<f64>();
    let cosine = dot(&a, &b);
    // The shorter chord, to `b` or to its antipode, keeps the digits of the way to go.
    let chord: [f64; 3] = from_fn(|axis| b[axis] - a[axis] * cosine.signum());
    let heading: [f64; 3] = from_fn(|axis| chord[axis] - a[axis] * dot(&a, &chord));
    let sine = dot(&heading, &heading).sqrt();
    let heading = match (sine == 0.0, cosine > 0.0) {
        (true, true) => return from,
        // Every way leads to the antipode. This one goes north.
        (true, false) => unit_vector(from[0], from[1] + 90.0),
        _ => heading.map(|x| x / sine),
    };
    let (ahead, behind) = libm::sincos(share * libm::atan2(sine, cosine));
    let [x, y, z]: [f64; 3] = from_fn(|axis| a[axis] * behind + heading[axis] * ahead);
    [libm::atan2(y, x), libm::atan2(z, libm::hypot(x, y))].map(f64::to_degrees)
}

/// A box of longitudes and latitudes, which runs east from its western edge.
#[derive(Clone, Copy, Debug)]
pub(crate) struct GeoBox {
    /// Both edges are in -180 to 180, and `None` stands for every longitude.
    west_and_east: Option<(f64, f64)>,
    south: f64,
    north: f64,
}

/// The same meridian, from -180 up to but not including 180. Exact for valid longitudes.
fn wrapped(longitude: f64) -> f64 {
    match longitude {
        180.0.. => longitude - 360.0,
        ..-180.0 => longitude + 360.0,
        _ => longitude,
    }
}

impl GeoBox {
    pub fn new([west, south]: [f64; 2], [east, north]: [f64; 2]) -> Self {
        Self {
            west_and_east: (east - west < 360.0).then(|| (wrapped(west), wrapped(east))),
            south,
            north,
        }
    }

    /// Longitudes and latitudes around the points whose places lie between two corners. The
    /// longitudes may pass 180.
    #[cfg(feature = "area")]
    #[inline]
    pub fn degrees_around(min: &[f64], max: &[f64]) -> Bounds<2> {
        /// Far more than a place can be rounded by.
        const MARGIN: f64 = 1e-14;
        let [x, y] = [0, 1].map(|axis| (min[axis] + max[axis]) / 2.0);
        let [width, depth] = [0, 1].map(|axis| max[axis] - min[axis] + MARGIN);
        // Seen from the Earth's axis, a disk around the box spans an angle with this sine.
        let sine = ((width * width + depth * depth) / (x * x + y * y)).sqrt() / 2.0;
        let spread = if sine < 1.0 {
            sine * (1.0 + 0.6 * sine * sine) + MARGIN
        } else {
            PI
        };
        let longitude = libm::atan2(y, x);
        let latitude = |z: f64| libm::asin(z.clamp(-1.0, 1.0)).to_degrees();
        Bounds {
            min: [(longitude - spread).to_degrees(), latitude(min[2] - MARGIN)],
            max: [(longitude + spread).to_degrees(), latitude(max[2] + MARGIN)],
        }
    }

    fn holds_meridian(&self, longitude: f64) -> bool {
        let longitude = wrapped(longitude);
        match self.west_and_east {
            None => true,
            Some((west, east)) if west <= east => west <= longitude && longitude <= east,
            Some((west, east)) => west <= longitude || longitude <= east,
        }
    }

    pub fn holds(&self, [longitude, latitude]: [f64; 2]) -> bool {
        (self.south..=self.north).contains(&latitude)
            && (latitude.abs() == 90.0 || self.holds_meridian(longitude))
    }

    /// A box around the places of all points inside. Each coordinate is extreme at an edge, on the
    /// equator, or on a meridian that is a multiple of 90 degrees.
    pub fn bounds(&self) -> Bounds<3> {
        const MARGIN: f64 = 1e-14;
        let edges = self.west_and_east.into_iter().flat_map(<[f64; 2]>::from);
        let axes = [-180.0, -90.0, 0.0, 90.0].into_iter();
        let mut bounds = Bounds::default();
        for longitude in edges.chain(axes.filter(|&axis| self.holds_meridian(axis))) {
            for latitude in [self.south, self.north, self.south.max(0.0).min(self.north)] {
                bounds.include(&unit_vector(longitude, latitude));
            }
        }
        Bounds {
            min: bounds.min.map(|x| x - MARGIN),
            max: bounds.max.map(|x| x + MARGIN),
        }
    }

    /// Whether any point inside may have its place in `bounds`, judging by the side of the two edge
    /// meridians' planes. This keeps a long, slanted box from costing as much as [`Self::bounds`].
    pub fn meridian_test(&self) -> impl Fn(&[f64], &[f64]) -> bool + use<> {
        let planes = self.west_and_east.map(|(west, east)| {
            let (west_sine, west_cosine) = sine_and_cosine(west);
            let (east_sine, east_cosine) = sine_and_cosine(east);
            // No remainder: a box of nearly all longitudes can round to a whole turn.
            let is_convex = east - west + if west <= east { 0.0 } else { 360.0 } < 179.0;
            let normals = [[-west_sine, west_cosine], [east_sine, -east_cosine]];
            (normals, is_convex)
        });
        move |min, max| {
            planes.is_none_or(|(normals, is_convex)| {
                let [west, east] = normals.map(|normal| {
                    let most =
                        |axis: usize| (normal[axis] * min[axis]).max(normal[axis] * max[axis]);
                    most(0) + most(1) >= -1e-14
                });
                if is_convex {
                    west && east
                } else {
                    west || east
                }
            })
        }
    }
}

#[cfg(test)]
mod tests {
    use super::*;

    #[test]
    fn one_place_has_one_vector() {
        assert_eq!(unit_vector(180.0, 10.0), unit_vector(-180.0, 10.0));
        assert_eq!(unit_vector(315.0, 10.0), unit_vector(-45.0, 10.0));
        assert_eq!(unit_vector(12.0, 90.0), unit_vector(-77.0, 90.0));
    }

    #[test]
    fn pruning_keeps_every_point_of_a_box() {
        let mut rng = fastrand::Rng::with_seed(3);
        let mut draw = || {
            [
                f64::from(rng.i32(-24..=24)) * 15.0,
                f64::from(rng.i32(-6..=6)) * 15.0,
            ]
        };
        let mut held = 0;
        for _ in 0..50_000 {
            let (region, point) = (GeoBox::new(draw(), draw()), draw());
            if region.holds(point) {
                let place = unit_vector(point[0], point[1]);
                assert!(region.bounds().holds(&place), "{region:?} {point:?}");
                assert!(
                    region.meridian_test()(&place, &place),
                    "{region:?} {point:?}"
                );
                held += 1;
            }
        }
        assert!(held > 1_000);
    }

    #[test]
    fn a_box_of_all_but_a_sliver_is_not_taken_for_the_sliver() {
        let region = GeoBox::new([-180.0, -90.0], [180_f64.next_down(), 90.0]);
        let place = unit_vector(5.0, 5.0);
        assert!(region.meridian_test()(&place, &place));
    }

    #[test]
    fn the_series_agrees_with_the_arcsine() {
        for step in 0..5_000 {
            let x = f64::from(step) * 1e-5;
            assert!(
                arcsine(x).to_bits().abs_diff(libm::asin(x).to_bits()) <= 1,
                "{x}"
            );
        }
    }
}

//! Which part of a space the picture shows, and where a point falls in it.
//!
//! The globe is drawn equirectangular, true to scale at the view's middle latitude.

use std::f64::consts::PI;
use std::ops::Range;

use crate::Space;
use crate::formats::error::{Result, ensure};
use crate::limits::MAX_COORDINATE;

use super::svg::{FRAME_WIDTH, Frame, LEFT, Pixel, TOP};

const EARTH_RADIUS_METERS: f64 = 6_371_008.8;
const MIN_HEIGHT: f64 = 240.0;
const MAX_HEIGHT: f64 = 540.0;
/// The height of a table of one dimension.
const LINE_HEIGHT: f64 = 80.0;
/// Euclidean axes whose extents differ by more than this get a scale each.
const MAX_EXTENT_RATIO: f64 = 20.0;

/// A point's first two coordinates.
pub type Position = [f64; 2];

/// A point's first two coordinates; those that it lacks are zero.
pub fn position(point: &[f64]) -> Position {
    [0, 1].map(|axis| point.get(axis).copied().unwrap_or_default())
}

/// A box along the first two axes. On the globe it runs east, and may pass 180.
pub type Ranges = [Range<f64>; 2];

/// The box from `min` to `max`.
pub fn ranges_of_box(space: Space, min: &[f64], max: &[f64]) -> Result<Ranges> {
    let drawn = if space.dimensions() > 2 && min.len() == 2 {
        Space::Euclidean(2)
    } else {
        space
    };
    drawn.check_point(min)?;
    drawn.check_point(max)?;
    let ([west, south], [mut east, north]) = (position(min), position(max));
    if space == Space::Geographic && east < west {
        east = west + (east - west).rem_euclid(360.0);
    }
    ensure!(
        west <= east && south <= north,
        "--min is above --max; swap them"
    );
    Ok([west..east, south..north])
}

/// How far some positions reach: along both axes, and as longitudes east of 180 and of 0 degrees.
pub struct Extent([Range<f64>; 4]);

impl Default for Extent {
    fn default() -> Self {
        Self([const { f64::INFINITY..f64::NEG_INFINITY }; 4])
    }
}

impl Extent {
    pub fn add(&mut self, [x, y]: Position) {
        let east_of = |seam: f64| (x - seam).rem_euclid(360.0) + seam;
        for (range, value) in self.0.iter_mut().zip([x, y, east_of(-180.0), east_of(0.0)]) {
            *range = range.start.min(value)..range.end.max(value);
        }
    }

    pub fn is_empty(&self) -> bool {
        self.0[0].start > self.0[0].end
    }

    /// The box of the positions, with a margin that is this fraction of it. It crosses the
    /// antimeridian if that is much shorter.
    pub fn ranges(&self, space: Space, margin: f64) -> Ranges {
        let [x, y, usual, pacific] = self.0.clone();
        let ranges = match space {
            Space::Geographic if self.is_empty() => [-180.0..180.0, -90.0..90.0],
            Space::Geographic if length(&pacific) < 0.8 * length(&usual) => [pacific, y],
            Space::Geographic => [usual, y],
            _ if self.is_empty() => [0.0..1.0, 0.0..1.0],
            _ => [x, y],
        };
        ranges.map(|range| resized(&range, length(&range) * (1.0 + 2.0 * margin)))
    }
}

impl Extend<Position> for Extent {
    fn extend<I: IntoIterator<Item = Position>>(&mut self, positions: I) {
        for position in positions {
            self.add(position);
        }
    }
}

impl FromIterator<Position> for Extent {
    fn from_iter<I: IntoIterator<Item = Position>>(positions: I) -> Self {
        let mut extent = Self::default();
        extent.extend(positions);
        extent
    }
}

pub struct View {
    pub space: Space,
    /// On the globe it runs east, and may pass 180.
    pub x: Range<f64>,
    pub y: Range<f64>,
    pub frame: Frame,
}

impl View {
    /// Widens the ranges to fill a frame, at one scale on both axes if that stays legible.
    pub fn covering(space: Space, [x, y]: Ranges) -> Self {
        let is_globe = space == Space::Geographic;
        let squeeze = if is_globe {
            middle(&y).to_radians().cos().max(0.1)
        } else {
            1.0
        };
        let (mut width, mut height) = (length(&x) * squeeze, length(&y));
        let unit = if is_globe { 0.01 } else { 1.0 };
        let largest = if width.max(height) > 0.0 {
            width.max(height)
        } else {
            unit
        };
        for (size, range) in [(&mut width, &x), (&mut height, &y)] {
            // Below this, floats could not tell one pixel from the next.
            let resolution = (middle(range).abs() * 1e-11).max(1e-290);
            *size = if *size > 0.0 { *size } else { largest / 2.0 }.max(resolution);
        }
        let mut frame = Frame {
            height: (FRAME_WIDTH * height / width)
                .clamp(MIN_HEIGHT, MAX_HEIGHT)
                .round(),
        };
        if space.dimensions() == 1 {
            frame.height = LINE_HEIGHT;
        } else if is_globe || (width / height).max(height / width) <= MAX_EXTENT_RATIO {
            let per_pixel = (width / FRAME_WIDTH).max(height / frame.height);
            (width, height) = (per_pixel * FRAME_WIDTH, per_pixel * frame.height);
        } else {
            frame.height = MAX_HEIGHT;
        }
        let (mut x, mut y) = (resized(&x, width / squeeze), resized(&y, height));
        if is_globe {
            if length(&x) >= 360.0 {
                x = -180.0..180.0;
            }
            let height = height.min(180.0);
            let south = y.start.min(90.0 - height).max(-90.0);
            y = south..south + height;
        }
        Self { space, x, y, frame }
    }

    /// Where a position falls, inside the frame or not.
    pub fn pixel(&self, [mut x, y]: Position) -> Pixel {
        if self.space == Space::Geographic && (x - middle(&self.x)).abs() > 180.0 {
            x -= 360.0 * ((x - middle(&self.x)) / 360.0).round();
        }
        // Far enough out to keep a line's direction, and near enough for a renderer's arithmetic.
        let fraction = |value: f64, range: &Range<f64>| {
            ((value - range.start) / length(range)).clamp(-1e3, 1e3)
        };
        [
            LEFT + FRAME_WIDTH * fraction(x, &self.x),
            TOP + self.frame.height * (1.0 - fraction(y, &self.y)),
        ]
    }

    /// Where a position falls, if that is inside the frame.
    pub fn visible(&self, position: Position) -> Option<Pixel> {
        let [x, y] = self.pixel(position);
        let is_inside = (-0.5..FRAME_WIDTH + 0.5).contains(&(x - LEFT))
            && (-0.5..self.frame.height + 0.5).contains(&(y - TOP));
        is_inside.then_some([x, y])
    }

    /// Whether the short way between two pixels leaves by one side of the map and enters by the other.
    pub fn wraps_between(&self, from: Pixel, to: Pixel) -> bool {
        let degrees = (from[0] - to[0]).abs() / FRAME_WIDTH * length(&self.x);
        self.space == Space::Geographic && degrees > 180.0
    }
}

pub fn length(range: &Range<f64>) -> f64 {
    range.end - range.start
}

fn middle(range: &Range<f64>) -> f64 {
    range.start.midpoint(range.end)
}

fn resized(range: &Range<f64>, length: f64) -> Range<f64> {
    middle(range) - length / 2.0..middle(range) + length / 2.0
}

/// The closed outline of a ball, or nothing if the ball holds the whole space.
pub fn circle(space: Space, [x, y]: Position, radius: f64) -> Vec<Position> {
    let bearings = (0..=360).map(|degrees| f64::from(degrees).to_radians().sin_cos());
    match space {
        Space::Geographic if radius < PI * EARTH_RADIUS_METERS => {
            let (sine, cosine) = (radius / EARTH_RADIUS_METERS).sin_cos();
            let (up, out) = y.to_radians().sin_cos();
            let on_sphere = |(east, north): (f64, f64)| {
                // A unit vector, in axes turned so that the center's longitude is zero.
                let (forward, right) = (cosine * out - sine * north * up, sine * east);
                let height = cosine * up + sine * north * out;
                [
                    x + right.atan2(forward).to_degrees(),
                    height.atan2(forward.hypot(right)).to_degrees(),
                ]
            };
            bearings.map(on_sphere).collect()
        }
        Space::Euclidean(dimensions) if radius <= 8.0 * MAX_COORDINATE => {
            // In one dimension a ball is an interval, drawn as a thin loop around its axis.
            let rise = if dimensions == 1 {
                radius / 2.0
            } else {
                radius
            };
            bearings
                .map(|(east, north)| [x + radius * east, y + rise * north])
                .collect()
        }
        _ => Vec::new(),
    }
}

#[cfg(test)]
mod tests {
    use super::*;

    fn fit(space: Space, positions: &[Position], margin: f64) -> View {
        let extent: Extent = positions.iter().copied().collect();
        View::covering(space, extent.ranges(space, margin))
    }

    #[test]
    fn a_fitted_view_shows_every_point() {
        let plane = Space::Euclidean(2);
        let cases: [(Space, &[Position]); 8] = [
            (plane, &[[5.0, 5.0]]),
            (plane, &[[1e150, -1e150]]),
            (plane, &[[0.0, 0.0], [5e-324, 0.0]]),
            (plane, &[[-1e150, 0.0], [1e150, 1e-300]]),
            (Space::Euclidean(1), &[[1.0, 0.0], [13.0, 0.0]]),
            (
                Space::Geographic,
                &[[179.9, -17.0], [-179.9, -16.0], [181.0, -16.5]],
            ),
            (
                Space::Geographic,
                &[[-360.0, 90.0], [180.0, -90.0], [-180.0, 0.0], [90.0, 0.0]],
            ),
            (Space::Geographic, &[[0.0, -90.0]]),
        ];
        for (space, positions) in cases {
            let view = fit(space, positions, 0.03);
            assert!(
                positions
                    .iter()
                    .all(|&position| view.visible(position).is_some()),
                "{positions:?}"
            );
        }
    }

    #[test]
    fn a_view_crosses_the_antimeridian_when_that_is_shorter() {
        let view = fit(Space::Geographic, &[[179.0, 0.0], [-179.0, 1.0]], 0.0);
        assert!(
            length(&view.x) < 3.0 && view.x.contains(&180.0),
            "{:?}",
            view.x
        );
    }

    #[test]
    fn a_circle_on_the_globe_keeps_its_distance() {
        for center in [[13.4, 52.5], [179.9, -17.0], [0.0, -90.0]] {
            let [x, y] = center.map(f64::to_radians);
            let outline = circle(Space::Geographic, center, 1e6);
            assert_eq!(outline.len(), 361);
            for [east, north] in outline
                .into_iter()
                .map(|corner| corner.map(f64::to_radians))
            {
                let angle =
                    (y.sin() * north.sin() + y.cos() * north.cos() * (east - x).cos()).acos();
                assert!((angle * EARTH_RADIUS_METERS - 1e6).abs() < 1e-3);
            }
        }
    }
}

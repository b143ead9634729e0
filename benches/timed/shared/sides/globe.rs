//! rstar for longitudes and latitudes, with no sine in its inner loop.
//!
//! Points are unit vectors, turned so that the third axis goes through the middle of the data. A
//! tree of four axes has all three and time. One of three leaves the third out of its boxes, which
//! are then those of a flat map, and still never overstate a chord.

use anyhow::Result;

use super::Side;
use super::brute_force::EARTH_RADIUS;
use super::r_tree::Rstar;
use crate::common::Record;
use crate::questions::{Ask, Question};

pub struct Globe<const AXES: usize> {
    tree: Rstar<3, AXES>,
    /// East, north and up, at the middle of the data.
    frame: [[f64; 3]; 3],
}

fn unit_vector(point: [f64; 2]) -> [f64; 3] {
    let [(east, meridian), (north, ring)] = point.map(|degrees| degrees.to_radians().sin_cos());
    [ring * meridian, ring * east, north]
}

fn place(frame: &[[f64; 3]; 3], point: [f64; 2]) -> [f64; 3] {
    let [x, y, z] = unit_vector(point);
    frame.map(|[a, b, c]| a * x + b * y + c * z)
}

impl<const AXES: usize> Globe<AXES> {
    /// No question may be later than `horizon`.
    pub fn load(records: &[Record<2>], horizon: i64) -> Self {
        let mean = |axis: usize| {
            records.iter().map(|it| it.point[axis]).sum::<f64>() / records.len() as f64
        };
        let (lon, lat) = (mean(0), mean(1));
        let frame = [[lon + 90.0, 0.0], [lon, lat + 90.0], [lon, lat]].map(unit_vector);
        let turned = records.iter().map(|it| Record {
            key: it.key,
            from: it.from,
            to: it.to,
            point: place(&frame, it.point),
        });
        let tree = Rstar::load(&turned.collect::<Vec<_>>(), horizon);
        Self { tree, frame }
    }
}

impl<const AXES: usize> Side<Question<2>> for Globe<AXES> {
    fn answer(&self, question: &Question<2>, hit: impl FnMut(&[u8])) -> Result<()> {
        let ask = match question.ask {
            Ask::Within(meters) => Ask::Within(2.0 * (meters / EARTH_RADIUS / 2.0).sin()),
            nearest => nearest,
        };
        let (center, time) = (place(&self.frame, question.center), question.time);
        self.tree.answer(&Question { center, time, ask }, hit)
    }
}

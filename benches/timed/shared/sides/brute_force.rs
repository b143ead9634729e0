//! Looks at every lifespan. It checks a sample of the answers where no peer holds the same data.

use anyhow::Result;

use super::{Side, squared_distance};
use crate::common::Record;
use crate::questions::{Ask, Question};

/// How many questions of each kind are checked this way.
pub const SAMPLE: usize = 16;

/// In meters.
pub const EARTH_RADIUS: f64 = 6_371_008.8;

pub type Distance = fn(&[f64; 2], &[f64; 2]) -> f64;

pub struct BruteForce<'a> {
    pub records: &'a [Record<2>],
    pub distance: Distance,
}

pub fn straight_line(a: &[f64; 2], b: &[f64; 2]) -> f64 {
    squared_distance(a, b).sqrt()
}

/// Meters between two places given as longitude and latitude, by the haversine formula.
pub fn great_circle(a: &[f64; 2], b: &[f64; 2]) -> f64 {
    let haversine = |axis: usize| ((a[axis] - b[axis]).to_radians() / 2.0).sin().powi(2);
    let narrowing = a[1].to_radians().cos() * b[1].to_radians().cos();
    2.0 * EARTH_RADIUS * (haversine(1) + narrowing * haversine(0)).sqrt().asin()
}

impl Side<Question<2>> for BruteForce<'_> {
    fn answer(&self, question: &Question<2>, mut hit: impl FnMut(&[u8])) -> Result<()> {
        let mut alive: Vec<_> = (self.records.iter())
            .filter(|record| (record.from..record.to).contains(&question.time))
            .map(|record| {
                (
                    (self.distance)(&record.point, &question.center),
                    &record.key,
                )
            })
            .collect();
        match question.ask {
            Ask::Within(radius) => alive.retain(|&(distance, _)| distance <= radius),
            Ask::Nearest(count) if count < alive.len() => {
                alive.select_nth_unstable_by(count, |a, b| a.0.total_cmp(&b.0));
                alive.truncate(count);
            }
            Ask::Nearest(_) => {}
        }
        alive.iter().for_each(|(_, key)| hit(*key));
        Ok(())
    }
}

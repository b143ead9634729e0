//! Holds the spatial queries to the model, exact and with an epsilon.
//!
//! Centers, radii and corners come from the stored points, so most queries have a point exactly on
//! their boundary.

use fastrand::Rng;
use retrodb::{Entry, Hit, Moment, Space, Table};

use super::entries::{alive, same_entries};
use super::geometry::{distance, in_box, tolerance};
use super::points::signed_unit;
use super::state::ModelEntry;
use super::{Points, Verdict, pick, require};

const EPSILONS: [f64; 6] = [0.001, 0.01, 0.1, 0.25, 0.5, 1.0];
/// Answers are mostly kept below this size: checking a larger one takes long and tells no more.
const MANY: usize = 500;

/// Asks every spatial query at `time`, and over the window between `time` and `other`.
pub fn probe(
    table: Table<'_>,
    entries: &[ModelEntry<'_>],
    time: i64,
    other: i64,
    rng: &mut Rng,
) -> Verdict {
    let space = table.schema().space();
    let center = telling_point(space, entries, rng);
    let epsilons = [0.0, pick(rng, &EPSILONS)];

    let truth = Truth::new(space, &center, alive(entries, time, time));
    let radius = truth.telling_radius(rng);
    let many = match truth.entries.len() {
        ..MANY => usize::MAX,
        _ => MANY,
    };
    let count = pick(rng, &[0, 2, 3, 10, 70, many]);
    for epsilon in epsilons {
        let moment = table.at(time).epsilon(epsilon);
        let ask = || {
            truth.within(&moment.within(&center, radius)?, radius, epsilon)?;
            truth.any_within(moment, radius, epsilon)?;
            truth.nearest(moment, 1, epsilon)?;
            truth.nearest(moment, count, epsilon)
        };
        ask().map_err(|fault| fault.at(format_args!("around {center:?}, epsilon {epsilon}")))?;
    }
    truth.outward(table.at(time), count)?;
    let (min, max) = truth.telling_box(entries, rng);
    let moment = table.at(time).epsilon(pick(rng, &epsilons));
    truth.in_box(moment.in_box(&min, &max)?, &min, &max)?;

    let end = pick(rng, &[time.max(other), time.min(other).saturating_add(2)]);
    let period = time.min(other)..end;
    if period.is_empty() {
        return Ok(());
    }
    let truth = Truth::new(space, &center, alive(entries, period.start, period.end - 1));
    let (radius, (min, max)) = (truth.telling_radius(rng), truth.telling_box(entries, rng));
    let epsilon = pick(rng, &epsilons);
    let window = table.during(period.clone()).epsilon(epsilon);
    truth
        .within(&window.within(&center, radius)?, radius, epsilon)
        .and(truth.in_box(window.in_box(&min, &max)?, &min, &max))
        .map_err(|fault| fault.at(format_args!("{period:?}, {center:?}, epsilon {epsilon}")))
}

/// The entries that a query may return, with their distances from its center.
struct Truth<'a> {
    space: Space,
    center: &'a [f64],
    /// By key and time.
    entries: Vec<ModelEntry<'a>>,
    /// Distances with indexes into `entries`, nearest first.
    ranked: Vec<(f64, usize)>,
}

impl<'a> Truth<'a> {
    fn new(space: Space, center: &'a [f64], entries: Vec<ModelEntry<'a>>) -> Self {
        let distances = entries
            .iter()
            .map(|entry| distance(space, center, &entry.put.point));
        let mut ranked: Vec<_> = distances.zip(0..).collect();
        ranked.sort_unstable_by_key(|ranked| ranked.0.to_bits());
        Self {
            space,
            center,
            entries,
            ranked,
        }
    }

    /// A few or many of the nearest entries.
    fn neighborhood(&self, rng: &mut Rng) -> &[(f64, usize)] {
        &self.ranked[..self.ranked.len().min(pick(rng, &[1, 10, 100, 4 * MANY]))]
    }

    /// A box around some of the center's neighbors, or around points from anywhere in `all`.
    fn telling_box(&self, all: &[ModelEntry<'_>], rng: &mut Rng) -> (Vec<f64>, Vec<f64>) {
        let is_local = rng.u8(..8) < if all.len() < MANY { 4 } else { 7 };
        let neighbors = if is_local {
            self.neighborhood(rng)
        } else {
            &[]
        };
        let corner = |rng: &mut Rng| match rng.choice(neighbors) {
            Some(&(_, index)) => self.entries[index].put.point.to_vec(),
            None => telling_point(self.space, all, rng),
        };
        let mut min = corner(rng);
        let mut max = min.clone();
        // A box around few points of many dimensions holds no others.
        for _ in 0..rng.usize(..=2 * min.len()) {
            for (axis, x) in corner(rng).into_iter().enumerate() {
                (min[axis], max[axis]) = (min[axis].min(x), max[axis].max(x));
            }
        }
        if self.space == Space::Geographic && rng.bool() {
            std::mem::swap(&mut min[0], &mut max[0]);
        }
        (min, max)
    }

    fn telling_radius(&self, rng: &mut Rng) -> f64 {
        let neighbors = self.neighborhood(rng);
        let exact = rng.choice(neighbors).map_or(1.0, |&(distance, _)| distance);
        match rng.u8(..20) {
            0 => 0.0,
            1 => f64::INFINITY,
            2..6 => exact.next_down().max(0.0),
            6..10 => exact * 2.0 * rng.f64(),
            _ => exact,
        }
    }

    /// Requires that each hit is alive, is there once and has its true distance. Returns which
    /// entries were hit.
    fn identify(&self, hits: &[Hit<'_>]) -> Verdict<Vec<bool>> {
        let mut found = vec![false; self.entries.len()];
        for hit in hits {
            let identity = (hit.key(), hit.lifespan().from);
            let index = self
                .entries
                .partition_point(|entry| entry.identity() < identity);
            let wanted = self.entries.get(index).copied();
            same_entries(&[hit.entry()], wanted.as_slice())
                .map_err(|fault| fault.at("a dead hit"))?;
            require!(!found[index], "{wanted:?} is hit twice");
            found[index] = true;
            let (given, real) = (
                hit.distance(),
                distance(self.space, self.center, hit.point()),
            );
            require!(
                (given - real).abs() <= tolerance(self.space, real),
                "{wanted:?} is {real:e} away, not {given:e}"
            );
        }
        Ok(found)
    }

    fn surely_inside(&self, radius: f64) -> impl Iterator<Item = &(f64, usize)> {
        let inside = move |distance| distance + tolerance(self.space, distance) <= radius;
        self.ranked
            .iter()
            .take_while(move |ranked| inside(ranked.0))
    }

    fn none_beyond(&self, hits: &[Hit<'_>], radius: f64, epsilon: f64) -> Verdict<Vec<bool>> {
        for distance in hits.iter().map(|hit| hit.distance()) {
            require!(
                distance <= radius * (1.0 + epsilon),
                "radius {radius:e} hits at {distance:e}"
            );
        }
        self.identify(hits)
    }

    fn within(&self, hits: &[Hit<'_>], radius: f64, epsilon: f64) -> Verdict {
        let found = self.none_beyond(hits, radius, epsilon)?;
        for &(distance, index) in self.surely_inside(radius) {
            let entry = &self.entries[index];
            require!(
                found[index],
                "within {radius:e} misses {entry:?} at {distance:e}"
            );
        }
        Ok(())
    }

    fn any_within(&self, moment: Moment<'_>, radius: f64, epsilon: f64) -> Verdict {
        let hit = moment.any_within(self.center, radius)?;
        self.none_beyond(hit.as_slice(), radius, epsilon)?;
        let inside = self.surely_inside(radius).next();
        require!(
            hit.is_some() || inside.is_none(),
            "any_within {radius:e} misses {inside:?}"
        );
        Ok(())
    }

    fn nearest(&self, moment: Moment<'_>, count: usize, epsilon: f64) -> Verdict {
        let hits = moment.nearest(self.center, count)?;
        self.identify(&hits)?;
        let wanted = count.min(self.entries.len());
        require!(
            hits.len() == wanted,
            "nearest gives {} hits, not {wanted}",
            hits.len()
        );
        for (rank, (hit, &(best, _))) in hits.iter().zip(&self.ranked).enumerate() {
            require!(
                hit.distance() <= (best + tolerance(self.space, best)) * (1.0 + epsilon),
                "hit {rank} of nearest {count} is at {:e}, and the true one at {best:e}",
                hit.distance()
            );
        }
        let given = ranks(&hits);
        require!(
            given.is_sorted(),
            "nearest {count} is out of order: {given:?}"
        );
        // A reported distance, as a radius, finds the same entries, and ties go to the lower key.
        if let Some(last) = hits.last().filter(|_| epsilon == 0.0) {
            let ball = moment.within(self.center, last.distance())?;
            self.within(&ball, last.distance(), 0.0)?;
            let mut wanted = ranks(&ball);
            wanted.sort_unstable();
            wanted.truncate(count);
            require!(
                given == wanted,
                "nearest {count} gives {given:?}, and within {wanted:?}"
            );
        }
        Ok(())
    }

    /// The exact `nearest` has been held to the model, and so can stand for it.
    fn outward(&self, moment: Moment<'_>, count: usize) -> Verdict {
        let given: Vec<_> = moment
            .outward(self.center)?
            .take(count)
            .collect::<Result<_, _>>()?;
        let wanted = moment.nearest(self.center, count)?;
        let (given, wanted) = (ranks(&given), ranks(&wanted));
        require!(
            given == wanted,
            "outward gives {given:?}, and nearest {wanted:?}"
        );
        Ok(())
    }

    fn in_box(&self, mut given: Vec<Entry<'_>>, min: &[f64], max: &[f64]) -> Verdict {
        given.sort_by_key(|entry| (entry.key(), entry.lifespan().from));
        let mut wanted = self.entries.clone();
        wanted.retain(|entry| in_box(self.space, min, max, &entry.put.point));
        same_entries(&given, &wanted).map_err(|fault| fault.at(format_args!("box {min:?} {max:?}")))
    }
}

/// Distance and key, as a value that sorts the way `nearest` does.
fn ranks<'s>(hits: &[Hit<'s>]) -> Vec<(u64, &'s [u8])> {
    let rank = |hit: &Hit<'s>| (hit.distance().to_bits(), hit.key());
    hits.iter().map(rank).collect()
}

/// A stored point, one close to it, one between two, or one that has nothing to do with the data.
fn telling_point(space: Space, entries: &[ModelEntry<'_>], rng: &mut Rng) -> Vec<f64> {
    let stranger = Points::Mixed.draw(space, rng);
    if entries.is_empty() {
        return stranger;
    }
    let (a, b) = (pick(rng, entries).put, pick(rng, entries).put);
    let (kind, closeness) = (rng.u8(..10), 0.1_f64.powi(rng.i32(0..16)));
    let coordinates = a
        .point
        .iter()
        .zip(b.point.iter())
        .map(|(&a, &b)| match kind {
            0..3 => a,
            3..6 => a + a * closeness * signed_unit(rng),
            6 => a.midpoint(b),
            _ => pick(rng, &[a, b, -a]),
        });
    let point: Vec<f64> = coordinates.collect();
    match space.check_point(&point) {
        Ok(()) if kind < 8 => point,
        _ => stranger,
    }
}

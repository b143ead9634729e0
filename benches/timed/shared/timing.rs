//! Timing on a noisy machine: the sides take turns, so a slow spell hits all of them.

use std::hint::black_box;
use std::time::Instant;

use anyhow::Result;

/// What `work` made, and the seconds it took.
pub fn timed<T>(work: impl FnOnce() -> Result<T>) -> Result<(T, f64)> {
    let start = Instant::now();
    let made = black_box(work()?);
    Ok((made, start.elapsed().as_secs_f64()))
}

/// The seconds that `work` took. Dropping what it made is not counted.
pub fn seconds<T>(work: impl FnOnce() -> Result<T>) -> Result<f64> {
    Ok(timed(work)?.1)
}

/// Runs the sides in turn `rounds` times, and gives the least time that each reported.
pub fn race<const N: usize>(
    rounds: usize,
    mut sides: [&mut dyn FnMut() -> Result<f64>; N],
) -> Result<[f64; N]> {
    let mut best = [f64::INFINITY; N];
    for _ in 0..rounds {
        for (side, best) in sides.iter_mut().zip(&mut best) {
            *best = best.min(side()?);
        }
    }
    Ok(best)
}

/// The times of many like steps, in seconds.
#[derive(Default)]
pub struct Samples(Vec<f64>);

impl FromIterator<f64> for Samples {
    fn from_iter<I: IntoIterator<Item = f64>>(samples: I) -> Self {
        Self(samples.into_iter().collect())
    }
}

impl Samples {
    pub fn push(&mut self, seconds: f64) {
        self.0.push(seconds);
    }

    pub fn time<T>(&mut self, step: impl FnOnce() -> Result<T>) -> Result<()> {
        self.push(seconds(step)?);
        Ok(())
    }

    pub fn count(&self) -> usize {
        self.0.len()
    }

    pub fn mean(&self) -> f64 {
        self.0.iter().sum::<f64>() / self.0.len() as f64
    }

    /// The least sample that is no less than `percent` of them all.
    pub fn percentile(&self, percent: usize) -> f64 {
        let mut sorted = self.0.clone();
        sorted.sort_by(f64::total_cmp);
        let rank = (sorted.len() * percent).div_ceil(100);
        sorted
            .get(rank.saturating_sub(1))
            .copied()
            .unwrap_or(f64::NAN)
    }
}

/// The seconds that one thread takes, and two. `read` is told its share, and of how many.
pub fn one_thread_and_two(
    rounds: usize,
    read: impl Fn(usize, usize) -> Result<()> + Sync,
) -> Result<[f64; 2]> {
    let in_two = || {
        std::thread::scope(|scope| {
            let other = scope.spawn(|| read(1, 2));
            read(0, 2)?;
            other
                .join()
                .map_err(|_| anyhow::anyhow!("a reading thread panicked"))?
        })
    };
    race(
        rounds,
        [&mut || seconds(|| read(0, 1)), &mut || seconds(in_two)],
    )
}

//! The four kinds of query, made from a dataset's probes.

use anyhow::Result;

use crate::common::{Probe, name};
use crate::sides::engine::Engine;

#[derive(Clone, Copy, PartialEq, clap::ValueEnum)]
pub enum Kind {
    #[value(name = "within-10")]
    Within10,
    #[value(name = "within-100")]
    Within100,
    #[value(name = "nearest-1")]
    Nearest1,
    #[value(name = "nearest-10")]
    Nearest10,
}

#[derive(Clone, Copy, Debug)]
pub enum Ask {
    Within(f64),
    Nearest(usize),
}

#[derive(Clone, Copy, Debug)]
pub struct Question<const D: usize> {
    pub center: [f64; D],
    pub time: i64,
    pub ask: Ask,
}

impl<const D: usize> Question<D> {
    pub fn nearest(&Probe { center, time }: &Probe<D>, count: usize) -> Self {
        Self {
            center,
            time,
            ask: Ask::Nearest(count),
        }
    }

    /// The query whose radius gives `count` hits, or all that are alive if they are fewer.
    fn within(engine: Engine, probe: &Probe<D>, count: usize) -> Result<Self> {
        let nearest = Self::nearest(probe, count);
        let farthest = engine
            .hits(&nearest)?
            .last()
            .map_or(1.0, |hit| hit.distance());
        // The margin keeps the sides from disagreeing over how the last distance rounds.
        Ok(Self {
            ask: Ask::Within(farthest * (1.0 + 1e-7)),
            ..nearest
        })
    }
}

/// All the questions of one kind.
pub struct Series<const D: usize> {
    pub kind: Kind,
    pub questions: Vec<Question<D>>,
}

impl<const D: usize> Series<D> {
    /// One series for each of `kinds`, with radii that suit the data in `engine`.
    pub fn all(engine: Engine, probes: &[Probe<D>], kinds: &[Kind]) -> Result<Vec<Self>> {
        let series = kinds.iter().map(|&kind| {
            let questions = probes.iter().map(|probe| match kind {
                Kind::Within10 => Question::within(engine, probe, 10),
                Kind::Within100 => Question::within(engine, probe, 100),
                Kind::Nearest1 => Ok(Question::nearest(probe, 1)),
                Kind::Nearest10 => Ok(Question::nearest(probe, 10)),
            });
            Ok(Self {
                kind,
                questions: questions.collect::<Result<_>>()?,
            })
        });
        series.collect()
    }

    pub fn name(&self) -> String {
        name(&self.kind).replace('-', " ")
    }

    pub fn is_within(&self) -> bool {
        matches!(self.kind, Kind::Within10 | Kind::Within100)
    }

    /// The first `count` questions, for a side that is too slow for them all.
    pub fn first(&self, count: usize) -> &[Question<D>] {
        &self.questions[..count.min(self.questions.len())]
    }
}

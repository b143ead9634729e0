//! The four kinds of query, made from a dataset's probes.

use crate::common::{Probe, name};

/// Queries of each kind where one takes a side hundreds of microseconds.
pub const SLOW_QUERIES: usize = 2_000;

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
}

/// All the questions of one kind.
pub struct Series<const D: usize> {
    pub kind: Kind,
    pub questions: Vec<Question<D>>,
}

impl<const D: usize> Series<D> {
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

/// One of so many equal shares, so that no thread finds another's answers in a cache.
pub fn share_of<Q>(questions: &[Q], share: usize, shares: usize) -> &[Q] {
    &questions[questions.len() * share / shares..questions.len() * (share + 1) / shares]
}

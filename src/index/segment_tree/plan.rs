//! Choosing a node's boundaries from a sample of its lifespans.

use super::division::Division;
use super::node::{LONGEST_SHORT, Node, SLICE_LIMITS};
use crate::index::color::MAX_COLORS;
use crate::list::Link;
use crate::row::Span;
use crate::support::scramble;
use crate::support::work::scaled;

/// The slices that a bottom node is meant to have, and the most children of any node. The room up
/// to 64 is for quiet times.
fn fan_out() -> (u64, u64) {
    scaled!((48, 60), (2, 4))
}

/// With no more children than this, a window enters each of them, and no `passing` list is stored.
pub(super) fn few_children() -> u64 {
    scaled!(10, 3)
}

const LIGHTEST_SLICE: u64 = 16;
/// More than a bottom node has lifespans, so that its slices are exact.
pub(super) const SAMPLE_SIZE: usize = 1 << 16;
/// Enough to divide a node that is too large for the bottom.
pub(super) const ROUGH_SAMPLE_SIZE: usize = 1 << 14;

/// Why a subtree is built.
#[derive(Clone, Copy, PartialEq, Eq)]
pub(super) enum Occasion {
    /// It is a whole table, which is given room to grow evenly.
    Root,
    Bulk,
    /// Its weight has changed, and is likely to go on.
    Growth,
}

/// What one pass over a node's lifespans finds.
pub(crate) struct Survey {
    pub(super) range: Span,
    lifespans: u64,
    cuts: u64,
    size: usize,
    /// One in so many is in the sample. It is a power of two.
    stride: u64,
    sample: Vec<Span>,
}

fn cuts_of(span: Span, range: Span) -> impl Iterator<Item = i64> {
    let ends = [Some(span.from), span.to()].into_iter().flatten();
    ends.filter(move |&time| range.from < time && time <= range.last)
}

/// The times that divide ascending cuts into equal parts. A time that many lifespans share becomes
/// a boundary, where it weighs nothing.
fn quantiles(cuts: &[i64], parts: u64) -> impl Iterator<Item = i64> {
    (1..parts).filter_map(move |part| {
        cuts.get((part * cuts.len() as u64 / parts) as usize)
            .copied()
    })
}

/// Boundaries for slices of their own before the first cut, after the last, and in the longest
/// quiet stretch. Many queries fall there, and then meet nothing that is dead.
fn quiet_times(cuts: &[i64]) -> impl Iterator<Item = i64> {
    let quietest = cuts.windows(2).max_by_key(|pair| pair[0].abs_diff(pair[1]));
    (cuts
        .first()
        .into_iter()
        .chain(cuts.last())
        .chain(quietest.into_iter().flatten()))
    .copied()
}

/// Boundaries for weight that is yet to come, which may be anywhere in the range. Where the cuts
/// so far are a speck in it, as when times ascend, children widen with their distance from them.
/// No child has more than an eighth of the range, which bounds the height of the tree.
fn room_to_grow(range: Span, cuts: &[i64]) -> Vec<i64> {
    const RUNGS: u32 = 24;
    let length = u128::from(range.last.abs_diff(range.from)) + 1;
    let even = |parts: u128| {
        (1..parts).map(move |part| range.from.wrapping_add((length * part / parts) as i64))
    };
    let (Some(&early), Some(&late)) = (cuts.get(cuts.len() / 8), cuts.get(cuts.len() * 7 / 8))
    else {
        return Vec::new();
    };
    let spread = early.abs_diff(late).max(1);
    if length / u128::from(spread) < 1 << 12 {
        return even(fan_out().0.into()).collect();
    }
    let ladder = |margin: u64| {
        let doublings = margin.max(spread).ilog2() - spread.ilog2();
        let rungs = (0..RUNGS)
            .map(move |rung| spread << (rung * doublings.max(RUNGS) / RUNGS).min(doublings));
        rungs.filter(move |&distance| distance < margin)
    };
    let before =
        ladder(early.abs_diff(range.from)).map(|distance| early.wrapping_sub_unsigned(distance));
    let after =
        ladder(late.abs_diff(range.last)).map(|distance| late.wrapping_add_unsigned(distance));
    even(8).chain(before).chain(after).collect()
}

impl Survey {
    /// It keeps a sample of at most `size` spans, however many come.
    pub(super) fn new(range: Span, size: usize) -> Self {
        Self {
            range,
            lifespans: 0,
            cuts: 0,
            size,
            stride: 1,
            sample: Vec::new(),
        }
    }

    pub fn of_table() -> Self {
        Self::new(Span::ALWAYS, SAMPLE_SIZE)
    }

    #[inline]
    pub fn add(&mut self, span: Span) {
        if self.sample.len() == self.size {
            let mut coins = (self.lifespans << 20..).map(scramble);
            self.sample
                .retain(|_| coins.next().is_some_and(|coin| coin & 1 == 0));
            self.stride *= 2;
        }
        // Scrambled, since tracks of equal length would put a plain stride in step with them.
        if scramble(self.lifespans) & (self.stride - 1) == 0 {
            self.sample.push(span);
        }
        self.lifespans += 1;
        self.cuts += cuts_of(span, self.range).count() as u64;
    }

    /// Whether it has to be made again, since the node may be a bottom one and the sample is not whole.
    pub(super) fn is_too_rough(&self) -> bool {
        self.stride > 1 && self.lifespans <= SAMPLE_SIZE as u64
    }

    /// The number of lifespans alive at the lower quartile of sampled times.
    fn usually_alive(&self, cuts: &[i64]) -> u64 {
        const TIMES: usize = 32;
        let times: Vec<i64> = quantiles(cuts, TIMES as u64 + 1).collect();
        let (mut born, mut died) = ([0; TIMES + 1], [0; TIMES + 1]);
        for span in &self.sample {
            born[times.partition_point(|&time| time < span.from)] += 1;
            died[times.partition_point(|&time| time <= span.last)] += 1;
        }
        let mut running = 0;
        let mut alive: [u64; TIMES] = std::array::from_fn(|index| {
            running = running + born[index] - died[index];
            running
        });
        alive.sort_unstable();
        alive[TIMES / 4] * self.stride
    }

    /// Where nearly all lifespans are short, `main` would be the larger part of a query's work, for
    /// few answers: each of its rows has one color in dozens. Then the children get copies instead,
    /// up to one for every four cuts.
    fn short(&self, division: &Division, cuts: usize) -> usize {
        let mut covering = [0; MAX_COLORS + 1];
        for &span in &self.sample {
            covering[division.footprint(span).whole().len()] += 1;
        }
        let copies = |short| (1..=short).map(|len| len * covering[len]).sum::<usize>();
        let left = |short: usize| covering[short + 1..].iter().sum::<usize>();
        // What covers the whole node has to stay in it.
        let most = LONGEST_SHORT.min(division.starts.len() - 1);
        let affordable = (0..=most).rfind(|&short| 4 * copies(short) <= cuts);
        affordable
            .filter(|&short| 8 * left(short) < left(0))
            .unwrap_or(0)
    }

    /// A node with no lifespans yet. Its slices add at most an eighth to the lifespans that a query
    /// meets, and within that the tree is as low as it can be, with its widest levels lowest.
    pub(super) fn plan(&self, inherited_limit: u64, occasion: Occasion) -> Node {
        let mut cuts: Vec<i64> = self
            .sample
            .iter()
            .flat_map(|&span| cuts_of(span, self.range))
            .collect();
        cuts.sort_unstable();
        let slice_limit = (self.usually_alive(&cuts) / 8).clamp(inherited_limit, SLICE_LIMITS.1);
        let size = self.cuts.max(self.lifespans);
        let mut bottoms = size.div_ceil(fan_out().0 * slice_limit);
        if occasion == Occasion::Root {
            bottoms = bottoms.max(fan_out().0.min(size / (fan_out().0 * LIGHTEST_SLICE)));
        } else if size <= fan_out().1 * slice_limit {
            bottoms = 1;
        }

        let mut starts = vec![self.range.from];
        if bottoms <= 1 {
            let slices = self
                .cuts
                .div_ceil(LIGHTEST_SLICE)
                .min(fan_out().0)
                .max(self.cuts.div_ceil(slice_limit));
            starts.extend(quantiles(&cuts, slices.min(fan_out().1)).chain(quiet_times(&cuts)));
        } else if occasion == Occasion::Growth {
            starts.extend(quantiles(&cuts, 8).chain(room_to_grow(self.range, &cuts)));
        } else {
            let (mut parts, mut levels) = (bottoms, 1);
            while parts > fan_out().1 {
                (parts, levels) = (parts.div_ceil(fan_out().1 * 15 / 16), levels + 1);
            }
            // A wider top narrows the next level, which may then need no `passing` list either.
            if levels > 2 {
                parts = parts.max(few_children());
            }
            starts.extend(quantiles(&cuts, parts));
        }
        starts.sort_unstable();
        starts.dedup();
        let (count, last) = (starts.len(), self.range.last);
        let division = Division { starts, last };
        // The sample says nothing of what will come to a growing node.
        let is_foreseen = bottoms > 1 && occasion != Occasion::Growth;
        Node {
            slice_limit,
            short: if is_foreseen {
                self.short(&division, cuts.len())
            } else {
                0
            },
            weights: vec![0; count],
            children: vec![Link::default(); if bottoms <= 1 { 0 } else { count }],
            division,
            ..Node::empty(self.range)
        }
    }
}

impl Node {
    /// Whether it is to be built anew. Either way, it is then of bounded size.
    pub(super) fn is_out_of_balance(&self, is_root: bool) -> bool {
        if self.is_bottom() {
            self.lifespans > 2 * fan_out().0 * self.slice_limit
                || self
                    .weights
                    .iter()
                    .any(|&weight| weight > 2 * self.slice_limit)
        } else {
            !is_root && self.lifespans < fan_out().0 * self.slice_limit / 6
        }
    }
}

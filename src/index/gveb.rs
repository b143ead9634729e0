//! The GVEB: a van Emde Boas tree in which each label carries a set of up to 64 colors.
//!
//! A label is read as digits of six bits. A tree over one digit is a machine word for each color. A
//! wider tree splits the digits in two: clusters cover the low half, and a summary over the high half
//! gives each cluster the colors that it holds.
//!
//! Invariants:
//! 1. The summary gives a cluster exactly the union of its labels' colors.
//! 2. `least` and `greatest` are each color's extreme labels, or `NONE`.
//!
//! A successor or predecessor makes one recursive call a level: O(log log U). A tree never
//! changes: one is built for each directory that is searched.

use super::color::{Colors, bits};
use crate::support::work::count;

const DIGIT_BITS: u32 = 6;
const NONE: u32 = u32::MAX;

pub(crate) enum Gveb {
    /// Bit `label` of word `color`.
    Words(Box<[u64; 64]>),
    Split(Box<Split>),
}

pub(crate) struct Split {
    low_bits: u32,
    clusters: Vec<Gveb>,
    summary: Gveb,
    least: [u32; 64],
    greatest: [u32; 64],
}

impl Split {
    #[inline]
    fn parts(&self, label: u32) -> (u32, u32) {
        (label >> self.low_bits, label & ((1 << self.low_bits) - 1))
    }

    /// The first or last label of a color in a cluster.
    fn end_of(&self, high: u32, end: impl Fn(&Gveb) -> Option<u32>) -> Option<u32> {
        Some(high << self.low_bits | end(&self.clusters[high as usize])?)
    }

    fn extremes(&self, color: usize) -> (u32, u32) {
        let find = |end: &dyn Fn(&Gveb) -> Option<u32>| self.end_of(end(&self.summary)?, end);
        (
            find(&|tree| tree.first(color)).unwrap_or(NONE),
            find(&|tree| tree.last(color)).unwrap_or(NONE),
        )
    }
}

impl Gveb {
    /// A tree over the labels `0..masks.len()`, each with the colors in its mask.
    pub fn new(masks: &[u64]) -> Self {
        let digits = masks.len().next_power_of_two().ilog2().div_ceil(DIGIT_BITS);
        if digits <= 1 {
            let mut words = [0; 64];
            for (label, &mask) in masks.iter().enumerate() {
                bits(mask).for_each(|color| words[color] |= 1 << label);
            }
            return Self::Words(Box::new(words));
        }
        let low_bits = digits / 2 * DIGIT_BITS;
        let chunks = masks.chunks(1 << low_bits);
        let unions: Vec<u64> = chunks
            .clone()
            .map(|chunk| chunk.iter().fold(0, |a, b| a | b))
            .collect();
        let mut split = Split {
            low_bits,
            clusters: chunks.map(Self::new).collect(),
            summary: Self::new(&unions),
            least: [NONE; 64],
            greatest: [NONE; 64],
        };
        for color in 0..64 {
            (split.least[color], split.greatest[color]) = split.extremes(color);
        }
        Self::Split(Box::new(split))
    }

    #[inline]
    fn first(&self, color: usize) -> Option<u32> {
        match self {
            Self::Words(words) => (words[color] != 0).then(|| words[color].trailing_zeros()),
            Self::Split(split) => Some(split.least[color]).filter(|&label| label != NONE),
        }
    }

    #[inline]
    fn last(&self, color: usize) -> Option<u32> {
        match self {
            Self::Words(words) => words[color].checked_ilog2(),
            Self::Split(split) => Some(split.greatest[color]).filter(|&label| label != NONE),
        }
    }

    fn successor_of_color(&self, label: u32, color: usize) -> Option<u32> {
        count!(nodes);
        match self {
            Self::Words(words) => {
                let later = words[color]
                    .checked_shr(label)
                    .filter(|&later| later != 0)?;
                Some(label + later.trailing_zeros())
            }
            Self::Split(split) => {
                let (high, low) = split.parts(label);
                if split.clusters.get(high as usize)?.last(color) >= Some(low) {
                    return split.end_of(high, |cluster| cluster.successor_of_color(low, color));
                }
                let high = split.summary.successor_of_color(high + 1, color)?;
                split.end_of(high, |cluster| cluster.first(color))
            }
        }
    }

    fn predecessor_of_color(&self, label: u32, color: usize) -> Option<u32> {
        count!(nodes);
        match self {
            Self::Words(words) => (words[color] & (u64::MAX >> (63 - label))).checked_ilog2(),
            Self::Split(split) => {
                let (high, low) = split.parts(label);
                if split.clusters[high as usize]
                    .first(color)
                    .is_some_and(|first| first <= low)
                {
                    return split.end_of(high, |cluster| cluster.predecessor_of_color(low, color));
                }
                let high = split
                    .summary
                    .predecessor_of_color(high.checked_sub(1)?, color)?;
                split.end_of(high, |cluster| cluster.last(color))
            }
        }
    }

    /// The first label at or after `label` that has any of the colors.
    #[inline(never)]
    pub fn successor(&self, label: u32, colors: Colors) -> Option<u32> {
        count!(gveb_jumps);
        colors
            .each()
            .filter_map(|color| self.successor_of_color(label, color))
            .min()
    }

    /// The last label at or before `label`, which must be in the tree, that has any of the colors.
    pub fn predecessor(&self, label: u32, colors: Colors) -> Option<u32> {
        count!(gveb_jumps);
        colors
            .each()
            .filter_map(|color| self.predecessor_of_color(label, color))
            .max()
    }

    /// Which of the 64 labels that share a word with `label` have any of the colors.
    #[inline(always)]
    fn word(&self, mut label: u32, colors: Colors) -> u64 {
        let mut tree = self;
        let words = loop {
            match tree {
                Self::Words(words) => break words,
                Self::Split(split) => {
                    let (high, low) = split.parts(label);
                    (tree, label) = (&split.clusters[high as usize], low);
                }
            }
        };
        if colors.first == colors.last {
            return words[usize::from(colors.first) % 64];
        }
        colors.each().fold(0, |word, color| word | words[color])
    }

    /// Whether a label, which must be in the tree, has any of the colors.
    pub fn has(&self, label: u32, colors: Colors) -> bool {
        self.word(label, colors) >> (label % 64) & 1 == 1
    }

    /// Those of the labels, which must be in the tree, that have any of the colors: as words of
    /// up to 64, ascending, each with the label of its lowest bit.
    #[inline]
    pub fn report(
        &self,
        [first, last]: [u32; 2],
        colors: Colors,
    ) -> impl Iterator<Item = (u32, u64)> {
        let mut next = Some(first);
        std::iter::from_fn(
            #[inline(always)]
            move || {
                let from = next.take()?;
                let (base, mut word) = (
                    from & !63,
                    self.word(from, colors) & u64::MAX << (from % 64),
                );
                match last - base {
                    highest @ ..64 => word &= u64::MAX >> (63 - highest),
                    64..128 => next = Some(base + 64),
                    _ => {
                        next = self
                            .successor(base + 64, colors)
                            .filter(|&label| label <= last)
                    }
                }
                Some((base, word))
            },
        )
    }
}

#[cfg(test)]
mod tests {
    use super::*;

    #[test]
    fn searches_match_a_plain_array() {
        let mut rng = fastrand::Rng::with_seed(8);
        for labels in [1, 64, 65, 256, 4_096, 4_200] {
            let mut masks = vec![0; labels as usize];
            for _ in 0..60 {
                masks[rng.usize(0..labels as usize)] = rng.u64(..) & rng.u64(..) & rng.u64(..);
            }
            let tree = Gveb::new(&masks);
            for _ in 0..500 {
                let (first, from) = (rng.u8(0..63), rng.u32(0..labels));
                let colors = Colors {
                    first,
                    last: first + rng.u8(0..2),
                };
                let has_color = |label: &u32| masks[*label as usize] & colors.mask() != 0;
                assert_eq!(tree.successor(from, colors), (from..labels).find(has_color));
                assert_eq!(tree.predecessor(from, colors), (0..=from).rfind(has_color));
                let last = rng.u32(from..labels);
                let words = tree.report([from, last], colors);
                let found =
                    words.flat_map(|(base, word)| bits(word).map(move |bit| base + bit as u32));
                assert!(found.eq((from..=last).filter(has_color)));
                assert_eq!(tree.has(from, colors), has_color(&from));
            }
        }
    }
}

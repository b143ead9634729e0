//! The GVEB: a van Emde Boas tree in which each label carries a set of up to 64 colors.
//!
//! A *cluster* is 64 labels, and so a machine word for each color. That is no less than the square
//! root of any directory's labels. A summary over the clusters is a GVEB too.
//!
//! Invariant: the summary gives a cluster exactly the union of its labels' colors.
//!
//! A successor or predecessor makes one recursive call a level. A tree never changes: one is built
//! for each directory that is searched.

use super::color::{Colors, MAX_COLORS, bits};
use crate::support::kernels::prefetch_line;
use crate::support::work::count;

pub(crate) struct Gveb {
    /// By color and then cluster, so that all of a color's words share a cache line.
    words: Box<[u64]>,
    /// `None` if there is one cluster.
    summary: Option<Box<Gveb>>,
}

impl Gveb {
    /// A tree over the labels `0..masks.len()`, each with the colors in its mask.
    pub fn new(masks: &[u64]) -> Self {
        let clusters = masks.len().div_ceil(64);
        let (mut words, mut unions) = (vec![0; MAX_COLORS * clusters], vec![0; clusters]);
        for (label, &mask) in masks.iter().enumerate() {
            unions[label / 64] |= mask;
            bits(mask).for_each(|color| words[color * clusters + label / 64] |= 1 << (label % 64));
        }
        Self {
            words: words.into(),
            summary: (clusters > 1).then(|| Box::new(Self::new(&unions))),
        }
    }

    /// Which labels of a cluster have any of the colors.
    #[inline(always)]
    fn word(&self, cluster: u32, colors: Colors) -> u64 {
        if colors.first == colors.last {
            return self.words[self.place_of(cluster, colors.first.into())];
        }
        self.word_of_several(cluster, colors)
    }

    #[inline(never)]
    fn word_of_several(&self, cluster: u32, colors: Colors) -> u64 {
        (colors.each()).fold(0, |word, color| {
            word | self.words[self.place_of(cluster, color)]
        })
    }

    #[inline]
    fn place_of(&self, cluster: u32, color: usize) -> usize {
        color * (self.words.len() / MAX_COLORS) + cluster as usize
    }

    #[inline]
    pub fn prefetch(&self, colors: Colors) {
        prefetch_line(
            self.words
                .as_ptr()
                .wrapping_add(self.place_of(0, colors.first.into()))
                .cast(),
        );
    }

    /// The first of some labels, which must be in the tree, that has any of the colors.
    #[inline(always)]
    pub fn first(&self, [from, last]: [u32; 2], colors: Colors) -> Option<u32> {
        if from > last {
            return None;
        }
        count!(nodes);
        count!(gveb_jumps);
        let label = match self.word(from / 64, colors) >> (from % 64) {
            0 if from / 64 == last / 64 => return None,
            0 => self.first_of_clusters([from / 64 + 1, last / 64], colors)?,
            later => from + later.trailing_zeros(),
        };
        (label <= last).then_some(label)
    }

    #[inline(never)]
    fn first_of_clusters(&self, clusters: [u32; 2], colors: Colors) -> Option<u32> {
        let cluster = self.summary.as_ref()?.first(clusters, colors)?;
        Some(64 * cluster + self.word(cluster, colors).trailing_zeros())
    }

    /// The last label at or before `label`, which must be in the tree, that has any of the colors.
    pub fn last(&self, label: u32, colors: Colors) -> Option<u32> {
        count!(nodes);
        count!(gveb_jumps);
        let earlier = self.word(label / 64, colors) << (63 - label % 64);
        if earlier != 0 {
            return Some(label - earlier.leading_zeros());
        }
        let cluster = (self.summary.as_ref()?).last((label / 64).checked_sub(1)?, colors)?;
        Some(64 * cluster + self.word(cluster, colors).checked_ilog2()?)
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
                let last = rng.u32(from.saturating_sub(1)..labels);
                assert_eq!(
                    tree.first([from, last], colors),
                    (from..=last).find(has_color)
                );
                assert_eq!(tree.last(from, colors), (0..=from).rfind(has_color));
            }
        }
    }
}

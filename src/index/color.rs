//! Colors. In a segment-tree node, each child is a color; a lifespan has a run of them.

/// The most children of a node, so that a set of colors is one word.
pub(crate) const MAX_COLORS: usize = 64;

/// The colors from `first` through `last`.
#[derive(Clone, Copy, Debug, PartialEq, Eq)]
pub(crate) struct Colors {
    pub first: u8,
    pub last: u8,
}

impl Colors {
    pub const ALL: Self = Self {
        first: 0,
        last: MAX_COLORS as u8 - 1,
    };

    /// `None` if the run is empty.
    #[inline]
    pub fn new(first: usize, last: usize) -> Option<Self> {
        (first <= last && last < MAX_COLORS).then_some(Self {
            first: first as u8,
            last: last as u8,
        })
    }

    #[inline]
    pub fn mask(self) -> u64 {
        (u64::MAX << self.first) & (u64::MAX >> (63 - self.last))
    }

    #[inline]
    pub fn each(self) -> impl Iterator<Item = usize> {
        (usize::from(self.first)..usize::from(self.last) + 1).map(|color| color % MAX_COLORS)
    }
}

/// The positions of a word's set bits, ascending.
#[inline]
pub(crate) fn bits(mut word: u64) -> impl Iterator<Item = usize> {
    std::iter::from_fn(move || {
        let position = (word != 0).then(|| word.trailing_zeros() as usize % 64)?;
        word &= word - 1;
        Some(position)
    })
}

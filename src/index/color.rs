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

/// A run of colors in halves: it has only half of a color at an end whose child it cuts.
#[derive(Clone, Copy)]
pub(crate) struct Stripe {
    pub first: i8,
    pub last: i8,
}

impl Stripe {
    /// It meets no other.
    pub const NONE: Self = Self {
        first: 127,
        last: -1,
    };

    #[inline]
    pub fn new(Colors { first, last }: Colors, [cuts_first, cuts_last]: [bool; 2]) -> Self {
        Self {
            first: (2 * first + u8::from(cuts_first)) as i8,
            last: (2 * last + u8::from(!cuts_last)) as i8,
        }
    }

    #[inline]
    pub fn whole(colors: Colors) -> Self {
        Self::new(colors, [false; 2])
    }

    /// The colors that it has any of.
    #[inline]
    pub fn mask(self) -> u64 {
        Colors::new(self.first as usize / 2, self.last as usize / 2).map_or(0, Colors::mask)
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

//! How a node's range of times is divided among its children, and how a lifespan lies across them.

use std::hint::select_unpredictable;
use std::ops::Range;

use crate::index::color::{Colors, Stripe};
use crate::index::gusf::{Coloring, block_ranges};
use crate::index::skip_quadtree::SkipQuadtree;
use crate::limits::MAX_DIMENSIONS;
use crate::list::{Directory, Palette, Totals};
use crate::row::{Layout, Rows, Span};

#[derive(Clone, Debug)]
pub(crate) struct Division {
    /// The first time of each child, ascending.
    pub starts: Vec<i64>,
    /// The last time of the last child.
    pub last: i64,
}

/// The children that a lifespan touches.
#[derive(Clone, Copy)]
pub(super) struct Footprint {
    first: usize,
    last: usize,
    cuts_first: bool,
    cuts_last: bool,
}

impl Footprint {
    /// The child of each cut. One child may come twice.
    #[inline]
    pub fn cuts(self) -> impl Iterator<Item = usize> {
        let (first, last) = (
            self.cuts_first.then_some(self.first),
            self.cuts_last.then_some(self.last),
        );
        first.into_iter().chain(last)
    }

    #[inline]
    pub fn touched(self) -> Range<usize> {
        self.first..self.last + 1
    }

    /// The children that it covers whole, which lie among those that it touches.
    #[inline]
    pub fn whole(self) -> Range<usize> {
        self.first + usize::from(self.cuts_first)..self.last + usize::from(!self.cuts_last)
    }

    #[inline]
    fn covered(self) -> Option<Colors> {
        let Range { start, end } = self.whole();
        Colors::new(start, end.checked_sub(1)?)
    }
}

impl Division {
    pub fn range(&self) -> Span {
        Span {
            from: self.starts[0],
            last: self.last,
        }
    }

    /// The child that holds the time, or the nearest one.
    #[inline]
    pub fn child_at(&self, time: i64) -> usize {
        self.starts[1..].partition_point(|&start| start <= time)
    }

    #[inline]
    pub fn range_of(&self, child: usize) -> Span {
        Span {
            from: self.starts[child],
            last: self
                .starts
                .get(child + 1)
                .map_or(self.last, |next| next - 1),
        }
    }

    #[inline]
    pub(super) fn footprint(&self, span: Span) -> Footprint {
        // Both searches go in step, so that neither waits for the other or for a branch.
        let (mut found, mut left) = ([0; 2], self.starts.len());
        while left > 1 {
            for (child, time) in found.iter_mut().zip([span.from, span.last]) {
                let later = *child + left / 2;
                *child = select_unpredictable(self.starts[later] <= time, later, *child);
            }
            left -= left / 2;
        }
        let [first, last] = found;
        Footprint {
            first,
            last,
            cuts_first: span.from > self.starts[first],
            cuts_last: span.last < self.range_of(last).last,
        }
    }
}

/// How the lifespans in one list get their colors. None is stored: each follows from a span.
#[derive(Clone, Copy)]
pub(crate) struct Painter<'a> {
    pub division: &'a Division,
    /// Whether a lifespan has only the children that it covers whole, or all that it touches.
    pub covered_only: bool,
}

impl Coloring for Painter<'_> {
    #[inline]
    fn stripe_of(&self, span: Span) -> Stripe {
        let footprint = self.division.footprint(span);
        let stripe = if self.covered_only {
            footprint.covered().map(Stripe::whole)
        } else {
            let cuts = [footprint.cuts_first, footprint.cuts_last];
            Colors::new(footprint.first, footprint.last).map(|colors| Stripe::new(colors, cuts))
        };
        stripe.unwrap_or(Stripe::NONE)
    }
}

impl Palette for Painter<'_> {
    fn colors(&self, span: Span) -> u64 {
        self.stripe_of(span).mask()
    }

    fn leaf_totals(&self, layout: &Layout, rows: &Rows, range: Range<usize>) -> Totals {
        Totals {
            blocks: block_ranges(layout, rows, range).count() as u64,
            ..Totals::default()
        }
    }

    fn directory_totals(&self, layout: &Layout, whole: &Directory, range: Range<usize>) -> Totals {
        fn size<const D: usize>(
            layout: &Layout,
            whole: &Directory,
            range: Range<usize>,
        ) -> (usize, usize) {
            let children = whole.children[range.clone()].iter();
            let boxes: Vec<_> = children.map(|it| it.extent.padded_bounds(layout)).collect();
            let fences = range.skip(1).map(|index| whole.fences.row(index));
            SkipQuadtree::<D>::over(layout, &boxes, fences).size()
        }
        let (cells, skip_levels) = match layout.axes() {
            ..=3 => size::<3>(layout, whole, range),
            _ => size::<MAX_DIMENSIONS>(layout, whole, range),
        };
        Totals {
            cells: cells as u64,
            skip_levels: skip_levels as u64,
            ..Totals::default()
        }
    }
}

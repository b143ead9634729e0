//! A run of up to 64 neighbors in a catalog, laid out for vector instructions.
//!
//! A block has each element's colors, and its place on an 8-bit grid over the block's box. The grid
//! only prunes: the element's record decides.

use std::array::from_fn;
use std::ops::Range;

use crate::geometry::{Bounds, Boxes, Place, padded};
use crate::index::color::{Colors, Stripe, bits};
use crate::row::{Layout, Record, Records, Rows, Span};
use crate::support::kernels::{self, LANES};

/// The most blocks on a shelf.
pub(crate) const BLOCKS: usize = 8;

#[repr(C, align(64))]
struct Lanes<const D: usize> {
    /// Each element's stripe.
    first: [i8; LANES],
    last: [i8; LANES],
    grid: [[u8; LANES]; D],
}

/// Neighboring blocks, with all that a search reads to choose among them. Most leaves are one shelf.
pub(crate) struct Shelf<const D: usize> {
    pub boxes: Boxes<D, BLOCKS>,
    /// The union of each block's colors.
    colors: [u64; BLOCKS],
    lanes: Box<[Lanes<D>]>,
    /// Each block's first record, and the end of the last block.
    starts: [u16; BLOCKS + 1],
    records: Records,
}

/// Grid steps in a unit of distance; 0 where the box is too small to divide.
#[inline]
fn scale_of<const D: usize>(bounds: &Bounds<D>) -> f64 {
    let scale = f64::from(u8::MAX) / bounds.longest_side();
    if scale < 1e290 { scale } else { 0.0 }
}

/// The nearest grid step. It never decreases with `x`, and the cast clamps it to the grid.
#[inline]
fn step_of(x: f64, origin: f64, scale: f64) -> u8 {
    ((x - origin) * scale + 0.5) as u8
}

impl<const D: usize> Shelf<D> {
    /// Takes up to `BLOCKS` neighboring ranges of up to `LANES` rows.
    pub fn new(
        layout: &Layout,
        rows: &Rows,
        blocks: &[Range<usize>],
        stripe_of: impl Fn(Span) -> Stripe,
    ) -> Self {
        let all = blocks[0].start..blocks[blocks.len() - 1].end;
        let mut places = [[0.0; D]; LANES];
        let (mut boxes, mut colors) = ([Bounds::default(); BLOCKS], [0; BLOCKS]);
        let lanes = blocks.iter().enumerate().map(|(block, range)| {
            for (place, index) in places.iter_mut().zip(range.clone()) {
                *place = padded(layout.place(rows.row(index)));
            }
            let bounds = Bounds::enclosing(&places[..range.len()]);
            let scale = scale_of(&bounds);
            boxes[block] = bounds;
            let mut lanes = Lanes {
                first: [Stripe::NONE.first; LANES],
                last: [Stripe::NONE.last; LANES],
                grid: [[0; LANES]; D],
            };
            for (lane, index) in (0..LANES).zip(range.clone()) {
                for (axis, x) in places[lane].into_iter().enumerate() {
                    lanes.grid[axis][lane] = step_of(x, bounds.min[axis], scale);
                }
                let stripe = stripe_of(rows.heads()[index].span);
                (lanes.first[lane], lanes.last[lane]) = (stripe.first, stripe.last);
                colors[block] |= stripe.mask();
            }
            lanes
        });
        Self {
            lanes: lanes.collect(),
            boxes: Boxes::new(boxes.into_iter()),
            colors,
            starts: from_fn(|block| {
                (blocks.get(block).map_or(all.end, |own| own.start) - all.start) as u16
            }),
            records: Records::new(layout, rows, all, D),
        }
    }

    pub fn bytes(&self) -> usize {
        size_of::<Self>() + size_of_val(&*self.lanes) + self.records.heap_bytes()
    }

    /// A block, if it has any of the colors.
    #[inline]
    pub fn colored(&self, index: usize, colors: Colors) -> Option<Block<'_, D>> {
        (self.colors[index % BLOCKS] & colors.mask() != 0).then_some(Block { shelf: self, index })
    }

    pub fn blocks(&self) -> impl DoubleEndedIterator<Item = Block<'_, D>> {
        (0..self.lanes.len()).map(|index| Block { shelf: self, index })
    }
}

/// The lanes that have any of some colors.
#[derive(Clone, Copy)]
pub(crate) struct Colored {
    pub lanes: u64,
    /// Those that have all of the colors whole, and so are alive throughout their times.
    pub surely_alive: u64,
}

#[derive(Clone, Copy)]
pub(crate) struct Block<'a, const D: usize> {
    shelf: &'a Shelf<D>,
    index: usize,
}

impl<const D: usize> PartialEq for Block<'_, D> {
    #[inline]
    fn eq(&self, other: &Self) -> bool {
        std::ptr::eq(self.shelf, other.shelf) & (self.index == other.index)
    }
}

impl<'a, const D: usize> Block<'a, D> {
    #[inline]
    fn lanes(self) -> &'a Lanes<D> {
        &self.shelf.lanes[self.index]
    }

    /// Asks for the lanes. A record is asked for too, so that its page is mapped by the time
    /// that it is known which are wanted.
    #[inline]
    pub fn prefetch(self) {
        kernels::prefetch(self.lanes());
        self.fetcher()(LANES / 4);
    }

    #[inline]
    pub fn bounds(self) -> Bounds<D> {
        self.shelf.boxes.get(self.index)
    }

    pub fn len(self) -> usize {
        usize::from(self.shelf.starts[self.index + 1] - self.shelf.starts[self.index])
    }

    #[inline]
    pub fn record(self, lane: usize) -> Record<'a> {
        let start = self.shelf.starts[self.index % BLOCKS];
        self.shelf.records.get(usize::from(start) + lane)
    }

    /// Gives a lane's record, and asks for its place and its key.
    #[inline]
    pub fn fetcher(self) -> impl Fn(usize) -> Record<'a> {
        let start = self.shelf.starts[self.index % BLOCKS];
        self.shelf.records.fetcher(start.into())
    }

    #[inline]
    pub fn fetch(self, lanes: u64) -> impl Iterator<Item = Record<'a>> {
        bits(lanes).map(self.fetcher())
    }

    #[inline]
    pub fn colored(self, colors: Colors) -> Colored {
        let (Lanes { first, last, .. }, wanted) = (self.lanes(), Stripe::whole(colors));
        let [lanes, surely_alive] = kernels::spanning(first, last, [wanted.first, wanted.last]);
        Colored {
            lanes,
            surely_alive,
        }
    }

    /// The lanes that may be within `radius` of `center`, unused ones included.
    #[inline]
    pub fn near(self, center: &Place<D>, radius: f64, estimates: &mut Estimates<D>) -> u64 {
        /// Beyond this many steps, a square would overflow.
        const FAR: f64 = 1e15;
        let bounds = self.bounds();
        let scale = scale_of(&bounds);
        let center: Place<D> = from_fn(|axis| (center[axis] - bounds.min[axis]) * scale);
        if scale == 0.0 || center.iter().any(|steps| steps.abs() > FAR) {
            *estimates = Estimates::default();
            return u64::MAX;
        }
        estimates.step = bounds.longest_side() * (1.0 / f64::from(u8::MAX));
        let limit = Estimates::<D>::widened(radius * scale);
        let (center, squares) = (center.map(|steps| steps as f32), &mut estimates.squares);
        kernels::near(&self.lanes().grid, &center, (limit * limit) as f32, squares)
    }

    /// The lanes that may be in the box, unused ones included.
    pub fn inside(self, region: &Bounds<D>) -> u64 {
        let bounds = self.bounds();
        let scale = scale_of(&bounds);
        let [min, max] = [region.min, region.max]
            .map(|corner| from_fn(|axis| step_of(corner[axis], bounds.min[axis], scale)));
        kernels::between(&self.lanes().grid, min, max)
    }
}

/// Each element's distance from a center, as the grid gives it.
pub(crate) struct Estimates<const D: usize> {
    squares: [f32; LANES],
    /// The length of a grid step; infinite if the grid says nothing.
    step: f64,
}

impl<const D: usize> Default for Estimates<D> {
    #[inline]
    fn default() -> Self {
        Self {
            squares: [0.0; LANES],
            step: f64::INFINITY,
        }
    }
}

impl<const D: usize> Estimates<D> {
    /// The most that a distance of so many steps can be: it is off by half the diagonal of a
    /// step, and some rounding.
    #[inline]
    fn widened(steps: f64) -> f64 {
        (steps + ((D as f64).sqrt() / 2.0 + 0.01)) * (1.0 + 1e-6)
    }

    /// The least and the most that a lane's distance can be.
    #[inline]
    pub fn bracket(&self, lane: usize) -> [f64; 2] {
        let steps = f64::from(self.squares[lane % LANES].sqrt());
        let most = Self::widened(steps);
        [(steps + steps - most) * self.step, most * self.step]
    }

    /// The lanes that may be as near as `count` of some lanes are. There must be so many.
    #[inline]
    pub fn rivals(&self, count: u32, lanes: u64) -> u64 {
        let steps = f64::from(kernels::holding(&self.squares, lanes, count).sqrt());
        let limit = Self::widened(Self::widened(steps));
        kernels::at_most(&self.squares, (limit * limit) as f32)
    }
}

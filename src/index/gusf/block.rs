//! A run of up to 64 neighbors in a catalog, laid out for vector instructions.
//!
//! A block has each element's colors, and its place on a 16-bit grid over the block's box. The grid
//! only prunes: the element decides.

use std::array::from_fn;

use crate::geometry::{Bounds, Place, padded};
use crate::index::color::{Colors, Stripe, bits};
use crate::row::{Head, Layout, Row, Span};
use crate::support::kernels::{self, LANES};

/// A lifespan in a catalog. In two dimensions it is as long as a cache line.
pub(crate) struct Element<const D: usize> {
    pub head: Head,
    pub place: Place<D>,
}

/// Its first cache line is all that a search reads to decide on it.
#[repr(C, align(64))]
pub(crate) struct Block<const D: usize> {
    /// The union of the elements' colors.
    pub colors: u64,
    pub bounds: Bounds<D>,
    /// Grid steps in a unit of distance; 0 where the box is too small to divide.
    scale: f64,
    pub elements: Box<[Element<D>]>,
    /// Each element's stripe.
    first: [i8; LANES],
    last: [i8; LANES],
    grid: [[u16; LANES]; D],
    /// The points as written, where those are not the places.
    degrees: Box<[[f64; 2]]>,
}

/// Each element's distance from a center, as the grid gives it.
pub(crate) struct Estimates {
    squares: [f32; LANES],
    /// The length of a grid step; infinite if the grid says nothing.
    step: f64,
}

impl Default for Estimates {
    fn default() -> Self {
        Self {
            squares: [0.0; LANES],
            step: f64::INFINITY,
        }
    }
}

/// A distance on the grid is off by at most this many steps (half the diagonal of a step in eight
/// dimensions, and some rounding), and by this share of itself.
const GRID_ERROR: (f64, f64) = (1.5, 1e-6);

impl Estimates {
    #[inline]
    fn bracket_of(&self, square: f32) -> [f64; 2] {
        let steps = f64::from(square.sqrt());
        let error = GRID_ERROR.0 + GRID_ERROR.1 * steps;
        [(steps - error) * self.step, (steps + error) * self.step]
    }

    /// The least and the most that a lane's distance can be.
    #[inline]
    pub fn bracket(&self, lane: usize) -> [f64; 2] {
        self.bracket_of(self.squares[lane])
    }

    /// A distance that `count` of the lanes are within, and not many more. There must be so many.
    #[inline]
    pub fn holding(&self, count: usize, lanes: u64) -> f64 {
        const BISECTIONS: usize = 6;
        // Squares are not negative, so their bits order as they do.
        let (mut low, mut high, mut squares) = (i32::MAX, 0, [i32::MAX; LANES]);
        for (slot, lane) in squares.iter_mut().zip(bits(lanes)) {
            *slot = self.squares[lane].to_bits() as i32;
            (low, high) = (low.min(*slot), high.max(*slot));
        }
        let [mut low, mut high] = [low, high].map(|bits| f32::from_bits(bits as u32));
        if count == 1 {
            return self.bracket_of(low)[1];
        }
        for _ in 0..BISECTIONS {
            let middle = low + (high - low) / 2.0;
            let inside: u32 = (squares.iter())
                .map(|&square| u32::from(square <= middle.to_bits() as i32))
                .sum();
            (low, high) = std::hint::select_unpredictable(
                inside as usize >= count,
                (low, middle),
                (middle, high),
            );
        }
        self.bracket_of(high)[1]
    }
}

impl<const D: usize> Block<D> {
    /// Takes at most `LANES` rows.
    pub fn new<'r>(
        layout: &Layout,
        rows: impl Iterator<Item = Row<'r>> + Clone,
        stripe_of: impl Fn(Span) -> Stripe,
    ) -> Self {
        let element = |row: Row<'_>| Element {
            head: row.head.clone(),
            place: padded(layout.place(row)),
        };
        let elements: Box<[_]> = rows.clone().map(element).collect();
        let bounds = Bounds::enclosing(elements.iter().map(|element| &element.place));
        let scale =
            Some(f64::from(u16::MAX) / bounds.longest_side()).filter(|scale| *scale < 1e290);
        let mut block = Self {
            first: [Stripe::NONE.first; LANES],
            last: [Stripe::NONE.last; LANES],
            grid: [[0; LANES]; D],
            bounds,
            scale: scale.unwrap_or(0.0),
            colors: 0,
            elements,
            degrees: if layout.width() > layout.axes() {
                rows.map(|row| padded(layout.point(row))).collect()
            } else {
                Box::default()
            },
        };
        for (lane, element) in (0..LANES).zip(&block.elements) {
            for axis in 0..D {
                block.grid[axis][lane] =
                    step_of(element.place[axis], bounds.min[axis], block.scale);
            }
            let stripe = stripe_of(element.head.span);
            (block.first[lane], block.last[lane]) = (stripe.first, stripe.last);
            block.colors |= stripe.mask();
        }
        block
    }

    pub fn bytes(&self) -> usize {
        let keys = self
            .elements
            .iter()
            .map(|element| element.head.key.heap_bytes());
        size_of::<Self>()
            + size_of_val(&*self.elements)
            + size_of_val(&*self.degrees)
            + keys.sum::<usize>()
    }

    /// An element and its point, in a space of so many dimensions.
    #[inline]
    pub fn row(&self, lane: usize, dimensions: usize) -> Row<'_> {
        let Element { head, place } = &self.elements[lane];
        let degrees = (D == 3).then(|| self.degrees.get(lane)).flatten();
        let numbers = degrees.map_or(&place[..dimensions.min(D)], |degrees| degrees);
        Row { head, numbers }
    }

    #[inline]
    pub fn prefetch_lanes(&self) {
        for half in [&self.first, &self.last] {
            kernels::prefetch(&half[0]);
        }
        for steps in self.grid.as_flattened().chunks(32) {
            kernels::prefetch(&steps[0]);
        }
    }

    /// The lanes that have any of the colors.
    #[inline]
    pub fn colored(&self, colors: Colors) -> u64 {
        let wanted = Stripe::whole(colors);
        kernels::spanning(&self.first, &self.last, wanted.last, wanted.first)
    }

    /// The lanes that have all of the colors whole, and so are alive throughout their times.
    #[inline]
    pub fn covering(&self, colors: Colors) -> u64 {
        let wanted = Stripe::whole(colors);
        kernels::spanning(&self.first, &self.last, wanted.first, wanted.last)
    }

    /// The lanes that may be within `radius` of `center`, unused ones included.
    #[inline]
    pub fn near(&self, center: &Place<D>, radius: f64, estimates: &mut Estimates) -> u64 {
        /// Beyond this many steps, a square would overflow.
        const FAR: f64 = 1e15;
        let center: Place<D> = from_fn(|axis| (center[axis] - self.bounds.min[axis]) * self.scale);
        if self.scale == 0.0 || center.iter().any(|steps| steps.abs() > FAR) {
            *estimates = Estimates::default();
            return u64::MAX;
        }
        estimates.step = 1.0 / self.scale;
        let limit = (radius * self.scale + GRID_ERROR.0) * (1.0 + GRID_ERROR.1);
        let center = center.map(|steps| steps as f32);
        kernels::near(
            &self.grid,
            &center,
            (limit * limit) as f32,
            &mut estimates.squares,
        )
    }

    /// Those of `lanes` that may be in the box.
    pub fn inside(&self, lanes: u64, region: &Bounds<D>) -> u64 {
        let on_grid = |corner: &Place<D>| -> [u16; D] {
            from_fn(|axis| step_of(corner[axis], self.bounds.min[axis], self.scale))
        };
        let (min, max, grid) = (on_grid(&region.min), on_grid(&region.max), &self.grid);
        let holds =
            |lane: usize| (0..D).all(|axis| (min[axis]..=max[axis]).contains(&grid[axis][lane]));
        bits(lanes).fold(0, |mask, lane| mask | u64::from(holds(lane)) << lane)
    }
}

/// The nearest grid step. It never decreases with `x`, and the cast clamps it to the grid.
#[inline]
fn step_of(x: f64, origin: f64, scale: f64) -> u16 {
    ((x - origin) * scale + 0.5) as u16
}

//! A run of up to 64 neighbors in a catalog, laid out for vector instructions.
//!
//! A block has each element's colors, and its place on a 16-bit grid over the block's box. The grid
//! only prunes: the element decides.

use std::array::from_fn;

use crate::geometry::{Bounds, Place, padded};
use crate::index::color::{Colors, MAX_COLORS, bits};
use crate::index::kernels::{self, LANES};
use crate::row::{Head, Layout, Row, Span};

/// The first color of an unused lane, which no search asks for.
const UNUSED: u8 = MAX_COLORS as u8;

/// A lifespan in a catalog. In two dimensions it is as long as a cache line.
pub(crate) struct Element<const D: usize> {
    pub head: Head,
    pub place: Place<D>,
}

/// What a search reads of every element.
#[repr(C)]
struct Lanes<const D: usize> {
    first: [u8; LANES],
    last: [u8; LANES],
    grid: [[u16; LANES]; D],
}

/// The part that a search reads to decide on a block is inline; the rest is behind pointers.
pub(crate) struct Block<const D: usize> {
    pub bounds: Bounds<D>,
    /// The union of the elements' colors.
    pub colors: u64,
    /// Grid steps in a unit of distance; 0 where the box is too small to divide.
    scale: f64,
    lanes: Box<Lanes<D>>,
    pub elements: Box<[Element<D>]>,
    /// The points as written, where those are not the places.
    degrees: Box<[[f64; 2]]>,
}

/// Each element's distance from a center, as the grid gives it.
pub(crate) struct Estimates {
    pub squares: [f32; LANES],
    /// The length of a grid step; infinite if the grid says nothing.
    pub step: f64,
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
pub(crate) const GRID_ERROR: (f64, f64) = (1.5, 1e-6);

impl<const D: usize> Block<D> {
    /// Takes at most `LANES` rows.
    pub fn new<'r>(
        layout: &Layout,
        rows: impl Iterator<Item = Row<'r>> + Clone,
        colors_of: impl Fn(Span) -> Option<Colors>,
    ) -> Self {
        let element = |row: Row<'_>| Element {
            head: row.head.clone(),
            place: padded(layout.place(row)),
        };
        let elements: Box<[_]> = rows.clone().map(element).collect();
        let bounds = Bounds::enclosing(elements.iter().map(|element| &element.place));
        let scale =
            Some(f64::from(u16::MAX) / bounds.longest_side()).filter(|scale| *scale < 1e290);
        let scale = scale.unwrap_or(0.0);
        let mut lanes = Box::new(Lanes {
            first: [UNUSED; LANES],
            last: [0; LANES],
            grid: [[0; LANES]; D],
        });
        let mut union = 0;
        for (lane, element) in (0..LANES).zip(&elements) {
            for axis in 0..D {
                lanes.grid[axis][lane] = step_of(element.place[axis], bounds.min[axis], scale);
            }
            if let Some(colors) = colors_of(element.head.span) {
                (lanes.first[lane], lanes.last[lane]) = (colors.first, colors.last);
                union |= colors.mask();
            }
        }
        let degrees = if layout.width() > layout.axes() {
            rows.map(|row| padded(layout.point(row))).collect()
        } else {
            Box::default()
        };
        Self {
            bounds,
            colors: union,
            scale,
            lanes,
            elements,
            degrees,
        }
    }

    pub fn bytes(&self) -> usize {
        let keys = self
            .elements
            .iter()
            .map(|element| element.head.key.heap_bytes());
        size_of::<Self>()
            + size_of::<Lanes<D>>()
            + size_of_val(&*self.elements)
            + size_of_val(&*self.degrees)
            + keys.sum::<usize>()
    }

    /// An element and its point, in a space of so many dimensions.
    #[inline]
    pub fn row(&self, lane: usize, dimensions: usize) -> Row<'_> {
        let Element { head, place } = &self.elements[lane];
        let numbers = match self.degrees.get(lane) {
            Some(degrees) if D == 3 => degrees,
            _ => &place[..dimensions.min(D)],
        };
        Row { head, numbers }
    }

    #[inline]
    pub fn colors_of(&self, lane: usize) -> Colors {
        Colors {
            first: self.lanes.first[lane],
            last: self.lanes.last[lane],
        }
    }

    #[inline]
    pub fn prefetch(&self) {
        kernels::prefetch(&*self.lanes);
    }

    /// The lanes that have any of the colors.
    #[inline]
    pub fn colored(&self, colors: Colors) -> u64 {
        kernels::colored(&self.lanes.first, &self.lanes.last, colors)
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
            &self.lanes.grid,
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
        let (min, max, grid) = (on_grid(&region.min), on_grid(&region.max), &self.lanes.grid);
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

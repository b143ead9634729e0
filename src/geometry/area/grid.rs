//! A grid over an area's box. A tile that no edge comes near is all inside or all outside, so most
//! points and boxes are decided by looking them up. The rest are held to the edges of their row.

use std::ops::RangeInclusive;

use super::ring::{Corner, Edge, Ring, side};
use crate::geometry::Bounds;

/// In tiles, far more than their coordinates can be rounded by.
const MARGIN: f64 = 1e-6;

#[derive(Clone, Copy, PartialEq)]
enum Tile {
    Outside,
    Inside,
    NearEdge,
}

pub(super) struct Grid {
    pub rings: Vec<Ring>,
    pub bounds: Bounds<2>,
    /// Tiles along each axis, and tiles in a unit of length.
    size: usize,
    scale: [f64; 2],
    tiles: Vec<Tile>,
    /// At each crossing of the grid's lines, how many tiles before it on both axes are not outside.
    touched: Vec<u32>,
    /// For each row, the edges that reach it, each as its ring and its first corner. They ascend.
    rows: Vec<Vec<[u32; 2]>>,
}

impl Grid {
    pub fn new(rings: Vec<Ring>) -> Self {
        let bounds = Bounds::enclosing(rings.iter().flat_map(|ring| &ring.corners));
        let edges = || rings.iter().flat_map(Ring::edges);
        let count = edges().count() as f64;
        let length = |[a, b]: &Edge| {
            (0..2)
                .map(|axis| (a[axis] - b[axis]).abs() / bounds.extent(axis))
                .sum::<f64>()
        };
        // Long edges meet many tiles, so they get a coarser grid.
        let affordable = 64.0 * count / edges().map(length).sum::<f64>();
        let size = (affordable.min(8.0 * count.sqrt()) as usize).clamp(16, 512);
        let scale = [0, 1].map(|axis| size as f64 / bounds.extent(axis));
        let mut grid = Self {
            rings: Vec::new(),
            bounds,
            size,
            scale: scale.map(|scale| if scale.is_finite() { scale } else { 0.0 }),
            tiles: vec![Tile::Outside; size * size],
            touched: vec![0; (size + 1) * (size + 1)],
            rows: vec![Vec::new(); size],
        };
        for (number, ring) in rings.iter().enumerate() {
            for (corner, edge) in ring.edges().enumerate() {
                grid.draw(edge, [number as u32, corner as u32]);
            }
        }
        grid.rings = rings;
        (0..size).for_each(|row| grid.fill(row));
        grid
    }

    /// A coordinate in tiles. It never decreases with `x`.
    #[inline]
    fn scaled(&self, x: f64, axis: usize) -> f64 {
        (x - self.bounds.min[axis]) * self.scale[axis]
    }

    #[inline]
    fn clamped(&self, scaled: f64) -> usize {
        (scaled as u32 as usize).min(self.size - 1)
    }

    #[inline]
    fn tile_of(&self, [x, y]: Corner) -> [usize; 2] {
        [self.scaled(x, 0), self.scaled(y, 1)].map(|scaled| self.clamped(scaled))
    }

    fn between(&self, a: f64, b: f64) -> RangeInclusive<usize> {
        self.clamped(a.min(b) - MARGIN)..=self.clamped(a.max(b) + MARGIN)
    }

    fn draw(&mut self, edge: &Edge, name: [u32; 2]) {
        let [[x0, y0], [x1, y1]] = edge.map(|[x, y]| [self.scaled(x, 0), self.scaled(y, 1)]);
        for row in self.between(y0, y1) {
            let shares = [row as f64 - 2.0 * MARGIN, row as f64 + 1.0 + 2.0 * MARGIN]
                .map(|y| ((y - y0) / (y1 - y0)).clamp(0.0, 1.0));
            let [from, to] =
                if y0 == y1 { [0.0, 1.0] } else { shares }.map(|share| x0 + share * (x1 - x0));
            let columns = self.between(from, to);
            self.tiles[row * self.size..][columns].fill(Tile::NearEdge);
            self.rows[row].push(name);
        }
    }

    /// Tiles with no edge between them are alike, so one point decides each run of them.
    fn fill(&mut self, row: usize) {
        let (mut run, mut count) = (None, 0);
        for column in 0..self.size {
            let at = row * self.size + column;
            let middle = std::array::from_fn(|axis| {
                self.bounds.min[axis] + ([column, row][axis] as f64 + 0.5) / self.scale[axis]
            });
            // In a tiny area far from zero, a tile may have no number of its own.
            let is_plain = self.tiles[at] != Tile::NearEdge
                && self.bounds.holds(&middle)
                && self.tile_of(middle) == [column, row];
            run = is_plain.then(|| run.unwrap_or_else(|| self.holds_exactly(middle, row)));
            self.tiles[at] = match run {
                Some(true) => Tile::Inside,
                Some(false) => Tile::Outside,
                None => Tile::NearEdge,
            };
            count += u32::from(run != Some(false));
            let crossing = row * (self.size + 1) + column + 1;
            self.touched[crossing + self.size + 1] = self.touched[crossing] + count;
        }
    }

    /// Counts, ring by ring, the edges that pass on the point's right.
    fn holds_exactly(&self, point @ [x, y]: Corner, row: usize) -> bool {
        let ring_of = |name: &[u32; 2]| &self.rings[name[0] as usize];
        let takes = |names: &[[u32; 2]]| {
            let (ring, mut is_inside) = (ring_of(&names[0]), false);
            for &[_, corner] in names {
                let edge = [corner, corner + 1].map(|corner| ring.corners[corner as usize]);
                let Bounds { min, max } = Bounds::enclosing(&edge);
                if y < min[1] || y > max[1] || x > max[0] {
                    continue;
                }
                let side = side(&edge, point);
                if side == 0.0 && x >= min[0] {
                    return !ring.is_hole;
                }
                is_inside ^= y < max[1] && (side > 0.0) == (edge[0][1] < edge[1][1]);
            }
            is_inside
        };
        let mut polygons = self.rows[row].chunk_by(|a, b| ring_of(a).polygon == ring_of(b).polygon);
        polygons.any(|names| {
            let mut rings = names.chunk_by(|a, b| a[0] == b[0]);
            let outer = rings.next().filter(|names| !ring_of(&names[0]).is_hole);
            outer.is_some_and(takes) && !rings.any(takes)
        })
    }

    #[inline]
    pub fn holds(&self, point: Corner) -> bool {
        if !self.bounds.holds(&point) {
            return false;
        }
        let [column, row] = self.tile_of(point);
        match self.tiles[row * self.size + column] {
            Tile::NearEdge => self.holds_exactly(point, row),
            tile => tile == Tile::Inside,
        }
    }

    /// Whether a box may hold part of the area.
    #[inline]
    pub fn may_touch(&self, min: Corner, max: Corner) -> bool {
        let Some(Bounds { min, max }) = self.bounds.intersection(&Bounds { min, max }) else {
            return false;
        };
        let ([left, bottom], [right, top]) =
            (self.tile_of(min), self.tile_of(max).map(|at| at + 1));
        let before = |column: usize, row: usize| self.touched[row * (self.size + 1) + column];
        before(right, top) + before(left, bottom) > before(left, top) + before(right, bottom)
    }
}

//! The cells, and the search for one around a box.

use crate::geometry::{Bounds, Boxes};
use crate::support::work::{count, is_off};

/// The most parts of a cell.
pub(crate) const PARTS: usize = 16;
pub(crate) const ROOT: u32 = 0;
/// No cell has this number, so a lookup of it fails.
pub(super) const NO_CELL: u32 = u32::MAX;

#[derive(Clone, Copy)]
pub(crate) struct Part {
    /// Its first label and its last, either of which other parts may have too.
    pub labels: [u32; 2],
    pub(super) cell: u32,
}

impl Part {
    /// It has no labels.
    pub(super) const UNUSED: Self = Self {
        labels: [u32::MAX, 0],
        cell: NO_CELL,
    };

    /// The cell that divides it further.
    #[inline]
    pub fn cell(self) -> Option<u32> {
        (self.cell != NO_CELL).then_some(self.cell)
    }
}

pub(crate) struct Cell<const D: usize> {
    /// By part, a box around its places.
    pub boxes: Boxes<D, PARTS>,
    pub parts: [Part; PARTS],
    pub walls: Bounds<D>,
}

pub(crate) struct SkipQuadtree<const D: usize> {
    /// Each before those below it.
    pub(super) cells: Box<[Cell<D>]>,
    /// Whether the skip levels are a faster way down than the cells themselves.
    pub(super) is_deep: bool,
    /// For each skip level and each cell, the topmost cell of that level at or below it.
    pub(super) skip_levels: Vec<Vec<u32>>,
}

impl<const D: usize> SkipQuadtree<D> {
    /// The number of cells, and of skip levels.
    pub fn size(&self) -> (usize, usize) {
        (self.cells.len(), self.skip_levels.len())
    }

    pub fn bytes(&self) -> usize {
        size_of_val(&*self.cells) + self.skip_levels.len() * self.cells.len() * size_of::<u32>()
    }

    #[inline]
    pub fn cell(&self, id: u32) -> &Cell<D> {
        &self.cells[id as usize]
    }

    /// Goes down from a cell around the box while there is another. `next` gives the cell to try
    /// in place of each one below.
    pub(super) fn descend(
        &self,
        mut id: u32,
        region: &Bounds<D>,
        next: impl Fn(u32) -> u32,
    ) -> u32 {
        let holds = |&id: &u32| {
            self.cells.get(id as usize).is_some_and(|cell| {
                count!(nodes);
                cell.walls.contains(region)
            })
        };
        while let Some(below) = (self.cell(id).parts.iter().map(|part| next(part.cell))).find(holds)
        {
            id = below;
        }
        id
    }

    /// A cell to search a box from: one at or below `guess`, if that is around the box.
    #[inline]
    pub fn start(&self, guess: u32, region: &Bounds<D>) -> u32 {
        let is_around = guess == ROOT || self.cell(guess).walls.contains(region);
        let id = if is_around { guess } else { ROOT };
        if self.is_deep && !is_off!(SkipLevels) {
            return self.skip(id, region);
        }
        id
    }

    /// Fractional cascading: for each cell, the smallest around it in the quadtree of a child's
    /// catalog. A search there goes on from that cell, and not from the root.
    pub fn bridge_to(&self, child: &Self) -> Box<[u32]> {
        let across = |cell: &Cell<D>| child.descend(ROOT, &cell.walls, |below| below);
        self.cells.iter().map(across).collect()
    }
}

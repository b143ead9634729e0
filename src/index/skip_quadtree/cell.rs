//! The cells, and the descent through them.

use crate::geometry::Bounds;
use crate::support::work::{count, is_off};

/// On ordinary data the tree is shallower than this, and plain descent is the faster way.
const PLAIN_STEPS: usize = 10;

/// No cell has this number, so a lookup of it fails.
pub(super) const NO_CELL: u32 = u32::MAX;

pub(crate) struct Cell<const D: usize> {
    pub bounds: Bounds<D>,
    /// A place at this or above on the axis is in the later half.
    pub threshold: f64,
    /// `None` if all of its fences are at one place, so that it has no halves.
    pub axis: Option<u8>,
    /// Its first label, the one that its halves share, and its last.
    pub labels: [u32; 3],
    /// A half with only a few fences has no cell.
    pub children: [u32; 2],
}

impl<const D: usize> Cell<D> {
    /// The first and the last label of a half.
    #[inline]
    pub fn labels_of(&self, side: usize) -> [u32; 2] {
        [self.labels[side], self.labels[side + 1]]
    }

    /// The half that the box's first corner is in.
    #[inline]
    pub fn side_of(&self, inner: &Bounds<D>) -> usize {
        let axis = usize::from(self.axis.unwrap_or(0));
        usize::from(inner.min.get(axis).is_some_and(|&x| x >= self.threshold))
    }
}

pub(crate) struct SkipQuadtree<const D: usize> {
    /// Each before its children. The first is the root.
    pub(super) cells: Vec<Cell<D>>,
    /// For each skip level and each cell, the topmost cell of that level at or below it.
    pub(super) skip_levels: Vec<Vec<u32>>,
}

impl<const D: usize> SkipQuadtree<D> {
    pub const ROOT: u32 = 0;

    /// The number of cells, and of skip levels.
    pub fn size(&self) -> (usize, usize) {
        (self.cells.len(), self.skip_levels.len())
    }

    #[inline]
    pub fn cell(&self, id: u32) -> Option<&Cell<D>> {
        self.cells.get(id as usize)
    }

    #[inline]
    pub(super) fn holds(&self, id: u32, region: &Bounds<D>) -> bool {
        count!(nodes);
        self.cell(id)
            .is_some_and(|cell| cell.bounds.contains(region))
    }

    /// The smallest cell around the box, if the cell `from` is around it.
    #[inline]
    pub fn narrow(&self, from: u32, region: &Bounds<D>) -> Option<u32> {
        let (mut id, mut steps) = (self.holds(from, region).then_some(from)?, 0);
        loop {
            let cell = &self.cells[id as usize];
            let child = cell.children[cell.side_of(region)];
            if !self.holds(child, region) {
                return Some(id);
            }
            steps += 1;
            id = if steps == PLAIN_STEPS && !is_off!(SkipLevels) {
                self.skip(child, region)
            } else {
                child
            };
        }
    }

    /// For each half of each cell, a box around what the labels' boxes have inside it.
    pub fn halves_around(&self, boxes: &[Bounds<D>]) -> Box<[[Bounds<D>; 2]]> {
        let half = |cell: &Cell<D>, side: usize| {
            let (mut walls, mut around) = (cell.bounds, Bounds::default());
            match (cell.axis.map(usize::from), side) {
                (Some(axis), 0) => walls.max[axis] = cell.threshold.next_down(),
                (Some(axis), _) => walls.min[axis] = cell.threshold,
                (None, _) => {}
            }
            let [first, last] = cell.labels_of(side).map(|label| label as usize);
            let inside = boxes[first..=last]
                .iter()
                .filter_map(|own| own.intersection(&walls));
            inside.for_each(|inside| around.include_box(&inside));
            around
        };
        self.cells
            .iter()
            .map(|cell| [half(cell, 0), half(cell, 1)])
            .collect()
    }

    /// Fractional cascading: for each cell, the smallest around it in the quadtree of a child's
    /// catalog. A search there goes on from that cell, and not from the root.
    pub fn bridge_to(&self, child: &Self) -> Box<[u32]> {
        let across = |cell: &Cell<D>| child.narrow(Self::ROOT, &cell.bounds).unwrap_or(Self::ROOT);
        self.cells.iter().map(across).collect()
    }
}

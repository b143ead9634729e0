//! The skip levels. Each is the compressed tree of a random quarter of the cells of the level below,
//! together with their lowest common ancestors. A search takes O(1) expected steps on each.

use super::cell::{Cell, NO_CELL, SkipQuadtree};
use crate::geometry::Bounds;
use crate::support::scramble;
use crate::support::work::count;

/// How many levels a cell is promoted by. A hash stands in for the coin, so runs repeat.
fn promotions(id: usize) -> usize {
    scramble(id as u64).leading_zeros() as usize / 2
}

fn top(level: &[u32], id: u32) -> u32 {
    level.get(id as usize).map_or(NO_CELL, |&top| top)
}

pub(super) fn levels<const D: usize>(cells: &[Cell<D>]) -> Vec<Vec<u32>> {
    let level = |height: usize| {
        let mut tops = vec![NO_CELL; cells.len()];
        for (id, cell) in cells.iter().enumerate().rev() {
            let [earlier, later] = cell.children.map(|child| top(&tops, child));
            let is_member = promotions(id) >= height || earlier.max(later) != NO_CELL;
            tops[id] = if is_member {
                id as u32
            } else {
                earlier.min(later)
            };
        }
        tops
    };
    (1..=(0..cells.len()).map(promotions).max().unwrap_or(0))
        .map(level)
        .collect()
}

impl<const D: usize> SkipQuadtree<D> {
    /// From a cell around the box, to the smallest such cell of the first skip level.
    pub(super) fn skip(&self, mut id: u32, region: &Bounds<D>) -> u32 {
        for level in self.skip_levels.iter().rev() {
            loop {
                let cell = &self.cells[id as usize];
                let next = top(level, cell.children[cell.side_of(region)]);
                if next == NO_CELL || !self.holds(next, region) {
                    break;
                }
                count!(skip_steps);
                id = next;
            }
        }
        id
    }
}

//! The skip levels. Each is the compressed tree of a random half of the cells of the level below,
//! together with their lowest common ancestors. A search takes O(1) expected steps on each.

use super::cell::{Cell, NO_CELL, SkipQuadtree};
use crate::geometry::Bounds;
use crate::support::scramble;

/// How many levels a cell is promoted by. A hash stands in for the coin, so runs repeat.
fn promotions(id: usize) -> usize {
    scramble(id as u64).leading_zeros() as usize
}

fn top(level: &[u32], id: u32) -> u32 {
    level.get(id as usize).map_or(NO_CELL, |&top| top)
}

pub(super) fn levels<const D: usize>(cells: &[Cell<D>]) -> Vec<Vec<u32>> {
    let level = |height: usize| {
        let mut tops = vec![NO_CELL; cells.len()];
        for (id, cell) in cells.iter().enumerate().rev() {
            let mut below =
                (cell.parts.iter().map(|part| top(&tops, part.cell))).filter(|&top| top != NO_CELL);
            let (first, second) = (below.next(), below.next());
            let is_member = promotions(id) >= height || second.is_some();
            tops[id] = if is_member {
                id as u32
            } else {
                first.unwrap_or(NO_CELL)
            };
        }
        tops
    };
    let highest = (1..cells.len()).map(promotions).max();
    (1..=highest.unwrap_or(0)).map(level).collect()
}

impl<const D: usize> SkipQuadtree<D> {
    /// From a cell around the box, to the smallest such cell of the first skip level.
    pub(super) fn skip(&self, from: u32, region: &Bounds<D>) -> u32 {
        (self.skip_levels.iter().rev()).fold(from, |id, level| {
            self.descend(id, region, |below| top(level, below))
        })
    }
}

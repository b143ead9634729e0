//! The figures that `info` shows.

use crate::list::Totals;

/// How large a table's index is, whether it is in memory or not. Shifted orders are not counted.
#[derive(Clone, Copy, Debug, Default, PartialEq, Eq)]
#[non_exhaustive]
pub struct IndexShape {
    /// The levels of the segment tree: the catalogs that a query reads.
    pub height: u64,
    /// The nodes of the segment tree.
    pub nodes: u64,
    /// The lifespans in all catalogs together; each lifespan is in several.
    pub catalog_entries: u64,
    /// The blocks that hold those entries.
    pub blocks: u64,
    /// The cells of the quadtree; 0 in a keys table.
    pub quadtree_cells: u64,
    /// The skip levels above the quadtree.
    pub skip_levels: u64,
}

impl IndexShape {
    pub(crate) fn of(totals: Totals) -> Self {
        Self {
            // A tree with no page is one empty node.
            height: totals.height.max(1),
            nodes: totals.nodes.max(1),
            catalog_entries: totals.settled,
            blocks: totals.blocks,
            quadtree_cells: totals.cells,
            skip_levels: totals.skip_levels,
        }
    }
}

//! A table's index, as far as one snapshot's queries have touched it.

use super::state::TableState;
use crate::index::LoadedTree;

/// A place is padded with zeros up to the next of these sizes, which keeps the compiled code small.
/// The first tree is in the plain order, and any others are shifted.
pub(crate) enum LoadedIndex {
    Keys(Box<[LoadedTree<0>]>),
    Two(Box<[LoadedTree<2>]>),
    Three(Box<[LoadedTree<3>]>),
    Four(Box<[LoadedTree<4>]>),
    Eight(Box<[LoadedTree<8>]>),
}

/// Evaluates the first body with a spatial table's trees, whatever their type, or else the second.
macro_rules! with_trees {
    ($index:expr, $trees:ident => $body:expr, $otherwise:expr) => {
        match $index {
            $crate::table::LoadedIndex::Keys(_) => $otherwise,
            $crate::table::LoadedIndex::Two($trees) => $body,
            $crate::table::LoadedIndex::Three($trees) => $body,
            $crate::table::LoadedIndex::Four($trees) => $body,
            $crate::table::LoadedIndex::Eight($trees) => $body,
        }
    };
}
pub(crate) use with_trees;

impl LoadedIndex {
    pub fn new(table: &TableState) -> Self {
        let trees = table.trees.iter();
        match table.trees[0].layout.axes() {
            0 => Self::Keys(trees.map(LoadedTree::new).collect()),
            1 | 2 => Self::Two(trees.map(LoadedTree::new).collect()),
            3 => Self::Three(trees.map(LoadedTree::new).collect()),
            4 => Self::Four(trees.map(LoadedTree::new).collect()),
            _ => Self::Eight(trees.map(LoadedTree::new).collect()),
        }
    }
}

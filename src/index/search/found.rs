//! What a search is given, and what it gives.

use crate::geometry::{Metric, Place};
use crate::index::gusf::Block;
use crate::index::segment_tree::LoadedTree;
use crate::page::Pins;
use crate::row::Row;

#[derive(Clone, Copy)]
pub(crate) struct Search<'a, const D: usize> {
    pub tree: &'a LoadedTree<D>,
    /// With `d` dimensions rounded up to even, there are `d + 1` of them, or none.
    pub shifted: &'a [LoadedTree<D>],
    pub pins: &'a Pins,
    pub metric: Metric,
    /// Of a point as it was written.
    pub dimensions: usize,
}

/// A lifespan with its point, and its distance from the center of a query.
#[derive(Clone, Copy, Debug)]
pub(crate) struct Found<'a> {
    pub row: Row<'a>,
    pub distance: f64,
}

impl<'a, const D: usize> Search<'a, D> {
    #[inline]
    pub(super) fn measure(self, center: &Place<D>, block: &'a Block<D>, lane: usize) -> Found<'a> {
        Found {
            distance: self.metric.distance(center, &block.elements[lane].place),
            row: block.row(lane, self.dimensions),
        }
    }
}

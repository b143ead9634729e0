//! What a search is given, and what it gives.

use crate::geometry::{Metric, Place};
use crate::index::segment_tree::LoadedTree;
use crate::page::Pins;
use crate::row::Record;

#[derive(Clone, Copy)]
pub(crate) struct Search<'a, const D: usize> {
    pub tree: &'a LoadedTree<D>,
    /// With `d` dimensions rounded up to even, there are `d + 1` of them, or none.
    pub shifted: &'a [LoadedTree<D>],
    pub pins: &'a Pins,
    pub metric: Metric,
}

/// A lifespan, and its distance from the center of a query.
#[derive(Clone, Copy, Debug)]
pub(crate) struct Found<'a> {
    pub record: Record<'a>,
    pub distance: f64,
}

impl<'a, const D: usize> Search<'a, D> {
    #[inline(always)]
    pub(super) fn measure(self, center: &Place<D>, record: Record<'a>) -> Found<'a> {
        let distance = self.metric.distance(center, &record.place());
        Found { record, distance }
    }
}

//! A table's first and last time and its box, exactly, for `info`.

use super::state::TableState;
use crate::Result;
use crate::list::{Extent, ListReader};
use crate::page::PageSource;
use crate::row::{Order, Rows};

impl TableState {
    /// Whether sorted changes remove an operation on the edge of the timelines' extent.
    pub(super) fn may_shrink_extent(&self, changes: &Rows) -> bool {
        let Extent { starts, bounds, .. } = &self.timelines.extent;
        let rows: Vec<_> = changes.iter().collect();
        rows.chunk_by(|a, b| a.head.key_and_time() == b.head.key_and_time())
            .any(|same| {
                let (Some(removed), added) = (
                    same.iter().find(|row| row.head.is_removal()),
                    same.iter().find(|row| !row.head.is_removal()),
                ) else {
                    return false;
                };
                let time = removed.head.span.from;
                let is_on_edge =
                    |(axis, &x): (usize, &f64)| x <= bounds.min[axis] || x >= bounds.max[axis];
                let has_moved = added
                    .is_none_or(|added| !added.head.is_put() || added.numbers != removed.numbers);
                added.is_none() && (time <= starts.0 || time >= starts.1)
                    || has_moved
                        && removed.head.is_put()
                        && removed.numbers.iter().enumerate().any(is_on_edge)
            })
    }

    /// It reads no page, unless an operation on the edge was removed: then those along the edge.
    pub fn extent(&self, source: &dyn PageSource) -> Result<Extent> {
        if !self.has_loose_extent {
            return Ok(self.timelines.extent.clone());
        }
        let (layout, mut found) = (self.layout(Order::Key), Extent::default());
        let reader = ListReader::caching(source, layout);
        let mut search = |promise: &dyn Fn(&Extent, &Extent) -> Option<f64>| {
            reader.search(&self.timelines, &mut found, promise, &|found, row| {
                found.include(&layout, row)
            })
        };
        search(&|found, Extent { starts, .. }| {
            (starts.0 < found.starts.0).then(|| -(starts.0 as f64))
        })?;
        search(&|found, Extent { starts, .. }| {
            (starts.1 > found.starts.1).then_some(starts.1 as f64)
        })?;
        for axis in 0..layout.axes() {
            search(&|found, Extent { bounds, .. }| {
                (bounds.min[axis] < found.bounds.min[axis]).then(|| -bounds.min[axis])
            })?;
            search(&|found, Extent { bounds, .. }| {
                (bounds.max[axis] > found.bounds.max[axis]).then_some(bounds.max[axis])
            })?;
        }
        Ok(found)
    }
}

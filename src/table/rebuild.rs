//! The bulk path: merge edits into the timelines in one pass, and build the index anew from those.

use super::application::Application;
use super::edits::Edits;
use super::state::{Counts, TableState};
use crate::Result;
use crate::index::SegmentTree;
use crate::list::{List, ListBuilder, ListWriter};
use crate::row::{Head, Order, Row, Span, ValueRef};
use crate::spill::Sorter;
use crate::support::work::count;

/// Writes operations that come in order. Each waits for the next, which ends its span.
struct TimelineBuilder<'a> {
    list: ListBuilder<'a>,
    counts: Counts,
    last: Option<Head>,
    point: Vec<f64>,
}

impl TimelineBuilder<'_> {
    #[inline]
    fn push(&mut self, row: Row<'_>, value: ValueRef) -> Result<()> {
        let (key, time) = row.head.key_and_time();
        let mut head = Head::new(key.clone(), Span::until(time, None), value);
        let is_same_key = self.last.as_ref().is_some_and(|last| last.key == *key);
        self.counts.keys += u64::from(!is_same_key);
        self.counts.operations += 1;
        self.counts.lifespans += u64::from(head.is_put());
        if let Some(mut last) = self.last.take() {
            if is_same_key {
                // Operations of one long key share its bytes.
                (last.span, head.key) = (Span::until(last.span.from, Some(time)), last.key.clone());
            }
            self.list.push(Row {
                head: &last,
                numbers: &self.point,
            })?;
        }
        self.last = Some(head);
        row.numbers.clone_into(&mut self.point);
        Ok(())
    }

    fn finish(mut self) -> Result<(List, Counts)> {
        if let Some(head) = &self.last {
            self.list.push(Row {
                head,
                numbers: &self.point,
            })?;
        }
        Ok((self.list.finish()?, self.counts))
    }
}

impl TableState {
    pub(super) fn rebuild(
        &mut self,
        mut sorter: Sorter,
        superseded: Option<&mut Sorter>,
        to: &mut Application<'_>,
    ) -> Result<()> {
        count!(rebuilds);
        let mut edits = Edits::new(&mut sorter, superseded)?;
        let (before, sink) = (self.clone(), to.sink);
        let writer = ListWriter::new(sink, self.layout(Order::Key));
        let mut timelines = TimelineBuilder {
            list: ListBuilder::new(writer),
            counts: Counts::default(),
            last: None,
            point: Vec::new(),
        };
        let mut replaced = self.layout(Order::Commit).no_rows();
        let total = before.counts.operations + edits.count;
        // Takes the edits up to an old operation, or all that are left, and then that operation.
        let mut merge = |mut old: Option<Row<'_>>| -> Result<()> {
            let until = old.map(|old| old.head.key_and_time());
            while let Some((edit, payload)) = edits
                .peek()
                .filter(|(edit, _)| until.is_none_or(|until| edit.head.key_and_time() <= until))
            {
                let twin = old.take_if(|old| old.head.key_and_time() == edit.head.key_and_time());
                if twin.is_some() || !edit.head.is_retraction() {
                    let value = self.journal(to, (edit, payload), twin, &mut replaced)?;
                    if !edit.head.is_retraction() {
                        sink.workspace()
                            .tick("writing", timelines.counts.operations, total);
                        timelines.push(edit, value)?;
                    }
                }
                edits.advance()?;
            }
            old.map_or(Ok(()), |old| timelines.push(old, old.head.value()))
        };
        before.each_operation(sink, |old| merge(Some(old)))?;
        merge(None)?;
        // The index needs the memory and the disk.
        drop(sorter);
        self.keep_replaced(replaced, to)?;
        (self.timelines, self.counts) = timelines.finish()?;
        (self.built_operations, self.has_loose_extent) = (self.counts.operations, false);

        writer.free(&before.timelines)?;
        before.trees.iter().try_for_each(|tree| tree.free(sink))?;
        let build = |layout| {
            SegmentTree::build(sink, layout, self.counts.lifespans, |take| {
                self.each_lifespan(sink, take)
            })
        };
        self.trees = self
            .tree_layouts()
            .into_iter()
            .take(before.trees.len())
            .map(build)
            .collect::<Result<_>>()?;
        Ok(())
    }

    /// Fills an empty table from every change in a log, ranked by commit.
    pub fn replay(&mut self, changes: Sorter, to: &mut Application<'_>) -> Result<()> {
        let layout = self.layout(Order::Commit);
        let mut replaced = Sorter::new(to.sink.workspace(), layout);
        self.rebuild(changes, Some(&mut replaced), to)?;
        let mut list = ListBuilder::new(ListWriter::new(to.sink, layout));
        replaced.sorted()?.for_each(|row, _| list.push(row))?;
        self.replaced = list.finish()?;
        Ok(())
    }
}

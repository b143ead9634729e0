//! A whole tree, as a table keeps it.

use super::build::TreeWriter;
use super::check::Audit;
use super::node::SLICE_LIMITS;
use super::plan::{Occasion, Survey};
use crate::Result;
use crate::list::{Link, Pace};
use crate::page::{PageSink, PageSource};
use crate::row::{Layout, Net, Part, Row, Rows, Span};
use crate::spill::Sorter;

#[derive(Clone, Debug)]
pub(crate) struct SegmentTree {
    pub layout: Layout,
    pub root: Link,
}

impl SegmentTree {
    pub fn empty(layout: Layout) -> Self {
        Self {
            layout,
            root: Link::default(),
        }
    }

    /// Builds it from the lifespans that `feed` offers in any order, each with its point.
    pub fn build(
        sink: &dyn PageSink,
        layout: Layout,
        lifespans: u64,
        feed: impl FnOnce(&mut dyn FnMut(Row<'_>) -> Result<()>) -> Result<()>,
    ) -> Result<Self> {
        let workspace = sink.workspace();
        let (mut survey, mut sorter) = (Survey::of_table(), Sorter::new(workspace, layout));
        feed(&mut |row| {
            workspace.tick("sorting by place", sorter.len(), lifespans);
            survey.add(row.head.span);
            layout.with_place(row.numbers, |numbers| {
                sorter.push(row.head.clone(), numbers, &[])
            })
        })?;
        let mut done = 0;
        // The sorter is dropped before the children are built.
        let sorted = Box::new(move |take: &mut dyn FnMut(Row<'_>) -> Result<()>| {
            sorter.sorted()?.for_each(|row, _| {
                workspace.tick("dealing by time", done, lifespans);
                done += 1;
                take(row)
            })
        });
        let root =
            TreeWriter { sink, layout }.build(survey, sorted, SLICE_LIMITS.0, Occasion::Root)?;
        Ok(Self { layout, root })
    }

    /// Follows changes to the timelines, which may be in any order.
    pub fn change(&mut self, sink: &dyn PageSink, changes: &Rows, pace: Pace) -> Result<()> {
        let (layout, mut placed) = (self.layout, self.layout.no_rows());
        for row in changes.iter().filter(|row| row.head.is_put()) {
            layout.with_place(row.numbers, |numbers| placed.add(row.head.clone(), numbers));
        }
        let sorted = Part::whole(Net::of_unsorted(&layout, &placed));
        TreeWriter { sink, layout }.change(
            &mut self.root,
            Span::ALWAYS,
            SLICE_LIMITS.0,
            sorted,
            pace,
        )
    }

    pub fn free(&self, sink: &dyn PageSink) -> Result<()> {
        TreeWriter {
            sink,
            layout: self.layout,
        }
        .free(&self.root, Span::ALWAYS)
    }

    /// Reads every page, and holds the tree to the lifespans that `feed` offers.
    pub fn check(
        &self,
        source: &dyn PageSource,
        feed: impl FnOnce(&mut dyn FnMut(Row<'_>) -> Result<()>) -> Result<()>,
    ) -> Result<()> {
        let mut audit = Audit::read(source, &self.layout, &self.root, Span::ALWAYS)?;
        feed(&mut |Row { head, numbers }| {
            let fingerprint = self
                .layout
                .with_place(numbers, |numbers| Row { head, numbers }.fingerprint());
            audit.take_out(head.span, fingerprint, 1);
            Ok(())
        })?;
        audit.verdict()
    }
}

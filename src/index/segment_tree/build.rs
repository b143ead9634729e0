//! Building a subtree: its lifespans come in order and are dealt to its lists and children. The
//! deal is stable, so every catalog is in order with no further sort.

use super::node::Node;
use super::plan::{Occasion, Survey};
use crate::Result;
use crate::list::{Link, List, ListBuilder, ListWriter};
use crate::page::{PageSink, Spool};
use crate::row::{Layout, Order, Row, Span};
use crate::spill::Tape;
use crate::support::work::scaled;

/// With no more children than this, a window enters each of them, and no `passing` list is stored.
const FEW_CHILDREN: usize = 10;
const STRETCH_BYTES: usize = 32 << 10;

/// Offers rows in order.
pub(super) type Feed<'a> =
    Box<dyn FnOnce(&mut dyn FnMut(Row<'_>) -> Result<()>) -> Result<()> + 'a>;

#[derive(Clone, Copy)]
pub(super) struct TreeWriter<'a> {
    pub sink: &'a dyn PageSink,
    pub layout: Layout,
}

impl<'a> TreeWriter<'a> {
    pub fn plain(&self) -> ListWriter<'a> {
        ListWriter::new(self.sink, self.layout)
    }

    pub fn build(
        &self,
        survey: Survey,
        feed: Feed<'_>,
        slice_limit: u64,
        occasion: Occasion,
    ) -> Result<Link> {
        let mut node = survey.plan(slice_limit, occasion);
        drop(survey);
        node.passing = (self.layout.order == Order::Z
            && node.children.len() > scaled!(FEW_CHILDREN, 3))
        .then(List::default);
        let plan = node.clone();
        let painters = plan.painters();
        let mut lists = (painters.each_ref()).map(|painter| {
            ListBuilder::new(ListWriter {
                palette: Some(painter),
                ..self.plain()
            })
        });
        let workspace = self.sink.workspace();
        let mut spool = Spool::new(workspace);
        let mut tapes: Vec<_> = plan
            .children
            .iter()
            .map(|_| (Tape::new(self.layout.width(), STRETCH_BYTES), 0))
            .collect();
        feed(&mut |row| {
            node.weigh(row.head.span, 1);
            let (list, mut children) = plan.route(row.head.span);
            list.map_or(Ok(()), |list| lists[list].push(row))?;
            children.try_for_each(|child| {
                tapes[child].1 += 1;
                tapes[child].0.push(&mut spool, row, &[])
            })
        })?;
        if node.lifespans == 0 {
            return Ok(Link::default());
        }
        let [main, passing] = lists;
        (node.main, node.passing) = (
            main.finish()?,
            node.passing.map(|_| passing.finish()).transpose()?,
        );

        tapes
            .iter_mut()
            .try_for_each(|(tape, _)| tape.finish(&mut spool))?;
        for (index, (tape, lifespans)) in tapes.iter().enumerate() {
            let mut survey = Survey::new(node.division.range_of(index), *lifespans);
            tape.for_each(&spool, |row| {
                survey.add(row.head.span);
                Ok(())
            })?;
            let feed: Feed<'_> = Box::new(|take| tape.for_each(&spool, take));
            let below = if occasion == Occasion::Root {
                Occasion::Bulk
            } else {
                occasion
            };
            node.children[index] = self.build(survey, feed, node.slice_limit, below)?;
            if occasion == Occasion::Root && node.lifespans > 1 << 16 {
                workspace.report("building the index", index as u64 + 1, tapes.len() as u64);
            }
        }
        node.write(self.sink, &self.layout)
    }

    pub fn read(&self, link: &Link, range: Span) -> Result<Node> {
        Node::read(self.sink, &self.layout, link.to.page, range)
    }
}

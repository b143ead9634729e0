//! Building a subtree: its lifespans come in order and are dealt to its lists and children. The
//! deal is stable, so every catalog is in order with no further sort.

use super::node::Node;
use super::plan::{Occasion, ROUGH_SAMPLE_SIZE, SAMPLE_SIZE, Survey, few_children};
use crate::Result;
use crate::list::{Link, List, ListBuilder, ListWriter};
use crate::page::{PageSink, Spool};
use crate::row::{Layout, Order, Row, Span};
use crate::spill::Tape;

const STRETCH_BYTES: usize = 32 << 10;
/// With more lifespans, a build is worth threads and reports.
const LARGE_TABLE: u64 = 1 << 16;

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
            && node.children.len() as u64 > few_children())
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
        let mut tapes: Vec<_> = (0..plan.children.len())
            .map(|child| {
                (
                    Tape::new(self.layout.width(), STRETCH_BYTES),
                    Survey::new(plan.division.range_of(child), ROUGH_SAMPLE_SIZE),
                )
            })
            .collect();
        feed(&mut |row| {
            let footprint = plan.division.footprint(row.head.span);
            node.weigh(footprint, 1);
            let (list, mut children) = plan.route(footprint);
            list.map_or(Ok(()), |list| lists[list].push(row))?;
            children.try_for_each(|child| {
                tapes[child].1.add(row.head.span);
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
        let (layout, is_root) = (self.layout, occasion == Occasion::Root);
        let below = if is_root { Occasion::Bulk } else { occasion };
        let build_child = |sink: &dyn PageSink, (tape, mut survey): (Tape, Survey)| {
            if survey.is_too_rough() {
                survey = Survey::new(survey.range, SAMPLE_SIZE);
                tape.for_each(&spool, |row| {
                    survey.add(row.head.span);
                    Ok(())
                })?;
            }
            let feed: Feed<'_> = Box::new(|take| tape.for_each(&spool, take));
            TreeWriter { sink, layout }.build(survey, feed, plan.slice_limit, below)
        };
        let (is_large, mut built) = (is_root && node.lifespans > LARGE_TABLE, 0);
        self.sink
            .write_each(tapes, is_large, build_child, |index, link| {
                (node.children[index], built) = (link, built + 1);
                if is_large {
                    workspace.report("building the index", built, plan.children.len() as u64);
                }
            })?;
        node.write(self.sink, &self.layout)
    }

    pub fn read(&self, link: &Link, range: Span) -> Result<Node> {
        Node::read(self.sink, &self.layout, link.to.page, range)
    }
}

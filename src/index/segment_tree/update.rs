//! Adding and removing lifespans, and restoring the balance.
//!
//! Changes wait at a node as they do at a list's directory, and go down by the same rule.

use super::build::TreeWriter;
use super::node::Node;
use super::plan::{Occasion, SAMPLE_SIZE, Survey};
use crate::Result;
use crate::list::{Link, ListWriter, Pace};
use crate::row::{Net, Part, Row, Rows, Span};
use crate::support::work::count;

impl TreeWriter<'_> {
    /// `changes` are sorted, and each belongs in this node.
    pub fn change(
        &self,
        link: &mut Link,
        range: Span,
        slice_limit: u64,
        changes: Part,
        pace: Pace,
    ) -> Result<()> {
        let waiting = if pace == Pace::Drain {
            link.all_totals().waiting
        } else {
            link.to.runs.len() as u64
        };
        if pace == Pace::Wait || changes.range.is_empty() && waiting == 0 {
            return self.plain().add_run(&mut link.to, changes);
        }
        count!(nodes);
        let mut node = self.read(link, range)?;
        let changes = self.plain().take_runs(&link.to, changes)?;
        node.slice_limit = node.slice_limit.max(slice_limit);
        changes
            .heads()
            .iter()
            .for_each(|head| node.weigh(node.division.footprint(head.span), head.sign()));
        *link = if node.is_out_of_balance(range == Span::ALWAYS)
            || node.lifespans == 0 && node.is_bottom()
        {
            self.rebuild(&node, changes)?
        } else {
            self.pass_down(node, &changes, pace)?
        };
        Ok(())
    }

    fn pass_down(&self, mut node: Node, changes: &Rows, pace: Pace) -> Result<Link> {
        let (before, shares) = (node.clone(), node.deal(&self.layout, changes.iter()));
        let links = before.lists().map(|list| &list.link).zip(&shares.lists);
        let links = links.chain(before.children.iter().zip(&shares.children));
        let mut paces = pace
            .below(links.map(|(link, share)| (link, share.len())))
            .into_iter();

        let lists = [&mut node.main].into_iter().chain(&mut node.passing);
        for (((list, share), painter), own_pace) in lists
            .zip(shares.lists)
            .zip(before.painters())
            .zip(&mut paces)
        {
            // A bottom node's buffer is its list's.
            let pace = if before.is_bottom() { pace } else { own_pace };
            ListWriter {
                palette: Some(&painter),
                ..self.plain()
            }
            .change(list, Part::whole(share), pace)?;
        }
        for (index, (share, pace)) in shares.children.into_iter().zip(paces).enumerate() {
            let range = node.division.range_of(index);
            self.change(
                &mut node.children[index],
                range,
                node.slice_limit,
                Part::whole(share),
                pace,
            )?;
        }
        node.write(self.sink, &self.layout)
    }

    fn rebuild(&self, node: &Node, changes: Rows) -> Result<Link> {
        count!(rebalances);
        let rows = Net::rows(
            &self.layout,
            &[Part::whole(self.lifespans(node)?), Part::whole(changes)],
        );
        self.free_below(node)?;
        let mut survey = Survey::new(node.division.range(), SAMPLE_SIZE);
        rows.heads().iter().for_each(|head| survey.add(head.span));
        let feed =
            Box::new(|take: &mut dyn FnMut(Row<'_>) -> Result<()>| rows.iter().try_for_each(take));
        self.build(survey, feed, node.slice_limit, Occasion::Growth)
    }

    /// All that a node has passed to its lists and children, in order.
    fn lifespans(&self, node: &Node) -> Result<Rows> {
        let (reader, mut rows) = (self.plain().reader(), self.layout.no_rows());
        reader.for_each(&node.main, |row| {
            rows.push(row);
            Ok(())
        })?;
        if node.is_bottom() {
            return Ok(rows);
        }
        for (index, link) in node.children.iter().enumerate() {
            let below = self.lifespans(&self.read(link, node.division.range_of(index))?)?;
            let parts = reader.with_runs(&link.to, vec![Part::whole(below)])?;
            Net::new(&self.layout, &parts, false)
                .for_each(|(part, index)| rows.push(part.row(index)));
        }
        // Of equal rows, one is kept.
        Ok(Net::of_unsorted(&self.layout, &rows))
    }

    fn free_below(&self, node: &Node) -> Result<()> {
        node.lists().try_for_each(|list| self.plain().free(list))?;
        let mut children = node.children.iter().enumerate();
        children.try_for_each(|(index, link)| self.free(link, node.division.range_of(index)))
    }

    pub fn free(&self, link: &Link, range: Span) -> Result<()> {
        self.free_below(&self.read(link, range)?)?;
        self.plain().free_page_and_runs(&link.to)
    }
}

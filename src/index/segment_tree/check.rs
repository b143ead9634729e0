//! Holds a tree to its table's lifespans, in memory that follows only the number of nodes.
//!
//! Each list is summed up by its rows' fingerprints. Each lifespan is then taken out of the sums and
//! the weights of all nodes that should have it, and nothing may be left.

use super::node::Node;
use crate::Result;
use crate::list::{Link, ListReader};
use crate::page::PageSource;
use crate::row::{Layout, Span};
use crate::support::ensure::ensure;

pub(super) struct Audit {
    node: Node,
    /// Of `main` and `passing`.
    sums: [u64; 2],
    children: Vec<Audit>,
}

impl Audit {
    pub fn read(
        source: &dyn PageSource,
        layout: &Layout,
        link: &Link,
        range: Span,
    ) -> Result<Self> {
        let (reader, node) = (
            ListReader::passing(source, *layout),
            Node::read(source, layout, link.to.page, range)?,
        );
        let mut sums = [0; 2];
        for ((list, painter), sum) in node.lists().zip(node.painters()).zip(&mut sums) {
            *sum = reader.check(list, Some(&painter))?;
        }
        let child = |(index, link)| Self::read(source, layout, link, node.division.range_of(index));
        let children = node
            .children
            .iter()
            .enumerate()
            .map(child)
            .collect::<Result<_>>()?;
        ensure!(
            !node.is_bottom() || !node.is_out_of_balance(false),
            "the node from time {} is overweight",
            range.from
        );
        let mut audit = Self {
            node,
            sums,
            children,
        };
        for run in &link.to.runs {
            for row in reader.checked_rows(run.page, [None; 2])?.iter() {
                audit.take_out(
                    row.head.span,
                    row.fingerprint().wrapping_neg(),
                    -row.head.sign(),
                );
            }
        }
        Ok(audit)
    }

    pub fn take_out(&mut self, span: Span, fingerprint: u64, sign: i64) {
        let footprint = self.node.division.footprint(span);
        self.node.weigh(footprint, -sign);
        let (list, children) = self.node.route(footprint);
        list.into_iter()
            .for_each(|list| self.sums[list] = self.sums[list].wrapping_sub(fingerprint));
        children.for_each(|child| self.children[child].take_out(span, fingerprint, sign));
    }

    pub fn verdict(&self) -> Result<()> {
        let (
            Node {
                lifespans, weights, ..
            },
            from,
        ) = (&self.node, self.node.division.starts[0]);
        ensure!(
            self.sums == [0; 2],
            "the catalog from time {from} disagrees with the timelines"
        );
        ensure!(
            *lifespans == 0 && weights.iter().all(|&weight| weight == 0),
            "the node from time {from} has wrong weights"
        );
        self.children.iter().try_for_each(Self::verdict)
    }
}

//! Holds a list to its invariants.

use super::build::Palette;
use super::census::Counting;
use super::link::{Extent, List, Totals};
use super::read::ListReader;
use crate::Result;
use crate::page::PageRef;
use crate::row::{Part, Row};
use crate::support::ensure::ensure;

impl ListReader<'_> {
    /// Reads every page, and gives the sum of all rows' fingerprints.
    pub fn check(&self, list: &List, palette: Option<&dyn Palette>) -> Result<u64> {
        self.check_below(list, None, [None; 2], palette)
    }

    /// Reads a leaf or a run, which must be in order and between the fences.
    pub fn checked_rows(&self, page: PageRef, [start, end]: [Option<Row<'_>>; 2]) -> Result<Part> {
        let part = self.rows(page)?;
        let is_before = |a: Row<'_>, b: Row<'_>| self.layout.compare(a, b).is_lt();
        ensure!(
            part.iter()
                .chain(end)
                .is_sorted_by(|&a, &b| is_before(a, b))
                && part
                    .iter()
                    .zip(start)
                    .all(|(first, start)| !is_before(first, start)),
            "page {} has rows out of order",
            page.id
        );
        Ok(part)
    }

    /// `level` is 0 for a leaf, and `None` for the root.
    fn check_below(
        &self,
        list: &List,
        level: Option<u8>,
        fences: [Option<Row<'_>>; 2],
        palette: Option<&dyn Palette>,
    ) -> Result<u64> {
        let (to, is_leaf) = (&list.link.to, level == Some(0));
        let id = to.page.map_or(0, |page| page.id);
        ensure!(
            level.is_none() || id != 0 && (!is_leaf || to.runs.is_empty()),
            "a directory has a link that is malformed"
        );
        let (mut sum, mut extent, mut totals) = (0_u64, Extent::default(), Totals::default());
        let mut counting = Counting::default();
        for page in to
            .runs
            .iter()
            .map(|run| run.page)
            .chain(to.page.filter(|_| is_leaf))
        {
            for row in self.checked_rows(page, fences)?.iter() {
                sum = sum.wrapping_add(row.fingerprint());
                totals.settled += u64::from(is_leaf);
                ensure!(
                    !is_leaf || !row.head.is_removal(),
                    "the leaf {id} has a removal"
                );
                let colors = palette.map_or(0, |palette| palette.colors(row.head.span));
                counting.add(colors, row.head.sign());
                if !row.head.is_removal() {
                    extent.include(&self.layout, row);
                }
            }
        }
        if let Some(page) = to.page.filter(|_| !is_leaf) {
            let directory = self.directory(page)?;
            ensure!(
                level.is_none_or(|level| level == directory.level),
                "page {id} is at the wrong depth"
            );
            for (index, child) in directory.children.iter().enumerate() {
                let own = [
                    Some(directory.fences.row(index)),
                    directory.fences_of(index)[1].or(fences[1]),
                ];
                let is_inside = (own[0].zip(fences[0]))
                    .is_none_or(|(own, outer)| self.layout.compare(own, outer).is_ge());
                ensure!(is_inside, "page {id} has a fence out of order");
                let below = self.check_below(child, Some(directory.level - 1), own, palette)?;
                (sum, extent) = (sum.wrapping_add(below), extent.union(&child.extent));
                counting.merge(&child.census);
                totals = totals.plus(child.link.all_totals());
            }
        }
        let counts = |totals: Totals| (totals.settled, totals.waiting);
        ensure!(
            counts(totals) == counts(list.link.totals) && counting.finish() == list.census,
            "the counts of page {id} are wrong"
        );
        ensure!(
            list.extent.clone().union(&extent) == list.extent,
            "page {id} has rows outside its extent"
        );
        Ok(sum)
    }
}

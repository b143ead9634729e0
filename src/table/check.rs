//! Holds the timelines to their invariants and to the log, and the index to the timelines.

use super::edits::Edits;
use super::state::{Counts, TableState};
use crate::error::Quoted;
use crate::list::ListReader;
use crate::page::PageSource;
use crate::row::{Head, Order, Row};
use crate::spill::Sorter;
use crate::support::ensure::ensure;
use crate::{Error, Result};

impl TableState {
    /// Reads every page.
    pub fn check(&self, source: &dyn PageSource) -> Result<()> {
        ListReader::passing(source, self.layout(Order::Key)).check(&self.timelines, None)?;
        ListReader::passing(source, self.layout(Order::Commit)).check(&self.replaced, None)?;
        let (mut counts, mut last) = (Counts::default(), None::<Head>);
        self.each_operation(source, |Row { head, .. }| {
            source.workspace().tick(
                "checking the timelines",
                counts.operations,
                self.counts.operations,
            );
            let is_same_key = last.as_ref().is_some_and(|last| last.key == head.key);
            let ends_right = |last: Head| last.span.to() == is_same_key.then_some(head.span.from);
            ensure!(
                last.replace(head.clone()).is_none_or(ends_right),
                "a lifespan does not end at its key's next operation"
            );
            counts.keys += u64::from(!is_same_key);
            counts.operations += 1;
            counts.lifespans += u64::from(head.is_put());
            Ok(())
        })?;
        ensure!(
            last.is_none_or(|last| last.span.to().is_none()),
            "the last lifespan ends with no operation"
        );
        ensure!(counts == self.counts, "the counts are wrong");
        self.trees
            .iter()
            .try_for_each(|tree| tree.check(source, |take| self.each_lifespan(source, take)))
    }

    /// `changes` are all that the log has for the table, ranked by commit.
    pub fn check_against(&self, source: &dyn PageSource, changes: &mut Sorter) -> Result<()> {
        let mut replaced = Sorter::new(source.workspace(), self.layout(Order::Commit));
        let mut logged = Edits::new(changes, Some(&mut replaced))?;
        let mut expect = |stored: Option<Row<'_>>| {
            while logged
                .peek()
                .is_some_and(|(row, _)| row.head.is_retraction())
            {
                logged.advance()?;
            }
            let rows = [stored, logged.peek().map(|(row, _)| row)];
            let [ours, theirs] = rows.map(|row| {
                row.map(|row| {
                    Row {
                        head: &row.head.with_rank(0),
                        ..row
                    }
                    .fingerprint()
                })
            });
            match rows
                .into_iter()
                .flatten()
                .map(|row| row.head.key_and_time())
                .min()
            {
                Some((key, time)) if ours != theirs => Err(Error::Damaged(format!(
                    "the checkpoint and the log disagree on the key {} at time {time}",
                    Quoted(key.bytes())
                ))),
                _ => logged.advance(),
            }
        };
        self.each_operation(source, |row| expect(Some(row)))?;
        expect(None)?;

        let mut sum =
            ListReader::passing(source, self.layout(Order::Commit)).check(&self.replaced, None)?;
        replaced.sorted()?.for_each(|row, _| {
            sum = sum.wrapping_sub(row.fingerprint());
            Ok(())
        })?;
        ensure!(
            sum == 0,
            "the checkpoint and the log disagree on what commits replaced"
        );
        Ok(())
    }
}

//! Applying a commit's edits: one by one, or by building the table anew if they are many.

use super::application::Application;
use super::edits::Edits;
use super::splice::Splice;
use super::state::TableState;
use crate::Result;
use crate::list::{ListWriter, Pace};
use crate::page::PageSink;
use crate::row::{Net, Order, Part, Rows};
use crate::spill::Sorter;
use crate::support::work::scaled;

/// Edits are cheaper to merge in bulk if they are more than this, and than this share of the table.
const BULK_EDITS: u64 = 64;
const BULK_SHARE: u64 = 8;
/// A table with fewer operations is built anew whenever it has doubled or lost three quarters, so
/// that its top levels and its shifts fit its data. That is bounded work.
const SMALL_TABLE: u64 = 1 << 14;

impl TableState {
    /// Takes edits that are ranked, and keeps the highest at each key and time.
    pub fn apply(&mut self, mut edits: Sorter, to: &mut Application<'_>) -> Result<()> {
        if edits.len() > BULK_EDITS.max(self.counts.operations / BULK_SHARE) {
            return self.rebuild(edits, None, to);
        }
        let mut edits = Edits::new(&mut edits, None)?;
        let before = self.clone();
        let mut splice = Splice::new(before.timelines(to.sink), self.layout(Order::Key));
        let (mut replaced, mut done) = (self.layout(Order::Commit).no_rows(), 0);
        while let Some((edit, payload)) = edits.peek() {
            splice.edit(edit, |old| {
                self.journal(to, (edit, payload), old, &mut replaced)
            })?;
            if to.is_full(&splice.changes) {
                self.change(&splice.changes.take(), to)?;
            }
            to.sink.workspace().tick("writing", done, edits.count);
            done += 1;
            edits.advance()?;
        }
        let (changes, more_keys) = splice.finish();
        self.counts.keys = self.counts.keys.wrapping_add_signed(more_keys);
        self.change(&changes, to)?;
        self.keep_replaced(replaced, to)?;

        let (now, then) = (self.counts.operations, self.built_operations);
        if to.pace != Pace::Wait
            && now < scaled!(SMALL_TABLE, 100)
            && (now > 2 * then + BULK_EDITS || now < then / 4)
        {
            self.rebuild(
                Sorter::new(to.sink.workspace(), self.layout(Order::Key)),
                None,
                to,
            )?;
        }
        Ok(())
    }

    /// Takes rows to add and to remove, in any order.
    fn change(&mut self, changes: &Rows, to: &Application<'_>) -> Result<()> {
        let layout = self.layout(Order::Key);
        let changes = Part::whole(Net::of_unsorted(&layout, changes));
        self.has_loose_extent |= self.may_shrink_extent(&changes.rows);
        for head in changes.rows.heads() {
            self.counts.operations = self.counts.operations.wrapping_add_signed(head.sign());
            self.counts.lifespans = self
                .counts
                .lifespans
                .wrapping_add_signed(head.sign() * i64::from(head.is_put()));
        }
        for tree in &mut self.trees {
            tree.change(to.sink, &changes.rows, to.pace)?;
        }
        ListWriter::new(to.sink, layout).change(&mut self.timelines, changes, to.pace)?;
        self.has_loose_extent &= to.pace != Pace::Drain;
        Ok(())
    }

    /// Moves the changes that wait on, and makes no other.
    pub fn checkpoint(&mut self, sink: &dyn PageSink, pace: Pace) -> Result<()> {
        let none = Sorter::new(sink.workspace(), self.layout(Order::Key));
        self.apply(
            none,
            &mut Application {
                sink,
                pace,
                commit: None,
            },
        )
    }
}

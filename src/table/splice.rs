//! Turns edits into the rows that they add and remove: at most two of each.
//!
//! Edits come in order, and are looked up in the timelines as those were before all of them. Only
//! the last row of the current key may still change, so that one is held back.

use super::timelines::{Step, Timelines};
use crate::Result;
use crate::row::{Head, Key, Layout, Row, Rows, Span, ValueRef};

/// The key that is being edited.
struct Current {
    key: Key,
    /// Of its last edit, and how far that edit's place in the timeline reaches.
    span: Span,
    had_operations: bool,
    has_operations: bool,
}

pub(super) struct Splice<'a> {
    before: Timelines<'a>,
    pub changes: Rows,
    /// The row that is held back, if any, and its point.
    open: Option<Head>,
    open_point: Vec<f64>,
    current: Option<Current>,
    more_keys: i64,
}

impl<'a> Splice<'a> {
    pub fn new(before: Timelines<'a>, layout: Layout) -> Self {
        Self {
            before,
            changes: layout.no_rows(),
            open: None,
            open_point: Vec::new(),
            current: None,
            more_keys: 0,
        }
    }

    /// `journal` is given the operation that the edit replaces, and gives the edit's value. It is
    /// not called for a retraction of nothing.
    pub fn edit(
        &mut self,
        edit: Row<'_>,
        journal: impl FnOnce(Option<Row<'_>>) -> Result<ValueRef>,
    ) -> Result<()> {
        let (key, time) = edit.head.key_and_time();
        let covering = self.before.nearest(key, time, true)?;
        let replaced = covering
            .as_ref()
            .filter(|step| step.head().span.from == time);
        if replaced.is_none() && edit.head.is_retraction() {
            return Ok(());
        }
        let value = journal(replaced.map(Step::row))?;
        let last = match &covering {
            Some(step) => step.head().span.last,
            None => self
                .before
                .nearest(key, time, false)?
                .map_or(i64::MAX, |next| next.head().span.from - 1),
        };
        if self
            .current
            .as_ref()
            .is_some_and(|current| current.key != *key)
        {
            self.end_key();
        }
        let earlier = match (replaced, time.checked_sub(1)) {
            (None, _) => covering.clone(),
            (Some(_), Some(before)) => self.before.nearest(key, before, true)?,
            (Some(_), None) => None,
        };
        let previous_edit = self.current.as_ref().map(|current| current.span.from);
        if let Some(earlier) = earlier.filter(|step| Some(step.head().span.from) > previous_edit) {
            self.release();
            self.changes
                .add(earlier.head().removal(), earlier.row().numbers);
            self.hold(earlier.head().clone(), earlier.row().numbers);
        }
        if let Some(replaced) = replaced {
            self.changes
                .add(replaced.head().removal(), replaced.row().numbers);
        }

        let span = Span { from: time, last };
        let had_operations = covering.is_some() || last != i64::MAX;
        self.current
            .get_or_insert_with(|| Current {
                key: key.clone(),
                span,
                had_operations,
                has_operations: false,
            })
            .span = span;
        if let Some(open) = &mut self.open {
            open.span.last = if edit.head.is_retraction() {
                last
            } else {
                time - 1
            };
        }
        if !edit.head.is_retraction() {
            self.release();
            self.hold(Head::new(key.clone(), span, value), edit.numbers);
        }
        Ok(())
    }

    fn hold(&mut self, head: Head, point: &[f64]) {
        self.open = Some(head);
        point.clone_into(&mut self.open_point);
    }

    fn release(&mut self) {
        if let (Some(head), Some(current)) = (self.open.take(), &mut self.current) {
            self.changes.add(head, &self.open_point);
            current.has_operations = true;
        }
    }

    fn end_key(&mut self) {
        self.release();
        if let Some(Current {
            span,
            had_operations,
            has_operations,
            ..
        }) = self.current.take()
        {
            self.more_keys +=
                i64::from(has_operations || span.last != i64::MAX) - i64::from(had_operations);
        }
    }

    /// The changes that are left, and how many more keys the table has.
    pub fn finish(mut self) -> (Rows, i64) {
        self.end_key();
        (self.changes, self.more_keys)
    }
}

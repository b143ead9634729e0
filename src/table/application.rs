//! What both ways of applying edits share: where pages go, and what a new commit records.

use super::state::TableState;
use crate::Result;
use crate::list::{ListWriter, Pace};
use crate::page::PageSink;
use crate::row::{Order, Part, Row, Rows, ValueRef};
use crate::support::work::scaled;

/// Changes go into the lists this many bytes at a time.
const CHUNK_BYTES: usize = 2 << 20;

/// Takes an edit that has an effect, with its payload, and gives the reference of its value.
type Journal<'a> = dyn FnMut(Row<'_>, &[u8]) -> Result<ValueRef> + 'a;

/// How edits are applied.
pub(crate) struct Application<'a> {
    pub sink: &'a dyn PageSink,
    pub pace: Pace,
    /// For a new commit: its number, and its way into the log.
    pub commit: Option<(u64, &'a mut Journal<'a>)>,
}

impl Application<'_> {
    pub(super) fn is_full(&self, rows: &Rows) -> bool {
        rows.bytes()
            > CHUNK_BYTES
                .min(self.sink.workspace().budget_bytes() / 16)
                .max(scaled!(1 << 14, 1 << 10))
    }
}

impl TableState {
    /// Logs an edit that has an effect, keeps the operation that it replaces, and gives its value.
    #[inline]
    pub(super) fn journal(
        &mut self,
        to: &mut Application<'_>,
        (edit, payload): (Row<'_>, &[u8]),
        old: Option<Row<'_>>,
        replaced: &mut Rows,
    ) -> Result<ValueRef> {
        let Some((commit, journal)) = &mut to.commit else {
            return Ok(edit.head.value());
        };
        let value = journal(edit, payload)?;
        if let Some(old) = old {
            replaced.add(old.head.with_rank(*commit), old.numbers);
            if to.is_full(replaced) {
                self.keep_replaced(replaced.take(), to)?;
            }
        }
        Ok(value)
    }

    pub(super) fn keep_replaced(&mut self, replaced: Rows, to: &Application<'_>) -> Result<()> {
        ListWriter::new(to.sink, self.layout(Order::Commit)).change(
            &mut self.replaced,
            Part::whole(replaced),
            to.pace,
        )
    }
}

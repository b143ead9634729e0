//! Sorted rows in a temporary file, and rows on their way there.

use std::cell::RefCell;
use std::sync::Arc;
use std::thread::{self, JoinHandle};

use super::merge::{Merge, Strand};
use super::tape::Tape;
use crate::Result;
use crate::page::{Spool, Workspace};
use crate::row::{Layout, Rows};
use crate::support::work::scaled;

/// Fewer rows are not worth a thread.
const BACKGROUND_ROWS: usize = 1 << 14;

pub(super) struct Spill {
    pub tape: Tape,
    pub spool: Spool,
    /// How often its rows were merged. Only spills of one generation are merged with each other.
    pub generation: u32,
    /// The stretch that a search last read.
    pub searched: RefCell<Option<(usize, Rows)>>,
}

/// How many spills are merged at once, and the size of a stretch, so that a merge is small.
pub(super) fn fan_in_and_stretch_bytes(workspace: &Workspace) -> (usize, usize) {
    let bytes = workspace.budget_bytes() / 8;
    let fan_in = (bytes >> 16).clamp(8, 384);
    (
        fan_in,
        (bytes / fan_in).clamp(scaled!(1 << 12, 1 << 8), 1 << 16),
    )
}

impl Spill {
    pub fn new(
        workspace: &Arc<Workspace>,
        layout: Layout,
        merge: Merge<'_>,
        generation: u32,
    ) -> Result<Self> {
        let mut spool = Spool::on_disk(workspace)?;
        let mut tape = Tape::new(layout.width(), fan_in_and_stretch_bytes(workspace).1);
        merge.for_each(|row, payload| tape.push(&mut spool, row, payload))?;
        tape.finish(&mut spool)?;
        Ok(Self {
            tape,
            spool,
            generation,
            searched: RefCell::default(),
        })
    }

    fn of(workspace: &Arc<Workspace>, layout: Layout, rows: &Rows) -> Result<Self> {
        let sorted = Strand::Held(rows, layout.sorted(rows));
        Self::new(
            workspace,
            layout,
            Merge::new(layout, [sorted].into_iter())?,
            0,
        )
    }

    pub fn strand(&self) -> Strand<'_> {
        Strand::Spilled(&self.tape, &self.spool, 0, Rows::default())
    }
}

/// Rows that another thread may be sorting and writing. They are kept until that has succeeded.
pub(super) struct Departure {
    rows: Arc<Rows>,
    writer: Option<JoinHandle<Result<Spill>>>,
}

impl Departure {
    pub fn new(workspace: &Arc<Workspace>, layout: Layout, rows: Rows) -> Self {
        let rows = Arc::new(rows);
        let (workspace, shared) = (workspace.clone(), rows.clone());
        let start = || thread::Builder::new().spawn(move || Spill::of(&workspace, layout, &shared));
        let writer = (rows.len() >= BACKGROUND_ROWS)
            .then(start)
            .and_then(Result::ok);
        Self { rows, writer }
    }

    pub fn is_under_way(&self) -> bool {
        self.writer.is_some()
    }

    /// Waits for the spill, or makes it. After an error it can be called again.
    pub fn finish(&mut self, workspace: &Arc<Workspace>, layout: Layout) -> Result<Spill> {
        let written = self.writer.take().and_then(|writer| writer.join().ok());
        written.unwrap_or_else(|| Spill::of(workspace, layout, &self.rows))
    }

    /// The memory of the rows, once they are written.
    pub fn into_rows(mut self) -> Option<Rows> {
        Arc::get_mut(&mut self.rows).map(Rows::take)
    }
}

impl Drop for Departure {
    fn drop(&mut self) {
        let _ = self.writer.take().map(JoinHandle::join);
    }
}

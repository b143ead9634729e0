//! Shrinks a database by writing a new file and renaming it over the old one.
//!
//! Trimmed commits are replaced by one base commit, which holds the operations that they left in
//! the timelines. So the log alone still gives every answer.

use std::sync::Arc;

use super::copy::{build, copy_commits};
use crate::contents::{Contents, Depth};
use crate::database::Turn;
use crate::state::Stored;
use crate::storage::{Appender, Head, NewFile, Store};
use crate::timeline::ValueSource;
use crate::{Database, Error, Result};

/// How much of the log [`Database::compact`] gives up.
///
/// Trimming changes no timeline. A trimmed commit can no longer be listed, reverted or queried
/// [as known](Database::as_known), and what trimmed commits retracted or overwrote leaves the file.
#[derive(Clone, Copy, Debug, PartialEq, Eq)]
#[non_exhaustive]
pub enum Trim {
    /// Keep every commit.
    Nothing,
    /// Trim the commits up to and including this one.
    Through(u64),
    /// Trim every commit so far.
    All,
}

/// What [`Database::compact`] did.
#[derive(Clone, Copy, Debug, PartialEq, Eq)]
#[non_exhaustive]
pub struct CompactionReport {
    /// The file's size before.
    pub bytes_before: u64,
    /// The file's size after.
    pub bytes_after: u64,
}

impl Database {
    /// Rewrites the file as small as it can be, with a fresh checkpoint. No answer changes, and a
    /// crash at any moment leaves the old file or the new one.
    ///
    /// It waits for another thread's write transaction, and blocks writers but no readers. It costs
    /// a replay of the log, the memory of a second index, and disk space for the new file beside the
    /// old. The old file's space is freed once the last snapshot from before is dropped.
    ///
    /// ```
    /// # use retrodb::{Database, Trim};
    /// # let directory = tempfile::tempdir()?;
    /// # let db = Database::create(directory.path().join("fleet.rdb"))?;
    /// let commit = db.begin_write()?.commit()?;
    /// db.compact(Trim::All)?;
    /// assert_eq!(db.info()?.trimmed_through, commit);
    /// # Ok::<(), retrodb::Error>(())
    /// ```
    ///
    /// # Errors
    ///
    /// [`Error::NoSuchCommit`], and those of [`begin_write`](Self::begin_write). After
    /// [`Error::Io`], the handle takes no more writes.
    pub fn compact(&self, trim: Trim) -> Result<CompactionReport> {
        let turn = self.take_turn()?;
        let (store, head) = self.log_end()?;
        let through = match trim {
            Trim::Nothing => 0,
            Trim::Through(commit) => commit,
            Trim::All => head.commit,
        };
        if through > head.trimmed_through {
            head.require(through)?;
        }
        rewrite(&turn, &store, head, through).inspect_err(|error| {
            // The rename may have happened, and then a commit to the old file would be lost.
            if let Error::Io(_) = error {
                let _ = store.close();
            }
        })
    }
}

fn rewrite(
    turn: &Turn<'_>,
    store: &Arc<Store>,
    head: Head,
    trim_through: u64,
) -> Result<CompactionReport> {
    let bytes_before = store.file_bytes()?;
    let file = NewFile::replacing(store)?;
    let contents = build(&file, |log| {
        let mut kept_after = Head::default();
        if trim_through > head.trimmed_through {
            kept_after = store.end_of(trim_through, head)?;
            append_base(
                &Contents::replay(store, kept_after, Depth::Timelines)?.0,
                log,
            )?;
        }
        copy_commits(store, kept_after, head, log)
    })?;
    let bytes_after = contents.store.file_bytes()?;
    file.publish()?;
    turn.switch_to(contents);
    Ok(CompactionReport {
        bytes_before,
        bytes_after,
    })
}

fn append_base(contents: &Contents, log: &mut Appender<'_>) -> Result<()> {
    log.begin_base(contents.head.commit, contents.head.time);
    for (name, table) in &contents.tables {
        log.table(name, table.schema(), true)?;
        for (key, time, operation) in table.operations() {
            match operation {
                Stored::Put { point, value } => {
                    log.put(key, time, point, &contents.store.read(value)?)?;
                }
                Stored::Delete => log.delete(key, time)?,
            }
        }
    }
    log.end()
}

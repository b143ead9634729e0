//! Shrinks a database by writing a new file and renaming it over the old one.

use crate::storage::Manifest;
use crate::{Database, Result};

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
    /// Rewrites the file as small as it can be, in the newest format and with a balanced index. No
    /// answer changes, and a crash at any moment leaves the old file or the new one.
    ///
    /// It waits for another thread's write transaction, and blocks writers but no readers. It costs
    /// a replay of the log, and disk space for the new file beside the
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
    /// [`Error::NoSuchCommit`](crate::Error::NoSuchCommit), and those of [`begin_write`](Self::begin_write). After
    /// [`Error::Io`](crate::Error::Io), the handle takes no more writes.
    pub fn compact(&self, trim: Trim) -> Result<CompactionReport> {
        let turn = self.latest.take_turn()?;
        let (file, Manifest { end, .. }) = self.latest.manifest()?;
        let through = match trim {
            Trim::Nothing => 0,
            Trim::Through(commit) => commit,
            Trim::All => end.commit,
        };
        if through > end.trimmed_through {
            end.require(through)?;
        }
        let bytes_before = file.store.file_bytes()?;
        let bytes_after = turn.rewrite(through)?.file.store.file_bytes()?;
        Ok(CompactionReport {
            bytes_before,
            bytes_after,
        })
    }
}

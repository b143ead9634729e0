//! A file that is open for writing. Only here does redb run.
//!
//! redb writes to a file as it opens it, so it is started by the first transaction. A writer that
//! commits nothing changes no byte.

use std::panic::{AssertUnwindSafe, catch_unwind};
use std::path::PathBuf;

use redb::{CompactionMode, ConcurrencyMode, StorageBackend, WriteTransaction};

use super::checked_file::CheckedFile;
use super::claim::Claim;
use super::disk::Volume;
use super::redb_table::OrFail;
use crate::{Error, Result};

/// A restart costs about as much as four small commits, so it is allowed once in this many.
const RESTART_COST: u32 = 256;

/// Runs `work`, turning a panic into an error: checksums do not stop a forged page.
fn guard<T>(work: impl FnOnce() -> Result<T>) -> Result<T> {
    catch_unwind(AssertUnwindSafe(work)).unwrap_or_else(|panic| {
        let text = panic.downcast_ref::<String>().map(String::as_str);
        let text = text
            .or(panic.downcast_ref::<&str>().copied())
            .unwrap_or("no reason given");
        Err(Error::Damaged(format!(
            "its pages are inconsistent ({text})"
        )))
    })
}

pub(super) struct Handle {
    /// Before the claim, so that it is dropped first.
    database: Option<redb::Database>,
    file: CheckedFile,
    claim: Claim,
    /// Where the file must be for a commit to count.
    pub name: PathBuf,
    cache_bytes: usize,
    /// Each transaction earns 1.
    restart_credit: u32,
}

impl Handle {
    pub fn new(file: CheckedFile, claim: Claim, name: PathBuf, cache_bytes: usize) -> Self {
        Self {
            database: None,
            file,
            claim,
            name,
            cache_bytes,
            restart_credit: 4 * RESTART_COST,
        }
    }

    /// Fails if whoever opens the file's name would not find what this writer commits.
    pub fn require_in_place(&self, volume: &dyn Volume) -> Result<()> {
        if !self.claim.is_at(volume, &self.name)? {
            return Err(Error::Moved(self.name.clone()));
        }
        self.file.require_untouched()
    }

    pub fn sync(&self) -> Result<()> {
        Ok(self.file.sync_data().map_err(std::io::Error::from)?)
    }

    fn database(&mut self) -> Result<&mut redb::Database> {
        let database = match self.database.take() {
            Some(database) => database,
            None => {
                self.file.round_up()?;
                redb::Builder::new()
                    .set_cache_size(self.cache_bytes)
                    .set_concurrency_mode(ConcurrencyMode::SingleWriter)
                    .create_with_backend(self.file.clone())
                    .or_fail()?
            }
        };
        Ok(self.database.insert(database))
    }

    /// Runs `work` in a transaction, and commits it durably.
    pub fn transact<T>(
        &mut self,
        volume: &dyn Volume,
        work: impl FnOnce(&WriteTransaction) -> Result<T>,
    ) -> Result<T> {
        self.require_in_place(volume)?;
        self.restart_credit = self.restart_credit.saturating_add(1);
        // redb trims a file that is half free to an odd length, which only a new start rounds up.
        if self.database.is_some()
            && self.restart_credit >= RESTART_COST
            && !self.file.is_rounded()?
        {
            self.restart_credit -= RESTART_COST;
            self.stop()?;
        }
        let output = guard(|| {
            let mut transaction = self.database()?.begin_write().or_fail()?;
            // With the allocator's state in every commit, an open after a crash walks no tree.
            transaction.set_quick_repair(true);
            let output = work(&transaction)?;
            transaction.commit().or_fail()?;
            Ok(output)
        })?;
        self.require_in_place(volume).map(|()| output)
    }

    /// Moves pages into the file's gaps, and stops redb. It reads the file several times.
    pub fn pack(&mut self) -> Result<()> {
        guard(|| self.database()?.compact(CompactionMode::Balanced).or_fail())?;
        self.stop()
    }

    /// Stops redb, which trims the file and marks it as closed.
    pub fn stop(&mut self) -> Result<()> {
        let Some(database) = self.database.take() else {
            return Ok(());
        };
        let untouched = self.file.require_untouched();
        untouched.and(guard(|| database.close().or_fail()))
    }
}

//! Amortized work of updates, in commits small enough to go through the dynamic structures.

use anyhow::{Result, ensure};
use retrodb::{Database, Schema};
use tempfile::TempDir;

use super::figures::{ALLOCATOR, Figures};
use crate::common::Operation;
use crate::common::writing::{SMALL_COMMIT, TABLE, commit, create_table, grow};

/// A database with one table, removed when dropped.
pub struct Scratch {
    pub database: Database,
    allocated_before: usize,
    _directory: TempDir,
}

impl Scratch {
    pub fn new(schema: Schema) -> Result<Self> {
        let (directory, allocated_before) = (tempfile::tempdir()?, ALLOCATOR.allocated());
        // A page cache would grow with the log and blur the table's own memory.
        let builder = Database::builder().auto_checkpoint(false).cache_bytes(0);
        let database = builder.create(directory.path().join("bounds.rdb"))?;
        create_table(&database, schema)?;
        Ok(Self {
            database,
            allocated_before,
            _directory: directory,
        })
    }

    /// Bulk-loads the first half and counts the second. Doubling the table uses up the slack that
    /// a bulk load leaves, so the count includes splits.
    pub fn grow(
        &self,
        operations: &[Operation<2>],
        commit_size: usize,
        figures: &mut Figures,
    ) -> Result<()> {
        let (loaded, added) = operations.split_at(operations.len() / 2);
        commit(&self.database, loaded.iter().copied())?;
        let work = figures.count("an update", added.len(), || {
            grow(&self.database, loaded.len(), added, commit_size)
        })?;
        ensure!(work.block_splits > 0, "the updates split no block");
        Ok(())
    }

    /// Retracts the first half of the table's `operations`.
    pub fn retract_half(&self, operations: &[Operation<2>], figures: &mut Figures) -> Result<()> {
        let (retracted, before) = (&operations[..operations.len() / 2], self.allocated());
        figures.count("a retraction", retracted.len(), || {
            // A tenth of what will remain, so that no commit takes the bulk path.
            for batch in retracted.chunks((retracted.len() / 10).clamp(SMALL_COMMIT, 5_000)) {
                let mut transaction = self.database.begin_write()?;
                let mut table = transaction.table(TABLE)?;
                batch
                    .iter()
                    .try_for_each(|operation| table.retract(operation.key, operation.time))?;
                transaction.commit()?;
            }
            Ok(())
        })?;
        figures.memory_kept = Some(self.allocated() / before);
        Ok(())
    }

    fn allocated(&self) -> f64 {
        ALLOCATOR.allocated().saturating_sub(self.allocated_before) as f64
    }
}

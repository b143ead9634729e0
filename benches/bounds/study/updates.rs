//! Amortized work of updates, in commits small enough to go through the dynamic structures.

use anyhow::{Result, ensure};
use retrodb::{Database, Schema};
use tempfile::TempDir;

use super::figures::Figures;
use crate::common::Operation;
use crate::common::writing::{SMALL_COMMIT, TABLE, commit, create_table, grow};

const FILE: &str = "bounds.rdb";

/// A database with one table, removed when dropped.
pub struct Scratch {
    pub database: Database,
    directory: TempDir,
}

impl Scratch {
    pub fn new(schema: Schema) -> Result<Self> {
        let directory = tempfile::tempdir()?;
        let database = Database::create(directory.path().join(FILE))?;
        create_table(&database, schema)?;
        Ok(Self {
            database,
            directory,
        })
    }

    /// A handle that has read nothing yet.
    pub fn cold(&self) -> Result<Database> {
        Ok(Database::open_read_only(self.directory.path().join(FILE))?)
    }

    /// Bulk-loads the first half and counts the second. Doubling the table uses up the slack that
    /// a bulk load leaves, so the count includes rebalancing.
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
        ensure!(work.leaf_rewrites > 0, "no update reached a leaf");
        Ok(())
    }

    /// Retracts the first half of the table's `operations`.
    pub fn retract_half(&self, operations: &[Operation<2>], figures: &mut Figures) -> Result<()> {
        let (retracted, before) = (&operations[..operations.len() / 2], self.catalog_entries()?);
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
        figures.index_kept = Some(self.catalog_entries()? / before);
        Ok(())
    }

    fn catalog_entries(&self) -> Result<f64> {
        let shape = self.database.info()?.tables[0].index;
        Ok(shape.map_or(0, |shape| shape.catalog_entries) as f64)
    }
}

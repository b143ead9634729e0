//! A write transaction: pending edits for each table that it touches, and nothing in the file or in
//! shared memory until it commits.

use std::collections::BTreeMap;
use std::fmt;
use std::sync::Arc;

use super::latest::Turn;
use super::pending::Pending;
use super::table_mut::TableMut;
use super::{commit, revert};
use crate::edition::Edition;
use crate::limits::{self, MAX_NOTE_BYTES, MAX_OPERATIONS_PER_COMMIT, MAX_TABLE_NAME_BYTES};
use crate::read::{Entry, Selection, Snapshot};
use crate::row::{Head, Key, Order, ValueRef};
use crate::spill::Sorter;
use crate::table::TableState;
use crate::{Error, Result, Schema};

/// Writes to any number of tables that become durable and visible together, or not at all.
///
/// Dropping it without [`commit`](Self::commit) rolls it back. A refused call leaves it usable and
/// unchanged. It stays on the thread that began it.
#[must_use = "a transaction that is not committed is rolled back"]
pub struct WriteTransaction<'db> {
    base: Arc<Edition>,
    tables: BTreeMap<Arc<str>, Pending>,
    note: Option<String>,
    turn: Turn<'db>,
}

impl<'db> WriteTransaction<'db> {
    pub(crate) fn new(turn: Turn<'db>, base: Arc<Edition>) -> Self {
        Self {
            base,
            tables: BTreeMap::new(),
            note: None,
            turn,
        }
    }

    /// Creates an empty table, in O(1).
    ///
    /// # Errors
    ///
    /// [`Error::TableExists`]; [`Error::InvalidInput`] for an empty name, a Euclidean space outside
    /// 1 to 8 dimensions, or a shifted keys table; [`Error::LimitExceeded`] for a name over
    /// [`MAX_TABLE_NAME_BYTES`].
    pub fn create_table(&mut self, name: &str, schema: Schema) -> Result<()> {
        if name.is_empty() {
            return Err(Error::InvalidInput("a table's name cannot be empty".into()));
        }
        limits::enforce(name.len(), MAX_TABLE_NAME_BYTES, "bytes in a table's name")?;
        schema.check()?;
        if self.base.tables.get(name).is_some() || self.tables.contains_key(name) {
            return Err(Error::TableExists(name.into()));
        }
        let table = TableState::new(name.into(), schema, self.base.commit() + 1);
        self.tables
            .insert(name.into(), Pending::new(&self.base, table.into()));
        Ok(())
    }

    /// A table to write to. The cost follows the number of tables that the transaction has touched.
    ///
    /// # Errors
    ///
    /// [`Error::NoSuchTable`].
    pub fn table(&mut self, name: &str) -> Result<TableMut<'_>> {
        let edits = self.edit_count();
        let pending = self.pending(name)?;
        let edits_in_other_tables = edits - pending.len();
        Ok(TableMut::new(pending, edits_in_other_tables))
    }

    /// The names of all tables, in order, with those that this transaction created.
    pub fn table_names(&self) -> Vec<String> {
        let created = self.tables.iter().filter(|(_, table)| table.is_new());
        let mut names: Vec<_> = self
            .base
            .tables
            .names()
            .chain(created.map(|(name, _)| name.to_string()))
            .collect();
        names.sort_unstable();
        names
    }

    /// Sets the note that the [log](crate::Database::log) keeps with the commit.
    ///
    /// # Errors
    ///
    /// [`Error::LimitExceeded`] for a note over [`MAX_NOTE_BYTES`].
    pub fn set_note(&mut self, note: &str) -> Result<()> {
        limits::enforce(note.len(), MAX_NOTE_BYTES, "bytes in a note")?;
        self.note = Some(note.into());
        Ok(())
    }

    /// Undoes `commit`: wherever it wrote or retracted an operation, this transaction restores what
    /// was there before, over any write of its own. Tables that the commit created stay.
    ///
    /// It reads that commit and the later ones. [`Database::as_known`](crate::Database::as_known) has an example.
    ///
    /// # Errors
    ///
    /// [`Error::RevertConflict`] if a later commit touched one of those operations;
    /// [`Error::NoSuchCommit`], [`Error::CommitTrimmed`], [`Error::LimitExceeded`],
    /// [`Error::Damaged`] or [`Error::Io`].
    pub fn revert(&mut self, commit: u64) -> Result<()> {
        let first_rank = |name: &str| self.tables.get(name).map_or(0, |table| table.edits.len());
        self.absorb(revert::undoing(&self.base, commit, first_rank)?)
    }

    /// Retracts each selected put that passes the test, so that the operation before it reaches
    /// forward, and gives their number. It costs what [`Table::each_put`](crate::Table::each_put) does.
    ///
    /// It looks at the puts that were committed, but for those that this transaction has already
    /// replaced or retracted.
    ///
    /// # Errors
    ///
    /// Those of the test and of `each_put`; [`Error::NoSuchTable`] or [`Error::LimitExceeded`].
    pub fn prune(
        &mut self,
        table: &str,
        selection: &Selection,
        mut test: impl FnMut(&Entry<'_>) -> Result<bool>,
    ) -> Result<u64> {
        let snapshot = Snapshot::new(self.base.clone());
        let pending = self.pending(table)?;
        if pending.is_new() {
            return Ok(0);
        }
        let mut edits = Sorter::new(
            &snapshot.edition.file.workspace,
            pending.table.layout(Order::Key),
        );
        snapshot.table(table)?.each_put(selection, |put| {
            let (key, time) = (Key::new(put.key()), put.lifespan().from);
            if pending.edits.latest_at(&key, time)?.is_none() && test(put)? {
                let rank = pending.edits.len() + edits.len();
                edits.push(Head::ranked(key, time, rank, ValueRef::RETRACT), &[], &[])?;
            }
            Ok::<_, Error>(())
        })?;
        let count = edits.len();
        self.absorb(vec![(table.into(), edits)]).map(|()| count)
    }

    /// Takes over edits for some tables, all or none.
    fn absorb(&mut self, edits: Vec<(Arc<str>, Sorter)>) -> Result<()> {
        let count: usize = edits.iter().map(|(_, edits)| edits.len() as usize).sum();
        limits::enforce(
            self.edit_count() + count,
            MAX_OPERATIONS_PER_COMMIT,
            "operations in a commit",
        )?;
        for (name, edits) in edits {
            self.pending(&name)?.edits.absorb(edits);
        }
        Ok(())
    }

    /// Commits, and gives the commit's number. It is durable on return. A transaction with no
    /// writes commits too.
    ///
    /// It costs a sync, and amortized O(log n) for each operation. In a file of format version 1, it
    /// first migrates the file, which costs as much as a [compaction](crate::Database::compact).
    ///
    /// # Errors
    ///
    /// [`Error::Io`], [`Error::Damaged`] or [`Error::Poisoned`]. The handle then takes no more
    /// writes, and after the file is opened again the commit is there either whole or not at all.
    pub fn commit(self) -> Result<u64> {
        self.commit_while(&|| true)
    }

    /// Rolls back instead, with an error, if `is_wanted` says no before the last page is written.
    pub(crate) fn commit_while(self, is_wanted: &dyn Fn() -> bool) -> Result<u64> {
        commit::commit(&self.turn, self.tables, self.note.as_deref(), is_wanted)
    }

    /// Discards the transaction's writes, as dropping it does.
    pub fn rollback(self) {}

    fn edit_count(&self) -> usize {
        self.tables.values().map(Pending::len).sum()
    }

    fn pending(&mut self, name: &str) -> Result<&mut Pending> {
        if !self.tables.contains_key(name)
            && let Some(table) = self.base.tables.get(name)
        {
            self.tables
                .insert(table.name.clone(), Pending::new(&self.base, table.clone()));
        }
        (self.tables.get_mut(name)).ok_or_else(|| Error::NoSuchTable(name.into()))
    }
}

impl fmt::Debug for WriteTransaction<'_> {
    fn fmt(&self, f: &mut fmt::Formatter<'_>) -> fmt::Result {
        f.debug_struct("WriteTransaction")
            .field("after_commit", &self.base.commit())
            .field("edits", &self.edit_count())
            .finish_non_exhaustive()
    }
}

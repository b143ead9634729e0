//! A view of the database that never changes.

use std::fmt;
use std::sync::Arc;

use super::table::Table;
use super::view::View;
use crate::Result;
use crate::edition::{Edition, Loaded};
use crate::table::LoadedIndex;

/// The database as of one commit, from [`begin_read`](crate::Database::begin_read) or
/// [`as_known`](crate::Database::as_known).
///
/// A snapshot never changes and never blocks a commit. Cloning it costs O(1). It stays usable after
/// its database is compacted, closed or opened by another writer, and until it is dropped it keeps
/// the file from reusing the space of its pages.
///
/// Entries borrow from the pages that queries load, so those stay in memory until
/// [`release`](Self::release) or the snapshot's end.
#[derive(Clone)]
pub struct Snapshot {
    pub(crate) edition: Arc<Edition>,
    loaded: Arc<Loaded>,
}

impl Snapshot {
    pub(crate) fn new(edition: Arc<Edition>) -> Self {
        Self {
            loaded: edition.loaded(),
            edition,
        }
    }

    /// The number of the last commit that the snapshot includes; 0 before the first.
    pub fn commit(&self) -> u64 {
        self.edition.commit()
    }

    /// The names of all tables, in order.
    pub fn table_names(&self) -> Vec<String> {
        self.edition.tables.names().collect()
    }

    /// A table to query. It costs one lookup among the names.
    ///
    /// # Errors
    ///
    /// [`Error::NoSuchTable`](crate::Error::NoSuchTable).
    pub fn table(&self, name: &str) -> Result<Table<'_>> {
        let position = self.edition.tables.position(name)?;
        let state = &self.edition.tables.states[position];
        Ok(Table(View {
            state,
            index: self.loaded.indexes[position].get_or_init(|| LoadedIndex::new(state)),
            pins: &self.loaded.pins,
            values: &*self.edition.file.store,
        }))
    }

    /// Lets the pages that queries have loaded leave memory, if the
    /// [budget](crate::Builder::memory_bytes) calls for that. Otherwise it does nothing, in a few
    /// nanoseconds. Call it between queries on a snapshot that answers many. Each clone releases for itself.
    ///
    /// ```
    /// # use retrodb::{Clock, Database, Schema, Space};
    /// # let folder = tempfile::tempdir()?;
    /// # let db = Database::create(folder.path().join("plan.rdb"))?;
    /// # let mut tx = db.begin_write()?;
    /// # tx.create_table("wells", Schema::new(Space::Euclidean(2), Clock::Ticks))?;
    /// # tx.table("wells")?.put("old", 0, [3.0, 4.0], "")?;
    /// # tx.commit()?;
    /// let mut snapshot = db.begin_read()?;
    /// for time in 0..1_000 {
    ///     assert_eq!(snapshot.table("wells")?.at(time).nearest([0.0, 0.0], 1)?.len(), 1);
    ///     snapshot.release();
    /// }
    /// # Ok::<(), retrodb::Error>(())
    /// ```
    #[inline]
    pub fn release(&mut self) {
        if self.loaded.pins.is_full() {
            self.loaded = self.edition.loaded();
        }
    }
}

impl fmt::Debug for Snapshot {
    fn fmt(&self, f: &mut fmt::Formatter<'_>) -> fmt::Result {
        f.debug_struct("Snapshot")
            .field("commit", &self.commit())
            .field("tables", &self.table_names())
            .finish()
    }
}

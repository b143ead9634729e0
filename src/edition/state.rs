//! An edition, and what its snapshots have loaded of it.

use std::sync::{Arc, Mutex, OnceLock};

use super::tables::Tables;
use crate::page::{PageSource, Pins};
use crate::storage::{Hold, Manifest, PagedFile};
use crate::support::lock;
use crate::table::LoadedIndex;

/// What some snapshots share. It only grows, so once it is full, later ones start another.
pub(crate) struct Loaded {
    /// One for each table.
    pub indexes: Box<[OnceLock<LoadedIndex>]>,
    /// Dropped last, when the cache can let go of what the indexes held.
    pub pins: Pins,
}

pub(crate) struct Edition {
    /// The file that the values are in.
    pub file: Arc<PagedFile>,
    /// That file, or scratch pages over it.
    pub source: Arc<dyn PageSource + Send + Sync>,
    pub manifest: Manifest,
    pub tables: Tables,
    /// Keeps the file's pages from being removed.
    pub(super) hold: Option<Arc<Hold>>,
    loaded: Mutex<Option<Arc<Loaded>>>,
}

impl Edition {
    pub fn new(
        file: &Arc<PagedFile>,
        source: Arc<dyn PageSource + Send + Sync>,
        manifest: Manifest,
        tables: Tables,
        hold: Option<Arc<Hold>>,
    ) -> Arc<Self> {
        Arc::new(Self {
            file: file.clone(),
            source,
            manifest,
            tables,
            hold,
            loaded: Mutex::default(),
        })
    }

    pub fn commit(&self) -> u64 {
        self.manifest.end.commit
    }

    /// What is loaded so far, if there is room for more, or else nothing yet.
    pub fn loaded(&self) -> Arc<Loaded> {
        let mut latest = lock(&self.loaded);
        let _full = latest.take_if(|loaded| loaded.pins.is_full());
        let loaded = latest.get_or_insert_with(|| {
            let indexes = self.tables.states.iter().map(|_| OnceLock::new()).collect();
            Arc::new(Loaded {
                pins: Pins::new(self.source.clone()),
                indexes,
            })
        });
        let loaded = loaded.clone();
        // The full one is freed outside the lock.
        drop(latest);
        loaded
    }
}

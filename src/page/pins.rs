//! What queries have touched. It stays in memory while their answers may borrow from it, and it is
//! found again with no lock.

use std::sync::atomic::{AtomicUsize, Ordering::Relaxed};
use std::sync::{Arc, OnceLock};

use super::cache::{Cached, Form};
use super::source::{PageRef, PageSource};
use crate::Result;
use crate::row::Rows;
use crate::support::scramble;

/// Filled on first touch, and never again.
pub(crate) struct Slot<T>(OnceLock<T>);

impl<T> Default for Slot<T> {
    fn default() -> Self {
        Self(OnceLock::new())
    }
}

impl<T> Slot<T> {
    pub fn many(count: usize) -> Box<[Self]> {
        (0..count).map(|_| Self::default()).collect()
    }

    #[inline]
    pub fn is_loaded(&self) -> bool {
        self.0.get().is_some()
    }

    /// Two threads may both load, so that neither waits; one result is kept.
    #[inline]
    pub fn get_or_load(&self, load: impl FnOnce() -> Result<T>) -> Result<&T> {
        #[cold]
        fn fill<T>(slot: &OnceLock<T>, load: impl FnOnce() -> Result<T>) -> Result<&T> {
            let loaded = load()?;
            Ok(slot.get_or_init(|| loaded))
        }
        self.0.get().map_or_else(|| fill(&self.0, load), Ok)
    }
}

/// A node of a trie over addresses, which only grows.
struct Pinned {
    rows: Arc<Rows>,
    below: [OnceLock<Box<Pinned>>; 8],
}

pub(crate) struct Pins {
    source: Arc<dyn PageSource + Send + Sync>,
    bytes: AtomicUsize,
    rows: OnceLock<Box<Pinned>>,
}

impl Cached for Rows {
    fn bytes(&self) -> usize {
        Rows::bytes(self)
    }
}

impl Pins {
    pub fn new(source: Arc<dyn PageSource + Send + Sync>) -> Self {
        Self {
            source,
            bytes: AtomicUsize::new(0),
            rows: OnceLock::new(),
        }
    }

    pub fn source(&self) -> &dyn PageSource {
        &*self.source
    }

    /// Counts something that went into a slot.
    pub fn charge(&self, bytes: usize) {
        self.bytes.fetch_add(bytes, Relaxed);
    }

    /// What `build` makes of a page for searching, for a slot. Other snapshots share it through
    /// the cache, unless it has no page of its own to be found by.
    pub fn shared<T: Cached>(
        &self,
        page: Option<PageRef>,
        variant: u64,
        build: impl FnOnce() -> Result<T>,
    ) -> Result<Arc<T>> {
        let built = match page {
            Some(page) => self
                .source()
                .cached(page, Form::Searchable, variant, build)?,
            None => Arc::new(build()?),
        };
        self.charge(built.bytes());
        Ok(built)
    }

    /// Whether so much is pinned that the cache has little left to choose from.
    #[inline]
    pub fn is_full(&self) -> bool {
        self.bytes.load(Relaxed) > self.source.workspace().unleased_bytes() / 4 * 3
    }

    pub fn pin(&self, rows: &Arc<Rows>) -> &Rows {
        let (mut slot, mut path) = (&self.rows, scramble(Arc::as_ptr(rows).addr() as u64));
        loop {
            let node = slot.get_or_init(|| {
                self.charge(rows.bytes() + size_of::<Pinned>());
                let (rows, below) = (rows.clone(), Default::default());
                Box::new(Pinned { rows, below })
            });
            if Arc::ptr_eq(&node.rows, rows) {
                return &node.rows;
            }
            (slot, path) = (&node.below[path as usize % 8], path.rotate_right(3));
        }
    }
}

impl Drop for Pins {
    fn drop(&mut self) {
        self.rows.take();
        let workspace = self.source.workspace();
        workspace.cache.shrink_to(workspace.unleased_bytes());
    }
}

//! Pages that are in no database file: those of a past commit, or of a file of format version 1.

use std::ops::Range;
use std::sync::{Arc, Mutex};

use super::source::{PageRef, PageSink, PageSource, new_origin};
use super::spool::Spool;
use super::workspace::Workspace;
use crate::Result;
use crate::support::lock;

/// Above every id in a file.
const FIRST_ID: u64 = 1 << 62;

/// New pages, which may refer to those of another source.
pub(crate) struct Scratch {
    below: Arc<dyn PageSource + Send + Sync>,
    origin: u64,
    pages: Mutex<(Spool, Vec<Range<u64>>)>,
}

impl Scratch {
    /// `below` must not be scratch itself.
    pub fn over(below: Arc<dyn PageSource + Send + Sync>) -> Self {
        Self {
            origin: new_origin(),
            pages: Mutex::new((Spool::new(below.workspace()), Vec::new())),
            below,
        }
    }
}

impl PageSource for Scratch {
    fn fetch(&self, id: u64) -> Result<Option<Vec<u8>>> {
        let Some(index) = id.checked_sub(FIRST_ID) else {
            return self.below.fetch(id);
        };
        let (spool, places) = &*lock(&self.pages);
        let place = places.get(index as usize);
        place.map(|place| spool.read(place.clone())).transpose()
    }

    fn origin(&self, id: u64) -> u64 {
        if id < FIRST_ID {
            self.below.origin(id)
        } else {
            self.origin
        }
    }

    fn workspace(&self) -> &Arc<Workspace> {
        self.below.workspace()
    }
}

impl PageSink for Scratch {
    fn store(&self, bytes: &[u8]) -> Result<u64> {
        let (spool, places) = &mut *lock(&self.pages);
        places.push(spool.append(bytes)?);
        Ok(FIRST_ID + places.len() as u64 - 1)
    }

    fn free(&self, _: PageRef) -> Result<()> {
        Ok(())
    }
}

impl Drop for Scratch {
    fn drop(&mut self) {
        let count = lock(&self.pages).1.len() as u64;
        (FIRST_ID..FIRST_ID + count).for_each(|id| (self as &dyn PageSource).forget(id));
    }
}

//! The latest edition of a file.

use std::sync::Arc;

use super::changes::Changes;
use super::state::Edition;
use super::tables::Tables;
use crate::Result;
use crate::page::Scratch;
use crate::storage::{LogEnd, Manifest, PagedFile};

impl Edition {
    /// It reads nothing but the manifest, unless the file is unpaged. `seen` was read a moment ago.
    pub fn latest(file: &Arc<PagedFile>, seen: Manifest) -> Result<Arc<Self>> {
        if file.is_unpaged() {
            return Self::replayed(file, seen.end);
        }
        let (manifest, hold) = file.hold_latest(seen)?;
        let tables = Tables::decode(&manifest.tables, manifest.epoch)?;
        Ok(Self::new(
            file,
            file.clone(),
            manifest,
            tables,
            Some(hold.into()),
        ))
    }

    /// The edition that this handle has just written, which no one else can have moved on from.
    pub fn written(file: &Arc<PagedFile>, manifest: Manifest, tables: Tables) -> Result<Arc<Self>> {
        let hold = file.store.hold(manifest.epoch)?;
        Ok(Self::new(
            file,
            file.clone(),
            manifest,
            tables,
            Some(hold.into()),
        ))
    }

    /// The commit that ends there, from the log alone, in scratch pages.
    pub fn replayed(file: &Arc<PagedFile>, end: LogEnd) -> Result<Arc<Self>> {
        let (changes, scratch) = (Changes::through(file, end)?, Scratch::over(file.clone()));
        let manifest = Manifest::unstored(end, changes.log_bytes);
        let tables = changes.replay(&scratch, end.commit)?;
        Ok(Self::new(file, Arc::new(scratch), manifest, tables, None))
    }
}

//! A store as a source of pages, and the one way to change it.

use std::cell::{Cell, RefCell};
use std::hash::{BuildHasher, RandomState};
use std::sync::Arc;

use super::append::Appender;
use super::garbage;
use super::hold::Hold;
use super::log_end::LogEnd;
use super::manifest::{MANIFEST_KEY, Manifest};
use super::redb_table::{RedbTable, Writer};
use super::store::Store;
use crate::error::Abandoned;
use crate::page::{PageRef, PageSink, PageSource, Workspace, new_origin};
use crate::{Error, Result};

pub(crate) struct PagedFile {
    pub store: Arc<Store>,
    pub workspace: Arc<Workspace>,
    origin: u64,
}

impl PagedFile {
    pub fn new(store: Arc<Store>, workspace: &Arc<Workspace>) -> Arc<Self> {
        Arc::new(Self {
            store,
            workspace: workspace.clone(),
            origin: new_origin(),
        })
    }

    /// Whether the file is of format version 1, which has a log and no pages.
    pub fn is_unpaged(&self) -> bool {
        self.store.format_version() == 1
    }

    /// The latest manifest. An unpaged file has none, and gets one with only the end of its log.
    pub fn manifest(&self) -> Result<Manifest> {
        let manifest = if self.is_unpaged() {
            let last = self.store.view(|view| view.last_key(RedbTable::Log))?;
            Manifest::unstored(self.store.end_at(last.unwrap_or(0))?, 0)
        } else {
            let row = (self.store).view(|view| view.get(RedbTable::Head, MANIFEST_KEY))?;
            Manifest::decode(&row.ok_or_else(|| Error::Damaged("its manifest is missing".into()))?)?
        };
        self.store.require_same_log()?;
        self.store.reach(manifest.end);
        Ok(manifest)
    }

    /// The latest manifest, with its pages held. `seen` was read a moment ago.
    pub fn hold_latest(&self, mut seen: Manifest) -> Result<(Manifest, Hold)> {
        loop {
            let hold = self.store.hold(seen.epoch)?;
            // Only the write after the next removes pages, so the hold came in time if none has ended.
            let again = self.manifest()?;
            if again.epoch == seen.epoch {
                return Ok((seen, hold));
            }
            seen = again;
        }
    }

    /// Makes one durable change, or none. `fill` may append commits and write pages, and gives
    /// the encoded tables. Any failure ends all writing, but the [`Abandoned`] one that comes once
    /// `is_wanted`, which is asked for each page, says no.
    pub fn write<T>(
        &self,
        before: &Manifest,
        is_wanted: &dyn Fn() -> bool,
        fill: impl FnOnce(&mut Appender<'_>, &dyn PageSink) -> Result<(Vec<u8>, T)>,
    ) -> Result<(Manifest, u64, T)> {
        let mut end = before.end;
        if end.record == 0 {
            end = LogEnd {
                log_id: RandomState::new().hash_one(0) as u32,
                ..end
            };
        }
        let written = self.store.write(|writer| {
            let pages = NewPages {
                file: self,
                is_wanted,
                writer: RefCell::new(writer),
                first_id: before.epoch,
                next_id: Cell::new(before.epoch),
                freed: RefCell::default(),
                bytes: Cell::new(0),
            };
            let mut log = Appender::new(
                end,
                Box::new(|number, record| pages.insert(RedbTable::Log, number, record)),
            );
            let (tables, output) = fill(&mut log, &pages)?;
            let (end, log_bytes) = log.finish();
            let mut manifest = Manifest {
                end,
                log_bytes: before.log_bytes + log_bytes,
                tables,
                ..*before
            };

            let (writer, ids) = (
                pages.writer.into_inner(),
                (pages.next_id.get(), pages.freed.into_inner()),
            );
            garbage::collect(&self.store, writer, &mut manifest, ids, &|id| {
                (self as &dyn PageSource).forget(id)
            })?;
            writer.insert(RedbTable::Head, MANIFEST_KEY, &manifest.encode())?;
            Ok((manifest, pages.bytes.get(), output))
        });
        written
            .inspect(|(manifest, ..)| self.store.reach(manifest.end))
            // The next write gives the same ids to other pages.
            .inspect_err(|_| self.workspace.forget_all_pages())
    }
}

impl PageSource for PagedFile {
    fn fetch(&self, id: u64) -> Result<Option<Vec<u8>>> {
        self.store.view(|view| view.get(RedbTable::Pages, id))
    }

    fn origin(&self, _: u64) -> u64 {
        self.origin
    }

    fn workspace(&self) -> &Arc<Workspace> {
        &self.workspace
    }
}

/// The pages of a write that is under way, over those of the file.
struct NewPages<'a, 't> {
    file: &'a PagedFile,
    is_wanted: &'a dyn Fn() -> bool,
    writer: RefCell<&'a mut Writer<'t>>,
    first_id: u64,
    next_id: Cell<u64>,
    freed: RefCell<Vec<u64>>,
    /// Of those that were written and not freed again.
    bytes: Cell<u64>,
}

impl NewPages<'_, '_> {
    fn insert(&self, table: RedbTable, key: u64, row: &[u8]) -> Result<()> {
        if !(self.is_wanted)() {
            return Err(Abandoned::error());
        }
        if self.writer.borrow_mut().insert(table, key, row)? {
            return Err(Error::Damaged(format!(
                "row {key} of {:?} is there already",
                table.name()
            )));
        }
        Ok(())
    }
}

impl PageSource for NewPages<'_, '_> {
    fn fetch(&self, id: u64) -> Result<Option<Vec<u8>>> {
        if id < self.first_id {
            self.file.fetch(id)
        } else {
            self.writer.borrow().get(RedbTable::Pages, id)
        }
    }

    fn origin(&self, _: u64) -> u64 {
        self.file.origin
    }

    fn workspace(&self) -> &Arc<Workspace> {
        &self.file.workspace
    }
}

impl PageSink for NewPages<'_, '_> {
    fn store(&self, bytes: &[u8]) -> Result<u64> {
        let id = self.next_id.replace(self.next_id.get() + 1);
        self.bytes.update(|sum| sum + bytes.len() as u64);
        self.insert(RedbTable::Pages, id, bytes).map(|()| id)
    }

    fn free(&self, page: PageRef) -> Result<()> {
        if page.id < self.first_id {
            self.freed.borrow_mut().push(page.id);
        } else {
            self.bytes.update(|sum| sum - u64::from(page.length));
            self.writer.borrow_mut().remove(RedbTable::Pages, page.id)?;
        }
        Ok(())
    }
}

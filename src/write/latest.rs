//! A handle's latest edition, and the right to move on from it.
//!
//! The lock is held only to clone or to swap a pointer, so a new snapshot never waits for a commit.

use std::sync::{Arc, Mutex, MutexGuard};
use std::thread::{self, ThreadId};

use crate::edition::{Edition, copy_commits, fill_new_file};
use crate::page::Progress;
use crate::storage::{Manifest, NewFile, PagedFile, Store};
use crate::support::lock;
use crate::{Error, Result};

#[derive(Clone, Copy, Debug, PartialEq, Eq)]
pub(crate) enum Mode {
    ReadOnly,
    Write { auto_checkpoint: bool },
}

pub(crate) struct Latest {
    pub mode: Mode,
    /// The edition is read when it is first needed.
    current: Mutex<(Arc<PagedFile>, Option<Arc<Edition>>)>,
    /// Held while an edition is read from the file, which takes long if that is unpaged.
    reading: Mutex<()>,
    /// Held for the length of a write transaction, a checkpoint or a compaction.
    turn: Mutex<()>,
    writing_thread: Mutex<Option<ThreadId>>,
}

/// The right to write, held by one thread at a time.
pub(crate) struct Turn<'db> {
    pub latest: &'db Latest,
    _held: MutexGuard<'db, ()>,
}

impl Latest {
    pub fn new(file: Arc<PagedFile>, mode: Mode) -> Self {
        Self {
            mode,
            current: Mutex::new((file, None)),
            reading: Mutex::default(),
            turn: Mutex::default(),
            writing_thread: Mutex::default(),
        }
    }

    pub fn file(&self) -> Arc<PagedFile> {
        lock(&self.current).0.clone()
    }

    /// A writer's own edition, which is the latest if there is one.
    fn own_edition(&self) -> Option<Arc<Edition>> {
        (self.mode != Mode::ReadOnly).then(|| lock(&self.current).1.clone())?
    }

    /// The file and its latest manifest. A reader first moves to the file that a compaction left.
    pub fn manifest(&self) -> Result<(Arc<PagedFile>, Manifest)> {
        if let Some(edition) = self.own_edition() {
            return Ok((edition.file.clone(), edition.manifest.clone()));
        }
        let (file, is_reader) = (self.file(), self.mode == Mode::ReadOnly);
        if !(is_reader && file.store.is_replaced()) {
            match file.manifest() {
                // Another file may have been copied over it.
                Err(Error::Damaged(_)) if is_reader => {}
                outcome => return outcome.map(|manifest| (file, manifest)),
            }
        }
        let store = Store::open_read_only(file.store.settings(), file.store.path())?;
        let file = PagedFile::new(store, &file.workspace);
        let _old = std::mem::replace(&mut *lock(&self.current), (file.clone(), None));
        file.manifest().map(|manifest| (file, manifest))
    }

    pub fn edition(&self) -> Result<Arc<Edition>> {
        if let Some(edition) = self.own_edition() {
            return Ok(edition);
        }
        let _reading = lock(&self.reading);
        let (file, manifest) = self.manifest()?;
        let is_current = |edition: &Arc<Edition>| {
            Arc::ptr_eq(&edition.file, &file)
                && (edition.manifest.end, edition.manifest.epoch) == (manifest.end, manifest.epoch)
        };
        if let Some(edition) = lock(&self.current).1.clone().filter(is_current) {
            return Ok(edition);
        }
        let _call = file.workspace.long_call();
        let edition = Edition::latest(&file, manifest)?;
        // A compaction may have moved on to another file meanwhile.
        let mut current = lock(&self.current);
        let _old = Arc::ptr_eq(&current.0, &file).then(|| current.1.replace(edition.clone()));
        drop(current);
        Ok(edition)
    }

    pub fn take_turn(&self) -> Result<Turn<'_>> {
        let this_thread = Some(thread::current().id());
        if self.mode == Mode::ReadOnly {
            return Err(Error::ReadOnly);
        }
        if *lock(&self.writing_thread) == this_thread {
            return Err(Error::WriteInProgress);
        }
        let turn = Turn {
            latest: self,
            _held: lock(&self.turn),
        };
        *lock(&self.writing_thread) = this_thread;
        if self.file().store.is_writable() {
            Ok(turn)
        } else {
            Err(Error::Poisoned)
        }
    }
}

impl Turn<'_> {
    /// Makes an edition that was just written the latest. If it could not be held, writing ends,
    /// since the next write would start from an older one.
    pub fn publish(&self, written: Result<Arc<Edition>>) -> Result<Arc<Edition>> {
        let edition = written.inspect_err(|_| drop(self.latest.file().store.close()))?;
        let new = (edition.file.clone(), Some(edition.clone()));
        let _old = std::mem::replace(&mut *lock(&self.latest.current), new);
        Ok(edition)
    }

    /// Replaces the file with a new one that has the same commits, trimmed through one of them.
    pub fn rewrite(&self, trim_through: u64) -> Result<Arc<Edition>> {
        let (old, manifest) = self.latest.manifest()?;
        let _call = old.workspace.long_call();
        if old.is_unpaged() {
            old.workspace.report(Progress::MIGRATING, 0, 1);
        }
        let rewritten = NewFile::replacing(&old.store).and_then(|new| {
            let edition = fill_new_file(&new, &old.workspace, |log| {
                copy_commits(&old, manifest.end, trim_through, log)
            })?;
            new.publish().map(|_| edition)
        });
        // After an I/O error the rename may have happened, and a commit to the old file would be lost.
        if let Ok(_) | Err(Error::Io(_)) = rewritten {
            let _ = old.store.close();
        }
        self.publish(Ok(rewritten?))
    }
}

impl Drop for Turn<'_> {
    fn drop(&mut self) {
        *lock(&self.latest.writing_thread) = None;
    }
}

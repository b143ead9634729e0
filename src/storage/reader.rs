//! Reads rows without redb: with no lock, no repair after a crash, and every page verified.
//!
//! A writer never changes a page of the last commit, so the checksums from the header down give
//! exactly one commit. Nothing tells the writer of a reader, though, so it may reuse the pages of an
//! older one. A page that fails is therefore damage only if its commit is still the last. If not,
//! the read starts again.

use std::collections::HashMap;
use std::ops::ControlFlow::{self, Break, Continue};
use std::sync::atomic::{AtomicBool, Ordering::Relaxed};
use std::sync::{Arc, Mutex, OnceLock, PoisonError, RwLock, RwLockReadGuard, RwLockWriteGuard};

use super::btree::{MAX_DEPTH, RedbNode, Tree, Widths, bad_page, read_page};
use super::disk::OpenFile;
use super::redb_layout::{FileHeader, RedbLink, Slot};
use super::redb_table::RedbTable;
use crate::support::lock;
use crate::{Error, Result};

/// redb locks this byte while it has the file open to write, from the end of its recovery.
const LIVE_WRITER_BYTE: u64 = (1 << 62) + 4;
const SHARDS: usize = 16;

fn shared<T>(lock: &RwLock<T>) -> RwLockReadGuard<'_, T> {
    lock.read().unwrap_or_else(PoisonError::into_inner)
}

fn exclusive<T>(lock: &RwLock<T>) -> RwLockWriteGuard<'_, T> {
    lock.write().unwrap_or_else(PoisonError::into_inner)
}

/// One redb commit, with the tree of each of [`RedbTable::ALL`] that it has.
#[derive(Clone, Copy, Debug, PartialEq, Eq)]
pub(super) struct RedbCommit {
    pub slot: Slot,
    trees: [Option<Tree>; RedbTable::ALL.len()],
}

impl RedbCommit {
    pub fn read(file: &OpenFile, slot: Slot) -> Result<Self> {
        let tables = Tree::of_tables(slot.tables).tables(file)?;
        let trees = RedbTable::ALL.map(|table| {
            let (_, tree) = (tables.iter()).find(|(name, _)| name == table.name().as_bytes())?;
            Some(*tree).filter(|tree| tree.widths == Widths::ROWS)
        });
        Ok(Self { slot, trees })
    }

    pub fn tree(&self, table: RedbTable) -> Result<Tree> {
        self.trees[table as usize].ok_or_else(|| table.missing())
    }
}

/// Branch pages by their checksums, so that none can be out of date.
#[derive(Debug, Default)]
#[repr(align(128))]
struct Branches {
    pages: HashMap<u128, Box<[u8]>>,
    bytes: usize,
}

#[derive(Debug)]
pub(super) struct Reader {
    pub file: OpenFile,
    /// The last commit that was seen, and the header that names it whether its writer lives or not.
    seen: RwLock<Option<(Option<FileHeader>, RedbCommit)>>,
    /// Held while `seen` is brought up to date, so that it never goes back.
    catching_up: Mutex<()>,
    branches: [RwLock<Branches>; SHARDS],
    shard_bytes: usize,
}

impl Reader {
    pub fn new(file: OpenFile, cache_bytes: usize) -> Arc<Self> {
        Arc::new(Self {
            file,
            seen: RwLock::default(),
            catching_up: Mutex::default(),
            branches: Default::default(),
            shard_bytes: cache_bytes / SHARDS,
        })
    }

    /// The last commit that is durable, or that a dead writer left.
    pub fn last_commit(&self) -> Result<RedbCommit> {
        let header = FileHeader::read(&self.file)?;
        if let Some((_, commit)) = shared(&self.seen).filter(|(seen, _)| *seen == Some(header)) {
            return Ok(commit);
        }
        let _turn = lock(&self.catching_up);
        let mut header = FileHeader::read(&self.file)?;
        loop {
            let commit = self.commit_of(&header);
            // Only a header that lasted was not torn, and had its pages and locks in place.
            let before = std::mem::replace(&mut header, FileHeader::read(&self.file)?);
            if before == header {
                let commit = commit?;
                let is_settled = header.commit_before_unflushed() != Some(commit.slot);
                *exclusive(&self.seen) = Some((is_settled.then_some(header), commit));
                return Ok(commit);
            }
        }
    }

    /// The commit that was last read from.
    pub fn seen_slot(&self) -> Option<Slot> {
        shared(&self.seen).as_ref().map(|(_, commit)| commit.slot)
    }

    fn commit_of(&self, header: &FileHeader) -> Result<RedbCommit> {
        let last = header.last_commit()?;
        let slot = match header.commit_before_unflushed() {
            Some(before)
                if self
                    .file
                    .is_locked(LIVE_WRITER_BYTE..LIVE_WRITER_BYTE + 1)? =>
            {
                before
            }
            _ => last,
        };
        if shared(&self.seen).is_none() {
            header.require_length(self.file.size()?)?;
        }
        let seen = shared(&self.seen).filter(|(_, commit)| commit.slot == slot);
        seen.map_or_else(
            || RedbCommit::read(&self.file, slot),
            |(_, commit)| Ok(commit),
        )
    }

    /// Runs `work` on the last commit, and again for as long as a writer overtakes it.
    pub fn on_last_commit<T>(&self, mut work: impl FnMut(&RedbCommit) -> Result<T>) -> Result<T> {
        let mut commit = self.last_commit()?;
        loop {
            let outcome = work(&commit);
            match self.overtaking(&commit, &outcome)? {
                Some(newer) => commit = newer,
                None => return outcome,
            }
        }
    }

    /// The newer commit that explains why a read of `commit` failed.
    fn overtaking<T>(
        &self,
        commit: &RedbCommit,
        outcome: &Result<T>,
    ) -> Result<Option<RedbCommit>> {
        match outcome {
            Err(Error::Damaged(_)) => Ok(Some(self.last_commit()?).filter(|last| last != commit)),
            _ => Ok(None),
        }
    }

    /// From a page of a table of rows, one step toward `key`: to a child, or else it is the leaf.
    fn step(&self, link: RedbLink, key: u64) -> Result<ControlFlow<Vec<u8>, RedbLink>> {
        let child_in = |page: &[u8]| {
            let branch = RedbNode::of_rows(page);
            let child = branch.child(branch.place_of(key));
            child.map(Continue).ok_or_else(|| bad_page(link))
        };
        let shard = &self.branches[link.checksum as usize % SHARDS];
        if let Some(page) = shared(shard).pages.get(&link.checksum) {
            return child_in(page);
        }
        let page = read_page(&self.file, link, Widths::ROWS)?;
        if !RedbNode::of_rows(&page).is_branch() {
            return Ok(Break(page));
        }
        if page.len() <= self.shard_bytes {
            let mut shard = exclusive(shard);
            // Starting afresh also clears out the branches of old commits.
            if shard.bytes + page.len() > self.shard_bytes {
                *shard = Branches::default();
            }
            shard.bytes += page.len();
            shard.pages.insert(link.checksum, page[..].into());
        }
        child_in(&page)
    }

    /// The leaf where `key` belongs. It stops short, with `None`, at a link that `stop` accepts.
    pub fn descend(
        &self,
        tree: Tree,
        key: u64,
        mut stop: impl FnMut(RedbLink) -> bool,
    ) -> Result<Option<Vec<u8>>> {
        let Some(mut link) = tree.root else {
            return Ok(None);
        };
        for _ in 0..=MAX_DEPTH {
            if stop(link) {
                return Ok(None);
            }
            match self.step(link, key)? {
                Continue(child) => link = child,
                Break(leaf) => return Ok(Some(leaf)),
            }
        }
        Err(bad_page(link))
    }

    fn get(&self, tree: Tree, key: u64) -> Result<Option<Vec<u8>>> {
        let Some(mut page) = self.descend(tree, key, |_| false)? else {
            return Ok(None);
        };
        let leaf = RedbNode::of_rows(&page);
        let place = leaf.place_of(key);
        if leaf.row_key(place) != Some(key) {
            return Ok(None);
        }
        let row = leaf.value(place);
        let row = row.ok_or_else(|| Error::Damaged(format!("the row {key} is malformed")))?;
        if leaf.keys() > 1 {
            return Ok(Some(row.to_vec()));
        }
        page.drain(..page.len() - row.len());
        Ok(Some(page))
    }

    /// Runs `work` on one commit, starting again if a writer overtakes it.
    pub fn view<T>(self: &Arc<Self>, mut work: impl FnMut(&FileView) -> Result<T>) -> Result<T> {
        loop {
            let view = FileView {
                reader: self.clone(),
                commit: OnceLock::new(),
                is_overtaken: AtomicBool::new(false),
            };
            let outcome = work(&view);
            if !view.is_overtaken.into_inner() {
                return outcome;
            }
        }
    }
}

/// The file as of one redb commit: the last, when an answer first depended on which.
pub(crate) struct FileView {
    reader: Arc<Reader>,
    commit: OnceLock<RedbCommit>,
    is_overtaken: AtomicBool,
}

impl FileView {
    pub fn get(&self, table: RedbTable, key: u64) -> Result<Option<Vec<u8>>> {
        let get = |tree| self.reader.get(tree, key);
        if !table.never_change() {
            return self.read(table, get, |_| None);
        }
        // Such a row is the same in every commit that has it, which spares a read of the header.
        let found_in = |tree| get(tree).ok().flatten().map(Some);
        let tree_in = |commit: &RedbCommit| commit.trees[table as usize];
        if self.commit.get().is_none() {
            let seen = (shared(&self.reader.seen).as_ref()).and_then(|(_, seen)| tree_in(seen));
            if let Some(row) = seen.and_then(found_in) {
                return Ok(row);
            }
        }
        self.read(table, get, |newer| found_in(tree_in(newer)?))
    }

    pub fn last_key(&self, table: RedbTable) -> Result<Option<u64>> {
        let last_key = |tree| {
            let page = self.reader.descend(tree, u64::MAX, |_| false)?;
            let leaf = page.as_deref().map(RedbNode::of_rows);
            Ok(leaf.and_then(|leaf| leaf.row_key(leaf.keys() - 1)))
        };
        self.read(table, last_key, |_| None)
    }

    /// Asks this view's commit. If that is overtaken and `stand_in` has no answer from the newer
    /// one, the whole view is run again.
    fn read<T>(
        &self,
        table: RedbTable,
        ask: impl FnOnce(Tree) -> Result<T>,
        stand_in: impl FnOnce(&RedbCommit) -> Option<T>,
    ) -> Result<T> {
        let commit = match self.commit.get() {
            Some(commit) => commit,
            None => (self.reader.last_commit()).map(|last| self.commit.get_or_init(|| last))?,
        };
        let outcome = ask(commit.tree(table)?);
        if let Some(newer) = self.reader.overtaking(commit, &outcome)? {
            match stand_in(&newer) {
                Some(answer) => return Ok(answer),
                None => self.is_overtaken.store(true, Relaxed),
            }
        }
        outcome
    }
}

//! The file as redb sees it while it writes.
//!
//! redb verifies nothing that it reads. It could panic on a damaged page, copy one under a fresh
//! checksum, or take a page that is in use for free. So each read is verified here first: against
//! what this transaction wrote there, or else against the page's link in the last commit.

use std::collections::HashMap;
use std::io::{self, ErrorKind};
use std::ops::Bound;
use std::sync::{Arc, Mutex};
use std::time::{Duration, Instant};

use redb::{BackendError, StorageBackend};
use twox_hash::XxHash3_64;

use super::btree::{RedbNode, Widths, bad_bytes};
use super::disk::OpenFile;
use super::reader::{Reader, RedbCommit};
use super::redb_layout::{FileHeader, PAGE_BYTES, RedbLink, rounded_up};
use super::redb_table::RedbTable;
use super::verify;
use crate::support::lock;
use crate::{Error, Result};

/// How long a commit waits for the lock on the header, which only other programs' readers take.
const PATIENCE: Duration = Duration::from_secs(5);
const PAGES_IN_CHUNK: u64 = 256;

type Outcome<T = ()> = Result<T, BackendError>;

/// A clone is the same file.
#[derive(Clone, Debug)]
pub(super) struct CheckedFile {
    file: OpenFile,
    reader: Arc<Reader>,
    state: Arc<Mutex<State>>,
}

#[derive(Debug, Default)]
struct State {
    /// As it was found or last written; `None` while the file is empty.
    header: Option<FileHeader>,
    /// Something else has written to the file, so nothing that redb knows of it holds.
    is_disowned: bool,
    known: Known,
}

/// What is known of the pages since the last commit, each part once it has been needed.
#[derive(Debug, Default)]
struct Known {
    /// The fingerprints of the pages written since, by chunk, or 0: 1 MiB for each GiB.
    written: HashMap<u64, Box<[u32; PAGES_IN_CHUNK as usize]>>,
    commit: Option<RedbCommit>,
    /// The pages that hold no rows, by offset.
    bookkeeping: Option<HashMap<u64, (RedbLink, Widths)>>,
    /// The place in [`RedbTable::ALL`] of the table that was read last.
    likely_table: usize,
}

fn fingerprint(page: &[u8]) -> u32 {
    (XxHash3_64::oneshot(page) as u32).max(1)
}

fn chunk_and_place(offset: u64) -> (u64, usize) {
    let page = offset / PAGE_BYTES as u64;
    (page / PAGES_IN_CHUNK, (page % PAGES_IN_CHUNK) as usize)
}

/// Carries one of our errors through redb.
fn carried(error: Error) -> io::Error {
    match error {
        Error::Io(cause) => cause,
        error => io::Error::other(error),
    }
}

fn overwritten() -> Error {
    Error::Damaged("it was replaced or changed in place while this writer had it open".into())
}

impl CheckedFile {
    /// `reader` reads the same file, which begins with `header`.
    pub fn new(file: OpenFile, reader: &Arc<Reader>, header: Option<FileHeader>) -> Self {
        let state = State {
            header,
            ..State::default()
        };
        Self {
            file,
            reader: reader.clone(),
            state: Arc::new(Mutex::new(state)),
        }
    }

    /// Fails, and bars every write from now on, if the header is not as this writer left it, or
    /// the file has been cut short.
    pub fn require_untouched(&self) -> Result<()> {
        let mut state = lock(&self.state);
        if let Some(header) = &state.header {
            let found = self.file.read_up_to(0, header.bytes().len())?;
            let is_cut = header.require_length(self.file.size()?).is_err();
            state.is_disowned |= found != header.bytes() || is_cut;
        }
        match state.is_disowned {
            true => Err(overwritten()),
            false => Ok(()),
        }
    }

    pub fn is_rounded(&self) -> io::Result<bool> {
        self.file.size().map(|size| size == rounded_up(size))
    }

    /// redb fills the smallest free block first. Unless a power of two of pages follows the header,
    /// that lies at the file's very end, and a close could then not trim the free half before it.
    pub fn round_up(&self) -> io::Result<()> {
        if !self.is_rounded()? {
            self.set_len(rounded_up(self.file.size()?))?;
            self.sync_data()?;
        }
        Ok(())
    }

    fn to_change(&self) -> io::Result<&dyn StorageBackend> {
        match lock(&self.state).is_disowned {
            true => Err(carried(overwritten())),
            false => self.file.own(),
        }
    }

    fn verify(&self, offset: u64, bytes: &[u8]) -> Result<()> {
        let State { header, known, .. } = &mut *lock(&self.state);
        let bad = || bad_bytes(offset, bytes.len() as u64);
        let (chunk, place) = chunk_and_place(offset);
        if let Some(written @ 1..) = known.written.get(&chunk).map(|chunk| chunk[place]) {
            return (written == fingerprint(bytes))
                .then_some(())
                .ok_or_else(bad);
        }
        let commit = match known.commit {
            Some(commit) => commit,
            None => RedbCommit::read(&self.file, header.ok_or_else(bad)?.last_commit()?)?,
        };
        known.commit = Some(commit);
        let (link, widths) = match self.link_among_rows(&commit, known, offset, bytes)? {
            Some(link) => (link, Widths::ROWS),
            None => *(self.bookkeeping(&commit, known)?.get(&offset)).ok_or_else(bad)?,
        };
        RedbNode { bytes, widths }.verified_length(link).map(drop)
    }

    /// A sound page of rows lies on the way to its own first key.
    fn link_among_rows(
        &self,
        commit: &RedbCommit,
        known: &mut Known,
        offset: u64,
        page: &[u8],
    ) -> Result<Option<RedbLink>> {
        let Some(key) = RedbNode::of_rows(page).row_key(0) else {
            return Ok(None);
        };
        for turn in 0..RedbTable::ALL.len() {
            let table = (known.likely_table + turn) % RedbTable::ALL.len();
            let mut found = None;
            let is_found = |link: RedbLink| {
                found = Some(link).filter(|link| link.offset() == offset);
                found.is_some()
            };
            let tree = commit.tree(RedbTable::ALL[table]);
            match tree.and_then(|tree| self.reader.descend(tree, key, is_found)) {
                // Damage on the way through another table says nothing of this page.
                Ok(_) | Err(Error::Damaged(_)) => {}
                Err(error) => return Err(error),
            }
            if found.is_some() {
                known.likely_table = table;
                return Ok(found);
            }
        }
        Ok(None)
    }

    fn bookkeeping<'k>(
        &self,
        commit: &RedbCommit,
        known: &'k mut Known,
    ) -> Result<&'k HashMap<u64, (RedbLink, Widths)>> {
        let mut pages = HashMap::new();
        if known.bookkeeping.is_none() {
            verify::walk_bookkeeping(&self.file, commit, &mut |link, node| {
                pages.insert(link.offset(), (link, node.widths));
                Ok(())
            })?;
        }
        Ok(known.bookkeeping.get_or_insert(pages))
    }

    fn write_header(&self, header: FileHeader) -> Outcome {
        self.to_change()?.write(0, header.bytes())?;
        let mut state = lock(&self.state);
        let last_commit = |header: FileHeader| header.last_commit().ok();
        if state.header.replace(header).and_then(last_commit) != last_commit(header) {
            state.known = Known::default();
        }
        Ok(())
    }
}

/// Tries for a lock until it is taken, or our patience ends.
fn wait_for(try_lock: impl Fn() -> Outcome<bool>) -> Outcome {
    let start = Instant::now();
    while !try_lock()? {
        if start.elapsed() > PATIENCE {
            let why = format!(
                "another process, perhaps a stopped one, has kept the file's header locked for {PATIENCE:?}"
            );
            return Err(io::Error::new(ErrorKind::TimedOut, why).into());
        }
        std::thread::sleep(start.elapsed().min(Duration::from_millis(10)));
    }
    Ok(())
}

macro_rules! forward_locks {
    ($($name:ident -> $output:ty;)*) => {
        $(fn $name(&self, start: Bound<u64>, end: Bound<u64>) -> Outcome<$output> {
            self.file.own()?.$name(start, end)
        })*
    };
}

impl StorageBackend for CheckedFile {
    fn len(&self) -> Outcome<u64> {
        Ok(self.file.size()?)
    }

    fn read(&self, offset: u64, out: &mut [u8]) -> Outcome {
        if offset == 0 {
            let header = lock(&self.state).header.ok_or(ErrorKind::UnexpectedEof);
            let header = header.map_err(io::Error::from)?.for_redb(self.file.size()?);
            return Ok(io::Read::read_exact(&mut header.bytes(), out)?);
        }
        self.file.read(offset, out)?;
        Ok(self.verify(offset, out).map_err(carried)?)
    }

    fn write(&self, offset: u64, data: &[u8]) -> Outcome {
        if let (0, Ok(header)) = (offset, data.try_into()) {
            return self.write_header(FileHeader::sealed(header));
        }
        self.to_change()?.write(offset, data)?;
        let (chunk, place) = chunk_and_place(offset);
        let written = &mut lock(&self.state).known.written;
        written.entry(chunk).or_insert_with(|| Box::new([0; _]))[place] = fingerprint(data);
        Ok(())
    }

    fn set_len(&self, length: u64) -> Outcome {
        self.to_change()?.set_len(length)
    }

    fn sync_data(&self) -> Outcome {
        self.to_change()?.sync_data()
    }

    fn close(&self) -> Outcome {
        self.file.own()?.close()
    }

    fn lock_range(&self, start: Bound<u64>, end: Bound<u64>) -> Outcome {
        wait_for(|| self.try_lock_range(start, end))
    }

    fn lock_shared_range(&self, start: Bound<u64>, end: Bound<u64>) -> Outcome {
        wait_for(|| self.try_lock_shared_range(start, end))
    }

    forward_locks! {
        try_lock_range -> bool;
        try_lock_shared_range -> bool;
        unlock_range -> ();
        query_lock_range -> bool;
    }
}

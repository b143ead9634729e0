//! What a disk holds, split into what is synced and what a power loss may still take.

use std::collections::BTreeMap;
use std::ops::Range;
use std::path::PathBuf;
use std::sync::Arc;

use fastrand::Rng;

pub const PAGE_BYTES: usize = 4096;
const SECTOR_BYTES: usize = 512;

/// A file's bytes. A clone shares its pages, and a page of zeros takes no room.
#[derive(Clone, Debug, Default, PartialEq)]
pub struct Bytes {
    pages: BTreeMap<usize, Arc<[u8; PAGE_BYTES]>>,
    pub length: usize,
}

impl Bytes {
    pub fn read(&self, offset: usize, out: &mut [u8]) {
        for part in cut(offset..offset + out.len(), PAGE_BYTES) {
            let out = &mut out[part.start - offset..part.end - offset];
            match self.pages.get(&(part.start / PAGE_BYTES)) {
                Some(page) => out.copy_from_slice(&page[part.start % PAGE_BYTES..][..part.len()]),
                None => out.fill(0),
            }
        }
    }

    pub fn write(&mut self, offset: usize, data: &[u8]) {
        for part in cut(offset..offset + data.len(), PAGE_BYTES) {
            let page = self.pages.entry(part.start / PAGE_BYTES);
            let page = Arc::make_mut(page.or_insert_with(|| Arc::new([0; PAGE_BYTES])));
            page[part.start % PAGE_BYTES..][..part.len()]
                .copy_from_slice(&data[part.start - offset..part.end - offset]);
            self.length = self.length.max(part.end);
        }
    }

    pub fn resize(&mut self, length: usize) {
        if length < self.length {
            self.pages.split_off(&length.div_ceil(PAGE_BYTES));
            self.write(
                length,
                &vec![0; length.next_multiple_of(PAGE_BYTES) - length],
            );
        }
        self.length = length;
    }

    /// A random offset in a page that was written, more often near its start, where a page that is
    /// mostly empty has its data.
    pub fn written_offset(&self, rng: &mut Rng) -> usize {
        let page = rng
            .choice(self.pages.keys())
            .map_or(0, |number| number * PAGE_BYTES);
        page + (rng.usize(..PAGE_BYTES) >> rng.u32(..5))
    }

    fn apply(&mut self, change: &Change) {
        match change {
            Change::Write(offset, data) => self.write(*offset, data),
            Change::Resize(length) => self.resize(*length),
        }
    }
}

/// Cuts a range at the multiples of `size`.
fn cut(range: Range<usize>, size: usize) -> impl Iterator<Item = Range<usize>> {
    let units = range.start / size..range.end.div_ceil(size);
    let parts =
        units.map(move |unit| range.start.max(unit * size)..range.end.min((unit + 1) * size));
    parts.filter(|part| !part.is_empty())
}

#[derive(Clone, Debug)]
pub enum Change {
    Write(usize, Arc<[u8]>),
    Resize(usize),
}

impl Change {
    /// The bytes written, or the empty range at the new end.
    pub fn range(&self) -> Range<usize> {
        match self {
            Self::Write(offset, data) => *offset..offset + data.len(),
            Self::Resize(length) => *length..*length,
        }
    }
}

#[derive(Clone, Debug, Default)]
pub struct File {
    /// What a read sees.
    pub cached: Bytes,
    synced: Bytes,
    unsynced: Vec<Change>,
}

impl File {
    pub fn change(&mut self, change: Change) {
        self.cached.apply(&change);
        self.unsynced.push(change);
    }

    pub fn sync(&mut self) {
        self.synced = self.cached.clone();
        self.unsynced.clear();
    }

    fn after(&self, fate: Fate, rng: &mut Rng) -> Self {
        let mut changes: Vec<Change> = match fate {
            Fate::Dropped => Vec::new(),
            Fate::Kept | Fate::Reordered => self.unsynced.clone(),
            Fate::Torn => self
                .unsynced
                .iter()
                .flat_map(|change| tear(change, rng))
                .collect(),
        };
        if matches!(fate, Fate::Reordered | Fate::Torn) {
            let share_kept = rng.f64().sqrt();
            changes.retain(|_| rng.f64() < share_kept);
            rng.shuffle(&mut changes);
        }
        let mut file = Self {
            cached: self.synced.clone(),
            ..Self::default()
        };
        changes.iter().for_each(|change| file.cached.apply(change));
        file.sync();
        file
    }
}

/// Cuts a write into sectors, or a short one into pieces as small as a byte.
fn tear(change: &Change, rng: &mut Rng) -> Vec<Change> {
    let Change::Write(offset, data) = change else {
        return vec![change.clone()];
    };
    let size = if data.len() < SECTOR_BYTES {
        1 << rng.u32(..8)
    } else {
        SECTOR_BYTES
    };
    cut(*offset..offset + data.len(), size)
        .map(|part| {
            Change::Write(
                part.start,
                data[part.start - offset..part.end - offset].into(),
            )
        })
        .collect()
}

/// What a power loss does to everything that was not synced.
#[derive(Clone, Copy, Debug)]
pub enum Fate {
    Dropped,
    Kept,
    /// Some whole writes arrive, in any order.
    Reordered,
    /// Some pieces of writes arrive, in any order.
    Torn,
}

impl Fate {
    pub const ALL: [Self; 4] = [Self::Dropped, Self::Kept, Self::Reordered, Self::Torn];
}

/// File numbers by name.
pub type Directory = BTreeMap<PathBuf, usize>;

/// Files, and the one directory that names them.
#[derive(Clone, Debug, Default)]
pub struct Media {
    pub files: Vec<File>,
    pub directory: Directory,
    /// The states that the directory went through since it was synced; any of them may come back.
    pub earlier_directories: Vec<Directory>,
}

impl Media {
    /// The directory, for a change that is not durable until it is synced.
    pub fn directory_mut(&mut self) -> &mut Directory {
        self.earlier_directories.push(self.directory.clone());
        &mut self.directory
    }

    /// What is there when the power returns.
    pub fn after_power_loss(&self, fate: Fate, rng: &mut Rng) -> Self {
        let earlier = &self.earlier_directories;
        let age = match fate {
            Fate::Dropped => 0,
            Fate::Kept => earlier.len(),
            Fate::Reordered | Fate::Torn => rng.usize(..=earlier.len()),
        };
        let mut media = Self::default();
        for (name, &number) in earlier.get(age).unwrap_or(&self.directory) {
            media.directory.insert(name.clone(), media.files.len());
            media.files.push(self.files[number].after(fate, rng));
        }
        media
    }
}

#[cfg(test)]
impl Media {
    /// Where the unsynced changes are. Their bytes hold the time of day, and so differ between runs.
    pub fn unsynced_ranges(&self) -> Vec<Range<usize>> {
        let changes = self.files.iter().flat_map(|file| &file.unsynced);
        changes.map(Change::range).collect()
    }
}

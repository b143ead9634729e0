//! The header of a redb file, following redb's `docs/design.md`, and the seal that we put after it.
//!
//! The header has two slots, each the roots of one redb commit under a checksum. The flag that says
//! which is current has no checksum, and neither has the file's length. The seal repeats both, in
//! the same write, so that damage to them cannot pass for a crash that came a commit earlier.

use std::io::{self, ErrorKind};

use twox_hash::XxHash3_128;

use super::disk::OpenFile;
use crate::{Error, Result};

pub(super) const PAGE_BYTES: usize = 4096;
pub(super) const HEADER_BYTES: usize = 320;
/// A slot's checksum, the file's length, the flags, and a CRC.
const SEAL_BYTES: usize = 16 + 8 + 1 + 4;

const MAGIC: &[u8] = b"redb\x1a\x0a\xa9\x0d\x0a";
const SLOT_VERSION: u8 = 3;
const REGION_PAGES: u64 = 1 << 20;

const FLAGS_AT: usize = 9;
const SECOND_SLOT_IS_PRIMARY: u8 = 1;
const RECOVERY_REQUIRED: u8 = 2;
const TWO_PHASE_COMMIT: u8 = 4;
const PRIMARY_UNFLUSHED: u8 = 8;

/// The little-endian number of `width` bytes at `offset`, if they are there.
pub(super) fn number_at(bytes: &[u8], offset: usize, width: usize) -> Option<u64> {
    let mut number = [0; 8];
    number[..width].copy_from_slice(bytes.get(offset..)?.get(..width)?);
    Some(u64::from_le_bytes(number))
}

pub(super) fn checksum_at(bytes: &[u8], offset: usize) -> Option<u128> {
    Some(u128::from_le_bytes(*bytes.get(offset..)?.first_chunk()?))
}

pub(super) fn checksum(bytes: &[u8]) -> u128 {
    XxHash3_128::oneshot(bytes)
}

/// Where a page is, and what it must hash to.
#[derive(Clone, Copy, Debug, PartialEq, Eq)]
pub(super) struct RedbLink {
    pub page_number: u64,
    pub checksum: u128,
}

impl RedbLink {
    /// The root of a tree, stored at `offset`, unless the byte at `flag` says that it is empty.
    pub fn root(bytes: &[u8], flag: usize, offset: usize) -> Option<Self> {
        bytes.get(flag).filter(|&&is_there| is_there != 0)?;
        Some(Self {
            page_number: number_at(bytes, offset, 8)?,
            checksum: checksum_at(bytes, offset + 8)?,
        })
    }

    fn order(self) -> u64 {
        self.page_number >> 59
    }

    pub fn offset(self) -> u64 {
        let region = self.page_number >> 20 & 0xf_ffff;
        let index = self.page_number & 0xf_ffff >> self.order();
        (1 + region * REGION_PAGES + (index << self.order())) * PAGE_BYTES as u64
    }

    pub fn bytes(self) -> u64 {
        (PAGE_BYTES as u64) << self.order()
    }
}

/// One redb commit.
#[derive(Clone, Copy, Debug, PartialEq, Eq)]
pub(super) struct Slot {
    /// The tree that lists our tables.
    pub tables: Option<RedbLink>,
    /// The tree that lists redb's own: the free pages, and the allocator's state.
    pub system_tables: Option<RedbLink>,
    transaction: u64,
}

/// The first bytes of a file.
#[derive(Clone, Copy, Debug, PartialEq, Eq)]
pub(super) struct FileHeader([u8; HEADER_BYTES + SEAL_BYTES]);

impl FileHeader {
    /// Reads without a lock, so the result is torn if a writer is at it.
    pub fn read(file: &OpenFile) -> Result<Self> {
        const WINDOWS_LOCK_VIOLATION: i32 = 33;
        let mut bytes = [0; HEADER_BYTES + SEAL_BYTES];
        for _ in 0..1000 {
            match file.read(0, &mut bytes) {
                Ok(()) => return Ok(Self(bytes)),
                Err(cause) if cause.kind() == ErrorKind::UnexpectedEof => {
                    require_magic(&file.read_up_to(0, MAGIC.len())?)?;
                    return Err(truncated(file.size()?, PAGE_BYTES as u64));
                }
                // There, the writer's lock on the header bars even those who take none.
                Err(cause)
                    if cfg!(windows) && cause.raw_os_error() == Some(WINDOWS_LOCK_VIOLATION) =>
                {
                    std::thread::sleep(std::time::Duration::from_millis(1));
                }
                Err(cause) => return Err(cause.into()),
            }
        }
        Err(io::Error::other("a stopped writer has locked the file's header").into())
    }

    /// What to write in place of the header that redb writes.
    pub fn sealed(header: &[u8; HEADER_BYTES]) -> Self {
        let mut sealed = Self([0; HEADER_BYTES + SEAL_BYTES]);
        sealed.0[..HEADER_BYTES].copy_from_slice(header);
        let mut seal = sealed.slot_bytes(sealed.flagged_slot())[112..].to_vec();
        seal.extend(sealed.stated_file_bytes().to_le_bytes());
        seal.push(header[FLAGS_AT]);
        seal.extend(crc32fast::hash(&seal).to_le_bytes());
        sealed.0[HEADER_BYTES..].copy_from_slice(&seal);
        sealed
    }

    pub fn bytes(&self) -> &[u8] {
        &self.0
    }

    fn word(&self, offset: usize) -> u64 {
        number_at(&self.0, offset, 4).unwrap_or_default()
    }

    fn stated_file_bytes(&self) -> u64 {
        (1 + self.word(24) * REGION_PAGES + self.word(28)).saturating_mul(PAGE_BYTES as u64)
    }

    fn flagged_slot(&self) -> usize {
        usize::from(self.0[FLAGS_AT] & SECOND_SLOT_IS_PRIMARY)
    }

    fn slot_bytes(&self, index: usize) -> &[u8] {
        &self.0[64 + 128 * index..][..128]
    }

    fn slot(&self, index: usize) -> Option<Slot> {
        let bytes = self.slot_bytes(index);
        (checksum(&bytes[..112]) == checksum_at(bytes, 112)?).then_some(Slot {
            tables: RedbLink::root(bytes, 1, 8),
            system_tables: RedbLink::root(bytes, 2, 40),
            transaction: number_at(bytes, 104, 8)?,
        })
    }

    /// The file's length and the flags, if the seal is whole and is that of this slot.
    fn seal_of(&self, index: usize) -> Option<(u64, u8)> {
        let (seal, crc) = self.0[HEADER_BYTES..].split_last_chunk()?;
        let is_whole = crc32fast::hash(seal) == u32::from_le_bytes(*crc);
        (is_whole && seal.starts_with(&self.slot_bytes(index)[112..]))
            .then_some((number_at(seal, 16, 8)?, seal[24]))
    }

    /// A slot is sealed only once its pages are durable, so a newer one is always safe to take. An
    /// older one is not: a program other than this may have committed since.
    fn primary(&self) -> usize {
        let (flagged, other) = (self.flagged_slot(), self.flagged_slot() ^ 1);
        match (self.slot(flagged), self.slot(other), self.seal_of(other)) {
            (Some(old), Some(new), Some(_)) if new.transaction > old.transaction => other,
            _ => flagged,
        }
    }

    pub fn is_sealed(&self) -> bool {
        self.seal_of(self.primary()).is_some()
    }

    /// The last commit. Refuses a header that is not redb's, or is damaged.
    pub fn last_commit(&self) -> Result<Slot> {
        require_magic(&self.0)?;
        let versions = [0, 1].map(|index| self.slot_bytes(index)[0]);
        if let [version @ (1 | 2), 1 | 2] = versions {
            return Err(Error::NotADatabase(format!(
                "it is a redb file of the old version {version}"
            )));
        }
        let geometry = [12, 16, 20].map(|offset| self.word(offset));
        let is_usual =
            versions == [SLOT_VERSION; 2] && geometry == [PAGE_BYTES as u64, 0, REGION_PAGES];
        self.slot(self.primary())
            .filter(|_| is_usual)
            .ok_or_else(|| {
                Error::Damaged(format!(
                    "redb's header fails verification, at bytes 0 to {HEADER_BYTES}"
                ))
            })
    }

    /// The commit before the last, if the last was not yet durable when this was written. The mark
    /// is taken off without a sync, so it means nothing once the writer is gone.
    pub fn commit_before_unflushed(&self) -> Option<Slot> {
        let primary = self.primary();
        let flags = (self.seal_of(primary)).map_or(self.0[FLAGS_AT], |(_, flags)| flags);
        if flags & PRIMARY_UNFLUSHED == 0 {
            return None;
        }
        let last = self.slot(primary)?;
        (self.slot(primary ^ 1)).filter(|before| before.transaction < last.transaction)
    }

    pub fn is_closed(&self) -> bool {
        self.0[FLAGS_AT] & RECOVERY_REQUIRED == 0
    }

    /// Refuses a file that has lost its end.
    pub fn require_length(&self, file_bytes: u64) -> Result<()> {
        let expected = match self.seal_of(self.primary()) {
            Some((sealed_bytes, _)) => sealed_bytes,
            // A crash may have torn the stated length.
            None if !self.is_closed() => 0,
            None => self.stated_file_bytes(),
        };
        if file_bytes < expected {
            return Err(truncated(file_bytes, expected));
        }
        Ok(())
    }

    /// The header that makes redb go on from [`Self::last_commit`], in a file of this length.
    pub fn for_redb(mut self, file_bytes: u64) -> Self {
        let flags = self.0[FLAGS_AT] & !SECOND_SLOT_IS_PRIMARY;
        self.0[FLAGS_AT] = flags | self.primary() as u8 | TWO_PHASE_COMMIT;
        let [regions, pages] = regions_and_pages(file_bytes);
        self.0[24..32].copy_from_slice(&(regions | pages << 32).to_le_bytes());
        self
    }

    /// The root of the list of tables, whatever the state of the rest.
    pub fn unverified_tables(&self) -> Option<RedbLink> {
        RedbLink::root(self.slot_bytes(self.primary()), 1, 8)
    }
}

/// The full regions after the header's page, and the pages after them.
fn regions_and_pages(file_bytes: u64) -> [u64; 2] {
    let pages = (file_bytes / PAGE_BYTES as u64).saturating_sub(1);
    [pages / REGION_PAGES, pages % REGION_PAGES]
}

/// The next length at which the last region has a power of two of pages. A part of one is dropped.
pub(super) fn rounded_up(file_bytes: u64) -> u64 {
    let file_bytes = file_bytes - file_bytes % PAGE_BYTES as u64;
    match regions_and_pages(file_bytes) {
        [_, 0] => file_bytes,
        [_, pages] => file_bytes + (pages.next_power_of_two() - pages) * PAGE_BYTES as u64,
    }
}

fn require_magic(start: &[u8]) -> Result<()> {
    let what = match start {
        [] => "the file is empty",
        _ if start.starts_with(MAGIC) => return Ok(()),
        _ => "the file does not begin with redb's magic number",
    };
    Err(Error::NotADatabase(what.into()))
}

fn truncated(file_bytes: u64, expected: u64) -> Error {
    Error::Damaged(format!(
        "it is truncated: it has {file_bytes} bytes, and its header calls for {expected}"
    ))
}

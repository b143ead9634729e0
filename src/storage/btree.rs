//! The pages of redb's B-trees, following redb's `docs/design.md`.
//!
//! redb stores each page's checksum in its parent, but verifies none as it reads. Here, no page is
//! used before it has matched its [`RedbLink`].

use std::io::ErrorKind;

use super::disk::OpenFile;
use super::redb_layout::{FileHeader, PAGE_BYTES, RedbLink, checksum, checksum_at, number_at};
use crate::{Error, Result};

const LEAF: u8 = 1;
const BRANCH: u8 = 2;
/// No tree of 2^64 rows is deeper.
pub(super) const MAX_DEPTH: usize = 64;

/// The sizes of a tree's keys and values, where they are fixed.
#[derive(Clone, Copy, Debug, PartialEq, Eq)]
pub(super) struct Widths {
    pub key: Option<usize>,
    pub value: Option<usize>,
}

impl Widths {
    /// From `u64` to bytes.
    pub const ROWS: Self = Self {
        key: Some(8),
        value: None,
    };
    /// From names to tables.
    const TABLES: Self = Self {
        key: None,
        value: None,
    };
}

/// A leaf or a branch. Its bytes may be anything: what is not there is `None`.
#[derive(Clone, Copy)]
pub(super) struct RedbNode<'a> {
    pub bytes: &'a [u8],
    pub widths: Widths,
}

impl<'a> RedbNode<'a> {
    /// A page of a table from `u64` to bytes.
    pub fn of_rows(bytes: &'a [u8]) -> Self {
        let widths = Widths::ROWS;
        Self { bytes, widths }
    }

    pub fn is_branch(self) -> bool {
        self.bytes.first() == Some(&BRANCH)
    }

    /// A branch has one child more than it has keys.
    pub fn keys(self) -> usize {
        number_at(self.bytes, 2, 2).unwrap_or_default() as usize
    }

    /// Where the ends of the keys are listed, where those of the values are, and where the keys begin.
    fn sections(self) -> [usize; 3] {
        let listed = |width: Option<usize>| width.map_or(4 * self.keys(), |_| 0);
        let (key_ends, value_list) = match self.is_branch() {
            true => (8 + 24 * (self.keys() + 1), 0),
            false => (4, listed(self.widths.value)),
        };
        let value_ends = key_ends + listed(self.widths.key);
        [key_ends, value_ends, value_ends + value_list]
    }

    /// Where `count` keys or values end, if they begin at `start` and their ends are at `list`.
    fn end(self, count: usize, width: Option<usize>, list: usize, start: usize) -> Option<usize> {
        match width {
            _ if count == 0 => Some(start),
            Some(width) => start.checked_add(width.checked_mul(count)?),
            None => number_at(self.bytes, list + 4 * (count - 1), 4).map(|end| end as usize),
        }
    }

    fn keys_end(self, count: usize) -> Option<usize> {
        let [list, _, start] = self.sections();
        self.end(count, self.widths.key, list, start)
    }

    pub fn values_end(self, count: usize) -> Option<usize> {
        let start = self.keys_end(self.keys())?;
        self.end(count, self.widths.value, self.sections()[1], start)
    }

    pub fn key(self, index: usize) -> Option<&'a [u8]> {
        (self.bytes).get(self.keys_end(index)?..self.keys_end(index + 1)?)
    }

    pub fn row_key(self, index: usize) -> Option<u64> {
        number_at(self.key(index).filter(|_| index < self.keys())?, 0, 8)
    }

    pub fn value(self, index: usize) -> Option<&'a [u8]> {
        (self.bytes).get(self.values_end(index)?..self.values_end(index + 1)?)
    }

    pub fn child(self, index: usize) -> Option<RedbLink> {
        Some(RedbLink {
            page_number: number_at(self.bytes, 8 + 16 * (self.keys() + 1) + 8 * index, 8)?,
            checksum: checksum_at(self.bytes, 8 + 16 * index)?,
        })
    }

    /// How many `u64` keys are below `key`: its place in a leaf, and its child in a branch.
    pub fn place_of(self, key: u64) -> usize {
        let keys = self.bytes.get(self.sections()[2]..).unwrap_or_default();
        let (keys, _) = keys.as_chunks();
        keys[..self.keys().min(keys.len())].partition_point(|&own| u64::from_le_bytes(own) < key)
    }

    /// How many bytes the checksum covers, if they match it. They then hold every key and child.
    pub fn verified_length(self, link: RedbLink) -> Result<usize> {
        let length = match self.bytes.first() {
            _ if self.keys() == 0 => None,
            Some(&BRANCH) => self.keys_end(self.keys()),
            Some(&LEAF) => self.values_end(self.keys()),
            _ => None,
        };
        length
            .filter(|&length| self.bytes.get(..length).map(checksum) == Some(link.checksum))
            .ok_or_else(|| bad_page(link))
    }
}

pub(super) fn bad_page(link: RedbLink) -> Error {
    bad_bytes(link.offset(), link.bytes())
}

pub(super) fn bad_bytes(offset: u64, length: u64) -> Error {
    let end = offset + length;
    Error::Damaged(format!(
        "a page of redb's fails verification, at bytes {offset} to {end}"
    ))
}

pub(super) fn past_the_end() -> Error {
    Error::Damaged("it is truncated: a page lies past its end".into())
}

/// The used part of a page, verified.
pub(super) fn read_page(file: &OpenFile, link: RedbLink, widths: Widths) -> Result<Vec<u8>> {
    const USUAL_PAGE_BYTES: u64 = 1 << 20;
    if link.bytes() > USUAL_PAGE_BYTES && link.offset() + link.bytes() > file.size()? {
        return Err(past_the_end());
    }
    let mut page = vec![0; link.bytes() as usize];
    file.read(link.offset(), &mut page)
        .map_err(|cause| match cause.kind() {
            ErrorKind::UnexpectedEof => past_the_end(),
            _ => Error::Io(cause),
        })?;
    let bytes = &page;
    page.truncate(RedbNode { bytes, widths }.verified_length(link)?);
    Ok(page)
}

/// Is shown a verified page.
pub(super) type Visit<'a> = &'a mut dyn FnMut(RedbLink, RedbNode<'_>) -> Result<()>;

/// A B-tree.
#[derive(Clone, Copy, Debug, PartialEq, Eq)]
pub(super) struct Tree {
    pub root: Option<RedbLink>,
    pub widths: Widths,
}

impl Tree {
    /// Shows the pages in order. A `from` above 0 passes over those that have only lower `u64` keys.
    pub fn walk(self, file: &OpenFile, from: u64, visit: Visit<'_>) -> Result<()> {
        let widths = self.widths;
        let mut pending = Vec::from_iter(self.root.map(|root| (root, 0)));
        while let Some((link, depth)) = pending.pop() {
            let bytes = &read_page(file, link, widths)?;
            let node = RedbNode { bytes, widths };
            visit(link, node)?;
            if node.is_branch() {
                for index in (node.place_of(from)..=node.keys()).rev() {
                    let child = node.child(index).filter(|_| depth < MAX_DEPTH);
                    pending.push((child.ok_or_else(|| bad_page(link))?, depth + 1));
                }
            }
        }
        Ok(())
    }

    /// The size of all its pages. It reads the branches, and one leaf.
    pub fn page_bytes(self, file: &OpenFile) -> Result<u64> {
        let (mut level, mut total) = (Vec::from_iter(self.root), 0);
        while !level.is_empty() {
            total += level.iter().map(|link| link.bytes()).sum::<u64>();
            for link in std::mem::take(&mut level) {
                let (bytes, widths) = (&read_page(file, link, self.widths)?, self.widths);
                let node = RedbNode { bytes, widths };
                if !node.is_branch() {
                    return Ok(total);
                }
                level.extend((0..=node.keys()).filter_map(|index| node.child(index)));
            }
        }
        Ok(total)
    }

    /// Shows every key with its value.
    pub fn for_each(
        self,
        file: &OpenFile,
        mut show: impl FnMut(&[u8], &[u8]) -> Result<()>,
    ) -> Result<()> {
        self.walk(file, 0, &mut |link, node| {
            for index in (0..node.keys()).filter(|_| !node.is_branch()) {
                let pair = node.key(index).zip(node.value(index));
                let (key, value) = pair.ok_or_else(|| bad_page(link))?;
                show(key, value)?;
            }
            Ok(())
        })
    }

    /// The tree at `root` that lists tables.
    pub fn of_tables(root: Option<RedbLink>) -> Self {
        let widths = Widths::TABLES;
        Self { root, widths }
    }

    /// The names and trees of the tables that this tree lists, but for multimaps.
    pub fn tables(self, file: &OpenFile) -> Result<Vec<(Vec<u8>, Self)>> {
        const PLAIN_TABLE: u8 = 3;
        let mut tables = Vec::new();
        self.for_each(file, |name, table| {
            let width = |flag: usize| match table.get(flag)? {
                0 => None,
                _ => number_at(table, flag + 1, 4).map(|width| width as usize),
            };
            let (root, key, value) = (RedbLink::root(table, 9, 10), width(42), width(47));
            let widths = Widths { key, value };
            if table.first() == Some(&PLAIN_TABLE) {
                tables.push((name.to_vec(), Self { root, widths }));
            }
            Ok(())
        })?;
        Ok(tables)
    }
}

/// The number of rows that redb has noted for the table `name`. No checksum is verified, so the
/// answer counts only where another source agrees.
pub(super) fn row_count(file: &OpenFile, name: &str) -> Option<u64> {
    let root = FileHeader::read(file).ok()?.unverified_tables()?;
    let bytes = &file.read_up_to(root.offset(), PAGE_BYTES).ok()?;
    let widths = Widths::TABLES;
    let leaf = Some(RedbNode { bytes, widths }).filter(|_| bytes.first() == Some(&LEAF))?;
    let index = (0..leaf.keys()).find(|&index| leaf.key(index) == Some(name.as_bytes()))?;
    number_at(leaf.value(index)?, 1, 8)
}

//! What is verified of a file before it is read, before it is written, and by `check`.

use super::btree::{Tree, Visit};
use super::disk::OpenFile;
use super::reader::{Reader, RedbCommit};
use super::redb_layout::{FileHeader, PAGE_BYTES, number_at};
use super::redb_table::{FORMAT_KEY, FORMAT_VERSION, META_NAME, RedbTable};
use crate::{Error, Result};

/// The format version of a file that has the tables of that version.
pub(super) fn format_version(reader: &Reader) -> Result<u32> {
    reader.on_last_commit(|commit| {
        let tables = Tree::of_tables(commit.slot.tables).tables(&reader.file)?;
        let mut found = None;
        if let Some((_, meta)) = tables.iter().find(|(name, _)| name == META_NAME.as_bytes()) {
            meta.for_each(&reader.file, |key, value| {
                if key == FORMAT_KEY {
                    found = number_at(value, 0, 4).map(|version| version as u32);
                }
                Ok(())
            })?;
        }
        match found {
            Some(version @ 1..=FORMAT_VERSION) => RedbTable::of_version(version)
                .iter()
                .try_for_each(|&table| commit.tree(table).map(drop))
                .map(|()| version),
            Some(found) => Err(Error::UnsupportedVersion {
                found,
                supported: FORMAT_VERSION,
            }),
            None => Err(Error::NotADatabase(
                "it is another program's redb file".into(),
            )),
        }
    })
}

/// Shows every page of a commit but those of its rows.
pub(super) fn walk_bookkeeping(
    file: &OpenFile,
    commit: &RedbCommit,
    visit: Visit<'_>,
) -> Result<()> {
    let of_rows = RedbTable::ALL.map(|table| commit.tree(table).ok());
    for list in [commit.slot.tables, commit.slot.system_tables].map(Tree::of_tables) {
        list.walk(file, 0, visit)?;
        for (_, tree) in list.tables(file)? {
            if !of_rows.contains(&Some(tree)) {
                tree.walk(file, 0, visit)?;
            }
        }
    }
    Ok(())
}

/// Verifies what tells a writer which pages are free: a fault there would have it overwrite rows.
pub(super) fn bookkeeping(reader: &Reader) -> Result<()> {
    reader.on_last_commit(|commit| walk_bookkeeping(&reader.file, commit, &mut |_, _| Ok(())))?;
    match reader.file.size()? {
        bytes if bytes.is_multiple_of(PAGE_BYTES as u64) => Ok(()),
        // A power loss can leave part of a write beyond the end that a failed commit had restored.
        _ if !FileHeader::read(&reader.file)?.is_closed() => Ok(()),
        bytes => Err(Error::Damaged(format!(
            "it is truncated or padded: its {bytes} bytes are not whole pages"
        ))),
    }
}

/// Verifies every page of rows. Overtaken by a writer, it goes on from the key that it had reached.
pub(super) fn rows(reader: &Reader, version: u32) -> Result<()> {
    RedbTable::of_version(version)
        .iter()
        .try_for_each(|&table| {
            let mut reached = 0;
            reader.on_last_commit(|commit| {
                (commit.tree(table)?).walk(&reader.file, reached, &mut |_, node| {
                    if !node.is_branch() {
                        reached = node.row_key(0).unwrap_or(reached);
                    }
                    Ok(())
                })
            })
        })
}

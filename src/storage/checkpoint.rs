//! The last checkpoint: for each table a set of named sections, and a manifest that lists them.
//!
//! A section is cut into rows that each just fill a power of two of redb's pages. A new checkpoint
//! writes only the rows whose bytes differ from the stored ones, all in one redb transaction.

use std::collections::{BTreeMap, HashMap};
use std::ops::RangeInclusive;

use serde::{Deserialize, Serialize};

use super::codec::{decode_schema, encode_schema, seal, unseal};
use super::redb_layout::PAGE_BYTES;
use super::{Head, Rows, Store, View, Writer};
use crate::error::Quoted;
use crate::{Error, Result, Schema};

const MANIFEST_ID: u32 = 0;
const LARGEST_ROW_BYTES: usize = 64 << 10;
/// What redb adds to a row that has a page to itself.
const ROW_OVERHEAD_BYTES: usize = 16;

/// What the checkpoint holds. The default stands for no checkpoint: the state before any commit.
#[derive(Debug, Default, Serialize, Deserialize)]
pub(crate) struct Manifest {
    /// The last log record that the checkpoint covers, and its commit.
    pub record: u64,
    pub commit: u64,
    tables: Vec<SavedTable>,
}

#[derive(Debug, Serialize, Deserialize)]
struct SavedTable {
    name: Vec<u8>,
    schema: [u8; 2],
    /// Figures about the index, for those who do not want to build it.
    shape: Option<[u64; 6]>,
    sections: Vec<Section>,
}

#[derive(Debug, Serialize, Deserialize)]
struct Section {
    name: Vec<u8>,
    id: u32,
    length: u64,
    crc: u32,
}

fn damaged_manifest() -> Error {
    Error::Damaged("the checkpoint's manifest fails verification".into())
}

impl Manifest {
    /// Decodes a manifest and its CRC.
    pub fn decode(sealed: &[u8]) -> Result<Self> {
        let manifest: Self = unseal(sealed).ok_or_else(damaged_manifest)?;
        manifest.tables()?;
        Ok(manifest)
    }

    fn read(rows: &View) -> Result<Self> {
        let sealed = read_rows(rows, MANIFEST_ID)?;
        if sealed.is_empty() {
            Ok(Self::default())
        } else {
            Self::decode(&sealed)
        }
    }

    pub fn tables(&self) -> Result<Vec<(&str, Schema)>> {
        let tables = self.tables.iter();
        tables
            .map(|table| {
                str::from_utf8(&table.name)
                    .ok()
                    .zip(decode_schema(table.schema))
            })
            .collect::<Option<_>>()
            .ok_or_else(damaged_manifest)
    }

    fn table(&self, name: &str) -> Option<&SavedTable> {
        let place = self
            .tables
            .binary_search_by(|table| table.name[..].cmp(name.as_bytes()));
        self.tables.get(place.ok()?)
    }

    pub fn shape(&self, table: &str) -> Option<[u64; 6]> {
        self.table(table)?.shape
    }

    fn sections(&self) -> impl Iterator<Item = &Section> {
        self.tables.iter().flat_map(|table| &table.sections)
    }

    /// The length of all sections together.
    pub fn bytes(&self) -> u64 {
        self.sections()
            .fold(0, |sum, section| sum.saturating_add(section.length))
    }
}

fn row_keys(id: u32) -> RangeInclusive<u64> {
    let first = u64::from(id) << 32;
    first..=first | u64::from(u32::MAX)
}

fn read_rows(view: &View, id: u32) -> Result<Vec<u8>> {
    let rows = row_keys(id).map_while(|key| view.get(Rows::Checkpoint, key).transpose());
    Ok(rows.collect::<Result<Vec<_>>>()?.concat())
}

pub(crate) struct CheckpointReader<'v> {
    rows: &'v View,
    pub manifest: Manifest,
}

impl View {
    pub fn checkpoint(&self) -> Result<CheckpointReader<'_>> {
        let rows = self;
        Ok(CheckpointReader {
            manifest: Manifest::read(rows)?,
            rows,
        })
    }
}

impl CheckpointReader<'_> {
    /// The verified bytes of a table's section.
    pub fn section(&self, table: &str, name: &[u8]) -> Result<Vec<u8>> {
        let damaged = |what| Error::Damaged(format!("the section {} {what}", Quoted(name)));
        let sections = self
            .manifest
            .table(table)
            .map_or(&[][..], |table| &table.sections);
        let place = sections.binary_search_by(|section| section.name[..].cmp(name));
        let section = &sections[place.map_err(|_| damaged("is missing"))?];
        let bytes = read_rows(self.rows, section.id)?;
        if (bytes.len() as u64, crc32fast::hash(&bytes)) != (section.length, section.crc) {
            return Err(damaged("fails its checksum"));
        }
        Ok(bytes)
    }
}

/// Takes a section's name and bytes.
type SectionSink<'a> = &'a mut dyn FnMut(&[u8], &[u8]) -> Result<()>;

/// Replaces tables in the checkpoint. The others stay as they are.
pub(crate) struct CheckpointWriter<'w, 't> {
    rows: &'w mut Writer<'t>,
    tables: BTreeMap<Vec<u8>, SavedTable>,
    /// The ids that the stored manifest uses, in order, and the last one given out here.
    stored_ids: Vec<u32>,
    last_id: u32,
    bytes_written: u64,
}

impl CheckpointWriter<'_, '_> {
    /// Replaces a table with the sections that `save` hands out.
    pub fn table(
        &mut self,
        name: &str,
        schema: Schema,
        shape: Option<[u64; 6]>,
        save: impl FnOnce(SectionSink<'_>) -> Result<()>,
    ) -> Result<()> {
        let stored = self
            .tables
            .remove(name.as_bytes())
            .into_iter()
            .flat_map(|table| table.sections);
        let mut ids: HashMap<_, _> = stored.map(|section| (section.name, section.id)).collect();
        let mut sections = Vec::new();
        save(&mut |name, bytes| {
            let id = ids.remove(name).unwrap_or_else(|| self.free_id());
            let (length, crc) = (bytes.len() as u64, crc32fast::hash(bytes));
            sections.push(Section {
                name: name.into(),
                id,
                length,
                crc,
            });
            self.write_rows(id, bytes)
        })?;
        // In order, so that equal commits make equal writes.
        let mut unused: Vec<_> = ids.into_values().collect();
        unused.sort_unstable();
        for id in unused {
            self.write_rows(id, &[])?;
        }
        sections.sort_unstable_by(|a, b| a.name.cmp(&b.name));
        let table = SavedTable {
            name: name.into(),
            schema: encode_schema(schema),
            shape,
            sections,
        };
        self.tables.insert(name.into(), table);
        Ok(())
    }

    fn free_id(&mut self) -> u32 {
        self.last_id += 1;
        while self.stored_ids.binary_search(&self.last_id).is_ok() {
            self.last_id += 1;
        }
        self.last_id
    }

    fn write_rows(&mut self, id: u32, mut bytes: &[u8]) -> Result<()> {
        for key in row_keys(id) {
            if bytes.is_empty() {
                if !self.rows.remove(Rows::Checkpoint, key)? {
                    break;
                }
                continue;
            }
            let pages = 1 << (bytes.len() + ROW_OVERHEAD_BYTES).ilog2();
            let capacity = pages.clamp(PAGE_BYTES, LARGEST_ROW_BYTES) - ROW_OVERHEAD_BYTES;
            let row;
            (row, bytes) = bytes.split_at(bytes.len().min(capacity));
            if self
                .rows
                .get(Rows::Checkpoint, key)?
                .is_none_or(|stored| stored != row)
            {
                self.rows.insert(Rows::Checkpoint, key, row)?;
                self.bytes_written += row.len() as u64;
            }
        }
        Ok(())
    }
}

impl Store {
    /// Brings the checkpoint up to `head`; `fill` replaces the tables that have changed. Gives the
    /// new manifest and the bytes of sections that had to be written.
    pub fn checkpoint(
        &self,
        head: Head,
        fill: impl FnOnce(&mut CheckpointWriter<'_, '_>) -> Result<()>,
    ) -> Result<(Manifest, u64)> {
        self.write(|rows| {
            let stored = self.view(Manifest::read)?;
            let mut stored_ids: Vec<_> = stored.sections().map(|section| section.id).collect();
            stored_ids.sort_unstable();
            let tables = stored
                .tables
                .into_iter()
                .map(|table| (table.name.clone(), table))
                .collect();
            let mut writer = CheckpointWriter {
                rows,
                tables,
                stored_ids,
                last_id: MANIFEST_ID,
                bytes_written: 0,
            };
            fill(&mut writer)?;
            let bytes_written = writer.bytes_written;
            let tables = std::mem::take(&mut writer.tables).into_values().collect();
            let manifest = Manifest {
                record: head.record,
                commit: head.commit,
                tables,
            };
            writer.write_rows(MANIFEST_ID, &seal(&manifest)?)?;
            Ok((manifest, bytes_written))
        })
    }
}

//! The tables of a file, and a transaction that changes them.

use std::io::{self, ErrorKind};

use redb::{ReadableTable, Table, TableDefinition, WriteTransaction};

use super::btree::past_the_end;
use super::manifest::{MANIFEST_KEY, Manifest};
use crate::{Error, Result};

/// The newest version of `FORMAT.md`. This release writes it, and reads every one up to it.
pub(crate) const FORMAT_VERSION: u32 = 2;

/// The table, and the key in it, of the format version.
pub(super) const META_NAME: &str = "retrodb";
pub(super) const FORMAT_KEY: &[u8] = b"format";

/// Turns redb's errors into ours, with no `From` that would put them in the public API.
pub(super) trait OrFail<T> {
    fn or_fail(self) -> Result<T>;
}

impl<T, E: Into<redb::Error>> OrFail<T> for Result<T, E> {
    fn or_fail(self) -> Result<T> {
        self.map_err(|cause| match cause.into() {
            redb::Error::Io(cause) if cause.kind() == ErrorKind::UnexpectedEof => past_the_end(),
            redb::Error::Io(cause) => cause.downcast().unwrap_or_else(Error::Io),
            redb::Error::Corrupted(what) => {
                Error::Damaged(format!("redb's verification failed: {what}"))
            }
            // The caller that knows the path fills it in.
            redb::Error::DatabaseAlreadyOpen | redb::Error::LockProtocolMismatch => {
                Error::InUse(Default::default())
            }
            cause @ (redb::Error::TableDoesNotExist(_)
            | redb::Error::TableTypeMismatch(_)
            | redb::Error::TableIsMultimap(_)) => Error::Damaged(cause.to_string()),
            cause => Error::Io(io::Error::other(cause.to_string())),
        })
    }
}

/// A redb table from `u64` to bytes.
#[derive(Clone, Copy, Debug, PartialEq, Eq)]
pub(crate) enum RedbTable {
    Log,
    Checkpoint,
    Pages,
    Head,
}

impl RedbTable {
    pub(super) const ALL: [Self; 4] = [Self::Log, Self::Checkpoint, Self::Pages, Self::Head];

    /// Whether a key, once it has a row, never has another.
    pub(super) fn never_change(self) -> bool {
        matches!(self, Self::Log | Self::Pages)
    }

    /// The tables that a file of this format version has.
    pub(super) fn of_version(version: u32) -> &'static [Self] {
        match version {
            1 => &[Self::Log, Self::Checkpoint],
            _ => &[Self::Log, Self::Pages, Self::Head],
        }
    }

    pub(super) fn name(self) -> &'static str {
        match self {
            Self::Log => "log",
            Self::Checkpoint => "checkpoint",
            Self::Pages => "pages",
            Self::Head => "head",
        }
    }

    fn definition(self) -> TableDefinition<'static, u64, &'static [u8]> {
        TableDefinition::new(self.name())
    }

    pub(super) fn missing(self) -> Error {
        Error::Damaged(format!("redb's table {:?} is missing", self.name()))
    }
}

/// Makes the tables of a new file.
pub(super) fn create_tables(transaction: &WriteTransaction) -> Result<()> {
    let meta = TableDefinition::<&[u8], u32>::new(META_NAME);
    let mut meta = transaction.open_table(meta).or_fail()?;
    meta.insert(FORMAT_KEY, FORMAT_VERSION).or_fail()?;
    let mut writer = Writer::new(transaction, FORMAT_VERSION)?;
    writer
        .insert(RedbTable::Head, MANIFEST_KEY, &Manifest::default().encode())
        .map(drop)
}

type OpenTable<'t> = Table<'t, u64, &'static [u8]>;

/// One redb transaction. It reads its own writes.
pub(crate) struct Writer<'t> {
    tables: [Option<OpenTable<'t>>; RedbTable::ALL.len()],
}

impl<'t> Writer<'t> {
    pub(super) fn new(transaction: &'t WriteTransaction, version: u32) -> Result<Self> {
        let mut tables = [const { None }; _];
        for &table in RedbTable::of_version(version) {
            tables[table as usize] = Some(transaction.open_table(table.definition()).or_fail()?);
        }
        Ok(Self { tables })
    }

    fn table(&self, table: RedbTable) -> Result<&OpenTable<'t>> {
        let open = self.tables[table as usize].as_ref();
        open.ok_or_else(|| table.missing())
    }

    fn table_mut(&mut self, table: RedbTable) -> Result<&mut OpenTable<'t>> {
        let open = self.tables[table as usize].as_mut();
        open.ok_or_else(|| table.missing())
    }

    pub fn get(&self, table: RedbTable, key: u64) -> Result<Option<Vec<u8>>> {
        let row = self.table(table)?.get(key).or_fail()?;
        Ok(row.map(|row| row.value().to_vec()))
    }

    /// The first row whose key is at least `key`.
    pub fn first_from(&self, table: RedbTable, key: u64) -> Result<Option<(u64, Vec<u8>)>> {
        let first = self.table(table)?.range(key..).or_fail()?.next();
        let first = first.transpose().or_fail()?;
        Ok(first.map(|(key, row)| (key.value(), row.value().to_vec())))
    }

    /// Sets a row, and says whether there was one.
    pub fn insert(&mut self, table: RedbTable, key: u64, row: &[u8]) -> Result<bool> {
        Ok(self.table_mut(table)?.insert(key, row).or_fail()?.is_some())
    }

    /// Removes a row, and says whether there was one.
    pub fn remove(&mut self, table: RedbTable, key: u64) -> Result<bool> {
        Ok(self.table_mut(table)?.remove(key).or_fail()?.is_some())
    }
}

//! The tables of a file, and a transaction that changes them.

use redb::{ReadableTable, Table, TableDefinition, WriteTransaction};

use super::handle::OrFail;
use crate::{Error, Result};

/// A redb table from `u64` to bytes.
#[derive(Clone, Copy, Debug, PartialEq, Eq)]
pub(crate) enum Rows {
    Log,
    Checkpoint,
    Pages,
    Head,
}

impl Rows {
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

    pub(super) fn definition(self) -> TableDefinition<'static, u64, &'static [u8]> {
        TableDefinition::new(self.name())
    }

    pub(super) fn missing(self) -> Error {
        Error::Damaged(format!("redb's table {:?} is missing", self.name()))
    }
}

type OpenTable<'t> = Table<'t, u64, &'static [u8]>;

/// One redb transaction. It reads its own writes.
pub(crate) struct Writer<'t> {
    tables: [Option<OpenTable<'t>>; 4],
}

#[allow(dead_code)]
impl<'t> Writer<'t> {
    pub(super) fn new(transaction: &'t WriteTransaction, version: u32) -> Result<Self> {
        let mut tables = [const { None }; 4];
        for &rows in Rows::of_version(version) {
            tables[rows as usize] = Some(transaction.open_table(rows.definition()).or_fail()?);
        }
        Ok(Self { tables })
    }

    fn table(&self, rows: Rows) -> Result<&OpenTable<'t>> {
        let table = self.tables[rows as usize].as_ref();
        table.ok_or_else(|| rows.missing())
    }

    fn table_mut(&mut self, rows: Rows) -> Result<&mut OpenTable<'t>> {
        let table = self.tables[rows as usize].as_mut();
        table.ok_or_else(|| rows.missing())
    }

    pub fn get(&self, rows: Rows, key: u64) -> Result<Option<Vec<u8>>> {
        let row = self.table(rows)?.get(key).or_fail()?;
        Ok(row.map(|row| row.value().to_vec()))
    }

    /// The first row whose key is at least `key`.
    pub fn first_from(&self, rows: Rows, key: u64) -> Result<Option<(u64, Vec<u8>)>> {
        let first = self.table(rows)?.range(key..).or_fail()?.next();
        let first = first.transpose().or_fail()?;
        Ok(first.map(|(key, row)| (key.value(), row.value().to_vec())))
    }

    /// Sets a row, and says whether there was one.
    pub fn insert(&mut self, rows: Rows, key: u64, row: &[u8]) -> Result<bool> {
        Ok(self.table_mut(rows)?.insert(key, row).or_fail()?.is_some())
    }

    /// Removes a row, and says whether there was one.
    pub fn remove(&mut self, rows: Rows, key: u64) -> Result<bool> {
        Ok(self.table_mut(rows)?.remove(key).or_fail()?.is_some())
    }
}

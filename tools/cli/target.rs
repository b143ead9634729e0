//! Where a write goes.

use anyhow::{Result, anyhow};
use clap::Args;
use retrodb::formats::text::quoted;
use retrodb::formats::time_text;
use retrodb::{Clock, Error, TableMut, WriteTransaction};

use crate::arguments::{Key, NoteFlag, TableFlag};

/// The transaction that a write goes into.
pub struct Writer<'a, 'd> {
    pub transaction: &'a mut WriteTransaction<'d>,
    /// The table of a verb that names none.
    pub default_table: Option<&'a str>,
}

/// The timeline that a write changes.
#[derive(Args)]
pub struct Target {
    #[command(flatten)]
    key: Key,
    #[command(flatten)]
    table: TableFlag,
    #[command(flatten)]
    note: NoteFlag,
}

impl Target {
    /// Runs `change` on the table and key, and words its errors with the table's clock.
    pub fn edit(
        &self,
        writer: Writer<'_, '_>,
        change: impl FnOnce(&mut TableMut<'_>, &[u8], Clock) -> Result<()>,
    ) -> Result<()> {
        let Writer {
            transaction,
            default_table,
        } = writer;
        let name = self
            .table
            .choose(default_table, transaction.table_names())?;
        let mut table = transaction.table(&name)?;
        let clock = table.schema().clock();
        change(&mut table, self.key.bytes(), clock).map_err(|error| {
            match error.downcast_ref() {
                Some(Error::NoSuchOperation { key, time }) => anyhow!(
                    "the key {} has no operation at {}; `history` with --ops lists those it has",
                    quoted(key),
                    time_text::format(*time, clock)
                ),
                Some(Error::OperationExists { key, time }) => anyhow!(
                    "the key {} has an operation at {} already; retract that one first",
                    quoted(key),
                    time_text::format(*time, clock)
                ),
                _ => error,
            }
        })?;
        self.note.attach(transaction)
    }
}

//! `prune`: takes back every put that matches.

use std::ffi::OsString;

use anyhow::Result;
use clap::{ArgGroup, Args};
use retrodb::formats::rows::{self, Style};
use retrodb::formats::text::counted;
use retrodb::{Clock, Selection};

use crate::arguments::{NoteFlag, Source, TableFlag, period};
use crate::conditions::Where;
use crate::failure::tell;
use crate::output;
use crate::region::read_area;
use crate::session::Session;
use crate::target::Writer;

#[derive(Args)]
#[command(group = ArgGroup::new("condition").args(["key", "at", "where", "area"]).required(true).multiple(true))]
pub struct Prune {
    /// Only this key's puts
    #[arg(long, value_name = "KEY", allow_hyphen_values = true)]
    key: Option<OsString>,
    /// Only the puts from this time on
    #[arg(long, value_name = "T", allow_hyphen_values = true, requires = "until")]
    at: Option<String>,
    /// Only the puts before this time
    #[arg(long, value_name = "T", allow_hyphen_values = true, requires = "at")]
    until: Option<String>,
    #[command(flatten)]
    conditions: Where,
    /// Only the puts in a polygon: WKT, or a file of GeoJSON or WKT
    #[arg(long, value_name = "AREA")]
    area: Option<OsString>,
    /// List the puts, and change nothing
    #[arg(long)]
    pub dry_run: bool,
    #[command(flatten)]
    table: TableFlag,
    #[command(flatten)]
    note: NoteFlag,
}

impl Prune {
    fn selection(&self, clock: Clock) -> Result<Selection> {
        let mut selection = Selection::all();
        if let Some(key) = &self.key {
            selection = selection.key(key.as_encoded_bytes());
        }
        if let Some(at) = &self.at {
            let start = retrodb::formats::time_text::parse(at, clock)?;
            selection = (period(start, self.until.as_deref(), clock)?.into_iter())
                .fold(selection, Selection::during);
        }
        if let Some(area) = &self.area {
            selection = selection.inside(&read_area(area)?);
        }
        Ok(selection)
    }

    pub fn apply(
        &self,
        Writer {
            transaction,
            default_table,
        }: Writer<'_, '_>,
    ) -> Result<()> {
        let name = self
            .table
            .choose(default_table, transaction.table_names())?;
        let selection = self.selection(transaction.table(&name)?.schema().clock())?;
        let count = (self.conditions)
            .sifting(|sieve| Ok(transaction.prune(&name, &selection, sieve.test())?))?;
        tell(&format!("taking back {}", counted(count, "put")));
        self.note.attach(transaction)
    }

    pub fn list(&self, session: &Session<'_>, style: Style) -> Result<()> {
        let source = Source {
            table: self.table.clone(),
            as_known: None,
        };
        session.read(&source, |_, table| {
            let schema = table.schema();
            let (selection, columns) = (
                self.selection(schema.clock())?,
                rows::lifespan_columns(schema),
            );
            let count = self.conditions.sifting(|sieve| {
                output::to_stdout(|out| {
                    let mut writer = rows::Writer::new(out, style, &columns)?;
                    table.each_put(&selection, |put| match sieve.passes(put)? {
                        true => writer.write(&rows::entry(put, schema.clock())?),
                        false => Ok(()),
                    })?;
                    writer.finish()
                })
            })?;
            tell(&format!(
                "dry run: would take back {}",
                counted(count, "put")
            ));
            Ok(())
        })
    }
}

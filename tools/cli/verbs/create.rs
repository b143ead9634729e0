//! `create`: a new table.

use anyhow::Result;
use clap::Args;
use clap::builder::PossibleValuesParser;
use clap::builder::TypedValueParser;
use retrodb::formats::schema_text::{parse_clock, parse_space};
use retrodb::{Clock, Schema, Space};

use crate::arguments::{NoteFlag, TableFlag};
use crate::target::Writer;

#[derive(Args)]
pub struct Create {
    /// Where points lie: geo (longitude, latitude), keys (no points) or a number of dimensions
    #[arg(long, value_name = "geo|keys|1..8", value_parser = parse_space)]
    space: Space,
    /// How times are typed and shown: as dates, or as plain integers
    #[arg(long, value_parser = PossibleValuesParser::new(["utc", "ticks"]).try_map(|word| parse_clock(&word)))]
    clock: Clock,
    /// Also keep shifted z-orders: a worst-case bound for `nearest --epsilon`, at a cost in memory
    #[arg(long)]
    shifted: bool,
    #[command(flatten)]
    table: TableFlag,
    #[command(flatten)]
    note: NoteFlag,
}

impl Create {
    pub fn apply(&self, writer: Writer<'_, '_>) -> Result<()> {
        let Writer {
            transaction,
            default_table,
        } = writer;
        let plain = Schema::new(self.space, self.clock);
        let schema = if self.shifted { plain.shifted() } else { plain };
        let name = self
            .table
            .name
            .as_deref()
            .or(default_table)
            .unwrap_or("main");
        transaction.create_table(name, schema)?;
        self.note.attach(transaction)
    }
}

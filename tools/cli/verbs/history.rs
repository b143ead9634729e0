//! `history`: a key's lifespans, or its operations.

use anyhow::Result;
use clap::Args;
use retrodb::formats::rows;
use retrodb::formats::rows::Style;

use crate::arguments::{Key, Source};
use crate::output;
use crate::session::Session;

#[derive(Args)]
pub struct History {
    #[command(flatten)]
    key: Key,
    /// Show the puts and deletes themselves
    #[arg(long)]
    ops: bool,
    #[command(flatten)]
    source: Source,
}

impl History {
    pub fn run(&self, session: &mut Session<'_>, style: Style) -> Result<()> {
        let key = self.key.bytes();
        if !self.ops
            && let Some(table) = session.pending(&self.source)?
        {
            return output::print_pending(key, &table.history(key)?, table.schema(), style);
        }
        session.read(&self.source, |_, table| {
            let schema = table.schema();
            if !self.ops {
                return output::print_entries(table.history(key)?, schema, style);
            }
            let operations = table.operations(key)?;
            let found = operations
                .iter()
                .map(|operation| rows::operation(key, operation, schema.clock()));
            output::print_rows(style, &rows::operation_columns(schema), found)
        })
    }
}

//! `get`: what a key holds at a time.

use anyhow::Result;
use clap::Args;
use retrodb::formats::rows::Style;

use crate::arguments::{At, Key, Source};
use crate::output;
use crate::session::Session;

#[derive(Args)]
pub struct Get {
    #[command(flatten)]
    key: Key,
    #[command(flatten)]
    at: At,
    #[command(flatten)]
    source: Source,
}

impl Get {
    pub fn run(&self, session: &mut Session<'_>, style: Style) -> Result<()> {
        let key = self.key.bytes();
        if let Some(table) = session.pending(&self.source)? {
            let schema = table.schema();
            let entry = table.get(key, self.at.time(schema.clock())?)?;
            return output::print_pending(key, entry.as_slice(), schema, style);
        }
        session.read(&self.source, |_, table| {
            let schema = table.schema();
            output::print_entries(
                table.at(self.at.time(schema.clock())?).get(key)?,
                schema,
                style,
            )
        })
    }
}

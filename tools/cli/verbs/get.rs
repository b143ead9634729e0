//! `get`: what a key holds at a time.

use anyhow::Result;
use clap::Args;
use retrodb::formats::rows::{self, Style};

use crate::arguments::{At, Key, Source};
use crate::output;
use crate::session::Session;

#[derive(Args)]
pub struct Get {
    #[command(flatten)]
    key: Key,
    #[command(flatten)]
    at: At,
    /// Give the point between this put and the next, in proportion to the time
    #[arg(long)]
    interpolate: bool,
    #[command(flatten)]
    source: Source,
}

impl Get {
    pub fn run(&self, session: &mut Session<'_>, style: Style) -> Result<()> {
        let key = self.key.bytes();
        if !self.interpolate
            && let Some(table) = session.pending(&self.source)?
        {
            let schema = table.schema();
            let entry = table.get(key, self.at.time(schema.clock())?)?;
            return output::print_pending(key, entry.as_slice(), schema, style);
        }
        session.read(&self.source, |_, table| {
            let schema = table.schema();
            let moment = table.at(self.at.time(schema.clock())?);
            let between = self
                .interpolate
                .then(|| moment.interpolate(key))
                .transpose()?
                .flatten();
            let found = moment.get(key)?.map(|entry| {
                let point = between.as_deref().unwrap_or(entry.point());
                Ok(rows::lifespan(
                    key,
                    point,
                    entry.lifespan(),
                    entry.value()?,
                    schema.clock(),
                ))
            });
            output::print_rows(style, &rows::lifespan_columns(schema), found.into_iter())
        })
    }
}

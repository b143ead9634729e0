//! `scan`: the keys alive at a time, in order.

use std::ffi::OsString;
use std::ops::Bound;

use anyhow::Result;
use clap::Args;
use retrodb::formats::rows::Style;

use crate::arguments::{At, Source};
use crate::output;
use crate::session::Session;

#[derive(Args)]
pub struct Scan {
    #[command(flatten)]
    at: At,
    /// Start at this key
    #[arg(long, value_name = "KEY", allow_hyphen_values = true)]
    start: Option<OsString>,
    /// Stop before this key
    #[arg(long, value_name = "KEY", allow_hyphen_values = true)]
    end: Option<OsString>,
    /// List the same keys from the last to the first
    #[arg(long)]
    reverse: bool,
    /// List at most this many
    #[arg(long, value_name = "N")]
    limit: Option<usize>,
    #[command(flatten)]
    source: Source,
}

impl Scan {
    pub fn run(&self, session: &Session<'_>, style: Style) -> Result<()> {
        session.read(&self.source, |_, table| {
            let schema = table.schema();
            let start = self.start.as_ref().map(|key| key.as_encoded_bytes());
            let end = self.end.as_ref().map(|key| key.as_encoded_bytes());
            let range = (
                start.map_or(Bound::Unbounded, Bound::Included),
                end.map_or(Bound::Unbounded, Bound::Excluded),
            );
            let alive = table.at(self.at.time(schema.clock())?).scan(range)?;
            let limit = self.limit.unwrap_or(usize::MAX);
            if self.reverse {
                output::print_entries(alive.rev().take(limit), schema, style)
            } else {
                output::print_entries(alive.take(limit), schema, style)
            }
        })
    }
}

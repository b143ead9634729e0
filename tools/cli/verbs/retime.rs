//! `retime`: moves one operation to another time.

use anyhow::Result;
use clap::Args;
use retrodb::formats::time_text;

use crate::target::{Target, Writer};

#[derive(Args)]
pub struct Retime {
    /// The time of the operation
    #[arg(long, value_name = "T", allow_hyphen_values = true)]
    at: String,
    #[command(flatten)]
    target: Target,
    /// Its new time
    #[arg(long, value_name = "T", allow_hyphen_values = true)]
    to: String,
}

impl Retime {
    pub fn apply(&self, writer: Writer<'_, '_>) -> Result<()> {
        let Self { at, target, .. } = self;
        target.edit(writer, |table, key, clock| {
            let (old, new) = (
                time_text::parse(at, clock)?,
                time_text::parse(&self.to, clock)?,
            );
            Ok(table.retime(key, old, new)?)
        })
    }
}

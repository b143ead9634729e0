//! `retime`: moves one operation to another time.

use anyhow::Result;
use clap::Args;
use retrodb::formats::time_text;

use super::retract::Retract;
use crate::target::Writer;

#[derive(Args)]
pub struct Retime {
    #[command(flatten)]
    operation: Retract,
    /// Its new time
    #[arg(long, value_name = "T", allow_hyphen_values = true)]
    to: String,
}

impl Retime {
    pub fn apply(&self, writer: Writer<'_, '_>) -> Result<()> {
        let Retract { at, target } = &self.operation;
        target.edit(writer, |table, key, clock| {
            let (old, new) = (
                time_text::parse(at, clock)?,
                time_text::parse(&self.to, clock)?,
            );
            Ok(table.retime(key, old, new)?)
        })
    }
}

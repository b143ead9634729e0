//! `retract`: takes back one operation.

use anyhow::Result;
use clap::Args;
use retrodb::formats::time_text;

use crate::target::{Target, Writer};

#[derive(Args)]
pub struct Retract {
    /// The time of the operation
    #[arg(long, value_name = "T", allow_hyphen_values = true)]
    pub at: String,
    #[command(flatten)]
    pub target: Target,
}

impl Retract {
    pub fn apply(&self, writer: Writer<'_, '_>) -> Result<()> {
        self.target.edit(writer, |table, key, clock| {
            Ok(table.retract(key, time_text::parse(&self.at, clock)?)?)
        })
    }
}

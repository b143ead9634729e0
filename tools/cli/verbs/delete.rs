//! `delete`: makes a key absent, from a time on or during a period.

use anyhow::Result;
use clap::Args;

use crate::arguments::Validity;
use crate::target::{Target, Writer};

#[derive(Args)]
pub struct Delete {
    #[command(flatten)]
    validity: Validity,
    #[command(flatten)]
    target: Target,
}

impl Delete {
    pub fn apply(&self, writer: Writer<'_, '_>) -> Result<()> {
        self.target.edit(writer, |table, key, clock| {
            Ok(match self.validity.read(clock)? {
                (_, Some(period)) => table.delete_during(key, period),
                (time, None) => table.delete(key, time),
            }?)
        })
    }
}

//! `erase`: takes back all of a key's operations.

use anyhow::Result;
use clap::Args;

use crate::target::{Target, Writer};

#[derive(Args)]
pub struct Erase {
    #[command(flatten)]
    target: Target,
}

impl Erase {
    pub fn apply(&self, writer: Writer<'_, '_>) -> Result<()> {
        self.target
            .edit(writer, |table, key, _| Ok(table.erase(key)?))
    }
}

//! `retract`: takes back one operation, or those of a period.

use anyhow::Result;
use clap::Args;
use retrodb::formats::text::counted;
use retrodb::formats::time_text;

use crate::arguments::period;
use crate::failure::tell;
use crate::target::{Target, Writer};

#[derive(Args)]
pub struct Retract {
    /// The time of the operation
    #[arg(long, value_name = "T", allow_hyphen_values = true)]
    at: String,
    /// Take back every operation from --at up to this time
    #[arg(long, value_name = "T", allow_hyphen_values = true)]
    until: Option<String>,
    #[command(flatten)]
    target: Target,
}

impl Retract {
    pub fn apply(&self, writer: Writer<'_, '_>) -> Result<()> {
        self.target.edit(writer, |table, key, clock| {
            let start = time_text::parse(&self.at, clock)?;
            let Some(period) = period(start, self.until.as_deref(), clock)? else {
                return Ok(table.retract(key, start)?);
            };
            let count = table.retract_during(key, period)?;
            tell(&format!("taking back {}", counted(count, "operation")));
            Ok(())
        })
    }
}

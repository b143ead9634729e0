//! `compact`: gives unused space back.

use anyhow::Result;
use clap::Args;
use retrodb::formats::rows::Style;
use retrodb::formats::text::size;
use retrodb::{Database, Trim};
use serde_json::json;

use crate::output;

#[derive(Args)]
pub struct Compact {
    /// Forget the log through this commit, for good: no --as-known or revert reaches behind it
    #[arg(long, value_name = "COMMIT|all", value_parser = trim)]
    trim_log: Option<Trim>,
}

fn trim(word: &str) -> Result<Trim, &'static str> {
    match word {
        "all" => Ok(Trim::All),
        _ => word
            .parse()
            .map(Trim::Through)
            .map_err(|_| "give a commit's number, or `all`"),
    }
}

impl Compact {
    pub fn run(&self, database: &Database, style: Style) -> Result<()> {
        let done = database.compact(self.trim_log.unwrap_or(Trim::Nothing))?;
        let (before, after) = (done.bytes_before, done.bytes_after);
        let line = format!("compacted from {} to {}", size(before), size(after));
        output::report(
            &[line],
            &json!({ "bytes_before": before, "bytes_after": after }),
            style,
        )
    }
}

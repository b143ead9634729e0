//! `checkpoint`: stores the index now.

use anyhow::Result;
use retrodb::Database;
use retrodb::formats::rows::Style;
use retrodb::formats::text::size;
use serde_json::json;

use crate::output;

pub fn run(database: &Database, style: Style) -> Result<()> {
    let done = database.checkpoint()?;
    let (commit, written, total) = (done.commit, done.bytes_written, done.bytes_total);
    let line = format!(
        "checkpoint at commit {commit}: wrote {} of {}",
        size(written),
        size(total)
    );
    let document = json!({ "commit": commit, "bytes_written": written, "bytes_total": total });
    output::report(&[line], &document, style)
}

//! `backup`: a consistent copy.

use anyhow::{Context, Result};
use retrodb::Database;
use retrodb::formats::rows::Style;
use serde_json::json;

use crate::arguments::NewFile;
use crate::output;

pub fn run(database: &Database, copy: &NewFile, style: Style) -> Result<()> {
    let name = copy.output.display().to_string();
    let commit = database
        .backup(&copy.output)
        .with_context(|| format!("cannot back up to {name}"))?;
    let line = format!("copied the database as of commit {commit} to {name}");
    output::report(&[line], &json!({ "commit": commit, "output": name }), style)
}

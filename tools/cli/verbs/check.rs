//! `check`: verifies the whole file.

use std::path::Path;

use anyhow::Result;
use retrodb::Builder;
use retrodb::formats::rows::Style;
use retrodb::formats::text::counted;
use serde_json::json;

use crate::failure::RECOVERY_ADVICE;
use crate::output;
use crate::session::naming_file;

pub fn run(builder: &Builder, path: &Path, style: Style) -> Result<()> {
    let found = naming_file(path, builder.check(path))?;
    let document = json!({
        "ok": found.problems.is_empty(),
        "commits": found.commits,
        "lifespans": found.lifespans,
        "problems": found.problems,
    });
    if found.problems.is_empty() {
        let (commits, lifespans) = (
            counted(found.commits, "commit"),
            counted(found.lifespans, "lifespan"),
        );
        return output::report(
            &[format!("ok: verified {commits} and {lifespans}")],
            &document,
            style,
        );
    }
    let problems = counted(found.problems.len() as u64, "problem");
    let verdict = format!("the file is damaged ({problems}); {RECOVERY_ADVICE}");
    output::report_damage(&found.problems, &document, &verdict, style)
}

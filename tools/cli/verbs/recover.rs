//! `recover`: writes all that still verifies to a new file.

use std::path::Path;

use anyhow::{Context, Result};
use retrodb::Builder;
use retrodb::formats::rows::Style;
use retrodb::formats::text::counted;
use serde_json::{Value, json};

use crate::arguments::NewFile;
use crate::output;

pub fn run(builder: &Builder, path: &Path, copy: &NewFile, style: Style) -> Result<()> {
    let name = copy.output.display().to_string();
    let saved = builder
        .recover(path, &copy.output)
        .with_context(|| format!("cannot recover {} to {name}", path.display()))?;
    let losses = saved
        .losses
        .iter()
        .map(|loss| json!({ "commit": loss.commit, "what": loss.to_string() }));
    let document = json!({
        "output": name,
        "last_commit": saved.last_commit,
        "operations": saved.operations,
        "losses": Value::from_iter(losses),
        "end_confirmed": saved.end_confirmed,
    });
    let operations = counted(saved.operations, "operation");
    let mut lines = vec![format!(
        "wrote {operations}, through commit {}, to {name}",
        saved.last_commit
    )];
    lines.extend(saved.losses.iter().map(|loss| format!("lost: {loss}")));
    if !saved.end_confirmed {
        lines.push(format!(
            "commits after {}, if there were any, are lost",
            saved.last_commit
        ));
    }
    if saved.losses.is_empty() && saved.end_confirmed {
        lines.push("nothing was lost".to_owned());
        return output::report(&lines, &document, style);
    }
    let verdict = format!("{name} is sound, but may lack some of what was committed");
    output::report_damage(&lines, &document, &verdict, style)
}

//! Builds the programs that are measured, optimized if this one is.

use std::path::{Path, PathBuf};
use std::process::Command;

use anyhow::{Context, Result};
use timed::options::project_directory;

use crate::process::run;

/// The commit that wrote version 1 of the file format.
pub const RELEASE: &str = "54df204";

/// The `retrodb` command of this checkout.
pub fn command() -> Result<PathBuf> {
    build(&project_directory(), "retrodb", &["--locked"])
}

/// This checkout's worker, on the library of [`RELEASE`].
pub fn released_worker() -> Result<PathBuf> {
    let (project, tree) = (
        project_directory(),
        project_directory().join("target/released"),
    );
    std::fs::create_dir_all(&tree)?;
    let in_project = |program| {
        let mut command = Command::new(program);
        command.current_dir(&project);
        command
    };
    let archive = tree.join("source.tar");
    run(in_project("git")
        .args(["archive", RELEASE, "--output"])
        .arg(&archive))
    .with_context(|| format!("this needs a clone whose history holds {RELEASE}"))?;
    // Both keep the files' times, so nothing is compiled twice.
    run(in_project("tar")
        .arg("-xf")
        .arg(&archive)
        .arg("-C")
        .arg(&tree))?;
    run(in_project("cp")
        .args(["-Rp", "benches/common", "benches/timed"])
        .arg(tree.join("benches")))?;
    let manifest = tree.join("Cargo.toml");
    let workspace = "\n[workspace]\nmembers = [\"benches/timed\"]\n";
    // The benchmarks ask for a later feature, which the worker does not use.
    let released =
        std::fs::read_to_string(&manifest)?.replace("[features]\n", "[features]\narea = []\n");
    std::fs::write(&manifest, released + workspace)?;
    build(&tree, "worker", &["-p", "timed", "--no-default-features"])
}

/// Each tree has its own target folder: Cargo would take two trees' libraries for one.
fn build(tree: &Path, program: &str, flags: &[&str]) -> Result<PathBuf> {
    let (profile, folder) = if cfg!(debug_assertions) {
        ("dev", "debug")
    } else {
        ("release", "release")
    };
    run(Command::new(env!("CARGO"))
        .current_dir(tree)
        .args([
            "build",
            "--target-dir",
            "target",
            "--profile",
            profile,
            "--bin",
            program,
        ])
        .args(flags))?;
    Ok(tree.join("target").join(folder).join(program))
}

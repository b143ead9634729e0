//! No two modules may need each other, directly or by way of others.
//!
//! A module needs the one that defines an item it names, whatever re-exports lie between. So a
//! parent that only declares and re-exports its children needs none of them.

mod modules;

use std::collections::BTreeSet;
use std::path::{Path, PathBuf};

use modules::Crate;

/// Each set of modules in `folders` that need each other, as lines of "file -> files".
fn cycles(project: &Path, folders: &[&str]) -> BTreeSet<Vec<String>> {
    let project = project.canonicalize().unwrap();
    let files = folders
        .iter()
        .flat_map(|folder| rust_files(&project.join(folder)));
    let mut files: Vec<_> = files.collect();
    // Roots come first, so a file that is still unread at its turn is a crate of its own.
    files.sort_by_key(|file| !file.ends_with("main.rs") && !file.ends_with("lib.rs"));
    let (mut read, mut cycles) = (BTreeSet::new(), BTreeSet::new());
    for root in files {
        if read.contains(&root) {
            continue;
        }
        let modules = Crate::read(&root);
        read.extend(modules.0.iter().map(|module| module.file.clone()));
        let name = |&id: &usize| {
            let file = &modules.0[id].file;
            let file = file.strip_prefix(&project).unwrap_or(file);
            file.display().to_string()
        };
        let needs: Vec<_> = (0..modules.0.len()).map(|id| modules.needs(id)).collect();
        let reach: Vec<_> = (0..needs.len()).map(|id| reached(&needs, id)).collect();
        for id in (0..needs.len()).filter(|id| reach[*id].contains(id)) {
            let mut members = reach[id].clone();
            members.retain(|&other| reach[other].contains(&id));
            // The modules of one file are read together.
            if members.iter().all(|member| name(member) == name(&id)) {
                continue;
            }
            let lines = members.iter().map(|member| {
                let needed: Vec<_> = needs[*member].intersection(&members).map(name).collect();
                format!("{} -> {}", name(member), needed.join(", "))
            });
            cycles.insert(lines.collect());
        }
    }
    cycles
}

fn reached(needs: &[BTreeSet<usize>], start: usize) -> BTreeSet<usize> {
    let (mut reached, mut pending) = (BTreeSet::new(), vec![start]);
    while let Some(id) = pending.pop() {
        pending.extend(needs[id].iter().filter(|&&next| reached.insert(next)));
    }
    reached
}

/// A folder's files come before those of its subfolders.
fn rust_files(folder: &Path) -> Vec<PathBuf> {
    let entries = folder
        .read_dir()
        .unwrap()
        .map(|entry| entry.unwrap().path());
    let (folders, mut files): (Vec<_>, Vec<_>) = entries.partition(|path| path.is_dir());
    files.retain(|file| file.extension().is_some_and(|ending| ending == "rs"));
    let sources = folders.iter().filter(|folder| !folder.ends_with("target"));
    files.extend(sources.flat_map(|folder| rust_files(folder)));
    files
}

#[test]
fn the_project_has_no_cycle() {
    let project = Path::new(env!("CARGO_MANIFEST_DIR"));
    let found = cycles(project, &["src", "tools", "benches", "tests"]);
    assert!(found.is_empty(), "import cycles: {found:#?}");
}

/// The cycles of a crate whose root declares the modules `a` and `b`.
fn cycles_among(root: &str, a: &str, b: &str) -> Vec<String> {
    let folder = tempfile::tempdir().unwrap();
    let root = format!("mod a; mod b; {root}");
    for (name, code) in [("lib.rs", root.as_str()), ("a.rs", a), ("b.rs", b)] {
        std::fs::write(folder.path().join(name), code).unwrap();
    }
    cycles(folder.path(), &[""]).into_iter().flatten().collect()
}

#[test]
fn a_cycle_is_found_however_it_is_written() {
    for way_back in [
        "use crate::a::A;",
        "use super::{a::{A as Other}};",
        "use crate::A;",
        "use crate::a::{self}; fn make() -> a::A {}",
        "use crate::a::*; fn make() -> A {}",
        "fn show() { println!(\"{:?}\", super::a::A); }",
    ] {
        let b = format!("pub struct B; {way_back}");
        let found = cycles_among("pub use a::A;", "use crate::b::B; pub struct A;", &b);
        assert_eq!(found, ["a.rs -> b.rs", "b.rs -> a.rs"], "{way_back}");
    }
}

#[test]
fn a_parent_is_in_a_cycle_only_if_it_uses_its_child() {
    let (root, a) = ("pub use a::A; struct Root;", "pub struct A(super::Root);");
    assert_eq!(cycles_among(root, a, "use crate::A;"), [""; 0]);
    let found = cycles_among(&format!("{root} fn make() -> A {{}}"), a, "");
    assert_eq!(found, ["lib.rs -> a.rs", "a.rs -> lib.rs"]);
}

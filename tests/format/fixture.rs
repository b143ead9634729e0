//! `version-1.rdb` and `version-2.rdb` were written by `write_history`.
//!
//! A released version's file never changes. For a new format version, add another beside them.

use std::path::{Path, PathBuf};

use retrodb::{Clock, Database, Result, Schema, Space, TableMut, Trim};
use tempfile::TempDir;

use crate::dump::{Model, dump};
use crate::reader::File;

const SPACES: [(&str, Schema); 7] = [
    ("earth", Schema::new(Space::Geographic, Clock::Utc)),
    ("eight", Schema::new(Space::Euclidean(8), Clock::Ticks)),
    ("four", Schema::new(Space::Euclidean(4), Clock::Ticks)),
    ("keys", Schema::new(Space::Keys, Clock::Utc)),
    ("line", Schema::new(Space::Euclidean(1), Clock::Ticks)),
    ("plane", Schema::new(Space::Euclidean(2), Clock::Ticks)),
    (
        "shifted",
        Schema::new(Space::Euclidean(3), Clock::Ticks).shifted(),
    ),
];

/// A point for each number; they lie on both sides of every axis.
fn point(number: i64, schema: Schema) -> Vec<f64> {
    let coordinate = |axis| ((number * (37 + 6 * axis)) % 2_111) as f64 / 16.0 - 60.0;
    (0..schema.space().dimensions() as i64)
        .map(coordinate)
        .collect()
}

/// Commits the same writes to every table.
fn commit(
    db: &Database,
    note: &str,
    write: impl Fn(&mut TableMut<'_>, Schema) -> Result<()>,
) -> Result<u64> {
    let mut tx = db.begin_write()?;
    tx.set_note(note)?;
    for (name, schema) in SPACES {
        if !tx.table_names().iter().any(|known| known == name) {
            tx.create_table(name, schema)?;
        }
        write(&mut tx.table(name)?, schema)?;
    }
    tx.commit()
}

/// Leaves a trimmed log, a checkpoint of commit 3, and a tail with every kind of item.
fn write_history(path: &Path) -> Result<()> {
    let db = Database::builder().auto_checkpoint(false).create(path)?;
    commit(&db, "load", |table, schema| {
        // Enough in one table for several leaves, and a tree of several nodes.
        let count = if schema.space() == Space::Euclidean(2) {
            2_100
        } else {
            100
        };
        (0..count).try_for_each(|n| {
            table.put(
                format!("k{}", n % 20),
                n - 50,
                point(n, schema),
                n.to_string(),
            )
        })
    })?;
    commit(&db, "extremes", |table, schema| {
        table.put([], i64::MIN, point(5, schema), [])?;
        table.delete([], i64::MAX)?;
        table.put_during([0xff; 30], -9..9, point(6, schema), [0, 0xff])
    })?;
    commit(&db, "a long value", |table, schema| match schema.space() {
        Space::Keys => table.put("long", 0, [], "0123456789".repeat(4_000)),
        _ => table.erase("k19"),
    })?;
    db.compact(Trim::Through(2))?;
    commit(&db, "corrections", |table, schema| {
        table.retract("k0", -50)?;
        table.retime("k0", -30, -31)?;
        table.delete("k1", 0)?;
        table.put_during("k2", 1..3, point(7, schema), "corrected")
    })?;
    let mut tx = db.begin_write()?;
    tx.create_table("empty", Schema::new(Space::Keys, Clock::Ticks))?;
    tx.commit()?;
    db.close()
}

/// Copies of the stored files, and the same history as this release writes it.
fn stored_and_fresh() -> (TempDir, [PathBuf; 3]) {
    let folder = tempfile::tempdir().unwrap();
    let paths = ["1.rdb", "2.rdb", "fresh.rdb"].map(|name| folder.path().join(name));
    std::fs::write(&paths[0], include_bytes!("version-1.rdb")).unwrap();
    std::fs::write(&paths[1], include_bytes!("version-2.rdb")).unwrap();
    write_history(&paths[2]).unwrap();
    if let Some(output) = std::env::var_os("RETRODB_NEW_FIXTURE") {
        std::fs::copy(&paths[2], output).unwrap();
    }
    (folder, paths)
}

#[test]
fn a_reader_written_from_the_document_agrees_with_the_library() {
    let (_folder, paths) = stored_and_fresh();
    let content = |path| dump(&Database::open(path).unwrap().begin_read().unwrap());
    let wanted = content(&paths[2]);
    assert!(wanted.len() > 2_500);
    for path in &paths {
        assert!(content(path) == wanted);
        assert!(Database::check(path).unwrap().problems.is_empty());
        let file = File::read(path);
        assert!(file.replay(0, Model::new()) == wanted);
        if file.version == 1 {
            let (covered, checkpointed) = file.checkpoint();
            assert!(checkpointed != wanted && file.replay(covered, checkpointed) == wanted);
        } else {
            assert!(crate::pages::operations(&file) == wanted);
        }
    }
}

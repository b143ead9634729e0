//! A file that cannot be used gets an error that says why, and keeps its bytes.

use std::fs;
use std::path::Path;

use retrodb::{Database, Error, Space, Trim};

use crate::scratch::{Scratch, assert_refused, values_in};

fn assert_every_open_refuses(path: &Path, cause: &str) {
    let before = fs::read(path).unwrap();
    for outcome in [
        Database::create(path),
        Database::open(path),
        Database::open_read_only(path),
    ] {
        let text = outcome.unwrap_err().to_string();
        assert!(text.contains(cause), "{text}");
    }
    let text = Database::check(path)
        .map_or_else(|error| error.to_string(), |report| report.problems.concat());
    assert!(text.contains(cause), "{text}");
    assert!(fs::read(path).unwrap() == before);
}

/// Sets the row `format` of a redb table, in a new file or an existing one.
fn set_format_row(path: &Path, table: &str, version: u32) {
    let db = redb::Database::create(path).unwrap();
    let tx = db.begin_write().unwrap();
    let table = redb::TableDefinition::<&[u8], u32>::new(table);
    tx.open_table(table)
        .unwrap()
        .insert(&b"format"[..], version)
        .unwrap();
    tx.commit().unwrap();
}

#[test]
fn a_text_file() {
    let file = tempfile::NamedTempFile::new().unwrap();
    for lines in [1, 10_000] {
        fs::write(&file, "name,longitude,latitude\n".repeat(lines)).unwrap();
        assert_every_open_refuses(file.path(), "not a retrodb database");
    }
}

#[test]
fn half_a_database() {
    let mut db = Scratch::with_points(Space::Keys, &[("k", [])]);
    db.close_file();
    let bytes = fs::read(db.path()).unwrap();
    for length in [bytes.len() / 2, bytes.len() - 1, 100] {
        fs::write(db.path(), &bytes[..length]).unwrap();
        assert_every_open_refuses(&db.path(), "truncated");
    }
}

#[test]
fn the_redb_file_of_another_program() {
    let file = tempfile::NamedTempFile::new().unwrap();
    set_format_row(file.path(), "settings", 1);
    assert_every_open_refuses(file.path(), "another program");
}

#[test]
fn a_newer_format() {
    let mut db = Scratch::empty();
    db.close_file();
    set_format_row(&db.path(), "retrodb", 3);
    assert_every_open_refuses(&db.path(), "format version 3");
    let output = db.path().with_extension("rescued");
    assert_refused!(
        Database::recover(db.path(), output),
        Error::UnsupportedVersion { found: 3, .. }
    );
}

#[test]
fn a_missing_file_is_not_made() {
    let folder = tempfile::tempdir().unwrap();
    let path = folder.path().join("missing.rdb");
    assert_refused!(Database::open(&path), Error::NotFound(_));
    assert_refused!(Database::open_read_only(&path), Error::NotFound(_));
    assert_refused!(Database::check(&path), Error::NotFound(_));
    assert_refused!(
        Database::recover(&path, folder.path().join("rescued.rdb")),
        Error::NotFound(_)
    );
    assert_refused!(Database::create(folder.path()), Error::NotADatabase(_));
    assert_eq!(fs::read_dir(&folder).unwrap().count(), 0);
}

#[test]
fn copies_never_overwrite() {
    let (db, other) = (
        Scratch::new(Space::Keys),
        tempfile::NamedTempFile::new().unwrap(),
    );
    db.write(|table| table.put("k", 0, [], "A"));
    fs::write(&other, "precious").unwrap();
    for output in [other.path(), &db.path()] {
        assert_refused!(db.backup(output), Error::AlreadyExists(_));
        assert_refused!(
            Database::recover(db.path(), output),
            Error::AlreadyExists(_)
        );
    }
    assert_eq!(fs::read(&other).unwrap(), b"precious");
    let reader = Database::open_read_only(db.path()).unwrap();
    assert_eq!(values_in(&reader.begin_read().unwrap(), "k", &[0]), "A");
}

#[test]
fn a_read_only_handle_takes_no_writes() {
    let db = Scratch::empty();
    let reader = Database::open_read_only(db.path()).unwrap();
    assert_refused!(reader.begin_write(), Error::ReadOnly);
    assert_refused!(reader.checkpoint(), Error::ReadOnly);
    assert_refused!(reader.compact(Trim::All), Error::ReadOnly);
}

//! The worked examples of `FORMAT.md` are what the library reads, and what it writes.

use redb::{ReadableDatabase, ReadableTable, TableDefinition};
use retrodb::{Clock, Database, Schema, Space};

use crate::reader::LOG;

fn documented_record(version: u32) -> Vec<u8> {
    let (_, example) = include_str!("../../FORMAT.md")
        .split_once(&format!("### Example of version {version}"))
        .unwrap();
    let lines = example.split("```").nth(1).unwrap().lines();
    let digits = lines
        .filter_map(|line| line.split_once('|'))
        .flat_map(|(hex, _)| hex.split_whitespace());
    digits
        .map(|byte| u8::from_str_radix(byte, 16).unwrap())
        .collect()
}

#[test]
fn a_file_made_from_the_example_opens() {
    let directory = tempfile::tempdir().unwrap();
    let path = directory.path().join("example.rdb");
    let file = redb::Database::create(&path).unwrap();
    let transaction = file.begin_write().unwrap();
    let meta = TableDefinition::<&[u8], u32>::new("retrodb");
    transaction
        .open_table(meta)
        .unwrap()
        .insert(&b"format"[..], 1)
        .unwrap();
    transaction
        .open_table(LOG)
        .unwrap()
        .insert(1, &documented_record(1)[..])
        .unwrap();
    transaction
        .open_table(TableDefinition::<u64, &[u8]>::new("checkpoint"))
        .unwrap();
    transaction.commit().unwrap();
    file.close().unwrap();

    let db = Database::open(&path).unwrap();
    let commit = db.log(..).unwrap().next().unwrap().unwrap();
    assert_eq!(
        (commit.time, commit.note.as_deref()),
        (1_767_225_600_000_000, Some("hi"))
    );
    let snapshot = db.begin_read().unwrap();
    let entry = snapshot
        .table("trucks")
        .unwrap()
        .at(299)
        .get("t17")
        .unwrap()
        .unwrap();
    assert_eq!(
        (entry.lifespan().from, entry.lifespan().to),
        (100, Some(300))
    );
    assert_eq!(
        (entry.point(), &entry.value().unwrap()[..]),
        (&[13.5, 52.5][..], &b"loaded"[..])
    );
}

#[test]
fn the_same_commit_writes_the_example() {
    let directory = tempfile::tempdir().unwrap();
    let path = directory.path().join("example.rdb");
    let db = Database::create(&path).unwrap();
    let mut tx = db.begin_write().unwrap();
    tx.set_note("hi").unwrap();
    tx.create_table("trucks", Schema::new(Space::Geographic, Clock::Ticks))
        .unwrap();
    tx.table("trucks")
        .unwrap()
        .put_during("t17", 100..300, [13.5, 52.5], "loaded")
        .unwrap();
    tx.commit().unwrap();
    db.close().unwrap();

    let file = redb::Database::open(&path).unwrap();
    let log = file.begin_read().unwrap().open_table(LOG).unwrap();
    let mut written = log.get(1).unwrap().unwrap().value().to_vec();
    let documented = documented_record(2);
    // The log id and the time differ from run to run, and the CRC with them.
    for varying in [4..8, 12..24] {
        written[varying.clone()].copy_from_slice(&documented[varying]);
    }
    assert_eq!(written, documented);
}

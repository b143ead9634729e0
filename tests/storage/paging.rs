//! Pages are read when needed, kept while a snapshot needs them, and removed after.

use std::collections::BTreeSet;

use fastrand::Rng;
use redb::{ReadableDatabase, ReadableTable, TableDefinition};
use retrodb::testing::{reachable_pages, take_work};
use retrodb::{Database, Error, Snapshot, Space};

use crate::dump::dump;
use crate::scratch::{MAIN, Scratch};
use crate::unsynced;

fn scatter(db: &Database, rng: &mut Rng, edits: usize) -> u64 {
    let mut tx = db.begin_write().unwrap();
    let mut table = tx.table(MAIN).unwrap();
    for _ in 0..edits {
        let (key, time) = (rng.u16(..2_000).to_be_bytes(), rng.i64(0..1_000_000));
        table
            .put(key, time, [rng.f64(), rng.f64()], "value")
            .unwrap();
    }
    tx.commit().unwrap()
}

fn loaded(lifespans: usize) -> (Scratch, Rng) {
    let (db, mut rng) = (Scratch::new(Space::Euclidean(2)), Rng::with_seed(0));
    scatter(&db, &mut rng, lifespans);
    (db, rng)
}

/// The ids of the pages in a closed file.
fn stored_pages(db: &Scratch) -> BTreeSet<u64> {
    let copy = db.path().with_extension("copy");
    std::fs::copy(db.path(), &copy).unwrap();
    let file = redb::Database::open(copy).unwrap();
    let pages = file
        .begin_read()
        .unwrap()
        .open_table(TableDefinition::<u64, &[u8]>::new("pages"))
        .unwrap();
    pages
        .iter()
        .unwrap()
        .map(|row| row.unwrap().0.value())
        .collect()
}

fn pages_of(snapshot: &Snapshot) -> BTreeSet<u64> {
    reachable_pages(snapshot).unwrap().into_keys().collect()
}

#[test]
fn the_file_keeps_the_pages_of_the_latest_commit_and_of_a_held_snapshot_and_no_others() {
    let (mut db, mut rng) = loaded(20_000);
    let held = Database::open_read_only(db.path())
        .unwrap()
        .begin_read()
        .unwrap();
    let expected = dump(&db.begin_read().unwrap());
    let mut churn = |db: &mut Scratch| {
        for _ in 0..30 {
            scatter(db, &mut rng, 600);
        }
        // Each write removes a bounded amount.
        for _ in 0..40 {
            scatter(db, &mut rng, 0);
        }
        db.reopen();
    };
    churn(&mut db);
    let latest = pages_of(
        &Database::open_read_only(db.path())
            .unwrap()
            .begin_read()
            .unwrap(),
    );
    assert!(!latest.is_superset(&pages_of(&held)));
    assert_eq!(stored_pages(&db), &latest | &pages_of(&held));
    assert!(dump(&held) == expected);

    drop(held);
    churn(&mut db);
    assert_eq!(stored_pages(&db), pages_of(&db.begin_read().unwrap()));
}

#[test]
fn a_first_query_reads_a_few_pages_and_info_none() {
    let (db, mut rng) = loaded(100_000);
    let before = scatter(&db, &mut rng, 1) - 1;
    let pages_read = |query: &dyn Fn(&Database)| {
        take_work();
        query(&Database::open_read_only(db.path()).unwrap());
        take_work().pages
    };
    let nearest = |snapshot: Snapshot| {
        assert_eq!(
            snapshot
                .table(MAIN)
                .unwrap()
                .at(500_000)
                .nearest([0.3, 0.3], 5)
                .unwrap()
                .len(),
            5
        );
    };
    assert_eq!(
        pages_read(&|db| assert_eq!(db.info().unwrap().tables[0].keys, 2_000)),
        0
    );
    assert!((1..=20).contains(&pages_read(&|db| nearest(db.begin_read().unwrap()))));
    assert!((1..=30).contains(&pages_read(&|db| nearest(db.as_known(before).unwrap()))));
    take_work();
    db.begin_write().unwrap().revert(before + 1).unwrap();
    assert!(take_work().pages <= 2);
}

#[test]
fn a_snapshot_lets_its_pages_go_only_when_it_is_released() {
    let (db, mut rng) = loaded(60_000);
    let reader = Database::builder()
        .memory_bytes(1 << 20)
        .open_read_only(db.path())
        .unwrap();
    let [kept, released] = [false, true].map(|releases| {
        let mut snapshot = reader.begin_read().unwrap();
        take_work();
        for _ in 0..3_000 {
            let moment = snapshot.table(MAIN).unwrap().at(rng.i64(0..1_000_000));
            moment.nearest([rng.f64(), rng.f64()], 1).unwrap();
            releases.then(|| snapshot.release());
        }
        take_work()
    });
    assert_eq!(kept.evictions, 0);
    assert!(
        released.evictions > 2_000 && released.pages > 3 * kept.pages,
        "{kept:?} {released:?}"
    );
}

#[test]
fn a_commit_larger_than_the_budget_spills_and_reads_its_own_writes() {
    let (whole, _) = loaded(30_000);
    let db = Scratch::with_options(unsynced::builder().memory_bytes(256 << 10));
    let mut tx = db.begin_write().unwrap();
    tx.create_table(MAIN, crate::scratch::euclidean(2)).unwrap();
    tx.commit().unwrap();
    take_work();
    scatter(&db, &mut Rng::with_seed(0), 30_000);
    assert!(take_work().spills > 20);
    assert!(dump(&db.begin_read().unwrap()) == dump(&whole.begin_read().unwrap()));

    db.write(|table| {
        (0..20_000)
            .try_for_each(|time| table.put("new", time * 7 % 20_000, [0.0; 2], time.to_string()))?;
        assert!(take_work().spills > 0);
        table.retract("new", 14)?;
        let entry = table.get("new", 14)?.unwrap();
        assert_eq!((entry.lifespan().from, entry.lifespan().to), (13, Some(15)));
        assert_eq!(table.get("new", 21)?.unwrap().value()?, b"3");
        Ok(())
    });
    assert_eq!(db.path().parent().unwrap().read_dir().unwrap().count(), 1);
}

#[test]
fn a_lost_page_is_an_error_and_never_a_shorter_answer() {
    let (mut db, _) = loaded(5_000);
    let ids = pages_of(&db.begin_read().unwrap());
    db.close_file();
    let sound = std::fs::read(db.path()).unwrap();
    for (id, is_removed) in ids.into_iter().zip([true, false].into_iter().cycle()) {
        std::fs::write(db.path(), &sound).unwrap();
        let file = redb::Database::open(db.path()).unwrap();
        let transaction = file.begin_write().unwrap();
        let mut pages = transaction
            .open_table(TableDefinition::<u64, &[u8]>::new("pages"))
            .unwrap();
        let mut page = pages.remove(id).unwrap().unwrap().value().to_vec();
        page[1] ^= 1;
        (!is_removed).then(|| drop(pages.insert(id, &page[..]).unwrap()));
        drop(pages);
        transaction.commit().unwrap();
        drop(file);

        let snapshot = Database::open_read_only(db.path())
            .unwrap()
            .begin_read()
            .unwrap();
        let table = snapshot.table(MAIN).unwrap();
        let by_key = table
            .try_keys(..)
            .map(|key| Ok(table.history(key?)?.len()))
            .sum();
        let by_place = table
            .during(i64::MIN..i64::MAX)
            .within([0.0; 2], 2.0)
            .map(|hits| hits.len());
        for count in [by_key, by_place] {
            assert!(
                matches!(count, Ok(5_000) | Err(Error::Damaged(_))),
                "{count:?}"
            );
        }
        let problems = Database::check(db.path()).unwrap().problems;
        assert!(
            problems.concat().contains(&format!("page {id} ")),
            "{problems:?}"
        );
    }
}

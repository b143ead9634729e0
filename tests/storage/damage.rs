//! What `check` and `recover` say about particular kinds of damage.

use std::fs;

use redb::{ReadableTable, TableDefinition};
use retrodb::{Database, Error, RecoveryReport};

use crate::support::{Folder, Model, find, latest, numbered, put_all, sound_contents};

/// Commits 2 and 4 are small, and 3 takes several records. A checkpoint follows it.
fn sample() -> (Folder, Model) {
    let folder = Folder::new();
    let db = folder.create();
    put_all(&db, ["early"], "value of commit 2");
    put_all(&db, numbered("key", 12_000), "value of commit 3");
    db.checkpoint().unwrap();
    put_all(&db, ["late"], "value of commit 4");
    let model = latest(&db);
    db.close().unwrap();
    (folder, model)
}

/// Flips a bit wherever `needle` occurs, so in old copies in free pages too.
fn spoil(folder: &Folder, needle: &[u8]) {
    let mut bytes = folder.bytes();
    for offset in find(&bytes, needle) {
        bytes[offset] ^= 1;
    }
    assert!(bytes != folder.bytes());
    fs::write(&folder.path, bytes).unwrap();
}

/// Changes a table's rows through redb, so that redb's own checksums hold.
fn edit_rows(folder: &Folder, table: &str, edit: impl FnOnce(&mut redb::Table<'_, u64, &[u8]>)) {
    let file = redb::Database::open(&folder.path).unwrap();
    let transaction = file.begin_write().unwrap();
    edit(&mut transaction.open_table(TableDefinition::new(table)).unwrap());
    transaction.commit().unwrap();
}

fn problems(folder: &Folder) -> String {
    Database::check(&folder.path).unwrap().problems.join("\n")
}

fn recover(folder: &Folder) -> (RecoveryReport, Model) {
    let (before, output) = (folder.bytes(), folder.beside("recovered.rdb"));
    let report = Database::recover(&folder.path, &output).unwrap();
    assert!(folder.bytes() == before);
    let model = sound_contents(&output);
    assert_eq!(report.operations, model.len() as u64);
    (report, model)
}

fn lost_commits(report: &RecoveryReport) -> Vec<u64> {
    report.losses.iter().map(|loss| loss.commit).collect()
}

#[test]
fn a_lost_commit_is_named_and_later_ones_keep_their_numbers() {
    let (folder, mut model) = sample();
    spoil(&folder, b"value of commit 2");
    let before = folder.bytes();
    for db in [
        Database::open(&folder.path),
        Database::open_read_only(&folder.path),
    ] {
        let log = db.and_then(|db| db.log(..)?.collect::<Result<Vec<_>, _>>());
        assert!(matches!(log, Err(Error::Damaged(_))));
    }
    assert!(folder.bytes() == before);

    let problems = problems(&folder);
    assert!(
        problems.contains("commit 2: the whole commit is lost"),
        "{problems}"
    );
    let pages = find(&before, b"walue of commit 2")
        .into_iter()
        .map(|offset| offset / 4096 * 4096);
    assert!(
        pages
            .map(|page| format!("at bytes {page} to"))
            .any(|place| problems.contains(&place)),
        "{problems}"
    );

    let (report, recovered) = recover(&folder);
    assert_eq!(
        (
            lost_commits(&report),
            report.last_commit,
            report.end_confirmed
        ),
        (vec![2], 4, true)
    );
    model.retain(|(_, key, _), _| key != b"early");
    assert!(recovered == model);
}

#[test]
fn a_lost_record_is_described_by_the_changes_on_both_sides_of_it() {
    let (folder, model) = sample();
    // Records 3 to 5 at least are of commit 3.
    edit_rows(&folder, "log", |rows| drop(rows.remove(4).unwrap()));
    let (report, recovered) = recover(&folder);
    let places: Vec<_> = model.keys().collect();
    let lost: Vec<_> = (0..places.len())
        .filter(|&index| !recovered.contains_key(places[index]))
        .collect();
    assert!(lost.len() < 4_000 && lost[lost.len() - 1] - lost[0] + 1 == lost.len());
    let neighbor = |index: usize| {
        format!(
            "the key \"{}\" at time 0 in the table \"plane\"",
            places[index].1.escape_ascii()
        )
    };
    let (after, before) = (neighbor(lost[0] - 1), neighbor(lost[0] + lost.len()));
    let losses: Vec<_> = report.losses.iter().map(ToString::to_string).collect();
    assert_eq!(
        losses,
        [format!(
            "commit 3: what it wrote after {after} and before {before} is lost"
        )]
    );
}

#[test]
fn a_lost_last_commit_is_noticed() {
    let (folder, _) = sample();
    spoil(&folder, b"value of commit 4");
    let (report, _) = recover(&folder);
    assert_eq!(
        (
            lost_commits(&report),
            report.last_commit,
            report.end_confirmed
        ),
        (vec![4], 3, false)
    );
}

#[test]
fn nothing_is_lost_with_the_first_page_but_the_end_is_unconfirmed() {
    let (folder, model) = sample();
    let mut bytes = folder.bytes();
    bytes[..4096].fill(0);
    fs::write(&folder.path, bytes).unwrap();
    assert!(problems(&folder).contains("magic number"));
    let (report, recovered) = recover(&folder);
    assert!(report.losses.is_empty() && !report.end_confirmed && recovered == model);
}

#[test]
fn a_bad_checkpoint_is_rebuilt_from_the_log() {
    for (table, named) in [("head", "manifest"), ("pages", "page")] {
        let (folder, model) = sample();
        edit_rows(&folder, table, |rows| rows.retain(|_, _| false).unwrap());
        assert!(problems(&folder).contains(named));
        let snapshot = Database::open(&folder.path).unwrap().begin_read();
        let found =
            snapshot.and_then(|snapshot| Ok(snapshot.table("plane")?.at(0).get("late")?.is_some()));
        assert!(matches!(found, Err(Error::Damaged(_))));
        let (report, recovered) = recover(&folder);
        assert!(report.losses.is_empty() && report.end_confirmed && recovered == model);
    }
}

#[test]
fn a_table_survives_the_record_that_created_it() {
    let (folder, model) = sample();
    edit_rows(&folder, "log", |rows| drop(rows.remove(1).unwrap()));
    assert!(problems(&folder).contains("log record 1 is missing"));
    let (report, recovered) = recover(&folder);
    assert!(lost_commits(&report) == [1] && recovered == model);
}

#[test]
fn a_log_that_disagrees_with_the_checkpoint_is_found() {
    let (folder, _) = sample();
    edit_rows(&folder, "log", |rows| {
        let mut record = rows.get(2).unwrap().unwrap().value().to_vec();
        let key = find(&record, b"early")[0];
        record[key] = b'E';
        let crc = crc32fast::hash(&record[8..]);
        record[4..8].copy_from_slice(&crc.to_le_bytes());
        rows.insert(2, &record[..]).unwrap();
    });
    assert!(problems(&folder).contains("disagree on the key \"Early\" at time 0"));
}

#[test]
fn a_put_is_lost_with_any_part_of_its_value_and_a_database_inside_one_is_not_mistaken_for_the_log()
{
    let (inner, folder) = (Folder::new(), Folder::new());
    let db = inner.create();
    for _ in 0..10 {
        put_all(&db, ["inner key"], "");
    }
    let db = folder.create();
    let value = [&[0; 20_000][..], b"spoil me", &inner.bytes()].concat();
    put_all(&db, ["file"], &value);
    put_all(&db, ["small"], "");
    db.close().unwrap();
    // The inner records come to light only where the record around them fails.
    spoil(&folder, b"spoil me");
    let mut bytes = folder.bytes();
    let first = find(&bytes, b"inner key")[0];
    bytes[first] ^= 1;
    fs::write(&folder.path, bytes).unwrap();

    let (report, recovered) = recover(&folder);
    assert!(
        report.losses[0]
            .to_string()
            .starts_with("commit 2: the put of the key \"file\"")
    );
    assert!(report.losses.iter().all(|loss| loss.commit == 2) && report.last_commit == 3);
    assert_eq!(
        recovered
            .keys()
            .map(|place| &place.1[..])
            .collect::<Vec<_>>(),
        [b"small"]
    );
}

#[test]
fn an_interrupted_commit_in_a_free_page_does_not_stand_in_for_the_real_one() {
    let (folder, mut model) = sample();
    let fork = Folder::new();
    fs::write(&fork.path, folder.bytes()).unwrap();
    put_all(
        &Database::open(&fork.path).unwrap(),
        ["never acknowledged"],
        "",
    );
    let db = Database::open(&folder.path).unwrap();
    put_all(&db, ["real"], "value of commit 5");
    put_all(&db, ["last"], "");
    model.extend(
        latest(&db)
            .into_iter()
            .filter(|(place, _)| place.1 == b"last"),
    );
    db.close().unwrap();
    fs::write(&folder.path, [folder.bytes(), fork.bytes()].concat()).unwrap();
    spoil(&folder, b"value of commit 5");

    let (report, recovered) = recover(&folder);
    assert!(lost_commits(&report) == [5] && recovered == model);
}

#[test]
fn a_file_with_no_record_is_not_a_database() {
    let folder = Folder::new();
    fs::write(&folder.path, "name,lon,lat\n").unwrap();
    assert!(matches!(
        Database::check(&folder.path),
        Err(Error::NotADatabase(_))
    ));
    assert!(matches!(
        Database::recover(&folder.path, folder.beside("out")),
        Err(Error::NotADatabase(_))
    ));
    assert_eq!(folder.file_names(), ["test.rdb"]);
}

#[test]
fn a_flipped_key_of_a_log_row_gives_an_open_reader_no_empty_answer() {
    let folder = Folder::new();
    let db = folder.create();
    let reader = Database::open_read_only(&folder.path).unwrap();
    reader.begin_read().unwrap();
    put_all(&db, ["key"], "precious");
    let mut bytes = folder.bytes();
    let keys = find(&bytes, &[1_u64, 2].map(u64::to_le_bytes).concat());
    assert_ne!(keys, [0; 0]);
    keys.into_iter().for_each(|offset| bytes[offset + 8] ^= 4);
    std::fs::write(&folder.path, bytes).unwrap();
    let value = reader.begin_read().and_then(|snapshot| {
        let entry = snapshot.table("plane")?.at(0).get("key")?;
        entry.expect("the key is there").value()
    });
    assert!(matches!(value, Err(Error::Damaged(_))), "{value:?}");
}

#[test]
fn a_recovery_notices_that_the_last_row_of_the_log_is_gone() {
    let folder = Folder::new();
    put_all(&folder.create(), ["key"], "");
    edit_rows(&folder, "log", |log| drop(log.remove(2).unwrap()));
    let report = Database::recover(&folder.path, folder.beside("new.rdb")).unwrap();
    assert_eq!((report.losses[0].commit, report.end_confirmed), (2, false));
}

#[test]
fn a_check_reads_the_lists_of_garbage() {
    let folder = Folder::new();
    drop(folder.create());
    edit_rows(&folder, "head", |head| drop(head.insert(1, &b"wrong"[..])));
    let problems = Database::check(&folder.path).unwrap().problems;
    assert_eq!(problems, ["the list of garbage 1 fails verification"]);
}

#[test]
fn damage_under_an_open_handle_gives_an_error_and_no_wrong_value() {
    let folder = Folder::new();
    put_all(&folder.create(), ["key"], "precious");
    let uncached = Database::builder().cache_bytes(0);
    let snapshot = uncached
        .open_read_only(&folder.path)
        .unwrap()
        .begin_read()
        .unwrap();
    let mut bytes = folder.bytes();
    find(&bytes, b"precious")
        .into_iter()
        .for_each(|offset| bytes[offset] ^= 0x40);
    std::fs::write(&folder.path, bytes).unwrap();
    let entry = snapshot
        .table("plane")
        .unwrap()
        .at(0)
        .get("key")
        .unwrap()
        .unwrap();
    assert!(matches!(entry.value(), Err(Error::Damaged(_))));
}

#[test]
fn part_of_a_page_at_the_end_is_damage_only_in_a_closed_file() {
    let (folder, crashed) = (Folder::new(), Folder::new());
    let db = folder.create();
    put_all(&db, ["before"], "value");
    let (model, left_open) = (latest(&db), folder.bytes());
    db.close().unwrap();

    fs::write(&crashed.path, [left_open, vec![7; 512]].concat()).unwrap();
    assert!(sound_contents(&crashed.path) == model);
    put_all(&Database::open(&crashed.path).unwrap(), ["after"], "value");
    assert_eq!(sound_contents(&crashed.path).len(), model.len() + 1);

    fs::write(&folder.path, [folder.bytes(), vec![7; 512]].concat()).unwrap();
    assert!(problems(&folder).contains("not whole pages"));
}

//! The log, and what is answered from it: `log`, `as_known` and `revert`.

use fastrand::Rng;
use retrodb::limits::{MAX_KEY_BYTES, MAX_NOTE_BYTES, MAX_TABLE_NAME_BYTES};
use retrodb::{Action, Database, Error, Trim};

use crate::support::{
    Folder, Model, NAMES, PLANE, dump, latest, numbered, put_all, random_commit, sound_contents,
};

fn numbers(db: &Database, range: impl std::ops::RangeBounds<u64>) -> Vec<u64> {
    db.log(range)
        .unwrap()
        .map(|commit| commit.unwrap().number)
        .collect()
}

fn revert(db: &Database, commit: u64) -> retrodb::Result<u64> {
    let mut tx = db.begin_write()?;
    tx.revert(commit)?;
    tx.commit()
}

#[test]
fn every_past_state_follows_from_the_log_through_reopenings_and_compactions() {
    for seed in 0..3 {
        let (folder, mut rng) = (Folder::new(), Rng::with_seed(seed));
        let mut db = folder.create();
        let (mut model, mut states) = (Model::new(), vec![Model::new(); 2]);
        for _ in 0..25 {
            assert_eq!(
                random_commit(&db, &mut model, &mut rng),
                states.len() as u64
            );
            states.push(model.clone());
            match rng.u8(..8) {
                0 => drop(db.checkpoint().unwrap()),
                1 => drop(db.compact(Trim::Nothing).unwrap()),
                2 => {
                    let undone = revert(&db, states.len() as u64 - 1).unwrap();
                    model = states[undone as usize - 2].clone();
                    states.push(model.clone());
                }
                3 | 4 => {
                    db.close().unwrap();
                    db = Database::open(&folder.path).unwrap();
                }
                _ => {}
            }
            assert!(latest(&db) == model, "seed {seed}");
        }
        assert!(sound_contents(&folder.path) == model);

        let mut replayed = Model::new();
        for commit in db.log(..).unwrap() {
            let commit = commit.unwrap();
            for change in commit.changes {
                let place = (change.table.to_string(), change.key, change.time);
                match change.action {
                    Action::Put { point, value } => replayed.insert(place, Some((point, value))),
                    Action::Delete => replayed.insert(place, None),
                    _ => replayed.remove(&place),
                };
            }
            assert!(replayed == states[commit.number as usize], "seed {seed}");
            assert!(
                dump(&db.as_known(commit.number).unwrap()) == replayed,
                "seed {seed}"
            );
        }
        assert!(replayed == model);
    }
}

#[test]
fn values_of_every_length_near_a_record_boundary_come_back() {
    let folder = Folder::new();
    let db = folder.create();
    let value = |length: usize| -> Vec<u8> { (0..length).map(|byte| (byte % 251) as u8).collect() };
    let lengths = (16_200..16_400)
        .step_by(3)
        .chain([0, 1, 1024, 1025, 32_600, 1 << 20]);
    for length in lengths.clone() {
        put_all(&db, [length.to_string()], value(length));
    }
    let found = sound_contents(&folder.path);
    for length in lengths {
        let place = ("plane".into(), length.to_string().into_bytes(), 0);
        assert!(
            found[&place].as_ref().unwrap().1 == value(length),
            "{length}"
        );
    }
}

#[test]
fn the_longest_note_name_and_key_are_kept_and_longer_ones_refused() {
    let folder = Folder::new();
    let db = folder.create();
    let (note, name) = ("n".repeat(MAX_NOTE_BYTES), "t".repeat(MAX_TABLE_NAME_BYTES));
    let mut tx = db.begin_write().unwrap();
    tx.set_note(&note).unwrap();
    tx.create_table(&name, NAMES).unwrap();
    tx.table(&name)
        .unwrap()
        .put(vec![7; MAX_KEY_BYTES], 1, [], vec![8; 5000])
        .unwrap();
    assert!(matches!(
        tx.set_note(&(note.clone() + "n")),
        Err(Error::LimitExceeded(_))
    ));
    assert!(matches!(
        tx.create_table(&(name.clone() + "t"), NAMES),
        Err(Error::LimitExceeded(_))
    ));
    assert!(matches!(
        tx.create_table("", NAMES),
        Err(Error::InvalidInput(_))
    ));
    assert!(matches!(
        tx.create_table("plane", PLANE),
        Err(Error::TableExists(_))
    ));
    assert!(matches!(tx.table("other"), Err(Error::NoSuchTable(_))));
    assert_eq!(tx.table_names(), ["names", "plane", &name]);
    tx.commit().unwrap();

    let commit = db.log(2..).unwrap().next().unwrap().unwrap();
    assert!(commit.note == Some(note));
    assert_eq!(commit.created_tables, [(name.clone(), NAMES)]);
    let only = (
        (name, vec![7; MAX_KEY_BYTES], 1),
        Some((vec![], vec![8; 5000])),
    );
    assert!(sound_contents(&folder.path) == Model::from([only]));
}

#[test]
fn ranges_are_clamped_but_a_trimmed_commit_is_an_error() {
    let folder = Folder::new();
    let db = folder.create();
    for _ in 2..=5 {
        put_all(&db, numbered("key", 700), "several records a commit");
    }
    assert_eq!(numbers(&db, ..), [1, 2, 3, 4, 5]);
    assert_eq!(numbers(&db, 0..3), [1, 2]);
    assert_eq!(numbers(&db, 4..=u64::MAX), [4, 5]);
    assert_eq!(numbers(&db, 3..3), [0; 0]);
    assert_eq!(numbers(&db, 6..), [0; 0]);
    assert_eq!(db.as_known(0).unwrap().table_names(), [""; 0]);
    assert!(matches!(
        db.as_known(6),
        Err(Error::NoSuchCommit { commit: 6, last: 5 })
    ));
    assert!(matches!(revert(&db, 0), Err(Error::NoSuchCommit { .. })));

    db.compact(Trim::Through(3)).unwrap();
    assert_eq!(numbers(&db, ..), [4, 5]);
    let refusals = [
        db.log(3..).err(),
        db.log(..=2).err(),
        db.as_known(0).err(),
        db.as_known(3).err(),
        revert(&db, 3).err(),
    ];
    for refusal in refusals {
        assert!(
            matches!(
                refusal,
                Some(Error::CommitTrimmed {
                    trimmed_through: 3,
                    ..
                })
            ),
            "{refusal:?}"
        );
    }
    assert_eq!(db.as_known(4).unwrap().commit(), 4);
}

#[test]
fn a_revert_names_its_conflict_and_restores_values_from_a_trimmed_log() {
    let folder = Folder::new();
    let db = folder.create();
    let first = put_all(&db, ["a", "b"], "old");
    let before = latest(&db);
    let second = put_all(&db, ["b", "c"], "new");

    let mut tx = db.begin_write().unwrap();
    let Err(Error::RevertConflict {
        commit,
        later_commit,
        table,
        key,
        time,
    }) = tx.revert(first)
    else {
        panic!("the revert went through");
    };
    assert_eq!(
        (commit, later_commit, &*table, &*key, time),
        (first, second, "plane", &b"b"[..], 0)
    );
    let empty = tx.commit().unwrap();
    assert_eq!(
        db.log(empty..).unwrap().next().unwrap().unwrap().changes,
        []
    );

    db.compact(Trim::Through(first)).unwrap();
    revert(&db, second).unwrap();
    assert_eq!(latest(&db), before);
}

//! `compact` and `backup`.

use std::fs;

use fastrand::Rng;
use retrodb::{Commit, Database, Error, Trim};

use crate::support::{
    Folder, Model, find, latest, numbered, put_all, random_commit, sound_contents,
};

fn commits(db: &Database) -> Vec<Commit> {
    db.log(..).unwrap().map(Result::unwrap).collect()
}

#[test]
fn trimming_changes_no_answer_and_no_later_commit() {
    let (folder, mut rng, mut model) = (Folder::new(), Rng::with_seed(5), Model::new());
    let db = folder.create();
    for _ in 2..=12 {
        random_commit(&db, &mut model, &mut rng);
    }
    let log = commits(&db);
    assert!(matches!(
        db.compact(Trim::Through(13)),
        Err(Error::NoSuchCommit { .. })
    ));
    for (trim, trimmed) in [
        (Trim::Through(0), 0),
        (Trim::Through(4), 4),
        (Trim::Through(2), 4),
        (Trim::Through(9), 9),
        (Trim::All, 12),
    ] {
        db.compact(trim).unwrap();
        assert!(commits(&db) == log[trimmed..], "{trim:?}");
        assert!(
            latest(&db) == model && sound_contents(&folder.path) == model,
            "{trim:?}"
        );
    }
    assert_eq!(random_commit(&db, &mut model, &mut rng), 13);
    assert!(sound_contents(&folder.path) == model);
    assert_eq!(folder.file_names(), ["test.rdb"]);
}

#[test]
fn what_was_retracted_leaves_the_file_with_the_log() {
    let folder = Folder::new();
    let db = folder.create();
    put_all(&db, numbered("secret", 5000).chain(["public".into()]), "");
    let mut tx = db.begin_write().unwrap();
    for key in numbered("secret", 5000) {
        tx.table("plane").unwrap().retract(key, 0).unwrap();
    }
    tx.commit().unwrap();

    db.compact(Trim::Nothing).unwrap();
    assert_ne!(find(&folder.bytes(), b"secret"), [0; 0]);
    let report = db.compact(Trim::All).unwrap();
    assert_eq!(find(&folder.bytes(), b"secret"), [0; 0]);
    assert_eq!(report.bytes_after, folder.bytes().len() as u64);
    assert!(report.bytes_after < report.bytes_before / 2, "{report:?}");
}

#[test]
fn a_backup_has_the_whole_log_and_never_overwrites() {
    let (folder, mut rng, mut model) = (Folder::new(), Rng::with_seed(6), Model::new());
    let db = folder.create();
    for _ in 2..=8 {
        random_commit(&db, &mut model, &mut rng);
    }
    let _uncommitted = db.begin_write().unwrap();
    let (reader, copy) = (
        Database::open_read_only(&folder.path).unwrap(),
        folder.beside("copy.rdb"),
    );
    assert_eq!(reader.backup(&copy).unwrap(), 8);
    assert!(sound_contents(&copy) == model);
    assert!(commits(&Database::open(&copy).unwrap()) == commits(&db));

    let before = fs::read(&copy).unwrap();
    assert!(matches!(db.backup(&copy), Err(Error::AlreadyExists(_))));
    assert!(matches!(
        db.backup(&folder.path),
        Err(Error::AlreadyExists(_))
    ));
    assert!(fs::read(&copy).unwrap() == before);
    assert_eq!(folder.file_names(), ["copy.rdb", "test.rdb"]);
}

#[cfg(unix)]
#[test]
fn compaction_keeps_a_link_and_the_permissions() {
    use std::os::unix::fs::{PermissionsExt, symlink};
    let folder = Folder::new();
    let target = folder.beside("target.rdb");
    symlink("target.rdb", &folder.path).unwrap();
    let db = folder.create();
    fs::set_permissions(&target, fs::Permissions::from_mode(0o640)).unwrap();
    db.compact(Trim::All).unwrap();
    put_all(&db, ["a"], "");
    assert!(folder.path.is_symlink());
    assert_eq!(
        target.metadata().unwrap().permissions().mode() & 0o777,
        0o640
    );
    assert_eq!(sound_contents(&target).len(), 1);
}

//! What happens around an open file: renames, deletions, copies over it, stopped readers and forks.

use std::fs;
use std::sync::Arc;
use std::sync::atomic::{AtomicU64, Ordering::Relaxed};

use fastrand::Rng;
use retrodb::{Database, Error, Result, Trim};

use crate::scratch::assert_refused;
use crate::support::{Folder, dump, latest, numbered, put_all, sound_contents};
use crate::unsynced;

fn commit(db: &Database) -> Result<u64> {
    let mut tx = db.begin_write()?;
    tx.table("plane")?.put("late", 0, [0.0, 0.0], "")?;
    tx.commit()
}

#[cfg(unix)]
#[test]
fn a_writer_whose_file_has_left_its_name_acknowledges_nothing() {
    type Change = fn(&Folder) -> std::io::Result<()>;
    let changes: [Change; 4] = [
        |folder| fs::remove_file(&folder.path),
        |folder| fs::rename(&folder.path, folder.beside("moved.rdb")),
        |folder| fs::rename(folder.beside("copy.rdb"), &folder.path),
        |folder| {
            fs::rename(&folder.path, folder.beside("moved.rdb"))?;
            fs::create_dir(&folder.path)
        },
    ];
    let writes: [fn(&Database) -> Result<()>; 2] = [
        |db| commit(db).map(drop),
        |db| db.compact(Trim::Nothing).map(drop),
    ];
    for (change, write) in changes.into_iter().flat_map(|c| writes.map(|w| (c, w))) {
        let folder = Folder::new();
        let db = folder.create();
        db.backup(folder.beside("copy.rdb")).unwrap();
        put_all(&db, ["early"], "");
        let model = latest(&db);
        change(&folder).unwrap();
        let (names, at_the_name) = (folder.file_names(), fs::read(&folder.path).ok());

        let error = write(&db).unwrap_err();
        assert!(matches!(error, Error::Moved(_)), "{error}");
        assert!(error.to_string().contains("test.rdb was moved, replaced"));
        assert_refused!(commit(&db), Error::Poisoned);
        assert_eq!(folder.file_names(), names);
        assert!(fs::read(&folder.path).ok() == at_the_name);
        // What it had acknowledged can still be saved.
        db.backup(folder.beside("saved.rdb")).unwrap();
        assert!(sound_contents(&folder.beside("saved.rdb")) == model);
    }
}

#[test]
fn a_file_that_is_copied_over_an_open_one_is_left_whole() {
    for commits in [false, true] {
        let (folder, other) = (Folder::new(), Folder::new());
        put_all(&other.create(), ["theirs"], "");
        let db = folder.create();
        put_all(&db, ["ours"], "");
        fs::copy(&other.path, &folder.path).unwrap();
        if commits {
            assert_refused!(commit(&db), Error::Damaged(_));
        }
        drop(db);
        assert!(folder.bytes() == other.bytes());
    }
}

#[test]
fn a_file_that_is_cut_under_its_writer_is_written_no_more() {
    for has_committed in [false, true] {
        let folder = Folder::new();
        put_all(&folder.create(), numbered("key", 20_000), "value");
        let db = Database::open(&folder.path).unwrap();
        has_committed.then(|| commit(&db).unwrap());
        let left = folder.bytes()[..folder.bytes().len() - 4096].to_vec();
        fs::write(&folder.path, &left).unwrap();
        assert_refused!(commit(&db), Error::Damaged(_));
        drop(db);
        assert!(folder.bytes() == left);
    }
}

#[test]
fn a_reader_never_mixes_its_file_with_one_that_is_copied_over_it() {
    for shares_a_past in [false, true] {
        let (folder, other) = (Folder::new(), Folder::new());
        drop(folder.create());
        match shares_a_past {
            true => drop(fs::copy(&folder.path, &other.path).unwrap()),
            false => drop(other.create()),
        }
        for (folder, key, value) in [(&folder, "a", "ours"), (&other, "b", "else")] {
            put_all(&Database::open(&folder.path).unwrap(), [key], value);
        }
        let [warm, cold] = [(); 2].map(|()| Database::open_read_only(&folder.path).unwrap());
        let (ours, snapshot) = (latest(&warm), cold.begin_read().unwrap());
        let entry = snapshot.table("plane").unwrap().at(0).get("a").unwrap();

        fs::copy(&other.path, &folder.path).unwrap();
        assert_refused!(entry.unwrap().value(), Error::Damaged(_));
        let theirs = sound_contents(&other.path);
        assert!(theirs != ours && latest(&warm) == theirs && latest(&cold) == theirs);
    }
}

#[test]
fn a_writer_commits_wherever_a_reader_stops() {
    let folder = Folder::new();
    let db = Arc::new(folder.create());
    put_all(&db, numbered("key", 3000), "value");
    let (writer, stops) = (db.clone(), AtomicU64::new(0));
    let stopping = unsynced::builder_with(move || {
        // At irregular reads, and not for ever: a reader needs a moment between two commits.
        let read = stops.fetch_add(1, Relaxed);
        if read < 600 && Rng::with_seed(read).u8(..4) == 0 {
            commit(&writer).unwrap();
        }
    });
    let reader = stopping.cache_bytes(0).open_read_only(&folder.path);
    let snapshot = reader.unwrap().begin_read().unwrap();
    assert!(dump(&snapshot) == dump(&db.as_known(snapshot.commit()).unwrap()));
    assert!(db.info().unwrap().last_commit > snapshot.commit());
}

#[cfg(target_os = "linux")]
#[test]
fn a_commit_gives_up_on_another_program_that_keeps_the_header_locked() {
    use std::ops::Bound::{Excluded, Included};

    use redb::{StorageBackend, backends::FileBackend};

    let folder = Folder::new();
    let db = folder.create();
    let stopped = FileBackend::new(fs::File::open(&folder.path).unwrap());
    (stopped.lock_shared_range(Included(0), Excluded(320))).unwrap();
    match commit(&db) {
        Err(Error::Io(cause)) if cause.kind() == std::io::ErrorKind::TimedOut => {
            assert!(cause.to_string().contains("header locked for 5s"));
        }
        other => panic!("{other:?}"),
    }
    drop((stopped, db));
    assert_eq!(commit(&Database::open(&folder.path).unwrap()).unwrap(), 2);
}

#[cfg(unix)]
#[test]
#[expect(unsafe_code, reason = "there is no safe fork")]
fn a_forked_child_neither_writes_nor_unlocks_its_parents_file() {
    use std::os::unix::process::CommandExt;
    use std::sync::Mutex;

    for commits in [false, true] {
        let folder = Folder::new();
        let db = folder.create();
        put_all(&db, ["early"], "");
        let (before, shared) = (folder.bytes(), Arc::new(Mutex::new(Some(db))));
        let inherited = shared.clone();
        let in_child = move || {
            let db = inherited.lock().unwrap().take().unwrap();
            let is_refused = |error: Error| error.to_string().contains("forked");
            match latest(&db).len() == 1 && (!commits || commit(&db).is_err_and(is_refused)) {
                true => Ok(()),
                false => Err(std::io::ErrorKind::InvalidData.into()),
            }
        };
        let mut child = std::process::Command::new("true");
        // SAFETY: no other thread holds a lock of this database, and the allocator survives a fork.
        unsafe { child.pre_exec(in_child) };
        assert!(child.status().unwrap().success());

        assert!(folder.bytes() == before);
        assert_refused!(Database::open(&folder.path), Error::InUse(_));
        commit(shared.lock().unwrap().as_ref().unwrap()).unwrap();
        assert_eq!(sound_contents(&folder.path).len(), 2);
    }
}

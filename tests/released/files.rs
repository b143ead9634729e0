//! Files of format version 1 give their recorded answers, as they are and after each kind of write.
//!
//! The release wrote both the files and the recordings. Neither is ever written again.

use std::collections::BTreeMap;
use std::path::{Path, PathBuf};

use retrodb::{Database, Error, Trim};
use tempfile::TempDir;

use crate::answers;

macro_rules! files {
    ($($name:ident: $file:literal, $recording:literal;)+) => {$(
        mod $name {
            files!(@tests $file, $recording: opens is_copied takes_commits is_reverted
                is_checkpointed is_compacted is_trimmed);
        }
    )+};
    (@tests $file:literal, $recording:literal: $($test:ident)+) => {$(
        #[test]
        fn $test() {
            super::$test(&super::Sample::new($file, $recording));
        }
    )+};
}

files! {
    // Keys, the globe, and 1 to 8 dimensions.
    spaces: "files/spaces.rdb", "files/spaces.txt";
    // Shifted tables, in a checkpoint with no tail.
    shifted: "files/shifted.rdb", "files/shifted.txt";
    // Values that span records, a long key and a long note; no checkpoint.
    long_value: "files/long-value.rdb", "files/long-value.txt";
    trimmed_log: "files/trimmed-log.rdb", "files/trimmed-log.txt";
    // A checkpoint, and then a revert, an empty table and an empty commit.
    tail: "files/tail.rdb", "files/tail.txt";
    // Its writer exited inside a transaction, and closed nothing.
    unclosed: "files/unclosed.rdb", "files/unclosed.txt";
    // Enough for a tree of several nodes, and chains of several sections.
    large: "../format/version-1.rdb", "files/large.txt";
}

/// A scratch copy of a stored file, and what was recorded of it.
struct Sample {
    folder: TempDir,
    path: PathBuf,
    original: Vec<u8>,
    /// By heading: `info`, `commit N` and `as known after N`.
    recorded: BTreeMap<String, String>,
    /// The first and the last commit in the log.
    first: u64,
    last: u64,
}

impl Sample {
    fn new(file: &str, recording: &str) -> Self {
        let here = Path::new(env!("CARGO_MANIFEST_DIR")).join("tests/released");
        let folder = tempfile::tempdir().unwrap();
        let path = folder.path().join("copy.rdb");
        let original = std::fs::read(here.join(file)).unwrap();
        std::fs::write(&path, &original).unwrap();
        let recorded: BTreeMap<String, String> = std::fs::read_to_string(here.join(recording))
            .unwrap()
            .split("== ")
            .filter_map(|section| section.split_once('\n'))
            .map(|(heading, lines)| (heading.into(), lines.into()))
            .collect();
        let commits = recorded
            .keys()
            .filter_map(|heading| heading.strip_prefix("commit ")?.parse::<u64>().ok());
        Self {
            folder,
            path,
            original,
            first: commits.clone().min().unwrap(),
            last: commits.max().unwrap(),
            recorded,
        }
    }

    #[track_caller]
    fn assert_recorded(&self, heading: &str, answers: &str) {
        let recorded = &self.recorded[heading];
        for (line, (ours, theirs)) in answers.lines().zip(recorded.lines()).enumerate() {
            assert_eq!(ours, theirs, "in line {} under `{heading}`", line + 1);
        }
        assert_eq!(answers, recorded, "under `{heading}`");
    }

    /// The latest state is the one recorded last, whatever has become of the log.
    fn assert_state(&self, database: &Database) {
        let latest = answers::of_snapshot(&database.begin_read().unwrap());
        self.assert_recorded(&format!("as known after {}", self.last), &latest);
        self.assert_recorded("info", &answers::of_info(database));
    }

    /// The recorded commits from `first` on are in the log, and those before it are gone.
    fn assert_past(&self, database: &Database, first: u64) {
        let log: Vec<_> = database.log(..=self.last).unwrap().collect();
        assert_eq!(log.len() as u64, self.last + 1 - first);
        for (number, commit) in (first..).zip(log) {
            let commit = commit.unwrap();
            assert_eq!(commit.number, number);
            self.assert_recorded(&format!("commit {number}"), &answers::of_commit(&commit));
            let known = database.as_known(number).unwrap();
            assert_eq!(known.commit(), number);
            let heading = format!("as known after {number}");
            self.assert_recorded(&heading, &answers::of_snapshot(&known));
        }
        assert_eq!(database.info().unwrap().trimmed_through, first - 1);
        match database.as_known(first - 1) {
            Ok(empty) if first == 1 => assert!(empty.table_names().is_empty()),
            Err(Error::CommitTrimmed { .. }) if first > 1 => {}
            other => panic!("before commit {first}: {other:?}"),
        }
    }

    fn assert_whole(&self, database: &Database) {
        self.assert_state(database);
        self.assert_past(database, self.first);
    }

    fn is_untouched(&self) -> bool {
        std::fs::read(&self.path).unwrap() == self.original
    }

    /// The format version of a file that is made today.
    fn current_version(&self) -> u32 {
        let fresh = Database::create(self.folder.path().join("fresh.rdb")).unwrap();
        fresh.info().unwrap().format_version
    }

    /// Verifies a write through its own handle, through a reader that was there before, and anew.
    fn after(&self, write: impl FnOnce(&Database), verify: impl Fn(&Database)) {
        let reader = Database::open_read_only(&self.path).unwrap();
        let earlier = reader.begin_read().unwrap();
        let writer = Database::open(&self.path).unwrap();
        write(&writer);
        verify(&writer);
        writer.close().unwrap();
        verify(&reader);
        let heading = format!("as known after {}", earlier.commit());
        if self.recorded.contains_key(&heading) {
            self.assert_recorded(&heading, &answers::of_snapshot(&earlier));
        }

        let reopened = Database::open_read_only(&self.path).unwrap();
        verify(&reopened);
        let version = reopened.info().unwrap().format_version;
        assert_eq!(version, self.current_version());
        assert_sound(&self.path);
    }
}

fn assert_sound(path: &Path) {
    assert_eq!(Database::check(path).unwrap().problems, [""; 0]);
}

fn revert(database: &Database, commit: u64) {
    let mut transaction = database.begin_write().unwrap();
    transaction.revert(commit).unwrap();
    transaction.commit().unwrap();
}

fn opens(sample: &Sample) {
    let assert_as_released = |database: Database| {
        sample.assert_whole(&database);
        let info = database.info().unwrap();
        assert_eq!((info.format_version, info.last_commit), (1, sample.last));
        database.close().unwrap();
    };
    assert_as_released(Database::open_read_only(&sample.path).unwrap());
    assert_sound(&sample.path);
    assert!(sample.is_untouched(), "a reader changed the file");

    assert_as_released(Database::open(&sample.path).unwrap());
    // A writer marks a file of its own version as open, but must leave an older one as it is.
    if sample.current_version() > 1 {
        assert!(sample.is_untouched(), "a mere open changed the file");
    }
    assert_as_released(Database::open_read_only(&sample.path).unwrap());
}

fn is_copied(sample: &Sample) {
    let copies = ["backup.rdb", "recovered.rdb"].map(|name| sample.folder.path().join(name));
    let reader = Database::open_read_only(&sample.path).unwrap();
    assert_eq!(reader.backup(&copies[0]).unwrap(), sample.last);
    let recovery = Database::recover(&sample.path, &copies[1]).unwrap();
    assert_eq!(recovery.losses, []);
    assert!(sample.is_untouched());
    for copy in copies {
        sample.assert_whole(&Database::open_read_only(&copy).unwrap());
        assert_sound(&copy);
    }
}

fn takes_commits(sample: &Sample) {
    let put_in_every_table = |database: &Database| {
        let mut transaction = database.begin_write().unwrap();
        for name in transaction.table_names() {
            let mut table = transaction.table(&name).unwrap();
            let point = vec![1.5; table.schema().space().dimensions()];
            table.put_during("k2", 0..30, point, "added").unwrap();
        }
        assert_eq!(transaction.commit().unwrap(), sample.last + 1);
    };
    sample.after(put_in_every_table, |database| {
        sample.assert_past(database, sample.first);
        let snapshot = database.begin_read().unwrap();
        for name in snapshot.table_names() {
            let added = snapshot.table(&name).unwrap().at(29).get("k2").unwrap();
            assert_eq!(added.unwrap().value().unwrap(), b"added");
        }
    });
    sample.after(
        |database| revert(database, sample.last + 1),
        |database| sample.assert_whole(database),
    );
}

fn is_reverted(sample: &Sample) {
    let before = &sample.recorded[&format!("as known after {}", sample.last - 1)];
    sample.after(
        |database| revert(database, sample.last),
        |database| {
            sample.assert_past(database, sample.first);
            // A revert drops no table, so there may be more tables than before.
            let latest = answers::of_snapshot(&database.begin_read().unwrap());
            let mut lines = latest.lines();
            for wanted in before.lines() {
                assert!(
                    lines.any(|line| line == wanted),
                    "no `{wanted}` in\n{latest}"
                );
            }
        },
    );
}

fn is_checkpointed(sample: &Sample) {
    sample.after(
        |database| assert_eq!(database.checkpoint().unwrap().commit, sample.last),
        |database| sample.assert_whole(database),
    );
}

fn is_compacted(sample: &Sample) {
    sample.after(
        |database| _ = database.compact(Trim::Nothing).unwrap(),
        |database| sample.assert_whole(database),
    );
}

fn is_trimmed(sample: &Sample) {
    sample.after(
        |database| _ = database.compact(Trim::Through(sample.last - 1)).unwrap(),
        |database| {
            sample.assert_state(database);
            sample.assert_past(database, sample.last);
        },
    );
}

//! A database in a temporary folder, with shorthands for the small cases.

use std::ops::Deref;
use std::path::PathBuf;

use retrodb::{
    Builder, Clock, Database, Entry, Hit, Result, Schema, Snapshot, Space, TableMut, Trim,
};
use tempfile::TempDir;

use crate::unsynced;

/// The table that [`Scratch::with_table`] makes.
pub const MAIN: &str = "main";

pub struct Scratch {
    database: Option<Database>,
    folder: TempDir,
    pub builder: Builder,
}

impl Scratch {
    pub fn empty() -> Self {
        Self::with_options(unsynced::builder())
    }

    pub fn with_options(builder: Builder) -> Self {
        let mut scratch = Self {
            database: None,
            folder: tempfile::tempdir().unwrap(),
            builder,
        };
        scratch.database = Some(scratch.builder.create(scratch.path()).unwrap());
        scratch
    }

    /// Commit 1 makes the table.
    pub fn with_table(schema: Schema) -> Self {
        let scratch = Self::empty();
        let mut tx = scratch.begin_write().unwrap();
        tx.create_table(MAIN, schema).unwrap();
        tx.commit().unwrap();
        scratch
    }

    pub fn new(space: Space) -> Self {
        Self::with_table(ticks(space))
    }

    /// A table with these keys and points, all put at time 0.
    pub fn with_points<const D: usize>(space: Space, points: &[(&str, [f64; D])]) -> Self {
        let scratch = Self::new(space);
        scratch.write(|table| {
            points
                .iter()
                .try_for_each(|(key, point)| table.put(key, 0, point, ""))
        });
        scratch
    }

    pub fn path(&self) -> PathBuf {
        self.folder.path().join("test.rdb")
    }

    /// Commits what `writes` does to the table, and returns the commit's number.
    pub fn write(&self, writes: impl FnOnce(&mut TableMut<'_>) -> Result<()>) -> u64 {
        let mut tx = self.begin_write().unwrap();
        writes(&mut tx.table(MAIN).unwrap()).unwrap();
        tx.commit().unwrap()
    }

    pub fn read<T>(&self, query: impl FnOnce(retrodb::Table<'_>) -> T) -> T {
        query(self.begin_read().unwrap().table(MAIN).unwrap())
    }

    /// What `key` holds at each of the times, joined by spaces, with `-` where it is absent.
    pub fn values(&self, key: &str, times: &[i64]) -> String {
        values_in(&self.begin_read().unwrap(), key, times)
    }

    pub fn close_file(&mut self) {
        self.database.take().unwrap().close().unwrap();
    }

    pub fn reopen(&mut self) {
        self.close_file();
        self.database = Some(self.builder.open(self.path()).unwrap());
    }

    /// Runs `check` now, after reopening, and after each way of rewriting the file.
    pub fn in_every_stored_form(&mut self, check: impl Fn(&Self)) {
        check(self);
        self.reopen();
        check(self);
        self.checkpoint().unwrap();
        self.reopen();
        check(self);
        self.compact(Trim::All).unwrap();
        check(self);
        self.reopen();
        check(self);
    }
}

impl Deref for Scratch {
    type Target = Database;

    fn deref(&self) -> &Database {
        self.database.as_ref().unwrap()
    }
}

pub fn ticks(space: Space) -> Schema {
    Schema::new(space, Clock::Ticks)
}

pub fn euclidean(dimensions: usize) -> Schema {
    ticks(Space::Euclidean(dimensions))
}

/// As [`Scratch::values`], in a snapshot.
pub fn values_in(snapshot: &Snapshot, key: &str, times: &[i64]) -> String {
    let table = snapshot.table(MAIN).unwrap();
    let shown = times
        .iter()
        .map(|&time| match table.at(time).get(key).unwrap() {
            Some(entry) => String::from_utf8(entry.value().unwrap()).unwrap(),
            None => "-".into(),
        });
    shown.collect::<Vec<_>>().join(" ")
}

/// The keys of the entries, in their order, joined by spaces.
pub fn keys<'s>(entries: impl IntoIterator<Item = Entry<'s>>) -> String {
    let keys = entries
        .into_iter()
        .map(|entry| String::from_utf8_lossy(entry.key()));
    keys.collect::<Vec<_>>().join(" ")
}

pub fn hit_keys(hits: Result<Vec<Hit<'_>>>) -> String {
    keys(hits.unwrap().iter().map(|hit| hit.entry()))
}

/// Every order of the items.
pub fn permutations<T: Copy>(items: &[T]) -> Vec<Vec<T>> {
    let Some((&first, rest)) = items.split_first() else {
        return vec![Vec::new()];
    };
    let with_first = |order: Vec<T>| {
        (0..=order.len()).map(move |place| [&order[..place], &[first], &order[place..]].concat())
    };
    permutations(rest)
        .into_iter()
        .flat_map(with_first)
        .collect()
}

/// Asserts that a call fails with an error that matches the pattern.
macro_rules! assert_refused {
    ($call:expr, $($pattern:tt)+) => {
        match $call.err() {
            Some($($pattern)+) => {}
            other => panic!("{} gave {other:?}", stringify!($call)),
        }
    };
}
pub(crate) use assert_refused;

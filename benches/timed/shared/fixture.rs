//! One workload in the form that each side needs. Every form is built at most once, and only if
//! a chosen section asks for it.

use std::cell::OnceCell;
use std::collections::HashSet;
use std::fs::File;
use std::path::{Path, PathBuf};

use anyhow::Result;
use fastrand::Rng;
use retrodb::Database;
use tempfile::TempDir;

use crate::common::workloads::Workload;
use crate::common::writing::euclidean;
use crate::common::{Dataset, HORIZON, Operation, Record, SIDE, name, scatter};
use crate::options::Options;
use crate::questions::Series;
use crate::sides::engine::{self, Engine, Opened};
use crate::sides::sqlite::Sqlite;
use crate::timing::timed;

/// Something that was loaded, and the seconds that took.
pub type Loaded<T> = (T, f64);

pub struct Fixture<'o> {
    pub options: &'o Options,
    pub workload: Workload,
    pub size: usize,
    dataset: OnceCell<Dataset<2>>,
    file: OnceCell<Loaded<PathBuf>>,
    opened: OnceCell<Opened>,
    series: OnceCell<Vec<Series<2>>>,
    sqlite: OnceCell<Loaded<Sqlite>>,
    // Last, so that the files are closed before it is removed.
    directory: TempDir,
}

pub fn once<T>(cell: &OnceCell<T>, make: impl FnOnce() -> Result<T>) -> Result<&T> {
    if let Some(made) = cell.get() {
        return Ok(made);
    }
    let made = make()?;
    Ok(cell.get_or_init(|| made))
}

impl<'o> Fixture<'o> {
    pub fn new(options: &'o Options, workload: Workload, size: usize) -> Result<Self> {
        Ok(Self {
            options,
            workload,
            size,
            dataset: OnceCell::new(),
            file: OnceCell::new(),
            opened: OnceCell::new(),
            series: OnceCell::new(),
            sqlite: OnceCell::new(),
            directory: options.scratch()?,
        })
    }

    pub fn name(&self) -> String {
        name(&self.workload)
    }

    /// Names one cell: this workload and one kind of query.
    pub fn case<const D: usize>(&self, series: &Series<D>) -> String {
        format!("{}, {}", self.name(), series.name())
    }

    pub fn path(&self, file_name: &str) -> PathBuf {
        self.directory.path().join(file_name)
    }

    pub fn dataset(&self) -> &Dataset<2> {
        self.dataset
            .get_or_init(|| self.workload.generate(self.size, self.options.queries()))
    }

    /// A closed, bulk-loaded and checkpointed file. Sections that write use a copy.
    pub fn file(&self) -> Result<&Loaded<PathBuf>> {
        once(&self.file, || {
            let path = self.path("loaded.rdb");
            let seconds = engine::load(&path, euclidean(2), self.dataset())?;
            Ok((path, seconds))
        })
    }

    pub fn copy_of_file(&self, file_name: &str) -> Result<PathBuf> {
        synced_copy(&self.file()?.0, self.path(file_name))
    }

    /// A database to write to, which no snapshot holds back.
    pub fn writable(&self) -> Result<Database> {
        Ok(Opened::open(&self.copy_of_file("scratch.rdb")?)?.database)
    }

    /// retrodb on a reopened copy of the file.
    pub fn engine(&self) -> Result<Engine<'_>> {
        once(&self.opened, || {
            Opened::open(&self.copy_of_file("queried.rdb")?)
        })?
        .engine()
    }

    pub fn series(&self) -> Result<&Vec<Series<2>>> {
        let kinds = self.options.kinds();
        once(&self.series, || {
            self.engine()?.series(&self.dataset().probes, kinds)
        })
    }

    pub fn sqlite(&self) -> Result<&Loaded<Sqlite>> {
        once(&self.sqlite, || self.load_sqlite())
    }

    /// Hands SQLite, with its cache still warm, to a section that will change it.
    pub fn take_sqlite(&mut self) -> Result<Sqlite> {
        Ok(self.sqlite.take().map_or_else(|| self.load_sqlite(), Ok)?.0)
    }

    fn load_sqlite(&self) -> Result<Loaded<Sqlite>> {
        let records = &self.dataset().records;
        let path = tempfile::tempdir_in(&self.directory)?
            .keep()
            .join("loaded.sqlite");
        timed(|| Sqlite::load(&path, records))
    }

    pub fn edits(&self) -> impl Iterator<Item = Operation<2>> {
        scattered_edits(&self.dataset().records, HORIZON, 0.0005 * SIDE)
    }

    pub fn commit_size(&self) -> usize {
        commit_size(self.size)
    }

    /// The first `count` large commits of [`Self::edits`].
    pub fn commits(&self, count: usize) -> Vec<Vec<Operation<2>>> {
        let mut edits = self.edits();
        (0..count)
            .map(|_| edits.by_ref().take(self.commit_size()).collect())
            .collect()
    }
}

/// The copy is synced, or its first commit would pay for writing all of it.
pub fn synced_copy(original: &Path, copy: PathBuf) -> Result<PathBuf> {
    std::fs::copy(original, &copy)?;
    File::options().write(true).open(&copy)?.sync_all()?;
    Ok(copy)
}

/// The writes in a large commit: 1,000, or fewer where that many would rebuild the table.
pub fn commit_size(lifespans: usize) -> usize {
    (lifespans / 50).min(1_000)
}

/// Endless retroactive writes, the same on every call. Each is a put before `horizon`, at a random
/// time inside a random lifespan, which it splits. It moves the point by a deviation of `sigma`.
pub fn scattered_edits(
    records: &[Record<2>],
    horizon: i64,
    sigma: f64,
) -> impl Iterator<Item = Operation<2>> {
    let mut random = Rng::with_seed(7);
    let mut used = HashSet::new();
    let attempts = std::iter::repeat_with(move || {
        let record = records[random.usize(..records.len())];
        let time = random.i64(record.from..record.to.min(horizon));
        let point = Some(scatter(&mut random, record.point, sigma));
        let is_new = time > record.from && used.insert((record.key, time));
        is_new.then_some(Operation {
            key: record.key,
            time,
            point,
        })
    });
    attempts.flatten()
}

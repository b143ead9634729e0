//! The large files. They are kept between sections and between runs, with what making them cost.

use std::cell::{OnceCell, RefCell};
use std::collections::HashSet;
use std::hash::{DefaultHasher, Hasher};
use std::path::{Path, PathBuf};
use std::process::Command;

use anyhow::{Result, ensure};
use retrodb::Database;
use timed::common::Dataset;
use timed::common::writing::euclidean;
use timed::fixture::once;
use timed::options::Options;
use timed::report::duration;
use timed::sides::engine;

use crate::process::{Cost, measure, preload};
use crate::{programs, sqlite3, traffic};

const IMPORT_FLAGS: &str =
    "--key MMSI --time BaseDateTime --lon LON --lat LAT --hold 1h --memory 256MiB";

/// A file that a process loaded from a CSV.
pub struct Loaded {
    pub path: PathBuf,
    pub cost: Cost,
    is_from_this_run: bool,
}

impl Loaded {
    pub fn time(&self) -> String {
        let age = if self.is_from_this_run {
            ""
        } else {
            " (from an earlier run)"
        };
        duration(self.cost.seconds) + age
    }
}

pub struct Stock {
    directory: PathBuf,
    command: OnceCell<PathBuf>,
    made_in_this_run: RefCell<HashSet<PathBuf>>,
}

impl Stock {
    pub fn new(options: &Options) -> Result<Self> {
        Ok(Self {
            directory: options.directory()?,
            command: OnceCell::new(),
            made_in_this_run: RefCell::default(),
        })
    }

    pub fn program(&self) -> Result<&PathBuf> {
        once(&self.command, programs::command)
    }

    /// `retrodb VERB FILE`.
    pub fn command(&self, verb: &str, file: &Path) -> Result<Command> {
        let mut command = Command::new(self.program()?);
        command.arg(verb).arg(file);
        Ok(command)
    }

    /// The same with `--format json`.
    pub fn retrodb(&self, verb: &str, file: &Path) -> Result<Command> {
        let mut command = self.command(verb, file)?;
        command.args(["--format", "json"]);
        Ok(command)
    }

    /// Gives the file called `name` and the remark that `make` gave, and makes it only if no
    /// earlier file came from the same `source`. The note beside it is written last, so a file
    /// whose making was interrupted is not taken.
    fn keep(
        &self,
        name: &str,
        source: &[&[u8]],
        make: impl FnOnce(&Path) -> Result<String>,
    ) -> Result<(PathBuf, String)> {
        let (path, note) = (
            self.directory.join(name),
            self.directory.join(format!("{name}.note")),
        );
        let mut hasher = DefaultHasher::new();
        hasher.write(include_bytes!("traffic.rs"));
        source.iter().for_each(|part| hasher.write(part));
        let stamp = format!("{:016x} ", hasher.finish());
        let noted = std::fs::read_to_string(&note).unwrap_or_default();
        if let Some(remark) = noted.strip_prefix(&stamp).filter(|_| path.exists()) {
            return Ok((path, remark.to_owned()));
        }
        eprintln!("making {}", path.display());
        [&note, &path]
            .into_iter()
            .try_for_each(|path| remove(path))?;
        let remark = make(&path)?;
        std::fs::write(note, stamp + &remark)?;
        self.made_in_this_run.borrow_mut().insert(path.clone());
        Ok((path, remark))
    }

    pub fn csv(&self, rows: usize) -> Result<PathBuf> {
        let write = |path: &Path| traffic::write_csv(path, rows).map(|()| String::new());
        Ok(self.keep(&format!("fleet-{rows}.csv"), &[], write)?.0)
    }

    fn load(
        &self,
        name: &str,
        rows: usize,
        source: &[&[u8]],
        command: impl FnOnce(&Path, &Path) -> Result<Command>,
    ) -> Result<Loaded> {
        let (path, cost) = self.keep(name, source, |path| {
            let csv = self.csv(rows)?;
            preload(&csv)?;
            Ok(measure(&command(path, &csv)?)?.1.line())
        })?;
        let is_from_this_run = self.made_in_this_run.borrow().contains(&path);
        Ok(Loaded {
            path,
            cost: Cost::parse(&cost)?,
            is_from_this_run,
        })
    }

    /// A day of `rows`, imported by this very build of the command.
    pub fn fleet(&self, rows: usize) -> Result<Loaded> {
        let source = [&std::fs::read(self.program()?)?, IMPORT_FLAGS.as_bytes()];
        let loaded = self.load(&fleet_name(rows), rows, &source, |path, csv| {
            let mut command = self.retrodb("import", path)?;
            command.arg(csv).args(IMPORT_FLAGS.split(' '));
            Ok(command)
        })?;
        expect_lifespans(&Database::open_read_only(&loaded.path)?, rows)?;
        Ok(loaded)
    }

    /// The same, imported in this run.
    pub fn fresh_fleet(&self, rows: usize) -> Result<Loaded> {
        let path = self.directory.join(fleet_name(rows));
        if !self.made_in_this_run.borrow().contains(&path) {
            remove(&path)?;
        }
        self.fleet(rows)
    }

    pub fn registry(&self, dataset: &Dataset<2>) -> Result<PathBuf> {
        let name = format!("registry-{}.rdb", dataset.records.len());
        let load = |path: &Path| engine::load(path, euclidean(2), dataset).map(|_| String::new());
        Ok(self
            .keep(&name, &[&std::fs::read(std::env::current_exe()?)?], load)?
            .0)
    }

    /// `None` where there is no `sqlite3`.
    pub fn sqlite(&self, rows: usize) -> Result<Option<Loaded>> {
        if !sqlite3::is_installed() {
            eprintln!("SKIPPED: the comparison with `sqlite3`, which is not installed");
            return Ok(None);
        }
        let (name, source) = (format!("fleet-{rows}.sqlite"), include_bytes!("sqlite3.rs"));
        self.load(&name, rows, &[source], |path, csv| {
            Ok(sqlite3::load(path, csv))
        })
        .map(Some)
    }
}

fn fleet_name(rows: usize) -> String {
    format!("fleet-{rows}.rdb")
}

fn remove(path: &Path) -> Result<()> {
    if path.exists() {
        std::fs::remove_file(path)?;
    }
    Ok(())
}

pub fn expect_lifespans(database: &Database, expected: usize) -> Result<()> {
    let found: u64 = database
        .info()?
        .tables
        .iter()
        .map(|table| table.lifespans)
        .sum();
    ensure!(
        found == expected as u64,
        "the file holds {found} lifespans, not {expected}"
    );
    Ok(())
}

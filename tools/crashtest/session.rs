//! Performs a script's steps, keeps track of what the database has promised, and holds a file to
//! that promise afterwards.

use std::collections::HashMap;
use std::io;
use std::path::{Path, PathBuf};
use std::rc::Rc;
use std::sync::Arc;

use fastrand::Rng;
use retrodb::testing::{Access, Volume, verified_checksum};
use retrodb::{Builder, Database, Error, Trim};

use crate::disk::{Disk, FILE_NAME};
use crate::model::{self, Verdict, pick, require};
use crate::script::{Script, Step};

/// What must be true of the files, whatever has happened.
#[derive(Clone, Copy, Debug, Default)]
pub struct Promise {
    /// Whether an open has returned, so that the file must exist.
    pub exists: bool,
    /// The file must hold this commit,
    pub acknowledged: u64,
    /// and may hold up to this one.
    pub attempted: u64,
    /// Whether it may still be the script's old file.
    pub may_be_old: bool,
    /// The commit that the copy holds if it exists, and whether it must exist.
    pub copy: Option<(u64, bool)>,
}

impl Promise {
    pub fn at_start_of(script: &Script) -> Self {
        Self {
            may_be_old: script.old_file.is_some(),
            ..Self::exactly(script.first_commit(), script.old_file.is_some())
        }
    }

    pub fn exactly(commit: u64, exists: bool) -> Self {
        Self {
            exists,
            acknowledged: commit,
            attempted: commit,
            ..Self::default()
        }
    }

    /// What holds in the middle of a step that led from `self` to `after`.
    pub fn on_the_way_to(self, after: Self) -> Self {
        Self {
            attempted: self.attempted.max(after.attempted),
            copy: after.copy.map(|(commit, _)| (commit, false)),
            ..self
        }
    }

    fn allow(self, found: u64) -> Verdict<u64> {
        require!(
            found >= self.acknowledged,
            "commit {} was acknowledged, and the file ends at {found}",
            self.acknowledged
        );
        require!(
            found <= self.attempted,
            "the file has commit {found}, which no one made"
        );
        Ok(found)
    }
}

/// The commit and the format version of each file that has passed an inspection, by the checksum
/// over all its rows. Files with the same rows give the same answers.
pub type Inspected = HashMap<u128, (u64, u32)>;

pub struct Session {
    pub script: Rc<Script>,
    volume: Arc<dyn Volume>,
    pub builder: Builder,
    path: PathBuf,
    pub db: Option<Database>,
    pub promise: Promise,
}

impl Session {
    pub fn new(
        script: &Rc<Script>,
        volume: Arc<dyn Volume>,
        path: impl AsRef<Path>,
        promise: Promise,
    ) -> Self {
        Self {
            script: script.clone(),
            builder: script.builder(&volume),
            volume,
            path: path.as_ref().into(),
            db: None,
            promise,
        }
    }

    pub fn on(script: &Rc<Script>, disk: &Disk, promise: Promise) -> Self {
        Self::new(script, disk.volume(), FILE_NAME, promise)
    }

    /// Before the first step, on a disk of its own.
    pub fn begin(script: &Rc<Script>) -> (Self, Disk) {
        let disk = script.disk();
        (Self::on(script, &disk, Promise::at_start_of(script)), disk)
    }

    /// The same for another file beside this one.
    pub fn beside(&self, path: impl AsRef<Path>, promise: Promise) -> Self {
        Self::new(&self.script, self.volume.clone(), path, promise)
    }

    fn copy_path(&self) -> PathBuf {
        self.path.with_extension("copy")
    }

    /// Any step that makes no copy, until the script has no more commits.
    pub fn draw_step(&self, rng: &mut Rng) -> Option<Step> {
        use Step::*;
        let step = match self.db {
            None => Open,
            Some(_) if rng.u8(..3) > 0 => Commit,
            Some(_) => pick(rng, &[Checkpoint, Checkpoint, Compact, Trim, Close]),
        };
        (self.promise.acknowledged < self.script.last_commit()).then_some(step)
    }

    pub fn perform(&mut self, step: Step) -> Verdict {
        self.promise.copy = None;
        let last = self.promise.acknowledged;
        match (step, &self.db) {
            (Step::Open, _) => {
                let db = self.open()?;
                // What a writer has shown must stay, though it was never acknowledged.
                let found = self.promise.allow(db.begin_read()?.commit())?;
                self.promise = Promise {
                    may_be_old: self.promise.may_be_old,
                    ..Promise::exactly(found, true)
                };
                self.db = Some(db);
            }
            (Step::Close, _) | (_, None) => self
                .db
                .take()
                .expect("the script opens the file first")
                .close()?,
            (Step::Commit, Some(db)) => {
                self.promise.attempted = last + 1;
                let number = self.script.commit(db, last + 1)?;
                require!(number == last + 1, "commit {number} follows commit {last}");
                self.promise.acknowledged = number;
            }
            (Step::Checkpoint, Some(db)) => drop(db.checkpoint()?),
            (Step::Compact, Some(db)) => drop(db.compact(Trim::Nothing)?),
            (Step::Trim, Some(db)) => drop(db.compact(Trim::Through(last - last % 3))?),
            (Step::Backup | Step::Recover, Some(db)) => {
                self.promise.copy = Some((last, false));
                match step {
                    Step::Backup => db.backup(self.copy_path())?,
                    _ => (self.builder.recover(&self.path, self.copy_path())?).last_commit,
                };
                self.promise.copy = Some((last, true));
            }
        }
        self.promise.may_be_old &= !self.would_migrate(step);
        Ok(())
    }

    pub fn would_migrate(&self, step: Step) -> bool {
        use Step::*;
        self.promise.may_be_old && matches!(step, Commit | Checkpoint | Compact | Trim)
    }

    /// The step as a tally names it.
    pub fn name(&self, step: Step) -> String {
        match self.would_migrate(step) {
            true => "a migration".into(),
            false => format!("{step:?}"),
        }
    }

    pub fn open(&self) -> retrodb::Result<Database> {
        match self.promise.exists {
            true => self.builder.open(&self.path),
            false => self.builder.create(&self.path),
        }
    }

    /// Requires that `db` is at a commit that the promise allows, and equals the model there.
    pub fn compare(&self, db: &Database, rng: &mut Rng) -> Verdict<u64> {
        let snapshot = db.begin_read()?;
        let found = self.promise.allow(snapshot.commit())?;
        model::compare(&snapshot, &self.script.states[found as usize], 1, rng).map(|()| found)
    }

    /// Requires that the old file's commits are in the log as they were, and that an earlier commit
    /// is known as the model has it.
    fn compare_past(&self, db: &Database, rng: &mut Rng) -> Verdict {
        let info = db.info()?;
        let old_log = self.script.old_file.iter().flat_map(|old| &old.log);
        let kept = old_log.filter(|commit| commit.number > info.trimmed_through);
        for (old, now) in kept.zip(db.log(..)?) {
            require!(*old == now?, "commit {} has changed", old.number);
        }
        if let Some(past) = rng.choice(info.trimmed_through as usize + 1..info.last_commit as usize)
        {
            let known = db.as_known(past as u64)?;
            model::probe(&known, &self.script.states[past], 1, rng)?;
        }
        Ok(())
    }

    /// Holds the files to the promise without writing to them. It verifies every page, and asks
    /// the model and `check` unless the rows are those of a file that has passed.
    pub fn inspect(&self, passed: &mut Inspected, rng: &mut Rng) -> Verdict {
        if let Some((commit, exists)) = self.promise.copy {
            self.beside(self.copy_path(), Promise::exactly(commit, exists))
                .inspect(passed, rng)
                .map_err(|fault| fault.at("the copy"))?;
        }
        let checksum = match verified_checksum(&self.builder, &self.path) {
            Err(Error::NotFound(_)) if !self.promise.exists => return Ok(()),
            checksum => checksum?,
        };
        if let std::collections::hash_map::Entry::Vacant(place) = passed.entry(checksum) {
            let db = self.builder.open_read_only(&self.path)?;
            let found = (self.compare(&db, rng)?, db.info()?.format_version);
            self.compare_past(&db, rng)?;
            let problems = self.builder.check(&self.path)?.problems;
            require!(problems.is_empty(), "check finds {problems:?}");
            place.insert(found);
        }
        let (commit, version) = passed[&checksum];
        if let (1, Some(old)) = (version, &self.script.old_file) {
            require!(self.promise.may_be_old, "a migration is undone");
            let bytes = self.bytes().map_err(Error::Io)?;
            require!(bytes == old.bytes, "the old file has changed");
        }
        self.promise.allow(commit).map(drop)
    }

    fn bytes(&self) -> io::Result<Vec<u8>> {
        let (file, _) = self.volume.open(&self.path, Access::Read)?;
        let mut bytes = vec![0; file.len()? as usize];
        file.read(0, &mut bytes)?;
        Ok(bytes)
    }
}

//! A reader beside a writer. Whatever it sees must be exactly one commit, and no stale one.

use std::path::{Path, PathBuf};
use std::rc::Rc;
use std::sync::Arc;

use fastrand::Rng;
use retrodb::testing::Volume;
use retrodb::{Builder, Database, Error, Snapshot};

use crate::model::{self, Verdict, require};
use crate::script::Script;

pub struct Observer {
    script: Rc<Script>,
    volume: Arc<dyn Volume>,
    builder: Builder,
    path: PathBuf,
    db: Database,
    /// Some that it took and has yet to read.
    held: Vec<Snapshot>,
    seen: u64,
    rng: Rng,
}

impl Observer {
    pub fn new(
        script: &Rc<Script>,
        volume: Arc<dyn Volume>,
        path: impl AsRef<Path>,
        seed: u64,
    ) -> Verdict<Self> {
        let builder = script.builder(&volume);
        Ok(Self {
            script: script.clone(),
            db: builder.open_read_only(&path)?,
            volume,
            builder,
            path: path.as_ref().into(),
            held: Vec::new(),
            seen: 0,
            rng: Rng::with_seed(seed),
        })
    }

    /// Reads in one of many ways. The writer had acknowledged this commit before the call.
    pub fn observe(&mut self, acknowledged: u64) -> Verdict {
        self.seen = self.seen.max(acknowledged);
        let snapshot = match self.rng.u8(..12) {
            0 => {
                let problems = self.builder.check(&self.path)?.problems;
                require!(problems.is_empty(), "check finds {problems:?}");
                return Ok(());
            }
            1 => self.copy()?,
            2 | 3 => {
                let commit = self.seen.saturating_sub(self.rng.u64(..4));
                let known = match self.db.as_known(commit) {
                    Err(Error::CommitTrimmed { .. }) => return Ok(()),
                    known => known?,
                };
                require!(known.commit() == commit, "it is not commit {commit}");
                known
            }
            choice => {
                if choice < 7 {
                    self.db = self.builder.open_read_only(&self.path)?;
                }
                self.latest(self.db.begin_read()?)?
            }
        };
        self.held.push(snapshot);
        while !self.held.is_empty() && self.rng.usize(..4) < self.held.len() {
            let snapshot = self.held.swap_remove(self.rng.usize(..self.held.len()));
            let commit = snapshot.commit();
            let state = &self.script.states[commit as usize];
            model::compare(&snapshot, state, 1, &mut self.rng)
                .map_err(|fault| fault.explained(format_args!("a snapshot of commit {commit}")))?;
        }
        Ok(())
    }

    fn latest(&mut self, snapshot: Snapshot) -> Verdict<Snapshot> {
        let (before, now) = (self.seen, snapshot.commit());
        require!(now >= before, "it sees commit {now} after commit {before}");
        self.seen = now;
        Ok(snapshot)
    }

    fn copy(&mut self) -> Verdict<Snapshot> {
        let copy = self.path.with_extension(self.rng.u64(..).to_string());
        if self.rng.bool() {
            self.db.backup(&copy)?;
        } else {
            let report = self.builder.recover(&self.path, &copy)?;
            let is_whole = report.losses.is_empty() && report.end_confirmed;
            require!(is_whole, "a recovery gives {report:?}");
        }
        let snapshot = self.builder.open_read_only(&copy)?.begin_read()?;
        self.volume.remove(&copy).map_err(Error::Io)?;
        self.latest(snapshot)
    }
}

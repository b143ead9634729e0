//! A file for one-off processes to run on, and what they have to answer.

use std::path::PathBuf;

use anyhow::{Context, Result, ensure};
use jiff::Timestamp;
use retrodb::Database;
use tempfile::TempDir;
use timed::common::workloads::Workload;
use timed::common::writing::commit;
use timed::common::{Key, NEVER, Operation, Probe, Record};
use timed::fixture::{commit_size, scattered_edits, synced_copy};
use timed::options::Options;
use timed::sides::brute_force::{Distance, great_circle, straight_line};
use timed::worker::Dialogue;

use crate::stock::Stock;
use crate::traffic;

/// Different places and times that each command is asked about.
const PROBES: usize = 11;
/// The deviation by which an edit moves a fix.
const EDIT_DEGREES: f64 = 0.01;

#[derive(Clone, Copy, PartialEq)]
pub enum State {
    Fleet,
    Registry,
    /// The fleet after scattered edits.
    Edited,
    /// The fleet, whose writer was killed shortly before a checkpoint was due.
    Killed,
}

/// What brute force finds at a probe.
pub struct Truth {
    pub probe: Probe<2>,
    /// It holds ten lifespans before the last commit.
    pub radius: f64,
    /// What lies in the radius before the last commit, and after it; nearest first.
    pub hits: [Vec<Record<2>>; 2],
}

pub struct Subject {
    pub state: State,
    pub path: PathBuf,
    pub truths: Vec<Truth>,
    /// Before the last commit, and after it.
    pub lifespans: [usize; 2],
    pub last_commit: u64,
    pub tail_commits: u64,
    _directory: TempDir,
}

impl Subject {
    /// The last commit is a small one, which puts a new key at each probe.
    pub fn new(
        options: &Options,
        stock: &Stock,
        state: State,
        rows: usize,
        edits: usize,
    ) -> Result<Self> {
        let (original, records, probes, distance): (_, _, _, Distance) = if state == State::Registry
        {
            let dataset = Workload::Registry.generate(rows, PROBES);
            (
                stock.registry(&dataset)?,
                dataset.records,
                dataset.probes,
                straight_line,
            )
        } else {
            let (original, records) = (stock.fleet(rows)?.path, traffic::lifespans(rows));
            let probes = traffic::probes(&records, PROBES);
            (original, records, probes, great_circle)
        };
        let directory = options.scratch()?;
        let mut this = Self {
            state,
            path: synced_copy(&original, directory.path().join("subject.rdb"))?,
            truths: Vec::new(),
            lifespans: [0; 2],
            last_commit: 0,
            tail_commits: 0,
            _directory: directory,
        };

        let edits = if matches!(state, State::Edited | State::Killed) {
            edits
        } else {
            0
        };
        let mut edits: Vec<_> = scattered_edits(&records, traffic::HORIZON, EDIT_DEGREES)
            .take(edits)
            .collect();
        if state == State::Edited {
            let database = Database::open(&this.path)?;
            for puts in edits.chunks(commit_size(rows)) {
                commit(&database, puts.iter().copied())?;
            }
            database.close()?;
        }
        let mut shell = this.shell(stock)?;
        if state == State::Killed {
            let made = this.fill_tail(&mut shell, &edits, commit_size(rows))?;
            edits.truncate(made);
        }
        let newcomers = probes.iter().zip(b'a'..).map(|(probe, letter)| Operation {
            key: [letter; _],
            time: probe.time,
            point: Some(probe.center),
        });
        let newcomers: Vec<_> = newcomers.collect();
        this.last_commit = this.commit_in(&mut shell, &newcomers)?;
        this.end(shell)?;

        this.tail_commits = this.tail()?;
        this.lifespans = [0, PROBES].map(|added| records.len() + edits.len() + added);
        let truth = |probe| Truth::find(probe, &records, &edits, &newcomers, distance);
        this.truths = probes.into_iter().map(truth).collect::<Result<_>>()?;
        Ok(this)
    }

    fn tail(&self) -> Result<u64> {
        Ok(Database::open_read_only(&self.path)?.info()?.tail_commits)
    }

    fn shell(&self, stock: &Stock) -> Result<Dialogue> {
        Dialogue::start(&mut stock.retrodb("shell", &self.path)?)
    }

    fn end(&self, mut shell: Dialogue) -> Result<()> {
        if self.state == State::Killed {
            shell.process.kill()?;
        }
        Ok(())
    }

    /// Commits until the log's tail, having been checkpointed once, is almost as long again. Gives
    /// how many of `edits` that took.
    fn fill_tail(
        &self,
        shell: &mut Dialogue,
        edits: &[Operation<2>],
        size: usize,
    ) -> Result<usize> {
        let (mut made, mut longest, mut has_checkpointed) = (0, 0, false);
        for puts in edits.chunks(size) {
            self.commit_in(shell, puts)?;
            made += puts.len();
            let tail = self.tail()?;
            has_checkpointed |= tail < longest;
            longest = longest.max(tail);
            // The margin keeps the small commit that follows from being the one to checkpoint.
            if has_checkpointed && tail + 1 >= longest {
                break;
            }
        }
        Ok(made)
    }

    fn commit_in(&self, shell: &mut Dialogue, puts: &[Operation<2>]) -> Result<u64> {
        let mut script = "begin\n".to_owned();
        for put in puts {
            script += &format!("put {}\n", self.put_words(put)?.join(" "));
        }
        let reply: serde_json::Value = serde_json::from_str(&shell.ask(&(script + "commit"))?)?;
        reply["commit"].as_u64().context("the shell gave no commit")
    }

    /// A write repairs a file that was not closed, so after each one a writer is killed again.
    pub fn restore(&self, stock: &Stock, put: Operation<2>) -> Result<()> {
        if self.state == State::Killed {
            let mut shell = self.shell(stock)?;
            let number = self.commit_in(&mut shell, &[put])?;
            ensure!(number > self.last_commit, "the kill lost a commit");
            self.end(shell)?;
        }
        Ok(())
    }

    pub fn put_words(&self, put: &Operation<2>) -> Result<[String; 3]> {
        let point = put.point.context("only puts are measured")?;
        Ok([text(&put.key), self.at_flag(put.time)?, point_flag(point)])
    }

    pub fn at_flag(&self, time: i64) -> Result<String> {
        Ok(match self.state {
            State::Registry => format!("--at={time}"),
            _ => format!("--at={}", Timestamp::from_microsecond(time)?),
        })
    }
}

pub fn point_flag([x, y]: [f64; 2]) -> String {
    format!("--point={x},{y}")
}

pub fn text(key: &Key) -> String {
    String::from_utf8_lossy(key).into_owned()
}

impl Truth {
    fn find(
        probe: Probe<2>,
        records: &[Record<2>],
        edits: &[Operation<2>],
        newcomers: &[Operation<2>],
        distance: Distance,
    ) -> Result<Self> {
        let as_record = |put: &Operation<2>| {
            let (key, from, point) = (put.key, put.time, put.point?);
            (from <= probe.time).then_some(Record {
                key,
                from,
                to: NEVER,
                point,
            })
        };
        let mut edits: Vec<_> = edits.iter().filter_map(as_record).collect();
        edits.sort_by_key(|edit| (edit.key, edit.from));
        let edited = |record: &Record<2>| {
            let last = edits[..edits.partition_point(|edit| edit.key <= record.key)].last();
            *last
                .filter(|edit| edit.key == record.key && edit.from > record.from)
                .unwrap_or(record)
        };
        let far = |record: &Record<2>| distance(&record.point, &probe.center);
        let by_distance = |a: &Record<2>, b: &Record<2>| far(a).total_cmp(&far(b));

        let alive = records
            .iter()
            .filter(|record| (record.from..record.to).contains(&probe.time));
        let mut before: Vec<_> = alive.map(edited).collect();
        ensure!(
            before.len() > 10,
            "too few lifespans are alive at a probe: give more rows"
        );
        let outside = far(before.select_nth_unstable_by(10, by_distance).1);
        before.truncate(10);
        before.sort_by(by_distance);
        let radius = far(&before[9]).midpoint(outside);

        let mut after = before.clone();
        after.extend(
            newcomers
                .iter()
                .filter_map(as_record)
                .filter(|record| far(record) <= radius),
        );
        after.sort_by(by_distance);
        Ok(Self {
            probe,
            radius,
            hits: [before, after],
        })
    }
}

//! Drives a database and the model through the same random history, one step at a time.

use std::collections::BTreeSet;

use fastrand::Rng;
use retrodb::{Action, Commit, Error, IndexShape, Info, Snapshot, Trim};

use crate::model::{
    self, Fault, Model, ModelTable, Points, Put, Times, Verdict, Workload, Write, pick, require,
};
use crate::scratch::Scratch;
use crate::unsynced;

/// Where an operation is: table, key and time.
type Place = (String, Vec<u8>, i64);

/// How the structures are sized, and how much memory they get.
#[derive(Clone, Copy, Debug, PartialEq)]
pub enum Scale {
    Usual,
    /// Pages of a few rows, and a budget of a few pages.
    Miniature,
    /// Pages of the usual size, and a budget of some dozens of them.
    Cramped,
}

pub struct Trial {
    rng: Rng,
    scratch: Scratch,
    workloads: Vec<(String, Workload)>,
    /// The state after each commit, by number.
    states: Vec<Model>,
    /// The places that each commit touched, by number.
    touched: Vec<BTreeSet<Place>>,
    trimmed_through: u64,
    held: Vec<Snapshot>,
}

impl Trial {
    /// Makes one table for each workload.
    pub fn new(rng: Rng, scale: Scale, workloads: Vec<Workload>) -> Verdict<Self> {
        retrodb::testing::use_miniatures(scale == Scale::Miniature);
        let budget = match scale {
            Scale::Usual => 1 << 30,
            Scale::Miniature => 48 << 10,
            Scale::Cramped => 2 << 20,
        };
        let scratch = Scratch::with_options(unsynced::builder().memory_bytes(budget));
        let names = (0..).map(|number| format!("table{number}"));
        let workloads: Vec<_> = names.zip(workloads).collect();
        let mut state = Model::new();
        let mut tx = scratch.begin_write()?;
        for (name, workload) in &workloads {
            tx.create_table(name, workload.schema())?;
            state.insert(name.clone(), ModelTable::new(workload.schema()));
        }
        let number = tx.commit()?;
        let mut trial = Self {
            rng,
            scratch,
            workloads,
            states: vec![Model::new()],
            touched: vec![BTreeSet::new()],
            trimmed_through: 0,
            held: Vec::new(),
        };
        trial.record(number, state)?;
        Ok(trial)
    }

    /// Does one random thing, and queries the result.
    pub fn step(&mut self) -> Verdict {
        let few = self.rng.usize(..12);
        let age = pick(&mut self.rng, &[0, 1, 2, 5, 20]);
        match self.rng.u8(..100) {
            0..52 => self.commit(few, Workload::write),
            52..57 => self.commit(40 * few, Workload::write),
            57..63 => self.roll_back(5 * few),
            63..71 => self.revert(age),
            71..76 => self.read_as_known(),
            76..82 => self.hold_snapshot(),
            82..88 => self.recheck_snapshots(),
            88..92 => self.checkpoint().map(drop),
            92..95 => self.compact(),
            _ => self.reopen(),
        }?;
        self.probe(2)
    }

    /// Draws all later writes from other distributions.
    pub fn redirect(&mut self, points: Points, times: Times) {
        for (_, workload) in &mut self.workloads {
            workload.redirect(points, times);
        }
    }

    /// Commits `count` writes drawn by `draw`.
    pub fn commit(
        &mut self,
        count: usize,
        draw: impl Fn(&mut Workload, &ModelTable, &mut Rng) -> Write,
    ) -> Verdict {
        let mut state = self.state().clone();
        let mut tx = self.scratch.begin_write()?;
        write(
            &mut tx,
            &mut state,
            &mut self.workloads,
            count,
            &mut self.rng,
            draw,
        )?;
        let number = tx.commit()?;
        self.record(number, state)
    }

    pub fn probe(&mut self, rounds: usize) -> Verdict {
        let state = &self.states[self.states.len() - 1];
        model::probe(&self.scratch.begin_read()?, state, rounds, &mut self.rng)
    }

    pub fn check_structure(&self) -> Verdict {
        retrodb::testing::check_structure(&self.scratch.begin_read()?).map_err(Fault::Wrong)
    }

    /// Compares everything that the database holds and reports.
    fn compare(&mut self, rounds: usize) -> Verdict {
        let snapshot = self.scratch.begin_read()?;
        require!(
            snapshot.commit() == self.last(),
            "at commit {}",
            snapshot.commit()
        );
        self.compare_snapshot(&snapshot, rounds)?;
        self.compare_info(self.scratch.info()?, self.state())
    }

    fn compare_info(&self, info: Info, state: &Model) -> Verdict {
        let log = (info.last_commit, info.trimmed_through, info.tables.len());
        require!(
            log == (self.last(), self.trimmed_through, state.len()),
            "{info:?}"
        );
        for table in &info.tables {
            let model = &state[&table.name];
            let keys = model.timelines.len() as u64;
            let wanted = (keys, model.operation_count(), model.lifespan_count());
            let given = (table.keys, table.operations, table.lifespans);
            require!(given == wanted, "{table:?} should count {wanted:?}");
            let operations = || {
                model
                    .timelines
                    .values()
                    .flat_map(|timeline| timeline.iter())
            };
            let times = || operations().map(|(&time, _)| time);
            let ends = |axis: usize| {
                let coordinates = || {
                    operations()
                        .flat_map(|(_, put)| put)
                        .map(|put| put.point[axis])
                };
                coordinates()
                    .reduce(f64::min)
                    .zip(coordinates().reduce(f64::max))
            };
            let axes = 0..table.schema.space().dimensions();
            let bounds: Option<(Vec<_>, Vec<_>)> = axes.map(ends).collect();
            let wanted = (
                times().min().zip(times().max()),
                bounds.filter(|bounds| !bounds.0.is_empty()),
            );
            require!(
                (table.time_span, table.bounds.clone()) == wanted,
                "{table:?} should span {wanted:?}"
            );
        }
        Ok(())
    }

    /// Gives the shape of each table's index.
    pub fn checkpoint(&mut self) -> Verdict<Vec<IndexShape>> {
        let report = self.scratch.checkpoint()?;
        require!(report.commit == self.last(), "{report:?}");
        let tables = self.scratch.info()?.tables;
        Ok(tables.iter().filter_map(|table| table.index).collect())
    }

    pub fn reopen(&mut self) -> Verdict {
        self.recheck_snapshots()?;
        self.scratch.reopen();
        self.compare(1)?;
        let problems = self.scratch.builder.check(self.scratch.path())?.problems;
        require!(problems.is_empty(), "check finds {problems:?}");
        Ok(())
    }

    pub fn hold_snapshot(&mut self) -> Verdict {
        self.held.push(self.scratch.begin_read()?);
        Ok(())
    }

    /// Compares the snapshots that are held, and lets go of all.
    pub fn release_snapshots(&mut self) -> Verdict {
        self.recheck_snapshots()?;
        self.held.clear();
        Ok(())
    }

    /// Compares the snapshots that are held, and lets go of about half.
    fn recheck_snapshots(&mut self) -> Verdict {
        for mut snapshot in std::mem::take(&mut self.held) {
            snapshot.release();
            self.compare_snapshot(&snapshot, 3)?;
            self.held.extend(self.rng.bool().then_some(snapshot));
        }
        Ok(())
    }

    fn roll_back(&mut self, count: usize) -> Verdict {
        let mut state = self.state().clone();
        let mut tx = self.scratch.begin_write()?;
        tx.create_table("never", self.workloads[0].1.schema())?;
        write(
            &mut tx,
            &mut state,
            &mut self.workloads,
            count,
            &mut self.rng,
            Workload::write,
        )?;
        match self.rng.bool() {
            true => tx.rollback(),
            false => drop(tx),
        }
        self.compare(0)
    }

    fn compact(&mut self) -> Verdict {
        let through = self.rng.u64(self.trimmed_through.max(1)..=self.last());
        let (trim, trimmed_through) = match self.rng.u8(..4) {
            0 => (Trim::All, self.last()),
            1 => (Trim::Through(through), through),
            _ => (Trim::Nothing, self.trimmed_through),
        };
        self.scratch.compact(trim)?;
        self.trimmed_through = trimmed_through;
        self.compare(1)
    }

    fn read_as_known(&mut self) -> Verdict {
        let number = self.rng.u64(1..=self.last());
        match self.scratch.as_known(number) {
            Err(Error::CommitTrimmed { .. }) if number <= self.trimmed_through => Ok(()),
            result => {
                let snapshot = result?;
                let given = snapshot.commit();
                require!(number > self.trimmed_through, "{number} is trimmed");
                require!(given == number, "as known at {number} is at {given}");
                self.compare_snapshot(&snapshot, 3)?;
                self.held.push(snapshot);
                let info = self.scratch.info_as_known(number)?;
                self.compare_info(info, &self.states[number as usize])
            }
        }
    }

    /// Reverts the commit that is `age` before the last, unless the model refuses that too.
    pub fn revert(&mut self, age: u64) -> Verdict {
        let number = self.last().saturating_sub(age).max(1);
        let places = &self.touched[number as usize];
        let later = &self.touched[number as usize + 1..];
        let mut tx = self.scratch.begin_write()?;
        match tx.revert(number) {
            Err(Error::CommitTrimmed { .. }) if number <= self.trimmed_through => return Ok(()),
            Err(Error::RevertConflict {
                later_commit,
                table,
                key,
                time,
                ..
            }) => {
                let place = (table, key, time);
                let touched_later = self.touched[later_commit as usize].contains(&place);
                require!(
                    later_commit > number && touched_later && places.contains(&place),
                    "commits {number} and {later_commit} do not conflict at {place:?}"
                );
                return Ok(());
            }
            result => result?,
        }
        require!(
            number > self.trimmed_through && later.iter().all(|other| other.is_disjoint(places)),
            "commit {number} was reverted, though it is trimmed or in conflict"
        );
        let (before, mut state) = (&self.states[number as usize - 1], self.state().clone());
        for (name, key, time) in places {
            let operation = before[name].operation(key, *time);
            state.get_mut(name).unwrap().set(key, *time, operation);
        }
        let number = tx.commit()?;
        self.record(number, state)?;
        self.compare(0)
    }

    /// Notes a commit, and requires that its entry in the log leads from the last state to `state`.
    fn record(&mut self, number: u64, state: Model) -> Verdict {
        require!(
            number == self.last() + 1,
            "commit {number} follows {}",
            self.last()
        );
        let logged: Vec<Commit> = self.scratch.log(number..)?.collect::<Result<_, _>>()?;
        require!(
            logged.len() == 1,
            "{} commits from {number} on",
            logged.len()
        );
        let (mut replayed, mut places) = (self.state().clone(), Vec::new());
        for (name, schema) in &logged[0].created_tables {
            replayed.insert(name.clone(), ModelTable::new(*schema));
        }
        for change in &logged[0].changes {
            let operation = match &change.action {
                Action::Put { point, value } => Some(Some(Put {
                    point: point[..].into(),
                    value: value[..].into(),
                })),
                Action::Delete => Some(None),
                _ => None,
            };
            let table = replayed.get_mut(&*change.table).unwrap();
            let had_one = table.operation(&change.key, change.time).is_some();
            require!(
                had_one || operation.is_some(),
                "{change:?} retracts nothing"
            );
            table.set(&change.key, change.time, operation);
            places.push((change.table.to_string(), change.key.clone(), change.time));
        }
        require!(
            places.is_sorted_by(|a, b| a < b),
            "commit {number} is logged out of order"
        );
        require!(
            replayed == state,
            "the log does not say what commit {number} did"
        );
        self.states.push(state);
        self.touched.push(places.into_iter().collect());
        Ok(())
    }

    fn compare_snapshot(&mut self, snapshot: &Snapshot, rounds: usize) -> Verdict {
        let (number, last) = (snapshot.commit(), self.last());
        model::compare(
            snapshot,
            &self.states[number as usize],
            rounds,
            &mut self.rng,
        )
        .map_err(|fault| fault.at(format_args!("a snapshot of commit {number} of {last}")))
    }

    fn state(&self) -> &Model {
        &self.states[self.states.len() - 1]
    }

    fn last(&self) -> u64 {
        self.states.len() as u64 - 1
    }
}

/// Applies writes to both sides, and reads some of them back inside the transaction.
fn write(
    tx: &mut retrodb::WriteTransaction<'_>,
    state: &mut Model,
    workloads: &mut [(String, Workload)],
    count: usize,
    rng: &mut Rng,
    draw: impl Fn(&mut Workload, &ModelTable, &mut Rng) -> Write,
) -> Verdict {
    for _ in 0..count {
        let (name, workload) = &mut workloads[rng.usize(..workloads.len())];
        let (mut table, model) = (tx.table(name)?, state.get_mut(name).unwrap());
        let write = draw(workload, model, rng);
        write.apply(&mut table, model)?;
        if rng.usize(..4 + count / 20) == 0 {
            model::compare_own_writes(&table, model, &write.key, rng)
                .map_err(|fault| fault.at(format_args!("after {write:?}")))?;
        }
    }
    Ok(())
}

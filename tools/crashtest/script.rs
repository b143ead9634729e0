//! A life for a database, drawn from one seed: its commits, and the model's state after each.

use std::rc::Rc;
use std::sync::Arc;

use fastrand::Rng;
use retrodb::testing::{Volume, use_miniatures};
use retrodb::{Builder, Clock, Database, Error, Schema, Space};

use crate::disk::Disk;
use crate::model::{Fault, Model, ModelTable, Points, Times, Verdict, Workload, Write, pick};
use crate::old_files::OldFile;

/// More than any part makes after the script's own steps.
const SPARE_COMMITS: usize = 4;

/// Something done to a database.
#[derive(Clone, Copy, Debug, PartialEq, Eq)]
pub enum Step {
    /// Opens the file for writing, or makes it.
    Open,
    /// Makes the script's next commit.
    Commit,
    Checkpoint,
    Compact,
    /// Compacts and trims the log.
    Trim,
    Backup,
    Recover,
    Close,
}

pub struct Script {
    /// What is there before the first step. The first write migrates it.
    pub old_file: Option<OldFile>,
    /// The writes of each commit after those of the old file, each with its table.
    commits: Vec<Vec<(String, Write)>>,
    /// The state after each commit, by number.
    pub states: Vec<Model>,
    /// From the first open to the last close. It leaves some commits for afterwards.
    pub steps: Vec<Step>,
    options: Builder,
}

impl Script {
    /// Most seeds also make this thread use miniatures, so that a few commits fill many pages.
    pub fn new(seed: u64, commit_count: usize) -> Verdict<Rc<Self>> {
        let rng = &mut Rng::with_seed(seed);
        use_miniatures(seed % 5 != 4);
        let (old_file, mut states) = match seed % 4 {
            1 => OldFile::read(seed as usize / 4).map(|(file, states)| (Some(file), states))?,
            _ => (None, vec![Model::new()]),
        };
        let mut workloads = draw_workloads(&states[states.len() - 1], rng);
        let mut commits = Vec::new();
        for number in 1..=commit_count + SPARE_COMMITS {
            let (mut writes, mut state) = (Vec::new(), states[states.len() - 1].clone());
            for index in 0..pick(rng, &[1, 2, 5, 10, 30, 100]) {
                // The second table appears in the third commit or later.
                let (name, workload) = &mut workloads[usize::from(number >= 3 && rng.u8(..3) == 0)];
                let table = state.entry(name.clone());
                let table = table.or_insert_with(|| ModelTable::new(workload.schema()));
                let write = match (index, number) {
                    (0, 2) => workload.long_put(rng.usize(..40_000), rng),
                    _ => workload.write(table, rng),
                };
                write.apply_to_model(table);
                writes.push((name.clone(), write));
            }
            commits.push(writes);
            states.push(state);
        }
        // Under the small budgets, commits spill, pages are evicted, and redb writes before it commits.
        let options = Database::builder()
            .memory_bytes([1 << 30, 16 << 10, 128 << 10][seed as usize % 3])
            .cache_bytes(pick(rng, &[0, 64 << 10, 1 << 20]))
            .auto_checkpoint(rng.u8(..4) > 0);
        Ok(Rc::new(Self {
            old_file,
            commits,
            states,
            steps: draw_steps(commit_count, rng),
            options,
        }))
    }

    /// A script of a few commits, short enough to fail at each of its calls.
    pub fn short(seed: u64) -> Verdict<Rc<Self>> {
        Self::new(seed, 7)
    }

    pub fn builder(&self, volume: &Arc<dyn Volume>) -> Builder {
        self.options.clone().volume(volume.clone())
    }

    /// A simulated disk as it is before the first step.
    pub fn disk(&self) -> Disk {
        (self.old_file.as_ref()).map_or_else(Disk::default, |old| Disk::with_file(old.bytes))
    }

    /// The last commit of the old file, or 0.
    pub fn first_commit(&self) -> u64 {
        self.last_commit() - self.commits.len() as u64
    }

    pub fn last_commit(&self) -> u64 {
        self.states.len() as u64 - 1
    }

    /// Makes the commit of this number.
    pub fn commit(&self, db: &Database, number: u64) -> Verdict<u64> {
        let mut state = self.states[number as usize - 1].clone();
        let mut tx = db.begin_write()?;
        for (name, table) in &self.states[number as usize] {
            if !state.contains_key(name) {
                tx.create_table(name, table.schema)?;
                state.insert(name.clone(), ModelTable::new(table.schema));
            }
        }
        for (name, write) in &self.commits[(number - 1 - self.first_commit()) as usize] {
            let model = state.get_mut(name).expect("the table was just made");
            match write.apply(&mut tx.table(name)?, model) {
                // A write whose spill fails must leave the transaction as it was.
                Err(Fault::Failed(Error::Io(_))) => write.apply(&mut tx.table(name)?, model)?,
                outcome => outcome?,
            }
        }
        Ok(tx.commit()?)
    }
}

/// For a table with points and one without. The first is one of `before`, if that has any.
fn draw_workloads(before: &Model, rng: &mut Rng) -> [(String, Workload); 2] {
    let spaces = [Space::Euclidean(rng.usize(1..=8)), Space::Geographic];
    let mut spatial = Schema::new(pick(rng, &spaces), Clock::Utc);
    if rng.u8(..8) == 0 {
        spatial = spatial.shifted();
    }
    let old = rng.choice(before);
    let first = old.map_or(("points", spatial), |(name, table)| (name, table.schema));
    [first, ("words", Schema::new(Space::Keys, Clock::Ticks))].map(|(name, schema)| {
        let workload = Workload::new(schema, Points::Mixed, pick(rng, &Times::ALL), 24);
        (name.into(), workload)
    })
}

fn draw_steps(commit_count: usize, rng: &mut Rng) -> Vec<Step> {
    use Step::*;
    let (compaction, copy) = (
        [pick(rng, &[Compact, Trim])],
        [pick(rng, &[Backup, Recover])],
    );
    let mut middle = vec![&[Commit][..]; commit_count];
    middle.extend([&[Checkpoint][..], &[Checkpoint], &compaction, &copy]);
    middle.push(&[Close, Open]);
    rng.shuffle(&mut middle);
    [&[Open], &middle.concat()[..], &[Close]].concat()
}

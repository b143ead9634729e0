//! Very many small commits to a table that stays small, with a reader that comes and goes.

use fastrand::Rng;
use retrodb::{Clock, Database, Error, Schema, Space};

use crate::model::{self, Model, ModelTable, Points, Times, Verdict, Workload, require};
use crate::tally::Tally;

const BUDGET_BYTES: usize = 2 << 20;
/// The reader stays for this many commits, and then stays away for as many.
const VISIT_COMMITS: u64 = 1_000;
/// redb doubles a file that is full, and leaves room in its pages. The rest is for the table.
const MOST_FILE_BYTES: fn(u64) -> u64 = |log_bytes| 4 * log_bytes + (8 << 20);

/// Only Linux tells.
fn resident_bytes() -> Option<u64> {
    let status = std::fs::read_to_string("/proc/self/status").ok()?;
    let line = status
        .lines()
        .find_map(|line| line.strip_prefix("VmRSS:"))?;
    let kibibytes: u64 = line.split_whitespace().next()?.parse().ok()?;
    Some(kibibytes << 10)
}

pub fn run(seed: u64, commits: u64, tally: &mut Tally) -> Verdict {
    let (folder, rng) = (
        tempfile::tempdir().map_err(Error::Io)?,
        &mut Rng::with_seed(seed),
    );
    let path = folder.path().join("soak.rdb");
    let builder = Database::builder().memory_bytes(BUDGET_BYTES);
    let (db, schema) = (
        builder.create(&path)?,
        Schema::new(Space::Geographic, Clock::Ticks),
    );
    let mut workload = Workload::new(schema, Points::Mixed, Times::Dense, 100);
    let mut table = ModelTable::new(schema);
    let state = |table: &ModelTable| Model::from([("main".into(), table.clone())]);
    let (mut visitor, mut resident) = (None, Vec::new());
    for number in 1..=commits {
        let mut tx = db.begin_write()?;
        if number == 1 {
            tx.create_table("main", schema)?;
        }
        let write = workload.write(&table, rng);
        write.apply(&mut tx.table("main")?, &mut table)?;
        tx.commit()?;
        if number % VISIT_COMMITS > 0 {
            continue;
        }
        match visitor.take() {
            None => visitor = Some((builder.open_read_only(&path)?.begin_read()?, state(&table))),
            Some((snapshot, state)) => model::compare(&snapshot, &state, 1, rng)?,
        }
        let info = db.info()?;
        let (file, log) = (info.file_bytes, info.log_bytes);
        require!(
            file <= MOST_FILE_BYTES(log),
            "after {number} commits, the file has {file} bytes, and its log {log}"
        );
        resident.extend(resident_bytes());
    }
    let (early, late) = resident.split_at(resident.len() / 5);
    if let (Some(&early), Some(&late)) = (early.iter().max(), late.iter().max()) {
        require!(
            late <= early + 2 * BUDGET_BYTES as u64,
            "memory grew from {early} to {late} bytes"
        );
        tally.add_many(early, "resident bytes at most, in the first fifth");
        tally.add_many(late, "resident bytes at most, in the rest");
    }
    db.close()?;
    let db = builder.open_read_only(&path)?;
    model::compare(&db.begin_read()?, &state(&table), 1, rng)?;
    let (info, problems) = (db.info()?, builder.check(&path)?.problems);
    require!(problems.is_empty(), "check finds {problems:?}");
    tally.add_many(info.last_commit, "commits");
    tally.add_many(info.log_bytes, "bytes in the log");
    tally.add_many(info.checkpoint_bytes, "bytes in pages");
    tally.add_many(info.file_bytes, "bytes in the closed file");
    Ok(())
}

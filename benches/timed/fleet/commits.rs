//! How long commits take, with the default settings and their checkpoints counted.

use anyhow::{Result, ensure};
use retrodb::{Database, TableMut};
use timed::common::Operation;
use timed::common::writing::{TABLE, commit};
use timed::fixture::{Fixture, commit_size, synced_copy};
use timed::options::Options;
use timed::questions::{Ask, Question};
use timed::report::{Report, duration, ratio};
use timed::sides::compare;
use timed::sides::engine::Engine;
use timed::timing::Samples;

use crate::stock::{Stock, expect_lifespans};
use crate::traffic::{self, Fix};

/// The sides take this many turns, each long enough to warm the processor's caches.
const TURNS: usize = 5;

pub fn scattered(fixture: &mut Fixture, edits: usize, report: &mut Report) -> Result<()> {
    let (sqlite, database, size) = (
        fixture.take_sqlite()?,
        fixture.writable()?,
        fixture.commit_size(),
    );
    let (mut ours, mut theirs) = (Samples::default(), Samples::default());
    let loaded = database.info()?.checkpoint_commit;
    let commits = fixture.commits(edits.div_ceil(size));
    for turn in commits.chunks(commits.len().div_ceil(TURNS)) {
        for puts in turn {
            ours.time(|| commit(&database, puts.iter().copied()))?;
        }
        for puts in turn {
            theirs.time(|| sqlite.commit(puts))?;
        }
    }

    // Both sides must show each put where it was made, and no longer the lifespan it cut short.
    let snapshot = database.begin_read()?;
    let questions: Vec<_> = commits
        .iter()
        .flatten()
        .step_by(97)
        .filter_map(around)
        .collect();
    compare(&Engine::new(&snapshot)?, &sqlite, &questions)?;

    let has_checkpointed = database.info()?.checkpoint_commit > loaded;
    let note = if has_checkpointed {
        ""
    } else {
        ", with no checkpoint"
    };
    let case = format!("{}, {size} edits", fixture.name());
    report.cell(
        "The mean commit of scattered edits",
        case.clone(),
        "SQLite",
        [ours.mean(), theirs.mean()],
    );
    report.spread("Commits of scattered edits", format!("{case}{note}"), &ours);
    report.spread(
        "Commits of scattered edits",
        format!("{case}, SQLite"),
        &theirs,
    );
    Ok(())
}

/// A query at the put's time, wide enough to reach the place that the put moved its key from.
fn around(put: &Operation<2>) -> Option<Question<2>> {
    Some(Question {
        center: put.point?,
        time: put.time,
        ask: Ask::Within(2e6),
    })
}

/// Appends the second day and retracts the first, at a tenth of `rows` and then at `rows`.
pub fn turnover(
    options: &Options,
    stock: &Stock,
    rows: usize,
    most_commits: usize,
    report: &mut Report,
) -> Result<()> {
    let (sizes, size) = ([rows / 10, rows], commit_size(rows / 10));
    let mut worst = [0.0_f64; 2];
    for (rows, worst) in sizes.into_iter().zip(&mut worst) {
        let directory = options.scratch()?;
        let path = synced_copy(
            &stock.fleet(rows)?.path,
            directory.path().join("turnover.rdb"),
        )?;
        let (database, count) = (
            Database::open(path)?,
            rows.min(most_commits.saturating_mul(size)),
        );
        let mut phase = |name: &str, first: usize, write: Write, lifespans: usize| {
            let fixes = traffic::fixes(rows).skip(first).take(count);
            let samples = commit_all(&database, fixes, size, write)?;
            expect_lifespans(&database, lifespans)?;
            let case = format!("{rows} rows, {name} {count}");
            report.spread(
                "Commits that append a day, and retract the day before",
                case,
                &samples,
            );
            *worst = worst.max(samples.percentile(100));
            anyhow::Ok(())
        };
        let append: Write = |table, fix, value| table.put(fix.key, fix.time, fix.point(), value);
        phase("appending", rows, append, rows + count)?;
        phase(
            "retracting",
            0,
            |table, fix, _| table.retract(fix.key, fix.time),
            rows,
        )?;

        let snapshot = database.begin_read()?;
        let table = snapshot.table(TABLE)?;
        for (row, fix) in traffic::fixes(rows)
            .take(rows + count)
            .enumerate()
            .step_by(997)
        {
            let entry = table.at(fix.time).get(fix.key)?;
            let point = entry.map(|entry| entry.point().to_vec());
            ensure!(
                point == (row >= count).then(|| fix.point().to_vec()),
                "row {row} is at {point:?}"
            );
        }
    }
    report.row(
        "The worst of those commits",
        [
            ("writes a commit", size.to_string()),
            (&format!("at {} rows", sizes[0]), duration(worst[0])),
            (&format!("at {rows} rows"), duration(worst[1])),
            ("growth", ratio(worst[1] / worst[0])),
        ],
    );
    Ok(())
}

type Write = fn(&mut TableMut, &Fix, &str) -> retrodb::Result<()>;

fn commit_all(
    database: &Database,
    mut fixes: impl Iterator<Item = Fix>,
    size: usize,
    write: Write,
) -> Result<Samples> {
    let mut samples = Samples::default();
    loop {
        let batch: Vec<_> = fixes
            .by_ref()
            .take(size)
            .map(|fix| (fix, fix.value()))
            .collect();
        if batch.is_empty() {
            return Ok(samples);
        }
        samples.time(|| {
            let mut transaction = database.begin_write()?;
            let mut table = transaction.table(TABLE)?;
            batch
                .iter()
                .try_for_each(|(fix, value)| write(&mut table, fix, value))?;
            Ok(transaction.commit()?)
        })?;
    }
}

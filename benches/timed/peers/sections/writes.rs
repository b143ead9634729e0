//! Durable commits, with automatic checkpoints on, and what they do to a reader.

use anyhow::{Result, anyhow};
use redb::{ConcurrencyMode, TableDefinition};

use crate::common::writing::commit;
use crate::common::{Operation, value};
use crate::fixture::Fixture;
use crate::questions::{Ask, Question};
use crate::report::{Report, duration};
use crate::sides::compare;
use crate::sides::engine::{Engine, Opened};
use crate::targets;
use crate::timing::Samples;

/// Large commits that each side makes.
const LARGE_COMMITS: usize = 100;
/// The sides take this many turns, each long enough to warm the processor's caches.
const TURNS: usize = 5;

const ROWS: TableDefinition<u64, &[u8]> = TableDefinition::new("rows");

/// A database to write to, whose index is built and which no snapshot holds back.
pub fn writable(fixture: &Fixture) -> Result<retrodb::Database> {
    Ok(Opened::open(&fixture.copy_of_file("scratch.rdb")?)?.database)
}

fn spread(report: &mut Report, title: &'static str, case: String, samples: &Samples) {
    report.row(
        title,
        [
            ("case", case),
            ("count", samples.count().to_string()),
            ("median", duration(samples.percentile(50))),
            ("99th percentile", duration(samples.percentile(99))),
            ("worst", duration(samples.percentile(100))),
        ],
    );
}

pub fn large_commits(fixture: &mut Fixture, report: &mut Report) -> Result<()> {
    let (sqlite, database) = (fixture.take_sqlite()?, writable(fixture)?);
    let (mut ours, mut theirs) = (Samples::default(), Samples::default());
    let loaded = database.info()?.checkpoint_commit;
    let commits = fixture.commits(LARGE_COMMITS);
    for turn in commits.chunks(LARGE_COMMITS / TURNS) {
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

    let size = fixture.commit_size();
    let speedup = report.judge(
        targets::WRITES,
        &fixture.name(),
        theirs.mean() / ours.mean(),
    );
    let checkpointed = database.info()?.checkpoint_commit > loaded;
    report.row(
        "Retroactive writes in large commits",
        [
            ("workload", fixture.name()),
            ("commits", format!("{LARGE_COMMITS} of {size}")),
            (
                "includes a checkpoint",
                if checkpointed { "yes" } else { "no" }.to_owned(),
            ),
            ("retrodb, mean a write", duration(ours.mean() / size as f64)),
            ("SQLite", duration(theirs.mean() / size as f64)),
            ("speedup", speedup),
        ],
    );
    spread(
        report,
        "Commit times",
        format!("{}, {size} writes", fixture.name()),
        &ours,
    );
    spread(
        report,
        "Commit times",
        format!("{}, {size} writes, SQLite", fixture.name()),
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

pub fn one_write(fixture: &Fixture, report: &mut Report) -> Result<()> {
    let database = writable(fixture)?;
    let bare = redb::Database::builder()
        .set_concurrency_mode(ConcurrencyMode::SingleWriter)
        .create(fixture.path("bare.redb"))?;
    let mut rows = 0;
    let mut commit_row = |put: &Operation<2>| {
        rows += 1;
        let transaction = bare.begin_write()?;
        transaction
            .open_table(ROWS)?
            .insert(rows, value(put.time).as_slice())?;
        Ok(transaction.commit()?)
    };

    let (mut ours, mut theirs) = (Samples::default(), Samples::default());
    let puts: Vec<_> = fixture.edits().take(2 * fixture.commit_size()).collect();
    for turn in puts.chunks(20) {
        for &put in turn {
            ours.time(|| commit(&database, [put]))?;
        }
        for put in turn {
            theirs.time(|| commit_row(put))?;
        }
    }
    let (median, bare_median) = (ours.percentile(50), theirs.percentile(50));
    let slowdown = report.judge(targets::ONE_WRITE, &fixture.name(), median / bare_median);
    report.row(
        "A durable commit of one write",
        [
            ("workload", fixture.name()),
            ("retrodb, median", duration(median)),
            ("bare redb", duration(bare_median)),
            ("ratio", slowdown),
        ],
    );
    spread(
        report,
        "Commit times",
        format!("{}, one write", fixture.name()),
        &ours,
    );
    Ok(())
}

/// Times single queries, each on a new snapshot, alone and then beside large commits.
pub fn latency(fixture: &Fixture, report: &mut Report) -> Result<()> {
    let (database, commits) = (writable(fixture)?, fixture.commits(LARGE_COMMITS));
    let probes = &fixture.dataset().probes;
    let read_while = |more: &dyn Fn(usize) -> bool| -> Result<Samples> {
        let mut samples = Samples::default();
        for probe in probes.iter().cycle() {
            let question = Question::nearest(probe, 10);
            samples.time(|| Ok(Engine::new(&database.begin_read()?)?.hits(&question)?.len()))?;
            if !more(samples.count()) {
                break;
            }
        }
        Ok(samples)
    };
    let alone = read_while(&|count| count < 5 * probes.len())?;
    let beside = std::thread::scope(|scope| {
        let writer = scope.spawn(|| {
            commits
                .iter()
                .try_for_each(|puts| commit(&database, puts.iter().copied()).map(drop))
        });
        let samples = read_while(&|_| !writer.is_finished());
        writer
            .join()
            .map_err(|_| anyhow!("the writing thread panicked"))??;
        samples
    })?;
    for (company, samples) in [("alone", alone), ("beside a busy writer", beside)] {
        let case = format!("{}, {company}", fixture.name());
        spread(
            report,
            "Times of `begin_read` and `nearest` 10",
            case,
            &samples,
        );
    }
    Ok(())
}

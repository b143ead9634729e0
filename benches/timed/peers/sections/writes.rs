//! Durable commits, with automatic checkpoints on, and what they do to a reader.

use anyhow::{Result, anyhow};
use redb::{ConcurrencyMode, TableDefinition};

use timed::common::writing::commit;
use timed::common::{Operation, value};
use timed::fixture::Fixture;
use timed::questions::Question;
use timed::report::{Report, duration, ratio};
use timed::sides::engine::Engine;
use timed::timing::Samples;

/// Large commits that the busy writer makes.
const LARGE_COMMITS: usize = 100;

const ROWS: TableDefinition<u64, &[u8]> = TableDefinition::new("rows");

pub fn one_write(fixture: &Fixture, report: &mut Report) -> Result<()> {
    let database = fixture.writable()?;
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
    report.row(
        "A durable commit of one write",
        [
            ("workload", fixture.name()),
            ("retrodb, median", duration(median)),
            ("bare redb", duration(bare_median)),
            ("ratio", ratio(median / bare_median)),
        ],
    );
    report.spread(
        "Commit times",
        format!("{}, one write", fixture.name()),
        &ours,
    );
    Ok(())
}

/// Times single queries, each on a new snapshot, alone and then beside large commits.
pub fn latency(fixture: &Fixture, report: &mut Report) -> Result<()> {
    let (database, commits) = (fixture.writable()?, fixture.commits(LARGE_COMMITS));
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
        report.spread("Times of `begin_read` and `nearest` 10", case, &samples);
    }
    Ok(())
}

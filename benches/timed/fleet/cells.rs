//! The cells of warm queries.

use std::cell::RefCell;
use std::path::Path;
use std::process::Command;

use anyhow::{Context, Result, ensure};
use retrodb::{Database, Snapshot};
use timed::fixture::Fixture;
use timed::options::Options;
use timed::questions::{Ask, Question, SLOW_QUERIES, share_of};
use timed::report::{Report, bytes, ratio};
use timed::sides::engine::Engine;
use timed::sides::globe::Globe;
use timed::sides::{Side, compare, pace};
use timed::timing::{one_thread_and_two, race};
use timed::worker::Worker;

use crate::process::run;
use crate::programs::RELEASE;
use crate::stock::Stock;
use crate::traffic;

/// rstar's time is that of the faster of its two forms, in each cell.
pub fn on_the_globe(
    options: &Options,
    stock: &Stock,
    rows: usize,
    report: &mut Report,
) -> Result<()> {
    let lifespans = traffic::lifespans(rows);
    let flat = Globe::<3>::load(&lifespans, traffic::HORIZON);
    let round = Globe::<4>::load(&lifespans, traffic::HORIZON);
    let snapshot = Database::open_read_only(stock.fleet(rows)?.path)?.begin_read()?;
    let (engine, probes) = (
        Engine::new(&snapshot)?,
        traffic::probes(&lifespans, options.queries()),
    );
    for series in engine.series(&probes, options.kinds())? {
        let all = &series.questions;
        compare(&engine, &flat, all)?;
        compare(&engine, &round, all)?;
        let [ours, flat, round] = race(
            options.rounds,
            [
                &mut || pace(&engine, all),
                &mut || pace(&flat, all),
                &mut || pace(&round, all),
            ],
        )?;
        let case = format!("fleet, {}", series.name());
        report.cell(
            "Geographic queries against rstar",
            case,
            "rstar",
            [ours, flat.min(round)],
        );
    }
    Ok(())
}

fn own_worker(fixture: &Fixture) -> Result<Worker> {
    let program = Path::new(env!("CARGO_BIN_EXE_worker"));
    Worker::start(program, &fixture.file()?.0, fixture.series()?)
}

/// Each version runs the same worker, on a file that it loaded itself.
pub fn against_release(fixture: &Fixture, program: &Path, report: &mut Report) -> Result<()> {
    let (file, all) = (fixture.path("released.rdb"), fixture.series()?);
    run(Command::new(program)
        .args(["load", &fixture.name(), &fixture.size.to_string()])
        .arg(&file))?;
    let (mut ours, mut theirs) = (own_worker(fixture)?, Worker::start(program, &file, all)?);
    ensure!(ours.digest == theirs.digest, "the two versions disagree");
    for (place, series) in all.iter().enumerate() {
        let rounds = fixture.options.rounds;
        let times = race(
            rounds,
            [&mut || ours.pace(place), &mut || theirs.pace(place)],
        )?;
        report.cell(
            "Warm queries against the release",
            fixture.case(series),
            RELEASE,
            times,
        );
    }
    Ok(())
}

/// One snapshot that stays within its budget, by releasing each answer.
struct Releasing(RefCell<Snapshot>);

impl Side<Question<2>> for Releasing {
    fn answer(&self, question: &Question<2>, hit: impl FnMut(&[u8])) -> Result<()> {
        let mut snapshot = self.0.borrow_mut();
        snapshot.release();
        Engine::new(&snapshot)?.answer(question, hit)
    }
}

/// Both sides may keep a tenth of the memory that the cells take with the default budget.
pub fn within_budget(fixture: &Fixture, report: &mut Report) -> Result<()> {
    let index = own_worker(fixture)?.resident_bytes;
    let index = index.context("the index's size is unknown")?;
    let budget = (index / 10.0) as usize;
    let builder = Database::builder().memory_bytes(budget);
    let database = builder.open_read_only(&fixture.file()?.0)?;
    let all = fixture.series()?;
    let [one, two] = one_thread_and_two(fixture.options.rounds, |share, shares| {
        let own = Releasing(database.begin_read()?.into());
        all.iter().try_for_each(|series| {
            pace(&own, share_of(series.first(SLOW_QUERIES), share, shares)).map(drop)
        })
    })?;
    let tight = Releasing(database.begin_read()?.into());
    let (roomy, (sqlite, _)) = (fixture.engine()?, fixture.sqlite()?);
    report.row(
        "A budget of a tenth of the index",
        [
            ("workload", fixture.name()),
            ("index", bytes(index)),
            ("budget, and SQLite's cache", bytes(budget as f64)),
            ("two threads against one", ratio(one / two)),
        ],
    );

    sqlite.with_cache(budget, || {
        for series in fixture.series()? {
            let questions = series.first(SLOW_QUERIES);
            // SQLite has no nearest-neighbor search, so it is told the radius of the answer.
            let radii = questions.iter().map(|question| match question.ask {
                Ask::Within(_) => Ok(*question),
                Ask::Nearest(_) => roomy.enclosing(question),
            });
            let radii = radii.collect::<Result<Vec<_>>>()?;
            compare(&tight, &roomy, questions)?;
            let times = sqlite.transaction(|| {
                compare(&roomy, sqlite, &radii)?;
                let (mut ours, mut theirs) = (|| pace(&tight, questions), || pace(sqlite, &radii));
                race(fixture.options.rounds, [&mut ours, &mut theirs])
            })?;
            report.cell(
                "Queries within that budget",
                fixture.case(series),
                "SQLite",
                times,
            );
        }
        Ok(())
    })
}

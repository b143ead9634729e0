//! retrodb against itself: the same queries, with one thing changed.

use anyhow::Result;
use fastrand::Rng;
use retrodb::{Clock, Database, Schema, Space};

use timed::common::writing::{create_table, euclidean, grow};
use timed::common::{Dataset, SIDE};
use timed::fixture::Fixture;
use timed::questions::{SLOW_QUERIES, share_of};
use timed::report::{Report, duration, ratio};
use timed::sides::brute_force::{BruteForce, SAMPLE, great_circle};
use timed::sides::engine::{self, Opened};
use timed::sides::{compare, pace};
use timed::timing::{one_thread_and_two, race};

pub fn epsilon(fixture: &Fixture, report: &mut Report) -> Result<()> {
    let exact = fixture.engine()?;
    let (near, loose) = (exact.epsilon(0.1), exact.epsilon(0.5));
    for series in fixture.series()? {
        near.check_against(exact, series.first(SLOW_QUERIES))?;
        loose.check_against(exact, series.first(SLOW_QUERIES))?;
        let all = &series.questions;
        let [exact, near, loose] = race(
            fixture.options.rounds,
            [
                &mut || pace(&exact, all),
                &mut || pace(&near, all),
                &mut || pace(&loose, all),
            ],
        )?;
        report.row(
            "Approximate queries",
            [
                ("query", fixture.case(series)),
                ("exact", duration(exact)),
                ("speedup at epsilon 0.1", ratio(exact / near)),
                ("speedup at epsilon 0.5", ratio(exact / loose)),
            ],
        );
    }
    Ok(())
}

pub fn threads(fixture: &Fixture, report: &mut Report) -> Result<()> {
    let (engine, series) = (fixture.engine()?, fixture.series()?);
    let [one, two] = one_thread_and_two(2 * fixture.options.rounds, |share, shares| {
        series.iter().try_for_each(|series| {
            pace(&engine, share_of(&series.questions, share, shares)).map(drop)
        })
    })?;
    let count = series
        .iter()
        .map(|series| series.questions.len())
        .sum::<usize>() as f64;
    report.row(
        "Two reading threads",
        [
            ("workload", fixture.name()),
            (
                "queries a second, one thread",
                format!("{:.0}", count / one),
            ),
            ("two threads", format!("{:.0}", count / two)),
            ("gain", ratio(one / two)),
        ],
    );
    Ok(())
}

/// Queries the grown index both as the writes left it and after reopening, which repacks it.
pub fn grown(fixture: &Fixture, report: &mut Report) -> Result<()> {
    let mut operations: Vec<_> = fixture.dataset().operations().collect();
    Rng::with_seed(11).shuffle(&mut operations);
    let path = fixture.path("grown.rdb");
    let database = Database::builder().auto_checkpoint(false).create(&path)?;
    create_table(&database, euclidean(2))?;
    grow(&database, 0, &operations, 10_000)?;
    database.checkpoint()?;
    let backup = fixture.path("grown-backup.rdb");
    database.backup(&backup)?;
    let (live, rebuilt) = (Opened::new(database)?, Opened::open(&backup)?);
    let (bulk, live, rebuilt) = (fixture.engine()?, live.engine()?, rebuilt.engine()?);

    for series in fixture.series()? {
        let all = &series.questions;
        compare(&bulk, &live, all)?;
        compare(&bulk, &rebuilt, all)?;
        let [bulk, live, rebuilt] = race(
            fixture.options.rounds,
            [
                &mut || pace(&bulk, all),
                &mut || pace(&live, all),
                &mut || pace(&rebuilt, all),
            ],
        )?;
        report.row(
            "An index grown by random writes",
            [
                ("query", fixture.case(series)),
                ("bulk-built", duration(bulk)),
                ("grown", ratio(live / bulk)),
                ("grown and rebuilt", ratio(rebuilt / bulk)),
            ],
        );
    }
    Ok(())
}

pub fn geographic(fixture: &Fixture, report: &mut Report) -> Result<()> {
    let (options, path) = (fixture.options, fixture.path("geographic.rdb"));
    let dataset = on_the_globe(fixture.workload.generate(fixture.size, options.queries()));
    engine::load(
        &path,
        Schema::new(Space::Geographic, Clock::Ticks),
        &dataset,
    )?;
    let opened = Opened::open(&path)?;
    let (flat, round) = (fixture.engine()?, opened.engine()?);
    let truth = BruteForce {
        records: &dataset.records,
        distance: great_circle,
    };
    let round_series = round.series(&dataset.probes, options.kinds())?;

    for (series, round_series) in fixture.series()?.iter().zip(&round_series) {
        compare(&round, &truth, round_series.first(SAMPLE))?;
        let [flat, round] = race(
            options.rounds,
            [&mut || pace(&flat, &series.questions), &mut || {
                pace(&round, &round_series.questions)
            }],
        )?;
        report.row(
            "Geographic tables",
            [
                ("query", fixture.case(series)),
                ("Euclidean", duration(flat)),
                ("geographic", duration(round)),
                ("ratio", ratio(round / flat)),
            ],
        );
    }
    Ok(())
}

/// Maps the square onto 120 degrees of longitude and of latitude, centered on the equator.
fn on_the_globe(mut dataset: Dataset<2>) -> Dataset<2> {
    let points = dataset.records.iter_mut().map(|record| &mut record.point);
    let centers = dataset.probes.iter_mut().map(|probe| &mut probe.center);
    for point in points.chain(centers) {
        *point = point.map(|coordinate| (coordinate / SIDE - 0.5) * 120.0);
    }
    dataset
}

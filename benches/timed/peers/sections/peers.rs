//! Queries beside rstar, SQLite and kiddo.

use anyhow::Result;

use crate::chart::Cell;
use crate::common::writing::euclidean;
use crate::common::{HORIZON, Probe};
use crate::fixture::Fixture;
use crate::questions::{Question, Series};
use crate::report::{Report, duration, ratio};
use crate::sides::duel;
use crate::sides::engine::{self, Opened};
use crate::sides::kd_tree::Kiddo;
use crate::sides::r_tree::Rstar;
use crate::targets;

/// Queries of each kind where one takes a side hundreds of microseconds.
pub const SLOW_QUERIES: usize = 2_000;

pub fn rstar(fixture: &Fixture, report: &mut Report) -> Result<()> {
    let (engine, rstar) = (fixture.engine()?, fixture.rstar()?);
    for series in fixture.series()? {
        let [ours, theirs] = duel(fixture.options.rounds, &engine, rstar, &series.questions)?;
        let case = fixture.case(series);
        let speedup = report.judge(targets::RSTAR_CELL, &case, theirs / ours);
        report.row(
            "Exact queries against rstar",
            [
                ("query", case),
                ("retrodb", duration(ours)),
                ("rstar", duration(theirs)),
                ("speedup", speedup),
            ],
        );
        let (workload, kind) = (fixture.name(), series.name());
        report.cells.push(Cell {
            workload,
            kind,
            retrodb: ours,
            rstar: theirs,
        });
    }
    Ok(())
}

pub fn sqlite(fixture: &Fixture, report: &mut Report) -> Result<()> {
    let (engine, (sqlite, _)) = (fixture.engine()?, fixture.sqlite()?);
    for series in fixture.series()?.iter().filter(|series| series.is_within()) {
        let (rounds, questions) = (fixture.options.rounds, series.first(SLOW_QUERIES));
        let [ours, theirs] = sqlite.transaction(|| duel(rounds, &engine, sqlite, questions))?;
        let case = fixture.case(series);
        let speedup = report.judge(targets::SQLITE_WITHIN, &case, theirs / ours);
        report.row(
            "`within` against SQLite",
            [
                ("query", case),
                ("retrodb", duration(ours)),
                ("SQLite", duration(theirs)),
                ("speedup", speedup),
            ],
        );
    }
    Ok(())
}

pub fn limit(fixture: &Fixture, report: &mut Report) -> Result<()> {
    let (engine, dataset, time) = (fixture.engine()?, fixture.dataset(), HORIZON / 4 * 3);
    let kiddo = Kiddo::load(&dataset.records, time)?;
    for count in [1, 10] {
        let probes = dataset.probes.iter().map(|&probe| Probe { time, ..probe });
        let questions: Vec<_> = probes
            .map(|probe| Question::nearest(&probe, count))
            .collect();
        let [ours, limit] = duel(fixture.options.rounds, &engine, &kiddo, &questions)?;
        report.row(
            "`nearest` at one time, beside a k-d tree of only that time",
            [
                ("query", format!("{}, nearest {count}", fixture.name())),
                ("retrodb", duration(ours)),
                ("kiddo", duration(limit)),
                ("time against kiddo's", ratio(ours / limit)),
            ],
        );
    }
    Ok(())
}

/// The workload drawn in `D` dimensions. `AXES` is `D` + 1, for rstar's time axis.
pub fn dimensions<const D: usize, const AXES: usize>(
    fixture: &Fixture,
    report: &mut Report,
) -> Result<()> {
    let (options, path) = (fixture.options, fixture.path("dimensions.rdb"));
    let queries = options.queries().min(2 * SLOW_QUERIES / D);
    let dataset = fixture.workload.generate::<D>(fixture.size, queries);
    engine::load(&path, euclidean(D), &dataset)?;
    let (opened, (rstar, _)) = (
        Opened::open(&path)?,
        Rstar::<D, AXES>::load(&dataset.records)?,
    );
    let engine = opened.engine()?;
    for series in Series::all(engine, &dataset.probes, options.kinds())? {
        let [ours, theirs] = duel(options.slow_rounds(), &engine, &rstar, &series.questions)?;
        report.row(
            "More dimensions",
            [
                ("dimensions", D.to_string()),
                ("query", fixture.case(&series)),
                ("retrodb", duration(ours)),
                ("rstar", duration(theirs)),
                ("speedup", ratio(theirs / ours)),
            ],
        );
    }
    Ok(())
}

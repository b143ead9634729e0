//! Queries beside rstar, SQLite and kiddo.

use anyhow::Result;

use crate::chart::Cell;
use timed::common::writing::euclidean;
use timed::common::{HORIZON, Probe};
use timed::fixture::Fixture;
use timed::questions::{Question, SLOW_QUERIES};
use timed::report::{Report, duration, ratio};
use timed::sides::duel;
use timed::sides::engine::{self, Opened};
use timed::sides::kd_tree::Kiddo;
use timed::sides::r_tree::Rstar;

pub fn rstar(fixture: &Fixture, report: &mut Report, cells: &mut Vec<Cell>) -> Result<()> {
    let (engine, records) = (fixture.engine()?, &fixture.dataset().records);
    let rstar = &Rstar::<2, 3>::load(records, HORIZON);
    for series in fixture.series()? {
        let [ours, theirs] = duel(fixture.options.rounds, &engine, rstar, &series.questions)?;
        report.cell(
            "Exact queries against rstar",
            fixture.case(series),
            "rstar",
            [ours, theirs],
        );
        let (workload, kind) = (fixture.name(), series.name());
        cells.push(Cell {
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
        let times = sqlite.transaction(|| duel(rounds, &engine, sqlite, questions))?;
        report.cell(
            "`within` against SQLite",
            fixture.case(series),
            "SQLite",
            times,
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
    let (opened, rstar) = (
        Opened::open(&path)?,
        Rstar::<D, AXES>::load(&dataset.records, HORIZON),
    );
    let engine = opened.engine()?;
    for series in engine.series(&dataset.probes, options.kinds())? {
        let times = duel(options.slow_rounds(), &engine, &rstar, &series.questions)?;
        let case = format!("{D} dimensions, {}", fixture.case(&series));
        report.cell("More dimensions", case, "rstar", times);
    }
    Ok(())
}

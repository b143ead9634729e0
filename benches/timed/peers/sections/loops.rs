//! One of retrodb's steps, repeated with no peer, so that it fills a profile.

use std::time::{Duration, Instant};

use anyhow::Result;

use super::storage::opening;
use timed::common::writing::{commit, euclidean};
use timed::fixture::Fixture;
use timed::report::{Report, duration};
use timed::sides::{engine, pace};
use timed::timing::{Samples, seconds};

/// Repeats `step`, which gives its own time, for the time allowed.
fn repeat(
    fixture: &Fixture,
    report: &mut Report,
    (name, allowed): (&str, Duration),
    mut step: impl FnMut() -> Result<f64>,
) -> Result<()> {
    eprintln!("looping {name} in process {}", std::process::id());
    let (start, mut samples) = (Instant::now(), Samples::default());
    while samples.count() == 0 || start.elapsed() < allowed {
        samples.push(step()?);
    }
    report.row(
        "Loops",
        [
            ("step", format!("{}, {name}", fixture.name())),
            ("repeats", samples.count().to_string()),
            ("best", duration(samples.percentile(0))),
            ("median", duration(samples.percentile(50))),
            ("mean", duration(samples.mean())),
        ],
    );
    Ok(())
}

pub fn queries(fixture: &Fixture, report: &mut Report, allowed: Duration) -> Result<()> {
    let (engine, all) = (fixture.engine()?, fixture.series()?);
    all.iter().try_for_each(|series| {
        repeat(
            fixture,
            report,
            (&series.name(), allowed / all.len() as u32),
            || pace(&engine, &series.questions),
        )
    })
}

pub fn open(fixture: &Fixture, report: &mut Report, allowed: Duration) -> Result<()> {
    let (path, _) = fixture.file()?;
    repeat(fixture, report, ("open", allowed), || opening(path))
}

pub fn load(fixture: &Fixture, report: &mut Report, allowed: Duration) -> Result<()> {
    let (path, dataset) = (fixture.path("scratch.rdb"), fixture.dataset());
    repeat(fixture, report, ("load", allowed), || {
        engine::load(&path, euclidean(2), dataset)
    })
}

/// The table grows as this runs.
pub fn writes(fixture: &Fixture, report: &mut Report, allowed: Duration) -> Result<()> {
    let (database, mut edits, size) = (fixture.writable()?, fixture.edits(), fixture.commit_size());
    repeat(
        fixture,
        report,
        ("a write in large commits", allowed),
        || {
            let puts: Vec<_> = edits.by_ref().take(size).collect();
            Ok(seconds(|| commit(&database, puts))? / size as f64)
        },
    )
}

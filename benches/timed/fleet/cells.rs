//! The 16 cells of warm queries.

use std::path::Path;
use std::process::Command;

use anyhow::{Result, ensure};
use timed::fixture::Fixture;
use timed::report::Report;
use timed::timing::race;
use timed::worker::Worker;

use crate::process::run;
use crate::programs::RELEASE;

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

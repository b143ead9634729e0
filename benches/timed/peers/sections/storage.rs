//! Loading, and the bytes held in memory and on disk.

use std::path::Path;

use anyhow::Result;
use retrodb::{Database, Trim};
use timed::fixture::Fixture;
use timed::report::{Report, bytes, duration, number, ratio};
use timed::sides::engine::Opened;
use timed::timing::seconds;
use timed::worker::Worker;

/// Each side loads once: SQLite's load is too slow to repeat, and long enough to average noise.
pub fn load(fixture: &Fixture, report: &mut Report) -> Result<()> {
    let (ours, theirs) = (fixture.file()?.1, fixture.sqlite()?.1);
    report.row(
        "Durable bulk load",
        [
            ("workload", fixture.name()),
            ("retrodb, with its checkpoint", duration(ours)),
            ("SQLite", duration(theirs)),
            ("speedup", ratio(theirs / ours)),
        ],
    );
    Ok(())
}

/// Seconds from `Database::open` through the first query. The file gains no checkpoint.
pub fn opening(path: &Path) -> Result<f64> {
    seconds(|| Opened::new(Database::builder().auto_checkpoint(false).open(path)?))
}

/// The resident bytes that a new process gains by opening `file` and answering every query.
pub fn resident(fixture: &Fixture, file: &Path) -> Result<Option<f64>> {
    let program = Path::new(env!("CARGO_BIN_EXE_worker"));
    Ok(Worker::start(program, file, fixture.series()?)?.resident_bytes)
}

pub fn memory(fixture: &Fixture, report: &mut Report) -> Result<()> {
    if let Some(resident) = resident(fixture, &fixture.file()?.0)? {
        report.row(
            "Resident memory, after all queries",
            [
                ("workload", fixture.name()),
                ("in all", bytes(resident)),
                ("bytes a lifespan", number(resident / fixture.size as f64)),
            ],
        );
    }
    Ok(())
}

pub fn file(fixture: &Fixture, report: &mut Report) -> Result<()> {
    let path = fixture.copy_of_file("scratch.rdb")?;
    let loaded = path.metadata()?.len();
    let database = Database::open(&path)?;
    database.compact(Trim::Nothing)?;
    database.close()?;
    let ours = path.metadata()?.len();
    let theirs = fixture
        .sqlite()?
        .0
        .vacuumed_bytes(&fixture.path("vacuumed.sqlite"))?;
    report.row(
        "File size",
        [
            ("workload", fixture.name()),
            ("as loaded", bytes(loaded as f64)),
            ("compacted, log kept", bytes(ours as f64)),
            ("SQLite, vacuumed", bytes(theirs as f64)),
            ("ratio", ratio(ours as f64 / theirs as f64)),
        ],
    );
    Ok(())
}

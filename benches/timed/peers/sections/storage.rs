//! Loading, opening, and the bytes held in memory and on disk.

use std::path::{Path, PathBuf};

use anyhow::{Result, ensure};
use retrodb::{Database, Trim};

use crate::child::{Child, Memory, Role};
use crate::common::writing::{commit, create_table, euclidean};
use crate::fixture::Fixture;
use crate::report::{Report, duration, megabytes, number};
use crate::sides::engine::Opened;
use crate::sides::r_tree::Rstar;
use crate::targets;
use crate::timing::{race, seconds, timed};

/// How many commits the killed writer may make while waiting for an automatic checkpoint.
const PATIENCE: u64 = 500;

/// Each side loads once: SQLite's load is too slow to repeat, and long enough to average noise.
pub fn load(fixture: &Fixture, report: &mut Report) -> Result<()> {
    let (ours, theirs) = (fixture.file()?.1, fixture.sqlite()?.1);
    let speedup = report.judge(targets::LOAD, &fixture.name(), theirs / ours);
    report.row(
        "Durable bulk load",
        [
            ("workload", fixture.name()),
            ("retrodb, with its checkpoint", duration(ours)),
            ("SQLite", duration(theirs)),
            ("speedup", speedup),
        ],
    );
    Ok(())
}

/// Seconds from `Database::open` through the first query. The file gains no checkpoint.
pub fn opening(path: &Path) -> Result<f64> {
    seconds(|| Opened::new(Database::builder().auto_checkpoint(false).open(path)?))
}

pub fn open(fixture: &Fixture, report: &mut Report) -> Result<()> {
    let (dataset, log_only) = (fixture.dataset(), fixture.path("log-only.rdb"));
    let database = Database::builder()
        .auto_checkpoint(false)
        .create(&log_only)?;
    create_table(&database, euclidean(2))?;
    commit(&database, dataset.operations())?;
    database.close()?;

    let checkpointed = &fixture.file()?.0;
    let [open, rstar, replay] = race(
        fixture.options.slow_rounds(),
        [
            &mut || opening(checkpointed),
            &mut || Ok(Rstar::<2, 3>::load(&dataset.records)?.1),
            &mut || opening(&log_only),
        ],
    )?;
    let checkpoint = Database::open_read_only(&log_only)?
        .info()?
        .checkpoint_commit;
    ensure!(
        checkpoint == 0,
        "the file meant for replay has a checkpoint"
    );
    let against_rstar = report.judge(targets::OPEN_RSTAR, &fixture.name(), open / rstar);
    let against_replay = report.judge(targets::OPEN_REPLAY, &fixture.name(), replay / open);
    report.row(
        "Opening, through the first query",
        [
            ("workload", fixture.name()),
            ("from a checkpoint", duration(open)),
            ("rstar's bulk load", duration(rstar)),
            ("time against rstar's", against_rstar),
            ("replaying the log", duration(replay)),
            ("speedup over replay", against_replay),
        ],
    );
    Ok(())
}

pub fn memory(fixture: &Fixture, report: &mut Report) -> Result<()> {
    let Some(Memory { open, peak }) = Memory::of(fixture, &fixture.file()?.0)? else {
        return Ok(());
    };
    let each = report.judge(
        targets::MEMORY,
        &fixture.name(),
        open as f64 / fixture.size as f64,
    );
    report.row(
        "Resident memory",
        [
            ("workload", fixture.name()),
            ("a lifespan, once open", each),
            (
                "at the peak of opening",
                number(peak as f64 / fixture.size as f64) + " bytes",
            ),
        ],
    );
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
    let share = report.judge(targets::FILE, &fixture.name(), ours as f64 / theirs as f64);
    report.row(
        "File size",
        [
            ("workload", fixture.name()),
            ("as loaded", megabytes(loaded)),
            ("compacted, log kept", megabytes(ours)),
            ("SQLite, vacuumed", megabytes(theirs)),
            ("ratio", share),
        ],
    );
    Ok(())
}

/// Kills a writer twice: halfway between two automatic checkpoints, and just before one.
pub fn kill(fixture: &Fixture, report: &mut Report) -> Result<()> {
    let mut longest = 0;
    let mut checkpointed = false;
    let halfway = killed_file(fixture, "halfway.rdb", |tail| {
        checkpointed |= tail < longest;
        longest = longest.max(tail);
        (checkpointed && 2 * tail >= longest) || tail >= PATIENCE
    })?;
    // The kill lands during the following commit, which must not be the one that checkpoints.
    let latest = killed_file(fixture, "latest.rdb", |tail| tail + 2 >= longest)?;

    for (path, acknowledged) in [halfway, latest] {
        let mut tail = 0;
        // Opening repairs a file, so each round gets its own copy.
        let mut recover = || {
            let copy = fixture.copy(&path, "scratch.rdb")?;
            let (opened, seconds) = timed(|| Opened::open(&copy))?;
            let last = opened.snapshot.commit();
            ensure!(
                last >= acknowledged.number,
                "commit {} was lost",
                acknowledged.number
            );
            tail = acknowledged.tail + last - acknowledged.number;
            Ok(seconds)
        };
        let rounds = fixture.options.slow_rounds();
        let [killed, clean] = race(rounds, [&mut recover, &mut || opening(&fixture.file()?.0)])?;
        let tail = format!("{tail} commits of {}", fixture.commit_size());
        let case = format!("{}, {tail}", fixture.name());
        let slowdown = report.judge(targets::KILL, &case, killed / clean);
        report.row(
            "Opening after a kill",
            [
                ("workload", fixture.name()),
                ("the log's tail", tail),
                ("after the kill", duration(killed)),
                ("clean, no tail", duration(clean)),
                ("ratio", slowdown),
            ],
        );
    }
    Ok(())
}

/// The last commit that a writer reported, and the commits then in the log's tail.
struct Acknowledged {
    number: u64,
    tail: u64,
}

/// A copy of the loaded file, whose writer was killed once `stop` accepted the tail's length.
fn killed_file(
    fixture: &Fixture,
    file_name: &str,
    mut stop: impl FnMut(u64) -> bool,
) -> Result<(PathBuf, Acknowledged)> {
    let path = fixture.copy_of_file(file_name)?;
    let mut writer = Child::start(Role::Writer, fixture, &path)?;
    loop {
        let [number, tail] = writer.read()?;
        if stop(tail) {
            return Ok((path, Acknowledged { number, tail }));
        }
    }
}

pub fn checkpoint(fixture: &Fixture, report: &mut Report) -> Result<()> {
    let path = fixture.copy_of_file("scratch.rdb")?;
    let database = Database::builder().auto_checkpoint(false).open(path)?;
    // What an edit dirties depends on where it falls, so the worst of several counts.
    let (mut written, mut total) = (0, 0);
    for edit in fixture.edits().take(20) {
        commit(&database, [edit])?;
        let checkpoint = database.checkpoint()?;
        (written, total) = (
            written.max(checkpoint.bytes_written),
            checkpoint.bytes_total,
        );
    }
    let percent = 100.0 * written as f64 / total as f64;
    let share = report.judge(targets::CHECKPOINT, &fixture.name(), percent);
    report.row(
        "A checkpoint after one edit",
        [
            ("workload", fixture.name()),
            ("written, the most of 20 edits", megabytes(written)),
            ("a full checkpoint", megabytes(total)),
            ("share", share),
        ],
    );
    Ok(())
}

//! Damage at rest. Whatever is asked of the file, the result is an error or the right answer.

use std::path::Path;

use fastrand::Rng;
use retrodb::{Builder, Error};

use crate::disk::{Call, Disk};
use crate::media::{Bytes, Change, Fate, Media, PAGE_BYTES};
use crate::model::{Fault, Verdict, require};
use crate::script::{Script, Step};
use crate::session::{FILE_NAME, Promise, Session};
use crate::tally::Tally;

const FILES_PER_SEED: usize = 100;
/// redb's, and the seal after it.
const HEADER_BYTES: usize = 349;

pub fn run(seed: u64, tally: &mut Tally) -> Verdict {
    let (script, disk, mut rng) = (Script::short(seed), Disk::default(), Rng::with_seed(seed));
    let mut session = Session::new(&script, disk.builder(), FILE_NAME, Promise::default());
    for &step in script.steps.iter().chain(&[Step::Open, Step::Commit]) {
        session.perform(step)?;
    }
    let left_open = disk.state().media.clone();
    session.perform(Step::Close)?;
    let closed = disk.state().media.clone();

    for index in 0..FILES_PER_SEED {
        let original = if index % 3 == 0 { &left_open } else { &closed };
        let mut media = original.after_power_loss(Fate::Kept, &mut rng);
        let file = &mut media.files[media.directory[Path::new(FILE_NAME)]];
        let (kind, change) = draw_damage(&file.cached, &mut rng);
        let place = format!("file {index}, {kind} at {:?}", change.range());
        file.change(change);
        file.sync();
        let outcome = examine(&script, media, session.promise, &mut rng)
            .map_err(|fault| fault.explained(place))?;
        tally.add("damaged files");
        tally.add(format_args!("damaged files with {kind}"));
        tally.add(format_args!("damaged files {outcome}"));
    }
    Ok(())
}

fn draw_damage(bytes: &Bytes, rng: &mut Rng) -> (&'static str, Change) {
    let offset = bytes.written_offset(rng);
    let page = offset - offset % PAGE_BYTES;
    let flipped = |offset, mask: u8| {
        let mut byte = [0];
        bytes.read(offset, &mut byte);
        Change::Write(offset, [byte[0] ^ mask].into())
    };
    match rng.u8(..10) {
        0..4 => ("a flipped byte", flipped(offset, rng.u8(1..))),
        4 => (
            "a flipped bit in the header",
            flipped(rng.usize(..HEADER_BYTES), 1 << rng.u8(..8)),
        ),
        5 => (
            "a flipped bit in the header",
            flipped(rng.usize(8..32), 1 << rng.u8(..8)),
        ),
        6 | 7 => ("a zeroed page", Change::Write(page, [0; PAGE_BYTES].into())),
        8 => ("a cut", Change::Resize(page.max(PAGE_BYTES))),
        _ => ("a cut", Change::Resize(offset.max(1))),
    }
}

/// Turns the errors that damage excuses into `None`.
fn unless_refused<T>(verdict: Verdict<T>) -> Verdict<Option<T>> {
    match verdict {
        Err(Fault::Failed(Error::Damaged(_) | Error::NotADatabase(_))) => Ok(None),
        verdict => verdict.map(Some),
    }
}

/// Checks, reads, recovers and reopens a damaged file, and says how it fared.
fn examine(
    script: &Script,
    media: Media,
    promise: Promise,
    rng: &mut Rng,
) -> Verdict<&'static str> {
    let disk = Disk::holding(media);
    let builder = disk.builder();
    let mut session = Session::new(script, builder.clone(), FILE_NAME, promise);

    let report = unless_refused(builder.check(FILE_NAME).map_err(Fault::from))?;
    let is_sound = report.is_some_and(|report| report.problems.is_empty());
    let reader = builder.open_read_only(FILE_NAME).map_err(Fault::from);
    let read = unless_refused(reader.and_then(|db| session.compare(&db, rng)))?;
    require!(disk.state().calls.is_empty(), "reading wrote to the disk");

    let is_rescued = rescue(script, &builder, "rescued.rdb", promise.acknowledged, rng)?;

    let calls_before = disk.state().calls.len();
    let opened = unless_refused(session.perform(Step::Open))?;
    require!(
        disk.state().calls[calls_before..]
            .iter()
            .all(|&call| matches!(call, Call::Sync | Call::SyncDirectory)),
        "an open wrote to the disk"
    );
    let mut written = None;
    if opened.is_some() {
        let committed = unless_refused(session.perform(Step::Commit))?;
        unless_refused(session.perform(Step::Close))?;
        let reader = builder.open_read_only(FILE_NAME).map_err(Fault::from);
        written = unless_refused(reader.and_then(|db| session.compare(&db, rng)))?.and(committed);
        if is_sound {
            session.inspect(rng)?;
        } else {
            rescue(
                script,
                &builder,
                "rescued-later.rdb",
                session.promise.acknowledged,
                rng,
            )?;
        }
    }
    require!(
        !is_sound || (read.is_some() && written.is_some()),
        "check passed a file that is refused"
    );
    Ok(match (is_sound, is_rescued) {
        (true, _) => "that stayed sound",
        (false, true) => "that were reported, and recovered whole",
        (false, false) => "that were reported, and lost data",
    })
}

/// Recovers the file, which must report whatever is lost, and says whether nothing was.
fn rescue(
    script: &Script,
    builder: &Builder,
    output: &str,
    acknowledged: u64,
    rng: &mut Rng,
) -> Verdict<bool> {
    let recovery = unless_refused(builder.recover(FILE_NAME, output).map_err(Fault::from))?;
    let mut is_rescued = false;
    if let Some(report) = recovery {
        let problems = builder.check(output)?.problems;
        require!(problems.is_empty(), "the recovered file has {problems:?}");
        let last = report.last_commit;
        let admits_loss = !report.losses.is_empty() || !report.end_confirmed;
        require!(
            last == acknowledged || admits_loss,
            "a silent loss: {report:?}"
        );
        // Everything before the first loss that it reports must be right.
        let intact = report
            .losses
            .iter()
            .map(|loss| loss.commit - 1)
            .fold(last, u64::min);
        match builder.open_read_only(output)?.as_known(intact) {
            Err(Error::CommitTrimmed { .. }) if intact < last || admits_loss => {}
            snapshot => crate::model::compare(&snapshot?, &script.states[intact as usize], 1, rng)
                .map_err(|fault| fault.at(format_args!("after {report:?}")))?,
        }
        is_rescued = intact == acknowledged;
    }

    Ok(is_rescued)
}

//! Damage at rest. Whatever is asked of the file, the result is an error or the right answer.

use std::path::Path;

use fastrand::Rng;
use retrodb::Error;

use crate::disk::Disk;
use crate::media::{Bytes, Change, Fate, Media, PAGE_BYTES};
use crate::model::{Fault, Verdict, require};
use crate::script::{Script, Step};
use crate::session::{FILE_NAME, Promise, Session};
use crate::tally::Tally;

const FILES_PER_SEED: usize = 100;
const HEADER_BYTES: usize = 320;
const FLAGS_OFFSET: usize = 9;
const RESCUED_NAME: &str = "rescued.rdb";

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
        let slot = current_slot(&file.cached);
        file.change(change);
        file.sync();
        let mut promise = session.promise;
        // These are the very bytes of a crash just before the last commit took effect.
        if index % 3 == 0 && current_slot(&file.cached) != slot {
            promise.acknowledged -= 1;
            tally.add("unclosed files with the one bit flipped that undoes the last commit");
        }
        let outcome =
            examine(&script, media, promise, &mut rng).map_err(|fault| fault.explained(place))?;
        tally.add("damaged files");
        tally.add(format_args!("damaged files with {kind}"));
        tally.add(format_args!("damaged files {outcome}"));
    }
    Ok(())
}

/// Which of redb's two commit slots the header names as current.
fn current_slot(bytes: &Bytes) -> u8 {
    let mut flags = [0];
    bytes.read(FLAGS_OFFSET, &mut flags);
    flags[0] & 1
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

    let recovery = unless_refused(
        builder
            .recover(FILE_NAME, RESCUED_NAME)
            .map_err(Fault::from),
    )?;
    let mut is_rescued = false;
    if let Some(report) = recovery {
        let problems = builder.check(RESCUED_NAME)?.problems;
        require!(problems.is_empty(), "the recovered file has {problems:?}");
        let last = report.last_commit;
        let admits_loss = !report.losses.is_empty() || !report.end_confirmed;
        require!(
            last == promise.acknowledged || admits_loss,
            "a silent loss: {report:?}"
        );
        // Everything before the first loss that it reports must be right.
        let intact = report
            .losses
            .iter()
            .map(|loss| loss.commit - 1)
            .fold(last, u64::min);
        match builder.open_read_only(RESCUED_NAME)?.as_known(intact) {
            Err(Error::CommitTrimmed { .. }) if intact < last || admits_loss => {}
            snapshot => crate::model::compare(&snapshot?, &script.states[intact as usize], 1, rng)
                .map_err(|fault| fault.at(format_args!("after {report:?}")))?,
        }
        is_rescued = intact == promise.acknowledged;
    }

    let calls_before = disk.state().calls.len();
    let opened = unless_refused(session.perform(Step::Open))?;
    if opened.is_some() {
        session.perform(Step::Commit)?;
        session.perform(Step::Close)?;
        session.inspect(rng)?;
    } else {
        require!(
            disk.state().calls.len() == calls_before,
            "a refused open wrote to the disk"
        );
    }
    require!(
        !is_sound || (read.is_some() && opened.is_some()),
        "check passed a file that is refused"
    );
    Ok(match (is_sound, is_rescued) {
        (true, _) => "that stayed sound",
        (false, true) => "that were reported, and recovered whole",
        (false, false) => "that were reported, and lost data",
    })
}

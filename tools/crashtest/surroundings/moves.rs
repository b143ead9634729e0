//! A writer's file is moved, deleted or replaced, before any of its calls to the disk.

use std::cell::Cell;
use std::path::Path;
use std::rc::Rc;

use fastrand::Rng;
use retrodb::Error;

use crate::disk::{Disk, FILE_NAME};
use crate::interruption::interrupted;
use crate::media::File;
use crate::model::{Fault, Verdict, require};
use crate::script::{Script, Step};
use crate::session::{Inspected, Promise, Session};
use crate::tally::Tally;

const MOVES_PER_SEED: usize = 20;
/// To a writer, a file that is moved is like one that is deleted, and this one can be inspected.
const MOVED: &str = "moved.rdb";

pub fn run(seed: u64, tally: &mut Tally) -> Verdict {
    let (script, mut rng) = (Script::short(seed)?, Rng::with_seed(seed));
    for index in 0..MOVES_PER_SEED {
        let outcome = move_and_write(&script, &mut rng)
            .map_err(|fault| fault.explained(format_args!("move {index}")))?;
        tally.add("moves");
        tally.add(format_args!("moves {outcome}"));
    }
    Ok(())
}

/// Gives the number of the file that has the name now.
fn move_away(disk: &Disk, is_replaced: bool) -> Option<usize> {
    let media = &mut disk.state().media;
    let moved = media.directory.remove(Path::new(FILE_NAME));
    media
        .directory
        .extend(moved.map(|file| (MOVED.into(), file)));
    is_replaced.then(|| {
        media.directory.insert(FILE_NAME.into(), media.files.len());
        media.files.push(File::default());
        media.files.len() - 1
    })
}

fn move_and_write(script: &Rc<Script>, rng: &mut Rng) -> Verdict<&'static str> {
    let (mut session, disk) = Session::begin(script);
    session.perform(Step::Open)?;
    (0..rng.u8(..4)).try_for_each(|_| session.perform(Step::Commit))?;
    let steps = [Step::Commit, Step::Checkpoint, Step::Compact, Step::Trim];
    let step = steps[rng.usize(..steps.len())];

    // The few calls at either end of a step are as likely as all those between.
    let calls = count_calls(script, &session, step)?;
    let near_the_end = calls.saturating_sub(rng.usize(1..12));
    let point = [rng.usize(..6), rng.usize(..calls), near_the_end][rng.usize(..3)];
    let (is_replaced, stranger) = (rng.bool(), Rc::new(Cell::new(None)));
    let (mut call, other_disk, noted) = (0, disk.clone(), stranger.clone());
    let mover = move || {
        if call == point.min(calls - 1) {
            noted.set(Some(move_away(&other_disk, is_replaced)));
        }
        call += 1;
        Ok(())
    };
    let before = session.promise;
    let outcome = interrupted(|| session.perform(step), mover);
    let Some(stranger) = stranger.get() else {
        return Err(Fault::Wrong("the step made fewer calls".into()));
    };
    let holder = || {
        disk.state()
            .media
            .directory
            .get(Path::new(FILE_NAME))
            .copied()
    };
    let passed = &mut Inspected::new();
    let fate = match outcome {
        Ok(()) => "after the step had counted",
        Err(Fault::Failed(Error::Moved(_))) => "that failed the step",
        Err(fault) => return Err(fault.at(format_args!("{step:?}, call {point} of {calls}"))),
    };
    if holder() != stranger {
        // No system renames only over a given file. The name then has every commit, and goes on.
        require!(outcome.is_ok(), "a step that failed took the name");
        session.perform(Step::Commit)?;
        session.inspect(passed, rng)?;
        let old = session.beside(MOVED, before);
        return old.inspect(passed, rng).map(|()| "just before a rename");
    }

    let promise = session.promise;
    let refusal = session.perform(Step::Commit);
    require!(
        matches!(
            refusal,
            Err(Fault::Failed(Error::Moved(_) | Error::Poisoned))
        ),
        "a later commit gives {refusal:?}"
    );
    session.perform(Step::Backup)?;
    session.perform(Step::Close)?;
    let is_untouched = |file: usize| disk.state().media.files[file].cached.length == 0;
    require!(
        holder() == stranger && stranger.is_none_or(is_untouched),
        "the writer took the name back"
    );
    let names = disk.state().media.directory.len();
    require!(
        names == 2 + usize::from(is_replaced),
        "a file is left behind"
    );
    session.beside(MOVED, promise).inspect(passed, rng)?;
    let saved = Promise::exactly(promise.acknowledged, true);
    let backup = session.beside(Path::new(FILE_NAME).with_extension("copy"), saved);
    backup.inspect(passed, rng).map(|()| fate)
}

/// How many calls the step makes, in another life that has come as far as `session`.
fn count_calls(script: &Rc<Script>, session: &Session, step: Step) -> Verdict<usize> {
    let (mut twin, _) = Session::begin(script);
    twin.perform(Step::Open)?;
    while twin.promise.acknowledged < session.promise.acknowledged {
        twin.perform(Step::Commit)?;
    }
    let calls = Rc::new(Cell::new(0));
    let counted = calls.clone();
    let count = move || {
        counted.update(|count| count + 1);
        Ok(())
    };
    interrupted(|| twin.perform(step), count).map(|()| calls.get())
}

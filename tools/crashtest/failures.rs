//! I/O errors and a full disk, at every call of a script to the disk.

use std::io::ErrorKind;

use fastrand::Rng;
use retrodb::Error;

use crate::disk::{Disk, Failure};
use crate::media::Fate;
use crate::model::{Fault, Verdict, pick, require};
use crate::script::{Script, Step};
use crate::session::{FILE_NAME, Promise, Session};
use crate::tally::Tally;

pub fn run(seed: u64, tally: &mut Tally) -> Verdict {
    let (script, mut rng) = (Script::short(seed), Rng::with_seed(seed));
    for point in 0.. {
        for failure in [Failure::Once, Failure::Dead, Failure::Full] {
            let disk = Disk::default();
            disk.state().failure = Some((point, failure));
            fail_and_recover(&script, &disk, failure, &mut rng).map_err(|fault| {
                let call = disk.state().calls.get(point).copied();
                fault.explained(format_args!("{failure:?} at call {point} ({call:?})"))
            })?;
            if failure == Failure::Once && disk.state().failed_calls == 0 {
                return Ok(());
            }
            if disk.state().failed_calls > 0 {
                tally.add(if failure == Failure::Full {
                    "full disks"
                } else {
                    "I/O errors"
                });
            }
        }
    }
    Ok(())
}

fn fail_and_recover(script: &Script, disk: &Disk, failure: Failure, rng: &mut Rng) -> Verdict {
    let mut session = Session::new(script, disk.builder(), FILE_NAME, Promise::default());
    for &step in &script.steps {
        let outcome = session.perform(step);
        if disk.state().failed_calls > 0 {
            judge(&session, step, outcome, failure)
                .map_err(|fault| fault.at(format_args!("{step:?}")))?;
            break;
        }
        outcome?;
    }
    // The handle still reads, and then closes on a disk that may still be failing.
    if let Some(db) = session.db.take() {
        session.compare(&db, rng)?;
    }
    disk.state().failure = None;

    let after_power_loss = |promise, fate, rng: &mut Rng| {
        let disk = Disk::holding(disk.state().media.after_power_loss(fate, rng));
        let verdict = Session::new(script, disk.builder(), FILE_NAME, promise).resume(rng);
        verdict.map_err(|fault| fault.explained(format_args!("then a power loss, {fate:?}")))
    };
    after_power_loss(session.promise, pick(rng, &Fate::ALL), rng)?;
    // With the power on, a reopened file still has unsynced writes, and new commits must not rest on them.
    session.resume(rng)?;
    session.perform(Step::Commit)?;
    after_power_loss(session.promise, Fate::Dropped, rng)
}

/// Requires that the step reported its failure, and that the handle then refuses writes.
fn judge(session: &Session<'_>, step: Step, outcome: Verdict, failure: Failure) -> Verdict {
    match outcome {
        Err(Fault::Failed(Error::Io(cause))) => {
            let says_full = cause.kind() == ErrorKind::StorageFull;
            require!(
                says_full == (failure == Failure::Full),
                "the error is {cause:?}"
            );
        }
        Err(fault) => return Err(fault),
        // The commit was durable, and the automatic checkpoint after it failed.
        Ok(()) if step == Step::Commit => {}
        // The new file was in place, and closing the old one failed.
        Ok(()) if matches!(step, Step::Compact | Step::Trim) => return Ok(()),
        Ok(()) => return Err(Fault::Wrong("the failure was not reported".into())),
    }
    // A copy that fails says nothing about the original.
    if let Some(db) = session
        .db
        .as_ref()
        .filter(|_| session.promise.copy.is_none())
    {
        let refusals = [
            db.begin_write().err(),
            db.checkpoint().err(),
            db.compact(retrodb::Trim::All).err(),
        ];
        let refused = refusals
            .iter()
            .all(|refusal| matches!(refusal, Some(Error::Poisoned)));
        require!(refused, "later writes give {refusals:?}");
    }
    Ok(())
}

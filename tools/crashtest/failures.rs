//! I/O errors and a full disk, from any of a script's calls to the disk or to a temporary file.

use std::io::ErrorKind;
use std::rc::Rc;

use fastrand::Rng;
use retrodb::testing::before_spills;
use retrodb::{Error, Trim};

use crate::disk::{Call, Disk, Failure};
use crate::media::Fate;
use crate::model::{Fault, Verdict, pick, require};
use crate::script::{Script, Step};
use crate::session::{Inspected, Session};
use crate::tally::Tally;

pub fn run(seed: u64, tally: &mut Tally) -> Verdict {
    let (script, mut rng) = (Script::short(seed)?, Rng::with_seed(seed));
    let (mut session, disk) = Session::begin(&script);
    for &step in &script.steps {
        let (start, name) = (disk.state().calls.len(), session.name(step));
        perform(&mut session, &disk, step)?;
        // One call of each kind, since the rare kinds matter most.
        let mut calls: Vec<_> = (0..).zip(disk.state().calls.clone()).skip(start).collect();
        rng.shuffle(&mut calls);
        calls.sort_by_key(|&(_, call)| call as u8);
        calls.dedup_by_key(|&mut (_, call)| call);
        for (point, call) in calls {
            let failure = pick(&mut rng, &[Failure::Once, Failure::Dead, Failure::Full]);
            let has_failed =
                fail_and_recover(&script, (point, failure), &mut rng).map_err(|fault| {
                    fault.explained(format_args!("{failure:?} at call {point} ({call:?})"))
                })?;
            let kind = match failure {
                Failure::Full => "full disks",
                _ => "I/O errors",
            };
            let count = u64::from(has_failed);
            tally.add_many(count, kind);
            if call == Call::Spill {
                tally.add_many(count, format_args!("{kind} in a spill"));
            }
            if name != format!("{step:?}") {
                tally.add_many(count, format_args!("{kind} in {name}"));
            }
        }
    }
    Ok(())
}

/// Performs the step with its temporary files on `disk` too.
fn perform(session: &mut Session, disk: &Disk, step: Step) -> Verdict {
    let disk = disk.clone();
    before_spills(Some(Box::new(move || disk.state().begin(Call::Spill))));
    let outcome = session.perform(step);
    before_spills(None);
    outcome
}

/// Says whether any call failed.
fn fail_and_recover(
    script: &Rc<Script>,
    (point, failure): (usize, Failure),
    rng: &mut Rng,
) -> Verdict<bool> {
    let (mut session, disk) = Session::begin(script);
    disk.state().failure = Some((point, failure));
    for &step in &script.steps {
        let outcome = perform(&mut session, &disk, step);
        if disk.state().failed_calls > 0 {
            let call = disk.state().calls[point];
            judge(&session, step, outcome, (call, failure))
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

    let passed = &mut Inspected::new();
    let mut after_power_loss = |session: &Session, fate, rng: &mut Rng| {
        let disk = Disk::holding(disk.state().media.after_power_loss(fate, rng));
        let verdict = Session::on(script, &disk, session.promise).inspect(passed, rng);
        verdict.map_err(|fault| fault.explained(format_args!("then a power loss, {fate:?}")))
    };
    after_power_loss(&session, pick(rng, &Fate::ALL), rng)?;
    // With the power on, a reopened file still has unsynced writes, and new commits must not rest on them.
    session.perform(Step::Open)?;
    session.perform(Step::Commit)?;
    after_power_loss(&session, Fate::Dropped, rng)?;
    Ok(disk.state().failed_calls > 0)
}

/// Requires that the step reported its failure, and that the handle then refuses writes.
fn judge(
    session: &Session,
    step: Step,
    outcome: Verdict,
    (call, failure): (Call, Failure),
) -> Verdict {
    match outcome {
        Err(Fault::Failed(Error::Io(cause))) => {
            let says_full = cause.kind() == ErrorKind::StorageFull;
            require!(
                says_full == (failure == Failure::Full),
                "the error is {cause:?}"
            );
        }
        Err(fault) => return Err(fault),
        // The script tried its write again.
        Ok(()) if (step, call, failure) == (Step::Commit, Call::Spill, Failure::Once) => {}
        // The new file was in place, and closing the old one failed.
        Ok(()) if matches!(step, Step::Compact | Step::Trim) => return Ok(()),
        Ok(()) => return Err(Fault::Wrong("the failure was not reported".into())),
    }
    // A copy or a temporary file that fails says nothing about the database's own.
    if let (Some(db), None, false) = (&session.db, session.promise.copy, call == Call::Spill) {
        let refusals = [
            db.begin_write().err(),
            db.checkpoint().err(),
            db.compact(Trim::All).err(),
        ];
        let refused = refusals
            .iter()
            .all(|refusal| matches!(refusal, Some(Error::Poisoned)));
        require!(refused, "later writes give {refusals:?}");
    }
    Ok(())
}

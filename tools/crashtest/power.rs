//! Power loss: before every call of a script to the disk, and again during some recoveries.
//!
//! The script runs once. The disk keeps a picture of itself before each call, and each picture is
//! then treated as if the power had failed there.

use std::rc::Rc;

use fastrand::Rng;

use crate::disk::Disk;
use crate::media::{Fate, Media};
use crate::model::{Verdict, pick};
use crate::script::{Script, Step};
use crate::session::{Inspected, Promise, Session};
use crate::tally::Tally;

/// One recovery in this many goes on to commit, and loses power again before each of those calls.
const SECOND_CRASH_ODDS: u32 = 100;

pub fn run(seed: u64, tally: &mut Tally) -> Verdict {
    let script = Script::short(seed)?;
    run_on(&script.disk(), script, seed, tally)
}

fn run_on(disk: &Disk, script: Rc<Script>, seed: u64, tally: &mut Tally) -> Verdict {
    let mut test = Test {
        script: script.clone(),
        rng: Rng::with_seed(seed),
        passed: Inspected::new(),
        tally,
    };
    test.cut_power_throughout(disk, &script.steps, Promise::at_start_of(&script), true)
}

struct Test<'a> {
    script: Rc<Script>,
    rng: Rng,
    passed: Inspected,
    tally: &'a mut Tally,
}

impl Test<'_> {
    fn cut_power_throughout(
        &mut self,
        disk: &Disk,
        steps: &[Step],
        promise: Promise,
        first_crash: bool,
    ) -> Verdict {
        let mut session = Session::on(&self.script, disk, promise);
        for (index, &step) in steps.iter().enumerate() {
            let (before, name) = (session.promise, session.name(step));
            let (outcome, pictures) = disk.film(|| session.perform(step));
            outcome.map_err(|fault| fault.explained(format_args!("step {index} ({step:?})")))?;
            for (call, picture) in pictures.iter().enumerate() {
                let one_fate = [pick(&mut self.rng, &Fate::ALL)];
                let (promise, fates) = match call + 1 == pictures.len() {
                    true => (session.promise, &Fate::ALL[..]),
                    false => (before.on_the_way_to(session.promise), &one_fate[..]),
                };
                for &fate in fates {
                    let media = picture.after_power_loss(fate, &mut self.rng);
                    self.recover(media, promise, first_crash).map_err(|fault| {
                        fault.explained(format_args!(
                            "step {index} ({step:?}), call {call}, {fate:?}"
                        ))
                    })?;
                }
            }
            let points = pictures.len() as u64;
            self.tally.add_many(points, "crash points");
            match first_crash {
                true => (self.tally).add_many(points, format_args!("crash points in {name}")),
                false => (self.tally).add_many(points, "crash points after an earlier crash"),
            }
        }
        Ok(())
    }

    fn recover(&mut self, media: Media, promise: Promise, may_crash_again: bool) -> Verdict {
        let (disk, passed_before) = (Disk::holding(media), self.passed.len());
        let session = Session::on(&self.script, &disk, promise);
        session.inspect(&mut self.passed, &mut self.rng)?;
        let compared = (self.passed.len() - passed_before) as u64;
        self.tally.add_many(compared, "files with new rows");
        self.tally.add("recoveries");
        if may_crash_again && self.rng.u32(..SECOND_CRASH_ODDS) == 0 {
            let promise = Promise {
                copy: None,
                ..promise
            };
            self.cut_power_throughout(&disk, &[Step::Open, Step::Commit], promise, false)?;
        } else if promise.exists {
            session.open()?;
        }
        Ok(())
    }
}

#[cfg(test)]
mod tests {
    use super::*;

    #[test]
    fn a_disk_that_ignores_syncs_is_caught() {
        let disk = Disk::default();
        disk.state().ignores_syncs = true;
        let fault = run_on(&disk, Script::short(0).unwrap(), 0, &mut Tally::default())
            .unwrap_err()
            .to_string();
        assert!(fault.starts_with("step 0 (Open)"), "{fault}");
    }

    #[test]
    fn a_commit_that_was_acknowledged_and_not_synced_is_missed() {
        let (script, mut rng) = (Script::short(0).unwrap(), Rng::with_seed(0));
        let (mut session, disk) = Session::begin(&script);
        session.perform(Step::Open).unwrap();
        for ignores_syncs in [false, true] {
            disk.state().ignores_syncs = ignores_syncs;
            session.perform(Step::Commit).unwrap();
        }
        let after = Disk::holding(disk.state().media.after_power_loss(Fate::Dropped, &mut rng));
        let verdict =
            Session::on(&script, &after, session.promise).inspect(&mut Inspected::new(), &mut rng);
        assert_eq!(
            verdict.unwrap_err().to_string(),
            "commit 2 was acknowledged, and the file ends at 1"
        );
    }

    #[test]
    fn one_seed_makes_the_same_calls_every_time() {
        let calls = || {
            let script = Script::short(1).unwrap();
            let (mut session, disk) = Session::begin(&script);
            let (outcome, pictures) = disk.film(|| {
                script
                    .steps
                    .iter()
                    .try_for_each(|&step| session.perform(step))
            });
            outcome.unwrap();
            pictures
                .iter()
                .map(Media::unsynced_ranges)
                .collect::<Vec<_>>()
        };
        assert!(calls() == calls());
    }
}

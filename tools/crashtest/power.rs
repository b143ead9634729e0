//! Power loss: before every call of a script to the disk, and again during some recoveries.
//!
//! The script runs once. The disk keeps a picture of itself before each call, and each picture is
//! then treated as if the power had failed there.

use fastrand::Rng;

use crate::disk::Disk;
use crate::media::{Fate, Media};
use crate::model::{Verdict, pick};
use crate::script::{Script, Step};
use crate::session::{FILE_NAME, Promise, Session};
use crate::tally::Tally;

/// One recovery in this many loses power again, before each of its own calls.
const SECOND_CRASH_ODDS: u32 = 40;

pub fn run(seed: u64, disk: &Disk, tally: &mut Tally) -> Verdict {
    let script = Script::short(seed);
    let mut test = Test {
        script: &script,
        rng: Rng::with_seed(seed),
        tally,
    };
    test.cut_power_throughout(disk, &script.steps, Promise::default(), true)
}

struct Test<'a> {
    script: &'a Script,
    rng: Rng,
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
        let mut session = Session::new(self.script, disk.builder(), FILE_NAME, promise);
        for (index, &step) in steps.iter().enumerate() {
            let before = session.promise;
            let (outcome, pictures) = disk.film(|| session.perform(step));
            outcome?;
            for (call, picture) in pictures.iter().enumerate() {
                let has_returned = call + 1 == pictures.len();
                let promise = if has_returned {
                    session.promise
                } else {
                    before.on_the_way_to(session.promise)
                };
                let one_fate = [pick(&mut self.rng, &Fate::ALL)];
                for &fate in if first_crash {
                    &Fate::ALL[..]
                } else {
                    &one_fate
                } {
                    let media = picture.after_power_loss(fate, &mut self.rng);
                    self.recover(media, promise, first_crash).map_err(|fault| {
                        fault.explained(format_args!(
                            "step {index} ({step:?}), call {call}, {fate:?}"
                        ))
                    })?;
                }
                match first_crash {
                    true => self.tally.add(format_args!("crash points in {step:?}")),
                    false => self.tally.add("crash points after an earlier crash"),
                }
                self.tally.add("crash points");
            }
        }
        Ok(())
    }

    fn recover(&mut self, media: Media, promise: Promise, may_crash_again: bool) -> Verdict {
        if may_crash_again && self.rng.u32(..SECOND_CRASH_ODDS) == 0 {
            let disk = Disk::holding(media.clone());
            let promise = Promise {
                copy: None,
                ..promise
            };
            self.cut_power_throughout(&disk, &[Step::Open, Step::Commit], promise, false)?;
        }
        self.tally.add("recoveries");
        Session::new(
            self.script,
            Disk::holding(media).builder(),
            FILE_NAME,
            promise,
        )
        .resume(&mut self.rng)
    }
}

#[cfg(test)]
mod tests {
    use super::*;

    #[test]
    fn a_disk_that_ignores_syncs_is_caught() {
        let disk = Disk::default();
        disk.state().ignores_syncs = true;
        let fault = run(0, &disk, &mut Tally::default())
            .unwrap_err()
            .to_string();
        assert!(fault.starts_with("step 0 (Open)"), "{fault}");
    }

    #[test]
    fn a_commit_that_was_acknowledged_and_not_synced_is_missed() {
        let (script, disk, mut rng) = (Script::short(0), Disk::default(), Rng::with_seed(0));
        let mut session = Session::new(&script, disk.builder(), FILE_NAME, Promise::default());
        session.perform(Step::Open).unwrap();
        for ignores_syncs in [false, true] {
            disk.state().ignores_syncs = ignores_syncs;
            session.perform(Step::Commit).unwrap();
        }
        let after = Disk::holding(disk.state().media.after_power_loss(Fate::Dropped, &mut rng));
        let verdict =
            Session::new(&script, after.builder(), FILE_NAME, session.promise).resume(&mut rng);
        assert_eq!(
            verdict.unwrap_err().to_string(),
            "commit 2 was acknowledged, and the file ends at 1"
        );
    }

    #[test]
    fn one_seed_makes_the_same_calls_every_time() {
        let calls = || {
            let (script, disk) = (Script::short(1), Disk::default());
            let mut session = Session::new(&script, disk.builder(), FILE_NAME, Promise::default());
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

//! Real reading processes beside a writer, which are stopped, continued and killed.

use std::io::{self, Write};
use std::path::Path;

use fastrand::Rng;
use retrodb::Error;
use retrodb::testing::os_volume;
use rustix::process::{Pid, Signal, kill_process};

use super::observer::Observer;
use crate::child::{Child, in_folder};
use crate::model::{Verdict, require};
use crate::script::{Script, Step};
use crate::session::{Inspected, Promise, Session};
use crate::tally::Tally;

const COMMITS: usize = 30;
const READERS: usize = 3;
const DONE: &str = "done";

struct Reader {
    child: Child,
    is_stopped: bool,
    /// How many reads it was asked for and has not reported.
    owed: usize,
}

impl Reader {
    fn start(seed: u64, path: &Path) -> Verdict<Self> {
        Ok(Self {
            child: Child::start("readers", seed, path).map_err(Error::Io)?,
            is_stopped: false,
            owed: 0,
        })
    }

    fn stop(&mut self, is_stopped: bool) -> Verdict {
        let signal = if is_stopped {
            Signal::STOP
        } else {
            Signal::CONT
        };
        self.is_stopped = is_stopped;
        let sent = kill_process(Pid::from_child(&self.child.process), signal);
        Ok(sent.map_err(|cause| Error::Io(cause.into()))?)
    }

    fn ask(&mut self, acknowledged: u64) {
        let input = self.child.process.stdin.as_mut().expect("it is piped");
        // A child that has ended says why in its output.
        let _ = input.write_all(format!("{acknowledged}\n").as_bytes());
        self.owed += 1;
    }

    /// Waits until it owes no more reads than this. A child that was killed may end before.
    fn hear(&mut self, owed: usize, was_killed: bool, tally: &mut Tally) -> Verdict {
        while self.owed > owed {
            let line = self.child.lines.next().transpose().map_err(Error::Io)?;
            if was_killed && line.is_none() {
                break;
            }
            require!(line.as_deref() == Some(DONE), "a reader says {line:?}");
            self.owed -= 1;
            tally.add("reads by other processes");
        }
        Ok(())
    }
}

pub fn run(seed: u64, tally: &mut Tally) -> Verdict {
    let (script, mut rng) = (Script::new(seed, COMMITS)?, Rng::with_seed(seed));
    in_folder(&script, |path| {
        let mut writer = Session::new(&script, os_volume(), path, Promise::at_start_of(&script));
        writer.perform(Step::Open)?;
        let readers = (0..READERS).map(|_| Reader::start(seed, path));
        let mut readers = readers.collect::<Verdict<Vec<_>>>()?;
        while let Some(step) = writer.draw_step(&mut rng) {
            let reader = &mut readers[rng.usize(..READERS)];
            if !reader.is_stopped {
                reader.hear(1, false, tally)?;
            }
            reader.ask(writer.promise.acknowledged);
            writer.perform(step)?;
            match rng.u8(..10) {
                0 => {
                    require!(reader.child.kill().map_err(Error::Io)?, "a reader failed");
                    reader.hear(0, true, tally)?;
                    *reader = Reader::start(seed, path)?;
                    tally.add("killed processes");
                }
                1 | 2 if !reader.is_stopped => {
                    reader.stop(true)?;
                    tally.add("stopped processes");
                }
                3..7 => reader.stop(false)?,
                _ => {}
            }
        }
        for reader in &mut readers {
            reader.stop(false)?;
            reader.hear(0, false, tally)?;
        }
        writer.inspect(&mut Inspected::new(), &mut rng)
    })
}

/// The child: reads once for each commit that it is told of.
pub fn read_when_asked(seed: u64, path: &Path) -> Verdict {
    let (script, own_seed) = (Script::new(seed, COMMITS)?, std::process::id().into());
    let mut observer = Observer::new(&script, os_volume(), path, own_seed)?;
    for line in io::stdin().lines() {
        observer.observe(line.map_err(Error::Io)?.parse().expect("it is a number"))?;
        println!("{DONE}");
    }
    Ok(())
}

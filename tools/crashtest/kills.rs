//! A real child process that writes to a real file, killed at random moments.
//!
//! Each child takes the file over as the last one left it, so kills also land in recoveries. The
//! seed fixes the work and the delays, but not the scheduler, so a failure keeps its file.

use std::io::{self, BufRead, BufReader, Write};
use std::path::Path;
use std::process::{Command, Stdio};
use std::time::Duration;

use fastrand::Rng;
use retrodb::{Database, Error};

use crate::model::{Fault, Verdict, pick, require};
use crate::script::{Script, Step};
use crate::session::{Promise, Session};
use crate::tally::Tally;

const COMMITS: u64 = 60;

pub fn run(seed: u64, tally: &mut Tally) -> Verdict {
    let mut folder = tempfile::tempdir().map_err(Error::Io)?;
    let path = folder.path().join("killed.rdb");
    kill_until_done(seed, &path, tally).map_err(|fault| {
        folder.disable_cleanup(true);
        fault.explained(path.display())
    })
}

fn kill_until_done(seed: u64, path: &Path, tally: &mut Tally) -> Verdict {
    let (script, mut rng) = (Script::new(seed, COMMITS as usize), Rng::with_seed(seed));
    let mut session = Session::new(&script, Database::builder(), path, Promise::default());
    while session.promise.acknowledged < COMMITS {
        let (lines, killed) = run_child(seed, path, &mut rng).map_err(Error::Io)?;
        for line in lines.iter().skip(1) {
            let number = line
                .parse()
                .map_err(|_| Fault::Wrong(format!("the child says: {line}")))?;
            require!(
                number >= session.promise.acknowledged,
                "a child went back to commit {number}"
            );
            session.promise.exists = true;
            session.promise.acknowledged = number;
        }
        session.promise.attempted = session.promise.acknowledged + 1;
        require!(
            killed || session.promise.acknowledged == COMMITS,
            "the child ended early"
        );
        session.inspect(&mut rng)?;
        if killed {
            tally.add("kills");
        }
    }
    session.resume(&mut rng)
}

/// Gives what the child printed, and whether it was still running when it was killed.
fn run_child(seed: u64, path: &Path, rng: &mut Rng) -> io::Result<(Vec<String>, bool)> {
    let mut child = Command::new(std::env::current_exe()?)
        .args(["--seed", &seed.to_string(), "--child"])
        .arg(path)
        .stdout(Stdio::piped())
        .spawn()?;
    let mut output = BufReader::new(child.stdout.take().expect("it is piped")).lines();
    let mut lines: Vec<String> = output
        .by_ref()
        .take(rng.usize(1..6))
        .collect::<Result<_, _>>()?;
    let longest_delay = pick(rng, &[500, 3_000, 15_000]);
    std::thread::sleep(Duration::from_micros(rng.u64(..longest_delay)));
    // This is SIGKILL on Unix.
    child.kill()?;
    let killed = !child.wait()?.success();
    for line in output {
        lines.push(line?);
    }
    Ok((lines, killed))
}

/// The child: prints a line when it is ready, and after each step the last commit that is durable.
pub fn write_until_killed(seed: u64, path: &Path) -> Verdict {
    let script = Script::new(seed, COMMITS as usize);
    let unknown = Promise {
        attempted: COMMITS,
        ..Promise::default()
    };
    let mut session = Session::new(&script, Database::builder(), path, unknown);
    let say = |line: String| io::stdout().write_all(line.as_bytes()).map_err(Error::Io);
    say("ready\n".into())?;
    while session.promise.acknowledged < COMMITS {
        let mut rng = Rng::with_seed(seed << 8 | session.promise.acknowledged);
        let chore = pick(
            &mut rng,
            &[
                Step::Checkpoint,
                Step::Checkpoint,
                Step::Compact,
                Step::Trim,
                Step::Close,
            ],
        );
        let steps = match session.db {
            None => &[Step::Open][..],
            Some(_) if rng.bool() => &[Step::Commit],
            Some(_) => &[Step::Commit, chore],
        };
        for &step in steps {
            session.perform(step)?;
            say(format!("{}\n", session.promise.acknowledged))?;
        }
    }
    Ok(())
}

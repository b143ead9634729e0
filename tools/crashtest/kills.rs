//! A real child process that writes to a real file, killed at random moments.
//!
//! Each child takes the file over as the last one left it, so kills also land in recoveries.

use std::io::{self, Write};
use std::path::Path;
use std::time::Duration;

use fastrand::Rng;
use retrodb::Error;
use retrodb::testing::os_volume;

use crate::child::{Child, in_folder};
use crate::model::{Fault, Verdict, pick, require};
use crate::script::Script;
use crate::session::{Inspected, Promise, Session};
use crate::tally::Tally;

const COMMITS: usize = 16;

pub fn run(seed: u64, tally: &mut Tally) -> Verdict {
    let (script, mut rng) = (Script::new(seed, COMMITS)?, Rng::with_seed(seed));
    in_folder(&script, |path| {
        let mut session = Session::new(&script, os_volume(), path, Promise::at_start_of(&script));
        let (mut passed, mut was_killed) = (Inspected::new(), true);
        while was_killed {
            let lines;
            (lines, was_killed) = run_child(seed, path, &mut rng).map_err(Error::Io)?;
            let (promise, mut step) = (&mut session.promise, "Open");
            for line in lines.iter().skip(1) {
                let parsed = line.split_once(' ');
                let parsed = parsed.and_then(|(number, step)| Some((number.parse().ok()?, step)));
                let number;
                (number, step) =
                    parsed.ok_or_else(|| Fault::Wrong(format!("the child says: {line}")))?;
                require!(
                    number >= promise.acknowledged,
                    "a child went back to commit {number}"
                );
                (promise.exists, promise.acknowledged) = (true, number);
            }
            promise.attempted = promise.acknowledged + 1;
            let is_done = promise.acknowledged == script.last_commit();
            require!(was_killed || is_done, "the child ended early");
            session.inspect(&mut passed, &mut rng)?;
            require_no_leftovers(path)?;
            if was_killed && !is_done {
                tally.add("kills");
                tally.add(format_args!("kills in {step}"));
            }
            was_killed &= !is_done;
        }
        Ok(())
    })
}

fn require_no_leftovers(path: &Path) -> Verdict {
    for entry in path.with_file_name("").read_dir().map_err(Error::Io)? {
        let name = entry.map_err(Error::Io)?.file_name();
        let is_expected = name == "real.rdb" || name == ".real.rdb.retrodb-draft";
        require!(is_expected, "{name:?} is left behind");
    }
    Ok(())
}

/// Gives what the child printed, and whether it was still running when it was killed.
fn run_child(seed: u64, path: &Path, rng: &mut Rng) -> io::Result<(Vec<String>, bool)> {
    let mut child = Child::start("kills", seed, path)?;
    let first_lines = child.lines.by_ref().take(pick(rng, &[1, 2, 2, 2, 3, 4]));
    let mut lines = first_lines.collect::<io::Result<Vec<_>>>()?;
    let longest_delay = pick(rng, &[500, 3_000, 10_000]);
    std::thread::sleep(Duration::from_micros(rng.u64(..longest_delay)));
    let was_killed = child.kill()?;
    for line in &mut child.lines {
        lines.push(line?);
    }
    Ok((lines, was_killed))
}

/// The child: prints a line when it is ready, and after each step the last commit that is durable
/// and the next step.
pub fn write_until_killed(seed: u64, path: &Path) -> Verdict {
    let script = Script::new(seed, COMMITS)?;
    let unknown = Promise {
        attempted: script.last_commit(),
        ..Promise::at_start_of(&script)
    };
    let mut session = Session::new(&script, os_volume(), path, unknown);
    let mut rng = Rng::with_seed(seed << 32 | u64::from(std::process::id()));
    let say = |line: String| io::stdout().write_all(line.as_bytes()).map_err(Error::Io);
    let mut next = session.draw_step(&mut rng);
    say("ready\n".into())?;
    while let Some(step) = next {
        session.perform(step)?;
        if let (true, Some(db)) = (session.promise.may_be_old, &session.db) {
            session.promise.may_be_old = db.info()?.format_version == 1;
        }
        next = session.draw_step(&mut rng);
        let name = next.map_or_else(String::new, |step| session.name(step));
        say(format!("{} {name}\n", session.promise.acknowledged))?;
    }
    Ok(())
}

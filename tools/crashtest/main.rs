//! The crash-recovery harness: `cargo run --example crashtest --features testing`.
//!
//! A seed draws a script of commits, checkpoints, compactions and reopenings. After each fault the
//! file must hold every acknowledged commit, hold the interrupted one whole or not at all, pass the
//! structural checkers, and answer as the model does.

#[path = "../../tests/model/mod.rs"]
pub mod model;

mod child;
mod damage;
mod disk;
mod failures;
mod harm;
mod interruption;
mod kills;
mod media;
mod old_files;
mod power;
mod script;
mod session;
mod soak;
mod surroundings;
mod tally;

use std::path::{Path, PathBuf};
use std::process::ExitCode;
use std::sync::atomic::{AtomicU64, Ordering};
use std::sync::mpsc::{self, RecvTimeoutError};
use std::thread;
use std::time::{Duration, Instant};

use clap::{Parser, ValueEnum};

use model::Verdict;
use surroundings::{moves, turns};
use tally::Tally;

/// A seed takes seconds, and so do 10,000 commits of a soak. What takes this long hangs.
const PATIENCE: Duration = Duration::from_secs(900);

/// Counts panics, those that the library catches too.
static PANICS: AtomicU64 = AtomicU64::new(0);

/// Crashes, fails, kills and damages databases, and holds what is left to a model.
#[derive(Parser)]
struct Arguments {
    /// The kinds of fault to try [default: all]
    parts: Vec<Part>,
    /// The first seed
    #[arg(long, default_value_t = 0)]
    seed: u64,
    /// How many seeds to run for each kind [default: a few]
    #[arg(long)]
    seeds: Option<u64>,
    /// How many commits a soak makes
    #[arg(long, default_value_t = 5_000)]
    commits: u64,
    /// Be the part's other process, and use this file
    #[arg(long, hide = true)]
    child: Option<PathBuf>,
}

#[derive(Clone, Copy, Debug, ValueEnum)]
enum Part {
    /// Power loss before every call to the disk
    Power,
    /// I/O errors and full disks
    Failures,
    /// SIGKILL of a writing process
    Kills,
    /// Flipped bytes, lost pages and rows, and cuts
    Damage,
    /// The file is moved, deleted or replaced under its writer
    Moves,
    /// A reader or the writer is stopped at any call while the other goes on
    Turns,
    /// Reading processes beside a writer are stopped and killed
    #[cfg(unix)]
    Readers,
    /// Very many small commits
    Soak,
}

impl Part {
    fn default_seeds(self) -> u64 {
        match self {
            Self::Soak => 1,
            Self::Damage => 6,
            Self::Failures | Self::Readers | Self::Moves => 8,
            Self::Power | Self::Kills | Self::Turns => 15,
        }
    }

    fn run(self, seed: u64, commits: u64, tally: &mut Tally) -> Verdict {
        match self {
            Self::Power => power::run(seed, tally),
            Self::Failures => failures::run(seed, tally),
            Self::Kills => kills::run(seed, tally),
            Self::Damage => damage::run(seed, tally),
            Self::Moves => moves::run(seed, tally),
            Self::Turns => turns::run(seed, tally),
            #[cfg(unix)]
            Self::Readers => surroundings::processes::run(seed, tally),
            Self::Soak => soak::run(seed, commits, tally),
        }
        .map(|()| tally.add_work())
    }

    fn be_child(self, seed: u64, path: &Path) -> Verdict {
        match self {
            #[cfg(unix)]
            Self::Readers => surroundings::processes::read_when_asked(seed, path),
            _ => kills::write_until_killed(seed, path),
        }
    }

    /// Runs one seed on a thread of its own, to notice a panic or a hang.
    fn supervise(self, seed: u64, commits: u64, mut tally: Tally) -> Result<Tally, String> {
        let (sender, receiver) = mpsc::channel();
        thread::spawn(move || {
            let outcome = self.run(seed, commits, &mut tally);
            sender.send(outcome.map(|()| tally)).is_ok()
        });
        match receiver.recv_timeout(PATIENCE.mul_f64((commits as f64 / 1e4).max(1.0))) {
            Err(RecvTimeoutError::Timeout) => Err("it hangs".into()),
            Ok(Err(fault)) => Err(fault.to_string()),
            Ok(Ok(tally)) if PANICS.load(Ordering::Relaxed) == 0 => Ok(tally),
            _ => Err("it panicked".into()),
        }
    }
}

fn main() -> ExitCode {
    let arguments = Arguments::parse();
    if let (Some(path), [part]) = (&arguments.child, &arguments.parts[..]) {
        // The parent reads this as a fault, since it expects no such line.
        let outcome = part.be_child(arguments.seed, path);
        return outcome
            .inspect_err(|fault| println!("{fault}"))
            .map_or(ExitCode::FAILURE, |()| ExitCode::SUCCESS);
    }
    let report_panic = std::panic::take_hook();
    std::panic::set_hook(Box::new(move |panic| {
        PANICS.fetch_add(1, Ordering::Relaxed);
        report_panic(panic);
    }));

    let parts = if arguments.parts.is_empty() {
        Part::value_variants()
    } else {
        &arguments.parts
    };
    for &part in parts {
        let (name, started) = (format!("{part:?}").to_lowercase(), Instant::now());
        let count = arguments.seeds.unwrap_or(part.default_seeds());
        let seeds = arguments.seed..arguments.seed.saturating_add(count);
        let mut tally = Tally::default();
        for seed in seeds.clone() {
            tally = match part.supervise(seed, arguments.commits, tally) {
                Ok(tally) => tally,
                Err(fault) => {
                    eprintln!("FAILED: {fault}");
                    eprintln!(
                        "replay: cargo run --example crashtest --features testing -- {name} --seed {seed} --seeds 1"
                    );
                    return ExitCode::FAILURE;
                }
            };
        }
        println!(
            "{name}: seeds {seeds:?} passed in {:.0?}",
            started.elapsed()
        );
        for (what, count) in tally.0 {
            println!("{count:>9} {what}");
        }
    }
    ExitCode::SUCCESS
}

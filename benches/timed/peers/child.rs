//! The measurements that need a process of their own. The benchmark starts itself in a role.

use std::io::{BufRead, BufReader, Lines};
use std::path::Path;
use std::process::{ChildStdout, Command, Stdio};

use anyhow::{Context, Result};
use retrodb::Database;

use crate::common::name;
use crate::common::writing::commit;
use crate::fixture::Fixture;
use crate::options::Options;
use crate::sides::engine::Opened;

const STATUS: &str = "/proc/self/status";

#[derive(Clone, Copy, clap::ValueEnum)]
pub enum Role {
    /// Opens the file, and prints the resident bytes that this added, and their peak.
    Memory,
    /// Commits until it is killed, and prints each commit's number and the tail's length.
    Writer,
}

impl Role {
    pub fn play(self, file: &Path, options: &Options) -> Result<()> {
        match self {
            Self::Memory => {
                let before = status_bytes("VmRSS:")?;
                let opened = Opened::open(file)?;
                let added = |field| status_bytes(field).map(|now| now.saturating_sub(before));
                let (open, peak) = (added("VmRSS:")?, added("VmHWM:")?);
                // The parent may kill this process as soon as it has read the line.
                opened.database.close()?;
                println!("{open} {peak}");
                Ok(())
            }
            Self::Writer => {
                let fixture = Fixture::new(options, options.first_workload(), options.size())?;
                let database = Database::open(file)?;
                let mut edits = fixture.edits();
                // Printing fails once the parent is gone, so this never outlives it.
                loop {
                    let number = commit(&database, edits.by_ref().take(fixture.commit_size()))?;
                    println!("{number} {}", database.info()?.tail_commits);
                }
            }
        }
    }
}

fn status_bytes(field: &str) -> Result<u64> {
    let status = std::fs::read_to_string(STATUS)?;
    let line = status.lines().find_map(|line| line.strip_prefix(field));
    let kibibytes = line.and_then(|line| line.split_whitespace().next()?.parse::<u64>().ok());
    Ok(kibibytes.with_context(|| format!("{STATUS} has no {field}"))? * 1024)
}

/// Resident bytes of a process that has opened a file and answered one query.
pub struct Memory {
    pub open: u64,
    pub peak: u64,
}

impl Memory {
    /// `None` on a system that does not report memory as Linux does.
    pub fn of(fixture: &Fixture, file: &Path) -> Result<Option<Self>> {
        if !Path::new(STATUS).exists() {
            eprintln!("memory is not measured: this system has no {STATUS}");
            return Ok(None);
        }
        let [open, peak] = Child::start(Role::Memory, fixture, file)?.read()?;
        Ok(Some(Self { open, peak }))
    }
}

/// A running child. Dropping it kills it, with no chance to close its file.
pub struct Child {
    process: std::process::Child,
    lines: Lines<BufReader<ChildStdout>>,
}

impl Child {
    pub fn start(role: Role, fixture: &Fixture, file: &Path) -> Result<Self> {
        let mut process = Command::new(std::env::current_exe()?)
            .args(["--child", &name(&role), "--workload", &fixture.name()])
            .args(["--size", &fixture.options.size().to_string()])
            .args(["--directory".as_ref(), fixture.path("child").as_os_str()])
            .args(["--child-file".as_ref(), file.as_os_str()])
            .stdout(Stdio::piped())
            .spawn()?;
        let output = process.stdout.take().context("the child has no output")?;
        Ok(Self {
            process,
            lines: BufReader::new(output).lines(),
        })
    }

    /// The two numbers on the child's next line.
    pub fn read(&mut self) -> Result<[u64; 2]> {
        let line = self.lines.next().context("the child ended early")??;
        let (first, second) = line
            .split_once(' ')
            .context("the child printed no two numbers")?;
        Ok([first.parse()?, second.parse()?])
    }
}

impl Drop for Child {
    fn drop(&mut self) {
        // Both fail only for a process that is already gone.
        let _ = self.process.kill();
        let _ = self.process.wait();
    }
}

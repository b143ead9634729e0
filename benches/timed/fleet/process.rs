//! What a whole process costs, from its start to its exit.
//!
//! Linux counts the memory of a process's parent toward its peak. So this program, which is large
//! by then, starts a fresh copy of itself as the launcher, and that starts the process.

use std::ffi::OsString;
use std::fs::File;
use std::path::Path;
use std::process::Command;

use anyhow::{Context, Result, ensure};
use nix::sys::resource::{UsageWho, getrusage};
use timed::timing::seconds;
use timed::worker::own_figure;

#[derive(Clone, Copy)]
pub struct Cost {
    pub seconds: f64,
    pub peak_bytes: f64,
    /// What the process asked the system to read.
    pub read_bytes: f64,
    /// What the system fetched from the disk for it, reading ahead included.
    pub disk_bytes: f64,
}

impl Cost {
    pub fn parse(line: &str) -> Result<Self> {
        let [seconds, peak_bytes, read_bytes, disk_bytes] = serde_json::from_str(line)?;
        Ok(Self {
            seconds,
            peak_bytes,
            read_bytes,
            disk_bytes,
        })
    }

    pub fn line(&self) -> String {
        format!(
            "{:?}",
            [
                self.seconds,
                self.peak_bytes,
                self.read_bytes,
                self.disk_bytes
            ]
        )
    }
}

/// Runs `command` under the launcher, and gives its output and its cost.
pub fn measure(command: &Command) -> Result<(String, Cost)> {
    let mut launcher = Command::new(std::env::current_exe()?);
    launcher
        .arg("--")
        .arg(command.get_program())
        .args(command.get_args());
    let output = launcher.output()?;
    let complaint = String::from_utf8_lossy(&output.stderr);
    ensure!(output.status.success(), "{command:?} failed: {complaint}");
    let output = String::from_utf8(output.stdout)?;
    let (output, cost) = output.rsplit_once('\n').context("no cost was printed")?;
    Ok((output.to_owned(), Cost::parse(cost)?))
}

/// The launcher. It prints the cost after the process's own output.
pub fn launch(program: &OsString, arguments: &[OsString]) -> Result<()> {
    // A child's reads are added to its parent's when it ends.
    let reads = || {
        anyhow::Ok([
            own_figure("io", "rchar:")?,
            own_figure("io", "read_bytes:")?,
        ])
    };
    let before = reads()?;
    let seconds = seconds(|| run(Command::new(program).args(arguments)))?;
    let after = reads()?;
    let cost = Cost {
        seconds,
        peak_bytes: getrusage(UsageWho::RUSAGE_CHILDREN)?.max_rss() as f64 * 1024.0,
        read_bytes: after[0] - before[0],
        disk_bytes: after[1] - before[1],
    };
    print!("\n{}", cost.line());
    Ok(())
}

pub fn run(command: &mut Command) -> Result<()> {
    let status = command
        .status()
        .with_context(|| format!("cannot run {command:?}"))?;
    ensure!(status.success(), "{command:?} ended with {status}");
    Ok(())
}

/// Drops a file from the system's cache.
pub fn evict(path: &Path) -> Result<()> {
    let file = File::open(path)?;
    // Pages that are not yet written would stay.
    file.sync_all()?;
    #[cfg(target_os = "linux")]
    nix::fcntl::posix_fadvise(
        &file,
        0,
        0,
        nix::fcntl::PosixFadviseAdvice::POSIX_FADV_DONTNEED,
    )?;
    Ok(())
}

/// Brings a file into the system's cache.
pub fn preload(path: &Path) -> Result<()> {
    std::io::copy(&mut File::open(path)?, &mut std::io::sink())?;
    Ok(())
}

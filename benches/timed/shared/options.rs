//! The flags that the benchmarks share.

use std::path::{Path, PathBuf};

use anyhow::{Context, Result};
use clap::builder::RangedU64ValueParser;
use clap::{Args, ValueEnum};
use tempfile::TempDir;

use crate::common::workloads::Workload;
use crate::questions::Kind;

#[derive(Args)]
pub struct Options {
    /// Lifespans in a workload [default: 1000000; 2000 under `cargo test`]
    #[arg(long, value_parser = count(1_000..=10_000_000))]
    size: Option<usize>,
    /// Only these workloads, separated by commas
    #[arg(long, value_delimiter = ',')]
    workload: Vec<Workload>,
    /// Only these kinds of query, separated by commas
    #[arg(long, value_delimiter = ',')]
    kind: Vec<Kind>,
    /// Different queries of each kind [default: 20000, or a fifth of the size if that is less]
    #[arg(long, value_parser = count(1..=10_000_000))]
    queries: Option<usize>,
    /// How often the sides take turns; each side's best round counts
    #[arg(long, default_value_t = 3, value_parser = count(1..=1_000))]
    pub rounds: usize,
    /// A directory on the disk to measure, relative to the project
    #[arg(long, default_value = "target/tmp")]
    directory: PathBuf,

    // Cargo passes this under `cargo bench`, and not under `cargo test`.
    #[arg(long, hide = true)]
    pub bench: bool,
}

pub fn count(range: std::ops::RangeInclusive<u64>) -> RangedU64ValueParser<usize> {
    RangedU64ValueParser::new().range(range)
}

impl Options {
    pub fn size(&self) -> usize {
        self.size
            .unwrap_or(if self.bench { 1_000_000 } else { 2_000 })
    }

    pub fn queries(&self) -> usize {
        self.queries.unwrap_or((self.size() / 5).min(20_000))
    }

    /// Rounds for steps that take seconds, such as loading and opening.
    pub fn slow_rounds(&self) -> usize {
        self.rounds.div_ceil(2)
    }

    pub fn kinds(&self) -> &[Kind] {
        if self.kind.is_empty() {
            Kind::value_variants()
        } else {
            &self.kind
        }
    }

    /// The workloads that were asked for, or else the `usual` ones.
    pub fn workloads<'a>(&'a self, usual: &'a [Workload]) -> &'a [Workload] {
        if self.workload.is_empty() {
            usual
        } else {
            &self.workload
        }
    }

    /// The system's temporary directory is avoided because it is often held in memory, where a
    /// sync costs nothing.
    pub fn directory(&self) -> Result<PathBuf> {
        let directory = project_directory().join(&self.directory);
        std::fs::create_dir_all(&directory)
            .with_context(|| format!("cannot make {}", directory.display()))?;
        Ok(directory)
    }

    /// A directory that is removed when dropped.
    pub fn scratch(&self) -> Result<TempDir> {
        Ok(tempfile::tempdir_in(self.directory()?)?)
    }
}

pub fn project_directory() -> PathBuf {
    Path::new(env!("CARGO_MANIFEST_DIR")).join("../..")
}

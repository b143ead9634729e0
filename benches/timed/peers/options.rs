//! The command line.

use std::path::PathBuf;

use anyhow::{Context, Result};
use clap::builder::RangedU64ValueParser;
use clap::{Parser, ValueEnum};
use tempfile::TempDir;

use crate::child::Role;
use crate::common::workloads::Workload;
use crate::questions::Kind;
use crate::sections::Section;

/// Measures retrodb beside its peers and prints Markdown tables.
#[derive(Parser)]
#[command(bin_name = "cargo bench -p timed --bench peers --")]
pub struct Options {
    /// What to measure [default: everything but `scale` and the loops]
    sections: Vec<Section>,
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
    /// How long a loop runs
    #[arg(long, default_value_t = 20)]
    pub seconds: u32,
    /// Write the cells of the `rstar` section to this file as an SVG chart
    #[arg(long)]
    pub chart: Option<PathBuf>,
    /// A directory on the disk to measure [default: target/tmp]
    #[arg(long)]
    directory: Option<PathBuf>,

    // Cargo passes this under `cargo bench`, and not under `cargo test`.
    #[arg(long, hide = true)]
    bench: bool,
    #[arg(long, hide = true, requires = "child_file")]
    pub child: Option<Role>,
    #[arg(long, hide = true)]
    pub child_file: Option<PathBuf>,
}

fn count(range: std::ops::RangeInclusive<u64>) -> RangedU64ValueParser<usize> {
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

    pub fn first_workload(&self) -> Workload {
        self.workload.first().copied().unwrap_or(Workload::Tracks)
    }

    pub fn runs(&self, section: Section) -> bool {
        self.sections.contains(&section) || self.sections.is_empty() && section.is_default()
    }

    pub fn covers(&self, section: Section, workload: Workload) -> bool {
        let chosen = if self.workload.is_empty() {
            section.workloads()
        } else {
            &self.workload
        };
        !section.workloads().is_empty() && chosen.contains(&workload)
    }

    /// A directory that is removed when dropped. The system's temporary directory is avoided
    /// because it is often held in memory, where a sync costs nothing.
    pub fn scratch(&self) -> Result<TempDir> {
        let parent = self
            .directory
            .clone()
            .unwrap_or(env!("CARGO_TARGET_TMPDIR").into());
        std::fs::create_dir_all(&parent)
            .and_then(|()| tempfile::tempdir_in(&parent))
            .with_context(|| format!("cannot make a directory in {}", parent.display()))
    }
}

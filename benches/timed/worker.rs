//! The program behind `timed::worker`.

use std::path::PathBuf;

use anyhow::Result;
use clap::Parser;
use timed::common::workloads::Workload;
use timed::common::writing::euclidean;
use timed::sides::engine;

/// Works for the benchmarks, which start it themselves.
#[derive(Parser)]
enum Task {
    /// Write a workload to a new file
    Load {
        workload: Workload,
        size: usize,
        file: PathBuf,
    },
    /// Answer the questions on standard input
    Answer { file: PathBuf },
}

fn main() -> Result<()> {
    match Task::parse() {
        Task::Load {
            workload,
            size,
            file,
        } => engine::load(&file, euclidean(2), &workload.generate::<2>(size, 0)).map(drop),
        Task::Answer { file } => timed::worker::serve(&file),
    }
}

//! The sections, each of which measures one thing. They run in the order declared here.

pub mod keys;
mod loops;
mod peers;
mod scale;
pub mod shifted;
mod storage;
mod variants;
mod writes;

use std::time::Duration;

use anyhow::Result;
use clap::ValueEnum;
use timed::common::workloads::Workload;
use timed::fixture::Fixture;
use timed::report::Report;

use crate::chart::Cell;

#[derive(Clone, Copy, PartialEq, ValueEnum)]
pub enum Section {
    /// Exact queries against rstar
    Rstar,
    /// `within` against SQLite
    Sqlite,
    /// `nearest` beside kiddo on one known time
    Limit,
    /// Epsilon 0.1 and 0.5 against exact
    Epsilon,
    /// Two reading threads against one
    Threads,
    /// An index grown by random retroactive writes against a bulk-built one
    Grown,
    /// The same data as longitude and latitude
    Geographic,
    /// 3 and 8 dimensions against rstar
    Dimensions,
    /// Durable bulk load against SQLite
    Load,
    /// Resident memory, in a child process
    Memory,
    /// The compacted file against SQLite's
    File,
    /// Commits of one write against bare redb
    OneWrite,
    /// Query times beside a busy writer
    Latency,
    /// What a shifted table costs, and its approximate `nearest`
    Shifted,
    /// Approximate `nearest` on hard inputs, shifted against default
    ShiftedInputs,
    /// `scan` of a `Keys` table against SQLite
    Keys,
    /// Ten times the size against the size
    Scale,
    /// For a profiler: retrodb's queries alone
    LoopQueries,
    /// For a profiler: opening alone
    LoopOpen,
    /// For a profiler: the bulk load alone
    LoopLoad,
    /// For a profiler: commits of 1,000 retroactive writes alone
    LoopWrites,
}

impl Section {
    fn is_loop(self) -> bool {
        matches!(
            self,
            Self::LoopQueries | Self::LoopOpen | Self::LoopLoad | Self::LoopWrites
        )
    }

    pub fn is_default(self) -> bool {
        self != Self::Scale && !self.is_loop()
    }

    /// The workloads it runs on unless told otherwise; none if it brings its own inputs.
    pub fn workloads(self) -> &'static [Workload] {
        match self {
            Self::ShiftedInputs | Self::Keys => &[],
            // The shortest lifespans and the longest, for the slow sections.
            Self::Dimensions | Self::Latency | Self::Shifted => {
                &[Workload::Tracks, Workload::Registry]
            }
            _ if self.is_loop() => &[Workload::Tracks],
            _ => Workload::value_variants(),
        }
    }

    pub fn run_on(
        self,
        fixture: &Fixture,
        report: &mut Report,
        cells: &mut Vec<Cell>,
        looping: Duration,
    ) -> Result<()> {
        match self {
            Self::Rstar => peers::rstar(fixture, report, cells),
            Self::Sqlite => peers::sqlite(fixture, report),
            Self::Limit => peers::limit(fixture, report),
            Self::Epsilon => variants::epsilon(fixture, report),
            Self::Threads => variants::threads(fixture, report),
            Self::Grown => variants::grown(fixture, report),
            Self::Geographic => variants::geographic(fixture, report),
            Self::Dimensions => {
                peers::dimensions::<3, 4>(fixture, report)?;
                peers::dimensions::<8, 9>(fixture, report)
            }
            Self::Load => storage::load(fixture, report),
            Self::Memory => storage::memory(fixture, report),
            Self::File => storage::file(fixture, report),
            Self::OneWrite => writes::one_write(fixture, report),
            Self::Latency => writes::latency(fixture, report),
            Self::Shifted => shifted::cost(fixture, report),
            Self::Scale => scale::tenfold(fixture, report),
            Self::LoopQueries => loops::queries(fixture, report, looping),
            Self::LoopOpen => loops::open(fixture, report, looping),
            Self::LoopLoad => loops::load(fixture, report, looping),
            Self::LoopWrites => loops::writes(fixture, report, looping),
            Self::ShiftedInputs | Self::Keys => Ok(()),
        }
    }
}

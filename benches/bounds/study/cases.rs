//! The inputs: which data, in which order of arrival, in which kind of table.

use std::sync::LazyLock;

use anyhow::Result;
use clap::ValueEnum;
use clap::builder::PossibleValue;
use fastrand::Rng;
use retrodb::{Clock, Schema, Space};

use super::figures::Figures;
use super::queries;
use super::updates::Scratch;
use crate::common::hard::Hard;
use crate::common::workloads::Workload;
use crate::common::writing::{SMALL_COMMIT, TABLE, commit, euclidean};
use crate::common::{Dataset, HORIZON, Operation};

const PROBES: usize = 300;
const COLD_PROBES: usize = 40;

#[derive(Clone, Copy, PartialEq)]
pub enum Case {
    Ordinary(Workload),
    Hard(Hard),
    Special(Special),
}

/// Each is the `registry` workload, but for `DeadKeys`.
#[derive(Clone, Copy, PartialEq, ValueEnum)]
pub enum Special {
    /// Every time is later than all before it.
    Ascending,
    /// Every time is earlier than all before it.
    Descending,
    /// Times close in on the middle from both sides, so each falls into the same gap.
    OneGap,
    /// Half of the operations are retracted again.
    Retracted,
    /// The updates go to a shifted table.
    Shifted,
    /// A `Keys` table in which a few dozen keys are alive, whatever its size.
    DeadKeys,
}

impl ValueEnum for Case {
    fn value_variants<'a>() -> &'a [Self] {
        static ALL: LazyLock<Vec<Case>> = LazyLock::new(|| {
            let ordinary = Workload::value_variants()
                .iter()
                .copied()
                .map(Case::Ordinary);
            let hard = Hard::value_variants().iter().copied().map(Case::Hard);
            let special = Special::value_variants().iter().copied().map(Case::Special);
            ordinary.chain(hard).chain(special).collect()
        });
        &ALL
    }

    fn to_possible_value(&self) -> Option<PossibleValue> {
        match self {
            Self::Ordinary(workload) => workload.to_possible_value(),
            Self::Hard(hard) => hard.to_possible_value(),
            Self::Special(special) => special.to_possible_value(),
        }
    }
}

impl Case {
    pub(super) fn measure(self, size: usize) -> Result<Figures> {
        let (mut figures, dataset) = (Figures::default(), self.dataset(size));
        let (mut operations, commit_size) = self.arrivals(&dataset);
        let scratch = Scratch::new(self.schema())?;
        scratch.grow(&operations, commit_size, &mut figures)?;
        if self == Self::Special(Special::Retracted) {
            Rng::with_seed(5).shuffle(&mut operations);
            scratch.retract_half(&operations, &mut figures)?;
        }

        let snapshot = scratch.database.begin_read()?;
        let (table, probes) = (snapshot.table(TABLE)?, &dataset.probes);
        match self {
            Self::Special(Special::DeadKeys) => queries::keys(table, size, probes, &mut figures)?,
            Self::Special(Special::Shifted) => queries::shifted(table, probes, &mut figures)?,
            // Here every live point ties, or nearly, so an exact answer has to read them all.
            Self::Hard(Hard::OnePlace | Hard::LiveRing) => {
                queries::approximate(table, probes, &mut figures)?;
            }
            _ => {
                // A longer window would bring the dead ring to life.
                let window = if self == Self::Hard(Hard::DeadRing) {
                    1_000
                } else {
                    HORIZON / 10
                };
                queries::exact(table, probes, window, &mut figures)?;
                queries::approximate(table, probes, &mut figures)?;
            }
        }
        queries::cold(
            &scratch,
            &dataset.records,
            &probes[..COLD_PROBES],
            &mut figures,
        )?;
        if !matches!(self, Self::Special(_)) {
            let shifted = Scratch::new(euclidean(2).shifted())?;
            commit(&shifted.database, operations)?;
            queries::shifted(
                shifted.database.begin_read()?.table(TABLE)?,
                probes,
                &mut figures,
            )?;
        }
        Ok(figures)
    }

    fn dataset(self, size: usize) -> Dataset<2> {
        match self {
            Self::Ordinary(workload) => workload.generate(size, PROBES),
            Self::Hard(hard) => hard.generate(size, PROBES),
            Self::Special(Special::DeadKeys) => Hard::DeadRing.generate(size, PROBES),
            Self::Special(_) => Workload::Registry.generate(size, PROBES),
        }
    }

    fn schema(self) -> Schema {
        match self {
            Self::Special(Special::DeadKeys) => Schema::new(Space::Keys, Clock::Ticks),
            Self::Special(Special::Shifted) => euclidean(2).shifted(),
            _ => euclidean(2),
        }
    }

    /// The operations in their order of arrival, and how many go into a commit. A commit applies
    /// its operations all at once, so an order by time needs small commits to be felt.
    fn arrivals(self, dataset: &Dataset<2>) -> (Vec<Operation<2>>, usize) {
        let mut operations: Vec<_> = dataset.operations().collect();
        let order: fn(i64) -> i64 = match self {
            Self::Special(Special::Ascending) => |time| time,
            Self::Special(Special::Descending) => |time| -time,
            Self::Special(Special::OneGap) => |time| -(time - HORIZON / 2).abs(),
            // Key order sweeps across the points of these two.
            Self::Hard(Hard::Line | Hard::Exponential) => return (operations, 5_000),
            _ => {
                Rng::with_seed(3).shuffle(&mut operations);
                return (operations, 5_000);
            }
        };
        operations.sort_by_key(|operation| order(operation.time));
        (operations, SMALL_COMMIT)
    }
}

//! The same workload with ten times the lifespans.

use anyhow::Result;

use super::storage::opening;
use crate::child::Memory;
use crate::fixture::Fixture;
use crate::report::{Report, duration, megabytes};
use crate::sides::brute_force::{BruteForce, SAMPLE, straight_line};
use crate::sides::{compare, pace};
use crate::targets::{SCALE_COSTS, SCALE_QUERIES};
use crate::timing::race;

pub fn tenfold(small: &Fixture, report: &mut Report) -> Result<()> {
    let large = Fixture::new(small.options, small.workload, 10 * small.size)?;
    let mut row = |target, measure: &str, [before, after]: [f64; 2], show: fn(f64) -> String| {
        let case = format!("{}, {measure}", small.name());
        let growth = report.judge(target, &case, after / before);
        report.row(
            "Ten times the lifespans",
            [
                ("measure", case),
                ("at the size", show(before)),
                ("at ten times the size", show(after)),
                ("ratio", growth),
            ],
        );
    };

    let ((small_file, small_load), (large_file, large_load)) = (small.file()?, large.file()?);
    row(SCALE_COSTS, "load", [*small_load, *large_load], duration);
    row(
        SCALE_COSTS,
        "open",
        [opening(small_file)?, opening(large_file)?],
        duration,
    );
    if let [Some(small), Some(large)] = [
        Memory::of(small, small_file)?,
        Memory::of(&large, large_file)?,
    ] {
        let bytes = [small.open as f64, large.open as f64];
        row(SCALE_COSTS, "memory", bytes, |bytes| {
            megabytes(bytes as u64)
        });
    }

    let (small_engine, large_engine) = (small.engine()?, large.engine()?);
    let truth = BruteForce {
        records: &large.dataset().records,
        distance: straight_line,
    };
    for (few, many) in small.series()?.iter().zip(large.series()?) {
        compare(&large_engine, &truth, many.first(SAMPLE / 2))?;
        let times = race(
            small.options.rounds,
            [&mut || pace(&small_engine, &few.questions), &mut || {
                pace(&large_engine, &many.questions)
            }],
        )?;
        row(SCALE_QUERIES, &few.name(), times, duration);
    }
    Ok(())
}

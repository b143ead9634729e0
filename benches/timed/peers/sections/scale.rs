//! The same workload with ten times the lifespans.

use anyhow::Result;

use super::storage::resident;
use timed::fixture::Fixture;
use timed::report::{Report, bytes, duration, ratio};
use timed::sides::brute_force::{BruteForce, SAMPLE, straight_line};
use timed::sides::{compare, pace};
use timed::timing::race;

pub fn tenfold(small: &Fixture, report: &mut Report) -> Result<()> {
    let large = Fixture::new(small.options, small.workload, 10 * small.size)?;
    let mut row = |measure: &str, [before, after]: [f64; 2], show: fn(f64) -> String| {
        report.row(
            "Ten times the lifespans",
            [
                ("measure", format!("{}, {measure}", small.name())),
                ("at the size", show(before)),
                ("at ten times the size", show(after)),
                ("ratio", ratio(after / before)),
            ],
        );
    };

    let ((small_file, small_load), (large_file, large_load)) = (small.file()?, large.file()?);
    row("load", [*small_load, *large_load], duration);
    if let (Some(small), Some(large)) =
        (resident(small, small_file)?, resident(&large, large_file)?)
    {
        row("memory", [small, large], bytes);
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
        row(&few.name(), times, duration);
    }
    Ok(())
}

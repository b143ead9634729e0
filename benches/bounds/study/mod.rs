//! Runs each case at each size, and judges how the counted work grows.
//!
//! Work is what `retrodb::testing::take_work` counts. A cost that is logarithmic in the size grows
//! 1.5 times from 10,000 lifespans to a million, and one that follows its square root 10 times.

pub mod cases;
mod figures;
mod queries;
mod updates;

use anyhow::{Context, Result, ensure};

use crate::common::{markdown, name};
use cases::Case;

/// The most that work may grow from the least size to any other.
const GROWTH_LIMIT: f64 = 3.0;
/// The most of its index that a table may keep when half of its operations are retracted.
const KEPT_LIMIT: f64 = 0.75;

/// Prints a Markdown table, and fails if any of its rows is past its limit.
pub fn run(cases: &[Case], sizes: &[usize]) -> Result<()> {
    let (mut rows, mut failures) = (Vec::new(), Vec::new());
    for case in cases {
        let name = name(case);
        let measure = |&size| {
            case.measure(size)
                .with_context(|| format!("{name} at {size}"))
        };
        let figures = sizes.iter().map(measure).collect::<Result<Vec<_>>>()?;
        let mut row = |measure: &str, cells: Vec<String>, verdict: String, holds: bool| {
            let verdict = if holds {
                verdict
            } else {
                format!("**{verdict}, too much**")
            };
            let row = [vec![name.clone(), measure.to_owned()], cells, vec![verdict]].concat();
            eprintln!("{}", row.join(" | "));
            if !holds {
                failures.push(format!("{name}: {measure}"));
            }
            rows.push(row);
        };

        for (index, &(measure, least)) in figures[0].work.iter().enumerate() {
            let works = figures.iter().map(|figures| figures.work[index].1);
            let growth = works.clone().skip(1).fold(0.0, f64::max) / least;
            let cells = works.map(|work| format!("{work:.0}")).collect();
            row(
                measure,
                cells,
                format!("{growth:.2}×"),
                growth <= GROWTH_LIMIT,
            );
        }
        let kept: Vec<_> = figures
            .iter()
            .filter_map(|figures| figures.index_kept)
            .collect();
        // Only the largest size is judged: in a small table, fixed costs hide the lifespans.
        if let Some(&last) = kept.last() {
            let cells = kept
                .iter()
                .map(|share| format!("{:.0}%", 100.0 * share))
                .collect();
            row(
                "index kept",
                cells,
                format!("{last:.2} kept"),
                last <= KEPT_LIMIT,
            );
        }
    }

    let mut columns = vec!["input".to_owned(), "mean work of".to_owned()];
    columns.extend(sizes.iter().map(usize::to_string));
    columns.push(format!("growth, at most {GROWTH_LIMIT}×"));
    print!("{}", markdown(&columns, &rows));
    ensure!(
        failures.is_empty(),
        "past the limit: {}",
        failures.join("; ")
    );
    Ok(())
}

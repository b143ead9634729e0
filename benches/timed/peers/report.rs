//! Collects rows and verdicts from the sections, and prints them as Markdown.

use crate::chart::Cell;
use crate::common::markdown;
use crate::targets::{Bound, RSTAR_MEAN, Target};

struct Table {
    title: &'static str,
    columns: Vec<String>,
    rows: Vec<Vec<String>>,
}

/// A figure that was held against a target, and what it was measured on.
struct Verdict {
    target: Target,
    case: String,
    figure: f64,
}

#[derive(Default)]
pub struct Report {
    tables: Vec<Table>,
    verdicts: Vec<Verdict>,
    pub cells: Vec<Cell>,
}

impl Report {
    /// Adds a row of (column, text) pairs to the table called `title`.
    pub fn row<const N: usize>(&mut self, title: &'static str, row: [(&str, String); N]) {
        let progress = row
            .each_ref()
            .map(|(column, text)| format!("{column}: {text}"));
        eprintln!("  {}", progress.join("; "));
        let (columns, row) = row
            .into_iter()
            .map(|(name, text)| (name.to_owned(), text))
            .unzip();
        match self.tables.iter_mut().find(|table| table.title == title) {
            Some(table) => table.rows.push(row),
            None => self.tables.push(Table {
                title,
                columns,
                rows: vec![row],
            }),
        }
    }

    /// Holds `figure` against `target`, and gives the text to show in a row.
    pub fn judge(&mut self, target: Target, case: &str, figure: f64) -> String {
        self.verdicts.push(Verdict {
            target,
            case: case.to_owned(),
            figure,
        });
        let missed = if target.is_met_by(figure) {
            ""
        } else {
            " (missed)"
        };
        format!("{}{}{missed}", number(figure), target.unit)
    }

    /// The targets, each with its worst and best figure, and then every table.
    pub fn markdown(&mut self) -> String {
        if !self.cells.is_empty() {
            let logarithms = self.cells.iter().map(|cell| cell.speedup().ln());
            let figure = (logarithms.sum::<f64>() / self.cells.len() as f64).exp();
            let case = format!("{} cells", self.cells.len());
            self.verdicts.insert(
                0,
                Verdict {
                    target: RSTAR_MEAN,
                    case,
                    figure,
                },
            );
        }
        let mut targets = Vec::new();
        for verdict in &self.verdicts {
            if !targets.contains(&verdict.target) {
                targets.push(verdict.target);
            }
        }
        let summary = Table {
            title: "Targets",
            columns: ["measure", "target", "worst", "best", "verdict"]
                .map(String::from)
                .into(),
            rows: targets
                .iter()
                .filter_map(|target| self.summarize(target))
                .collect(),
        };
        let tables = std::iter::once(&summary).chain(&self.tables);
        let texts = tables.filter(|table| !table.rows.is_empty()).map(|table| {
            format!(
                "### {}\n\n{}\n",
                table.title,
                markdown(&table.columns, &table.rows)
            )
        });
        texts.collect()
    }

    fn summarize(&self, target: &Target) -> Option<Vec<String>> {
        let mut verdicts: Vec<_> = self
            .verdicts
            .iter()
            .filter(|v| v.target == *target)
            .collect();
        let (words, limit, sign) = match target.bound {
            Bound::AtLeast(limit) => ("at least", limit, 1.0),
            Bound::AtMost(limit) => ("at most", limit, -1.0),
            Bound::Under(limit) => ("under", limit, -1.0),
        };
        verdicts.sort_by(|a, b| (sign * a.figure).total_cmp(&(sign * b.figure)));
        let (worst, best, unit) = (verdicts.first()?, verdicts.last()?, target.unit);
        let verdict = match verdicts
            .iter()
            .filter(|v| !target.is_met_by(v.figure))
            .count()
        {
            0 => "met".to_owned(),
            misses => format!("**missed** in {misses} of {}", verdicts.len()),
        };
        Some(vec![
            target.measure.to_owned(),
            format!("{words} {limit}{unit}"),
            format!("{}{unit} ({})", number(worst.figure), worst.case),
            format!("{}{unit}", number(best.figure)),
            verdict,
        ])
    }
}

/// About three significant digits.
pub fn number(value: f64) -> String {
    let decimals = [100.0, 10.0, 0.1]
        .iter()
        .filter(|&&step| value < step)
        .count();
    format!("{value:.decimals$}")
}

pub fn ratio(value: f64) -> String {
    format!("{}×", number(value))
}

pub fn duration(seconds: f64) -> String {
    match seconds {
        1.0.. => format!("{} s", number(seconds)),
        1e-3.. => format!("{} ms", number(seconds * 1e3)),
        _ => format!("{} µs", number(seconds * 1e6)),
    }
}

pub fn megabytes(bytes: u64) -> String {
    format!("{} MB", number(bytes as f64 / 1e6))
}

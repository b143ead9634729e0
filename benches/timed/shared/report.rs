//! Collects rows from the sections, and prints them as Markdown.

use anyhow::{Context, Result};

use crate::common::markdown;
use crate::timing::{Samples, seconds};

#[derive(Default)]
struct Table {
    title: &'static str,
    columns: Vec<String>,
    rows: Vec<Vec<String>>,
    /// The ratios whose geometric mean stands below the table.
    ratios: Vec<f64>,
}

#[derive(Default)]
pub struct Report(Vec<Table>);

impl Report {
    fn table(&mut self, title: &'static str) -> &mut Table {
        let known = self.0.iter().position(|table| table.title == title);
        let place = known.unwrap_or_else(|| {
            self.0.push(Table {
                title,
                ..Table::default()
            });
            self.0.len() - 1
        });
        &mut self.0[place]
    }

    /// Adds a row of (column, text) pairs to the table called `title`.
    pub fn row<const N: usize>(&mut self, title: &'static str, row: [(&str, String); N]) {
        let progress = row
            .each_ref()
            .map(|(column, text)| format!("{column}: {text}"));
        eprintln!("  {}", progress.join("; "));
        let table = self.table(title);
        table.columns = row.iter().map(|(name, _)| (*name).to_owned()).collect();
        table.rows.push(row.map(|(_, text)| text).into());
    }

    /// Adds a row of retrodb's seconds a query against a rival's, which counts toward the mean.
    pub fn cell(
        &mut self,
        title: &'static str,
        case: String,
        rival: &str,
        [ours, theirs]: [f64; 2],
    ) {
        self.table(title).ratios.push(theirs / ours);
        self.row(
            title,
            [
                ("query", case),
                ("retrodb", duration(ours)),
                (rival, duration(theirs)),
                ("speedup", ratio(theirs / ours)),
            ],
        );
    }

    /// Adds a row that shows how the times of like steps are spread.
    pub fn spread(&mut self, title: &'static str, case: String, samples: &Samples) {
        let [median, high, worst] = [50, 99, 100].map(|percent| samples.percentile(percent));
        self.row(
            title,
            [
                ("case", case),
                ("count", samples.count().to_string()),
                ("mean", duration(samples.mean())),
                ("median", duration(median)),
                ("99th percentile", duration(high)),
                ("against the median", ratio(high / median)),
                ("worst", duration(worst)),
            ],
        );
    }

    /// Runs one section, and says on standard error how long it took.
    pub fn section(
        &mut self,
        label: &str,
        run: impl FnOnce(&mut Self) -> Result<()>,
    ) -> Result<()> {
        let seconds = seconds(|| run(self)).context(label.to_owned())?;
        eprintln!("[{label}: {}]", duration(seconds));
        Ok(())
    }

    pub fn print(&self) {
        for Table {
            title,
            columns,
            rows,
            ratios,
        } in &self.0
        {
            println!("### {title}\n\n{}", markdown(columns, rows));
            if ratios.len() > 1 {
                let mean = ratios.iter().map(|ratio| ratio.ln()).sum::<f64>() / ratios.len() as f64;
                let (count, mean) = (ratios.len(), ratio(mean.exp()));
                println!("The geometric mean of the {count} speedups is {mean}.\n");
            }
        }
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

pub fn bytes(count: f64) -> String {
    match count {
        1e6.. => format!("{} MB", number(count / 1e6)),
        _ => format!("{:.0} kB", count / 1e3),
    }
}

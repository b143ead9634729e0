//! retrodb beside rstar, SQLite, kiddo and bare redb, in one run. See docs/performance.md.

mod chart;
mod sections;

use std::path::PathBuf;
use std::time::Duration;

use anyhow::{Context, Result};
use clap::{Parser, ValueEnum};
use timed::common::name;
use timed::common::workloads::Workload;
use timed::fixture::Fixture;
use timed::options::{Options, project_directory};
use timed::report::Report;

use sections::Section;

/// Measures retrodb beside its peers and prints Markdown tables.
#[derive(Parser)]
#[command(bin_name = "cargo bench -p timed --bench peers --")]
struct Arguments {
    /// What to measure [default: everything but `scale` and the loops]
    sections: Vec<Section>,
    #[command(flatten)]
    options: Options,
    /// How long a loop runs
    #[arg(long, default_value_t = 20)]
    seconds: u64,
    /// Write the cells of the `rstar` section as an SVG chart to this file, relative to the project
    #[arg(long)]
    chart: Option<PathBuf>,
}

fn main() -> Result<()> {
    let Arguments {
        sections,
        options,
        seconds,
        chart,
    } = Arguments::parse();
    let runs = |section: Section| {
        sections.contains(&section) || sections.is_empty() && section.is_default()
    };
    let (mut report, mut cells) = (Report::default(), Vec::new());
    for &workload in Workload::value_variants() {
        let fixture = Fixture::new(&options, workload, options.size())?;
        for &section in Section::value_variants() {
            let usual = section.workloads();
            if runs(section) && !usual.is_empty() && options.workloads(usual).contains(&workload) {
                let label = format!("{} on {}", name(&section), name(&workload));
                report.section(&label, |report| {
                    section.run_on(&fixture, report, &mut cells, Duration::from_secs(seconds))
                })?;
            }
        }
    }
    if runs(Section::ShiftedInputs) {
        report.section("shifted-inputs", |report| {
            sections::shifted::hard_inputs(&options, report)
        })?;
    }
    if runs(Section::Keys) {
        report.section("keys", |report| sections::keys::scan(&options, report))?;
    }

    let (size, rounds) = (options.size(), options.rounds);
    println!("{size} lifespans, best of {rounds} rounds.\n");
    report.print();
    if let Some(path) = chart {
        let (path, svg) = (project_directory().join(path), chart::draw(&cells, size)?);
        std::fs::write(&path, svg).with_context(|| format!("cannot write {}", path.display()))?;
    }
    Ok(())
}

//! retrodb beside rstar, SQLite, kiddo and bare redb, in one run. See docs/performance.md.
//!
//! A *side* is one way to answer a query, a *fixture* holds one workload in the form that each
//! side needs, and a *section* measures one thing and adds its rows to the report. Tables go to
//! standard output as Markdown, and each row to standard error as soon as it is known.

mod chart;
mod child;
#[path = "../../common/mod.rs"]
mod common;
mod fixture;
mod options;
mod questions;
mod report;
mod sections;
mod sides;
mod targets;
mod timing;

use anyhow::{Context, Result};
use clap::{Parser, ValueEnum};

use common::name;
use common::workloads::Workload;
use fixture::Fixture;
use options::Options;
use report::Report;
use sections::Section;

fn main() -> Result<()> {
    let options = Options::parse();
    if let (Some(role), Some(file)) = (options.child, &options.child_file) {
        return role.play(file, &options);
    }

    let mut report = Report::default();
    let sections = Section::value_variants()
        .iter()
        .filter(|section| options.runs(**section));
    for &workload in Workload::value_variants() {
        let mut fixture = Fixture::new(&options, workload, options.size())?;
        for section in sections
            .clone()
            .filter(|section| options.covers(**section, workload))
        {
            let label = format!("{} on {}", name(section), name(&workload));
            step(&label, || section.run_on(&mut fixture, &mut report))?;
        }
    }
    if options.runs(Section::ShiftedInputs) {
        step("shifted-inputs", || {
            sections::shifted::hard_inputs(&options, &mut report)
        })?;
    }
    if options.runs(Section::Keys) {
        step("keys", || sections::keys::scan(&options, &mut report))?;
    }

    println!(
        "{} lifespans, best of {} rounds.\n",
        options.size(),
        options.rounds
    );
    print!("{}", report.markdown());
    if let Some(path) = &options.chart {
        let svg = chart::draw(&report.cells, options.size())?;
        std::fs::write(path, svg).with_context(|| format!("cannot write {}", path.display()))?;
    }
    Ok(())
}

fn step(label: &str, work: impl FnOnce() -> Result<()>) -> Result<()> {
    let seconds = timing::seconds(work).context(label.to_owned())?;
    eprintln!("[{label}: {}]", report::duration(seconds));
    Ok(())
}

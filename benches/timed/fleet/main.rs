//! Large files: short processes, imports, and the times of commits. See docs/performance.md.

mod cells;
mod commits;
mod import;
mod one_off;
mod postgis;
mod process;
mod programs;
mod questions;
mod sqlite3;
mod stock;
mod subject;
mod traffic;

use std::cell::OnceCell;
use std::ffi::OsString;

use anyhow::Result;
use clap::{Parser, ValueEnum};
use timed::common::name;
use timed::common::workloads::Workload;
use timed::fixture::{Fixture, once};
use timed::options::{Options, count};
use timed::report::Report;

use stock::Stock;
use subject::State;

/// Measures retrodb on large files and prints Markdown tables.
#[derive(Parser)]
#[command(bin_name = "cargo bench -p timed --bench fleet --")]
struct Arguments {
    /// What to measure [default: everything but `prepare` and `huge`]
    sections: Vec<Section>,
    /// Rows in a day of the fleet [default: 10000000; 100000 under `cargo test`]
    #[arg(long, value_parser = rows::<100_000>)]
    rows: Option<usize>,
    /// Rows in the file that one-off processes are compared with
    #[arg(long, default_value_t = 100_000, value_parser = rows::<10_000>)]
    small_rows: usize,
    /// Rows in the import of `huge`
    #[arg(long, default_value_t = 100_000_000, value_parser = rows::<10_000>)]
    huge_rows: usize,
    /// Scattered edits in `edited` and `commits`, and the most in `killed`
    #[arg(long, default_value_t = 100_000, value_parser = count(1..=10_000_000))]
    edits: usize,
    /// End each half of `turnover` after this many commits [default: at the end of the day]
    #[arg(long, value_parser = count(1..=u32::MAX.into()))]
    most_commits: Option<usize>,
    #[command(flatten)]
    options: Options,
    /// Be the launcher of this command
    #[arg(last = true, hide = true)]
    launch: Vec<OsString>,
}

/// They run in this order.
#[derive(Clone, Copy, PartialEq, ValueEnum)]
enum Section {
    /// Times nothing: builds the programs and writes the CSV files
    Prepare,
    /// The import's time, memory and file, against SQLite's
    Import,
    /// The import of --huge-rows against that of --rows
    Huge,
    /// One-off processes on the fleet, against `sqlite3`
    OneOff,
    /// The same on the `registry` workload
    Registry,
    /// The same after scattered edits
    Edited,
    /// The same after the writer was killed
    Killed,
    /// A join of an event for each ten rows, against PostGIS
    Join,
    /// Queries of a polygon, against those of its box
    Inside,
    /// Warm queries on a day of a tenth of --rows, against rstar
    Rstar,
    /// The worst commit while a day is appended and half of the table is retracted
    Turnover,
    /// The 16 cells at --size, against the release that wrote version 1 files
    Release,
    /// The 16 cells at --size with a budget of a tenth of the index, against SQLite
    Budget,
    /// Commits of 1,000 scattered edits at --size, against SQLite
    Commits,
}

fn rows<const LEAST: usize>(text: &str) -> Result<usize, String> {
    // Whole vessels, at a tenth of the size too.
    let unit = 10 * traffic::FIXES_A_DAY;
    let fits = |rows: &usize| (LEAST..=1_000_000_000).contains(rows) && rows.is_multiple_of(unit);
    let advice = || format!("give a multiple of {unit}, from {LEAST} to a billion");
    text.parse().ok().filter(fits).ok_or_else(advice)
}

fn main() -> Result<()> {
    let arguments = Arguments::parse();
    if let [program, words @ ..] = &arguments.launch[..] {
        return process::launch(program, words);
    }
    let mut report = Report::default();
    let outcome = run(&arguments, &mut report);
    // A failure late in a long run does not cost the tables before it.
    report.print();
    outcome
}

fn run(arguments: &Arguments, report: &mut Report) -> Result<()> {
    let &Arguments {
        ref sections,
        ref options,
        small_rows,
        huge_rows,
        edits,
        ..
    } = arguments;
    let rows = arguments
        .rows
        .unwrap_or(if options.bench { 10_000_000 } else { 100_000 });
    let is_chosen = |section: &&Section| match sections[..] {
        [] => !matches!(section, Section::Prepare | Section::Huge),
        _ => sections.contains(section),
    };
    let (flat, large): (Vec<&Section>, Vec<_>) = Section::value_variants()
        .iter()
        .filter(is_chosen)
        .partition(|section| {
            matches!(
                section,
                Section::Release | Section::Budget | Section::Commits
            )
        });

    let stock = &Stock::new(options)?;
    for section in large {
        let one_off = |state, report: &mut _| {
            one_off::run(options, stock, state, [small_rows, rows], edits, report)
        };
        report.section(&name(section), |report| match section {
            Section::Prepare => {
                stock.program()?;
                programs::released_worker()?;
                [small_rows, rows / 10, rows]
                    .into_iter()
                    .try_for_each(|rows| stock.csv(rows).map(drop))
            }
            Section::Import => import::against_sqlite(stock, rows, report),
            Section::Huge => import::huge(stock, [rows, huge_rows], report),
            Section::OneOff => one_off(State::Fleet, report),
            Section::Registry => one_off(State::Registry, report),
            Section::Edited => one_off(State::Edited, report),
            Section::Join => questions::join(options, stock, rows, report),
            Section::Inside => questions::inside(options, stock, rows, report),
            Section::Rstar => cells::on_the_globe(options, stock, rows / 10, report),
            Section::Killed => one_off(State::Killed, report),
            _ => {
                let most_commits = arguments.most_commits.unwrap_or(usize::MAX);
                commits::turnover(options, stock, rows, most_commits, report)
            }
        })?;
    }

    // These share a fixture, so that each side loads a workload once.
    let released = OnceCell::new();
    for &workload in options.workloads(Workload::value_variants()) {
        let mut fixture = Fixture::new(options, workload, options.size())?;
        for &section in &flat {
            let label = format!("{} on {}", name(section), name(&workload));
            report.section(&label, |report| match section {
                Section::Release => {
                    let program = once(&released, programs::released_worker)?;
                    cells::against_release(&fixture, program, report)
                }
                Section::Budget => cells::within_budget(&fixture, report),
                _ => commits::scattered(&mut fixture, edits, report),
            })?;
        }
    }
    Ok(())
}

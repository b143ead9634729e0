//! What the shifted z-orders cost, and where their approximate nearest neighbor wins or loses.

use std::path::Path;

use anyhow::Result;
use clap::ValueEnum;

use super::storage::{opening, resident};
use timed::common::hard::Hard;
use timed::common::writing::{commit, euclidean};
use timed::common::{Probe, name};
use timed::fixture::Fixture;
use timed::options::Options;
use timed::questions::Question;
use timed::report::{Report, bytes, duration, ratio};
use timed::sides::engine::{self, Engine, Opened};
use timed::sides::pace;
use timed::timing::{race, seconds};

/// Hard inputs make some queries read every lifespan, so they get fewer queries and less data.
const HARD_QUERIES: usize = 300;

pub fn cost(fixture: &Fixture, report: &mut Report) -> Result<()> {
    let (rounds, path) = (fixture.options.slow_rounds(), fixture.path("shifted.rdb"));
    let shifted_load = engine::load(&path, euclidean(2).shifted(), fixture.dataset())?;
    let (plain, plain_load) = (fixture.copy_of_file("scratch.rdb")?, fixture.file()?.1);
    let mut row = |measure: &str, [plain, shifted]: [f64; 2], show: fn(f64) -> String| {
        report.row(
            "The cost of a shifted table",
            [
                ("measure", format!("{}, {measure}", fixture.name())),
                ("default", show(plain)),
                ("shifted", show(shifted)),
                ("ratio", ratio(shifted / plain)),
            ],
        );
    };
    let length = |path: &Path| path.metadata().map(|file| file.len() as f64);

    row("load", [plain_load, shifted_load], duration);
    row("file", [length(&plain)?, length(&path)?], bytes);
    row(
        "open",
        race(rounds, [&mut || opening(&plain), &mut || opening(&path)])?,
        duration,
    );
    if let [Some(plain), Some(shifted)] = [resident(fixture, &plain)?, resident(fixture, &path)?] {
        row("memory", [plain, shifted], bytes);
    }

    let databases = [
        Opened::open(&plain)?.database,
        Opened::open(&path)?.database,
    ];
    let (commits, mut totals) = (fixture.commits(20), [0.0; 2]);
    for puts in &commits {
        for (database, total) in databases.iter().zip(&mut totals) {
            *total += seconds(|| commit(database, puts.iter().copied()))?;
        }
    }
    let writes = (commits.len() * fixture.commit_size()) as f64;
    row(
        "a write in large commits",
        totals.map(|total| total / writes),
        duration,
    );

    let [plain, shifted] = [databases[0].begin_read()?, databases[1].begin_read()?];
    let engines = [Engine::new(&plain)?, Engine::new(&shifted)?];
    let input = format!("{}, {}", fixture.name(), fixture.size);
    nearest(
        fixture.options,
        &input,
        engines,
        &fixture.dataset().probes,
        report,
    )
}

pub fn hard_inputs(options: &Options, report: &mut Report) -> Result<()> {
    let (directory, size) = (options.scratch()?, (options.size() / 5).max(1_000));
    for input in Hard::value_variants() {
        let dataset = input.generate(size, options.queries().min(HARD_QUERIES));
        let open = |file_name, schema| {
            let path = directory.path().join(file_name);
            engine::load(&path, schema, &dataset)?;
            Opened::open(&path)
        };
        let plain = open("default.rdb", euclidean(2))?;
        let shifted = open("shifted.rdb", euclidean(2).shifted())?;
        let engines = [plain.engine()?, shifted.engine()?];
        nearest(
            options,
            &format!("{}, {size}", name(input)),
            engines,
            &dataset.probes,
            report,
        )?;
    }
    Ok(())
}

fn nearest(
    options: &Options,
    input: &str,
    [exact, shifted]: [Engine; 2],
    probes: &[Probe<2>],
    report: &mut Report,
) -> Result<()> {
    let questions: Vec<_> = probes
        .iter()
        .map(|probe| Question::nearest(probe, 1))
        .collect();
    for epsilon in [0.01, 0.5] {
        let (plain, shifted) = (exact.epsilon(epsilon), shifted.epsilon(epsilon));
        plain.check_against(exact, &questions)?;
        shifted.check_against(exact, &questions)?;
        let [plain, shifted] = race(
            options.rounds,
            [&mut || pace(&plain, &questions), &mut || {
                pace(&shifted, &questions)
            }],
        )?;
        report.row(
            "One approximate nearest neighbor, shifted against default",
            [
                ("input, lifespans", input.to_owned()),
                ("epsilon", epsilon.to_string()),
                ("default", duration(plain)),
                ("shifted", duration(shifted)),
                ("speedup", ratio(plain / shifted)),
            ],
        );
    }
    Ok(())
}

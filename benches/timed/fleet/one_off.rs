//! Whole processes that each run one command, on a small file and on a large one.

use std::path::Path;
use std::process::Command;

use anyhow::{Context, Result, ensure};
use serde_json::{Value, json};
use timed::common::{Operation, Record};
use timed::options::Options;
use timed::report::{Report, bytes, duration, ratio};
use timed::timing::Samples;

use crate::process::{Cost, evict, measure, preload};
use crate::sqlite3;
use crate::stock::Stock;
use crate::subject::{State, Subject, Truth, point_flag, text};

const READS: [&str; 4] = ["nearest", "within", "get", "info"];
const NEIGHBORS: usize = 5;

/// One command at one probe, and the part of its output that shows whether it is right.
struct Trial {
    command: Command,
    expected: Value,
    observe: fn(&Value) -> Value,
}

impl Trial {
    fn run(&self) -> Result<Cost> {
        let (output, cost) = measure(&self.command)?;
        let found = (self.observe)(&serde_json::from_str(&output)?);
        let Self {
            command, expected, ..
        } = self;
        ensure!(
            found == *expected,
            "{command:?} gave {found}, not {expected}"
        );
        Ok(cost)
    }

    fn of_keys(command: Command, hits: &[Record<2>]) -> Self {
        let hits: Vec<_> = hits
            .iter()
            .map(|hit| json!({ "key": text(&hit.key) }))
            .collect();
        let observe = |hits: &Value| {
            let hits = hits.as_array().into_iter().flatten();
            let mut keys: Vec<_> = hits.map(|hit| hit["key"].as_str()).collect();
            keys.sort_unstable();
            json!(keys)
        };
        Self {
            command,
            expected: observe(&json!(hits)),
            observe,
        }
    }

    fn of_point(command: Command, point: [f64; 2]) -> Self {
        let observe = |entries: &Value| entries[0]["point"].clone();
        Self {
            command,
            expected: json!(point),
            observe,
        }
    }

    fn read(
        stock: &Stock,
        subject: &Subject,
        truth: &Truth,
        verb: &str,
        as_known: bool,
    ) -> Result<Self> {
        let (mut command, version) = (stock.retrodb(verb, &subject.path)?, usize::from(!as_known));
        command.args(as_known.then(|| format!("--as-known={}", subject.last_commit - 1)));
        if verb == "info" {
            let observe = |info: &Value| info["tables"][0]["lifespans"].clone();
            return Ok(Self {
                command,
                expected: json!(subject.lifespans[version]),
                observe,
            });
        }
        command.arg(subject.at_flag(truth.probe.time)?);
        let (center, hits) = (point_flag(truth.probe.center), &truth.hits[version]);
        Ok(match verb {
            "nearest" => {
                command.args([center, format!("-k{NEIGHBORS}")]);
                Self::of_keys(command, &hits[..NEIGHBORS])
            }
            "within" => {
                command.args([center, format!("--radius={}", truth.radius)]);
                Self::of_keys(command, hits)
            }
            _ => {
                let stored = truth.hits[0][0];
                command.arg(text(&stored.key));
                Self::of_point(command, stored.point)
            }
        })
    }
}

/// Runs a command at the probe with the given number.
type Attempt<'a> = &'a dyn Fn(usize) -> Result<Cost>;

/// The sides take turns. A side's cost is the median over the probes of each one's best round,
/// with the highest peak of memory.
fn contest(probes: usize, rounds: usize, sides: &[Attempt]) -> Result<Vec<Cost>> {
    let mut runs = vec![vec![Vec::new(); probes]; sides.len()];
    for probe in (0..probes).cycle().take(probes * rounds) {
        for (side, runs) in sides.iter().zip(&mut runs) {
            runs[probe].push(side(probe)?);
        }
    }
    let costs = runs.iter().map(|runs| {
        let median = |figure: fn(&Cost) -> f64| {
            let best = |runs: &Vec<Cost>| runs.iter().map(figure).fold(f64::INFINITY, f64::min);
            runs.iter().map(best).collect::<Samples>().percentile(50)
        };
        Cost {
            seconds: median(|cost| cost.seconds),
            peak_bytes: runs
                .iter()
                .flatten()
                .map(|cost| cost.peak_bytes)
                .fold(0.0, f64::max),
            read_bytes: median(|cost| cost.read_bytes),
            disk_bytes: median(|cost| cost.disk_bytes),
        }
    });
    Ok(costs.collect())
}

pub fn run(
    options: &Options,
    stock: &Stock,
    state: State,
    sizes: [usize; 2],
    edits: usize,
    report: &mut Report,
) -> Result<()> {
    let [small, large] = sizes.map(|rows| Subject::new(options, stock, state, rows, edits));
    let (small, large) = (small?, large?);
    let sqlite = match state {
        State::Fleet => stock.sqlite(sizes[1])?.map(|loaded| loaded.path),
        _ => None,
    };
    let name = match state {
        State::Fleet => "fleet".to_owned(),
        State::Registry => "registry".to_owned(),
        State::Edited => format!("{edits} edits"),
        State::Killed => format!(
            "killed, tails of {} and {}",
            small.tail_commits, large.tail_commits
        ),
    };
    let probes = large.truths.len();
    let read = |subject: &Subject, verb, as_known, probe: usize| {
        Trial::read(stock, subject, &subject.truths[probe], verb, as_known)?.run()
    };
    let ask_sqlite = |probe: usize| {
        let (file, truth) = (
            sqlite.as_ref().context("no SQLite file")?,
            &large.truths[probe],
        );
        Trial::of_keys(
            sqlite3::within(file, &truth.probe, truth.radius),
            &truth.hits[0],
        )
        .run()
    };
    let mut warm_row = |command: String, costs: &[Cost]| {
        let (ours, against) = (costs[1], |other: &Cost| {
            ratio(costs[1].seconds / other.seconds)
        });
        report.row(
            "One process, with the file in the system's cache",
            [
                ("file", name.clone()),
                ("command", command),
                (&format!("at {} rows", sizes[0]), duration(costs[0].seconds)),
                (&format!("at {} rows", sizes[1]), duration(ours.seconds)),
                ("growth", against(&costs[0])),
                (
                    "sqlite3",
                    costs
                        .get(2)
                        .map(|cost| duration(cost.seconds))
                        .unwrap_or_default(),
                ),
                (
                    "time against sqlite3's",
                    costs.get(2).map(against).unwrap_or_default(),
                ),
                ("peak resident", bytes(ours.peak_bytes)),
                ("read", bytes(ours.read_bytes)),
            ],
        );
    };

    [&small.path, &large.path]
        .into_iter()
        .chain(&sqlite)
        .try_for_each(|path| preload(path))?;
    for as_known in [false, true] {
        for verb in READS {
            let sides: [Attempt; 3] = [
                &|probe| read(&small, verb, as_known, probe),
                &|probe| read(&large, verb, as_known, probe),
                &ask_sqlite,
            ];
            let costs = contest(probes, options.rounds, &sides[..2 + sqlite.iter().len()])?;
            warm_row(
                format!("{verb}{}", if as_known { ", as known" } else { "" }),
                &costs,
            );
        }
    }

    let cold = |file: &Path, attempt: Attempt| {
        let attempt = |probe| evict(file).and_then(|()| attempt(probe));
        anyhow::Ok(contest(probes, 1, &[&attempt])?[0])
    };
    let mut colds = Vec::new();
    for verb in READS {
        colds.push((
            verb,
            cold(&large.path, &|probe| read(&large, verb, false, probe))?,
        ));
    }
    if let Some(file) = &sqlite {
        colds.push(("sqlite3", cold(file, &ask_sqlite)?));
    }

    // Last, because it changes the answers.
    preload(&large.path)?;
    let puts: [Attempt; 2] = [&|probe| put(stock, &small, probe), &|probe| {
        put(stock, &large, probe)
    }];
    warm_row("put".to_owned(), &contest(probes, 1, &puts)?);
    let diffs = [diff(stock, &small)?, diff(stock, &large)?];
    let costs = contest(
        1,
        probes * options.rounds,
        &[&|_| diffs[0].0.run(), &|_| diffs[1].0.run(), &|_| {
            diffs[1].1.run()
        }],
    )?;
    warm_row("diff".to_owned(), &costs[..2]);
    report.row(
        "One process of `diff` on a commit of one write",
        [
            ("file", name.clone()),
            ("diff", duration(costs[1].seconds)),
            ("get", duration(costs[2].seconds)),
            (
                "time against get's",
                ratio(costs[1].seconds / costs[2].seconds),
            ),
        ],
    );

    for (command, cost) in colds {
        report.row(
            "One process, with a cold cache",
            [
                ("file", name.clone()),
                ("command", command.to_owned()),
                (&format!("at {} rows", sizes[1]), duration(cost.seconds)),
                ("peak resident", bytes(cost.peak_bytes)),
                ("read", bytes(cost.read_bytes)),
                ("fetched from the disk", bytes(cost.disk_bytes)),
            ],
        );
    }
    Ok(())
}

/// Makes a commit of one write, and gives a `diff` of it and a `get` of what it wrote.
fn diff(stock: &Stock, subject: &Subject) -> Result<(Trial, Trial)> {
    let Truth { probe, hits, .. } = &subject.truths[0];
    let (key, time) = (hits[0][1].key, probe.time);
    let words = subject.put_words(&Operation {
        key,
        time,
        point: Some(probe.center),
    })?;
    let (output, _) = measure(stock.retrodb("put", &subject.path)?.args(&words))?;
    let (mut diff, mut get) = (
        stock.retrodb("diff", &subject.path)?,
        stock.retrodb("get", &subject.path)?,
    );
    diff.arg(serde_json::from_str::<Value>(&output)?["commit"].to_string());
    get.args(&words[..2]);
    let observe = |rows: &Value| rows[0]["after"]["point"].clone();
    Ok((
        Trial {
            observe,
            ..Trial::of_point(diff, probe.center)
        },
        Trial::of_point(get, probe.center),
    ))
}

/// Moves the nearest stored key to the probe, in the middle of its timeline.
fn put(stock: &Stock, subject: &Subject, probe: usize) -> Result<Cost> {
    let Truth { probe, hits, .. } = &subject.truths[probe];
    let put = Operation {
        key: hits[0][0].key,
        time: probe.time,
        point: Some(probe.center),
    };
    let words = subject.put_words(&put)?;
    let (_, cost) = measure(stock.retrodb("put", &subject.path)?.args(&words))?;

    let mut command = stock.retrodb("get", &subject.path)?;
    command.args(&words[..2]);
    Trial::of_point(command, probe.center).run()?;
    subject.restore(
        stock,
        Operation {
            time: put.time + 1,
            ..put
        },
    )?;
    Ok(cost)
}

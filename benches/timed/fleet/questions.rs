//! `join` against PostGIS, and `inside` against `box`.

use std::f64::consts::TAU;
use std::fmt::Write;
use std::path::Path;

use anyhow::{Result, ensure};
use jiff::Timestamp;
use retrodb::{Area, Database, Entry};
use timed::common::writing::TABLE;
use timed::common::{Probe, Record};
use timed::options::Options;
use timed::report::{Report, bytes, duration, number, ratio};
use timed::sides::brute_force::great_circle;
use timed::timing::{race, seconds, timed};

use crate::postgis::Postgis;
use crate::process::{measure, preload};
use crate::stock::Stock;
use crate::traffic;

/// How many of the events PostGIS is timed on, and brute force is asked about.
const SAMPLES: (usize, usize) = (20_000, 20);
const CORNERS: usize = 1_000;

fn write_events(path: &Path, events: &[Probe<2>]) -> Result<()> {
    let mut text = String::from("id,lon,lat,time\n");
    for (
        id,
        Probe {
            center: [lon, lat],
            time,
        },
    ) in events.iter().enumerate()
    {
        writeln!(
            text,
            "{id},{lon},{lat},{}",
            Timestamp::from_microsecond(*time)?
        )?;
    }
    Ok(std::fs::write(path, text)?)
}

fn nearest_distance(lifespans: &[Record<2>], event: &Probe<2>) -> f64 {
    let alive = lifespans
        .iter()
        .filter(|it| (it.from..it.to).contains(&event.time));
    alive
        .map(|it| great_circle(&event.center, &it.point))
        .fold(f64::INFINITY, f64::min)
}

/// One event for each ten rows, from file to file.
pub fn join(options: &Options, stock: &Stock, rows: usize, report: &mut Report) -> Result<()> {
    let (fleet, lifespans, scratch) = (
        stock.fleet(rows)?.path,
        traffic::lifespans(rows),
        options.scratch()?,
    );
    let postgis = Postgis::with_fleet(rows, &stock.csv(rows)?)?;
    let [all, sample, joined] =
        ["events.csv", "sample.csv", "joined.csv"].map(|name| scratch.path().join(name));
    let mut events = traffic::probes(&lifespans, rows / 10);
    // With as many decimals as the fixes have.
    events
        .iter_mut()
        .for_each(|event| event.center = event.center.map(|x| (x * 1e5).round() / 1e5));
    let sampled = &events[..events.len().min(SAMPLES.0)];
    write_events(&all, &events)?;
    write_events(&sample, sampled)?;

    let mut command = stock.command("join", &fleet)?;
    command.arg(&all).arg("--output").arg(&joined);
    preload(&fleet)?;
    let mut cost = measure(&command)?.1;
    let last_cell = |line: &str| Ok(line.rsplit(',').next().unwrap_or_default().parse()?);
    let distances: Vec<f64> = std::fs::read_to_string(&joined)?
        .lines()
        .skip(1)
        .map(last_cell)
        .collect::<Result<_>>()?;
    ensure!(
        distances.len() == events.len(),
        "the join has {} rows",
        distances.len()
    );
    // PostGIS's sphere is 3 cm smaller in radius.
    let agree = |id: usize, theirs: f64| {
        ensure!(
            (distances[id] - theirs).abs() <= 1e-3 + 1e-8 * theirs,
            "event {id} is {} m from its match, not {theirs}",
            distances[id]
        );
        Ok(())
    };
    (0..SAMPLES.1).try_for_each(|id| agree(id, nearest_distance(&lifespans, &events[id])))?;

    let mut theirs = f64::INFINITY;
    for _ in 0..options.rounds {
        if let Some(postgis) = &postgis {
            let (answers, seconds) = timed(|| postgis.join(&sample))?;
            ensure!(
                answers.len() == sampled.len(),
                "PostGIS gave {} rows",
                answers.len()
            );
            answers
                .into_iter()
                .try_for_each(|(id, distance)| agree(id, distance))?;
            theirs = theirs.min(seconds / sampled.len() as f64);
        }
        cost.seconds = cost.seconds.min(measure(&command)?.1.seconds);
    }
    let ours = cost.seconds / events.len() as f64;
    let compared = |figure: String| {
        if postgis.is_some() {
            figure
        } else {
            String::new()
        }
    };
    report.row(
        "A join to the nearest, from file to file",
        [
            ("events", events.len().to_string()),
            ("time", duration(cost.seconds)),
            ("peak resident", bytes(cost.peak_bytes)),
            ("an event", duration(ours)),
            ("in PostGIS", compared(duration(theirs))),
            ("speedup", compared(ratio(theirs / ours))),
        ],
    );
    Ok(())
}

/// A ragged coast around a center: its corners, and the area.
fn coast([lon, lat]: [f64; 2], degrees: f64) -> Result<(Vec<[f64; 2]>, Area)> {
    let corner = |index: usize| {
        let angle = TAU * (index % CORNERS) as f64 / CORNERS as f64;
        let reach = degrees * (0.7 + 0.2 * (5.0 * angle).sin() + 0.1 * (61.0 * angle).sin());
        [lon + reach * angle.cos(), lat + reach * angle.sin()]
    };
    let corners: Vec<_> = (0..=CORNERS).map(corner).collect();
    let area = serde_json::json!({ "type": "Polygon", "coordinates": [corners] });
    Ok((corners, area.to_string().parse()?))
}

fn is_inside(corners: &[[f64; 2]], entry: &Entry<'_>) -> bool {
    let (x, y) = (entry.point()[0], entry.point()[1]);
    let passes = |&&[[x0, y0], [x1, y1]]: &&[[f64; 2]; 2]| {
        (y0 <= y) != (y1 <= y) && x < x0 + (y - y0) / (y1 - y0) * (x1 - x0)
    };
    corners.array_windows().filter(passes).count() % 2 == 1
}

/// Warm queries of areas that were prepared before, each at many times.
pub fn inside(options: &Options, stock: &Stock, rows: usize, report: &mut Report) -> Result<()> {
    let snapshot = Database::open_read_only(stock.fleet(rows)?.path)?.begin_read()?;
    let (table, probes) = (
        snapshot.table(TABLE)?,
        traffic::probes(&traffic::lifespans(rows), 20),
    );
    for degrees in [0.1, 1.0, 10.0] {
        let (coasts, preparing) = timed(|| {
            probes
                .iter()
                .map(|probe| coast(probe.center, degrees))
                .collect::<Result<Vec<_>>>()
        })?;
        let bounds = |corners: &[[f64; 2]]| {
            [f64::min, f64::max].map(|pick| {
                [0, 1].map(|axis| {
                    corners
                        .iter()
                        .fold(f64::NAN, |x, corner| pick(x, corner[axis]))
                })
            })
        };
        let with_times = coasts.iter().flat_map(|(corners, area)| {
            probes
                .iter()
                .map(move |probe| (corners, area, bounds(corners), table.at(probe.time)))
        });
        let (questions, mut hits) = (Vec::from_iter(with_times), [0; 2]);
        for (number, &(corners, area, [min, max], moment)) in questions.iter().enumerate() {
            let (inside, in_box) = (moment.inside(area)?, moment.in_box(min, max)?);
            let wanted = || {
                in_box
                    .iter()
                    .filter(|entry| is_inside(corners, entry))
                    .count()
            };
            ensure!(
                number % 7 > 0 || inside.len() == wanted(),
                "question {number} has {} hits, not {}",
                inside.len(),
                wanted()
            );
            hits = [hits[0] + inside.len(), hits[1] + in_box.len()];
        }
        let [inside, in_box] = race(
            options.rounds,
            [
                &mut || {
                    seconds(|| {
                        questions
                            .iter()
                            .map(|(_, area, _, moment)| Ok(moment.inside(area)?.len()))
                            .sum::<Result<usize>>()
                    })
                },
                &mut || {
                    seconds(|| {
                        questions
                            .iter()
                            .map(|(.., [min, max], moment)| Ok(moment.in_box(min, max)?.len()))
                            .sum::<Result<usize>>()
                    })
                },
            ],
        )?;
        let count = questions.len() as f64;
        report.row(
            "`inside` a polygon of 1,000 corners, and `box` on its bounds",
            [
                ("reach", format!("{degrees}°")),
                ("hits inside", number(hits[0] as f64 / count)),
                ("in the box", number(hits[1] as f64 / count)),
                ("inside", duration(inside / count)),
                ("box", duration(in_box / count)),
                ("time against the box's", ratio(inside / in_box)),
                (
                    "making and reading an area",
                    duration(preparing / coasts.len() as f64),
                ),
            ],
        );
    }
    Ok(())
}

//! A join, held to a search of all lifespans for each row.

use std::fmt::Write;
use std::ops::ControlFlow;

use fastrand::Rng;
use retrodb::formats::import::{Import, Input, Progress};
use retrodb::formats::{Error, export::Format, join::Join};
use retrodb::{Clock, Database, Schema, Space};
use serde_json::{Value, json};

use crate::scratch::Scratch;

/// Keys on a lattice, so that many are equally far. The budget is small enough for all to spill.
fn stations(scratch: &Scratch, rng: &mut Rng) -> Database {
    let db = Database::builder()
        .memory_bytes(1 << 20)
        .create(scratch.path("db"))
        .unwrap();
    let mut tx = db.begin_write().unwrap();
    tx.create_table("main", Schema::new(Space::Euclidean(2), Clock::Ticks))
        .unwrap();
    let mut table = tx.table("main").unwrap();
    for _ in 0..200 {
        let (key, time) = (format!("s{}", rng.u8(..40)), rng.i64(5..100));
        table
            .put(
                &key,
                time,
                [(); 2].map(|()| rng.u8(..20).into()),
                rng.u8(..3).to_string(),
            )
            .unwrap();
    }
    tx.commit().unwrap();
    db
}

#[test]
fn each_row_gets_what_was_near_it_at_its_own_time() {
    let (scratch, mut rng) = (Scratch::new(), Rng::with_seed(1));
    let mut snapshot = stations(&scratch, &mut rng).begin_read().unwrap();
    let kept = snapshot.clone();
    let table = kept.table("main").unwrap();
    let entries = table.keys().flat_map(|key| table.history(key).unwrap());
    let entries: Vec<_> = entries
        .map(|entry| (entry, String::from_utf8(entry.value().unwrap()).unwrap()))
        .collect();

    for (rows, count, radius, value) in [
        (18_000, 1, f64::INFINITY, None),
        (500, 3, f64::INFINITY, Some("2")),
        (500, usize::MAX, 3.0, None),
    ] {
        let (mut file, mut wanted) = (String::from("distance,x,y,time\n"), Vec::new());
        for row in 0..rows {
            let (point, time) = ([(); 2].map(|()| f64::from(rng.u8(..20))), rng.i64(0..100));
            let [x, when] = [point[0].to_string(), time.to_string()].map(|text| {
                if rng.u8(..50) == 0 {
                    String::new()
                } else {
                    text
                }
            });
            writeln!(file, "{row},{x},{},{when}", point[1]).unwrap();
            let alive = entries.iter().filter(|(entry, own)| {
                let span = entry.lifespan();
                span.from <= time
                    && span.to.is_none_or(|to| time < to)
                    && value.is_none_or(|value| value == own)
            });
            let measured = alive.map(|it| {
                (
                    ((it.0.point()[0] - point[0]).powi(2) + (it.0.point()[1] - point[1]).powi(2))
                        .sqrt(),
                    it,
                )
            });
            let mut near: Vec<_> = measured
                .filter(|it| it.0 <= radius && !x.is_empty() && !when.is_empty())
                .collect();
            near.sort_by_key(|(distance, (entry, _))| (distance.to_bits(), entry.key()));
            wanted.extend(
                near.is_empty()
                    .then(|| json!([row.to_string(), null, null, null, null, null])),
            );
            wanted.extend(near.iter().take(count).map(|(distance, (entry, value))| {
                json!([
                    row.to_string(),
                    str::from_utf8(entry.key()).unwrap(),
                    entry.point()[1],
                    entry.lifespan().to,
                    value,
                    distance
                ])
            }));
        }
        let join = if radius.is_finite() {
            Join::within(radius)
        } else {
            Join::nearest(count)
        };
        let join = value.into_iter().fold(join, |join, value| {
            join.matching(move |entry| Ok(entry.value()? == value.as_bytes()))
        });
        let (input, mut out) = (Input::stream("events", file.as_bytes()), Vec::new());
        let written = join
            .format(Format::Json)
            .write(&mut snapshot, "main", input, &mut out)
            .unwrap();
        let given: Vec<Value> = serde_json::from_slice(&out).unwrap();
        assert_eq!([written as usize, given.len()], [wanted.len(); 2]);
        for (given, wanted) in given.iter().zip(wanted) {
            let names = [
                "distance_input",
                "match_key",
                "match_x2",
                "match_to",
                "match_value",
                "distance",
            ];
            assert_eq!(json!(names.map(|name| given.get(name).unwrap())), wanted);
        }
    }
}

#[test]
fn a_join_that_is_stopped_or_fails_leaves_no_file() {
    let (scratch, mut rng) = (Scratch::new(), Rng::with_seed(2));
    let mut snapshot = stations(&scratch, &mut rng).begin_read().unwrap();
    let file = format!("x,y,time\n{}", "1,2,50\n".repeat(50_000));
    let mut save = |join: Join<'_>| {
        join.save(
            &mut snapshot,
            "main",
            Input::stream("events", file.as_bytes()),
            scratch.path("out.csv"),
        )
    };
    let stopping = Import::new().progress(|progress| match progress {
        Progress::Joining { rows: 1.., .. } => ControlFlow::Break(()),
        _ => ControlFlow::Continue(()),
    });
    assert!(matches!(
        save(Join::nearest(1).reading(stopping)),
        Err(Error::Cancelled)
    ));
    let failing = Join::nearest(1).matching(|_| Err(retrodb::Error::ReadOnly));
    assert!(matches!(
        save(failing),
        Err(Error::Database(retrodb::Error::ReadOnly))
    ));
    assert!(!scratch.path("out.csv").exists());
}

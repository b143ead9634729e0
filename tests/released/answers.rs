//! What a database answers through the public API, as text.
//!
//! The questions and their wording are part of the recordings in `files/`, so they never change.

use std::fmt::Write;

use retrodb::{Action, Commit, Database, Entry, Hit, Schema, Snapshot, Space, Table};

const TIMES: [i64; 6] = [i64::MIN, -31, 2, 25, 1_000, i64::MAX];
const SHOWN_BYTES: usize = 72;

/// A line for each answer. A long one is cut short, and its length and CRC stand for the rest.
#[derive(Default)]
struct Answers(String);

impl Answers {
    fn add(&mut self, question: &str, parts: impl IntoIterator<Item = String>) {
        let mut answer = parts.into_iter().collect::<Vec<_>>().join("; ");
        if answer.len() > SHOWN_BYTES {
            let (length, crc) = (answer.len(), crc32fast::hash(answer.as_bytes()));
            answer.truncate(answer.floor_char_boundary(SHOWN_BYTES));
            write!(answer, "... {length} bytes, CRC {crc:08x}").unwrap();
        }
        writeln!(self.0, "{question}: [{answer}]").unwrap();
    }
}

fn schema(schema: Schema) -> String {
    let shifted = if schema.is_shifted() { " shifted" } else { "" };
    format!("{} {}{shifted}", schema.space(), schema.clock())
}

fn entry(entry: Entry<'_>) -> String {
    let (lifespan, value) = (entry.lifespan(), entry.value().unwrap());
    let (key, value) = (entry.key().escape_ascii(), value.escape_ascii());
    let (from, to, point) = (lifespan.from, lifespan.to, entry.point());
    format!("{key} {from} {to:?} {point:?} {value}")
}

fn hit(hit: Hit<'_>) -> String {
    format!("{:?} {}", hit.distance(), entry(hit.entry()))
}

/// For an answer that comes in no promised order.
fn sorted<T>(found: Vec<T>, describe: impl Fn(T) -> String) -> Vec<String> {
    let mut lines: Vec<_> = found.into_iter().map(describe).collect();
    lines.sort();
    lines
}

/// The figures of `info` that do not describe storage.
pub fn of_info(database: &Database) -> String {
    let mut answers = Answers::default();
    for table in database.info().unwrap().tables {
        let counts = [table.keys, table.operations, table.lifespans];
        let (span, bounds) = (table.time_span, table.bounds);
        let figures = format!("{} {counts:?} {span:?} {bounds:?}", schema(table.schema));
        answers.add(&table.name, [figures]);
    }
    answers.0
}

pub fn of_commit(commit: &Commit) -> String {
    let mut answers = Answers::default();
    answers.add("time", [commit.time.to_string()]);
    answers.add("note", commit.note.clone());
    let created = commit.created_tables.iter();
    answers.add(
        "created",
        created.map(|(name, made)| format!("{name} {}", schema(*made))),
    );
    for changes in commit.changes.chunk_by(|a, b| a.table == b.table) {
        let question = format!("{} {}", changes[0].table, schema(changes[0].schema));
        let changes = changes.iter().map(|change| {
            let action = match &change.action {
                Action::Put { point, value } => format!("put {point:?} {}", value.escape_ascii()),
                Action::Delete => "delete".into(),
                Action::Retract => "retract".into(),
                other => panic!("version 1 has no {other:?}"),
            };
            format!("{} {} {action}", change.key.escape_ascii(), change.time)
        });
        answers.add(&question, changes);
    }
    answers.0
}

pub fn of_snapshot(snapshot: &Snapshot) -> String {
    let mut answers = Answers::default();
    for name in snapshot.table_names() {
        let table = snapshot.table(&name).unwrap();
        answers.add(&name, [schema(table.schema())]);
        ask_by_key(table, &mut answers);
        if table.schema().space() != Space::Keys {
            ask_by_place(table, &mut answers);
        }
    }
    answers.0
}

fn ask_by_key(table: Table<'_>, answers: &mut Answers) {
    let operations = table.keys().flat_map(|key| {
        let operations = table.operations(key).unwrap().into_iter();
        operations.map(move |operation| match operation.entry() {
            Some(put) => entry(put),
            None => format!("{} {} delete", key.escape_ascii(), operation.time()),
        })
    });
    answers.add("  operations", operations);
    let histories = table.keys().flat_map(|key| table.history(key).unwrap());
    answers.add("  histories", histories.map(entry));

    let moments = TIMES.map(|time| table.at(time));
    let scans = moments.iter().flat_map(|at| {
        let backward = at.scan("k1".."k4").unwrap().rev();
        at.scan(..).unwrap().chain(backward)
    });
    answers.add("  scans", scans.map(entry));
    let neighbors = moments
        .iter()
        .flat_map(|at| [at.get("k2"), at.predecessor("k2"), at.successor("k2")]);
    let neighbors = neighbors.map(|found| found.unwrap().map_or("none".into(), entry));
    answers.add("  k2 and its neighbors", neighbors);
}

fn ask_by_place(table: Table<'_>, answers: &mut Answers) {
    let space = table.schema().space();
    let [center, min, max] = [1.5, -50.0, 45.0].map(|x| vec![x; space.dimensions()]);
    let radius = match space {
        Space::Geographic => 5e6,
        _ => 36.0 * (space.dimensions() as f64).sqrt(),
    };
    let (moments, window) = (TIMES.map(|time| table.at(time)), table.during(-5..30));

    let nearest = moments.map(|at| at.nearest(&center, 3).unwrap());
    answers.add("  nearest", nearest.concat().into_iter().map(hit));
    let within = moments.map(|at| at.within(&center, radius).unwrap());
    let found = within
        .iter()
        .cloned()
        .chain([window.within(&center, radius).unwrap()]);
    answers.add("  within", found.flat_map(|hits| sorted(hits, hit)));
    let in_box = moments.iter().map(|at| at.in_box(&min, &max));
    let found = in_box.chain([window.in_box(&min, &max)]);
    answers.add(
        "  box",
        found.flat_map(|entries| sorted(entries.unwrap(), entry)),
    );

    // These may choose among several right answers, so they are judged and not recorded.
    for ((at, nearest), within) in moments.iter().zip(nearest).zip(within) {
        let any = at.any_within(&center, radius).unwrap().map(hit);
        assert_eq!(any.is_none(), within.is_empty());
        assert!(any.is_none_or(|any| within.into_iter().any(|found| hit(found) == any)));
        let rough = at.epsilon(0.5).nearest(&center, 1).unwrap();
        assert_eq!(rough.len(), nearest.len().min(1));
        let mut pairs = rough.iter().zip(nearest);
        assert!(pairs.all(|(rough, best)| rough.distance() <= 1.5 * best.distance()));
    }
}

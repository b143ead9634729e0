//! What only a Rust program can do with import, export and plot.

use std::ops::ControlFlow;

use retrodb::Database;
use retrodb::formats::Error;
use retrodb::formats::export::{Export, Format};
use retrodb::formats::import::{Import, Input, Progress};
use retrodb::formats::plot::Plot;

use crate::scratch::{Scratch, assert_says};

const MILLS: &str = "id,lon,lat,opened\n007,8.5,47.25,1893-02-01\n013,,,1910-01-01\n";

fn mills() -> Input<'static> {
    Input::stream("mills.csv", MILLS.as_bytes())
}

#[test]
fn a_stream_is_loaded_with_its_note_and_its_progress() {
    let scratch = Scratch::new();
    let database = Database::create(scratch.path("db")).unwrap();
    let (mut read, mut written, mut report) = (0, (0, 0), String::new());
    let import = Import::new().note("first").progress(|progress| {
        match progress {
            Progress::Reading { bytes, .. } => read = bytes,
            Progress::Writing { rows, total, .. } => written = (rows, total),
            Progress::Report(line) => report += line,
            _ => {}
        }
        ControlFlow::Continue(())
    });
    let imported = import.load(&database, "main", mills()).unwrap();

    let counts = imported.counts;
    assert_eq!(
        (imported.commit, counts.rows, counts.left_out, counts.keys),
        (1, 1, 1, 1)
    );
    assert_eq!((read, written), (MILLS.len() as u64, (1, 1)));
    assert_says(&report, &["mills.csv: CSV", "skipped 1 row"]);
    let commit = database.log(..).unwrap().next().unwrap().unwrap();
    assert_eq!(commit.note.as_deref(), Some("first"));
    assert_eq!(scratch.lifespans(), ["007 [8.5, 47.25] 1893-02-01.. {}"]);
}

#[test]
fn an_import_cancelled_at_any_step_writes_nothing() {
    let rows = |row: fn(u32) -> String| (0..9000).map(row).collect::<String>();
    let csv = rows(|n| format!("{n},1,2,2020-01-01\n"));
    let gpx = rows(|_| r#"<wpt lon="1" lat="2"><time>2020-01-01</time></wpt>"#.into());
    let json = rows(|n| format!("{{\"id\":{n},\"lon\":1,\"lat\":2,\"time\":\"2020-01-01\"}}\n"));
    for file in [
        format!("id,lon,lat,time\n{csv}"),
        format!("<gpx>{gpx}</gpx>"),
        json,
    ] {
        let scratch = Scratch::new();
        let database = Database::create(scratch.path("db")).unwrap();
        for last_step in 1.. {
            let mut steps = 0;
            let import = Import::new().progress(|_| {
                steps += 1;
                match steps == last_step {
                    true => ControlFlow::Break(()),
                    false => ControlFlow::Continue(()),
                }
            });
            let outcome = import.load(&database, "main", Input::stream("in", file.as_bytes()));
            if steps < last_step {
                assert_eq!(outcome.unwrap().commit, 1);
                break;
            }
            assert!(matches!(outcome, Err(Error::Cancelled)), "{outcome:?}");
            assert_eq!(steps, last_step);
        }
    }
}

#[test]
fn errors_keep_their_kind_and_name_their_cause() {
    let fault = |import: Import, input: Input| {
        let read = import.read([input], None, &Database::builder(), "db");
        read.err().unwrap()
    };
    let contrary = fault(Import::new().time("opened").from("opened"), mills());
    assert!(matches!(contrary, Error::Usage(text) if text == "--time cannot be used with --from"));
    assert!(matches!(Import::new().hold("soon"), Err(Error::Usage(_))));
    let strict = fault(Import::new().strict(true), mills());
    assert!(
        matches!(strict, Error::Refused(text) if text.starts_with("cannot import mills.csv: --strict"))
    );
    let missing = fault(Import::new(), Scratch::new().path("none.csv").into());
    assert_says(&missing.to_string(), &["none.csv"]);
    assert!(matches!(missing, Error::Io(cause) if cause.kind() == std::io::ErrorKind::NotFound));
}

#[test]
fn a_saved_history_loads_back_and_no_save_replaces_a_database() {
    let scratch = Scratch::new();
    let (path, history) = (scratch.path("db"), scratch.path("history.jsonl"));
    let database = Database::create(&path).unwrap();
    Import::new().load(&database, "old", mills()).unwrap();
    let snapshot = database.begin_read().unwrap();

    let export = Export::new(Format::of_path(&history).unwrap());
    assert!(matches!(
        export.save(&mut snapshot.clone(), "old", &path),
        Err(Error::Refused(_))
    ));
    let picture = Plot::new("mills")
        .draw(&mut snapshot.clone(), "old")
        .unwrap();
    assert!(matches!(picture.save(&path), Err(Error::Refused(_))));

    assert_eq!(
        export.save(&mut snapshot.clone(), "old", &history).unwrap(),
        1
    );
    Import::new().load(&database, "main", &history).unwrap();
    assert_eq!(scratch.lifespans(), ["007 [8.5, 47.25] 1893-02-01.. {}"]);
}

#[test]
fn a_commit_that_is_stopped_leaves_no_trace_in_the_next() {
    let fixes = |x: u32| {
        let rows = (0..3000).map(|n| format!("k{n},{x},{n},{x}\n"));
        format!("id,x,y,time\n{}", String::from_iter(rows))
    };
    let scratch = Scratch::new();
    let database = Database::create(scratch.path("db")).unwrap();
    let load = |x: u32, mut pages: u32| {
        let import = Import::new().clock(retrodb::Clock::Ticks);
        let import = import.progress(move |progress| {
            pages -= u32::from(matches!(progress, Progress::Committing));
            match pages {
                0 => ControlFlow::Break(()),
                _ => ControlFlow::Continue(()),
            }
        });
        import.load(&database, "main", Input::stream("in", fixes(x).as_bytes()))
    };
    for round in 1..=6 {
        assert!(matches!(load(99, 3 * round), Err(Error::Cancelled)));
        assert_eq!(load(round, u32::MAX).unwrap().commit, u64::from(round));
        let snapshot = database.begin_read().unwrap();
        let latest = snapshot.table("main").unwrap().at(100);
        let found = latest.in_box([0.0, 0.0], [100.0, 3000.0]).unwrap();
        assert_eq!(found.len(), 3000);
        assert!(found.iter().all(|it| it.point()[0] == f64::from(round)));
    }
    assert!(
        Database::check(scratch.path("db"))
            .unwrap()
            .problems
            .is_empty()
    );
}

#[test]
fn a_parsers_message_that_quotes_the_file_stays_text() {
    let input = Input::stream("in", &b"<gpx><rte></rte\x1b[2J></gpx>"[..]);
    let read = Import::new().read([input], None, &Database::builder(), "db");
    let message = read.err().unwrap().to_string();
    assert_eq!(message.matches(r"</rte\u{1b}[2J>").count(), 1, "{message}");
}

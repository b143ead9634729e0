//! Feeds arbitrary bytes to one of the importer's readers. The fuzz targets call this too.

use std::ops::ControlFlow;

use retrodb::Database;
use retrodb::formats::import::{Counts, Import, Input, Progress};
use retrodb::formats::text::is_unsafe;

/// Panics on a fault, and otherwise says whether the input was accepted. Its first byte picks flags.
pub fn read(reader: &str, input: &[u8]) -> bool {
    let Some((&flags, bytes)) = input.split_first() else {
        return false;
    };
    let import = Import::new().skip_bad(flags & 1 == 1).preview(true);
    let import = match (flags >> 1) % 8 {
        1 => import.at("2020"),
        2 => import.hold("1h").unwrap(),
        3 => import
            .timezone("Europe/Berlin")
            .unwrap()
            .inclusive_end(true),
        4 => import.missing("-9999").time_format("%d.%m.%y").unwrap(),
        5 => import.time_format("excel").unwrap(),
        6 => import.clock(retrodb::Clock::Ticks),
        _ => import,
    };
    let lossy = String::from_utf8_lossy(bytes);
    let (one, other) = lossy.split_once('\n').unwrap_or((&lossy, ""));
    let [one, other] = [one, other].map(|cell| format!("\"{}\"", cell.replace('"', "\"\"")));
    let file = match reader {
        "json" if !bytes.starts_with(b"[") => [b"{", bytes].concat(),
        "gpx" => [b"<gpx", bytes].concat(),
        "times" if flags < 128 => format!("id,lon,lat,from,to\n1,1,2,{one},{other}\n").into(),
        "times" => format!("id,lon,lat,date,time\n1,1,2,{one},{other}\n").into(),
        "coordinates" if flags < 128 => format!("id,lon,lat,time\n1,{one},{other},2000\n").into(),
        "coordinates" => format!("id,point,crs,time\n1,{one},{other},2000\n").into(),
        _ => bytes.into(),
    };
    let counts = count(import, &file);
    if let Some(counts) = counts {
        assert!(counts.keys <= counts.rows);
        // No cell can make a row vanish, or make two of it.
        assert!(
            !["times", "coordinates"].contains(&reader) || (counts.rows, counts.left_out) == (1, 0)
        );
    }
    counts.is_some()
}

fn count(import: Import<'_>, file: &[u8]) -> Option<Counts> {
    let assert_printable =
        |text: &str| assert!(!text.contains(|x| x != '\n' && is_unsafe(x)), "{text:?}");
    let import = import.progress(move |progress| {
        if let Progress::Report(line) = progress {
            assert_printable(line);
        }
        ControlFlow::Continue(())
    });
    let batch = import.read(
        [Input::stream("in", file)],
        None,
        &Database::builder(),
        "db",
    );
    let counts = batch.and_then(|batch| batch.dry_run());
    counts
        .inspect_err(|error| assert_printable(&error.to_string()))
        .ok()
}

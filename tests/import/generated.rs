//! The rule of an import, over generated files in every format: each row is imported as it is
//! written, or counted with its cause, or the file is refused with its line.

use std::collections::BTreeMap;
use std::ops::ControlFlow;
use std::sync::Arc;

use arrow_array::{ArrayRef, Float64Array, RecordBatch, StringArray};
use fastrand::Rng;
use jiff::Timestamp;
use jiff::tz::{Offset, TimeZone};
use parquet::arrow::ArrowWriter;
use retrodb::Database;
use retrodb::formats::export::{Export, Format};
use retrodb::formats::import::{Import, Input, Progress};
use serde_json::{Value, json};

use crate::saved_forms::gzip;
use crate::scratch::{Scratch, assert_says};

const KEYS: [&str; 7] = ["007", "7", "+49", "é东", "a\"b", "x;y,z", "#1"];
const REMARKS: [&str; 9] = [
    "",
    " a ",
    "NA",
    "=1+1",
    "a\r\nb",
    "\"",
    "1,5;\t|",
    "<&>'",
    "id,lon,lat,time",
];

#[derive(Clone, Copy, PartialEq)]
enum Flaw {
    NoCoordinate,
    NoTime,
    WrongLatitude,
    WrongTime,
}

struct Fix {
    key: &'static str,
    point: [f64; 2],
    seconds: i64,
    remark: &'static str,
    flaw: Option<Flaw>,
}

impl Fix {
    fn new(random: &mut Rng, is_flawed: bool) -> Self {
        let flaws = [
            Flaw::NoCoordinate,
            Flaw::NoTime,
            Flaw::WrongLatitude,
            Flaw::WrongTime,
        ];
        Self {
            key: random.choice(KEYS).unwrap(),
            point: [180.0, 90.0].map(|most| (random.f64() * 2.0 - 1.0) * most),
            seconds: 1_709_294_400 + random.i64(0..12) * 40_000,
            remark: random.choice(REMARKS).unwrap(),
            flaw: random.choice(flaws).filter(|_| is_flawed),
        }
    }

    fn latitude(&self) -> Option<f64> {
        match self.flaw {
            Some(Flaw::NoCoordinate) => None,
            Some(Flaw::WrongLatitude) => Some(123.0),
            _ => Some(self.point[1]),
        }
    }

    fn time(&self, pattern: &str) -> String {
        let zone = TimeZone::fixed(Offset::constant(if pattern.contains('z') { -7 } else { 0 }));
        match self.flaw {
            Some(Flaw::NoTime) => String::new(),
            Some(Flaw::WrongTime) => "2024-02-30".into(),
            _ => Timestamp::from_second(self.seconds)
                .unwrap()
                .to_zoned_datetime(zone)
                .strftime(pattern)
                .to_string(),
        }
    }
}

/// A file's head, each row with what stands before it, and its tail.
struct Form {
    head: String,
    rows: Vec<(String, String)>,
    tail: &'static str,
}

fn sheet(fixes: &[Fix], pattern: &str, random: &mut Rng) -> Form {
    let separator = random.choice([",", ";", "\t", "|"]).unwrap();
    let line_end = random.choice(["\n", "\r\n"]).unwrap();
    let (quotes_all, has_sides) = (random.bool(), random.bool());
    let mark = random.choice([".", ","]).unwrap();
    let line = |cells: [String; 7], order: &[usize]| {
        let quote = |&at: &usize| match quotes_all
            || cells[at].contains([',', ';', '\t', '|', '"', '\n', ' '])
        {
            true => format!("\"{}\"", cells[at].replace('"', "\"\"")),
            false => cells[at].clone(),
        };
        order.iter().map(quote).collect::<Vec<_>>().join(separator) + line_end
    };
    let mut order: Vec<_> = (0..if has_sides { 7 } else { 5 }).collect();
    let row = |(index, fix): (usize, &Fix)| {
        let mut before = line_end.repeat(random.usize(..2));
        if index == 0 || fix.flaw.is_none() && random.u8(..8) == 0 {
            random.shuffle(&mut order);
            before += &line(
                ["id", "lon", "lat", "time", "remark", "EW", "NS"].map(String::from),
                &order,
            );
        }
        let number = |x: f64| {
            if has_sides { x.abs() } else { x }
                .to_string()
                .replace('.', mark)
        };
        let side =
            |axis: usize| ["EW", "NS"][axis][usize::from(fix.point[axis] < 0.0)..][..1].into();
        let latitude = fix.latitude().map(number).unwrap_or_default();
        let cells = [
            fix.key.into(),
            number(fix.point[0]),
            latitude,
            fix.time(pattern),
            fix.remark.into(),
            side(0),
            side(1),
        ];
        (before, line(cells, &order))
    };
    let rows = fixes.iter().enumerate().map(row).collect();
    Form {
        head: random
            .choice(["", "\u{feff}", "Fixes of March\n"])
            .unwrap()
            .into(),
        rows,
        tail: "",
    }
}

fn objects(fixes: &[Fix], pattern: &str, random: &mut Rng) -> Form {
    let (kind, is_by_line) = (random.u8(..3), random.bool());
    let row = |(index, fix): (usize, &Fix)| {
        let (lon, lat) = (fix.point[0], fix.latitude());
        let mut row = json!({"id": fix.key, "time": fix.time(pattern), "remark": fix.remark});
        match kind {
            0 => (row["lat"], row["lon"]) = (json!(lat), json!(lon)),
            1 => row["position"] = json!({"lon": lon, "lat": lat}),
            _ => {
                row = json!({"type": "Feature", "properties": row, "geometry": {"type": "Point", "coordinates": [lon, lat]}})
            }
        }
        match is_by_line {
            true => (String::new(), format!("{row}\n")),
            false => (
                if index > 0 { ",\n" } else { "" }.into(),
                format!("{row:#}"),
            ),
        }
    };
    let (head, tail) = match (is_by_line, kind) {
        (true, _) => ("", ""),
        (_, 2) => ("{\"type\":\"FeatureCollection\",\n\"features\":[", "]}"),
        _ => ("[\n", "]"),
    };
    Form {
        head: head.into(),
        rows: fixes.iter().enumerate().map(row).collect(),
        tail,
    }
}

fn waypoints(fixes: &[Fix], pattern: &str, _: &mut Rng) -> Form {
    let row = |fix: &Fix| {
        let (lon, lat) = (
            fix.point[0],
            fix.latitude().map(|x| x.to_string()).unwrap_or_default(),
        );
        let remark = fix
            .remark
            .replace('&', "&amp;")
            .replace('<', "&lt;")
            .replace('\r', "&#13;");
        let inside = format!(
            "<time>{}</time><name>{}</name><remark>[{remark}]</remark>",
            fix.time(pattern),
            fix.key
        );
        (
            String::new(),
            format!("<wpt lon=\"{lon}\" lat=\"{lat}\">{inside}</wpt>\r\n"),
        )
    };
    Form {
        head: "<gpx>\n".into(),
        rows: fixes.iter().map(row).collect(),
        tail: "</gpx>",
    }
}

fn spaced(fixes: &[Fix], pattern: &str, _: &mut Rng) -> Form {
    let line = |[a, b, c, d]: [&str; 4]| format!("{a:6} {b:>24} {c:24} {d}\n");
    let row = |fix: &Fix| {
        let latitude = fix.latitude().map(|x| x.to_string()).unwrap_or_default();
        (
            String::new(),
            line([
                fix.key,
                &fix.point[0].to_string(),
                &latitude,
                &fix.time(pattern),
            ]),
        )
    };
    let rule = [6, 24, 24, 9].map(|width| "-".repeat(width));
    let head = line(["id", "lon", "lat", "time"]) + &line(rule.each_ref().map(String::as_str));
    Form {
        head,
        rows: fixes.iter().map(row).collect(),
        tail: "",
    }
}

/// Rows that stand for those of a Parquet file, whose lines are their numbers.
fn numbered(fixes: &[Fix], pattern: &str, _: &mut Rng) -> Form {
    let row = |fix: &Fix| {
        (
            String::new(),
            format!("{} {}\n", fix.key, fix.time(pattern)),
        )
    };
    Form {
        head: String::new(),
        rows: fixes.iter().map(row).collect(),
        tail: "",
    }
}

fn parquet(fixes: &[Fix], pattern: &str) -> Vec<u8> {
    let texts = |cell: &dyn Fn(&Fix) -> String| -> ArrayRef {
        Arc::new(StringArray::from_iter_values(fixes.iter().map(cell)))
    };
    let numbers = |cell: fn(&Fix) -> Option<f64>| -> ArrayRef {
        Arc::new(Float64Array::from_iter(fixes.iter().map(cell)))
    };
    let batch = RecordBatch::try_from_iter([
        ("remark", texts(&|fix| fix.remark.into())),
        ("lat", numbers(Fix::latitude)),
        ("lon", numbers(|fix| Some(fix.point[0]))),
        ("time", texts(&|fix| fix.time(pattern))),
        ("id", texts(&|fix| fix.key.into())),
    ])
    .unwrap();
    let mut writer = ArrowWriter::try_new(Vec::new(), batch.schema(), None).unwrap();
    writer.write(&batch).unwrap();
    writer.into_inner().unwrap()
}

/// Each key and start, with its point, end and value.
type Lifespans = BTreeMap<(Vec<u8>, i64), (Vec<f64>, Option<i64>, Vec<u8>)>;

fn lifespans(database: &Database, table: &str) -> Lifespans {
    let snapshot = database.begin_read().unwrap();
    let table = snapshot.table(table).unwrap();
    let entries = table.keys().flat_map(|key| table.history(key).unwrap());
    let pair = |x: retrodb::Entry| {
        (
            (x.key().into(), x.lifespan().from),
            (x.point().into(), x.lifespan().to, x.value().unwrap()),
        )
    };
    entries.map(pair).collect()
}

#[test]
fn every_row_is_imported_or_counted_and_comes_back_from_an_export() {
    let scratch = Scratch::new();
    let database = Database::builder()
        .memory_bytes(1 << 20)
        .create(scratch.path("db"))
        .unwrap();
    for seed in 0..if std::env::var_os("MANY").is_some() {
        1500
    } else {
        160
    } {
        let mut random = Rng::with_seed(seed);
        let fix = |index| {
            let is_flawed = index > 0 && random.u8(..6) == 0;
            Fix::new(&mut random, is_flawed)
        };
        let fixes: Vec<_> = (0..1 + seed % 37).map(fix).collect();
        let patterns = [
            "%FT%TZ",
            "%F %T",
            "%FT%T%:z",
            "%s",
            "%s000",
            "%d %b %Y %I:%M:%S %p UTC%z",
            "%Y%m%d%H%M%S",
        ];
        let pattern = random.choice(patterns).unwrap();
        let kind = random.choice([0, 0, 1, 1, 2, 3, 4]).unwrap();
        let form =
            [sheet, objects, waypoints, spaced, numbered][kind](&fixes, pattern, &mut random);
        let (mut file, mut lines) = (form.head, Vec::new());
        for (before, row) in form.rows {
            file += &before;
            lines.push(file.matches('\n').count() + 1);
            file += &row;
        }
        file += form.tail;
        let bytes = if kind == 4 {
            parquet(&fixes, pattern)
        } else if random.bool() {
            gzip(file.as_bytes())
        } else {
            file.clone().into()
        };
        let (table, input) = (format!("t{seed}"), || Input::stream("in", &*bytes));
        let lines_with = |flaws: &[Flaw]| -> Vec<_> {
            let rows = fixes.iter().zip(&lines);
            rows.filter(|(fix, _)| fix.flaw.is_some_and(|x| flaws.contains(&x)))
                .map(|(_, line)| line)
                .collect()
        };

        let wrong = lines_with(&[Flaw::WrongLatitude, Flaw::WrongTime]);
        if let Some(line) = wrong.first() {
            let refusal = Import::new()
                .load(&database, &table, input())
                .unwrap_err()
                .to_string();
            assert!(
                refusal.contains(&format!("line {line}, column")),
                "seed {seed}: {refusal}\n{file}"
            );
        }
        let mut report = String::new();
        let import = Import::new()
            .skip_bad(!wrong.is_empty())
            .progress(|progress| {
                if let Progress::Report(line) = progress {
                    report += line;
                }
                ControlFlow::Continue(())
            });
        let counts = import.load(&database, &table, input());
        let counts = counts
            .unwrap_or_else(|error| panic!("seed {seed}: {error}\n{file}"))
            .counts;
        for (lines, cause) in [
            (wrong, "a wrong value"),
            (lines_with(&[Flaw::NoCoordinate]), "a missing coordinate"),
            (lines_with(&[Flaw::NoTime]), "a missing start"),
        ] {
            match lines[..] {
                [] => assert!(!report.contains(cause), "seed {seed}: {report}"),
                [line] => assert_says(&report, &[&format!("1 row with {cause} (line {line})")]),
                [line, ..] => assert_says(
                    &report,
                    &[&format!("{} rows with {cause} (lines {line},", lines.len())],
                ),
            }
        }

        let sound = fixes.iter().filter(|fix| fix.flaw.is_none());
        let model: BTreeMap<_, _> = sound
            .map(|fix| ((fix.key.into(), fix.seconds * 1_000_000), fix))
            .collect();
        let found = lifespans(&database, &table);
        assert!(
            found.keys().eq(model.keys()),
            "seed {seed}: {report}\n{file}"
        );
        assert_eq!(
            (counts.rows, counts.rows + counts.left_out),
            (model.len() as u64, fixes.len() as u64)
        );
        for (((key, start), (point, end, value)), fix) in found.iter().zip(model.values()) {
            let next = model
                .keys()
                .find(|other| other.0 == *key && other.1 > *start);
            assert_eq!(
                (&point[..], *end),
                (&fix.point[..], next.map(|x| x.1)),
                "seed {seed}\n{file}"
            );
            let remark = [
                json!(fix.remark),
                json!(fix.remark),
                json!(format!("[{}]", fix.remark)),
                Value::Null,
                json!(fix.remark),
            ];
            assert_eq!(
                serde_json::from_slice::<Value>(value).unwrap()["remark"],
                remark[kind],
                "seed {seed}"
            );
        }

        let formats = [
            Format::JsonLines,
            Format::Parquet,
            Format::Csv,
            Format::GeoJson,
            Format::Json,
        ];
        let (format, mut exported) = (formats[seed as usize % formats.len()], Vec::new());
        Export::new(format)
            .write(&mut database.begin_read().unwrap(), &table, &mut exported)
            .unwrap();
        let copy = format!("copy{seed}");
        Import::new()
            .strict(true)
            .load(&database, &copy, Input::stream("out", &*exported))
            .unwrap();
        assert_eq!(
            lifespans(&database, &copy),
            found,
            "seed {seed}, {format:?}"
        );
    }
}

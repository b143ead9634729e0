//! Whole tables out and in again: exactly through JSON Lines and Parquet, and as tracks through GPX.

use std::fs;

use retrodb::formats::export::{Export, Format};
use retrodb::formats::import::{Import, Input};
use retrodb::{Clock, Database, Lifespan, Schema, Space, TableMut};

use crate::scratch::{Scratch, assert_says};

type Lifespans = Vec<(Vec<u8>, Lifespan, Vec<u64>, Vec<u8>)>;

fn lifespans(database: &Database, name: &str) -> (Schema, Lifespans) {
    let snapshot = database.begin_read().unwrap();
    let table = snapshot.table(name).unwrap();
    let entries = table.keys().flat_map(|key| table.history(key).unwrap());
    let lifespans = entries.map(|entry| {
        let bits = entry.point().iter().map(|x| x.to_bits()).collect();
        (
            entry.key().into(),
            entry.lifespan(),
            bits,
            entry.value().unwrap(),
        )
    });
    (table.schema(), lifespans.collect())
}

fn database(scratch: &Scratch, schema: Schema, fill: impl FnOnce(&mut TableMut)) -> Database {
    let database = Database::create(scratch.path("db")).unwrap();
    let mut transaction = database.begin_write().unwrap();
    transaction.create_table("main", schema).unwrap();
    fill(&mut transaction.table("main").unwrap());
    transaction.commit().unwrap();
    database
}

fn exported(database: &Database, export: Export) -> Vec<u8> {
    let (mut snapshot, mut bytes) = (database.begin_read().unwrap(), Vec::new());
    export.write(&mut snapshot, "main", &mut bytes).unwrap();
    bytes
}

fn through(database: &Database, export: Export, copy: &str) -> (Schema, Lifespans) {
    let bytes = exported(database, export);
    let input = Input::stream("export", &bytes[..]);
    Import::new()
        .strict(true)
        .load(database, copy, input)
        .unwrap();
    lifespans(database, copy)
}

fn odd_bytes(random: &mut fastrand::Rng, is_binary: bool) -> Vec<u8> {
    let texts = [
        "",
        " ",
        "NA",
        "null",
        "\0",
        "007",
        "=",
        "{}",
        "\r\n\"",
        "é\u{2028}",
        "\u{feff}",
    ];
    let pieces = (0..random.u8(..3)).map(|_| random.choice(texts).unwrap());
    let mut bytes = String::from_iter(pieces).into_bytes();
    bytes.extend((is_binary && random.bool()).then(|| random.u8(128..)));
    bytes
}

fn odd_time(random: &mut fastrand::Rng) -> i64 {
    let ends = [
        i64::MIN,
        i64::MIN + 1,
        -1,
        0,
        253_402_300_800_000_000,
        i64::MAX - 1,
        i64::MAX,
    ];
    let spread = random.i64(..) >> random.u32(..64);
    [random.choice(ends).unwrap(), spread][random.usize(..2)]
}

fn odd_point(random: &mut fastrand::Rng, space: Space) -> Vec<f64> {
    let coordinate = |axis| {
        let limit = match space {
            Space::Geographic => [360.0, 90.0][axis],
            _ => retrodb::limits::MAX_COORDINATE,
        };
        [-0.0, 5e-324, limit, -limit, random.f64() * 90.0][random.usize(..5)]
    };
    (0..space.dimensions()).map(coordinate).collect()
}

#[test]
fn json_lines_and_parquet_give_back_the_same_lifespans() {
    let spaces = (1..=8)
        .map(Space::Euclidean)
        .chain([Space::Geographic, Space::Keys]);
    let schemas =
        spaces.flat_map(|x| [Clock::Utc, Clock::Ticks].map(|clock| Schema::new(x, clock)));
    let shifted = Schema::new(Space::Geographic, Clock::Utc).shifted();
    for (seed, schema) in (0..).zip(schemas.chain([shifted])) {
        let (random, scratch) = (&mut fastrand::Rng::with_seed(seed), Scratch::new());
        let (binary_keys, binary_values) = (random.bool(), random.bool());
        let database = database(&scratch, schema, |table| {
            for _ in 0..if seed == 1 { 0 } else { 200 } {
                let (key, time) = (odd_bytes(random, binary_keys), odd_time(random));
                let (point, value) = (
                    odd_point(random, schema.space()),
                    odd_bytes(random, binary_values),
                );
                match random.u8(..4) {
                    0 => table.delete(key, time).unwrap(),
                    _ => table.put(key, time, point, value).unwrap(),
                }
            }
        });
        let mut original = lifespans(&database, "main");
        for format in [Format::JsonLines, Format::Parquet] {
            let copy = through(&database, Export::new(format), &format!("{format:?}"));
            assert_eq!(copy, original, "seed {seed}, {format:?}");
        }
        let time = odd_time(random);
        original
            .1
            .retain(|(_, span, ..)| span.from <= time && span.to.is_none_or(|to| time < to));
        let state = through(&database, Export::new(Format::Parquet).at(time), "state");
        assert_eq!(state, original, "seed {seed}");
    }
}

#[test]
fn a_long_walk_misses_no_key_and_repeats_none() {
    for space in [Space::Keys, Space::Euclidean(1)] {
        let scratch = Scratch::new();
        let database = database(&scratch, Schema::new(space, Clock::Ticks), |table| {
            for key in 0..5000 {
                let (point, value) = (vec![1.0; space.dimensions()], format!("{key:300}"));
                let end = if (1000..2500).contains(&key) { 1 } else { 9 };
                table
                    .put_during(format!("{key:04}"), 0..end, point, value)
                    .unwrap();
            }
        });
        let copy = through(&database, Export::new(Format::Parquet), "copy");
        assert!(copy == lifespans(&database, "main"));

        let alive = || (10..1000).chain(2500..4990);
        for (flags, expected) in [
            ("", Vec::from_iter(alive())),
            ("--reverse --limit 3000", alive().rev().take(3000).collect()),
            ("--limit 0", Vec::new()),
        ] {
            let words = format!("--table main --at 5 --start 0010 --end 4990 --format csv {flags}");
            let output = scratch.command("scan", &words).output().unwrap();
            let sheet = String::from_utf8(output.stdout).unwrap();
            let keys = sheet
                .lines()
                .skip(1)
                .map(|line| line[..4].parse::<u32>().unwrap());
            assert!(
                output.status.success() && keys.eq(expected),
                "{space} {flags}"
            );
        }
    }
}

#[test]
fn damage_to_the_rows_of_our_own_parquet_is_never_imported() {
    let scratch = Scratch::new();
    let schema = Schema::new(Space::Geographic, Clock::Utc);
    let database = database(&scratch, schema, |table| {
        table.put_during("a", 5..7, [1.5, 2.5], "first").unwrap();
    });
    let whole = exported(&database, Export::new(Format::Parquet));
    let pages = (0..whole.len()).filter(|&at| whole[at..].starts_with(b"\x1f\x8b\x08"));
    // The first byte of each page's content follows gzip's header of ten.
    let refused = pages.map(|at| {
        let mut damaged = whole.clone();
        damaged[at + 12] ^= 4;
        assert_says(&scratch.try_import(damaged, "--dry-run", 1), &["damaged"]);
    });
    assert!(refused.count() >= 5);
}

#[test]
fn gpx_has_a_track_for_each_key_and_a_segment_after_each_gap() {
    let scratch = Scratch::new();
    database(
        &scratch,
        Schema::new(Space::Geographic, Clock::Utc),
        |table| {
            table.put("<a&>", 0, [190.0, 1e-7], "").unwrap();
            table
                .put_during("<a&>", 1_000_000..2_000_000, [180.0, 2.0], "x\x1b")
                .unwrap();
            table.delete("<a&>", 2_000_000).unwrap();
            table.put("<a&>", 3_000_001, [3.0, 4.0], "").unwrap();
            table.put(b"\xff", i64::MIN, [5.0, 6.0], "").unwrap();
        },
    );
    assert_says(&scratch.run("export", "-o tracks.GPX", 0), &["4 lifespans"]);
    let tracks = fs::read_to_string(scratch.path("tracks.GPX")).unwrap();
    let expected = r#"<trk><name>&lt;a&amp;&gt;</name><trkseg>
<trkpt lat="0.0000001" lon="-170"><time>1970-01-01T00:00:00Z</time></trkpt>
<trkpt lat="2" lon="-180"><time>1970-01-01T00:00:01Z</time><desc>x\u{1b}</desc></trkpt>
</trkseg><trkseg>
<trkpt lat="4" lon="3"><time>1970-01-01T00:00:03.000001Z</time></trkpt>
</trkseg></trk>
<trk><name>\xff</name><trkseg>
<trkpt lat="6" lon="5"></trkpt>
</trkseg></trk>
</gpx>
"#;
    assert!(tracks.ends_with(expected), "{tracks}");
    assert_says(&Scratch::new().import(tracks, ""), &["3 of 4 rows (1 key)"]);

    scratch.run("create", "--table plane --space 2 --clock utc", 0);
    assert_says(
        &scratch.run("export", "--table plane -o plane.gpx", 1),
        &["space 2"],
    );
    assert!(!scratch.path("plane.gpx").exists());
}

#[test]
fn a_format_that_is_named_wins_over_the_new_extensions_alone() {
    let scratch = Scratch::new();
    scratch.run("create", "--space geo --clock utc", 0);
    for (words, start) in [
        ("a.parquet", "PAR1"),
        ("b.parquet --format csv", "key,lon"),
        ("c.gpx --format csv", "key,lon"),
        ("d.json --format csv", "[]"),
    ] {
        scratch.run("export", &format!("--output {words}"), 0);
        let written = fs::read(scratch.path(words.split(' ').next().unwrap())).unwrap();
        assert!(written.starts_with(start.as_bytes()), "{words}");
    }
}

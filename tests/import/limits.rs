//! Input past a limit, and input past the memory budget.

use std::io::{self, Read};

use retrodb::Database;
use retrodb::formats::import::{Import, Input};

use crate::saved_forms::gzip;
use crate::scratch::{Scratch, assert_refused, assert_says, imported};

#[test]
#[ignore = "reads gigabytes"]
fn an_endless_row_is_refused() {
    for (start, filler, cause) in [
        (
            "id,lon,lat,time\na,1,2,",
            "é",
            "line 2 is over the limit of 384.0 MiB for a row",
        ),
        (
            "id,lon,lat,time\na,1,2,\"",
            "a,1,2,2000-01-01T00:00:00.00000\n",
            "never closed",
        ),
        (
            "{\"id\":1}\n{\"id\":\"",
            "a",
            "line 2 is over the limit of 384.0 MiB for a row",
        ),
        (
            "<gpx>\n<wpt><name>",
            "a",
            "line 2 is over the limit of 256.0 MiB for a text",
        ),
        ("[\n{\"a\":", "[", "line 2 is over the limit of 512 levels"),
        ("<gpx>\n", "<a>", "line 2 is over the limit of 512 levels"),
    ] {
        let filler = filler.repeat(1 << 12);
        let input = Input::stream("in", start.as_bytes().chain(Cycle(filler.as_bytes(), 0)));
        let read = Import::new()
            .skip_bad(true)
            .read([input], None, &Database::builder(), "db");
        assert_says(&read.err().unwrap().to_string(), &[cause]);
    }
}

/// The same bytes for ever.
struct Cycle<'a>(&'a [u8], usize);

impl Read for Cycle<'_> {
    fn read(&mut self, buffer: &mut [u8]) -> io::Result<usize> {
        let amount = (&self.0[self.1..]).read(buffer)?;
        self.1 = (self.1 + amount) % self.0.len();
        Ok(amount)
    }
}

#[test]
fn nesting_and_columns_are_limited() {
    let row = |depth| {
        format!(
            "{{\"id\":1,\"x\":1,\"t\":2000,\"v\":{}{}}}\n",
            "[".repeat(depth),
            "]".repeat(depth)
        )
    };
    assert_eq!(imported(row(1) + &row(511), "").len(), 1);
    assert_refused(
        gzip((row(1) + &row(512)).as_bytes()),
        "--skip-bad",
        &["line 2", "512 levels"],
    );
    assert_refused(
        format!("id,x,t\n1,1,2000{}\n", ",".repeat(70_000)),
        "",
        &["line 2", "65,536 columns"],
    );
    let new_member = |n| format!("{{\"id\":1,\"x\":1,\"t\":2000,\"m{n}\":0}}\n");
    assert_refused(
        (0..70_000).map(new_member).collect::<String>(),
        "",
        &["65,536 columns"],
    );
}

#[test]
fn a_small_budget_changes_no_answer() {
    // Years wait for their column's reading, and each period of `nest` lies inside the one before.
    let row = |n: u32| {
        format!(
            "k{},{n},{},{}\nnest,{n},{},{}\n",
            n % 7,
            1000 + n * 7 % 1990,
            2999,
            1000 + n % 999,
            2999 - n % 999
        )
    };
    let file = format!("id,x,from,to\n{}", (0..6000).map(row).collect::<String>());
    let [roomy, tight] = [1 << 30, 1 << 16].map(|bytes| {
        let scratch = Scratch::new();
        let database = Database::builder()
            .memory_bytes(bytes)
            .create(scratch.path("db"))
            .unwrap();
        for _ in 0..2 {
            Import::new()
                .load(&database, "main", Input::stream("in", file.as_bytes()))
                .unwrap();
        }
        assert_eq!(std::fs::read_dir(scratch.path("")).unwrap().count(), 1);
        scratch.lifespans()
    });
    assert_eq!(
        roomy.iter().filter(|line| line.starts_with("nest")).count(),
        2 * 999 - 1
    );
    assert_eq!(roomy, tight);
}

#[test]
fn the_fuzz_targets_reach_their_readers() {
    for (reader, input) in [
        ("delimited", &b"\0id;x;t\na;1;2000"[..]),
        ("json", b"\0\"x\":1,\"t\":2000}"),
        ("gpx", b"\x02><wpt lon='1' lat='2'/></gpx>"),
        ("times", b"\x009 Mar 1911\n1950"),
        ("times", b"\x8020110812\n0600"),
        ("coordinates", b"\x001 W\n2,5"),
        ("coordinates", b"\x80POINT (1 2)\n4326"),
    ] {
        assert!(crate::fuzzed::read(reader, input), "{reader}");
        assert!(!crate::fuzzed::read(reader, b"\0\x1b"), "{reader}");
    }
}

/// Imports a file that has so many bytes between a head and a tail, with a budget of 256 MiB in an
/// address space of 1 GB. Gives the status, the report and the length of the value of the key `a`.
#[cfg(target_os = "linux")]
fn import_capped(
    (head, filler, tail): (&str, u8, &str),
    bytes: usize,
) -> (Option<i32>, String, usize) {
    let scratch = Scratch::new();
    let mut file = head
        .as_bytes()
        .chain(io::repeat(filler).take(bytes as u64))
        .chain(tail.as_bytes());
    io::copy(
        &mut file,
        &mut std::fs::File::create(scratch.path("in")).unwrap(),
    )
    .unwrap();
    let line = "ulimit -c 0; ulimit -v 976562; exec \"$0\" import db in --memory 256MiB";
    let mut shell = std::process::Command::new("sh");
    shell
        .args(["-c", line, env!("CARGO_BIN_EXE_retrodb")])
        .current_dir(scratch.path(""));
    let output = shell.output().unwrap();
    let length = scratch.path("db").exists().then(|| {
        let snapshot = scratch.snapshot();
        snapshot.table("main").unwrap().history("a").unwrap()[0]
            .value()
            .unwrap()
            .len()
    });
    (
        output.status.code(),
        String::from_utf8(output.stderr).unwrap(),
        length.unwrap_or(0),
    )
}

#[cfg(target_os = "linux")]
#[test]
#[ignore = "imports gigabytes"]
fn the_longest_value_is_imported_and_a_longer_one_refused_in_a_gigabyte() {
    use retrodb::limits::MAX_VALUE_BYTES;
    let history = |member| {
        let header = r#"{"retrodb":1,"space":"1","clock":"ticks"}"#;
        format!("{header}\n{{\"key\":\"a\",\"time\":1,\"op\":\"put\",\"point\":[1],{member}")
    };
    let (text, base64) = (history(r#""value":"\n"#), history(r#""value_base64":""#));
    let gpx = "<gpx><wpt lon='1' lat='2'><name>a</name><time>2000-01-01</time><v>";
    for (form, longest) in [
        (
            ("id,x,time,v\na,1,2000,", b'a', "\nb,1,2000,next\n"),
            MAX_VALUE_BYTES - 8,
        ),
        (
            (r#"{"id":"a","x":1,"time":2000,"v":""#, b'a', r#"\n"}"#),
            MAX_VALUE_BYTES - 10,
        ),
        ((gpx, b'a', "&amp;</v></wpt></gpx>"), MAX_VALUE_BYTES - 9),
        ((&text, b'a', "\"}"), MAX_VALUE_BYTES - 1),
        ((&base64, b'/', "/w==\"}"), MAX_VALUE_BYTES / 3 * 4),
    ] {
        let (status, report, length) = import_capped(form, longest);
        assert_eq!(
            (status, length),
            (Some(0), MAX_VALUE_BYTES),
            "{form:?}: {report}"
        );
        for bytes in [longest + 4, 380 << 20] {
            let (status, report, _) = import_capped(form, bytes);
            assert_eq!(status, Some(1), "{form:?}, {bytes}: {report}");
            assert_says(&report, &["line", "limit"]);
        }
    }
}

#[test]
fn long_values_keep_to_their_rows() {
    let row = |n: usize| format!("k{},1,2000,{}\n", 9 - n, n.to_string().repeat(n * 20_000));
    let lifespans = imported(
        format!("id,x,time,v\n{}", (0..9).map(row).collect::<String>()),
        "--memory 1MiB",
    );
    let expected = (0..9).rev().map(|n: usize| {
        format!(
            r#"k{} [1.0] 2000-01-01.. {{"v":"{}"}}"#,
            9 - n,
            n.to_string().repeat(n * 20_000)
        )
    });
    assert!(expected.eq(lifespans));
}

//! Input past a limit, and input past the memory budget.

use std::io::{self, Read};

use retrodb::Database;
use retrodb::formats::import::{Import, Input};

use crate::saved_forms::gzip;
use crate::scratch::{Scratch, assert_refused, assert_says, imported};

#[test]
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

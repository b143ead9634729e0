//! `scan` of a `Keys` table in which 99% of the keys are dead at any time, against SQLite.

use anyhow::Result;
use fastrand::Rng;
use retrodb::{Clock, Schema, Space};
use rusqlite::Connection;

use timed::common::{Dataset, HORIZON, Key, Record, key, value};
use timed::options::Options;
use timed::questions::SLOW_QUERIES;
use timed::report::Report;
use timed::sides::engine::{self, Engine, Opened};
use timed::sides::sqlite::{connect, select_keys};
use timed::sides::{Side, duel};

const ENTRIES: usize = 100;

// The index holds every column that the query reads, so the rows are never visited.
const TABLE: &str = "
    CREATE TABLE lifespans(key BLOB, start INTEGER, stop INTEGER, value BLOB);
    CREATE UNIQUE INDEX timelines ON lifespans(key, start, stop);";

const SCAN: &str =
    "SELECT key FROM lifespans WHERE key >= ?1 AND start <= ?2 AND stop > ?2 ORDER BY key LIMIT ?3";

/// Asks for the first [`ENTRIES`] alive keys from `start` on.
#[derive(Debug)]
struct Scan {
    start: Key,
    time: i64,
}

impl Side<Scan> for Engine<'_> {
    fn answer(&self, scan: &Scan, mut hit: impl FnMut(&[u8])) -> Result<()> {
        for entry in self
            .table
            .at(scan.time)
            .try_scan(scan.start..)
            .take(ENTRIES)
        {
            hit(entry?.key());
        }
        Ok(())
    }
}

impl Side<Scan> for Connection {
    fn answer(&self, scan: &Scan, hit: impl FnMut(&[u8])) -> Result<()> {
        select_keys(self, SCAN, (scan.start, scan.time, ENTRIES as i64), hit)
    }
}

pub fn scan(options: &Options, report: &mut Report) -> Result<()> {
    let (size, length, mut random) = (options.size(), HORIZON / 100, Rng::with_seed(13));
    let records = (0..size).map(|number| {
        let from = random.i64(-length..HORIZON);
        Record {
            key: key(number),
            from,
            to: from + length,
            point: [],
        }
    });
    let dataset = Dataset {
        records: records.collect(),
        probes: Vec::new(),
    };
    let scans: Vec<_> = (0..options.queries().min(SLOW_QUERIES))
        .map(|_| Scan {
            start: key(random.usize(..size)),
            time: random.i64(0..HORIZON),
        })
        .collect();

    let directory = options.scratch()?;
    let path = directory.path().join("keys.rdb");
    engine::load(&path, Schema::new(Space::Keys, Clock::Ticks), &dataset)?;
    let opened = Opened::open(&path)?;

    let sqlite = connect(&directory.path().join("keys.sqlite"))?;
    sqlite.execute_batch(&format!("BEGIN; {TABLE}"))?;
    let mut insert = sqlite.prepare("INSERT INTO lifespans VALUES (?, ?, ?, ?)")?;
    for record in &dataset.records {
        insert.execute((record.key, record.from, record.to, value(record.from)))?;
    }
    sqlite.execute_batch("COMMIT; PRAGMA wal_checkpoint(TRUNCATE); BEGIN")?;

    let times = duel(options.rounds, &opened.engine()?, &sqlite, &scans)?;
    let case = format!("{ENTRIES} entries");
    report.cell("`scan` with 99% of the keys dead", case, "SQLite", times);
    Ok(())
}

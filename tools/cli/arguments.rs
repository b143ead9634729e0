//! The arguments that several verbs share.

use std::ffi::OsString;
use std::ops::Range;
use std::path::PathBuf;
use std::str::FromStr;

use anyhow::{Result, bail, ensure};
use clap::Args;
use retrodb::formats::text::quoted;
use retrodb::formats::time_text;
use retrodb::limits::MAX_NOTE_BYTES;
use retrodb::{Clock, WriteTransaction};

use crate::failure::usage;

#[derive(Args, Clone)]
pub struct TableFlag {
    /// The table; may be left out if the file has only one. A new table is `main` by default
    #[arg(long = "table", id = "table", value_name = "NAME")]
    pub name: Option<String>,
}

impl TableFlag {
    /// Picks among the file's tables: the one named, else the default, else the only one.
    pub fn choose(&self, default: Option<&str>, mut tables: Vec<String>) -> Result<String> {
        let list = |tables: &[String]| {
            let names: Vec<_> = tables.iter().map(|name| quoted(name.as_bytes())).collect();
            names.join(", ")
        };
        match self.name.as_deref().or(default) {
            _ if tables.is_empty() => bail!("the file has no tables; `retrodb create` makes one"),
            Some(name) if tables.iter().any(|table| table == name) => Ok(name.to_owned()),
            Some(name) => bail!("there is no table {name:?}; the file has {}", list(&tables)),
            None if tables.len() == 1 => Ok(tables.remove(0)),
            None => Err(usage(format!(
                "choose a table with --table; the file has {}",
                list(&tables)
            ))),
        }
    }
}

#[derive(Args)]
pub struct NoteFlag {
    /// A note to keep with the commit
    #[arg(long = "note", id = "note", value_name = "TEXT", allow_hyphen_values = true, value_parser = note)]
    pub text: Option<String>,
}

impl NoteFlag {
    pub fn attach(&self, transaction: &mut WriteTransaction<'_>) -> Result<()> {
        if let Some(text) = &self.text {
            transaction.set_note(text)?;
        }
        Ok(())
    }
}

/// Refuses a long note before its write is made, which in a group could not be taken back.
fn note(text: &str) -> Result<String, String> {
    if text.len() > MAX_NOTE_BYTES {
        return Err(format!("a note holds at most {MAX_NOTE_BYTES} bytes"));
    }
    Ok(text.to_owned())
}

/// The table that a query reads, and as of which commit.
#[derive(Args)]
pub struct Source {
    #[command(flatten)]
    pub table: TableFlag,
    /// Answer as the database would have after this commit
    #[arg(long, value_name = "COMMIT")]
    pub as_known: Option<u64>,
}

#[derive(Args)]
pub struct Key {
    /// The key; put `--` before one that starts with a hyphen
    #[arg(allow_negative_numbers = true)]
    key: OsString,
}

impl Key {
    pub fn bytes(&self) -> &[u8] {
        self.key.as_encoded_bytes()
    }
}

/// The time of a query.
#[derive(Args)]
pub struct At {
    /// The time to look at [default: now, or the end of a timeline of ticks]
    #[arg(long, value_name = "T", allow_hyphen_values = true)]
    at: Option<String>,
}

impl At {
    pub fn time(&self, clock: Clock) -> Result<i64> {
        match &self.at {
            Some(text) => Ok(time_text::parse(text, clock)?),
            None => Ok(time_text::present(clock)),
        }
    }
}

/// A time, or a window of time.
#[derive(Args)]
pub struct When {
    #[command(flatten)]
    at: At,
    /// Find each lifespan that overlaps the period from --at up to this time
    #[arg(long, value_name = "T", allow_hyphen_values = true, requires = "at")]
    until: Option<String>,
}

impl When {
    pub fn read(&self, clock: Clock) -> Result<(i64, Option<Range<i64>>)> {
        let start = self.at.time(clock)?;
        Ok((start, period(start, self.until.as_deref(), clock)?))
    }
}

/// When a put or a delete holds.
#[derive(Args)]
pub struct Validity {
    /// The time from which it holds
    #[arg(long, value_name = "T", allow_hyphen_values = true)]
    at: String,
    /// Overwrite exactly the period up to this time; what held then holds again
    #[arg(long, value_name = "T", allow_hyphen_values = true)]
    until: Option<String>,
}

impl Validity {
    pub fn read(&self, clock: Clock) -> Result<(i64, Option<Range<i64>>)> {
        let start = time_text::parse(&self.at, clock)?;
        Ok((start, period(start, self.until.as_deref(), clock)?))
    }
}

/// The period from `start` to a typed `--until`, if there is one.
pub fn period(start: i64, until: Option<&str>, clock: Clock) -> Result<Option<Range<i64>>> {
    let Some(until) = until else { return Ok(None) };
    let end = time_text::parse(until, clock)?;
    ensure!(
        start < end,
        "the period from {} until {} is empty: --until must be later than --at",
        time_text::format(start, clock),
        time_text::format(end, clock)
    );
    Ok(Some(start..end))
}

/// Coordinates with commas between them. The table judges their number and range.
#[derive(Clone)]
pub struct Point(pub Vec<f64>);

impl FromStr for Point {
    type Err = String;

    fn from_str(text: &str) -> Result<Self, String> {
        let coordinate = |part: &str| {
            let advice = "write numbers with commas between them, as in -73.9,40.7";
            part.trim()
                .parse()
                .map_err(|_| format!("{part:?} is not a number; {advice}"))
        };
        text.split(',')
            .map(coordinate)
            .collect::<Result<_, _>>()
            .map(Self)
    }
}

/// What distances are measured from, and how exactly.
#[derive(Args)]
pub struct Center {
    /// The center; longitude first on a geographic table
    #[arg(long, value_name = "X,Y", allow_hyphen_values = true)]
    pub point: Point,
    /// Accept answers up to 1 + E times as far, for speed
    #[arg(
        long,
        value_name = "E",
        allow_hyphen_values = true,
        default_value_t = 0.0
    )]
    pub epsilon: f64,
}

#[derive(Args)]
pub struct NewFile {
    /// The file to write, which must not exist
    #[arg(long, short, value_name = "FILE")]
    pub output: PathBuf,
}

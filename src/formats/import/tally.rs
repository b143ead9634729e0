//! Counts the rows that are left out, by cause, and decides whether they refuse the import.

use std::collections::BTreeMap;
use std::fmt;

use super::options::Options;
use super::record::quote;
use crate::formats::error::{Result, bail};
use crate::formats::text::counted;

const SHOWN_LINES: usize = 5;

/// Why a row with nothing wrong in it still gives no lifespan.
#[derive(Clone, Copy, PartialEq, Eq, PartialOrd, Ord)]
pub enum Lack {
    Coordinate,
    Point,
    Start,
    Key,
    Period,
}

impl fmt::Display for Lack {
    fn fmt(&self, f: &mut fmt::Formatter) -> fmt::Result {
        f.write_str(match self {
            Self::Coordinate => "a missing coordinate",
            Self::Point => "a geometry that is not a point",
            Self::Start => "a missing start",
            Self::Key => "a missing key",
            Self::Period => "an empty period",
        })
    }
}

pub enum Rejection {
    Lack(Lack),
    /// A value that is there but wrong. The text follows the line's number.
    Wrong(String),
}

impl Rejection {
    pub fn row(fault: &str) -> Self {
        Self::Wrong(format!(": {fault}"))
    }

    pub fn cell(quoted_column: &str, value: &str, fault: &str) -> Self {
        let value = quote(value);
        Self::Wrong(format!(", column {quoted_column}, value {value}: {fault}"))
    }
}

impl From<Lack> for Rejection {
    fn from(lack: Lack) -> Self {
        Self::Lack(lack)
    }
}

/// A count of rows, with the lowest of their lines and a remark on each.
#[derive(Default)]
pub struct Lines {
    pub count: u64,
    first: Vec<(u64, String)>,
}

impl Lines {
    pub fn add(&mut self, line: u64) {
        self.add_with(line, String::new());
    }

    fn add_with(&mut self, line: u64, remark: String) {
        self.count += 1;
        let place = self.first.partition_point(|(other, _)| *other <= line);
        self.first.insert(place, (line, remark));
        self.first.truncate(SHOWN_LINES);
    }

    /// As in `2 rows with a missing key (lines 4, 9)`; nothing if there are no rows.
    pub fn describe(&self, what: &str) -> Option<String> {
        let mut lines: Vec<_> = self
            .first
            .iter()
            .map(|(line, _)| line.to_string())
            .collect();
        if self.count > lines.len() as u64 {
            lines.push("...".into());
        }
        let noun = if self.count == 1 { "line" } else { "lines" };
        let (rows, lines) = (counted(self.count, "row"), lines.join(", "));
        (self.count > 0).then(|| format!("{rows} {what} ({noun} {lines})"))
    }

    fn remarks(&self) -> impl Iterator<Item = String> {
        self.first
            .iter()
            .map(|(line, x)| format!("  line {line}{x}"))
    }
}

#[derive(Default)]
pub struct Tally {
    lacking: BTreeMap<Lack, Lines>,
    wrong: Lines,
    pub short: Lines,
    pub replaced: Lines,
    pub overlapping: Lines,
}

impl Tally {
    pub fn reject(&mut self, line: u64, rejection: Rejection) {
        match rejection {
            Rejection::Lack(lack) => self.lacking.entry(lack).or_default().add(line),
            Rejection::Wrong(remark) => self.wrong.add_with(line, remark),
        }
    }

    /// Refuses the import if the flags do not allow the rows that were left out.
    pub fn judge(&self, options: &Options) -> Result<()> {
        if self.wrong.count > 0 && !options.skip_bad {
            let remarks: Vec<_> = self.wrong.remarks().collect();
            bail!(
                "{} with a wrong value:\n{}\ncorrect the file, or leave such rows out with --skip-bad",
                counted(self.wrong.count, "row"),
                remarks.join("\n")
            );
        }
        if options.strict && !self.lacking.is_empty() {
            let causes: Vec<_> = self.lacks().collect();
            bail!("--strict refuses {}", causes.join(" and "));
        }
        Ok(())
    }

    /// Lines for the report.
    pub fn summary(&self) -> Vec<String> {
        let skipped = self
            .lacks()
            .chain(self.wrong.describe("with a wrong value"));
        let notes = [
            (
                &self.replaced,
                "replaced by a later row for the same key and time",
            ),
            (
                &self.overlapping,
                "starting inside another period of the same key, and taking over",
            ),
            (
                &self.short,
                "shorter than the header, read as ending in blanks",
            ),
        ];
        let notes = notes
            .iter()
            .filter_map(|(lines, what)| lines.describe(what));
        (skipped.map(|rows| format!("skipped {rows}")))
            .chain(self.wrong.remarks())
            .chain(notes.map(|rows| format!("note: {rows}")))
            .collect()
    }

    pub fn left_out(&self) -> u64 {
        let lacking: u64 = self.lacking.values().map(|lines| lines.count).sum();
        lacking + self.wrong.count + self.replaced.count
    }

    fn lacks(&self) -> impl Iterator<Item = String> {
        let causes = self.lacking.iter();
        causes.filter_map(|(lack, lines)| lines.describe(&format!("with {lack}")))
    }
}

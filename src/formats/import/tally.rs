//! Counts the rows that are left out, by cause, and decides whether they refuse the import.

use std::collections::BTreeMap;
use std::fmt;

use super::options::Options;
use super::record::quote;
use super::stamp::Oddity;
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
    Header,
    Position,
}

impl fmt::Display for Lack {
    fn fmt(&self, f: &mut fmt::Formatter) -> fmt::Result {
        f.write_str(match self {
            Self::Coordinate => "a missing coordinate",
            Self::Point => "a geometry that is not a point",
            Self::Start => "a missing start",
            Self::Key => "a missing key",
            Self::Period => "an empty period",
            Self::Header => "no header above",
            Self::Position => "no position of the device",
        })
    }
}

/// What the report says of rows that are not lacking or wrong.
#[derive(Clone, Copy, PartialEq, Eq, PartialOrd, Ord)]
pub enum Note {
    Unmatched,
    Replaced,
    Overlapping,
    Merged,
    Short,
    Comment,
    Time(Oddity),
    Origin,
    NotFinite,
    Unguarded,
    PaddedKey,
    LateElement,
    ForeignMember,
}

impl Note {
    fn text(self) -> &'static str {
        match self {
            Self::Unmatched => "left out by --where",
            Self::Replaced => "replaced by a later row for the same key and time",
            Self::Overlapping => "starting inside another period of the same key, and taking over",
            Self::Merged => "merged under one key with another waypoint or track of the same name",
            Self::Short => "shorter than the header, read as ending in blanks",
            Self::Comment => "passed over as a comment",
            Self::Time(Oddity::Repeated) => {
                "with a time that a change of clocks repeated, read as the earlier one"
            }
            Self::Time(Oddity::Skipped) => {
                "with a time that a change of clocks skipped, read by the offset before the change"
            }
            Self::Time(Oddity::LeapSecond) => {
                "in a leap second, moved to the millisecond before it"
            }
            Self::Origin => "at exactly (0, 0), which often stands for no position",
            Self::NotFinite => "with NaN or Infinity, read as null",
            Self::Unguarded => {
                "with the apostrophe that export puts before a formula, now taken off"
            }
            Self::PaddedKey => "with space around the key, now taken off",
            Self::ForeignMember => "with members beside its properties, which no value holds",
            Self::LateElement => "of a track or route after its points, which no value holds",
        }
    }
}

pub enum Rejection {
    Lack(Lack),
    /// A value that is there but wrong.
    Wrong {
        /// Follows the line's number.
        remark: String,
        /// The value, if it looks like one that stands for none.
        placeholder: Option<String>,
    },
}

impl Rejection {
    pub fn row(fault: &str) -> Self {
        Self::Wrong {
            remark: format!(": {fault}"),
            placeholder: None,
        }
    }

    pub fn cell(quoted_column: &str, value: &str, fault: &str) -> Self {
        Self::Wrong {
            remark: format!(", column {quoted_column}, value {}: {fault}", quote(value)),
            placeholder: is_placeholder(value).then(|| value.into()),
        }
    }
}

/// `-9999`, `0000-00-00`, `-1` or `unknown`.
fn is_placeholder(value: &str) -> bool {
    const WORDS: [&str; 9] = [
        "-1",
        "?",
        "--",
        ".",
        "unknown",
        "missing",
        "undefined",
        "nil",
        "tbd",
    ];
    let is_all =
        |digit| value.contains(digit) && value.chars().all(|x| x == digit || "-./:, T".contains(x));
    let whole = value.trim_end_matches('0').strip_suffix('.');
    value.len() <= 30
        && (is_all('9')
            || is_all('0')
            || whole.is_some_and(is_placeholder)
            || WORDS.iter().any(|word| value.eq_ignore_ascii_case(word)))
}

impl From<Lack> for Rejection {
    fn from(lack: Lack) -> Self {
        Self::Lack(lack)
    }
}

/// A count of rows, with the lowest of their lines and a remark on each.
#[derive(Default)]
struct Lines {
    count: u64,
    first: Vec<(u64, String)>,
}

impl Lines {
    fn add(&mut self, line: u64, remark: String) {
        self.count += 1;
        let place = self.first.partition_point(|(other, _)| *other <= line);
        if place < SHOWN_LINES {
            self.first.insert(place, (line, remark));
            self.first.truncate(SHOWN_LINES);
        }
    }

    /// As in `2 rows with a missing key (lines 4, 9)`; nothing if there are no rows.
    fn describe(&self, what: &str) -> Option<String> {
        let mut lines: Vec<_> = self
            .first
            .iter()
            .map(|(line, _)| line.to_string())
            .collect();
        let is_cut = self.count > lines.len() as u64;
        // One line of JSON may hold many rows.
        lines.dedup();
        if is_cut {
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
    /// The first different ones among the wrong values, and how many rows have one of them.
    placeholders: (Vec<String>, u64),
    notes: BTreeMap<Note, Lines>,
}

impl Tally {
    pub fn reject(&mut self, line: u64, rejection: Rejection) {
        match rejection {
            Rejection::Lack(lack) => self
                .lacking
                .entry(lack)
                .or_default()
                .add(line, String::new()),
            Rejection::Wrong {
                remark,
                placeholder,
            } => {
                self.wrong.add(line, remark);
                let (known, count) = &mut self.placeholders;
                *count += u64::from(placeholder.is_some());
                known.extend(
                    placeholder.filter(|x| known.len() < SHOWN_LINES && !known.contains(x)),
                );
            }
        }
    }

    pub fn note(&mut self, line: u64, note: Note) {
        self.notes.entry(note).or_default().add(line, String::new());
    }

    pub fn describe(&self, note: Note, what: &str) -> Option<String> {
        self.notes.get(&note)?.describe(what)
    }

    /// Refuses the import if the flags do not allow the rows that were left out.
    pub fn judge(&self, options: &Options, has_good_rows: bool) -> Result<()> {
        if self.wrong.count > 0 && !options.skip_bad {
            let remarks: Vec<_> = self.wrong.remarks().collect();
            let (placeholders, count) = &self.placeholders;
            let mut advice = String::from("correct the file");
            if *count > 0 {
                let flag = |text: &String| match text.contains([' ', '?']) {
                    true => format!(" --missing '{text}'"),
                    false => format!(" --missing {text}"),
                };
                advice += ", or name what stands for no value with";
                advice.extend(placeholders.iter().map(flag));
            }
            if has_good_rows && *count < self.wrong.count {
                advice += ", or leave such rows out with --skip-bad";
            }
            let rows = counted(self.wrong.count, "row");
            bail!(
                "{rows} with a wrong value:\n{}\n{advice}",
                remarks.join("\n")
            );
        }
        if options.strict && !self.lacking.is_empty() {
            let causes: Vec<_> = self.lacks().collect();
            bail!("--strict refuses {}", causes.join(" and "));
        }
        Ok(())
    }

    /// Lines for the report. `fate` stands before the rows that were left out.
    pub fn summary(&self, options: &Options, fate: &str) -> Vec<String> {
        let skipped = self
            .lacks()
            .chain(self.wrong.describe("with a wrong value"));
        let notes = (self.notes.iter()).filter_map(|(note, lines)| lines.describe(note.text()));
        let has_empty_periods = self.lacking.contains_key(&Lack::Period) && !options.inclusive_end;
        let advice = "--inclusive-end keeps a row that ends in the day, month or year of its start";
        let notes = notes.chain(has_empty_periods.then(|| advice.into()));
        (skipped.map(|rows| format!("{fate} {rows}")))
            .chain(self.wrong.remarks())
            .chain(notes.map(|rows| format!("note: {rows}")))
            .collect()
    }

    pub fn left_out(&self) -> u64 {
        let noted = [Note::Unmatched, Note::Replaced].map(|note| self.notes.get(&note));
        let all = noted
            .into_iter()
            .flatten()
            .chain(self.lacking.values())
            .chain([&self.wrong]);
        all.map(|lines| lines.count).sum()
    }

    fn lacks(&self) -> impl Iterator<Item = String> {
        let causes = self.lacking.iter();
        causes.filter_map(|(lack, lines)| lines.describe(&format!("with {lack}")))
    }
}

//! One row of a file, in the form that every reader gives: cells under named columns.

use std::collections::HashMap;
use std::ops::Range;

use super::limits::{self, MAX_COLUMNS, MAX_NAMES_BYTES};
use crate::formats::error::Result;
use crate::formats::text::{printable, shorten};

/// How spreadsheets, R, pandas and SQL dumps write "no value".
const NO_VALUE: [&str; 10] = [
    "", "-", "na", "n/a", "#n/a", "nan", "nat", "null", "none", "\\n",
];
const QUOTED_CHARACTERS: usize = 60;
/// No time, coordinate or name that means anything to an import is longer.
pub const MEANINGFUL_BYTES: usize = 1024;
/// Members of members become columns only while there are fewer columns than this.
const NESTED_COLUMNS: usize = 1024;

pub struct Column {
    /// As the file has it.
    pub heading: String,
    /// The heading, made unique and not empty.
    pub name: String,
    /// The name as it starts a member of a JSON object.
    pub member: Vec<u8>,
    /// The column of JSON objects that this one is a member of.
    pub parent: Option<usize>,
    has_used_member: bool,
}

#[derive(Default)]
pub struct Columns {
    list: Vec<Column>,
    by_name: HashMap<String, usize>,
    /// Whether later rows may bring new columns, as they may where there is no header.
    pub are_open: bool,
    /// Columns that the format defines. They win over others of a likely name.
    pub standard: &'static [&'static str],
    /// Whether the roles are given out.
    are_chosen: bool,
    names_bytes: usize,
}

impl Columns {
    /// Adds a column of a header.
    pub fn add(&mut self, heading: &str) {
        let position = self.list.len() + 1;
        let mut name = match heading {
            "" => format!("column_{position}"),
            _ => heading.into(),
        };
        while self.by_name.contains_key(&name) {
            name = format!("{name}_{position}");
        }
        self.push(heading, name);
    }

    /// The column of this name, which is added if it is new. Rows mostly repeat the order of the
    /// first, so the `likely` one is tried before the hash table.
    pub fn intern(&mut self, name: &str, likely: usize) -> usize {
        if self.list.get(likely).is_some_and(|x| x.name == name) {
            return likely;
        }
        let known = self.find(name);
        known.unwrap_or_else(|| self.push(name, name.into()))
    }

    pub fn find(&self, name: &str) -> Option<usize> {
        self.by_name.get(name).copied()
    }

    /// The column of a member of the objects in `parent`, whose whole name is `path`.
    pub fn nested(&mut self, parent: usize, path: &str) -> Option<usize> {
        let has_room = self.len() < NESTED_COLUMNS && path.len() <= MEANINGFUL_BYTES;
        self.find(path).or_else(|| {
            let column = (has_room && !self.are_chosen).then(|| self.push(path, path.into()))?;
            self.list[column].parent = Some(parent);
            Some(column)
        })
    }

    /// Whether the members of this column's objects are worth reading.
    pub fn wants_members(&self, column: usize) -> bool {
        !self.are_chosen || self[column].has_used_member
    }

    pub fn mark_used(&mut self, columns: impl IntoIterator<Item = usize>) {
        self.are_chosen = true;
        for mut column in columns {
            while let Some(parent) = self[column].parent {
                (self.list[parent].has_used_member, column) = (true, parent);
            }
        }
    }

    /// Refuses to go on if a column with a name of this length would be over a limit.
    pub fn check_room(&self, line: u64, name_bytes: usize) -> Result<()> {
        let bytes = self.names_bytes + name_bytes;
        limits::count(line, self.len(), MAX_COLUMNS, "columns")?;
        limits::bytes(line, bytes, MAX_NAMES_BYTES, "the names of all columns")
    }

    fn push(&mut self, heading: &str, name: String) -> usize {
        self.names_bytes += name.len();
        let mut member = Vec::new();
        push_json_string(&mut member, &name);
        member.push(b':');
        self.by_name.insert(name.clone(), self.list.len());
        self.list.push(Column {
            heading: heading.into(),
            name,
            member,
            parent: None,
            has_used_member: false,
        });
        self.list.len() - 1
    }

    /// The names of some columns, for a message.
    pub fn quote(&self, columns: impl IntoIterator<Item = usize>) -> String {
        let names = columns.into_iter().map(|column| quote(&self[column].name));
        names.collect::<Vec<_>>().join(", ")
    }
}

impl std::ops::Deref for Columns {
    type Target = [Column];

    fn deref(&self) -> &[Column] {
        &self.list
    }
}

#[derive(Clone, Copy)]
pub struct Cell<'a> {
    pub column: usize,
    /// As it was written.
    pub text: &'a str,
    /// Whether the text is JSON other than a string, and so goes into a value unquoted.
    pub is_json: bool,
    /// Whether another cell holds the same, so that a value needs no second copy.
    pub is_copy: bool,
}

#[derive(Clone)]
struct Place {
    column: usize,
    span: Range<usize>,
    is_json: bool,
    is_copy: bool,
}

/// Reused from row to row, so that reading allocates nothing.
#[derive(Clone, Default)]
pub struct Record {
    pub line: u64,
    /// Its place among the rows, from 1. The vertices of one feature share it.
    pub number: u64,
    /// The waypoint, track or feature that it belongs to, from 1, where a format has such things.
    pub thing: u64,
    /// Whether it is the last fix before a break in the recording.
    pub ends_segment: bool,
    text: String,
    cells: Vec<Place>,
    /// The bytes of the binary cells, which their text can only spell.
    binary: Vec<(usize, Vec<u8>)>,
}

impl Record {
    pub fn reset(&mut self, line: u64) {
        (self.line, self.thing, self.ends_segment) = (line, 0, false);
        self.text.clear();
        self.cells.clear();
        self.binary.clear();
    }

    /// Starts anew on a text that holds the cells already, and gives the old one in exchange.
    pub fn reset_with(&mut self, line: u64, text: &mut String) {
        self.reset(line);
        std::mem::swap(&mut self.text, text);
    }

    /// Makes a cell of a part of that text.
    pub fn push_span(&mut self, column: usize, span: Range<usize>) {
        self.place(column, span, false);
    }

    pub fn push_text(&mut self, column: usize, text: &str) {
        let start = self.make_room(text);
        self.text.push_str(text);
        self.place(column, start..self.text.len(), false);
    }

    /// Drops the space between tokens, so that a file's indentation does not reach its values.
    pub fn push_json(&mut self, column: usize, json: &str) {
        let start = self.make_room(json);
        if json.bytes().any(|byte| byte.is_ascii_whitespace()) {
            let (mut in_string, mut escaped) = (false, false);
            self.text.extend(json.chars().filter(|&character| {
                in_string ^= character == '"' && !escaped;
                escaped = character == '\\' && !escaped;
                in_string || !character.is_ascii_whitespace()
            }));
        } else {
            self.text.push_str(json);
        }
        self.place(column, start..self.text.len(), true);
    }

    #[cfg(feature = "parquet")]
    pub fn attach_bytes(&mut self, column: usize, bytes: &[u8]) {
        self.binary.push((column, bytes.into()));
    }

    pub fn binary(&self, column: usize) -> Option<&[u8]> {
        let found = self.binary.iter().find(|cell| cell.0 == column);
        found.map(|cell| &*cell.1)
    }

    /// Says of the last cell that it is a [copy](Cell::is_copy).
    pub fn mark_copy(&mut self) {
        if let Some(last) = self.cells.last_mut() {
            last.is_copy = true;
        }
    }

    /// Gives where the text will start.
    fn make_room(&mut self, text: &str) -> usize {
        let length = self.text.len() + text.len();
        if length > self.text.capacity() {
            self.text
                .reserve_exact(limits::grown(length) - self.text.len());
        }
        self.text.len()
    }

    fn place(&mut self, column: usize, span: Range<usize>, is_json: bool) {
        self.cells.push(Place {
            column,
            span,
            is_json,
            is_copy: false,
        });
    }

    pub fn len(&self) -> usize {
        self.cells.len()
    }

    /// The memory that it takes.
    pub fn bytes(&self) -> usize {
        size_of::<Self>() + self.text.len() + size_of_val(&self.cells[..])
    }

    pub fn cells(&self) -> impl Iterator<Item = Cell<'_>> {
        self.cells.iter().map(|cell| self.view(cell))
    }

    /// Where among the cells a column's is. A JSON object may have a second of that name.
    #[inline]
    pub fn position(&self, column: usize) -> Option<usize> {
        match self.cells.get(column) {
            Some(cell) if cell.column == column => Some(column),
            _ => self.cells.iter().position(|cell| cell.column == column),
        }
    }

    /// A cell's text as written; empty if the row lacks the cell or has a JSON null there.
    #[inline]
    pub fn exact(&self, column: usize) -> &str {
        let cell = self.position(column).map(|at| self.view(&self.cells[at]));
        cell.filter(|cell| !(cell.is_json && cell.text == "null"))
            .map_or("", |cell| cell.text)
    }

    /// The same with no space around it.
    #[inline]
    pub fn text(&self, column: usize) -> &str {
        trim(self.exact(column))
    }

    #[inline]
    fn view(&self, place: &Place) -> Cell<'_> {
        Cell {
            column: place.column,
            text: &self.text[place.span.clone()],
            is_json: place.is_json,
            is_copy: place.is_copy,
        }
    }
}

/// Also drops the byte-order marks that joining files leaves inside them.
#[inline]
pub fn trim(text: &str) -> &str {
    match text.as_bytes() {
        [] => text,
        [only] if only.is_ascii_graphic() => text,
        [first, .., last] if first.is_ascii_graphic() && last.is_ascii_graphic() => text,
        _ => text
            .trim_matches(|character: char| character.is_whitespace() || character == '\u{feff}'),
    }
}

/// Whether a coordinate or a time is absent. Keys and values are never read this way.
pub fn is_missing(text: &str) -> bool {
    text.len() <= 4 && NO_VALUE.iter().any(|word| text.eq_ignore_ascii_case(word))
}

/// A user's text in a message: short, and safe for a terminal.
pub fn quote(text: &str) -> String {
    format!("\"{}\"", printable(&shorten(text, QUOTED_CHARACTERS)))
}

pub fn push_json_string(json: &mut Vec<u8>, text: &str) {
    if text.bytes().any(needs_escape) {
        // Writing a string to memory cannot fail.
        let _ = serde_json::to_writer(json, text);
    } else {
        json.push(b'"');
        json.extend_from_slice(text.as_bytes());
        json.push(b'"');
    }
}

/// The length that [`push_json_string`] gives.
pub fn json_string_bytes(text: &str) -> usize {
    let bytes = |byte| match byte {
        b'"' | b'\\' | 8..=10 | 12 | 13 => 2,
        ..0x20 => 6,
        _ => 1,
    };
    2 + text.bytes().map(bytes).sum::<usize>()
}

fn needs_escape(byte: u8) -> bool {
    matches!(byte, ..0x20 | b'"' | b'\\')
}

/// Whether a cell starts as numbers, dates and points do, and as names do not.
pub fn is_datum(text: &str) -> bool {
    matches!(
        text.as_bytes(),
        [b'0'..=b'9', ..]
            | [b'-' | b'+' | b'.' | b'[', b'0'..=b'9' | b'-', ..]
            | [b'P', b'O', b'I', b'N', b'T', b' ' | b'(', ..]
    )
}

/// serde_json's message without its position, which counts from the row and not from the file.
pub fn json_fault(error: &serde_json::Error) -> String {
    let message = error.to_string();
    let cause = message.rsplit_once(" at line ").map_or(&*message, |x| x.0);
    format!("its JSON cannot be read: {}", printable(cause))
}

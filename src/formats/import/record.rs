//! One row of a file, in the form that every reader gives: cells under named columns.

use std::borrow::Cow;
use std::collections::HashMap;
use std::ops::Range;

use crate::formats::text::{printable, shorten};

/// How spreadsheets, R, pandas and SQL dumps write "no value".
const NO_VALUE: [&str; 10] = [
    "", "-", "na", "n/a", "#n/a", "nan", "nat", "null", "none", "\\n",
];
const QUOTED_CHARACTERS: usize = 60;

pub struct Column {
    /// As the file has it.
    pub heading: String,
    /// The heading, made unique and not empty.
    pub name: String,
    /// The name as it starts a member of a JSON object.
    pub member: Vec<u8>,
}

#[derive(Default)]
pub struct Columns {
    list: Vec<Column>,
    by_name: HashMap<String, usize>,
    /// Whether later rows may bring new columns, as they may where there is no header.
    pub are_open: bool,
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
        let known = self.by_name.get(name).copied();
        known.unwrap_or_else(|| self.push(name, name.into()))
    }

    fn push(&mut self, heading: &str, name: String) -> usize {
        let mut member = Vec::new();
        push_json_string(&mut member, &name);
        member.push(b':');
        self.by_name.insert(name.clone(), self.list.len());
        self.list.push(Column {
            heading: heading.into(),
            name,
            member,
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
    pub text: &'a str,
    /// Whether the text is JSON other than a string, and so goes into a value unquoted.
    pub is_json: bool,
}

/// Reused from row to row, so that reading allocates nothing.
#[derive(Clone, Default)]
pub struct Record {
    pub line: u64,
    /// Its place among the rows, from 1.
    pub number: u64,
    text: String,
    cells: Vec<(usize, Range<usize>, bool)>,
    /// The bytes of the binary cells, which their text can only spell.
    binary: Vec<(usize, Vec<u8>)>,
}

impl Record {
    pub fn reset(&mut self, line: u64) {
        self.line = line;
        self.text.clear();
        self.cells.clear();
        self.binary.clear();
    }

    pub fn push_text(&mut self, column: usize, text: &str) {
        let start = self.text.len();
        self.text.push_str(text);
        self.cells.push((column, start..self.text.len(), false));
    }

    /// Drops the space between tokens, so that a file's indentation does not reach its values.
    pub fn push_json(&mut self, column: usize, json: &str) {
        let start = self.text.len();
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
        self.cells.push((column, start..self.text.len(), true));
    }

    #[cfg(feature = "parquet")]
    pub fn attach_bytes(&mut self, column: usize, bytes: &[u8]) {
        self.binary.push((column, bytes.into()));
    }

    pub fn binary(&self, column: usize) -> Option<&[u8]> {
        let found = self.binary.iter().find(|cell| cell.0 == column);
        found.map(|cell| &*cell.1)
    }

    /// A cell as part of a key.
    pub fn bytes(&self, column: usize) -> &[u8] {
        (self.binary(column)).unwrap_or_else(|| self.text(column).as_bytes())
    }

    pub fn len(&self) -> usize {
        self.cells.len()
    }

    pub fn cells(&self) -> impl Iterator<Item = Cell<'_>> {
        self.cells.iter().map(|cell| self.view(cell))
    }

    pub fn cell(&self, column: usize) -> Option<Cell<'_>> {
        let in_place = self.cells.get(column).filter(|cell| cell.0 == column);
        let cell = in_place.or_else(|| self.cells.iter().find(|cell| cell.0 == column))?;
        Some(self.view(cell))
    }

    /// A cell's text; empty if the row lacks the cell or has a JSON null there.
    pub fn text(&self, column: usize) -> &str {
        let cell = self.cell(column);
        cell.filter(|cell| !(cell.is_json && cell.text == "null"))
            .map_or("", |cell| cell.text)
    }

    /// The cells of a time that is spread over columns, such as a date and a time of day. If one
    /// has no value, that one.
    pub fn joined(&self, columns: &[usize]) -> Cow<'_, str> {
        if let &[column] = columns {
            return self.text(column).into();
        }
        let parts: Vec<_> = columns.iter().map(|&column| self.text(column)).collect();
        match parts.iter().find(|part| is_missing(part)) {
            Some(&missing) => missing.into(),
            None => parts.join(" ").into(),
        }
    }

    fn view(&self, (column, span, is_json): &(usize, Range<usize>, bool)) -> Cell<'_> {
        Cell {
            column: *column,
            text: &self.text[span.clone()],
            is_json: *is_json,
        }
    }
}

/// Also drops the byte-order marks that joining files leaves inside them.
pub fn trim(text: &str) -> &str {
    match text.as_bytes() {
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
    // Writing a string to memory cannot fail.
    let _ = serde_json::to_writer(json, text);
}

/// serde_json's message without its position, which counts from the row and not from the file.
pub fn json_fault(error: &serde_json::Error) -> String {
    let message = error.to_string();
    let cause = message.rsplit_once(" at line ").map_or(&*message, |x| x.0);
    format!("its JSON cannot be read: {}", printable(cause))
}

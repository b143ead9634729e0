//! Cuts delimited text into rows and cells (RFC 4180, and what people write instead).
//!
//! The csv crate does not say which cells were quoted, which decides whether their spaces count.
//! It also passes over an unclosed quote, and has no limit on a row.

use std::io::{self, BufRead};
use std::ops::Range;

use memchr::{memchr, memchr2};

use crate::formats::error::{Error, Result, bail};
use crate::formats::import::limits::{self, MAX_COLUMNS};
use crate::formats::import::record::trim;

#[derive(Clone, Default)]
pub struct Row {
    /// Where it starts.
    pub line: u64,
    pub text: String,
    /// Each with whether it was in quotes.
    pub cells: Vec<(Range<usize>, bool)>,
    pub spans_lines: bool,
    /// Whether a quote that spans lines closes in the middle of a cell.
    pub is_broken: bool,
}

impl Row {
    /// Where a cell is, without the space around one that has no quotes.
    #[inline]
    pub fn span(&self, index: usize) -> Range<usize> {
        match self.cells.get(index) {
            None => 0..0,
            Some((span, true)) => span.clone(),
            Some((span, false)) => {
                let inner = trim(&self.text[span.clone()]);
                let start = inner.as_ptr().addr() - self.text.as_ptr().addr();
                start..start + inner.len()
            }
        }
    }

    #[inline]
    pub fn cell(&self, index: usize) -> &str {
        (self.cells.get(index)).map_or("", |(span, _)| trim(&self.text[span.clone()]))
    }

    pub fn texts(&self) -> impl Iterator<Item = &str> + Clone {
        (0..self.cells.len()).map(|index| self.cell(index))
    }

    /// Some programs write the header as a comment.
    pub fn headings(&self) -> impl Iterator<Item = &str> + Clone {
        self.texts()
            .enumerate()
            .map(|(index, cell)| match cell.strip_prefix('#') {
                Some(rest) if index == 0 && !rest.is_empty() => trim(rest),
                _ => cell,
            })
    }

    /// A line under a header, as in `---- --` or `|---|:--|`.
    pub fn is_rule(&self) -> bool {
        let is_drawn = self
            .text
            .bytes()
            .all(|byte| b"-=+|: \t\r\n".contains(&byte));
        is_drawn && (self.text.contains("--") || self.text.contains("=="))
    }
}

pub struct Splitter<R> {
    input: R,
    /// With none, a line is one cell.
    separator: Option<u8>,
    lines_read: u64,
}

impl<R: BufRead> Splitter<R> {
    pub fn new(input: R, separator: Option<u8>) -> Self {
        Self {
            input,
            separator,
            lines_read: 0,
        }
    }

    /// Reads the next row that is not an empty line, and says whether there was one.
    pub fn advance(&mut self, row: &mut Row) -> Result<bool> {
        let mut bytes = std::mem::take(&mut row.text).into_bytes();
        row.cells.clear();
        (row.spans_lines, row.is_broken) = (false, false);
        let mut end = 0;
        while end == 0 {
            bytes.clear();
            row.line = self.lines_read + 1;
            match self.read_line(row.line, &mut bytes)? {
                Some(length) => end = length,
                None => return Ok(false),
            }
        }
        // Joining files leaves byte-order marks inside them.
        let mut at = if bytes.starts_with("\u{feff}".as_bytes()) {
            3
        } else {
            0
        };
        while at <= end {
            limits::count(row.line, row.cells.len(), MAX_COLUMNS, "columns")?;
            let Some(separator) = self.separator else {
                row.cells.push((at..end, false));
                break;
            };
            let mut searched = at;
            if matches!(bytes.get(at), Some(b'"' | b' '))
                && let Some((open, close)) = self.find_quotes(row, &mut bytes, at, &mut end)?
            {
                let after = close + 1 + leading_spaces(&bytes[close + 1..]);
                if after == end || bytes[after] == separator {
                    row.cells
                        .push((undouble(&mut bytes, open + 1..close), true));
                    at = after + 1;
                    continue;
                }
                // The quotes are part of the text, as in `"Big" Ben`.
                row.is_broken |= memchr2(b'\n', b'\r', &bytes[open..close]).is_some();
                searched = close;
            }
            let length = bytes[searched..end]
                .iter()
                .position(|&byte| byte == separator);
            let stop = length.map_or(end, |length| searched + length);
            row.cells.push((at..stop, false));
            at = stop + 1;
        }
        row.text = String::from_utf8(bytes).map_err(io::Error::other)?;
        Ok(true)
    }

    /// The quotes around the cell at `at`, if it has any. Reads on to the line where they close.
    fn find_quotes(
        &mut self,
        row: &mut Row,
        bytes: &mut Vec<u8>,
        at: usize,
        end: &mut usize,
    ) -> Result<Option<(usize, usize)>> {
        let open = at + leading_spaces(&bytes[at..]);
        if bytes.get(open) != Some(&b'"') {
            return Ok(None);
        }
        let (line, mut next) = (row.line, open + 1);
        loop {
            match memchr(b'"', &bytes[next..]).map(|length| next + length) {
                Some(quote) if bytes.get(quote + 1) == Some(&b'"') => next = quote + 2,
                Some(quote) => return Ok(Some((open, quote))),
                // After a space, a quote may as well stand for inches.
                None if open > at => return Ok(None),
                None => {
                    (next, row.spans_lines) = (bytes.len(), true);
                    *end = match self.read_line(line, bytes) {
                        Ok(Some(length)) => length,
                        Ok(None) => bail!("a quote in the row on line {line} is never closed"),
                        Err(Error::Refused(cause)) => {
                            bail!("{cause}; is a quote in it never closed?")
                        }
                        Err(error) => return Err(error),
                    };
                }
            }
        }
    }

    /// Adds a line with its end, and gives where that end begins. A line ends in LF, CRLF or CR.
    #[inline]
    fn read_line(&mut self, row_line: u64, bytes: &mut Vec<u8>) -> Result<Option<usize>> {
        let before = bytes.len();
        self.lines_read += 1;
        loop {
            let chunk = self.input.fill_buf()?;
            if chunk.is_empty() {
                return Ok((bytes.len() > before).then_some(bytes.len()));
            }
            let found = memchr2(b'\n', b'\r', chunk);
            let length = found.map_or(chunk.len(), |at| at + 1);
            limits::extend_row(row_line, bytes, &chunk[..length])?;
            self.input.consume(length);
            if found.is_some() {
                let end = bytes.len() - 1;
                if bytes[end] == b'\r' && self.input.fill_buf()?.first() == Some(&b'\n') {
                    limits::extend_row(row_line, bytes, b"\n")?;
                    self.input.consume(1);
                }
                return Ok(Some(end));
            }
        }
    }
}

fn leading_spaces(bytes: &[u8]) -> usize {
    bytes.iter().take_while(|&&byte| byte == b' ').count()
}

/// Makes each pair of quotes one, in place, and gives what is left of the span.
fn undouble(bytes: &mut [u8], span: Range<usize>) -> Range<usize> {
    let (mut from, mut to) = (span.start, span.start);
    while from < span.end {
        let length = memchr(b'"', &bytes[from..span.end]).map_or(span.end - from, |at| at + 1);
        bytes.copy_within(from..from + length, to);
        (from, to) = (from + length + 1, to + length);
    }
    // What is left over could be half a character.
    bytes[to..span.end].fill(b' ');
    span.start..to
}

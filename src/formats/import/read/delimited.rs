//! CSV and its relatives.
//!
//! The separator and the header are found together: of the first lines, split by each separator,
//! the header is the one that names the most of what an import needs. Counting separators alone
//! would be misled by decimal commas and by titles.

use std::cmp::Reverse;
use std::io::Read;

use csv::StringRecord;

use super::text::{Text, count_lines};
use crate::formats::csv_error::io_error;
use crate::formats::error::{Result, bail};
use crate::formats::import::intake::Intake;
use crate::formats::import::names;
use crate::formats::import::options::Options;
use crate::formats::import::record::{Record, trim};

const SEPARATORS: [(u8, &str); 4] = [
    (b',', "CSV"),
    (b';', "CSV with semicolons"),
    (b'\t', "TSV"),
    (b'|', "CSV with bars"),
];
const HEADER_SEARCH_ROWS: usize = 200;
/// A line put after the input. The csv crate takes an unclosed quote to run to the end of the
/// file and reports nothing; this line then turns up inside a cell.
const END_MARK: &str = "\n\0end\0\n";

pub fn read(text: &mut Text, intake: &mut Intake, options: &Options) -> Result<String> {
    let candidates = SEPARATORS.iter().filter_map(|&(separator, format)| {
        let (rank, index) = find_header(text.buffered(), separator, options)?;
        Some((rank, index, separator, format))
    });
    let best = candidates.min_by_key(|&(rank, ..)| Reverse(rank));
    let Some((_, header_index, separator, format)) = best else {
        bail!("it has no header line");
    };

    let mut rows = Rows::new(text.chain(END_MARK.as_bytes()), separator);
    let mut header_line = 0;
    for _ in 0..=header_index {
        header_line = rows.advance()?.unwrap_or(header_line);
    }
    let header: Vec<String> = headings(&rows.row).map(String::from).collect();
    for heading in &header {
        intake.columns.add(heading);
    }

    let mut record = Record::default();
    while let Some(line) = rows.advance()? {
        let row = &rows.row;
        // A key may start with `#` too.
        let is_comment = (row.as_slice().starts_with("# ") && row.len() != header.len())
            || (row.as_slice().starts_with('#') && cells(row).skip(1).all(str::is_empty));
        // Files that were joined end to end repeat their header.
        if is_comment || cells(row).all(str::is_empty) || headings(row).eq(&header) {
            continue;
        }
        let is_short = row.len() < header.len();
        if cells(row).skip(header.len()).any(|cell| !cell.is_empty())
            || (is_short && row.as_slice().contains('\n'))
        {
            let (found, wanted) = (row.len(), header.len());
            let fault = format!(
                "it has {found} cells and the header has {wanted}; check its quotes and separators"
            );
            intake.refuse(line, &fault);
            continue;
        }
        if is_short {
            intake.tally.short.add(line);
        }
        record.reset(line);
        let padded = cells(row).chain(std::iter::repeat(""));
        for (column, (cell, heading)) in padded.zip(&header).enumerate() {
            if !(cell.is_empty() && heading.is_empty()) {
                record.push_text(column, cell);
            }
        }
        intake.take(&mut record)?;
    }
    Ok(match header_line {
        1 => format.into(),
        line => format!("{format}, header on line {line}"),
    })
}

/// The rows of a text that ends in [`END_MARK`], with the lines on which they start.
struct Rows<R> {
    reader: csv::Reader<R>,
    row: StringRecord,
}

impl<R: Read> Rows<R> {
    fn new(input: R, separator: u8) -> Self {
        let reader = csv::ReaderBuilder::new()
            .delimiter(separator)
            .has_headers(false)
            .flexible(true)
            .from_reader(input);
        let row = StringRecord::new();
        Self { reader, row }
    }

    fn advance(&mut self) -> Result<Option<u64>> {
        let line_before = self.reader.position().line();
        if !self.reader.read_record(&mut self.row).map_err(io_error)? {
            return Ok(None);
        }
        let (text, line_after) = (self.row.as_slice(), self.reader.position().line());
        if line_after == line_before + 1 {
            return Ok((text != END_MARK.trim_ascii()).then_some(line_before));
        }
        // A record's own position lies before the blank lines above it, so count back from its end.
        let line = line_after.saturating_sub(count_lines(text.as_bytes()) as u64);
        if text.ends_with(END_MARK) {
            bail!("a quote in the row on line {line} is never closed");
        }
        Ok((text != END_MARK.trim_ascii()).then_some(line.saturating_sub(1)))
    }
}

/// How much a row looks like the header. Earlier fields weigh more.
#[derive(Clone, Copy, PartialEq, Eq, PartialOrd, Ord)]
struct Rank {
    roles_named: usize,
    spans_table: bool,
    is_not_comment: bool,
}

/// The likeliest header under this separator, by its place among the rows.
fn find_header(head: &[u8], separator: u8, options: &Options) -> Option<(Rank, usize)> {
    let mut reader = Rows::new(head.chain(END_MARK.as_bytes()), separator);
    let mut rows = Vec::new();
    // The head may stop inside a quote or a character. A real fault is met again in the full read.
    while rows.len() < HEADER_SEARCH_ROWS && matches!(reader.advance(), Ok(Some(_))) {
        rows.push(reader.row.clone());
    }
    let rows_of_width = |width| rows.iter().filter(|row| row.len() == width).count();
    let widths = rows.iter().map(StringRecord::len);
    let usual_width = widths.max_by_key(|&width| (rows_of_width(width), width))?;

    let rank = |row: &StringRecord| {
        let filled = cells(row).filter(|cell| !cell.is_empty()).count();
        let roles = names::count_roles(headings(row), options);
        Rank {
            // One such word can be chance, in a title or in data.
            roles_named: if roles > 1 { roles } else { 0 },
            spans_table: filled > 1 && filled * 2 > usual_width && row.len() >= usual_width,
            is_not_comment: !row.as_slice().starts_with('#'),
        }
    };
    let ranked = rows.iter().map(rank).zip(0..);
    ranked.min_by_key(|&(rank, _)| Reverse(rank))
}

fn cells(row: &StringRecord) -> impl Iterator<Item = &str> {
    row.iter().map(|raw| {
        let cell = trim(raw);
        // After `, ` the csv crate keeps the quotes around a cell.
        let inner = || cell.strip_prefix('"')?.strip_suffix('"');
        raw.starts_with(' ').then(inner).flatten().unwrap_or(cell)
    })
}

/// Some programs write the header as a comment.
fn headings(row: &StringRecord) -> impl Iterator<Item = &str> {
    cells(row)
        .enumerate()
        .map(|(index, cell)| match cell.strip_prefix('#') {
            Some(rest) if index == 0 && !rest.is_empty() => trim(rest),
            _ => cell,
        })
}

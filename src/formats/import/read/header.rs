//! Finds the separator and the header of delimited text.
//!
//! They are found together: of the first lines, split by each separator, the header is the one
//! that names the most of what an import needs. Counting separators alone would be misled by
//! decimal commas and by titles.

use std::cmp::Reverse;

use super::spaced;
use super::split::{Row, Splitter};
use crate::formats::import::names;
use crate::formats::import::options::Options;
use crate::formats::import::record::is_datum;

const SEPARATORS: [(Option<u8>, &str); 5] = [
    (Some(b','), "CSV"),
    (Some(b';'), "CSV with semicolons"),
    (Some(b'\t'), "TSV"),
    (Some(b'|'), "CSV with bars"),
    (None, "columns set apart by spaces"),
];
const SEARCHED_ROWS: usize = 200;

pub struct Header {
    pub separator: Option<u8>,
    pub format: &'static str,
    pub line: u64,
    /// The lines above it that look like data and not like a title.
    pub orphans: Vec<u64>,
    /// In spaced text, the rule under it, if the first rows keep to that.
    pub rule: Option<Row>,
    rank: Rank,
}

/// How much a row looks like the header. Earlier fields weigh more.
#[derive(Clone, Copy, PartialEq, Eq, PartialOrd, Ord)]
struct Rank {
    roles_named: usize,
    spans_table: bool,
    is_not_comment: bool,
}

pub fn find(head: &[u8], options: &Options) -> Option<Header> {
    let mut best: Option<Header> = None;
    for (separator, format) in SEPARATORS {
        // Any title has spaces, so they count only where no separator gives a header.
        if separator.is_none() && best.as_ref().is_some_and(|best| best.rank.roles_named > 0) {
            break;
        }
        let found = find_with(head, separator, format, options);
        best = [best, found]
            .into_iter()
            .flatten()
            .min_by_key(|x| (Reverse(x.rank), x.line));
    }
    best
}

/// Whether a row names a point, and at least as much else as `roles` or two more things.
pub fn is_header(row: &Row, roles: usize, options: &Options) -> bool {
    row.headings()
        .any(|heading| names::names_place(heading, options))
        && names::count_roles(row.headings(), options) >= roles.clamp(2, 3)
}

/// Whether these cells hold a header that the separator does not bring out.
pub fn hides_header<'a>(cells: impl Iterator<Item = &'a str>, options: &Options) -> bool {
    let short = cells.take(SEARCHED_ROWS).filter(|x| x.len() <= 1 << 16);
    let names: Vec<_> = short.flat_map(|x| x.split([',', ';', '\t', '|'])).collect();
    names.iter().any(|name| names::names_place(name, options))
        && names::count_roles(names.into_iter(), options) >= 2
}

fn find_with(
    head: &[u8],
    separator: Option<u8>,
    format: &'static str,
    options: &Options,
) -> Option<Header> {
    let (mut splitter, mut row) = (Splitter::new(head, separator), Row::default());
    let mut lines = Vec::new();
    // The head may stop inside a quote. A real fault is met again in the full read.
    while lines.len() < SEARCHED_ROWS && matches!(splitter.advance(&mut row), Ok(true)) {
        lines.push(row.clone());
    }
    let mut rows = lines.clone();
    if separator.is_none() {
        rows.iter_mut()
            .for_each(|row| row.cells = spaced::header_words(row));
    }
    let rows_of_width = |width| rows.iter().filter(|row| row.cells.len() == width).count();
    let widths = rows.iter().map(|row| row.cells.len());
    let usual_width = widths.max_by_key(|&width| (rows_of_width(width), width))?;

    let rank = |row: &Row| {
        let filled = row.texts().filter(|cell| !cell.is_empty()).count();
        // A quote inside a name shows that the wrong separator has cut through a cell.
        let roles = names::count_roles(row.headings().filter(|x| !x.contains('"')), options);
        Rank {
            // One such word can be chance, in a title or in data.
            roles_named: if roles > 1 { roles } else { 0 },
            spans_table: filled > 1 && filled * 2 > usual_width && row.cells.len() >= usual_width,
            is_not_comment: !row.cell(0).starts_with('#'),
        }
    };
    let ranked = rows.iter().map(rank).zip(0..);
    let (rank, best): (_, usize) = ranked.min_by_key(|&(rank, _)| Reverse(rank))?;
    if separator.is_none() && !is_header(&rows[best], 2, options) {
        return None;
    }
    // In files that were joined, a later header may name more than the first.
    let is_data = |row: &Row| {
        row.texts().filter(|x| is_datum(x)).count() >= 2 && !row.cell(0).starts_with('#')
    };
    let heads_data = |&index: &usize| {
        let below = rows[index + 1..best].iter().find(|row| !row.is_rule());
        below.is_some_and(is_data) && is_header(&rows[index], rank.roles_named, options)
    };
    let first = (0..best).find(heads_data).unwrap_or(best);
    let is_orphan = |row: &&Row| {
        is_data(row) && row.cells.len() + 1 >= rows[first].cells.len() && separator.is_some()
    };

    let rule = lines
        .get(first + 1)
        .filter(|row| separator.is_none() && row.is_rule());
    let is_kept = |rule: &&Row| {
        let dashes = spaced::words(rule);
        // The head may stop inside its last line, which does no harm.
        dashes.len() > 1
            && lines[first..]
                .iter()
                .take_while(|row| !row.cell(0).starts_with('('))
                .all(|row| spaced::by_rule(row, &dashes).is_some())
    };
    Some(Header {
        separator,
        format,
        line: rows[first].line,
        orphans: rows[..first]
            .iter()
            .filter(is_orphan)
            .map(|row| row.line)
            .collect(),
        rule: rule.filter(is_kept).cloned(),
        rank,
    })
}

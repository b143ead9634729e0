//! CSV and its relatives.

use super::split::{Row, Splitter};
use super::text::Text;
use super::{header, spaced};
use crate::formats::error::{Result, bail};
use crate::formats::import::intake::Intake;
use crate::formats::import::options::Options;
use crate::formats::import::record::{Record, is_datum, trim};
use crate::formats::import::tally::{Lack, Note};
use crate::formats::import::{layout, names};
use crate::formats::text::opens_formula;

pub fn read(text: &mut Text, intake: &mut Intake, options: &Options) -> Result<String> {
    let Some(found) = header::find(text.buffered(), options) else {
        bail!("it has no header line");
    };
    for &line in &found.orphans {
        intake.tally.reject(line, Lack::Header.into());
    }
    let rule = found.rule.as_ref().map(spaced::words);
    let mut splitter = Splitter::new(text, found.separator);
    let (mut row, mut record, mut table) = (Row::default(), Record::default(), None::<Table>);
    while splitter.advance(&mut row)? {
        if row.line < found.line || row.is_rule() {
            continue;
        }
        if found.separator.is_none() {
            let by_rule = rule.as_ref().and_then(|rule| spaced::by_rule(&row, rule));
            let by_words = |table: &Table| {
                let mut words = row.clone();
                words.cells = spaced::header_words(&row);
                let is_header = table.is_header(&words, options);
                (!is_header && !row.cell(0).is_empty() && !row.text.starts_with("# "))
                    .then(|| spaced::by_words(&row, table.headings.len()))
            };
            row.cells = match (by_rule, table.as_ref().and_then(by_words)) {
                (Some(cells), _) | (_, Some(Some(cells))) => cells,
                (_, None) if table.is_some() && row.text.starts_with("# ") => row.cells,
                (_, None) => spaced::header_words(&row),
                (_, Some(None)) => {
                    intake.refuse(
                        row.line,
                        "it has fewer words than the header, so a blank has no place",
                    );
                    continue;
                }
            };
        }
        match &mut table {
            Some(table) if !table.is_header(&row, options) => {
                table.take(&mut row, &mut record, intake)?
            }
            // Files that were joined end to end repeat their header.
            Some(table) if row.headings().eq(&table.headings) => table.has_data = false,
            before => {
                if before.is_some() {
                    intake.begin_header(row.line)?;
                }
                table = Some(Table::new(&row, intake)?);
            }
        }
    }
    Ok(match found.line {
        1 => found.format.into(),
        line => format!("{}, header on line {line}", found.format),
    })
}

/// The rows under one header.
struct Table {
    headings: Vec<String>,
    roles: usize,
    /// The columns that are named for a role. A row with a number in one of them is no header.
    telling: Vec<usize>,
    is_exported: bool,
    has_data: bool,
    /// The line of a row of words among the data, which may name the columns of the rows after it.
    strange_header: Option<u64>,
}

impl Table {
    fn new(row: &Row, intake: &mut Intake) -> Result<Self> {
        for heading in row.headings() {
            intake.columns.check_room(row.line, heading.len())?;
            intake.columns.add(heading);
        }
        let has_role = |&column: &usize| {
            names::count_roles([row.cell(column)].into_iter(), intake.options) > 0
        };
        Ok(Self {
            headings: row.headings().map(String::from).collect(),
            roles: names::count_roles(row.headings(), intake.options),
            telling: (0..row.cells.len()).filter(has_role).collect(),
            is_exported: layout::is_exported(&intake.columns) && !row.text.contains(' '),
            has_data: false,
            strange_header: None,
        })
    }

    #[inline]
    fn is_data(&self, row: &Row) -> bool {
        (self.telling.iter()).any(|&column| is_datum(row.cell(column)))
    }

    #[inline]
    fn is_header(&self, row: &Row, options: &Options) -> bool {
        !self.is_data(row)
            && (row.headings().eq(&self.headings)
                || self.roles > 1
                    && !(self.is_comment(row) && row.headings().any(|x| x.contains(' ')))
                    && header::is_header(row, self.roles, options))
    }

    /// A key may start with `#` too.
    #[inline]
    fn is_comment(&self, row: &Row) -> bool {
        row.text.starts_with('#')
            && (row.text.starts_with("# ") && row.cells.len() != self.headings.len()
                || row.texts().skip(1).all(str::is_empty))
    }

    /// Refuses the file at a header that cannot be read, since `--skip-bad` would pass over it and
    /// read its rows by the wrong one.
    #[inline]
    fn refuse_lost_header(&mut self, row: &Row, is_long: bool, options: &Options) -> Result<()> {
        const ADVICE: &str = "give the parts to import as files of their own";
        let (line, wanted, is_data) = (row.line, self.headings.len(), self.is_data(row));
        if is_data && let Some(line) = self.strange_header {
            bail!("line {line} seems to be another header, with other names; {ADVICE}");
        }
        self.has_data |= is_data;
        if is_long && header::hides_header(row.texts().skip(wanted - 1), options) {
            bail!("line {line} ends in another header; put a line break before that, or {ADVICE}");
        }
        if is_data || self.roles < 2 || row.texts().any(is_datum) {
            return Ok(());
        }
        if row.cells.len() == 1 && header::hides_header(row.texts(), options) {
            bail!("line {line} is another header, with another separator; {ADVICE}");
        }
        let is_word = |&column: &usize| !options.is_missing(row.cell(column));
        if self.has_data
            && self.telling.iter().all(is_word)
            && names::count_roles(row.headings(), options) > 0
        {
            self.strange_header = Some(line);
        }
        Ok(())
    }

    #[inline]
    fn take(&mut self, row: &mut Row, record: &mut Record, intake: &mut Intake) -> Result<()> {
        let (line, found, wanted) = (row.line, row.cells.len(), self.headings.len());
        if row.texts().all(str::is_empty) {
            return Ok(());
        }
        if self.is_comment(row) {
            intake.tally.note(line, Note::Comment);
            return Ok(());
        }
        let is_long = (wanted..found).any(|column| !row.cell(column).is_empty());
        self.refuse_lost_header(row, is_long, intake.options)?;
        if is_long || row.is_broken || (found < wanted && row.spans_lines) {
            let fault = match row.is_broken {
                true => "a quote in it closes on a later line, inside a cell".into(),
                false => format!("it has {found} cells and the header has {wanted}"),
            };
            intake.refuse(line, &format!("{fault}; check its quotes and separators"));
            return Ok(());
        }
        if found < wanted {
            intake.tally.note(line, Note::Short);
        }
        if self.is_exported && found == wanted {
            restore_exported(row, intake);
        }
        for column in 0..found {
            row.cells[column].0 = row.span(column);
        }
        record.reset_with(line, &mut row.text);
        for (column, heading) in self.headings.iter().enumerate() {
            let span = row.cells.get(column).map_or(0..0, |cell| cell.0.clone());
            if !(span.is_empty() && heading.is_empty()) {
                record.push_span(column, span);
            }
        }
        intake.take(record)
    }
}

/// `export` pads no cell, and puts an apostrophe before a key or a value that could be a formula.
fn restore_exported(row: &mut Row, intake: &mut Intake) {
    let (last, mut was_guarded) = (row.cells.len() - 1, false);
    let start = &row.text[row.cells[last - 2].0.clone()];
    let is_padded = trim(start) != start;
    for column in [0, last] {
        let (span, is_exact) = &mut row.cells[column];
        *is_exact |= !is_padded;
        if row.text[span.clone()]
            .strip_prefix('\'')
            .is_some_and(opens_formula)
        {
            (span.start, was_guarded) = (span.start + 1, true);
        }
    }
    if was_guarded {
        intake.tally.note(row.line, Note::Unguarded);
    }
}

//! The `table` format: aligned columns for people, with units in the headings.

use std::io::Write;

use crate::formats::error::Result;
use crate::{Clock, Space};
use unicode_width::UnicodeWidthStr;

use super::cell::{self, Cell, Column};
use crate::formats::{text, time_text};

/// Rows are measured this many at a time, so a long answer starts at once and takes little memory.
const BATCH_ROWS: usize = 10_000;
const BATCH_BYTES: usize = 4 << 20;
/// A wider cell shifts the rest of its own row, and does not pad all the others.
const MAX_COLUMN_WIDTH: usize = 64;

struct Layout {
    heading: String,
    width: usize,
    aligns_right: bool,
}

pub struct Aligned<'a> {
    out: &'a mut dyn Write,
    columns: &'a [Column<'a>],
    layouts: Vec<Layout>,
    moves_distance: bool,
    waiting: Vec<Vec<String>>,
    waiting_bytes: usize,
    rows: usize,
}

impl<'a> Aligned<'a> {
    pub fn new(out: &'a mut dyn Write, columns: &'a [Column<'a>]) -> Self {
        // A value can be long, so it goes last, where it needs no padding.
        let moves_distance = matches!(columns, [.., Column::Plain("value"), Column::Distance(_)]);
        let mut layouts: Vec<_> = columns.iter().copied().flat_map(layouts_of).collect();
        swap_last_two(&mut layouts, moves_distance);
        let headings: Vec<_> = layouts.iter().map(|x| x.heading.clone()).collect();
        let has_headings = headings.iter().any(|heading| !heading.is_empty());
        Self {
            out,
            columns,
            layouts,
            moves_distance,
            waiting: Vec::from_iter(has_headings.then_some(headings)),
            waiting_bytes: 0,
            rows: 0,
        }
    }

    pub fn write(&mut self, row: &[Cell<'_>]) -> Result<()> {
        let mut line = Vec::with_capacity(self.layouts.len());
        cell::flatten(self.columns, row, |cell| line.push(show(cell)));
        swap_last_two(&mut line, self.moves_distance);
        self.waiting_bytes += line.iter().map(String::len).sum::<usize>();
        self.waiting.push(line);
        self.rows += 1;
        if self.rows.is_multiple_of(BATCH_ROWS) || self.waiting_bytes > BATCH_BYTES {
            self.flush()?;
        }
        Ok(())
    }

    pub fn flush(&mut self) -> Result<()> {
        for line in &self.waiting {
            for (layout, cell) in self.layouts.iter_mut().zip(line) {
                layout.width = layout.width.max(cell.width().min(MAX_COLUMN_WIDTH));
            }
        }
        self.waiting_bytes = 0;
        let mut lines = self.waiting.drain(..);
        Ok(lines.try_for_each(|line| write_line(self.out, &self.layouts, &line))?)
    }
}

fn swap_last_two<T>(items: &mut [T], wanted: bool) {
    if let (true, [.., second_last, last]) = (wanted, items) {
        std::mem::swap(second_last, last);
    }
}

fn layouts_of(column: Column<'_>) -> impl Iterator<Item = Layout> {
    let (unit, aligns_right) = match column {
        Column::Plain(_) => ("", false),
        Column::Time(_, Clock::Utc) => (" (UTC)", false),
        Column::Point(Space::Geographic) => (" (°)", true),
        Column::Distance(Space::Geographic) => (" (m)", true),
        _ => ("", true),
    };
    let layout = move |name: String| Layout {
        heading: format!("{}{unit}", text::printable(&name)),
        width: 0,
        aligns_right: aligns_right && !name.ends_with("_value"),
    };
    column.flat_names().into_iter().map(layout)
}

fn show(cell: &Cell<'_>) -> String {
    match *cell {
        Cell::Absent => String::new(),
        Cell::Never => "-".to_owned(),
        Cell::Bytes(ref bytes) => text::printable_bytes(bytes).into_owned(),
        Cell::Json(bytes) => text::printable_bytes(bytes).into_owned(),
        Cell::Count(count) => count.to_string(),
        Cell::Number(number) => text::number(number),
        Cell::Meters(meters) => format!("{meters:.1}"),
        Cell::Time(time, clock) => time_text::format(time, clock),
        Cell::Point(point) | Cell::Side(point, _) => text::point(point),
    }
}

fn write_line(out: &mut dyn Write, layouts: &[Layout], line: &[String]) -> std::io::Result<()> {
    // Spaces are written only when text follows them, so that no line ends in padding.
    let mut owed_spaces = 0;
    for (layout, cell) in layouts.iter().zip(line) {
        let padding = layout.width.saturating_sub(cell.width());
        let (before, after) = if layout.aligns_right {
            (padding, 0)
        } else {
            (0, padding)
        };
        owed_spaces += before;
        if !cell.is_empty() {
            write!(out, "{:owed_spaces$}{cell}", "")?;
            owed_spaces = 0;
        }
        owed_spaces += after + 2;
    }
    writeln!(out)
}

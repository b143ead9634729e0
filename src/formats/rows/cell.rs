//! Answers as rows of typed cells, which each format shows in its own way.

use std::borrow::Cow;

use crate::formats::error::Result;
use crate::{Clock, Entry, Hit, Lifespan, Operation, Schema, Space};

use crate::formats::schema_text::axis_names;

#[derive(Clone, Copy)]
pub enum Column<'a> {
    /// The name may be a user's.
    Plain(&'a str),
    Time(&'a str, Clock),
    /// One field in JSON, and a column for each coordinate in a table or a sheet.
    Point(Space),
    /// One side of a difference: an object in JSON, and columns for its point and value elsewhere.
    Side(&'a str, Space),
    Distance(Space),
}

impl<'a> Column<'a> {
    pub fn name(self) -> &'a str {
        match self {
            Self::Plain(name) | Self::Time(name, _) | Self::Side(name, _) => name,
            Self::Point(_) => "point",
            Self::Distance(_) => "distance",
        }
    }

    /// The column's names in a table or a sheet.
    pub fn flat_names(self) -> Vec<String> {
        match self {
            Self::Point(space) => axis_names(space).into_iter().map(String::from).collect(),
            Self::Side(side, space) => (axis_names(space).into_iter().chain(["value"]))
                .map(|part| format!("{side}_{part}"))
                .collect(),
            _ => vec![self.name().into()],
        }
    }
}

#[derive(Clone)]
pub enum Cell<'a> {
    /// Does not apply to this row; JSON leaves the field out.
    Absent,
    /// What there is none of, such as the end of an open lifespan; null in JSON.
    Never,
    Bytes(Cow<'a, [u8]>),
    /// A number, an object or the like from a file, which JSON takes as it is.
    Json(&'a [u8]),
    Count(u64),
    Number(f64),
    /// A number that a table rounds for people.
    Meters(f64),
    Time(i64, Clock),
    Point(&'a [f64]),
    /// A point and a value.
    Side(&'a [f64], Vec<u8>),
}

impl<'a> Cell<'a> {
    pub fn text(text: &'a str) -> Self {
        Self::Bytes(text.as_bytes().into())
    }

    pub fn distance(distance: f64, space: Space) -> Self {
        match space {
            Space::Geographic => Self::Meters(distance),
            _ => Self::Number(distance),
        }
    }
}

pub type Row<'a> = Vec<Cell<'a>>;

/// Calls `visit` with a cell for each of the columns' [flat names](Column::flat_names).
pub fn flatten(columns: &[Column], row: &[Cell<'_>], mut visit: impl FnMut(&Cell<'_>)) {
    for (column, cell) in columns.iter().zip(row) {
        match (column, cell) {
            (Column::Point(_), Cell::Point(point)) => {
                point.iter().for_each(|&x| visit(&Cell::Number(x)))
            }
            (Column::Point(space), _) => (0..space.dimensions()).for_each(|_| visit(cell)),
            (_, Cell::Side(point, value)) => {
                point.iter().for_each(|&x| visit(&Cell::Number(x)));
                visit(&Cell::Bytes(value.into()));
            }
            (Column::Side(_, space), _) => (0..=space.dimensions()).for_each(|_| visit(cell)),
            _ => visit(cell),
        }
    }
}

pub fn lifespan_columns(schema: Schema) -> Vec<Column<'static>> {
    vec![
        Column::Plain("key"),
        Column::Point(schema.space()),
        Column::Time("from", schema.clock()),
        Column::Time("to", schema.clock()),
        Column::Plain("value"),
    ]
}

pub fn lifespan<'a>(
    key: &'a [u8],
    point: &'a [f64],
    span: Lifespan,
    value: Vec<u8>,
    clock: Clock,
) -> Row<'a> {
    vec![
        Cell::Bytes(key.into()),
        Cell::Point(point),
        Cell::Time(span.from, clock),
        span.to.map_or(Cell::Never, |end| Cell::Time(end, clock)),
        Cell::Bytes(value.into()),
    ]
}

pub fn entry<'s>(entry: &Entry<'s>, clock: Clock) -> Result<Row<'s>> {
    Ok(lifespan(
        entry.key(),
        entry.point(),
        entry.lifespan(),
        entry.value()?,
        clock,
    ))
}

pub fn hit_columns(schema: Schema) -> Vec<Column<'static>> {
    let mut columns = lifespan_columns(schema);
    columns.push(Column::Distance(schema.space()));
    columns
}

pub fn hit<'s>(hit: &Hit<'s>, schema: Schema) -> Result<Row<'s>> {
    let mut row = entry(hit, schema.clock())?;
    row.push(Cell::distance(hit.distance(), schema.space()));
    Ok(row)
}

pub fn operation_columns(schema: Schema) -> Vec<Column<'static>> {
    vec![
        Column::Plain("key"),
        Column::Time("time", schema.clock()),
        Column::Plain("op"),
        Column::Point(schema.space()),
        Column::Plain("value"),
    ]
}

pub fn operation<'a>(key: &'a [u8], operation: &Operation<'a>, clock: Clock) -> Result<Row<'a>> {
    let mut row = vec![Cell::Bytes(key.into()), Cell::Time(operation.time(), clock)];
    row.extend(match operation.entry() {
        Some(put) => [
            Cell::text("put"),
            Cell::Point(put.point()),
            Cell::Bytes(put.value()?.into()),
        ],
        None => [Cell::text("delete"), Cell::Absent, Cell::Absent],
    });
    Ok(row)
}

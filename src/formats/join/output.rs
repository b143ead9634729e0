//! Sets each row of the file beside its matches.

use std::io::Write;

use super::search::Match;
use crate::formats::error::Result;
use crate::formats::import::{Events, Progress};
use crate::formats::rows::{Cell, Column, Format, Style, Writer};
use crate::spill::Sorter;
use crate::{Schema, Space};

/// The names of the file's own columns, and then those of a match's.
pub fn names<'a>(own: impl Iterator<Item = &'a str> + Clone, space: Space) -> Vec<String> {
    let axes = (1..=space.dimensions()).map(|axis| match (space, axis) {
        (Space::Geographic, 1) => "lon".into(),
        (Space::Geographic, _) => "lat".into(),
        _ => format!("x{axis}"),
    });
    let parts = ["key".into()]
        .into_iter()
        .chain(axes)
        .chain(["from", "to", "value"].map(String::from));
    let added: Vec<_> = parts
        .map(|part| format!("match_{part}"))
        .chain(["distance".into()])
        .collect();
    let unique = |name: &str| {
        let mut unique = name.to_owned();
        while added.contains(&unique) || unique != name && own.clone().any(|other| other == unique)
        {
            unique += "_input";
        }
        unique
    };
    own.clone()
        .map(unique)
        .chain(added.iter().cloned())
        .collect()
}

pub fn write(
    mut events: Events<'_>,
    mut matches: Sorter,
    schema: Schema,
    style: Style,
    out: &mut dyn Write,
) -> Result<u64> {
    let (space, clock) = (schema.space(), schema.clock());
    let names = names(
        events.originals.columns.iter().map(|column| &*column.name),
        space,
    );
    let mut columns: Vec<_> = names.iter().map(|name| Column::Plain(name)).collect();
    columns.splice(columns.len() - 1.., [Column::Distance(space)]);
    let has_geometry = style.format == Format::GeoJson && space == Space::Geographic;
    columns.extend(has_geometry.then_some(Column::Point(space)));
    // JSON has a null where a table has a gap.
    let blank = if style.format == Format::Table {
        Cell::Absent
    } else {
        Cell::Never
    };

    let (mut writer, mut matches) = (Writer::new(out, style, &columns)?, matches.sorted()?);
    let total = events.originals.count;
    events.originals.for_each(|number, originals| {
        if number % 4_096 == 0 || number == total {
            events.listener.tell(Progress::Writing {
                rows: number,
                total,
            })?;
        }
        let own = || {
            let mut row = Vec::with_capacity(columns.len());
            row.extend(originals.iter().map(|original| match *original {
                Some((text, true)) => Cell::Json(text),
                Some((text, false)) => Cell::Bytes(text.into()),
                None => blank.clone(),
            }));
            row
        };
        let mut has_match = false;
        while let Some((found, payload)) = matches
            .peek()
            .filter(|(found, _)| found.head.rank() == number)
        {
            let (
                Match {
                    key,
                    lifespan,
                    distance,
                    value,
                },
                mut row,
            ) = (Match::unpack(payload).1, own());
            row.push(Cell::Bytes(key.into()));
            row.extend(found.numbers.iter().map(|&x| Cell::Number(x)));
            row.extend([
                Cell::Time(lifespan.from, clock),
                lifespan.to.map_or(Cell::Never, |to| Cell::Time(to, clock)),
                Cell::Bytes(value.into()),
                Cell::distance(distance, space),
            ]);
            row.extend(has_geometry.then_some(Cell::Point(found.numbers)));
            writer.write(&row)?;
            matches.advance()?;
            has_match = true;
        }
        if has_match {
            return Ok(());
        }
        let mut row = own();
        row.resize(columns.len(), blank.clone());
        writer.write(&row)
    })?;
    writer.finish()
}

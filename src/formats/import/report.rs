//! Says what was chosen, and shows the first rows of a dry run.

use crate::{Clock, Schema, Space};

use super::layout::Layout;
use super::point::PointColumns;
use super::record::{Columns, quote};
use super::rows::Rows;
use crate::formats::{text, time_text};

const PREVIEW_ROWS: usize = 5;
const PREVIEW_CHARACTERS: usize = 80;

pub fn layout(
    layout: &Layout,
    columns: &Columns,
    file_name: &str,
    table: Option<Schema>,
) -> Vec<String> {
    let names = |chosen: &[usize]| columns.quote(chosen.iter().copied());
    let key = match layout.key.as_slice() {
        [] => format!(
            "no key column, so the file name and row number, as {} (--key names a column)",
            quote(&format!("{file_name}#1"))
        ),
        key => names(key),
    };
    let point = match (&layout.point, layout.space) {
        (_, Space::Keys) => "none, in a keys table".into(),
        (PointColumns::Separate(axes), Space::Geographic) => {
            let (longitude, latitude) = axes.split_at(1);
            format!(
                "longitude {}, latitude {}",
                names(longitude),
                names(latitude)
            )
        }
        (point, Space::Geographic) => format!("{}, in degrees", names(point.as_slice())),
        (PointColumns::Separate(axes), Space::Euclidean(2 | 3)) if table.is_none() => {
            format!(
                "{}, Euclidean (for degrees, use --lon and --lat)",
                names(axes)
            )
        }
        (point, _) => format!("{}, Euclidean", names(point.as_slice())),
    };
    vec![format!("key:   {key}"), format!("point: {point}")]
}

/// The first rows, as they were understood.
pub fn preview(rows: &Rows, clock: Clock) -> Vec<String> {
    let time = |time| time_text::format(time, clock);
    let shown = rows.list.iter().take(PREVIEW_ROWS).map(|row| {
        let head = format!("line {}: {}", row.line, text::quoted(rows.key(row)));
        if row.is_delete {
            return format!("{head} deleted at {}", time(row.start));
        }
        let point = text::point(&rows.point(row).collect::<Vec<_>>());
        let until = row.end.map(|end| format!(" to {}", time(end)));
        let value = text::printable_bytes(rows.value(row));
        format!(
            "{head} at ({point}) from {}{}: {}",
            time(row.start),
            until.unwrap_or_default(),
            text::shorten(&value, PREVIEW_CHARACTERS)
        )
    });
    shown.collect()
}

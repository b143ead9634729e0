//! All that the files of an import have given.

use std::collections::BTreeMap;
use std::sync::Arc;

use super::originals::Originals;
use super::rows::{Facts, Row, Rows};
use super::tally::{Note, Tally};
use crate::formats::error::Result;
use crate::formats::{text, time_text};
use crate::page::Workspace;
use crate::{Clock, Schema};

const PREVIEW_ROWS: usize = 5;
const PREVIEW_CHARACTERS: usize = 80;

pub struct Load {
    /// That of the table, or else of the first file.
    pub schema: Option<Schema>,
    pub is_new_table: bool,
    pub rows: Rows,
    /// How many ranks are given out.
    pub ranks: u64,
    pub files: Vec<File>,
    /// Only for a join, whose rows have no key or value, and are each a thing of their own.
    pub originals: Option<Originals>,
    /// By rank, the first rows of the latest file as they were understood, if they are wanted.
    pub preview: Option<BTreeMap<u64, String>>,
}

pub struct File {
    pub label: String,
    pub first_rank: u64,
    pub shape: Shape,
    /// The key column, if it was chosen by a name that proves little.
    pub doubtful_key: Option<String>,
}

#[derive(Clone, Copy, PartialEq, Eq, PartialOrd, Ord)]
pub enum Shape {
    /// Each row is one put or delete.
    Operations,
    /// Each row is a put that ends at its end, unless another comes first.
    Held,
    /// Each row has an end, or says that it has none.
    Periods,
}

/// What shows only when the rows of a key stand together.
pub struct Settled {
    pub rows: u64,
    pub keys: u64,
    /// One for each file.
    pub tallies: Vec<Tally>,
}

impl Load {
    pub fn new(workspace: &Arc<Workspace>, schema: Option<Schema>, has_preview: bool) -> Self {
        Self {
            schema,
            is_new_table: schema.is_none(),
            rows: Rows::new(workspace),
            ranks: 0,
            files: Vec::new(),
            originals: None,
            preview: has_preview.then(BTreeMap::new),
        }
    }

    #[inline]
    pub fn push(
        &mut self,
        facts: Facts,
        key: &[u8],
        point: &[f64],
        value: &mut Vec<u8>,
    ) -> Result<()> {
        if let Some(preview) = &mut self.preview
            && preview
                .keys()
                .nth(PREVIEW_ROWS - 1)
                .is_none_or(|&last| facts.rank < last)
        {
            let clock = self.schema.map_or(Clock::Utc, |schema| schema.clock());
            preview.insert(
                facts.rank,
                show(
                    Row {
                        facts,
                        key,
                        point,
                        value,
                    },
                    clock,
                ),
            );
            if preview.len() > PREVIEW_ROWS {
                preview.pop_last();
            }
        }
        self.rows.push(facts, key, point, value)
    }

    /// Visits, in order, the last row for each key and start, with its shape and the key's next start.
    pub fn settle(
        &mut self,
        mut visit: impl FnMut(Row<'_>, Shape, Option<i64>) -> Result<()>,
    ) -> Result<Settled> {
        let files = &self.files;
        let mut settled = Settled {
            rows: 0,
            keys: 0,
            tallies: files.iter().map(|_| Tally::default()).collect(),
        };
        let file_of =
            |facts: Facts| files.partition_point(|file| file.first_rank <= facts.rank) - 1;
        // A period that has no end is expected to give way to the next, and overlaps nothing.
        let mut latest_end = None;
        self.rows.each(|row, next| {
            let (facts, file) = (row.facts, file_of(row.facts));
            let mut note =
                |facts: Facts, note| settled.tallies[file_of(facts)].note(facts.line, note);
            if let Some(next) =
                next.filter(|x| x.thing != facts.thing && x.thing.min(facts.thing) > 0)
            {
                note(next, Note::Merged);
            }
            if next.is_some_and(|next| next.start == facts.start) {
                note(facts, Note::Replaced);
                return Ok(());
            }
            if latest_end > Some(facts.start) {
                note(facts, Note::Overlapping);
            }
            let shape = files[file].shape;
            let end = facts.end.filter(|_| shape == Shape::Periods);
            latest_end = next.and(latest_end.max(end));
            settled.rows += 1;
            settled.keys += u64::from(next.is_none());
            visit(row, shape, next.map(|next| next.start))
        })?;
        Ok(settled)
    }
}

fn show(row: Row<'_>, clock: Clock) -> String {
    let time = |time| time_text::format(time, clock);
    let head = format!("line {}: {}", row.facts.line, text::quoted(row.key));
    if row.facts.is_delete {
        return format!("{head} deleted at {}", time(row.facts.start));
    }
    let until = row.facts.end.map(|end| format!(" to {}", time(end)));
    let value = text::printable_bytes(&row.value[..row.value.len().min(8 * PREVIEW_CHARACTERS)]);
    format!(
        "{head} at ({}) from {}{}: {}",
        text::point(row.point),
        time(row.facts.start),
        until.unwrap_or_default(),
        text::shorten(&value, PREVIEW_CHARACTERS)
    )
}

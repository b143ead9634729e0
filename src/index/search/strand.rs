//! One list's lifespans that are alive at a time, in its order or the reverse.

use crate::Result;
use crate::index::gusf::{Block, Cursor, IsBefore};
use crate::index::segment_tree::Lane;
use crate::row::{Record, Span};
use crate::support::work::count;

pub(super) struct Strand<'a, const D: usize> {
    lane: Lane<'a, D>,
    cursor: Cursor<'a, D>,
    time: i64,
    backward: bool,
    /// The lanes of the current block that are yet to be looked at.
    rest: Option<(Block<'a, D>, u64)>,
}

impl<'a, const D: usize> Strand<'a, D> {
    /// From a gap: forward, and backward.
    pub fn pair(lane: Lane<'a, D>, time: i64, is_before: IsBefore<'_>) -> Result<[Self; 2]> {
        let [forward, backward] = Cursor::pair(lane.top, &lane.catalog, lane.colors, is_before)?;
        Ok(
            [(forward, false), (backward, true)].map(|(cursor, backward)| Self {
                lane,
                cursor,
                time,
                backward,
                rest: None,
            }),
        )
    }

    pub fn next(&mut self) -> Result<Option<Record<'a>>> {
        loop {
            while let Some((block, lanes @ 1..)) = &mut self.rest {
                count!(elements);
                let lane = if self.backward {
                    lanes.ilog2()
                } else {
                    lanes.trailing_zeros()
                } as usize;
                *lanes ^= 1 << lane;
                let record = block.record(lane);
                if record.span().overlaps(Span::instant(self.time)) {
                    return Ok(Some(record));
                }
            }
            self.rest = self.cursor.next(&self.lane.catalog)?;
            if self.rest.is_none() {
                return Ok(None);
            }
        }
    }
}

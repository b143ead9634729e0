//! The search in a table without points, whose catalogs are in key order.
//!
//! A scan keeps a position in each list on the path to its time, and merges them. The GUSF steps
//! over dead keys, so `k` entries cost O(log n + k) however many are dead between them.

use super::strand::Strand;
use crate::Result;
use crate::index::segment_tree::{Lanes, LoadedTree};
use crate::page::Pins;
use crate::row::{Record, Span};

/// The lifespans alive at one time, in key order or its reverse.
pub(crate) struct KeyCursor<'a> {
    backward: bool,
    /// Each with what comes next in it.
    strands: Vec<(Strand<'a, 0>, Option<Record<'a>>)>,
}

impl<'a> KeyCursor<'a> {
    /// Starts at the gap after the keys that `is_before` holds for.
    pub fn new(
        tree: &'a LoadedTree<0>,
        pins: &'a Pins,
        time: i64,
        is_before: impl Fn(&[u8]) -> bool,
        backward: bool,
    ) -> Result<Self> {
        let strand = |lane| {
            let [up, down] = Strand::pair(lane, time, &|key, _| is_before(key))?;
            let mut strand = if backward { down } else { up };
            strand.next().map(|first| (strand, first))
        };
        let mut lanes = Lanes::new();
        tree.find_lanes(pins, Span::instant(time), &mut lanes)?;
        Ok(Self {
            backward,
            strands: lanes.into_iter().map(strand).collect::<Result<_>>()?,
        })
    }

    pub fn next(&mut self) -> Result<Option<Record<'a>>> {
        let left = self
            .strands
            .iter_mut()
            .filter_map(|strand| Some((strand.1?.key(), strand)));
        let soonest = if self.backward {
            left.max_by_key(|(key, _)| *key)
        } else {
            left.min_by_key(|(key, _)| *key)
        };
        let Some((_, (strand, upcoming))) = soonest else {
            return Ok(None);
        };
        Ok(std::mem::replace(upcoming, strand.next()?))
    }
}

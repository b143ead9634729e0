//! The rows that will be written. They wait in a sorter, which keeps to the memory budget.
//!
//! They wait because a refused file must write nothing, and because where a row ends depends on
//! the other rows of its key.

use std::sync::Arc;

use crate::Space;
use crate::formats::error::Result;
use crate::page::{Spool, Workspace};
use crate::row::{Head, Key, Layout, Order, ValueRef};
use crate::spill::Sorter;

/// What is known of a row besides its key, point and value.
#[derive(Clone, Copy, Default)]
pub struct Facts {
    /// Its place among the rows of all files.
    pub rank: u64,
    pub line: u64,
    pub start: i64,
    pub end: Option<i64>,
    pub is_delete: bool,
    /// These two are as in a [record](super::record::Record).
    pub thing: u64,
    pub ends_segment: bool,
}

#[derive(Clone, Copy)]
pub struct Row<'a> {
    pub facts: Facts,
    pub key: &'a [u8],
    pub point: &'a [f64],
    pub value: &'a [u8],
}

const IS_DELETE: u64 = 1;
const ENDS_SEGMENT: u64 = 2;
const HAS_END: u64 = 4;
const HAS_THING: u64 = 8;
const IS_SPOOLED: u64 = 16;
const FLAG_BITS: u32 = 5;
/// A longer value goes around the sorter, whose merge holds a row of each spill at once.
const SORTED_VALUE_BYTES: usize = 64 << 10;

/// Words that were put after some bytes are taken off again, the last first.
pub fn push_word(bytes: &mut Vec<u8>, word: u64) {
    bytes.extend_from_slice(&word.to_le_bytes());
}

pub fn pop_word(bytes: &mut &[u8]) -> u64 {
    let (rest, word) = bytes.split_last_chunk().unwrap_or((&[], &[0; 8]));
    *bytes = rest;
    u64::from_le_bytes(*word)
}

pub struct Rows {
    pub workspace: Arc<Workspace>,
    /// Made by the first row, which shows how many coordinates a point has.
    sorter: Option<Sorter>,
    long_values: Spool,
}

impl Rows {
    pub fn new(workspace: &Arc<Workspace>) -> Self {
        Self {
            workspace: workspace.clone(),
            sorter: None,
            long_values: Spool::new(workspace),
        }
    }

    /// Leaves no rows, and gives them.
    pub fn take(&mut self) -> Self {
        let none = Self::new(&self.workspace);
        std::mem::replace(self, none)
    }

    pub fn len(&self) -> u64 {
        self.sorter.as_ref().map_or(0, Sorter::len)
    }

    /// All points must be of one length. The value's buffer is used as scratch space.
    #[inline]
    pub fn push(
        &mut self,
        facts: Facts,
        key: &[u8],
        point: &[f64],
        value: &mut Vec<u8>,
    ) -> Result<()> {
        let mut flags = (u64::from(facts.is_delete) * IS_DELETE)
            | (u64::from(facts.ends_segment) * ENDS_SEGMENT);
        if value.len() > SORTED_VALUE_BYTES {
            let at = self.long_values.append(&std::mem::take(value))?;
            push_word(value, at.end);
            push_word(value, at.start);
            flags |= IS_SPOOLED;
        }
        if let Some(end) = facts.end {
            push_word(value, end as u64);
            flags |= HAS_END;
        }
        if facts.thing > 0 {
            push_word(value, facts.thing);
            flags |= HAS_THING;
        }
        push_word(value, facts.line << FLAG_BITS | flags);
        let sorter = self.sorter.get_or_insert_with(|| {
            Sorter::new(
                &self.workspace,
                Layout::new(Order::Key, Space::Euclidean(point.len())),
            )
        });
        let head = Head::ranked(Key::new(key), facts.start, facts.rank, ValueRef::PAYLOAD);
        Ok(sorter.push(head, point, value)?)
    }

    /// Visits the rows in the order of key, start and rank, each with the next one of its key.
    pub fn each(
        &mut self,
        mut visit: impl FnMut(Row<'_>, Option<Facts>) -> Result<()>,
    ) -> Result<()> {
        let Some(sorter) = &mut self.sorter else {
            return Ok(());
        };
        let mut merge = sorter.sorted()?;
        let (mut point, mut payload) = (Vec::new(), Vec::new());
        while let Some((row, bytes)) = merge.peek() {
            let head = row.head.clone();
            row.numbers.clone_into(&mut point);
            bytes.clone_into(&mut payload);
            merge.advance()?;
            let next = merge.peek().filter(|(next, _)| next.head.key == head.key);
            let (facts, mut value, is_spooled) = unpack(&head, &payload);
            let long;
            if is_spooled {
                long = (self.long_values).read(pop_word(&mut value)..pop_word(&mut value))?;
                value = &long;
            }
            let row = Row {
                facts,
                key: head.key.bytes(),
                point: &point,
                value,
            };
            visit(row, next.map(|(next, bytes)| unpack(next.head, bytes).0))?;
        }
        Ok(())
    }
}

#[inline]
fn unpack<'a>(head: &Head, mut payload: &'a [u8]) -> (Facts, &'a [u8], bool) {
    let word = pop_word(&mut payload);
    let mut optional = |flag: u64| (word & flag != 0).then(|| pop_word(&mut payload));
    let facts = Facts {
        rank: head.rank(),
        line: word >> FLAG_BITS,
        start: head.span.from,
        thing: optional(HAS_THING).unwrap_or(0),
        end: optional(HAS_END).map(|end| end as i64),
        is_delete: word & IS_DELETE != 0,
        ends_segment: word & ENDS_SEGMENT != 0,
    };
    (facts, payload, word & IS_SPOOLED != 0)
}

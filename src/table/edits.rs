//! Edits in order of key and time, at most one at each.

use crate::Result;
use crate::row::{Head, Row};
use crate::spill::{Merge, Sorter};

/// Of the ranked rows at one key and time, the one of the highest rank holds.
pub(crate) struct Edits<'a> {
    /// How many rows there were to begin with.
    pub count: u64,
    merge: Merge<'a>,
    head: Option<Head>,
    point: Vec<f64>,
    payload: Vec<u8>,
    /// If given, takes each operation that gives way, ranked by the row that it gives way to.
    superseded: Option<&'a mut Sorter>,
}

impl<'a> Edits<'a> {
    pub fn new(sorter: &'a mut Sorter, superseded: Option<&'a mut Sorter>) -> Result<Self> {
        let (count, merge) = (sorter.len(), sorter.sorted()?);
        let mut edits = Self {
            count,
            merge,
            head: None,
            point: Vec::new(),
            payload: Vec::new(),
            superseded,
        };
        edits.advance()?;
        Ok(edits)
    }

    #[inline]
    pub fn peek(&self) -> Option<(Row<'_>, &[u8])> {
        Some((
            Row {
                head: self.head.as_ref()?,
                numbers: &self.point,
            },
            &self.payload,
        ))
    }

    #[inline]
    pub fn advance(&mut self) -> Result<()> {
        self.head = None;
        while let Some((row, payload)) = self.merge.peek() {
            if let Some(earlier) = &self.head {
                if earlier.key_and_time() != row.head.key_and_time() {
                    break;
                }
                // Only a forged commit writes one place twice, and it replaces nothing by that.
                let is_replaced = !earlier.is_retraction() && earlier.rank() != row.head.rank();
                if let Some(superseded) = self.superseded.as_mut().filter(|_| is_replaced) {
                    superseded.push(earlier.with_rank(row.head.rank()), &self.point, &[])?;
                }
            }
            self.head = Some(row.head.clone());
            row.numbers.clone_into(&mut self.point);
            payload.clone_into(&mut self.payload);
            self.merge.advance()?;
        }
        Ok(())
    }
}

//! The rows of a file as they were written, kept for a join to repeat.

use std::sync::Arc;

use super::record::{Columns, Record};
use crate::formats::error::Result;
use crate::page::{Spool, Workspace};
use crate::row::{Head, Row};
use crate::spill::Tape;
use crate::support::codec::{Input, put_bytes, put_varint};

const STRETCH_BYTES: usize = 64 << 10;

pub struct Originals {
    /// Those under all of the file's headers, each once.
    pub columns: Columns,
    pub count: u64,
    /// Whether the join has the rows already, each on a line of its own.
    are_known: bool,
    spool: Spool,
    tape: Tape,
    packed: Vec<u8>,
}

/// A cell's text, and whether that is JSON other than a string.
pub type Original<'a> = Option<(&'a [u8], bool)>;

impl Originals {
    pub fn new(workspace: &Arc<Workspace>, are_known: bool) -> Self {
        Self {
            columns: Columns::default(),
            count: 0,
            are_known,
            spool: Spool::new(workspace),
            tape: Tape::new(0, STRETCH_BYTES),
            packed: Vec::new(),
        }
    }

    /// Gives the record's number, from 1.
    pub fn keep(&mut self, record: &Record, columns: &Columns) -> Result<u64> {
        if self.are_known {
            return Ok(record.line);
        }
        self.packed.clear();
        for (position, cell) in record.cells().filter(|cell| !cell.is_copy).enumerate() {
            let column = self.columns.intern(&columns[cell.column].name, position);
            put_varint(
                &mut self.packed,
                (column as u64) << 1 | u64::from(cell.is_json),
            );
            put_bytes(&mut self.packed, cell.text.as_bytes());
        }
        let row = Row {
            head: &Head::default(),
            numbers: &[],
        };
        self.tape.push(&mut self.spool, row, &self.packed)?;
        self.count += 1;
        Ok(self.count)
    }

    /// Visits the records in their order, each with its number and a cell for every column.
    pub fn for_each(
        &mut self,
        mut visit: impl FnMut(u64, &[Original<'_>]) -> Result<()>,
    ) -> Result<()> {
        self.tape.finish(&mut self.spool)?;
        let mut number = 0;
        for stretch in self.tape.stretches(&self.spool) {
            let (rows, mut cells) = (stretch?, Vec::new());
            for index in 0..rows.len() {
                let mut input = Input(rows.payload(index));
                cells.clear();
                cells.resize(self.columns.len(), None);
                while let Some((tag, text)) = input.varint().zip(input.bytes()) {
                    cells[(tag >> 1) as usize].get_or_insert((text, tag & 1 == 1));
                }
                number += 1;
                visit(number, &cells)?;
            }
        }
        Ok(())
    }
}

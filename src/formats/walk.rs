//! Goes through a table in the order of its keys, and holds only a stretch of it at a time.
//!
//! A snapshot keeps all that was read through it, since entries borrow from it. So a walk stops
//! now and then, releases that, and resumes where it was.

use std::ops::Bound::{self, Excluded, Unbounded};

use super::error::Result;
use super::filter::Filter;
use crate::{Entry, Operation, Schema, Snapshot};

/// How many records are read between releases. Each may touch a page of its own.
const STRETCH: usize = 256;

type Keys = (Bound<Vec<u8>>, Bound<Vec<u8>>);

pub struct Walk<'a> {
    snapshot: &'a mut Snapshot,
    table: &'a str,
    schema: Schema,
    filter: Filter,
}

impl<'a> Walk<'a> {
    pub fn new(snapshot: &'a mut Snapshot, table: &'a str) -> Result<Self> {
        let schema = snapshot.table(table)?.schema();
        Ok(Self {
            snapshot,
            table,
            schema,
            filter: Filter::default(),
        })
    }

    /// Passes over the puts that fail.
    pub(super) fn filtered(self, filter: &Filter) -> Self {
        let filter = filter.clone();
        Self { filter, ..self }
    }

    pub fn schema(&self) -> Schema {
        self.schema
    }

    /// Visits the entries alive at a time, for as long as `visit` gives true.
    pub fn scan(
        &mut self,
        time: i64,
        mut keys: Keys,
        backward: bool,
        mut visit: impl FnMut(&Entry<'_>) -> Result<bool>,
    ) -> Result<()> {
        loop {
            self.snapshot.release();
            let table = self.snapshot.table(self.table)?;
            let (mut alive, mut last) = (table.at(time).try_scan(keys.clone()), &[][..]);
            for _ in 0..STRETCH {
                let next = if backward {
                    alive.next_back()
                } else {
                    alive.next()
                };
                match next.transpose()? {
                    Some(entry) if !self.filter.passes(&entry)? || visit(&entry)? => {
                        last = entry.key()
                    }
                    _ => return Ok(()),
                }
            }
            *(if backward { &mut keys.1 } else { &mut keys.0 }) = Excluded(last.into());
        }
    }

    /// Visits the lifespans alive at a time, or all, by key and then time.
    pub(super) fn lifespans(
        &mut self,
        at: Option<i64>,
        mut visit: impl FnMut(&Entry<'_>) -> Result<()>,
    ) -> Result<()> {
        if let Some(time) = at {
            let go_on = |entry: &Entry<'_>| visit(entry).map(|()| true);
            return self.scan(time, (Unbounded, Unbounded), false, go_on);
        }
        self.operations(|_, operation| operation.entry().map_or(Ok(()), |entry| visit(&entry)))
    }

    /// Visits every operation, by key and then time. With a filter, those are the puts that pass, and
    /// a delete wherever one of them ends and no other starts.
    pub(super) fn operations(
        &mut self,
        mut visit: impl FnMut(&[u8], &Operation<'_>) -> Result<()>,
    ) -> Result<()> {
        let (mut key, mut time, mut must_end) = (Vec::new(), i64::MIN, false);
        loop {
            self.snapshot.release();
            let table = self.snapshot.table(self.table)?;
            let stretch = table.operations_from(&key, time, STRETCH + 1)?;
            for (key, operation) in stretch.iter().take(STRETCH) {
                let passing = match operation.entry() {
                    Some(put) => self.filter.passes(&put)?.then_some(put),
                    None => None,
                };
                if passing.is_some() || must_end || self.filter.passes_all() {
                    visit(
                        key,
                        &Operation {
                            entry: passing,
                            ..*operation
                        },
                    )?;
                }
                must_end = passing.is_some_and(|put| put.lifespan().to.is_some());
            }
            let Some(&(next, operation)) = stretch.get(STRETCH) else {
                return Ok(());
            };
            (key, time) = (next.into(), operation.time());
        }
    }
}

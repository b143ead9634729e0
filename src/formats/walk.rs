//! Goes through a table in the order of its keys, and holds only a stretch of it at a time.
//!
//! A snapshot keeps all that was read through it, since entries borrow from it. So a walk stops
//! now and then, releases that, and resumes after its last key.

use std::ops::Bound::{self, Excluded, Unbounded};

use super::error::Result;
use crate::{Entry, Operation, Schema, Snapshot, Table};

/// How many records are read between releases. Each may touch a page of its own.
const STRETCH: usize = 1024;

type Keys = (Bound<Vec<u8>>, Bound<Vec<u8>>);

pub struct Walk<'a> {
    snapshot: &'a mut Snapshot,
    table: &'a str,
    schema: Schema,
}

impl<'a> Walk<'a> {
    pub fn new(snapshot: &'a mut Snapshot, table: &'a str) -> Result<Self> {
        let schema = snapshot.table(table)?.schema();
        Ok(Self {
            snapshot,
            table,
            schema,
        })
    }

    pub fn schema(&self) -> Schema {
        self.schema
    }

    /// Visits the entries alive at a time, for as long as `visit` gives true.
    pub fn scan(
        &mut self,
        time: i64,
        keys: Keys,
        backward: bool,
        mut visit: impl FnMut(&Entry<'_>) -> Result<bool>,
    ) -> Result<()> {
        self.in_stretches(keys, backward, |table, keys| {
            let mut alive = table.at(time).scan(keys)?;
            let mut last = None;
            for _ in 0..STRETCH {
                let next = if backward {
                    alive.next_back()
                } else {
                    alive.next()
                };
                match next {
                    Some(entry) if visit(&entry)? => last = Some(entry.key()),
                    _ => return Ok(None),
                }
            }
            Ok(last.map(Vec::from))
        })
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

    /// Visits every operation, by key and then time.
    pub(super) fn operations(
        &mut self,
        mut visit: impl FnMut(&[u8], &Operation<'_>) -> Result<()>,
    ) -> Result<()> {
        self.in_stretches((Unbounded, Unbounded), false, |table, keys| {
            let mut count = 0;
            for key in table
                .keys()
                .filter(|key| std::ops::RangeBounds::contains(&keys, &key.to_vec()))
            {
                let timeline = table.operations(key)?;
                timeline.iter().try_for_each(|it| visit(key, it))?;
                count += timeline.len();
                if count >= STRETCH {
                    return Ok(Some(key.into()));
                }
            }
            Ok(None)
        })
    }

    /// `read` takes some of the keys from one end, and gives the last of them unless it is done.
    fn in_stretches(
        &mut self,
        mut keys: Keys,
        backward: bool,
        mut read: impl FnMut(Table<'_>, Keys) -> Result<Option<Vec<u8>>>,
    ) -> Result<()> {
        while let Some(last) = read(self.snapshot.table(self.table)?, keys.clone())? {
            *(if backward { &mut keys.1 } else { &mut keys.0 }) = Excluded(last);
        }
        Ok(())
    }
}

//! One table's edits in a transaction, and the timelines as they will be with them.
//!
//! A write only appends to a sorter. The first read makes that searchable, so a load that never
//! reads pays for no tree.

use std::collections::BTreeSet;
use std::sync::Arc;

use crate::Result;
use crate::edition::Edition;
use crate::row::{Head, Key, Order, Span, ValueRef, ValueSource};
use crate::spill::Sorter;
use crate::table::{TableState, Timelines};

/// A put's point and value; `None` for a delete.
pub(super) type Contents<P, V> = Option<(P, V)>;

pub(super) struct Pending {
    base: Arc<Edition>,
    /// As it is in the base, or new.
    pub table: Arc<TableState>,
    /// Each is ranked by the number of those before it.
    pub edits: Sorter,
    puts: usize,
    key_bytes: u64,
}

impl Pending {
    pub fn new(base: &Arc<Edition>, table: Arc<TableState>) -> Self {
        Self {
            edits: Sorter::new(&base.file.workspace, table.layout(Order::Key)),
            base: base.clone(),
            table,
            puts: 0,
            key_bytes: 0,
        }
    }

    pub fn is_new(&self) -> bool {
        self.table.created > self.base.commit()
    }

    #[inline]
    pub fn len(&self) -> usize {
        self.edits.len() as usize
    }

    /// What the edits add to the tail. One with a long key counts for several.
    pub fn tail_edits(&self) -> u64 {
        self.edits.len() + self.key_bytes / 256
    }

    #[inline]
    pub fn most_lifespans(&self) -> usize {
        self.table.counts.lifespans as usize + self.puts
    }

    #[inline]
    fn add(&mut self, key: &Key, time: i64, kind: ValueRef, point: &[f64], value: &[u8]) {
        let head = Head::ranked(key.clone(), time, self.edits.len(), kind);
        self.edits.hold(head, point, value);
        self.key_bytes += key.bytes().len() as u64;
    }

    #[inline]
    pub fn write(
        &mut self,
        key: &Key,
        time: i64,
        contents: Contents<impl AsRef<[f64]>, impl AsRef<[u8]>>,
    ) {
        self.puts += usize::from(contents.is_some());
        match contents {
            Some((point, value)) => {
                self.add(key, time, ValueRef::PAYLOAD, point.as_ref(), value.as_ref())
            }
            None => self.add(key, time, ValueRef::DELETE, &[], &[]),
        }
    }

    pub fn retract(&mut self, key: &Key, time: i64) {
        self.add(key, time, ValueRef::RETRACT, &[], &[]);
    }

    fn committed(&self) -> Timelines<'_> {
        self.table.timelines(&*self.base.source)
    }

    /// Whether the edits leave an operation there, if they say anything of it.
    fn leaves_operation(&self, key: &Key, time: i64) -> Result<Option<bool>> {
        Ok(self
            .edits
            .latest_at(key, time)?
            .map(|edit| !edit.heads()[0].is_retraction()))
    }

    pub fn has(&self, key: &Key, time: i64) -> Result<bool> {
        let was_committed = || {
            Ok((self.committed().nearest(key, time, true)?)
                .is_some_and(|step| step.head().span.from == time))
        };
        self.leaves_operation(key, time)?
            .map_or_else(was_committed, Ok)
    }

    /// The time of the key's nearest operation at or before `time`, or at or after it.
    pub fn nearest(&self, key: &Key, time: i64, backward: bool) -> Result<Option<i64>> {
        let mut from = Some(time);
        while let Some(time) = from {
            let committed = self
                .committed()
                .nearest(key, time, backward)?
                .map(|step| step.head().span.from);
            let both = committed
                .into_iter()
                .chain(self.edits.nearest_time(key, time, backward)?);
            let Some(found) = (if backward { both.max() } else { both.min() }) else {
                break;
            };
            if self.leaves_operation(key, found)? != Some(false) {
                return Ok(Some(found));
            }
            from = found.checked_add(if backward { -1 } else { 1 });
        }
        Ok(None)
    }

    /// The times of the key's operations in a span, ascending.
    pub fn times_in(&self, key: &Key, span: Span) -> Result<BTreeSet<i64>> {
        let mut times = BTreeSet::new();
        self.committed().each_of(key, span, |page, index| {
            times.insert(page.heads()[index].span.from);
        })?;
        let mut from = Some(span.from);
        while let Some(time) = from
            .map_or(Ok(None), |from| self.edits.nearest_time(key, from, false))?
            .filter(|&time| time <= span.last)
        {
            if self.leaves_operation(key, time)? == Some(true) {
                times.insert(time);
            } else {
                times.remove(&time);
            }
            from = time.checked_add(1);
        }
        Ok(times)
    }

    /// Of the operation that the key has at this time.
    pub fn contents(&self, key: &Key, time: i64) -> Result<Contents<Vec<f64>, Vec<u8>>> {
        if let Some(edit) = self.edits.latest_at(key, time)? {
            return Ok(edit.heads()[0]
                .is_put()
                .then(|| (edit.row(0).numbers.into(), edit.payload(0).into())));
        }
        let put = self
            .committed()
            .nearest(key, time, true)?
            .filter(|step| step.head().is_put());
        put.map(|step| {
            Ok((
                step.row().numbers.into(),
                self.base.file.store.read(step.head().value())?,
            ))
        })
        .transpose()
    }
}

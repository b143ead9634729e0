//! Looking operations up by key and time.

use std::sync::Arc;

use super::state::TableState;
use crate::Result;
use crate::list::{List, ListReader, Start};
use crate::page::PageSource;
use crate::row::{Head, Key, Order, Row, Rows, Span};

/// One operation, in the page that it was found in.
#[derive(Clone)]
pub(crate) struct Step {
    pub page: Arc<Rows>,
    pub index: usize,
}

impl Step {
    pub fn row(&self) -> Row<'_> {
        self.page.row(self.index)
    }

    pub fn head(&self) -> &Head {
        &self.page.heads()[self.index]
    }
}

#[derive(Clone, Copy)]
pub(crate) struct Timelines<'a> {
    reader: ListReader<'a>,
    list: &'a List,
}

impl TableState {
    pub fn timelines<'a>(&'a self, source: &'a dyn PageSource) -> Timelines<'a> {
        Timelines {
            reader: ListReader::caching(source, self.layout(Order::Key)),
            list: &self.timelines,
        }
    }

    /// Offers every operation in order, and leaves the cache alone.
    pub fn each_operation(
        &self,
        source: &dyn PageSource,
        take: impl FnMut(Row<'_>) -> Result<()>,
    ) -> Result<()> {
        ListReader::passing(source, self.layout(Order::Key)).for_each(&self.timelines, take)
    }

    pub(super) fn each_lifespan(
        &self,
        source: &dyn PageSource,
        take: &mut dyn FnMut(Row<'_>) -> Result<()>,
    ) -> Result<()> {
        self.each_operation(
            source,
            |row| if row.head.is_put() { take(row) } else { Ok(()) },
        )
    }

    /// Offers the operations that some commits replaced, by commit, key and time.
    pub fn each_replaced(
        &self,
        source: &dyn PageSource,
        commits: std::ops::RangeInclusive<u64>,
        mut take: impl FnMut(Row<'_>) -> Result<()>,
    ) -> Result<()> {
        let start = Start {
            is_before: &|row| row.head.rank() < *commits.start(),
            backward: false,
        };
        ListReader::passing(source, self.layout(Order::Commit)).visit(
            &self.replaced,
            start,
            &mut |rows, index| {
                let is_wanted = rows.heads()[index].rank() <= *commits.end();
                is_wanted
                    .then(|| take(rows.row(index)))
                    .transpose()
                    .map(|_| is_wanted)
            },
        )
    }
}

impl Timelines<'_> {
    /// The operation just before or just after the gap that follows all that `is_before`.
    pub fn beside(
        &self,
        is_before: impl Fn(&Head) -> bool,
        backward: bool,
    ) -> Result<Option<Step>> {
        let first = self.reader.first(
            self.list,
            Start {
                is_before: &|row| is_before(row.head),
                backward,
            },
        )?;
        Ok(first.map(|(page, index)| Step { page, index }))
    }

    /// The key's nearest operation at or before the time, or at or after it.
    pub fn nearest(&self, key: &Key, time: i64, backward: bool) -> Result<Option<Step>> {
        let is_before = |head: &Head| {
            let order = head.key_and_time().cmp(&(key, time));
            order.is_lt() || backward && order.is_eq()
        };
        Ok(self
            .beside(is_before, backward)?
            .filter(|step| step.head().key == *key))
    }

    /// Offers the operations of this key and later ones from a time on, until `take` gives false.
    pub fn each_from(
        &self,
        key: &Key,
        time: i64,
        mut take: impl FnMut(&Arc<Rows>, usize) -> bool,
    ) -> Result<()> {
        let start = Start {
            is_before: &|row| row.head.key_and_time() < (key, time),
            backward: false,
        };
        (self.reader).visit(self.list, start, &mut |rows, index| Ok(take(rows, index)))
    }

    /// Offers the key's operations from one time through another.
    pub fn each_of(
        &self,
        key: &Key,
        times: Span,
        mut take: impl FnMut(&Arc<Rows>, usize),
    ) -> Result<()> {
        self.each_from(key, times.from, |rows, index| {
            let is_wanted = rows.heads()[index].key_and_time() <= (key, times.last);
            is_wanted.then(|| take(rows, index));
            is_wanted
        })
    }
}

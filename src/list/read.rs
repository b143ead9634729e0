//! Reading a list in order, with its waiting changes laid over it.

use std::sync::Arc;

use super::directory::Directory;
use super::leaf::decode_rows;
use super::link::{Buffered, Extent, List};
use crate::page::{Cached, Form, PageRef, PageSource};
use crate::row::{Layout, Net, Part, Row, Rows};
use crate::support::codec::Input;
use crate::support::work::count;
use crate::{Error, Result};

/// Takes a row by its batch and index, and says whether to go on.
type Visitor<'a> = dyn FnMut(&Arc<Rows>, usize) -> Result<bool> + 'a;

pub(super) fn unmatched_removal() -> Error {
    Error::Damaged("a list removes a row that it does not have".into())
}

/// A gap between two rows, and the way to go from there.
#[derive(Clone, Copy)]
pub(crate) struct Start<'a> {
    /// Holds for the rows before the gap.
    pub is_before: &'a dyn Fn(Row<'_>) -> bool,
    pub backward: bool,
}

impl Start<'_> {
    pub const FIRST: Self = Self {
        is_before: &|_| false,
        backward: false,
    };

    fn trim(self, mut part: Part) -> Part {
        let gap = part
            .rows
            .partition_point(part.range.clone(), self.is_before);
        *(if self.backward {
            &mut part.range.end
        } else {
            &mut part.range.start
        }) = gap;
        part
    }
}

#[derive(Clone, Copy)]
pub(crate) struct ListReader<'a> {
    pub source: &'a dyn PageSource,
    pub layout: Layout,
    /// Whether what it reads goes into the cache. A pass over everything would only flush that.
    caches: bool,
}

impl<'a> ListReader<'a> {
    pub fn caching(source: &'a dyn PageSource, layout: Layout) -> Self {
        Self {
            source,
            layout,
            caches: true,
        }
    }

    pub fn passing(source: &'a dyn PageSource, layout: Layout) -> Self {
        Self {
            source,
            layout,
            caches: false,
        }
    }

    pub fn decoded<T: Cached>(
        &self,
        page: PageRef,
        decode: impl FnOnce(&mut Input<'_>) -> Option<T>,
    ) -> Result<Arc<T>> {
        let read = || self.source.read(page, decode);
        if self.caches {
            return self.source.cached(page, Form::Stored, 0, read);
        }
        (self.source.peek(page, Form::Stored, 0)).map_or_else(|| read().map(Arc::new), Ok)
    }

    pub fn rows(&self, page: PageRef) -> Result<Part> {
        self.decoded(page, |input| decode_rows(&self.layout, input))
            .map(Part::whole)
    }

    pub fn directory(&self, page: PageRef) -> Result<Arc<Directory>> {
        self.decoded(page, |input| {
            Directory::decode(&self.layout, input, page.id)
        })
    }

    /// The changes from above, and those in the runs.
    pub fn with_runs(&self, buffered: &Buffered, mut changes: Vec<Part>) -> Result<Vec<Part>> {
        for run in &buffered.runs {
            changes.push(self.rows(run.page)?);
        }
        Ok(changes)
    }

    /// Offers each row from the start on, until the visitor has had enough.
    pub fn visit(&self, list: &List, start: Start<'_>, visitor: &mut Visitor<'_>) -> Result<()> {
        self.visit_below(&list.link.to, false, Vec::new(), start, visitor)
            .map(drop)
    }

    pub fn for_each(&self, list: &List, mut take: impl FnMut(Row<'_>) -> Result<()>) -> Result<()> {
        self.visit(list, Start::FIRST, &mut |rows, index| {
            take(rows.row(index)).map(|()| true)
        })
    }

    /// The first row from the start on.
    pub fn first(&self, list: &List, start: Start<'_>) -> Result<Option<(Arc<Rows>, usize)>> {
        let mut first = None;
        self.visit(list, start, &mut |rows, index| {
            first = Some((rows.clone(), index));
            Ok(false)
        })?;
        Ok(first)
    }

    pub(super) fn visit_below(
        &self,
        buffered: &Buffered,
        is_leaf: bool,
        mut changes: Vec<Part>,
        start: Start<'_>,
        visitor: &mut Visitor<'_>,
    ) -> Result<bool> {
        count!(nodes);
        for run in &buffered.runs {
            changes.push(start.trim(self.rows(run.page)?));
        }
        if let (Some(page), false) = (buffered.page, is_leaf) {
            let directory = self.directory(page)?;
            let count = directory.children.len();
            let first = directory.fences.partition_point(1..count, start.is_before) - 1;
            let later = if start.backward {
                first
            } else {
                count - 1 - first
            };
            for step in 0..=later {
                let child = if start.backward {
                    first - step
                } else {
                    first + step
                };
                let changes = Part::all_between(&changes, &self.layout, directory.fences_of(child));
                let below = &directory.children[child].link.to;
                if !self.visit_below(below, directory.level == 1, changes, start, visitor)? {
                    return Ok(false);
                }
            }
            return Ok(true);
        }
        if let Some(page) = buffered.page {
            changes.push(start.trim(self.rows(page)?));
        }
        for (rows, index) in Net::new(&self.layout, &changes, start.backward) {
            if rows.heads()[index].is_removal() {
                return Err(unmatched_removal());
            }
            if !visitor(rows, index)? {
                return Ok(false);
            }
        }
        Ok(true)
    }

    /// Branch and bound: offers the rows under each extent that has any `promise` when its turn
    /// comes. Of a directory's children, the most promising is entered first.
    pub fn search<S>(
        &self,
        list: &List,
        state: &mut S,
        promise: &dyn Fn(&S, &Extent) -> Option<f64>,
        take: &dyn Fn(&mut S, Row<'_>),
    ) -> Result<()> {
        let mut pending = vec![(list.clone(), false, Vec::new())];
        while let Some((list, is_leaf, changes)) = pending.pop() {
            let mut extent = list.extent.clone();
            let added = changes
                .iter()
                .flat_map(Part::iter)
                .filter(|row| !row.head.is_removal());
            added.for_each(|row| extent.include(&self.layout, row));
            if promise(state, &extent).is_none() {
                continue;
            }
            let (Some(page), false) = (list.link.to.page, is_leaf) else {
                let visitor = &mut |rows: &Arc<Rows>, index| {
                    take(state, rows.row(index));
                    Ok(true)
                };
                self.visit_below(&list.link.to, true, changes, Start::FIRST, visitor)?;
                continue;
            };
            let (directory, changes) = (
                self.directory(page)?,
                self.with_runs(&list.link.to, changes)?,
            );
            let start = pending.len();
            pending.extend(directory.children.iter().enumerate().map(|(index, child)| {
                let changes = Part::all_between(&changes, &self.layout, directory.fences_of(index));
                (child.clone(), directory.level == 1, changes)
            }));
            let worth = |list: &List| promise(state, &list.extent).unwrap_or(f64::NEG_INFINITY);
            pending[start..].sort_by(|a, b| worth(&a.0).total_cmp(&worth(&b.0)));
        }
        Ok(())
    }
}

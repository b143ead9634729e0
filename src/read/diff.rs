//! What differs between a table as it was known after two commits.
//!
//! Two timelines can come to differ only at a time that a commit between them wrote to. So those
//! times are taken from the log, and each is looked up on both sides.

use std::fmt;
use std::sync::Arc;

use super::entry::{Lifespan, OwnedEntry};
use crate::edition::{Edition, Scope, each_change};
use crate::geometry::Metric;
use crate::row::{Head, Key, Order, Span, ValueRef, ValueSource};
use crate::spill::Sorter;
use crate::support::scramble;
use crate::table::{Step, TableState, Timelines};
use crate::{Error, Result, Schema};

/// The differences in one table between two commits, from [`Database::diff`](crate::Database::diff).
#[must_use = "it reads nothing until `for_each`"]
pub struct Diff {
    latest: Arc<Edition>,
    table: Arc<TableState>,
    commits: [u64; 2],
    key: Option<Key>,
    ball: Option<(Vec<f64>, f64)>,
}

/// A longest period over which what a key held before, and what it holds after, are each constant and differ.
#[derive(Clone, Debug, PartialEq)]
#[non_exhaustive]
pub struct Difference {
    /// The key.
    pub key: Vec<u8>,
    /// The period.
    pub period: Lifespan,
    /// What the key held after the first commit, with this period as its lifespan; `None` if it was absent.
    pub before: Option<OwnedEntry>,
    /// The same after the second commit.
    pub after: Option<OwnedEntry>,
}

/// A point, by its bits, and a value.
type Held = Option<(Vec<u64>, Vec<u8>)>;

/// A set of keys that may say yes to a few that it does not have, and never grows.
struct KeySketch(Vec<u64>);

impl KeySketch {
    const WORDS: usize = 1 << 11;

    fn slot(key: &Key) -> (usize, u64) {
        let hash = (key.bytes().iter()).fold(0, |hash, &byte| scramble(hash ^ u64::from(byte)));
        ((hash >> 6) as usize % Self::WORDS, 1 << (hash % 64))
    }

    fn add(&mut self, key: &Key) {
        let (word, bit) = Self::slot(key);
        self.0[word] |= bit;
    }

    fn may_have(&self, key: &Key) -> bool {
        let (word, bit) = Self::slot(key);
        self.0[word] & bit != 0
    }
}

/// The put that holds at a time, if any, and the last time before the key's next operation.
fn state_at(timelines: Option<Timelines<'_>>, key: &Key, time: i64) -> Result<(Option<Step>, i64)> {
    let Some(timelines) = timelines else {
        return Ok((None, i64::MAX));
    };
    Ok(match timelines.nearest(key, time, true)? {
        Some(step) => (
            Some(step.clone()).filter(|step| step.head().is_put()),
            step.head().span.last,
        ),
        None => (
            None,
            timelines
                .nearest(key, time, false)?
                .map_or(i64::MAX, |next| next.head().span.from - 1),
        ),
    })
}

impl Diff {
    pub(crate) fn new(latest: Arc<Edition>, table: &str, commits: [u64; 2]) -> Result<Self> {
        let end = latest.manifest.end;
        // The last trimmed commit is gone from the log, but what it left is still known.
        let mut named = commits
            .into_iter()
            .filter(|&commit| commit != end.trimmed_through);
        named.try_for_each(|commit| end.require(commit))?;
        Ok(Self {
            table: latest.tables.states[latest.tables.position(table)?].clone(),
            latest,
            commits,
            key: None,
            ball: None,
        })
    }

    /// The table's space and clock.
    pub fn schema(&self) -> Schema {
        self.table.schema
    }

    /// Only the differences of one key.
    pub fn key(mut self, key: impl AsRef<[u8]>) -> Self {
        self.key = Some(Key::new(key.as_ref()));
        self
    }

    /// Only the differences with a side whose point is in this ball.
    ///
    /// # Errors
    ///
    /// [`Error::InvalidInput`], as from [`Moment::within`](crate::Moment::within).
    pub fn within(mut self, center: impl AsRef<[f64]>, radius: f64) -> Result<Self> {
        super::spatial::check_ball(self.schema().space(), center.as_ref(), radius)?;
        self.ball = Some((center.as_ref().into(), radius));
        Ok(self)
    }

    /// Calls `visit` with each difference, by key and then time, within the memory budget.
    ///
    /// # Errors
    ///
    /// That of `visit`; [`Error::Damaged`] or [`Error::Io`].
    pub fn for_each<E: From<Error>>(
        &self,
        mut visit: impl FnMut(Difference) -> Result<(), E>,
    ) -> Result<(), E> {
        let Edition { file, manifest, .. } = &*self.latest;
        let _call = file.workspace.long_call();
        let [one, other] = self
            .commits
            .map(|commit| file.store.end_of(commit, manifest.end));
        let ends = [one?, other?];
        let mut ascending = ends;
        ascending.sort_by_key(|end| end.commit);

        let mut times = Sorter::new(&file.workspace, self.table.layout(Order::Key));
        let mut keys = KeySketch(vec![0; KeySketch::WORDS]);
        each_change(file, ascending, |table, row| {
            let (key, time) = row.head.key_and_time();
            if *table != self.table.name || self.key.as_ref().is_some_and(|only| only != key) {
                return Ok(());
            }
            keys.add(key);
            times.push(
                Head::ranked(key.clone(), time, 0, ValueRef::RETRACT),
                &[],
                &[],
            )
        })?;
        let total = times.len();
        if total == 0 {
            return Ok(());
        }
        let scope = Scope::Timelines(&self.table.name, &|key| keys.may_have(key));
        let editions = [
            self.latest.as_of(ends[0], scope)?,
            self.latest.as_of(ends[1], scope)?,
        ];
        let sides = (editions.each_ref())
            .map(|it| Some(it.tables.get(&self.table.name)?.timelines(&*it.source)));

        // The period that was last looked at is held back, since the next may continue it.
        let (mut open, mut times, mut done) = (None::<(Key, Span, [Held; 2])>, times.sorted()?, 0);
        while let Some((row, _)) = times.peek() {
            file.workspace.tick("comparing", done, total);
            let (key, time) = row.head.key_and_time();
            if open
                .as_ref()
                .is_none_or(|(last_key, span, _)| last_key != key || span.last < time)
            {
                let (span, held) = self.compare(sides, key, time)?;
                match &mut open {
                    Some(open) if (&open.0, open.1.to(), &open.2) == (key, Some(time), &held) => {
                        open.1.last = span.last
                    }
                    _ => self.report(open.replace((key.clone(), span, held)), &mut visit)?,
                }
            }
            times.advance()?;
            done += 1;
        }
        self.report(open, &mut visit)
    }

    /// How long both sides stay as they are at a time, and what they hold.
    fn compare(
        &self,
        sides: [Option<Timelines<'_>>; 2],
        key: &Key,
        time: i64,
    ) -> Result<(Span, [Held; 2])> {
        let ((before, one_end), (after, other_end)) = (
            state_at(sides[0], key, time)?,
            state_at(sides[1], key, time)?,
        );
        let span = Span {
            from: time,
            last: one_end.min(other_end),
        };
        let space = self.schema().space();
        let is_near = |put: &Step| {
            (self.ball.as_ref()).is_none_or(|(center, radius)| {
                Metric::of(space).between_points(center, put.row().numbers) <= *radius
            })
        };
        if !before.iter().chain(&after).any(is_near) {
            return Ok((span, [None, None]));
        }
        let held = |put: Option<Step>| -> Result<Held> {
            let Some(put) = put else { return Ok(None) };
            let point = put.row().numbers.iter().map(|x| x.to_bits()).collect();
            Ok(Some((
                point,
                self.latest.file.store.read(put.head().value())?,
            )))
        };
        Ok((span, [held(before)?, held(after)?]))
    }

    fn report<E>(
        &self,
        found: Option<(Key, Span, [Held; 2])>,
        visit: &mut impl FnMut(Difference) -> Result<(), E>,
    ) -> Result<(), E> {
        let Some((key, span, sides)) = found.filter(|(.., [before, after])| before != after) else {
            return Ok(());
        };
        let (key, period) = (key.bytes().to_vec(), Lifespan::of(span));
        let [before, after] = sides.map(|side| {
            side.map(|(point, value)| OwnedEntry {
                key: key.clone(),
                point: point.into_iter().map(f64::from_bits).collect(),
                lifespan: period,
                value,
            })
        });
        visit(Difference {
            key,
            period,
            before,
            after,
        })
    }
}

impl fmt::Debug for Diff {
    fn fmt(&self, f: &mut fmt::Formatter<'_>) -> fmt::Result {
        (f.debug_struct("Diff")
            .field("table", &self.table.name)
            .field("commits", &self.commits))
        .finish_non_exhaustive()
    }
}

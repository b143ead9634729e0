//! The queries.

use std::ops::Bound::{Excluded, Included, Unbounded};
use std::sync::{Mutex, PoisonError};

use pyo3::prelude::*;
use pyo3::types::PyDict;
use retrodb::formats::import::Progress;
use retrodb::formats::join::Join;
use retrodb::formats::walk::Walk;
use retrodb::{Area, Hit, Schema, Snapshot};

use crate::arguments::{self, Given, count, sifting};
use crate::arrow::{self, Batches};
use crate::entries::{Entries, Entry};
use crate::errors::{Result, refused, warn};
use crate::options::{self, Purpose};
use crate::times;
use crate::waiting::Interruption;

/// A table as of one commit. It never changes, outlives its database's close, and can be shared
/// between threads.
///
/// ``at`` is a datetime (UTC if it has no zone), an ISO string, or on a ticks table an integer. It
/// defaults to now, or to the last tick. With ``until``, a query gives each lifespan that overlaps
/// the period, or with ``distinct`` only each key's earliest. ``where`` is a condition on a JSON
/// value, such as ``"SOG>=20"``, or several that must all hold.
#[pyclass(frozen, module = "retrodb")]
pub struct Table {
    /// Its name.
    #[pyo3(get)]
    name: String,
    /// The number of the last commit that it shows.
    #[pyo3(get)]
    commit: u64,
    schema: Schema,
    snapshot: Mutex<Snapshot>,
}

enum Region {
    Ball(Vec<f64>, f64),
    Box(Vec<f64>, Vec<f64>),
    Area(Area),
}

/// `at`, `until`, `distinct` and `where`.
type Narrowing<'a, 'py> = (
    Option<&'a Given<'py>>,
    Option<&'a Given<'py>>,
    bool,
    Option<&'a Given<'py>>,
);

impl Table {
    pub fn new(snapshot: Snapshot, name: String) -> Result<Self> {
        Ok(Self {
            schema: snapshot.table(&name)?.schema(),
            commit: snapshot.commit(),
            name,
            snapshot: snapshot.into(),
        })
    }

    /// Runs `work` on the snapshot, which then keeps to its budget.
    fn with_snapshot<T>(&self, work: impl FnOnce(&mut Snapshot) -> T) -> T {
        let shared = || self.snapshot.lock().unwrap_or_else(PoisonError::into_inner);
        let mut own = shared().clone();
        let answer = work(&mut own);
        shared().release();
        answer
    }

    fn ask<T: Send>(
        &self,
        py: Python<'_>,
        query: impl FnOnce(retrodb::Table<'_>) -> retrodb::Result<T> + Send,
    ) -> Result<T> {
        Ok(py.detach(|| self.with_snapshot(|snapshot| query(snapshot.table(&self.name)?)))?)
    }

    fn entries(&self, found: Vec<retrodb::Entry<'_>>) -> retrodb::Result<Vec<Entry>> {
        (found
            .iter()
            .map(|entry| Entry::read(self.schema, entry, None)))
        .collect()
    }

    fn hits(&self, found: Vec<Hit<'_>>) -> retrodb::Result<Vec<Entry>> {
        (found
            .iter()
            .map(|hit| Entry::read(self.schema, hit, Some(hit.distance()))))
        .collect()
    }

    fn region(
        &self,
        py: Python<'_>,
        region: Region,
        narrowing: Narrowing<'_, '_>,
    ) -> Result<Entries> {
        let ((at, until, distinct, conditions), clock) = (narrowing, self.schema.clock());
        if until.is_some() && at.is_none() || distinct && until.is_none() {
            return Err(refused("until needs at, and distinct needs both"));
        }
        let at = times::or_present(at, clock)?;
        let until = until.map(|until| times::read(until, clock)).transpose()?;
        let entries = sifting(py, conditions, |sieve| {
            self.ask(py, |table| {
                // A moment and a window have these queries, and no trait in common.
                macro_rules! search {
                    ($times:expr) => {{
                        let matching = $times.matching(|entry| sieve.passes(entry));
                        match &region {
                            Region::Ball(center, radius) => {
                                self.hits(matching.within(center, *radius)?)
                            }
                            Region::Box(min, max) => self.entries(matching.in_box(min, max)?),
                            Region::Area(area) => self.entries(matching.inside(area)?),
                        }
                    }};
                }
                let mut entries = match until.map(|until| table.during(at..until)) {
                    None => search!(table.at(at)),
                    Some(window) => search!(if distinct { window.distinct() } else { window }),
                }?;
                entries.sort_unstable_by(|a, b| a.rank().cmp(&b.rank()));
                Ok(entries)
            })
        })?;
        Ok(Entries::new(
            self.schema,
            matches!(region, Region::Ball(..)),
            entries,
        ))
    }
}

#[pymethods]
#[allow(clippy::too_many_arguments, reason = "they are Python's keywords")]
impl Table {
    /// What the key holds at a time, or None.
    #[pyo3(signature = (key, at=None))]
    fn get(&self, key: &Given<'_>, at: Option<&Given<'_>>) -> Result<Option<Entry>> {
        let (py, key, at) = (
            key.py(),
            arguments::key(key)?,
            times::or_present(at, self.schema.clock())?,
        );
        self.ask(py, |table| {
            Ok(self.entries(Vec::from_iter(table.at(at).get(key)?))?.pop())
        })
    }

    /// The key's lifespans, in order of time.
    fn history(&self, key: &Given<'_>) -> Result<Entries> {
        let (py, key) = (key.py(), arguments::key(key)?);
        let entries = self.ask(py, |table| self.entries(table.history(key)?))?;
        Ok(Entries::new(self.schema, false, entries))
    }

    /// The entries alive at a time, in order of keys, from ``start`` to before ``end``.
    #[pyo3(signature = (at=None, *, start=None, end=None, reverse=false, limit=None, r#where=None))]
    fn scan(
        &self,
        py: Python<'_>,
        at: Option<&Given<'_>>,
        start: Option<&Given<'_>>,
        end: Option<&Given<'_>>,
        reverse: bool,
        limit: Option<i128>,
        r#where: Option<&Given<'_>>,
    ) -> Result<Entries> {
        let at = times::or_present(at, self.schema.clock())?;
        let keys = (
            start
                .map(arguments::key)
                .transpose()?
                .map_or(Unbounded, Included),
            end.map(arguments::key)
                .transpose()?
                .map_or(Unbounded, Excluded),
        );
        let (limit, mut entries) = (
            limit.map_or(Ok(usize::MAX), |n| count(n, "limit"))?,
            Vec::new(),
        );
        sifting(py, r#where, |sieve| {
            let visit = |entry: &retrodb::Entry<'_>| {
                if entries.len() < limit && sieve.passes(entry)? {
                    entries.push(Entry::read(self.schema, entry, None)?);
                }
                Ok(entries.len() < limit)
            };
            let walk =
                |snapshot: &mut _| Walk::new(snapshot, &self.name)?.scan(at, keys, reverse, visit);
            Ok(py.detach(|| self.with_snapshot(walk))?)
        })?;
        Ok(Entries::new(self.schema, false, entries))
    }

    /// The ``k`` entries nearest to a point, by distance and then key.
    #[pyo3(signature = (point, at=None, k=1, *, r#where=None))]
    fn nearest(
        &self,
        point: &Given<'_>,
        at: Option<&Given<'_>>,
        k: i128,
        r#where: Option<&Given<'_>>,
    ) -> Result<Entries> {
        let (py, point, k) = (point.py(), arguments::point(point)?, count(k, "k")?);
        let at = times::or_present(at, self.schema.clock())?;
        let entries = sifting(py, r#where, |sieve| {
            self.ask(py, |table| {
                self.hits(match sieve.is_empty() {
                    true => table.at(at).nearest(point, k),
                    false => table.at(at).matching(sieve.test()).nearest(point, k),
                }?)
            })
        })?;
        Ok(Entries::new(self.schema, true, entries))
    }

    /// The entries at most ``radius`` from a point, nearest first. On the globe it is meters, or a
    /// string such as ``"5km"``.
    #[pyo3(signature = (point, radius, at=None, *, until=None, distinct=false, r#where=None))]
    fn within(
        &self,
        point: &Given<'_>,
        radius: &Given<'_>,
        at: Option<&Given<'_>>,
        until: Option<&Given<'_>>,
        distinct: bool,
        r#where: Option<&Given<'_>>,
    ) -> Result<Entries> {
        let ball = Region::Ball(
            arguments::point(point)?,
            arguments::radius(radius, self.schema.space())?,
        );
        self.region(point.py(), ball, (at, until, distinct, r#where))
    }

    /// The entries in a box, by key and time. On the globe it runs east from ``min`` to ``max``.
    #[pyo3(signature = (min, max, at=None, *, until=None, distinct=false, r#where=None))]
    fn r#box(
        &self,
        min: &Given<'_>,
        max: &Given<'_>,
        at: Option<&Given<'_>>,
        until: Option<&Given<'_>>,
        distinct: bool,
        r#where: Option<&Given<'_>>,
    ) -> Result<Entries> {
        let corners = Region::Box(arguments::point(min)?, arguments::point(max)?);
        self.region(min.py(), corners, (at, until, distinct, r#where))
    }

    /// The entries in a polygon or multipolygon, by key and time. It is WKT or GeoJSON, as text or in
    /// a file, or anything with ``__geo_interface__``.
    #[pyo3(signature = (area, at=None, *, until=None, distinct=false, r#where=None))]
    fn inside(
        &self,
        area: &Given<'_>,
        at: Option<&Given<'_>>,
        until: Option<&Given<'_>>,
        distinct: bool,
        r#where: Option<&Given<'_>>,
    ) -> Result<Entries> {
        let polygons = Region::Area(arguments::area(area)?);
        self.region(area.py(), polygons, (at, until, distinct, r#where))
    }

    /// For each row of ``events``, the ``k`` nearest entries (1 by default) or those within
    /// ``radius``, at that row's own time. It uses all cores, and Ctrl-C stops it.
    ///
    /// The answer has a row for each match: the event's columns, and then match_key, match_lon,
    /// match_lat (or match_x1, ...), match_from, match_to, match_value and distance. An event with no
    /// match comes once, with nulls. ``events`` and the options lon, lat, coords, time, at,
    /// time_format, timezone, encoding, missing and skip_bad are as for ``Database.load``.
    #[pyo3(signature = (events, *, k=None, radius=None, r#where=None, **options))]
    fn join(
        &self,
        events: &Given<'_>,
        k: Option<i128>,
        radius: Option<&Given<'_>>,
        r#where: Option<&Given<'_>>,
        options: Option<&Bound<'_, PyDict>>,
    ) -> Result<Batches> {
        let (py, interruption, mut unjoined) = (events.py(), Interruption::default(), Vec::new());
        let join = match (k, radius) {
            (Some(_), Some(_)) => return Err(refused("give k or radius, not both")),
            (_, Some(radius)) => Join::within(arguments::radius(radius, self.schema.space())?),
            (k, None) => Join::nearest(count(k.unwrap_or(1), "k")?),
        };
        let join = join.reading(
            options::import(options, Purpose::Join)?.progress(|progress| {
                if let Progress::Report(line) = progress
                    && line.starts_with("not joined")
                {
                    unjoined.push(line.to_owned());
                }
                interruption.flow()
            }),
        );
        let batches = sifting(py, r#where, |sieve| {
            let join = if sieve.is_empty() {
                join
            } else {
                join.matching(sieve.test())
            };
            let input = arrow::input(events)?;
            interruption.run(py, || {
                Ok(self.with_snapshot(|snapshot| join.batches(snapshot, &self.name, input))?)
            })
        })?;
        unjoined.iter().try_for_each(|line| warn(py, line))?;
        Ok(Batches(batches))
    }

    fn __repr__(&self) -> String {
        format!(
            "<retrodb.Table {:?} as of commit {}>",
            self.name, self.commit
        )
    }
}

//! The queries at one time.

use std::ops::Bound;

use super::entry::{Entry, Hit, Lifespan};
use super::scan::{KeyRange, Scan, TryScan};
use super::view::View;
use crate::Result;
use crate::geometry::Metric;
use crate::row::{Key, Span};

/// A table at one time: only the entries alive then.
///
/// Queries are exact unless given an [`epsilon`](Self::epsilon). In their costs, n counts the table's
/// lifespans at all times, and k the entries returned; dead entries nearby add nothing.
///
/// # Errors
///
/// A spatial query returns [`Error::InvalidInput`](crate::Error::InvalidInput) for a point that does not
/// [fit the space](crate::Space::check_point), a negative or NaN radius, an epsilon that is negative or
/// not finite, or a keys table. Any query may have to read pages, and then returns
/// [`Error::Damaged`](crate::Error::Damaged) or [`Error::Io`](crate::Error::Io) if it cannot.
///
/// ```
/// # use retrodb::{Clock, Database, Schema, Space};
/// # let folder = tempfile::tempdir()?;
/// # let db = Database::create(folder.path().join("plan.rdb"))?;
/// let mut tx = db.begin_write()?;
/// tx.create_table("wells", Schema::new(Space::Euclidean(2), Clock::Ticks))?;
/// let mut wells = tx.table("wells")?;
/// wells.put_during("old", 1900..1950, [3.0, 4.0], "")?;
/// wells.put("new", 1940, [6.0, 8.0], "")?;
/// tx.commit()?;
///
/// let snapshot = db.begin_read()?;
/// let wells = snapshot.table("wells")?;
/// assert_eq!(wells.at(1945).within([0.0, 0.0], 10.0)?.len(), 2);
/// let nearest = wells.at(1960).nearest([0.0, 0.0], 1)?;
/// assert_eq!((nearest[0].key(), nearest[0].distance()), (&b"new"[..], 10.0));
/// # Ok::<(), retrodb::Error>(())
/// ```
#[derive(Clone, Copy, Debug)]
pub struct Moment<'s> {
    table: View<'s>,
    time: i64,
    epsilon: f64,
}

impl<'s> Moment<'s> {
    #[inline]
    pub(super) fn new(table: View<'s>, time: i64) -> Self {
        Self {
            table,
            time,
            epsilon: 0.0,
        }
    }

    /// Lets distances be off by a factor of `1 + epsilon`, which bounds the cost of `nearest` and
    /// `any_within` however many entries crowd their edge. Each method says what it then promises.
    #[must_use]
    pub fn epsilon(self, epsilon: f64) -> Self {
        Self { epsilon, ..self }
    }

    /// What the key holds, in O(log n).
    pub fn get(&self, key: impl AsRef<[u8]>) -> Result<Option<Entry<'s>>> {
        self.table.entry_at(&Key::new(key.as_ref()), self.time)
    }

    /// The entries at most `radius` from `center`, in no promised order, in O(log n + k).
    ///
    /// With an epsilon: all of those, and none beyond `(1 + epsilon) * radius`.
    pub fn within(&self, center: impl AsRef<[f64]>, radius: f64) -> Result<Vec<Hit<'s>>> {
        self.table.within(
            Span::instant(self.time),
            center.as_ref(),
            radius,
            self.epsilon,
        )
    }

    /// Any one entry at most `radius` from `center`, in O(log n) however many there are.
    ///
    /// With an epsilon it may be up to `(1 + epsilon) * radius` away; `None` still means that there is
    /// none within `radius`.
    pub fn any_within(&self, center: impl AsRef<[f64]>, radius: f64) -> Result<Option<Hit<'s>>> {
        self.table
            .any_within(self.time, center.as_ref(), radius, self.epsilon)
    }

    /// The `count` entries nearest to `center`, or all if there are fewer, by distance and then key.
    ///
    /// It costs O(log n + k log k) on ordinary data; an exact search also reads every entry that ties
    /// with the last. With an epsilon, the i-th hit is at most `1 + epsilon` times as far as the true i-th.
    pub fn nearest(&self, center: impl AsRef<[f64]>, count: usize) -> Result<Vec<Hit<'s>>> {
        self.table
            .nearest(self.time, center.as_ref(), count, self.epsilon)
    }

    /// The entries in a box, its boundary included, in no promised order. It is always exact, and costs
    /// O(log n + k) for a box whose sides are alike.
    ///
    /// A geographic box runs east from the longitude of `min` to that of `max`, so it can cross the
    /// antimeridian. On any other axis, `min` above `max` is an error.
    pub fn in_box(&self, min: impl AsRef<[f64]>, max: impl AsRef<[f64]>) -> Result<Vec<Entry<'s>>> {
        self.table
            .in_box(Span::instant(self.time), min.as_ref(), max.as_ref())
    }

    /// The entries in an [area](crate::Area), in no particular order. It passes over the cells and
    /// blocks that the area misses, so it costs about what a box with as many entries does.
    ///
    /// # Errors
    ///
    /// [`Error::InvalidInput`](crate::Error::InvalidInput) unless the table is geographic or has
    /// two dimensions, and the area's corners are points of it.
    #[cfg(feature = "area")]
    pub fn inside(&self, area: &crate::Area) -> Result<Vec<Entry<'s>>> {
        self.table.inside(Span::instant(self.time), area)
    }

    /// All entries in the order of [`nearest`](Self::nearest), exactly, each found only when it is
    /// asked for. The first k cost O(log n + k log k). It ends after an error.
    pub fn outward<C: AsRef<[f64]>>(
        &self,
        center: C,
    ) -> Result<impl Iterator<Item = Result<Hit<'s>>> + Send + Sync + use<'s, C>> {
        self.table.outward(self.time, center.as_ref())
    }

    /// Where the key is, if it moves evenly from each put to the next: along the great circle, or
    /// the straight line. Before a delete and after the last put, it stays where it was put.
    pub fn interpolate(&self, key: impl AsRef<[u8]>) -> Result<Option<Vec<f64>>> {
        let key = Key::new(key.as_ref());
        let Some(entry) = self.table.entry_at(&key, self.time)? else {
            return Ok(None);
        };
        let Lifespan { from, to } = entry.lifespan();
        if let Some(to) = to.filter(|_| self.time > from)
            && let Some(next) = self.table.entry_at(&key, to)?
        {
            let share = self.time.abs_diff(from) as f64 / to.abs_diff(from) as f64;
            let metric = Metric::of(self.table.state.schema.space());
            return Ok(Some(metric.along(entry.point(), next.point(), share)));
        }
        Ok(Some(entry.point().into()))
    }

    /// The entries whose keys are in a range, in key order from either end. It reads them all
    /// before it returns; to read only some, use [`try_scan`](Self::try_scan).
    ///
    /// In a keys table, k entries cost O(log n + k) however many keys in the range are dead. In any
    /// other, each key passed costs O(log n), dead or alive.
    ///
    /// ```
    /// # use retrodb::{Clock, Database, Schema, Space};
    /// # let folder = tempfile::tempdir()?;
    /// # let db = Database::create(folder.path().join("shop.rdb"))?;
    /// let mut tx = db.begin_write()?;
    /// tx.create_table("prices", Schema::new(Space::Keys, Clock::Ticks))?;
    /// let mut prices = tx.table("prices")?;
    /// prices.put_as("apple", 1, [], &30_u32)?;
    /// prices.put_as("pear", 5, [], &45_u32)?;
    /// tx.commit()?;
    ///
    /// let snapshot = db.begin_read()?;
    /// let last = snapshot.table("prices")?.at(3).scan("a".."z")?.next_back();
    /// assert_eq!(last.map(|entry| entry.value_as::<u32>()).transpose()?, Some(30));
    /// # Ok::<(), retrodb::Error>(())
    /// ```
    pub fn scan(&self, keys: impl KeyRange) -> Result<Scan<'s>> {
        Scan::new(self.try_scan(keys))
    }

    /// A lazy [`scan`](Self::scan), which costs only the entries that are taken. It ends after an error.
    pub fn try_scan(&self, keys: impl KeyRange) -> TryScan<'s> {
        TryScan::new(self.table, self.time, &keys)
    }

    /// The first entry whose key is after `key`. It costs as a [`scan`](Self::scan) of one.
    pub fn successor(&self, key: impl AsRef<[u8]>) -> Result<Option<Entry<'s>>> {
        self.try_scan((Bound::Excluded(key), Bound::Unbounded))
            .next()
            .transpose()
    }

    /// The last entry whose key is before `key`. It costs as a [`scan`](Self::scan) of one.
    pub fn predecessor(&self, key: impl AsRef<[u8]>) -> Result<Option<Entry<'s>>> {
        self.try_scan(..key).next_back().transpose()
    }
}

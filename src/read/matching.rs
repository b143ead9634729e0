//! The queries, narrowed to the entries that a closure accepts.

use std::fmt;

use super::entry::{Entry, Hit};
use super::moment::Moment;
use super::scan::KeyRange;
use super::window::Window;
use crate::Result;

/// A [`Moment`] or a [`Window`] that answers only with the entries that pass a test.
///
/// The test sees each entry that the query would give, and an error from it ends the query.
///
/// ```
/// # use retrodb::{Clock, Database, Schema, Space};
/// # let folder = tempfile::tempdir()?;
/// # let db = Database::create(folder.path().join("ships.rdb"))?;
/// # let mut tx = db.begin_write()?;
/// # tx.create_table("ships", Schema::new(Space::Geographic, Clock::Ticks))?;
/// tx.table("ships")?.put("near", 0, [10.0, 54.0], "ferry")?;
/// tx.table("ships")?.put("far", 0, [11.0, 54.0], "tanker")?;
/// # tx.commit()?;
/// # let snapshot = db.begin_read()?;
/// let ships = snapshot.table("ships")?;
/// let tankers = ships.at(5).matching(|ship| Ok(ship.value()? == b"tanker"));
/// assert_eq!(tankers.nearest([10.0, 54.0], 1)?[0].key(), b"far");
/// # Ok::<(), retrodb::Error>(())
/// ```
#[derive(Clone, Copy)]
pub struct Matching<Q, F> {
    query: Q,
    test: F,
}

impl<'s> Moment<'s> {
    /// Leaves out the entries that fail the test.
    pub fn matching<F: Fn(&Entry<'s>) -> Result<bool>>(self, test: F) -> Matching<Self, F> {
        Matching { query: self, test }
    }
}

impl<'s> Window<'s> {
    /// Leaves out the entries that fail the test, before any are left out as not [distinct](Self::distinct).
    pub fn matching<F: Fn(&Entry<'s>) -> Result<bool>>(self, test: F) -> Matching<Self, F> {
        Matching { query: self, test }
    }
}

impl<'s, Q, F: Fn(&Entry<'s>) -> Result<bool>> Matching<Q, F> {
    fn passing<T>(
        &self,
        found: impl Iterator<Item = Result<T>>,
        entry_of: fn(&T) -> Entry<'s>,
    ) -> impl Iterator<Item = Result<T>> {
        let judge = move |item| Ok((self.test)(&entry_of(&item))?.then_some(item));
        found.filter_map(move |item| item.and_then(judge).transpose())
    }
}

impl<'s, F: Fn(&Entry<'s>) -> Result<bool>> Matching<Moment<'s>, F> {
    fn kept<T>(&self, found: Vec<T>, entry_of: fn(&T) -> Entry<'s>) -> Result<Vec<T>> {
        self.passing(found.into_iter().map(Ok), entry_of).collect()
    }

    /// The `count` nearest entries that pass, exactly. It tests entries [outward](Moment::outward)
    /// from the center until it has them, so it costs as much as the nearer ones that fail.
    pub fn nearest(&self, center: impl AsRef<[f64]>, count: usize) -> Result<Vec<Hit<'s>>> {
        self.passing(self.query.outward(center)?, Hit::entry)
            .take(count)
            .collect()
    }

    /// Those of [`Moment::within`] that pass.
    pub fn within(&self, center: impl AsRef<[f64]>, radius: f64) -> Result<Vec<Hit<'s>>> {
        self.kept(self.query.within(center, radius)?, Hit::entry)
    }

    /// Those of [`Moment::in_box`] that pass.
    pub fn in_box(&self, min: impl AsRef<[f64]>, max: impl AsRef<[f64]>) -> Result<Vec<Entry<'s>>> {
        self.kept(self.query.in_box(min, max)?, Entry::clone)
    }

    /// Those of [`Moment::inside`] that pass.
    #[cfg(feature = "area")]
    pub fn inside(&self, area: &crate::Area) -> Result<Vec<Entry<'s>>> {
        self.kept(self.query.inside(area)?, Entry::clone)
    }

    /// Those of [`Moment::try_scan`] that pass.
    pub fn try_scan(&self, keys: impl KeyRange) -> impl Iterator<Item = Result<Entry<'s>>> {
        self.passing(self.query.try_scan(keys), Entry::clone)
    }
}

impl<'s, F: Fn(&Entry<'s>) -> Result<bool>> Matching<Window<'s>, F> {
    /// Those of [`Window::within`] that pass.
    pub fn within(&self, center: impl AsRef<[f64]>, radius: f64) -> Result<Vec<Hit<'s>>> {
        let found = self.query.repeating().within(center, radius)?;
        self.query.sift(found, Hit::entry, &self.test)
    }

    /// Those of [`Window::in_box`] that pass.
    pub fn in_box(&self, min: impl AsRef<[f64]>, max: impl AsRef<[f64]>) -> Result<Vec<Entry<'s>>> {
        let found = self.query.repeating().in_box(min, max)?;
        self.query.sift(found, Entry::clone, &self.test)
    }

    /// Those of [`Window::inside`] that pass.
    #[cfg(feature = "area")]
    pub fn inside(&self, area: &crate::Area) -> Result<Vec<Entry<'s>>> {
        let found = self.query.repeating().inside(area)?;
        self.query.sift(found, Entry::clone, &self.test)
    }
}

impl<Q: fmt::Debug, F> fmt::Debug for Matching<Q, F> {
    fn fmt(&self, f: &mut fmt::Formatter<'_>) -> fmt::Result {
        (f.debug_struct("Matching").field("query", &self.query)).finish_non_exhaustive()
    }
}

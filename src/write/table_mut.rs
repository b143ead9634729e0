//! The writes. Each one validates and reads all that it needs before it changes the pending edits, so a
//! refused write changes nothing.

use std::fmt;
use std::ops::Range;

use serde::Serialize;

use super::pending::{Contents, Pending};
use crate::limits::{
    self, MAX_KEY_BYTES, MAX_LIFESPANS_PER_TABLE, MAX_OPERATIONS_PER_COMMIT, MAX_VALUE_BYTES,
};
use crate::read::{Lifespan, OwnedEntry};
use crate::row::{Key, Span};
use crate::value::{encode_cbor, encode_value};
use crate::{Error, Result, Schema};

/// A table in a [`WriteTransaction`](crate::WriteTransaction).
///
/// Any write may be at any time, past or future. Writes at different times give the same result in any
/// order. Each operation written or removed costs O(log n), amortized, most of it at the commit.
///
/// # Errors
///
/// Besides what each method names, a write returns [`Error::InvalidInput`] for a point that does not
/// [fit the space](crate::Space::check_point), and [`Error::LimitExceeded`] past one of the [`limits`].
/// A call that has to read or to spill can return [`Error::Io`] or [`Error::Damaged`]. After any error the
/// transaction is unchanged, and can go on.
///
/// ```
/// # use retrodb::{Clock, Database, Schema, Space};
/// # let folder = tempfile::tempdir()?;
/// # let db = Database::create(folder.path().join("fleet.rdb"))?;
/// let mut tx = db.begin_write()?;
/// tx.create_table("trucks", Schema::new(Space::Geographic, Clock::Ticks))?;
/// let mut trucks = tx.table("trucks")?;
/// trucks.put("t17", 100, [13.40, 52.52], "loaded")?;
/// trucks.put_during("t17", 120..140, [13.45, 52.50], "at the depot")?;
/// trucks.delete("t17", 300)?;
///
/// let starts: Vec<i64> = trucks.history("t17")?.iter().map(|entry| entry.lifespan().from).collect();
/// assert_eq!(starts, [100, 120, 140]);
/// tx.commit()?;
/// # Ok::<(), retrodb::Error>(())
/// ```
pub struct TableMut<'t> {
    pending: &'t mut Pending,
    edits_in_other_tables: usize,
}

impl<'t> TableMut<'t> {
    pub(super) fn new(pending: &'t mut Pending, edits_in_other_tables: usize) -> Self {
        Self {
            pending,
            edits_in_other_tables,
        }
    }

    /// The table's space and clock.
    pub fn schema(&self) -> Schema {
        self.pending.table.schema
    }

    /// Makes the key hold this point and value from `time` until its next operation. It replaces an
    /// operation at exactly `time`. In a keys table the point is `[]`.
    pub fn put(
        &mut self,
        key: impl AsRef<[u8]>,
        time: i64,
        point: impl AsRef<[f64]>,
        value: impl AsRef<[u8]>,
    ) -> Result<()> {
        self.write_at(key.as_ref(), time, Some((point.as_ref(), value.as_ref())))
    }

    /// [`put`](Self::put) with a typed value, which [`Entry::value_as`](crate::Entry::value_as) reads.
    /// Untagged and internally tagged enums and `serde_json::Value` cannot be read back from it, and
    /// need [`put_cbor`](Self::put_cbor).
    ///
    /// # Errors
    ///
    /// [`Error::ValueEncoding`] if the value cannot be [encoded](encode_value).
    pub fn put_as<T: Serialize + ?Sized>(
        &mut self,
        key: impl AsRef<[u8]>,
        time: i64,
        point: impl AsRef<[f64]>,
        value: &T,
    ) -> Result<()> {
        self.put(key, time, point, encode_value(value)?)
    }

    /// [`put`](Self::put) with a value of any serde type, in an encoding that describes itself.
    /// [`Entry::value_cbor`](crate::Entry::value_cbor) reads it.
    ///
    /// # Errors
    ///
    /// [`Error::ValueEncoding`] if the value cannot be [encoded](encode_cbor).
    pub fn put_cbor<T: Serialize + ?Sized>(
        &mut self,
        key: impl AsRef<[u8]>,
        time: i64,
        point: impl AsRef<[f64]>,
        value: &T,
    ) -> Result<()> {
        self.put(key, time, point, encode_cbor(value)?)
    }

    /// Makes the key absent from `time` until its next operation. The delete is kept even if the key is
    /// absent already, because an earlier put may arrive later.
    pub fn delete(&mut self, key: impl AsRef<[u8]>, time: i64) -> Result<()> {
        self.write_at(key.as_ref(), time, None)
    }

    /// Makes the key hold this point and value during the period, and changes no other time: what held
    /// at its end before goes on from there.
    ///
    /// # Errors
    ///
    /// [`Error::InvalidInput`] if the period is empty.
    pub fn put_during(
        &mut self,
        key: impl AsRef<[u8]>,
        period: Range<i64>,
        point: impl AsRef<[f64]>,
        value: impl AsRef<[u8]>,
    ) -> Result<()> {
        self.write_during(key.as_ref(), period, Some((point.as_ref(), value.as_ref())))
    }

    /// Makes the key absent during the period, and changes no other time.
    ///
    /// # Errors
    ///
    /// [`Error::InvalidInput`] if the period is empty.
    pub fn delete_during(&mut self, key: impl AsRef<[u8]>, period: Range<i64>) -> Result<()> {
        self.write_during(key.as_ref(), period, None)
    }

    /// Removes the operation at `time`, as if it had never happened. The one before it reaches forward again.
    ///
    /// # Errors
    ///
    /// [`Error::NoSuchOperation`].
    pub fn retract(&mut self, key: impl AsRef<[u8]>, time: i64) -> Result<()> {
        let key = Key::new(key.as_ref());
        self.require(&key, time)?;
        self.admit(&key, 1, None)?;
        self.pending.retract(&key, time);
        Ok(())
    }

    /// Moves the operation at `time` to `new_time`.
    ///
    /// # Errors
    ///
    /// [`Error::NoSuchOperation`] if there is none at `time`; [`Error::OperationExists`] if there is one
    /// at `new_time`, as there is when the two times are equal.
    pub fn retime(&mut self, key: impl AsRef<[u8]>, time: i64, new_time: i64) -> Result<()> {
        let key = Key::new(key.as_ref());
        self.require(&key, time)?;
        if self.pending.has(&key, new_time)? {
            return Err(Error::OperationExists {
                key: key.bytes().into(),
                time: new_time,
            });
        }
        let moved = self.pending.contents(&key, time)?;
        self.admit(&key, 2, None)?;
        self.pending.retract(&key, time);
        self.pending.write(&key, new_time, moved);
        Ok(())
    }

    /// Retracts all of the key's operations, if it has any. They stay in the log until that is
    /// [trimmed](crate::Database::compact).
    pub fn erase(&mut self, key: impl AsRef<[u8]>) -> Result<()> {
        self.retract_in(&Key::new(key.as_ref()), Span::ALWAYS)
            .map(drop)
    }

    /// Retracts the key's operations in the period, and gives their number, which may be 0.
    ///
    /// # Errors
    ///
    /// [`Error::InvalidInput`] if the period is empty.
    pub fn retract_during(&mut self, key: impl AsRef<[u8]>, period: Range<i64>) -> Result<u64> {
        self.retract_in(&Key::new(key.as_ref()), Span::of_period(&period)?)
    }

    fn retract_in(&mut self, key: &Key, span: Span) -> Result<u64> {
        let times = self.pending.times_in(key, span)?;
        self.admit(key, times.len(), None)?;
        times
            .iter()
            .for_each(|&time| self.pending.retract(key, time));
        Ok(times.len() as u64)
    }

    /// Retracts an operation that the caller knows of, and spares the search for it.
    #[cfg(feature = "import")]
    pub(crate) fn retract_known(&mut self, key: &[u8], time: i64) -> Result<()> {
        let key = Key::new(key);
        self.admit(&key, 1, None)?;
        self.pending.retract(&key, time);
        Ok(())
    }

    /// What the key holds at `time`, with this transaction's writes, in O(log n).
    pub fn get(&self, key: impl AsRef<[u8]>, time: i64) -> Result<Option<OwnedEntry>> {
        let key = Key::new(key.as_ref());
        let Some(from) = self.pending.nearest(&key, time, true)? else {
            return Ok(None);
        };
        let to = time
            .checked_add(1)
            .map_or(Ok(None), |later| self.pending.nearest(&key, later, false))?;
        self.entry(&key, Lifespan { from, to })
    }

    /// The key's lifespans in order of time, with this transaction's writes, in O(k log n).
    pub fn history(&self, key: impl AsRef<[u8]>) -> Result<Vec<OwnedEntry>> {
        let key = Key::new(key.as_ref());
        let times = Vec::from_iter(self.pending.times_in(&key, Span::ALWAYS)?);
        let entry = |(index, &from)| {
            self.entry(
                &key,
                Lifespan {
                    from,
                    to: times.get(index + 1_usize).copied(),
                },
            )
            .transpose()
        };
        times.iter().enumerate().filter_map(entry).collect()
    }

    fn entry(&self, key: &Key, lifespan: Lifespan) -> Result<Option<OwnedEntry>> {
        let contents = self.pending.contents(key, lifespan.from)?;
        Ok(contents.map(|(point, value)| OwnedEntry {
            key: key.bytes().into(),
            point,
            lifespan,
            value,
        }))
    }

    /// Refuses a time at which the key has no operation.
    fn require(&self, key: &Key, time: i64) -> Result<()> {
        if self.pending.has(key, time)? {
            return Ok(());
        }
        Err(Error::NoSuchOperation {
            key: key.bytes().into(),
            time,
        })
    }

    /// Refuses a write of this many edits unless all its arguments and the limits allow it, and
    /// makes room for them. It is the last step that can fail.
    #[inline]
    fn admit(&mut self, key: &Key, edits: usize, contents: Contents<&[f64], &[u8]>) -> Result<()> {
        limits::enforce(key.bytes().len(), MAX_KEY_BYTES, "bytes in a key")?;
        let edits = self.edits_in_other_tables + self.pending.len() + edits;
        limits::enforce(edits, MAX_OPERATIONS_PER_COMMIT, "operations in a commit")?;
        if let Some((point, value)) = contents {
            self.schema().space().check_point(point)?;
            limits::enforce(value.len(), MAX_VALUE_BYTES, "bytes in a value")?;
            limits::enforce(
                self.pending.most_lifespans() + 1,
                MAX_LIFESPANS_PER_TABLE,
                "lifespans in a table",
            )?;
        }
        self.pending.edits.make_room()
    }

    fn write_at(&mut self, key: &[u8], time: i64, contents: Contents<&[f64], &[u8]>) -> Result<()> {
        let key = Key::new(key);
        self.admit(&key, 1, contents)?;
        self.pending.write(&key, time, contents);
        Ok(())
    }

    fn write_during(
        &mut self,
        key: &[u8],
        period: Range<i64>,
        contents: Contents<&[f64], &[u8]>,
    ) -> Result<()> {
        let key = Key::new(key);
        let covered = self.pending.times_in(&key, Span::of_period(&period)?)?;
        let resumed = match self.pending.nearest(&key, period.end, true)? {
            Some(time) if time == period.end => None,
            Some(earlier) => Some(self.pending.contents(&key, earlier)?),
            None => Some(None),
        };
        self.admit(&key, covered.len() + 2, contents)?;
        covered
            .into_iter()
            .for_each(|time| self.pending.retract(&key, time));
        self.pending.write(&key, period.start, contents);
        if let Some(resumed) = resumed {
            self.pending.write(&key, period.end, resumed);
        }
        Ok(())
    }
}

impl fmt::Debug for TableMut<'_> {
    fn fmt(&self, f: &mut fmt::Formatter<'_>) -> fmt::Result {
        f.debug_struct("TableMut")
            .field("schema", &self.schema())
            .finish_non_exhaustive()
    }
}

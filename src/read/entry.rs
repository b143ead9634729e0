//! What queries return.

use std::fmt;
use std::ops::Deref;

use serde::de::DeserializeOwned;

use crate::Result;
use crate::error::Quoted;
use crate::geometry::Distance;
use crate::row::{Record, Row, Span, ValueRef, ValueSource};
use crate::value::{decode_cbor, decode_value};

/// The times at which a put holds: from its own time up to the key's next operation.
#[derive(Clone, Copy, Debug, PartialEq, Eq, Hash)]
pub struct Lifespan {
    /// The first time included.
    pub from: i64,
    /// The first time excluded, or `None` if no operation follows.
    pub to: Option<i64>,
}

impl Lifespan {
    pub(crate) fn of(span: Span) -> Self {
        Self {
            from: span.from,
            to: span.to(),
        }
    }
}

/// A lifespan and its point, in a page of the timelines or in the index.
#[derive(Clone, Copy)]
enum Stored<'s> {
    Row(Row<'s>),
    Record(Record<'s>),
}

/// One lifespan of a key, borrowed from a [`Snapshot`](crate::Snapshot).
///
/// Everything but the value is in memory, and costs O(1).
#[derive(Clone, Copy)]
pub struct Entry<'s> {
    stored: Stored<'s>,
    values: &'s dyn ValueSource,
}

impl<'s> Entry<'s> {
    #[inline]
    pub(crate) fn new(row: Row<'s>, values: &'s dyn ValueSource) -> Self {
        let stored = Stored::Row(row);
        Self { stored, values }
    }

    #[inline]
    pub(super) fn of_record(record: Record<'s>, values: &'s dyn ValueSource) -> Self {
        let stored = Stored::Record(record);
        Self { stored, values }
    }

    #[inline]
    pub(crate) fn span(&self) -> Span {
        match self.stored {
            Stored::Row(row) => row.head.span,
            Stored::Record(record) => record.span(),
        }
    }

    pub(crate) fn value_ref(&self) -> ValueRef {
        match self.stored {
            Stored::Row(row) => row.head.value(),
            Stored::Record(record) => record.value(),
        }
    }

    /// The key's bytes.
    #[inline]
    pub fn key(&self) -> &'s [u8] {
        match self.stored {
            Stored::Row(row) => row.head.key.bytes(),
            Stored::Record(record) => record.key(),
        }
    }

    /// The point, bit for bit as it was written. It is empty in a keys table.
    #[inline]
    pub fn point(&self) -> &'s [f64] {
        match self.stored {
            Stored::Row(row) => row.numbers,
            Stored::Record(record) => record.point(),
        }
    }

    /// When the entry holds.
    #[inline]
    pub fn lifespan(&self) -> Lifespan {
        Lifespan::of(self.span())
    }

    /// Reads the value from the file, and verifies it.
    ///
    /// # Errors
    ///
    /// [`Error::Io`](crate::Error::Io) or [`Error::Damaged`](crate::Error::Damaged).
    pub fn value(&self) -> Result<Vec<u8>> {
        self.values.read(self.value_ref())
    }

    /// Reads a value that [`TableMut::put_as`](crate::TableMut::put_as) stored.
    ///
    /// # Errors
    ///
    /// Those of [`value`](Self::value), and [`Error::ValueEncoding`](crate::Error::ValueEncoding) if
    /// the bytes are not a `T`.
    pub fn value_as<T: DeserializeOwned>(&self) -> Result<T> {
        decode_value(&self.value()?)
    }

    /// Reads a value that [`TableMut::put_cbor`](crate::TableMut::put_cbor) stored, with the errors
    /// of [`value_as`](Self::value_as).
    pub fn value_cbor<T: DeserializeOwned>(&self) -> Result<T> {
        decode_cbor(&self.value()?)
    }
}

impl fmt::Debug for Entry<'_> {
    fn fmt(&self, f: &mut fmt::Formatter<'_>) -> fmt::Result {
        f.debug_struct("Entry")
            .field("key", &format_args!("{}", Quoted(self.key())))
            .field("point", &self.point())
            .field("lifespan", &self.lifespan())
            .finish_non_exhaustive()
    }
}

/// An [`Entry`], whose methods it has, with its distance from the center of a query.
#[derive(Clone, Copy, Debug)]
pub struct Hit<'s> {
    pub(crate) entry: Entry<'s>,
    pub(crate) distance: Distance,
}

impl<'s> Hit<'s> {
    /// In the table's units; meters in a geographic table. As a radius, it finds this entry.
    #[inline]
    pub fn distance(&self) -> f64 {
        self.distance.get()
    }

    /// The entry alone.
    #[inline]
    pub fn entry(&self) -> Entry<'s> {
        self.entry
    }
}

impl<'s> Deref for Hit<'s> {
    type Target = Entry<'s>;

    #[inline]
    fn deref(&self) -> &Entry<'s> {
        &self.entry
    }
}

/// A put or a delete in a key's timeline.
#[derive(Clone, Copy, Debug)]
pub struct Operation<'s> {
    pub(crate) time: i64,
    pub(crate) entry: Option<Entry<'s>>,
}

impl<'s> Operation<'s> {
    /// When it takes effect.
    pub fn time(&self) -> i64 {
        self.time
    }

    /// What a put wrote, or `None` for a delete.
    pub fn entry(&self) -> Option<Entry<'s>> {
        self.entry
    }
}

/// An [`Entry`] as a write transaction sees it. It is a copy, so the transaction can go on writing.
#[derive(Clone, Debug, PartialEq)]
pub struct OwnedEntry {
    pub(crate) key: Vec<u8>,
    pub(crate) point: Vec<f64>,
    pub(crate) lifespan: Lifespan,
    pub(crate) value: Vec<u8>,
}

impl OwnedEntry {
    /// The key's bytes.
    pub fn key(&self) -> &[u8] {
        &self.key
    }

    /// The point, bit for bit as it was written. It is empty in a keys table.
    pub fn point(&self) -> &[f64] {
        &self.point
    }

    /// When the entry held, as of the call that returned it.
    pub fn lifespan(&self) -> Lifespan {
        self.lifespan
    }

    /// A copy of the value.
    ///
    /// # Errors
    ///
    /// None: the value was read with the entry. The signature is that of [`Entry::value`].
    pub fn value(&self) -> Result<Vec<u8>> {
        Ok(self.value.clone())
    }

    /// Reads a value that [`TableMut::put_as`](crate::TableMut::put_as) stored.
    ///
    /// # Errors
    ///
    /// [`Error::ValueEncoding`](crate::Error::ValueEncoding) if the bytes are not a `T`.
    pub fn value_as<T: DeserializeOwned>(&self) -> Result<T> {
        decode_value(&self.value)
    }

    /// Reads a value that [`TableMut::put_cbor`](crate::TableMut::put_cbor) stored, with the errors
    /// of [`value_as`](Self::value_as).
    pub fn value_cbor<T: DeserializeOwned>(&self) -> Result<T> {
        decode_cbor(&self.value)
    }
}

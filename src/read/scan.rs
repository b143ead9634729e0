//! Keys in order, and the entries alive at one time in the order of their keys.

use std::fmt;
use std::iter::FusedIterator;
use std::ops::{self, Bound, RangeBounds};

use super::entry::Entry;
use super::view::View;
use crate::Result;
use crate::index::search::KeyCursor;
use crate::row::{Key, Record};
use crate::table::{LoadedIndex, Step};

/// A range of keys for [`Moment::scan`](crate::Moment::scan): `..`, any other range of strings or
/// bytes, or a pair of [`Bound`]s. A range that ends before it starts is empty.
///
/// It cannot be implemented outside this crate.
pub trait KeyRange: sealed::Ends {}

impl<R: sealed::Ends> KeyRange for R {}

mod sealed {
    pub trait Ends {
        fn ends(&self) -> [super::Bound<&[u8]>; 2];
    }
}

// `RangeBounds<K>` would do, except that `scan(..)` could not infer `K`.
impl sealed::Ends for ops::RangeFull {
    fn ends(&self) -> [Bound<&[u8]>; 2] {
        [Bound::Unbounded; 2]
    }
}

macro_rules! key_ranges {
    ($($range:ty),+) => {$(
        impl<K: AsRef<[u8]>> sealed::Ends for $range {
            fn ends(&self) -> [Bound<&[u8]>; 2] {
                [self.start_bound(), self.end_bound()].map(|end: Bound<&K>| end.map(K::as_ref))
            }
        }
    )+};
}
key_ranges!(
    ops::Range<K>,
    ops::RangeInclusive<K>,
    ops::RangeFrom<K>,
    ops::RangeTo<K>,
    ops::RangeToInclusive<K>,
    (Bound<K>, Bound<K>)
);

/// The keys not yet passed from the front and from the back; `None` once the two have met.
struct Rest(Option<[Bound<Key>; 2]>);

/// Whether a key lies before the gap that a walk from this end of a range starts at.
fn is_before(end: &Bound<Key>, backward: bool, key: &[u8]) -> bool {
    match end.as_ref().map(Key::bytes) {
        Bound::Included(end) => key < end || backward && key == end,
        Bound::Excluded(end) => key < end || !backward && key == end,
        Bound::Unbounded => backward,
    }
}

impl Rest {
    fn new(keys: &impl KeyRange) -> Self {
        Self(Some(keys.ends().map(|end| end.map(Key::new))))
    }

    /// Passes what `next` finds from one end, if that is in the range. An error ends the range.
    fn step<T>(
        &mut self,
        backward: bool,
        next: impl FnOnce(&Bound<Key>) -> Result<Option<T>>,
        key_of: impl Fn(&T) -> Key,
    ) -> Result<Option<T>> {
        let Some(mut ends) = self.0.take() else {
            return Ok(None);
        };
        let side = usize::from(backward);
        let Some((key, found)) = next(&ends[side])?.map(|found| (key_of(&found), found)) else {
            return Ok(None);
        };
        if !(ends[0].as_ref(), ends[1].as_ref()).contains(&key) {
            return Ok(None);
        }
        ends[side] = Bound::Excluded(key);
        self.0 = Some(ends);
        Ok(Some(found))
    }

    /// An operation of the next key that has any.
    fn next_key(&mut self, view: View<'_>, backward: bool) -> Result<Option<Step>> {
        let next = |end: &Bound<Key>| {
            view.timelines()
                .beside(|head| is_before(end, backward, head.key.bytes()), backward)
        };
        self.step(backward, next, |step| step.head().key.clone())
    }
}

/// The iterator of [`Table::try_keys`](crate::Table::try_keys).
#[must_use = "it reads nothing until it is iterated"]
pub struct TryKeys<'s> {
    view: View<'s>,
    rest: Rest,
}

impl<'s> TryKeys<'s> {
    pub(super) fn new(view: View<'s>, keys: &impl KeyRange) -> Self {
        Self {
            view,
            rest: Rest::new(keys),
        }
    }

    fn step(&mut self, backward: bool) -> Option<Result<&'s [u8]>> {
        let step = self.rest.next_key(self.view, backward).transpose()?;
        Some(step.map(|step| self.view.pin(&step.page, step.index).head.key.bytes()))
    }
}

/// The iterator of [`Moment::try_scan`](crate::Moment::try_scan).
#[must_use = "it reads nothing until it is iterated"]
pub struct TryScan<'s> {
    view: View<'s>,
    time: i64,
    rest: Rest,
    /// A keys table's cursors from the front and from the back, made when first used.
    cursors: [Option<KeyCursor<'s>>; 2],
}

impl<'s> TryScan<'s> {
    pub(super) fn new(view: View<'s>, time: i64, keys: &impl KeyRange) -> Self {
        Self {
            view,
            time,
            rest: Rest::new(keys),
            cursors: [None, None],
        }
    }

    fn step(&mut self, backward: bool) -> Option<Result<Entry<'s>>> {
        self.advance(backward)
            .inspect_err(|_| self.rest.0 = None)
            .transpose()
    }

    fn advance(&mut self, backward: bool) -> Result<Option<Entry<'s>>> {
        let (view, time) = (self.view, self.time);
        let LoadedIndex::Keys(trees) = view.index else {
            while let Some(step) = self.rest.next_key(view, backward)? {
                if let Some(entry) = view.entry_at(&step.head().key, time)? {
                    return Ok(Some(entry));
                }
            }
            return Ok(None);
        };
        let next = |end: &Bound<Key>| match &mut self.cursors[usize::from(backward)] {
            Some(cursor) => cursor.next(),
            none => none
                .insert(KeyCursor::new(
                    &trees[0],
                    view.pins,
                    time,
                    |key| is_before(end, backward, key),
                    backward,
                )?)
                .next(),
        };
        let key_of = |record: &Record| Key::new(record.key());
        let record = self.rest.step(backward, next, key_of)?;
        Ok(record.map(|record| view.indexed(record)))
    }
}

/// The iterator of [`Moment::scan`](crate::Moment::scan).
#[must_use = "a scan has no effect but its entries"]
pub struct Scan<'s>(std::vec::IntoIter<Entry<'s>>);

impl<'s> Scan<'s> {
    pub(super) fn new(lazy: TryScan<'s>) -> Result<Self> {
        Ok(Self(lazy.collect::<Result<Vec<_>>>()?.into_iter()))
    }

    fn step(&mut self, backward: bool) -> Option<Entry<'s>> {
        if backward {
            self.0.next_back()
        } else {
            self.0.next()
        }
    }
}

macro_rules! from_either_end {
    ($($name:ident => $item:ty),+) => {$(
        impl<'s> Iterator for $name<'s> {
            type Item = $item;

            fn next(&mut self) -> Option<$item> {
                self.step(false)
            }
        }

        impl<'s> DoubleEndedIterator for $name<'s> {
            fn next_back(&mut self) -> Option<$item> {
                self.step(true)
            }
        }

        impl FusedIterator for $name<'_> {}

        impl fmt::Debug for $name<'_> {
            fn fmt(&self, f: &mut fmt::Formatter<'_>) -> fmt::Result {
                f.debug_struct(stringify!($name)).finish_non_exhaustive()
            }
        }
    )+};
}
from_either_end!(Scan => Entry<'s>, TryScan => Result<Entry<'s>>, TryKeys => Result<&'s [u8]>);

//! The traits of every type, auto traits included.

use std::fmt::{Debug, Display};
use std::hash::Hash;
use std::iter::FusedIterator;
use std::ops::{self, Bound, Deref};
use std::panic::{RefUnwindSafe, UnwindSafe};

use retrodb::{
    Action, Builder, Change, CheckReport, CheckpointReport, Clock, Commit, CompactionReport,
    Database, Entry, Error, Hit, IndexShape, Info, KeyRange, Lifespan, Log, Loss, Moment,
    Operation, OwnedEntry, RecoveryReport, Result, Scan, Schema, Snapshot, Space, Table, TableInfo,
    TableMut, Trim, Window, WriteTransaction,
};

macro_rules! implement {
    ($($type:ty),+: $($bounds:tt)+) => {{
        #[allow(clippy::needless_lifetimes, reason = "some bounds name it")]
        fn has<'s, T: $($bounds)+>(_: &'s ()) {}
        $(has::<$type>(&());)+
    }};
}

trait Shared: Debug + Send + Sync + Unpin {}
impl<T: Debug + Send + Sync + Unpin> Shared for T {}

trait Data: Shared + UnwindSafe + RefUnwindSafe + Clone + PartialEq + 'static {}
impl<T: Shared + UnwindSafe + RefUnwindSafe + Clone + PartialEq + 'static> Data for T {}

fn handles() {
    implement!(Database: Shared + UnwindSafe + RefUnwindSafe + 'static);
    implement!(Builder: Shared + Clone + Default + 'static);
    implement!(Snapshot: Shared + Clone + 'static);
    implement!(Log: Shared + FusedIterator<Item = Result<Commit>> + 'static);
    implement!(Error: Shared + std::error::Error + From<std::io::Error> + 'static);
}

fn borrowers<'s>(_: &'s Snapshot) {
    implement!(WriteTransaction<'s>: Debug + Unpin);
    implement!(TableMut<'s>: Debug + Send + Unpin);
    implement!(Table<'s>, Moment<'s>, Window<'s>: Shared + Copy);
    implement!(Entry<'s>, Hit<'s>, Operation<'s>: Shared + Copy);
    implement!(Hit<'s>: Deref<Target = Entry<'s>>);
    implement!(Scan<'s>: Shared + DoubleEndedIterator<Item = Entry<'s>> + FusedIterator);
}

fn data() {
    implement!(Space, Clock, Schema, Lifespan: Data + Copy + Eq + Hash);
    implement!(Space, Clock, Loss: Data + Eq + Display);
    implement!(Trim, CheckpointReport, CompactionReport, IndexShape: Data + Copy + Eq);
    implement!(CheckReport, RecoveryReport, IndexShape: Data + Eq + Default);
    implement!(Commit, Change, Action, Info, TableInfo, OwnedEntry: Data);
}

fn key_ranges<K: AsRef<[u8]>>(_: &dyn KeyRange) {
    implement!(ops::RangeFull, ops::Range<K>, ops::RangeInclusive<K>: KeyRange);
    implement!(ops::RangeFrom<K>, ops::RangeTo<K>, ops::RangeToInclusive<K>: KeyRange);
    implement!((Bound<K>, Bound<K>): KeyRange);
}

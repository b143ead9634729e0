//! Every function, as a pointer of its exact type.
//!
//! The type parameters carry the released bounds and no others, so a tighter bound does not compile.

use std::ops::{Range, RangeBounds};
use std::path::Path;

use retrodb::{
    Builder, CheckReport, CheckpointReport, Clock, CompactionReport, Database, Entry, Hit, Info,
    KeyRange, Lifespan, Log, Moment, Operation, OwnedEntry, RecoveryReport, Result, Scan, Schema,
    Snapshot, Space, Table, TableMut, Trim, Window, WriteTransaction, encode_value,
};
use serde::Serialize;
use serde::de::DeserializeOwned;

fn database<P: AsRef<Path>, Q: AsRef<Path>, R: RangeBounds<u64>>() {
    let _: fn(P) -> Result<Database> = Database::create;
    let _: fn(P) -> Result<Database> = Database::open;
    let _: fn(P) -> Result<Database> = Database::open_read_only;
    let _: fn() -> Builder = Database::builder;
    let _: fn(&Database) -> Result<WriteTransaction<'_>> = Database::begin_write;
    let _: fn(&Database) -> Result<Snapshot> = Database::begin_read;
    let _: fn(&Database, u64) -> Result<Snapshot> = Database::as_known;
    let _: fn(&Database, R) -> Result<Log> = Database::log;
    let _: fn(&Database) -> Result<Info> = Database::info;
    let _: fn(&Database) -> Result<CheckpointReport> = Database::checkpoint;
    let _: fn(&Database, Trim) -> Result<CompactionReport> = Database::compact;
    let _: fn(&Database, P) -> Result<u64> = Database::backup;
    let _: fn(P) -> Result<CheckReport> = Database::check;
    let _: fn(P, Q) -> Result<RecoveryReport> = Database::recover;
    let _: fn(Database) -> Result<()> = Database::close;
}

fn builder<P: AsRef<Path>>() {
    let _: fn(Builder, usize) -> Builder = Builder::cache_bytes;
    let _: fn(Builder, bool) -> Builder = Builder::auto_checkpoint;
    let _: fn(&Builder, P) -> Result<Database> = Builder::create;
    let _: fn(&Builder, P) -> Result<Database> = Builder::open;
    let _: fn(&Builder, P) -> Result<Database> = Builder::open_read_only;
}

fn schema() {
    let _: fn(Space, Clock) -> Schema = Schema::new;
    let _: fn(Schema) -> Schema = Schema::shifted;
    let _: fn(&Schema) -> Space = Schema::space;
    let _: fn(&Schema) -> Clock = Schema::clock;
    let _: fn(&Schema) -> bool = Schema::is_shifted;
    let _: fn(Space) -> usize = Space::dimensions;
    let _: fn(Space, &[f64]) -> Result<()> = Space::check_point;
}

const fn constant_functions(space: Space, clock: Clock) -> (usize, Clock, bool) {
    let made = Schema::new(space, clock).shifted();
    (made.space().dimensions(), made.clock(), made.is_shifted())
}

fn transaction<'db>(_: &'db Database) {
    type Tx<'db> = WriteTransaction<'db>;
    let _: fn(&mut Tx<'db>, &str, Schema) -> Result<()> = Tx::create_table;
    let _: for<'t> fn(&'t mut Tx<'db>, &str) -> Result<TableMut<'t>> = Tx::table;
    let _: fn(&Tx<'db>) -> Vec<String> = Tx::table_names;
    let _: fn(&mut Tx<'db>, &str) -> Result<()> = Tx::set_note;
    let _: fn(&mut Tx<'db>, u64) -> Result<()> = Tx::revert;
    let _: fn(Tx<'db>) -> Result<u64> = Tx::commit;
    let _: fn(Tx<'db>) = Tx::rollback;
}

fn table_mut<'t, K: AsRef<[u8]>, P: AsRef<[f64]>, V: AsRef<[u8]>>(_: TableMut<'t>) {
    let _: fn(&TableMut<'t>) -> Schema = TableMut::schema;
    let _: fn(&mut TableMut<'t>, K, i64, P, V) -> Result<()> = TableMut::put;
    let _: fn(&mut TableMut<'t>, K, i64) -> Result<()> = TableMut::delete;
    let _: fn(&mut TableMut<'t>, K, Range<i64>, P, V) -> Result<()> = TableMut::put_during;
    let _: fn(&mut TableMut<'t>, K, Range<i64>) -> Result<()> = TableMut::delete_during;
    let _: fn(&mut TableMut<'t>, K, i64) -> Result<()> = TableMut::retract;
    let _: fn(&mut TableMut<'t>, K, i64, i64) -> Result<()> = TableMut::retime;
    let _: fn(&mut TableMut<'t>, K) -> Result<()> = TableMut::erase;
    let _: fn(&TableMut<'t>, K, i64) -> Result<Option<OwnedEntry>> = TableMut::get;
    let _: fn(&TableMut<'t>, K) -> Result<Vec<OwnedEntry>> = TableMut::history;
}

fn typed_writes<'t, T: Serialize + ?Sized, K: AsRef<[u8]>, P: AsRef<[f64]>>(_: TableMut<'t>) {
    let _: fn(&mut TableMut<'t>, K, i64, P, &T) -> Result<()> = TableMut::put_as::<T>;
    let _: fn(&T) -> Result<Vec<u8>> = encode_value::<T>;
}

fn snapshot() {
    let _: fn(&Snapshot) -> u64 = Snapshot::commit;
    let _: fn(&Snapshot) -> Vec<String> = Snapshot::table_names;
    let _: for<'s> fn(&'s Snapshot, &str) -> Result<Table<'s>> = Snapshot::table;
}

// From here on, a result borrows from the snapshot, and never from the receiver or an argument.

fn table<'s, K: AsRef<[u8]>>(_: &'s Snapshot) {
    let _: fn(&Table<'s>) -> Schema = Table::schema;
    let _: fn(&Table<'s>, i64) -> Moment<'s> = Table::at;
    let _: fn(&Table<'s>, Range<i64>) -> Window<'s> = Table::during;
    let _: fn(&Table<'s>, K) -> Result<Vec<Entry<'s>>> = Table::history;
    let _: fn(&Table<'s>, K) -> Result<Vec<Operation<'s>>> = Table::operations;
}

/// The type has no name, but its auto traits show through.
fn keys(table: Table<'_>) -> impl Iterator<Item = &[u8]> + Send + Sync + Unpin {
    Table::keys(&table)
}

fn moment<'s, K: AsRef<[u8]>, P: AsRef<[f64]>, Q: AsRef<[f64]>, R: KeyRange>(_: &'s Snapshot) {
    let _: fn(Moment<'s>, f64) -> Moment<'s> = Moment::epsilon;
    let _: fn(&Moment<'s>, K) -> Result<Option<Entry<'s>>> = Moment::get;
    let _: fn(&Moment<'s>, K) -> Result<Option<Entry<'s>>> = Moment::successor;
    let _: fn(&Moment<'s>, K) -> Result<Option<Entry<'s>>> = Moment::predecessor;
    let _: fn(&Moment<'s>, R) -> Result<Scan<'s>> = Moment::scan;
    let _: fn(&Moment<'s>, P, f64) -> Result<Vec<Hit<'s>>> = Moment::within;
    let _: fn(&Moment<'s>, P, f64) -> Result<Option<Hit<'s>>> = Moment::any_within;
    let _: fn(&Moment<'s>, P, usize) -> Result<Vec<Hit<'s>>> = Moment::nearest;
    let _: fn(&Moment<'s>, P, Q) -> Result<Vec<Entry<'s>>> = Moment::in_box;
}

fn window<'s, P: AsRef<[f64]>, Q: AsRef<[f64]>>(_: &'s Snapshot) {
    let _: fn(Window<'s>, f64) -> Window<'s> = Window::epsilon;
    let _: fn(&Window<'s>, P, f64) -> Result<Vec<Hit<'s>>> = Window::within;
    let _: fn(&Window<'s>, P, Q) -> Result<Vec<Entry<'s>>> = Window::in_box;
}

fn entries<'s, T: DeserializeOwned>(_: &'s Snapshot) {
    let _: fn(&Entry<'s>) -> &'s [u8] = Entry::key;
    let _: fn(&Entry<'s>) -> &'s [f64] = Entry::point;
    let _: fn(&Entry<'s>) -> Lifespan = Entry::lifespan;
    let _: fn(&Entry<'s>) -> Result<Vec<u8>> = Entry::value;
    let _: fn(&Entry<'s>) -> Result<T> = Entry::value_as::<T>;

    let _: fn(&Hit<'s>) -> f64 = Hit::distance;
    let _: fn(&Hit<'s>) -> Entry<'s> = Hit::entry;
    let _: fn(&Operation<'s>) -> i64 = Operation::time;
    let _: fn(&Operation<'s>) -> Option<Entry<'s>> = Operation::entry;

    let _: fn(&OwnedEntry) -> &[u8] = OwnedEntry::key;
    let _: fn(&OwnedEntry) -> &[f64] = OwnedEntry::point;
    let _: fn(&OwnedEntry) -> Lifespan = OwnedEntry::lifespan;
    let _: fn(&OwnedEntry) -> Result<Vec<u8>> = OwnedEntry::value;
    let _: fn(&OwnedEntry) -> Result<T> = OwnedEntry::value_as::<T>;
}

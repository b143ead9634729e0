//! What signatures do not show: variance, and when a borrow ends.

use retrodb::{
    Entry, Hit, Moment, Operation, Result, Scan, Snapshot, Table, TableMut, Window,
    WriteTransaction,
};

macro_rules! covariant {
    ($($type:ident)+) => {$(
        const _: () = {
            fn shorten<'short, 'long: 'short>(value: $type<'long>) -> $type<'short> {
                value
            }
        };
    )+};
}

covariant!(WriteTransaction TableMut Table Moment Window Scan Entry Hit Operation);

/// This would not compile if `TableMut` had a destructor that kept its borrow.
fn a_table_in_scope_allows_the_commit(mut transaction: WriteTransaction<'_>) -> Result<u64> {
    let mut first = transaction.table("first")?;
    first.erase("key")?;
    let mut second = transaction.table("second")?;
    second.erase("key")?;
    transaction.commit()
}

/// Likewise for `Scan`. The other readers are `Copy`, and so can have no destructor.
fn a_scan_in_scope_lets_its_snapshot_move(snapshot: Snapshot) -> Result<Snapshot> {
    let mut scan = snapshot.table("main")?.at(0).scan(..)?;
    scan.next();
    Ok(snapshot)
}

//! Public fields, variants and constants.

use std::path::PathBuf;
use std::sync::Arc;

use retrodb::{
    Action, Change, CheckReport, CheckpointReport, Clock, Commit, CompactionReport, Error,
    IndexShape, Info, Lifespan, Loss, RecoveryReport, Result, Schema, Space, TableInfo, Trim,
    encode_value, limits,
};

macro_rules! fields {
    ($($type:ident { $($field:ident: $held:ty),+ })+) => {$(
        const _: fn($type) = |value| {
            // Moving a field out also shows that the type has no destructor.
            $(let _moved: $held = value.$field;)+
        };
    )+};
}

fields! {
    Commit {
        number: u64, time: i64, note: Option<String>, created_tables: Vec<(String, Schema)>,
        changes: Vec<Change>
    }
    Change { table: Arc<str>, schema: Schema, key: Vec<u8>, time: i64, action: Action }
    Info {
        format_version: u32, last_commit: u64, trimmed_through: u64, checkpoint_commit: u64,
        log_commits: u64, tail_commits: u64, log_bytes: u64, checkpoint_bytes: u64, file_bytes: u64,
        tables: Vec<TableInfo>
    }
    TableInfo {
        name: String, schema: Schema, keys: u64, operations: u64, lifespans: u64,
        time_span: Option<(i64, i64)>, bounds: Option<(Vec<f64>, Vec<f64>)>, index: Option<IndexShape>
    }
    IndexShape {
        height: u64, nodes: u64, catalog_entries: u64, blocks: u64, quadtree_cells: u64,
        skip_levels: u64
    }
    CheckReport { problems: Vec<String>, commits: u64, lifespans: u64 }
    CheckpointReport { commit: u64, bytes_written: u64, bytes_total: u64 }
    CompactionReport { bytes_before: u64, bytes_after: u64 }
    RecoveryReport { last_commit: u64, operations: u64, losses: Vec<Loss>, end_confirmed: bool }
    Loss { commit: u64 }
}

/// Users can build these, so none may gain a field.
macro_rules! literals {
    ($($($type:ident)::+ { $($field:ident: $held:ty),+ })+) => {$(
        const _: fn($($held),+) = |$($field),+| {
            let _built = $($type)::+ { $($field),+ };
        };
    )+};
}

literals! {
    Lifespan { from: i64, to: Option<i64> }
    Action::Put { point: Vec<f64>, value: Vec<u8> }
    Error::UnsupportedVersion { found: u32, supported: u32 }
    Error::NoSuchOperation { key: Vec<u8>, time: i64 }
    Error::OperationExists { key: Vec<u8>, time: i64 }
    Error::NoSuchCommit { commit: u64, last: u64 }
    Error::CommitTrimmed { commit: u64, trimmed_through: u64 }
    Error::RevertConflict { commit: u64, later_commit: u64, table: String, key: Vec<u8>, time: i64 }
}

fn variants() {
    let _: [Space; 2] = [Space::Geographic, Space::Keys];
    let _: fn(usize) -> Space = Space::Euclidean;
    let _: [Action; 2] = [Action::Delete, Action::Retract];
    let _: [Trim; 2] = [Trim::Nothing, Trim::All];
    let _: fn(u64) -> Trim = Trim::Through;
    let _: [Error; 3] = [Error::ReadOnly, Error::Poisoned, Error::WriteInProgress];
    let _: fn(std::io::Error) -> Error = Error::Io;
    let _: [fn(PathBuf) -> Error; 3] = [Error::NotFound, Error::AlreadyExists, Error::InUse];
    let _: [fn(String) -> Error; 7] = [
        Error::NotADatabase,
        Error::Damaged,
        Error::NoSuchTable,
        Error::TableExists,
        Error::InvalidInput,
        Error::LimitExceeded,
        Error::ValueEncoding,
    ];
}

fn results<T, E>(ours: Result<T>, any: Result<T, E>) {
    let _: std::result::Result<T, Error> = ours;
    let _: std::result::Result<T, E> = any;
}

/// A constant is a pattern only while its type derives `PartialEq`.
fn constants_as_patterns(given: (Schema, Trim, Lifespan)) -> bool {
    const WANTED: (Schema, Trim, Lifespan) = (
        Schema::new(Space::Keys, Clock::Utc),
        Trim::All,
        Lifespan { from: 0, to: None },
    );
    matches!(given, WANTED)
}

#[test]
fn no_limit_has_been_lowered() {
    let counts: [(usize, usize); 7] = [
        (limits::MAX_KEY_BYTES, 65_536),
        (limits::MAX_VALUE_BYTES, 268_435_456),
        (limits::MAX_NOTE_BYTES, 65_536),
        (limits::MAX_TABLE_NAME_BYTES, 255),
        (limits::MAX_OPERATIONS_PER_COMMIT, 100_000_000),
        (limits::MAX_LIFESPANS_PER_TABLE, 500_000_000),
        (limits::MAX_DIMENSIONS, 8),
    ];
    for (limit, released) in counts {
        assert!(limit >= released, "{limit} was {released}");
    }
    const COORDINATE: f64 = limits::MAX_COORDINATE;
    const { assert!(COORDINATE >= 1e150) };
}

#[test]
fn clocks_keep_their_numbers() {
    assert_eq!([Clock::Ticks as isize, Clock::Utc as isize], [0, 1]);
}

#[test]
fn typed_values_keep_their_bytes() {
    let bytes = encode_value(&(300_u32, "text", Some(-1.5_f64))).unwrap();
    assert_eq!(bytes, b"\xfb\x2c\x01\x04text\x01\0\0\0\0\0\0\xf8\xbf");
}

//! Ways for tests and fuzzers to reach the checkers and decoders behind the public API.

use std::collections::BTreeMap;
use std::path::Path;
use std::sync::{Arc, Mutex};

use crate::edition::{Changes, Edition, Tables};
use crate::page::{PageSource, Reporter, Scratch, Workspace};
use crate::storage::{Manifest, OsVolume, Record, RecordSource, Store, Volume};
use crate::support::lock;
use crate::{Builder, Error, Result, Snapshot};

/// The operating system's files, for a test's own volume to build on.
pub fn os_volume() -> Arc<dyn Volume> {
    Arc::new(OsVolume)
}

/// Verifies every page of a file, and gives the checksum over all its rows.
pub fn verified_checksum(builder: &Builder, path: &Path) -> Result<u128> {
    Store::verify(&builder.settings(), path)?.checksum()
}

/// The numbers, up to `last`, of the log's records that can be read and that verify.
pub fn whole_records(builder: &Builder, path: &Path, last: u64) -> Result<Vec<u64>> {
    let store = Store::open_read_only(&builder.settings(), path)?;
    Ok(Vec::from_iter(
        (1..=last).filter(|&number| store.record(number).is_ok()),
    ))
}

/// Runs every structural checker on every table, and gives the first fault.
pub fn check_structure(snapshot: &Snapshot) -> Result<(), String> {
    let mut tables = snapshot.edition.tables.states.iter();
    tables.try_for_each(|table| {
        (table.check(&*snapshot.edition.source))
            .map_err(|fault| format!("the table {:?}: {fault}", table.name))
    })
}

/// Pages by id.
pub type Pages = BTreeMap<u64, Vec<u8>>;

/// Pages that pass for verified whatever they hold, and that share a cache with no others.
struct Forged(Pages, Arc<Workspace>);

impl Forged {
    fn new(pages: Pages) -> Arc<Self> {
        Arc::new(Self(
            pages,
            Workspace::new(1 << 30, std::env::temp_dir(), Reporter::default()),
        ))
    }
}

impl PageSource for Forged {
    fn fetch(&self, id: u64) -> Result<Option<Vec<u8>>> {
        Ok(self.0.get(&id).cloned())
    }

    fn origin(&self, _: u64) -> u64 {
        u64::MAX
    }

    fn workspace(&self) -> &Arc<Workspace> {
        &self.1
    }

    fn is_verified(&self) -> bool {
        false
    }
}

/// The snapshot with other bytes in its pages.
pub fn forge(snapshot: &Snapshot, pages: Pages) -> Snapshot {
    let Edition {
        file,
        manifest,
        tables,
        ..
    } = &*snapshot.edition;
    Snapshot::new(Edition::new(
        file,
        Forged::new(pages),
        manifest.clone(),
        tables.clone(),
        None,
    ))
}

/// Decodes a log record of a format version from byte 12 on, as if its CRC were right, and replays it
/// into empty tables. It must create the tables that it writes to. Gives the number of changes.
///
/// # Panics
///
/// If a table then fails its structural checkers.
pub fn replay_record(version: u8, body: &[u8]) -> Result<u64> {
    let record = Record::from_body(version, body)
        .ok_or_else(|| Error::Damaged("the record's header is malformed".into()))?;
    let pages = Scratch::over(Forged::new(Pages::new()));
    let mut changes = Changes::new(pages.workspace());
    changes.add(&record)?;
    let count = changes
        .tables
        .values()
        .map(|(_, changes)| changes.len())
        .sum();
    for table in changes.replay(&pages, record.header.commit)?.states {
        table.check(&pages).expect("a replayed table is sound");
    }
    Ok(count)
}

/// Decodes a manifest, as if its CRC were right. Gives the number of tables.
pub fn decode_manifest(bytes: &[u8]) -> Result<usize> {
    let manifest = Manifest::decode(&[bytes, &crc32fast::hash(bytes).to_le_bytes()].concat())?;
    Ok(Tables::decode(&manifest.tables, manifest.epoch)?
        .states
        .len())
}

struct Recorder<'a>(&'a dyn PageSource, Mutex<Pages>);

impl PageSource for Recorder<'_> {
    fn fetch(&self, id: u64) -> Result<Option<Vec<u8>>> {
        Ok(self
            .0
            .fetch(id)?
            .inspect(|page| drop(lock(&self.1).insert(id, page.clone()))))
    }

    fn origin(&self, _: u64) -> u64 {
        u64::MAX
    }

    fn workspace(&self) -> &Arc<Workspace> {
        self.0.workspace()
    }
}

/// Every page that a snapshot refers to, by id.
pub fn reachable_pages(snapshot: &Snapshot) -> Result<Pages> {
    let recorder = Recorder(&*snapshot.edition.source, Mutex::default());
    snapshot
        .edition
        .tables
        .states
        .iter()
        .try_for_each(|table| table.check(&recorder))?;
    Ok(std::mem::take(&mut *lock(&recorder.1)))
}

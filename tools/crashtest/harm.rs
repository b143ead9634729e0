//! The kinds of damage.

use std::path::Path;

use fastrand::Rng;
use redb::{ReadableTable, TableDefinition};
use retrodb::Database;
use retrodb::testing::verified_checksum;

use crate::disk::{Disk, FILE_NAME};
use crate::media::{Change, File, Media, PAGE_BYTES};
use crate::model::{Verdict, pick};

/// redb's, and the seal after it.
const HEADER_BYTES: usize = 349;

/// The database's file with some damage, its kind, and its place. Only a file that was closed and
/// is of the newest version `has_rows` to be damaged through redb.
pub fn draw(media: &Media, has_rows: bool, rng: &mut Rng) -> (File, &'static str, String) {
    let mut file = media.files[media.directory[Path::new(FILE_NAME)]].clone();
    let offset = file.cached.written_offset(rng);
    let page = offset - offset % PAGE_BYTES;
    let read = |offset, length| {
        let mut bytes = vec![0; length];
        file.cached.read(offset, &mut bytes);
        bytes
    };
    let flipped = |offset, mask: u8| Change::Write(offset, [read(offset, 1)[0] ^ mask].into());
    let (kind, change) = match rng.u8(..if has_rows { 14 } else { 11 }) {
        0..4 => ("a flipped byte", flipped(offset, rng.u8(1..))),
        4 | 5 => {
            let offsets = [rng.usize(..HEADER_BYTES), rng.usize(8..32), 9];
            let change = flipped(pick(rng, &offsets), 1 << rng.u8(..8));
            ("a flipped bit in the header", change)
        }
        6 | 7 => ("a zeroed page", Change::Write(page, [0; PAGE_BYTES].into())),
        8 => {
            let other = file.cached.written_offset(rng) / PAGE_BYTES * PAGE_BYTES;
            let change = Change::Write(page, read(other, PAGE_BYTES).into());
            ("a misplaced page", change)
        }
        9 => ("a cut", Change::Resize(page.max(PAGE_BYTES))),
        10 => ("a cut", Change::Resize(offset.max(1))),
        _ => {
            let disk = Disk::holding(media.clone());
            let place = harm_row(&disk, rng).expect("redb writes a sound file");
            return (disk.state().file().clone(), "a wrong or lost row", place);
        }
    };
    let place = format!("{:?}", change.range());
    file.change(change);
    file.sync();
    (file, kind, place)
}

/// `damaged` with zeros in the pages that are free in the `sound` file that it was made from.
pub fn without_free_pages(sound: Media, damaged: &File) -> Verdict<Disk> {
    let disk = Disk::holding(sound);
    disk.state().reads = Some(Vec::new());
    verified_checksum(
        &Database::builder().volume(disk.volume()),
        FILE_NAME.as_ref(),
    )?;
    let mut bytes = vec![0; damaged.cached.length];
    for used in disk.state().reads.take().unwrap_or_default() {
        let [start, end] = [used.start, used.end].map(|offset| offset.min(bytes.len()));
        damaged.cached.read(start, &mut bytes[start..end]);
    }
    Ok(Disk::with_file(&bytes))
}

/// Damage that redb's checksums do not show, as from a fault in memory before they were computed.
fn harm_row(disk: &Disk, rng: &mut Rng) -> Result<String, redb::Error> {
    let file = redb::Builder::new().create_with_backend(disk.backend())?;
    let transaction = file.begin_write()?;
    let name = pick(rng, &["log", "pages", "pages", "pages", "head"]);
    let mut table = transaction.open_table(TableDefinition::<u64, &[u8]>::new(name))?;
    let rows = (table.iter()?).map(|row| row.map(|(key, row)| (key.value(), row.value().to_vec())));
    let rows = rows.collect::<Result<Vec<_>, _>>()?;
    let Some((key, mut row)) = rng.choice(&rows).cloned() else {
        return Ok(format!("no row of {name}"));
    };
    let at = rng.usize(..row.len());
    row[at] ^= 1 << rng.u8(..8);
    match rng.u8(..4) {
        0 => table.remove(key)?,
        1 if name != "head" => table.insert(key, &rows[rng.usize(..rows.len())].1[..])?,
        _ => table.insert(key, &row[..])?,
    };
    drop(table);
    transaction.commit()?;
    Ok(format!("row {key} of {name}"))
}

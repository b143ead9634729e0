//! The file layer alone, against a map of rows.

use std::collections::BTreeMap;
use std::fs;
use std::path::PathBuf;
use std::sync::Arc;
use std::sync::atomic::{AtomicBool, Ordering::SeqCst};

use fastrand::Rng;
use tempfile::TempDir;

use super::redb_layout::PAGE_BYTES;
use super::redb_table::{FORMAT_VERSION, RedbTable};
use super::{OsVolume, Settings, Store};
use crate::{Error, Result};

type Model = BTreeMap<u64, Vec<u8>>;

struct File {
    path: PathBuf,
    settings: Settings,
    _folder: TempDir,
}

impl File {
    fn new(cache_bytes: usize) -> (Self, Arc<Store>) {
        let folder = tempfile::tempdir().unwrap();
        let mut settings = crate::Builder::default().settings();
        (settings.volume, settings.cache_bytes) = (Arc::new(OsVolume), cache_bytes);
        let path = folder.path().join("rows.rdb");
        let store = Store::create(&settings, &path).unwrap();
        // These tests keep rows of their own where the manifest is.
        store.write(|writer| writer.remove(changing(), 0)).unwrap();
        let file = Self {
            path,
            settings,
            _folder: folder,
        };
        (file, store)
    }

    fn reader(&self) -> Result<Arc<Store>> {
        Store::open_read_only(&self.settings, &self.path)
    }

    fn writer(&self) -> Result<Arc<Store>> {
        Store::open(&self.settings, &self.path)
    }

    fn verify(&self) -> Result<()> {
        Store::verify(&self.settings, &self.path).map(drop)
    }
}

/// A table whose rows may be overwritten.
fn changing() -> RedbTable {
    *RedbTable::of_version(FORMAT_VERSION).last().unwrap()
}

fn row_of(key: u64) -> Vec<u8> {
    let length = [0, 9, 700, 3000, 8000][(key % 5) as usize];
    key.to_le_bytes().into_iter().cycle().take(length).collect()
}

fn append(store: &Store, keys: impl IntoIterator<Item = u64>) -> Result<()> {
    store.write(|writer| {
        (keys.into_iter())
            .try_for_each(|key| writer.insert(RedbTable::Log, key, &row_of(key)).map(drop))
    })
}

fn get(store: &Store, rows: RedbTable, key: u64) -> Result<Option<Vec<u8>>> {
    store.view(|view| view.get(rows, key))
}

#[test]
fn rows_come_back_through_spills_reopenings_and_shrinking() {
    for (seed, cache_bytes) in [(1, 0), (2, 1 << 16), (3, 16 << 20)] {
        let (file, mut store) = File::new(cache_bytes);
        let (reader, mut rng) = (file.reader().unwrap(), Rng::with_seed(seed));
        let (rows, mut model) = (changing(), Model::new());
        let draw_key = |rng: &mut Rng| rng.u64(..1000).wrapping_sub(10);
        for round in 0..12 {
            let before = model.clone();
            let outcome = store.write(|writer| {
                for _ in 0..[1, 30, 1500][round % 3] {
                    let (key, row) = (draw_key(&mut rng), row_of(rng.u64(..)));
                    if rng.usize(..12) < round {
                        assert_eq!(writer.remove(rows, key)?, model.remove(&key).is_some());
                    } else {
                        let was_there = writer.insert(rows, key, &row)?;
                        assert_eq!(was_there, model.insert(key, row).is_some());
                    }
                    let first = model.range(key..).next();
                    assert!(writer.first_from(rows, key)? == first.map(|(&k, v)| (k, v.clone())));
                    assert!(writer.get(rows, key)?.as_ref() == model.get(&key));
                    assert!(get(&store, rows, key)?.as_ref() == before.get(&key));
                }
                Ok(())
            });
            outcome.unwrap();
            if round % 4 == 1 {
                store.close().unwrap();
                store = file.writer().unwrap();
            } else if round % 4 == 3 {
                store.shrink().unwrap();
            }
            file.verify().unwrap();
            let last = reader.view(|view| view.last_key(rows)).unwrap();
            assert_eq!(last.as_ref(), model.keys().last());
            for key in (0..1000).map(|key: u64| key.wrapping_sub(10)) {
                assert!(get(&reader, rows, key).unwrap().as_ref() == model.get(&key));
            }
        }
    }
}

#[test]
fn a_view_that_a_writer_overtakes_starts_again() {
    let (file, store) = File::new(0);
    let stamp = |number: u8| {
        let write = |writer: &mut super::redb_table::Writer<'_>| {
            writer.insert(changing(), 0, &[number; 3000])?;
            writer.insert(changing(), 1, &[number; 3000])
        };
        store.write(write).unwrap();
    };
    stamp(0);
    let mut runs = 0;
    let pair = file.reader().unwrap().view(|view| {
        runs += 1;
        let first = view.get(changing(), 0)?;
        if runs == 1 {
            (1..=9).for_each(stamp);
            append(&store, 0..200)?;
        }
        Ok([first, view.get(changing(), 1)?])
    });
    assert!(pair.unwrap() == [Some(vec![9; 3000]), Some(vec![9; 3000])] && runs == 2);
}

#[test]
fn readers_and_checks_beside_a_busy_writer_see_each_commit_whole_and_at_once() {
    let (file, store) = File::new(1 << 20);
    let is_done = AtomicBool::new(false);
    let observe = |reader: &Store| {
        let last = reader.view(|view| {
            let last = view.last_key(RedbTable::Log)?;
            let noted = view.get(changing(), 0)?;
            Ok((last, noted, view.get(RedbTable::Log, last.unwrap_or(0))?))
        });
        let (last, noted, row) = last.unwrap();
        assert!(noted == last.map(|key| key.to_le_bytes().into()) && row == last.map(row_of));
        last
    };
    let reader = file.reader().unwrap();
    std::thread::scope(|scope| {
        for reader in [&reader, &store] {
            scope.spawn(|| {
                let mut seen = None;
                while !is_done.load(SeqCst) {
                    assert!(seen.replace(observe(reader)).flatten() <= seen.flatten());
                    file.verify().unwrap();
                }
            });
        }
        let writer = scope.spawn(|| {
            for key in 0..300 {
                let outcome = store.write(|writer| {
                    writer.insert(RedbTable::Log, key, &row_of(key))?;
                    writer.insert(changing(), 0, &key.to_le_bytes())
                });
                assert_eq!(outcome.map(|_| observe(&reader)).unwrap(), Some(key));
            }
        });
        let outcome = writer.join();
        is_done.store(true, SeqCst);
        outcome.unwrap();
    });
}

/// The bytes of a file with these rows, as a kill and as a close leave them.
fn killed_and_closed(file: &File, store: &Store, rows: u64) -> [Vec<u8>; 2] {
    append(store, 0..rows - 1).unwrap();
    append(store, [rows - 1]).unwrap();
    let killed = fs::read(&file.path).unwrap();
    store.close().unwrap();
    [killed, fs::read(&file.path).unwrap()]
}

#[test]
fn neither_an_open_nor_a_commit_reads_other_rows() {
    let (file, store) = File::new(1 << 20);
    for mut bytes in killed_and_closed(&file, &store, 1000) {
        let early_leaves = bytes.chunks_mut(PAGE_BYTES).filter(|page| {
            let node = super::btree::RedbNode::of_rows(page);
            page[0] == 1 && node.row_key(0).is_some_and(|key| (100..900).contains(&key))
        });
        assert!(early_leaves.map(|page| page.fill(0)).count() > 300);
        fs::write(&file.path, &bytes).unwrap();
        let writer = file.writer().unwrap();
        assert!(fs::read(&file.path).unwrap() == bytes);
        append(&writer, [1003]).unwrap();
        let reader = file.reader().unwrap();
        assert!(get(&reader, RedbTable::Log, 1003).unwrap() == Some(row_of(1003)));
        assert!(matches!(
            get(&reader, RedbTable::Log, 500),
            Err(Error::Damaged(_))
        ));
        assert!(matches!(file.verify(), Err(Error::Damaged(_))));
    }
}

/// The keys whose rows can be read. Every answer is right, or says that the file is damaged.
fn whole_rows(file: &File, keys: impl Iterator<Item = u64>) -> Vec<u64> {
    let reader = file.reader();
    let is_whole = |&key: &u64| match reader
        .as_ref()
        .map(|reader| get(reader, RedbTable::Log, key))
    {
        Ok(Ok(row)) if row == Some(row_of(key)) => true,
        Ok(Err(Error::Damaged(_))) | Err(Error::Damaged(_) | Error::NotADatabase(_)) => false,
        other => panic!("the row {key} is {other:?}"),
    };
    keys.filter(is_whole).collect()
}

#[test]
fn no_bit_of_the_header_takes_the_last_commit_away_in_silence() {
    let (file, store) = File::new(0);
    for bytes in killed_and_closed(&file, &store, 3) {
        let mut flipped = fs::File::create(&file.path).unwrap();
        std::io::Write::write_all(&mut flipped, &bytes).unwrap();
        for bit in 0..400 * 8 {
            let mut header = bytes[..400].to_vec();
            header[bit / 8] ^= 1 << (bit % 8);
            std::io::Seek::rewind(&mut flipped).unwrap();
            std::io::Write::write_all(&mut flipped, &header).unwrap();
            let is_in_the_flags = bit / 8 == 9;
            assert!(whole_rows(&file, 0..3).len() == 3 || !is_in_the_flags);
            if is_in_the_flags {
                append(&file.writer().unwrap(), [3]).unwrap();
                assert_eq!(whole_rows(&file, 0..4).len(), 4);
                fs::write(&file.path, &bytes).unwrap();
            }
        }
    }
}

#[test]
fn a_write_to_a_damaged_file_harms_no_whole_row_and_hides_no_damage() {
    const ROWS: u64 = 400;
    let (file, store) = File::new(1 << 16);
    let (originals, mut rng) = (killed_and_closed(&file, &store, ROWS), Rng::with_seed(4));
    let mut outcomes = [0; 3];
    for round in 0..300 {
        let mut bytes = originals[round % 2].clone();
        let pages = (0..bytes.len()).step_by(PAGE_BYTES);
        // Branches and redb's own pages are few, and matter most.
        let is_target = |&page: &usize| match round % 3 {
            0 => bytes[page] != 0,
            1 => bytes[page] == 2 && bytes[page + 1] == 0 && bytes[page + 8] != 2,
            _ => bytes[page] == 1 && bytes[page + 8..][..200].contains(&0xff),
        };
        let page = rng
            .choice(pages.filter(is_target).collect::<Vec<_>>())
            .unwrap();
        match rng.u8(..8) {
            0 => bytes[page..][..PAGE_BYTES].fill(0),
            1 => bytes.truncate(page),
            _ => bytes[page + rng.usize(..200)] ^= 1 << rng.u8(..8),
        }
        fs::write(&file.path, &bytes).unwrap();
        let (before, was_sound) = (whole_rows(&file, 0..ROWS), file.verify().is_ok());
        assert!(before.len() as u64 == ROWS || !was_sound);

        let keys = [rng.u64(..ROWS), ROWS, ROWS + 4];
        let keys = keys
            .into_iter()
            .filter(|key| *key >= ROWS || before.contains(key));
        match file.writer().map(|writer| append(&writer, keys)) {
            Ok(Ok(())) => {
                outcomes[0] += 1;
                assert_eq!(whole_rows(&file, [ROWS, ROWS + 4].into_iter()).len(), 2);
            }
            Ok(Err(Error::Damaged(what))) if !was_sound && !what.contains("inconsistent") => {
                outcomes[1] += 1;
            }
            Err(Error::Damaged(_) | Error::NotADatabase(_)) if !was_sound => {
                outcomes[2] += 1;
                assert!(fs::read(&file.path).unwrap() == bytes);
            }
            other => panic!("round {round} gave {other:?}"),
        }
        assert_eq!(whole_rows(&file, 0..ROWS), before, "round {round}");
        assert_eq!(file.verify().is_ok(), was_sound, "round {round}");
    }
    assert!(outcomes.iter().all(|&count| count > 5), "{outcomes:?}");
}

#[test]
fn a_hold_is_seen_from_every_store_until_its_last_copy_is_dropped() {
    let (file, writer) = File::new(0);
    let (reader, top) = (file.reader().unwrap(), (1 << 48) - 1);
    let newest = |below| writer.newest_hold_below(below).unwrap();
    assert_eq!(newest(u64::MAX), None);
    let [zero, first, second] = [0, 70, 70].map(|epoch| reader.hold(epoch).unwrap());
    let own = [5, top].map(|epoch| writer.hold(epoch).unwrap());
    assert!(reader.hold(top + 1).is_err());
    drop((reader, first));
    writer.close().unwrap();
    let answers = [0, 1, 5, 6, 70, 71, top, u64::MAX].map(newest);
    assert_eq!(answers[0], None);
    assert_eq!(answers[1..], [0, 0, 5, 5, 70, 70, top].map(Some));
    let next = file.writer().unwrap();
    assert_eq!(next.newest_hold_below(70).unwrap(), Some(5));
    drop((second, own));
    assert_eq!(newest(u64::MAX), Some(0));
    drop(zero);
    assert_eq!(next.newest_hold_below(u64::MAX).unwrap(), None);
}

#[test]
fn commits_that_add_nothing_do_not_grow_the_file() {
    let (file, mut store) = File::new(1 << 20);
    append(&store, 0..500).unwrap();
    let mut sizes = Vec::new();
    for number in 0..600 {
        (store.write(|writer| writer.insert(changing(), 0, &row_of(number)))).unwrap();
        if number >= 400 {
            store.close().unwrap();
            store = file.writer().unwrap();
        }
        sizes.push(store.file_bytes().unwrap());
    }
    let (early, late) = sizes.split_at(50);
    assert!(late.iter().max() <= early.iter().max(), "{sizes:?}");
}

#[test]
fn a_closed_file_is_little_longer_than_its_rows() {
    for (small_commits, rows) in [(0, 600), (1, 700), (2, 800), (3, 900), (7, 1100)] {
        let (file, mut store) = File::new(1 << 20);
        (0..small_commits).for_each(|key| append(&store, [key]).unwrap());
        // Each of these fills 8 KiB.
        append(&store, (2..rows).map(|row| 5 * row + 4)).unwrap();
        for row in rows..rows + 3 {
            store.close().unwrap();
            let excess = store.file_bytes().unwrap() - (rows - 2) * 8192;
            assert!(excess < 300_000, "{excess} bytes beside {rows} rows");
            store = file.writer().unwrap();
            append(&store, [5 * row + 1]).unwrap();
        }
    }
}

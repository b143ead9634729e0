//! Feeds arbitrary bytes to the decoders behind the checksums. The fuzz targets call these too.
//!
//! Each function panics on a fault, and otherwise says whether its input was accepted.

use std::sync::LazyLock;

use retrodb::testing::{self, Pages};
use retrodb::{Clock, Database, Error, Result, Schema, Snapshot, Space, Table};

fn accepted<T>(outcome: Result<T>) -> Option<T> {
    match outcome {
        Err(Error::Damaged(_)) => None,
        outcome => Some(outcome.unwrap()),
    }
}

/// A log record. The first byte picks the format version, and whether the rest is only its items,
/// only its pieces, or its header too.
pub fn record(input: &[u8]) -> bool {
    // Zeros for the ids and times, and then: the last part, record 1, commit 1, part 0, no carry.
    let header = [&[0; 16][..], &[1, 1, 1, 0, 0]].concat();
    let (choice, rest) = input.split_first().unwrap_or((&0, &[]));
    let length = [rest.len() as u8 | 0x80, (rest.len() >> 7) as u8];
    let (version, body) = match choice % 4 {
        0 => (1, [&header, rest].concat()),
        1 => (2, [&header, &length[..], &length, rest].concat()),
        2 => (2, [&header, rest].concat()),
        _ => (2, rest.into()),
    };
    accepted(testing::replay_record(version, &body)).is_some()
}

/// A manifest.
pub fn manifest(input: &[u8]) -> bool {
    accepted(testing::decode_manifest(input)).is_some()
}

/// The sound pages of the table that the first byte picks, with an edit for every five more.
pub fn pages(input: &[u8]) -> bool {
    static SOUND: LazyLock<Vec<(Snapshot, Pages)>> = LazyLock::new(sound_tables);
    testing::use_miniatures(true);
    let (choice, edits) = input.split_first().unwrap_or((&0, &[]));
    let (snapshot, mut pages) = SOUND[usize::from(*choice) % SOUND.len()].clone();
    for &[page, low, high, kind, byte] in edits.as_chunks().0 {
        let page = usize::from(page) % pages.len();
        let bytes = pages.values_mut().nth(page).unwrap();
        let at = usize::from(u16::from_le_bytes([low, high])) % (bytes.len() + 1);
        match (kind % 8, bytes.get_mut(at)) {
            (0..3, Some(old)) => *old = byte,
            (3 | 4, Some(old)) => *old ^= 1 << (byte % 8),
            (5, Some(_)) => drop(bytes.drain(at..bytes.len().min(at + usize::from(byte)))),
            (6, _) => drop(bytes.splice(at..at, vec![0xff; usize::from(byte % 10)])),
            _ => bytes.insert(at, byte),
        }
    }
    // A query need not notice every forgery, but then nothing may panic, and the checkers must.
    let forged = testing::forge(&snapshot, pages);
    let is_sound = testing::check_structure(&forged).is_ok();
    for time in [i64::MIN, 3, 150, i64::MAX] {
        let counts = count_alive(forged.table("main").unwrap(), time).map(accepted);
        let agree = counts
            .iter()
            .all(|&count| count.is_some() && count == counts[0]);
        assert!(!is_sound || agree, "{counts:?}");
    }
    is_sound
}

/// The number of entries alive, by every way of counting them.
fn count_alive(table: Table<'_>, time: i64) -> [Result<usize>; 5] {
    let (moment, space) = (table.at(time), table.schema().space());
    let center = vec![1.0; space.dimensions()];
    let by_key = || {
        table
            .try_keys(..)
            .map(|key| Ok(moment.get(key?)?.iter().len()))
            .sum()
    };
    let by_place = |query: &dyn Fn() -> Result<usize>| {
        if space == Space::Keys {
            by_key()
        } else {
            query()
        }
    };
    [
        by_key(),
        moment.scan(..).map(Iterator::count),
        moment
            .try_scan(..)
            .rev()
            .map(|entry| entry.map(|_| 1))
            .sum(),
        by_place(&|| {
            table.during(0..200).within(&center, 30.0)?;
            Ok(moment.within(&center, f64::INFINITY)?.len())
        }),
        by_place(&|| {
            moment.epsilon(0.5).nearest(&center, 1)?;
            Ok(moment.nearest(&center, usize::MAX)?.len())
        }),
    ]
}

/// Each is loaded in bulk, and then has changes waiting at several depths.
fn sound_tables() -> Vec<(Snapshot, Pages)> {
    let spaces = [
        Space::Keys,
        Space::Euclidean(1),
        Space::Euclidean(2),
        Space::Geographic,
    ];
    let [keys, line, plane, sphere] = spaces.map(|space| Schema::new(space, Clock::Ticks));
    let table = |(schema, puts): (Schema, i32)| {
        let folder = tempfile::tempdir().unwrap();
        let db = Database::create(folder.path().join("sound.rdb")).unwrap();
        for numbers in [0..puts, puts..puts + 9, puts + 9..puts + 11] {
            let mut tx = db.begin_write().unwrap();
            if numbers.start == 0 {
                tx.create_table("main", schema).unwrap();
            }
            let mut table = tx.table("main").unwrap();
            for number in numbers {
                let point = [f64::from(number * 37 % 80), f64::from(number % 7)];
                let period = i64::from(number)..i64::from(number * 2 + 1);
                let (key, point) = (
                    format!("k{}", number % 50),
                    &point[..schema.space().dimensions()],
                );
                table.put_during(key, period, point, "value").unwrap();
            }
            tx.commit().unwrap();
        }
        let snapshot = db.begin_read().unwrap();
        let pages = testing::reachable_pages(&snapshot).unwrap();
        (snapshot, pages)
    };
    [
        (keys, 6),
        (line, 6),
        (line.shifted(), 20),
        (keys, 150),
        (plane, 150),
        (sphere, 80),
    ]
    .map(table)
    .into()
}

#[cfg(test)]
mod tests {
    use super::*;

    /// Requires that `sound` is accepted, and that of its mutants some are and some are not.
    fn mutate(decoder: fn(&[u8]) -> bool, sound: &[u8], rounds: usize) {
        assert!(decoder(sound));
        let mut rng = fastrand::Rng::with_seed(0);
        let accepted = (0..rounds).filter(|_| {
            let mut input = sound.to_vec();
            for _ in 0..rng.u8(1..6) {
                input[rng.usize(..sound.len())] = rng.u8(..) >> rng.u8(..8);
            }
            decoder(&input)
        });
        assert!((1..rounds).contains(&accepted.count()));
    }

    #[test]
    fn mutated_records() {
        // Creates the table `t` of one dimension, puts `k` at time 1, and deletes it at time 6.
        let in_version_1 = b"\0\x03\x01t\x01\x00\x04\x01k\x02\0\0\0\0\0\0\xf0\x3f\x01v\x0d\x05";
        mutate(record, in_version_1, 2_000);
        mutate(
            record,
            b"\x01\x03\x01t\x01\x00\x04\x01k\x02\x0b\x01v\x0d\x05",
            2_000,
        );
    }

    #[test]
    fn a_commit_that_writes_one_place_thrice_still_gives_a_sound_table() {
        assert!(record(b"\x01\x03\x01t\x01\x00\x05\x01k\x02\x0d\0\x0d\0"));
    }

    #[test]
    fn mutated_manifests() {
        // Record 1 and commit 1, at epoch 1, with one empty keys table `t`.
        let table = [&b"\0\0\x01t\0\0\x01"[..], &[0; 5 + 14 + 14 + 11]].concat();
        let start = [0, 0, 0, 0, 0, 1, 1, 0, 0, 1, 1, 1, table.len() as u8];
        mutate(manifest, &[&start[..], &table].concat(), 5_000);
    }

    #[test]
    fn mutated_pages() {
        for table in 0..6 {
            // Two edits that each remove no bytes.
            mutate(pages, &[table, 0, 9, 0, 5, 0, 1, 9, 0, 5, 0], 300);
        }
    }
}

//! A second reader of the format, which follows `FORMAT.md` and shares no code with the library.

use std::collections::BTreeMap;
use std::path::Path;

use redb::{ReadableDatabase, ReadableTable, TableDefinition};

pub const LOG: TableDefinition<u64, &[u8]> = TableDefinition::new("log");

use crate::cursor::Cursor;
use crate::dump::Model;

pub struct File {
    /// The carried bytes and the items of record 1, 2, and so on.
    records: Vec<(Vec<u8>, Vec<u8>)>,
    pub version: u8,
    /// The rows of the other tables, by table and key.
    pub rows: BTreeMap<(String, u64), Vec<u8>>,
}

impl File {
    pub fn read(path: &Path) -> Self {
        let file = redb::Database::open(path).unwrap();
        let transaction = file.begin_read().unwrap();
        let (mut records, mut rows, mut version) = (Vec::new(), BTreeMap::new(), 0);
        for row in transaction.open_table(LOG).unwrap().iter().unwrap() {
            let (number, row) = row.unwrap();
            let mut record = Cursor(row.value());
            assert_eq!(record.take(3), b"\xd2RL");
            version = record.fixed(1) as u8;
            assert_eq!(record.fixed(4), u64::from(crc32fast::hash(record.0)));
            assert_eq!(record.fixed(4), row.value().len() as u64);
            record.take(17);
            assert_eq!(record.varint(), number.value());
            let _commit_and_part = (record.varint(), record.varint());
            let (carried, mut items) = (record.bytes(), Vec::new());
            while version > 1 && !record.0.is_empty() {
                match (record.varint() as usize, record.bytes()) {
                    (length, plain) if plain.len() == length => items.extend(plain),
                    (length, packed) => {
                        items.extend(lz4_flex::block::decompress(packed, length).unwrap())
                    }
                }
            }
            records.push((carried.into(), [&items, record.0].concat()));
        }
        for name in if version == 1 {
            &["checkpoint"][..]
        } else {
            &["head", "pages"]
        } {
            let table = transaction
                .open_table(TableDefinition::<u64, &[u8]>::new(name))
                .unwrap();
            for (key, row) in table.iter().unwrap().map(Result::unwrap) {
                rows.insert((name.to_string(), key.value()), row.value().into());
            }
        }
        Self {
            records,
            version,
            rows,
        }
    }

    pub fn value(&self, place: u64) -> Vec<u8> {
        let Some(index) = (place as usize >> 17).checked_sub(1) else {
            return Vec::new();
        };
        let mut items = Cursor(&self.records[index].1[place as usize % (1 << 17)..]);
        let length = items.varint() as usize;
        let carried = self.records[index + 1..]
            .iter()
            .flat_map(|record| &record.0);
        items
            .0
            .iter()
            .chain(carried)
            .take(length)
            .copied()
            .collect()
    }

    /// Applies the records after the first `covered`.
    pub fn replay(&self, covered: usize, mut operations: Model) -> Model {
        for (number, (_, all_items)) in (1..).zip(&self.records).skip(covered) {
            let mut items = Cursor(all_items);
            let (mut at, mut dimensions) = ((String::new(), Vec::new(), 0_i64), 0);
            let mut decimals = [0; 8];
            while !items.0.is_empty() {
                let tag = items.fixed(1);
                match tag {
                    1 => drop(items.bytes()),
                    2 | 3 => {
                        at.0 = str::from_utf8(items.bytes()).unwrap().into();
                        (dimensions, decimals) = (items.schema().0, [0; 8]);
                    }
                    4..=6 => (at.1, at.2) = (items.bytes().into(), items.signed()),
                    12..=14 => at.2 = at.2.wrapping_add_unsigned(items.varint()),
                    _ => panic!("an item has the tag {tag}"),
                }
                match tag {
                    4 | 12 => {
                        let point = match self.version {
                            1 => items.point(dimensions),
                            _ => decimals[..dimensions]
                                .iter_mut()
                                .map(|before| items.coordinate(before))
                                .collect(),
                        };
                        let place = number << 17 | (all_items.len() - items.0.len()) as u64;
                        let length = items.varint();
                        items.take(length.min(items.0.len() as u64));
                        operations.insert(at.clone(), Some((point, self.value(place))));
                    }
                    5 | 13 => drop(operations.insert(at.clone(), None)),
                    6 | 14 => drop(operations.remove(&at)),
                    _ => {}
                }
            }
        }
        operations
    }

    /// Of version 1: the number of records that the checkpoint covers, and its operations.
    pub fn checkpoint(&self) -> (usize, Model) {
        let mut strings = BTreeMap::<_, Vec<u8>>::new();
        for ((_, key), row) in &self.rows {
            strings.entry(key >> 32).or_default().extend(row);
        }
        let (manifest, crc) = strings[&0].split_last_chunk().unwrap();
        assert_eq!(crc32fast::hash(manifest).to_le_bytes(), *crc);
        let (mut manifest, mut operations) = (Cursor(manifest), Model::new());
        let (covered, _commit) = (manifest.fixed(8), manifest.fixed(8));
        for _ in 0..manifest.fixed(8) {
            let table = str::from_utf8(manifest.list_of_bytes()).unwrap();
            let dimensions = manifest.schema().0;
            let has_figures = manifest.fixed(1);
            manifest.take(has_figures * 48);
            let mut sections = BTreeMap::new();
            for _ in 0..manifest.fixed(8) {
                let (name, bytes) = (manifest.list_of_bytes(), &strings[&manifest.fixed(4)]);
                assert_eq!(manifest.fixed(8), bytes.len() as u64);
                assert_eq!(manifest.fixed(4), u64::from(crc32fast::hash(bytes)));
                sections.insert(name, &bytes[..]);
            }
            let (mut name, mut key) = (*b"T\xff\xff\xff\xff", &[][..]);
            while let Some(section) = sections.remove(&name[..]) {
                let (section, next) = section.split_last_chunk::<4>().unwrap();
                name[1..].copy_from_slice(next);
                let (mut section, mut time, mut place) = (Cursor(section), 0_i64, 0_i64);
                while !section.0.is_empty() {
                    let tag = section.varint();
                    if tag >= 2 {
                        key = section.take(tag / 2 - 1);
                    }
                    time = time.wrapping_add(section.signed());
                    let put = (tag % 2 == 1).then(|| {
                        let (_id, point) = (section.varint(), section.point(dimensions));
                        place += section.signed();
                        (point, self.value(place as u64))
                    });
                    operations.insert((table.into(), key.into(), time), put);
                }
            }
        }
        assert!(manifest.0.is_empty());
        (covered as usize, operations)
    }
}

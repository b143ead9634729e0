//! The second reader's part for the manifest and the pages of version 2.

use std::collections::BTreeMap;

use crate::cursor::Cursor;
use crate::dump::Model;
use crate::reader::File;

/// A key, a start, an end or 0, a place, and the bits of a point.
type Row = (Vec<u8>, i64, i64, u64, Vec<u64>);
/// How often each row is there, removals counting against it.
type Sum = BTreeMap<Row, i64>;

struct Link<'a> {
    page: Option<Cursor<'a>>,
    runs: Vec<Cursor<'a>>,
}

/// Reads the lists of one table, whose points have so many coordinates.
struct Lists<'a>(&'a File, usize);

impl<'a> Lists<'a> {
    fn page(&self, input: &mut Cursor<'_>) -> Option<Cursor<'a>> {
        let id = Some(input.varint()).filter(|&id| id != 0)?;
        let page = &self.0.rows[&("pages".into(), id)];
        assert_eq!(
            (input.varint(), input.fixed(4)),
            (page.len() as u64, crc32fast::hash(page).into())
        );
        Some(Cursor(page))
    }

    fn link(&self, input: &mut Cursor<'_>) -> Link<'a> {
        let page = self.page(input);
        let runs = (0..input.varint())
            .map(|_| (self.page(input).unwrap(), input.varint()).0)
            .collect();
        let _fan_out_and_totals = [(); 9].map(|()| input.varint());
        Link { page, runs }
    }

    fn rows(&self, input: &mut Cursor<'_>, sum: &mut Sum) -> usize {
        let count = input.varint() as usize;
        let repeats = input.column(count);
        let spelled = repeats.iter().filter(|&&distance| distance == 0).count();
        let mut lengths = input.column(spelled).into_iter().zip(input.column(spelled));
        let (mut keys, mut last) = (Vec::<Vec<u8>>::new(), Vec::new());
        for distance in repeats {
            if distance == 0 {
                let (shared, length) = lengths.next().unwrap();
                last = [
                    &last[..shared as usize],
                    input.take((length - shared) as u64),
                ]
                .concat();
            }
            keys.push(
                if distance == 0 {
                    &last
                } else {
                    &keys[keys.len() - distance as usize]
                }
                .clone(),
            );
        }
        let [starts, lengths, tags] = [(); 3].map(|()| input.column(count));
        let is_put = |tag: i64| tag / 2 != 1;
        let puts = tags.iter().filter(|&&tag| is_put(tag)).count();
        let mut axes: Vec<_> = (0..self.1)
            .map(|_| input.float_column(puts).into_iter())
            .collect();
        for (index, key) in keys.into_iter().enumerate() {
            let axes = axes.iter_mut().filter(|_| is_put(tags[index]));
            let point = axes.map(|axis| axis.next().unwrap().to_bits()).collect();
            let row = (
                key,
                starts[index],
                lengths[index],
                tags[index] as u64 / 2,
                point,
            );
            *sum.entry(row).or_default() += 1 - 2 * (tags[index] % 2);
        }
        count
    }

    /// Adds up a list whose boxes have so many axes.
    fn list(&self, input: &mut Cursor<'_>, axes: usize, is_leaf: bool, sum: &mut Sum) {
        let Link { page, runs } = self.link(input);
        if input.varint() != 0 {
            let _counts_of_colors = input.bytes();
        }
        let _extent = (input.signed(), input.signed(), input.point(2 * axes));
        for mut run in runs {
            self.rows(&mut run, sum);
        }
        let Some(mut page) = page else { return };
        if is_leaf {
            self.rows(&mut page, sum);
        } else {
            let level = page.fixed(1);
            for _ in 0..self.rows(&mut page, &mut Sum::new()) {
                self.list(&mut page, axes, level == 1, sum);
            }
        }
        assert!(page.0.is_empty());
    }

    /// The lifespans of a node, with those that wait at it.
    fn node(&self, input: &mut Cursor<'_>, axes: usize) -> Sum {
        let (Link { page, runs }, mut sum) = (self.link(input), Sum::new());
        if let Some(mut page) = page {
            let (kind, count) = (page.fixed(1), page.fixed(1));
            (0..2 * count + 2).for_each(|_| _ = page.varint());
            self.list(&mut page, axes, false, &mut sum);
            if kind == 2 {
                self.list(&mut page, axes, false, &mut Sum::new());
            }
            for _ in 0..kind.min(1) * count {
                sum.extend(self.node(&mut page, axes));
            }
            assert!(page.0.is_empty());
        }
        for mut run in runs {
            self.rows(&mut run, &mut sum);
        }
        sum.retain(|_, count| *count != 0);
        sum
    }
}

/// The operations in the timelines. Each segment tree must have just the puts among them.
pub fn operations(file: &File) -> Model {
    let (manifest, crc) = file.rows[&("head".into(), 0)].split_last_chunk().unwrap();
    assert_eq!(crc32fast::hash(manifest).to_le_bytes(), *crc);
    let (mut manifest, mut operations) = (Cursor(&manifest[4..]), Model::new());
    let _figures = [(); 8].map(|()| manifest.varint());
    let mut tables = Cursor(manifest.bytes());
    let _checkpoint_and_tail = (tables.varint(), tables.varint());
    while !tables.0.is_empty() {
        let name = str::from_utf8(tables.bytes()).unwrap();
        let (dimensions, axes, is_shifted) = tables.schema();
        let (lists, mut timelines) = (Lists(file, dimensions), Sum::new());
        let [_, _, operation_count, ..] = [(); 6].map(|()| tables.varint());
        lists.list(&mut tables, dimensions, false, &mut timelines);
        timelines.retain(|_, count| *count != 0);
        assert_eq!(timelines.len() as u64, operation_count);
        for (key, time, _, place, point) in timelines.keys() {
            let put = || {
                (
                    point.iter().map(|&bits| f64::from_bits(bits)).collect(),
                    file.value(*place),
                )
            };
            operations.insert((name.into(), key.clone(), *time), (*place != 1).then(put));
        }
        lists.list(&mut tables, dimensions, false, &mut Sum::new());

        timelines.retain(|row, _| row.3 != 1);
        assert!(lists.node(&mut tables, axes) == timelines);
        for _ in 0..usize::from(is_shifted) * (axes.next_multiple_of(2) + 1) {
            tables.point(axes);
            assert!(lists.node(&mut tables, axes) == timelines);
        }
    }
    operations
}

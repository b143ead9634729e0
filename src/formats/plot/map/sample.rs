//! Chooses the keys of a map in one pass, holding no more of them than the map can.
//!
//! Keys are ranked by a hash, and the sample is the longest start of that ranking that fits. So it
//! is spread evenly over the keys, and the same on every run.

use std::collections::BTreeMap;
use std::ops::{Bound, RangeInclusive};

use crate::formats::error::Result;
use crate::formats::plot::subject::Plot;
use crate::formats::text::{escape, is_unsafe, shorten};
use crate::{Entry, Lifespan, Snapshot};

const MAX_VALUE_CHARACTERS: usize = 2_000;

#[derive(Clone, Copy)]
pub struct Limits {
    pub lifespans: usize,
    pub text_bytes: usize,
}

/// A value as the page shows it, and a checksum that tells apart two that were cut alike.
pub type Value = (Box<str>, u32);

pub struct Stay {
    pub span: Lifespan,
    pub point: Box<[f64]>,
    pub value: Value,
}

/// A key's lifespans in each edition of the table.
pub struct Track {
    pub key: Vec<u8>,
    pub editions: Vec<Vec<Stay>>,
    text_bytes: usize,
}

impl Track {
    fn read(key: &[u8], histories: &[Vec<Entry<'_>>]) -> Result<Self> {
        let mut text_bytes = key.len();
        let mut stay = |entry: &Entry<'_>| -> Result<Stay> {
            let bytes = entry.value()?;
            let text = escape(&bytes, |c| is_unsafe(c) && !matches!(c, '\n' | '\t'));
            let text = shorten(&text, MAX_VALUE_CHARACTERS);
            text_bytes += text.len();
            Ok(Stay {
                span: entry.lifespan(),
                point: entry.point().into(),
                value: (text.into(), crc32fast::hash(&bytes)),
            })
        };
        let editions = histories
            .iter()
            .map(|history| history.iter().map(&mut stay).collect());
        Ok(Self {
            key: key.to_vec(),
            editions: editions.collect::<Result<_>>()?,
            text_bytes,
        })
    }

    pub fn points(&self) -> impl Iterator<Item = &[f64]> {
        self.editions.iter().flatten().map(|stay| &*stay.point)
    }

    fn lifespans(&self) -> usize {
        self.editions.iter().map(Vec::len).max().unwrap_or(0)
    }
}

#[derive(Clone, Copy, PartialEq, Eq, PartialOrd, Ord)]
enum Interest {
    Marked,
    /// Its times or points differ between the editions.
    Corrected,
    Ordinary,
    /// It is over the limits by itself, and so is shown only for want of any other.
    Oversized,
}

/// The last member counts the keys, and settles ties.
type Rank = (Interest, u32, u64);

pub struct Sample {
    limits: Limits,
    kept: BTreeMap<Rank, Track>,
    /// The best rank that did not fit.
    cutoff: Option<Rank>,
    lifespans: usize,
    text_bytes: usize,
    /// How many keys have a lifespan to show, kept or not.
    pub all_keys: u64,
    /// From the first to the last time at which any of those keys changes, or is last alive.
    pub period: Option<RangeInclusive<i64>>,
}

impl Sample {
    pub fn take(
        plot: &Plot,
        editions: &mut [&mut Snapshot],
        table: &str,
        period: RangeInclusive<i64>,
        limits: Limits,
    ) -> Result<Self> {
        let mut sample = Self {
            limits,
            kept: BTreeMap::new(),
            cutoff: None,
            lifespans: 0,
            text_bytes: 0,
            all_keys: 0,
            period: None,
        };
        let overlaps = |entry: &Entry<'_>| {
            let Lifespan { from, to } = entry.lifespan();
            from <= *period.end() && to.is_none_or(|to| *period.start() < to)
        };
        let mut start = Bound::Unbounded;
        while let Some(key) = next_key(editions, table, start.as_ref())? {
            let mut histories = Vec::new();
            for edition in editions.iter() {
                let mut history = edition.table(table)?.history(&key)?;
                history.retain(overlaps);
                histories.push(plot.admitted(history)?);
            }
            sample.offer(&key, &histories, plot.key.as_ref() == Some(&key))?;
            editions.iter_mut().for_each(|edition| edition.release());
            start = Bound::Excluded(key);
        }
        Ok(sample)
    }

    /// The kept keys, in no useful order.
    pub fn tracks(&self) -> impl Iterator<Item = &Track> {
        self.kept.values()
    }

    pub fn marked(&self) -> Option<&Track> {
        let (rank, track) = self.kept.first_key_value()?;
        (rank.0 == Interest::Marked).then_some(track)
    }

    pub fn lifespans(&self) -> usize {
        self.lifespans
    }

    fn offer(&mut self, key: &[u8], histories: &[Vec<Entry<'_>>], is_marked: bool) -> Result<()> {
        let longest = histories.iter().map(Vec::len).max().unwrap_or(0);
        if longest == 0 {
            return Ok(());
        }
        self.all_keys += 1;
        for entry in histories.iter().flatten() {
            let Lifespan { from, to } = entry.lifespan();
            let last = to.map_or(from, |to| to - 1);
            let known = self.period.get_or_insert(from..=last);
            *known = from.min(*known.start())..=last.max(*known.end());
        }

        let interest = match histories {
            _ if is_marked => Interest::Marked,
            _ if longest > self.limits.lifespans => Interest::Oversized,
            [then, now] if !then.iter().map(place).eq(now.iter().map(place)) => Interest::Corrected,
            _ => Interest::Ordinary,
        };
        // A checksum alone would keep a pattern of the keys that are numbered in sequence.
        let hash = crc32fast::hash(key).wrapping_mul(0x9e37_79b1);
        let mut rank = (interest, hash, self.all_keys);
        if !self.may_fit(rank) {
            return Ok(());
        }
        let track = Track::read(key, histories)?;
        if track.text_bytes > self.limits.text_bytes && !is_marked {
            rank.0 = Interest::Oversized;
        }
        if self.may_fit(rank) {
            self.keep(rank, track);
        }
        Ok(())
    }

    fn may_fit(&self, rank: Rank) -> bool {
        self.cutoff.is_none_or(|cutoff| rank < cutoff)
    }

    fn keep(&mut self, rank: Rank, track: Track) {
        self.lifespans += track.lifespans();
        self.text_bytes += track.text_bytes;
        self.kept.insert(rank, track);
        while (self.lifespans > self.limits.lifespans || self.text_bytes > self.limits.text_bytes)
            && self.kept.len() > 1
            && let Some((rank, track)) = self.kept.pop_last()
        {
            self.lifespans -= track.lifespans();
            self.text_bytes -= track.text_bytes;
            self.cutoff = Some(rank);
        }
    }
}

fn place<'s>(entry: &Entry<'s>) -> (Lifespan, &'s [f64]) {
    (entry.lifespan(), entry.point())
}

/// The first key from `start` on that any edition has.
fn next_key(
    editions: &[&mut Snapshot],
    table: &str,
    start: Bound<&Vec<u8>>,
) -> Result<Option<Vec<u8>>> {
    let mut firsts = Vec::new();
    for edition in editions {
        let mut keys = edition.table(table)?.try_keys((start, Bound::Unbounded));
        firsts.extend(keys.next().transpose()?);
    }
    Ok(firsts.into_iter().min().map(<[u8]>::to_vec))
}

#[cfg(test)]
mod tests {
    use super::*;
    use crate::{Clock, Database, Schema, Space};

    /// The keys that are kept, by their numbers, of a table whose key `i` has `lengths[i]` lifespans
    /// with values of ten bytes. With `corrected`, that key is moved in a second edition.
    fn kept(lengths: &[i64], plot: &Plot, corrected: Option<&str>, limits: Limits) -> Vec<usize> {
        let folder = tempfile::tempdir().unwrap();
        let database = Database::create(folder.path().join("d.rdb")).unwrap();
        let mut transaction = database.begin_write().unwrap();
        let schema = Schema::new(Space::Euclidean(1), Clock::Ticks);
        transaction.create_table("t", schema).unwrap();
        let mut table = transaction.table("t").unwrap();
        for (key, &length) in lengths.iter().enumerate() {
            for time in 0..length {
                table.put(key.to_string(), time, [0.0], [b'v'; 10]).unwrap();
            }
        }
        transaction.commit().unwrap();
        let mut snapshots = vec![database.begin_read().unwrap()];
        if let Some(key) = corrected {
            let mut transaction = database.begin_write().unwrap();
            transaction
                .table("t")
                .unwrap()
                .put(key, 0, [1.0], "")
                .unwrap();
            transaction.commit().unwrap();
            snapshots.push(database.begin_read().unwrap());
        }
        let mut editions: Vec<_> = snapshots.iter_mut().collect();
        let sample = Sample::take(plot, &mut editions, "t", 0..=i64::MAX, limits).unwrap();
        assert_eq!(sample.all_keys, lengths.len() as u64);
        assert_eq!(sample.period, Some(0..=lengths.iter().max().unwrap() - 1));
        let number = |track: &Track| {
            let key: usize = str::from_utf8(&track.key).unwrap().parse().unwrap();
            assert_eq!(track.lifespans() as i64, lengths[key], "a key is whole");
            key
        };
        sample.tracks().map(number).collect()
    }

    const HUNDRED: Limits = Limits {
        lifespans: 100,
        text_bytes: 1 << 20,
    };

    #[test]
    fn the_sample_fills_either_limit_from_all_over_the_keys() {
        let plot = Plot::new("");
        let keys = kept(&[2; 1000], &plot, None, HUNDRED);
        assert_eq!(keys.len(), 50);
        assert!((0..5).all(|fifth| keys.iter().any(|key| key / 200 == fifth)));
        let few_bytes = Limits {
            text_bytes: 5 * 21,
            ..HUNDRED
        };
        assert_eq!(kept(&[2; 10], &plot, None, few_bytes).len(), 5);
    }

    #[test]
    fn marked_and_corrected_keys_come_first() {
        let keys = kept(&[40; 50], &Plot::new("").track("7"), Some("31"), HUNDRED);
        assert_eq!(keys, [7, 31]);
    }

    #[test]
    fn a_key_over_the_limit_is_shown_alone_or_not_at_all() {
        let plot = Plot::new("");
        for lengths in [[101, 3, 3], [3, 101, 3], [3, 3, 101]] {
            let keys = kept(&lengths, &plot, None, HUNDRED);
            assert!(keys.len() == 2 && keys.iter().all(|&key| lengths[key] == 3));
        }
        assert_eq!(kept(&[101, 102], &plot, None, HUNDRED).len(), 1);
        assert_eq!(kept(&[3, 101], &plot.track("1"), None, HUNDRED), [1]);
    }
}

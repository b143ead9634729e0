//! Holds a snapshot to the model: everything it stores, and random queries of every kind.

use std::fmt;
use std::ops::{Bound, RangeBounds};

use fastrand::Rng;
use retrodb::{Entry, Error, Lifespan, Moment, OwnedEntry, Snapshot, Space, Table, TableMut};

use super::state::ModelEntry;
use super::{Model, ModelTable, pick, require, spatial};

/// How the library departed from the model.
#[derive(Debug)]
pub enum Fault {
    /// It gave an error, which only a failing disk or a damaged file excuses.
    Failed(Error),
    /// It gave a wrong answer, which nothing excuses.
    Wrong(String),
}

/// The outcome of a comparison.
pub type Verdict<T = ()> = Result<T, Fault>;

impl Fault {
    /// Says where a wrong answer was given.
    pub fn at(self, place: impl fmt::Display) -> Self {
        match self {
            Self::Wrong(text) => Self::Wrong(format!("{place}: {text}")),
            failed => failed,
        }
    }

    /// Says where the fault arose, at a point where no error is excused any more.
    pub fn explained(self, place: impl fmt::Display) -> Self {
        Self::Wrong(format!("{place}: {self}"))
    }
}

impl From<Error> for Fault {
    fn from(error: Error) -> Self {
        Self::Failed(error)
    }
}

impl fmt::Display for Fault {
    fn fmt(&self, f: &mut fmt::Formatter<'_>) -> fmt::Result {
        match self {
            Self::Failed(error) => write!(f, "unexpected error: {error}"),
            Self::Wrong(text) => f.write_str(text),
        }
    }
}

/// Compares every table, key, operation and value, runs the structural checkers, and then
/// [probes](probe) each table `rounds` times.
pub fn compare(snapshot: &Snapshot, model: &Model, rounds: usize, rng: &mut Rng) -> Verdict {
    let names = snapshot.table_names();
    require!(names.iter().eq(model.keys()), "the tables are {names:?}");
    for (name, wanted) in model {
        same_contents(snapshot.table(name)?, wanted).map_err(|fault| fault.at(name))?;
    }
    retrodb::testing::check_structure(snapshot).map_err(Error::Damaged)?;
    probe(snapshot, model, rounds, rng)
}

/// Asks each table one random query of every kind, `rounds` times.
pub fn probe(snapshot: &Snapshot, model: &Model, rounds: usize, rng: &mut Rng) -> Verdict {
    for (name, wanted) in model {
        let (table, entries) = (snapshot.table(name)?, wanted.entries());
        for _ in 0..rounds {
            let (time, other) = (telling_time(&entries, rng), telling_time(&entries, rng));
            let mut verdict =
                probe_keys(table.at(time), &alive(&entries, time, time), &entries, rng);
            if verdict.is_ok() && wanted.schema.space() != Space::Keys {
                verdict = spatial::probe(table, &entries, time, other, rng);
            }
            verdict.map_err(|fault| fault.at(format_args!("{name} at time {time}")))?;
        }
    }
    Ok(())
}

/// Compares what a write transaction reads back for `key`.
pub fn compare_own_writes(
    table: &TableMut<'_>,
    model: &ModelTable,
    key: &[u8],
    rng: &mut Rng,
) -> Verdict {
    let history = model.history(key);
    let time = telling_time(&history, rng);
    let same = |given: &[OwnedEntry], wanted: &[ModelEntry<'_>]| {
        require!(
            given.len() == wanted.len(),
            "the transaction reads {given:?}, not {wanted:?} (time {time})"
        );
        given.iter().zip(wanted).try_for_each(|(given, wanted)| {
            same_place(given.key(), given.lifespan(), given.point(), wanted)?;
            same_value(&given.value()?, wanted)
        })
    };
    same(&table.history(key)?, &history)?;
    same(
        table.get(key, time)?.as_slice(),
        model.get(key, time).as_slice(),
    )
}

fn same_contents(table: Table<'_>, model: &ModelTable) -> Verdict {
    require!(
        table.schema() == model.schema,
        "the schema is {:?}",
        table.schema()
    );
    let keys = || model.timelines.keys().map(|key| &key[..]);
    // `keys` has no way to report damage.
    table.try_keys(..).try_for_each(|key| key.map(drop))?;
    require!(
        table.keys().eq(keys()),
        "its {} keys are not the model's {}",
        table.keys().count(),
        keys().count()
    );
    for key in keys() {
        let (history, operations) = (model.history(key), table.operations(key)?);
        let times: Vec<i64> = operations.iter().map(|one| one.time()).collect();
        let wanted = model.times(key);
        require!(
            times == wanted,
            "{key:?} has operations at {times:?}, not {wanted:?}"
        );
        let puts: Vec<_> = operations.iter().filter_map(|one| one.entry()).collect();
        same_entries(&puts, &history)?;
        for (given, wanted) in puts.iter().zip(&history) {
            same_value(&given.value()?, wanted)?;
        }
        same_entries(&table.history(key)?, &history)?;
    }
    Ok(())
}

fn probe_keys(
    moment: Moment<'_>,
    alive: &[ModelEntry<'_>],
    all: &[ModelEntry<'_>],
    rng: &mut Rng,
) -> Verdict {
    let key = telling_key(all, rng);
    let (lower, rest) = alive.split_at(alive.partition_point(|entry| entry.key < &key[..]));
    let before = lower.last().copied();
    let equal = rest.first().filter(|entry| entry.key == key).copied();
    let after = rest.iter().find(|entry| entry.key > &key[..]).copied();
    for (query, given, wanted) in [
        ("get", moment.get(&key)?, equal),
        ("successor", moment.successor(&key)?, after),
        ("predecessor", moment.predecessor(&key)?, before),
    ] {
        same_entries(given.as_slice(), wanted.as_slice())
            .map_err(|fault| fault.at(format_args!("{query} of {key:?}")))?;
        if let (Some(given), Some(wanted)) = (given, wanted) {
            same_value(&given.value()?, &wanted)?;
        }
    }

    // Most ranges end within a few hundred entries, or they would take most of a large test's time.
    let ends = pick(
        rng,
        &[
            all,
            &rest[..rest.len().min(20)],
            &rest[..rest.len().min(500)],
        ],
    );
    let range = [key, telling_key(ends, rng)].map(|key| match rng.u8(..11) {
        0 => Bound::Unbounded,
        1..6 => Bound::Included(key),
        _ => Bound::Excluded(key),
    });
    let [start, end] = range
        .each_ref()
        .map(|bound| bound.as_ref().map(Vec::as_slice));
    let mut wanted = alive.to_vec();
    wanted.retain(|entry| RangeBounds::<[u8]>::contains(&(start, end), entry.key));
    // Forward, backward, or from both ends until they meet.
    let percent_forward = pick(rng, &[100, 0, 50]);
    let (mut scan, mut front, mut back) = (moment.try_scan((start, end)), Vec::new(), Vec::new());
    for _ in 0..wanted.len() + 3 {
        match rng.u8(..100) < percent_forward {
            true => front.extend(scan.next().transpose()?),
            false => back.extend(scan.next_back().transpose()?),
        }
    }
    front.extend(back.into_iter().rev());
    same_entries(&front, &wanted).map_err(|fault| fault.at(format_args!("scan of {range:?}")))
}

/// The entries alive at some time from `first` to `last`, both included.
pub(super) fn alive<'m>(entries: &[ModelEntry<'m>], first: i64, last: i64) -> Vec<ModelEntry<'m>> {
    let overlapping = entries.iter().filter(|entry| entry.overlaps(first, last));
    overlapping.copied().collect()
}

/// Requires the same entries in the same order. Values are not read.
pub(super) fn same_entries(given: &[Entry<'_>], wanted: &[ModelEntry<'_>]) -> Verdict {
    for (given, wanted) in given.iter().zip(wanted) {
        same_place(given.key(), given.lifespan(), given.point(), wanted)?;
    }
    require!(
        given.len() == wanted.len(),
        "{} entries, not {}; first extra {:?}, first missing {:?}",
        given.len(),
        wanted.len(),
        given
            .get(wanted.len())
            .map(|entry| (entry.key(), entry.lifespan())),
        wanted.get(given.len())
    );
    Ok(())
}

fn same_place(key: &[u8], lifespan: Lifespan, point: &[f64], wanted: &ModelEntry<'_>) -> Verdict {
    let bits = |x: &f64| x.to_bits();
    let same_point = point.iter().map(bits).eq(wanted.put.point.iter().map(bits));
    require!(
        key == wanted.key && lifespan == wanted.lifespan && same_point,
        "got {key:?} {lifespan:?} at {point:?}, not {wanted:?}"
    );
    Ok(())
}

fn same_value(given: &[u8], wanted: &ModelEntry<'_>) -> Verdict {
    require!(
        *given == *wanted.put.value,
        "got the value {given:?} for {wanted:?}"
    );
    Ok(())
}

/// A time at or beside the end of a lifespan, where an error of one shows, or an end of time.
fn telling_time(entries: &[ModelEntry<'_>], rng: &mut Rng) -> i64 {
    if entries.is_empty() || rng.u8(..10) == 0 {
        return pick(rng, &[i64::MIN, i64::MAX, i64::MAX, 0]);
    }
    let Lifespan { from, to } = pick(rng, entries).lifespan;
    pick(rng, &[from, to.unwrap_or(from)]).saturating_add(rng.i64(-1..=1))
}

/// A stored key, or one just before or after it.
fn telling_key(entries: &[ModelEntry<'_>], rng: &mut Rng) -> Vec<u8> {
    let mut key = rng
        .choice(entries)
        .map_or(Vec::new(), |entry| entry.key.to_vec());
    match rng.u8(..6) {
        0 => key.truncate(rng.usize(..=key.len())),
        1 => key.push(pick(rng, &[0, 0xff])),
        _ => {}
    }
    key
}

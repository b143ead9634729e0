//! Holds a snapshot to the model: everything it stores, and random queries of every kind.

use std::ops::{Bound, RangeBounds};

use fastrand::Rng;
use retrodb::{Error, Lifespan, Moment, OwnedEntry, Snapshot, Space, Table, TableMut};

use super::entries::{alive, same_entries, same_place, same_value};
use super::state::ModelEntry;
use super::{Model, ModelTable, Verdict, pick, require, spatial};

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

//! `diff`, `prune` and `retract_during`, held to a table of what each key holds at each of a few times.

use std::collections::BTreeMap;

use fastrand::Rng;
use retrodb::testing::{take_work, use_miniatures};
use retrodb::{Area, Diff, Error, OwnedEntry, Selection, Space, Trim};

use crate::model::{Verdict, require};
use crate::scratch::{MAIN, Scratch, assert_refused, values_in};
use crate::seeds::seeded_tests;

seeded_tests! {
    random_corrections: corrections_and_their_differences();
}

const KEYS: u8 = 12;
const TIMES: i64 = 24;

/// A first coordinate and a value. So few are possible that many writes change nothing.
type Put = (u8, u8);
type Operations = BTreeMap<(u8, i64), Option<Put>>;
type Difference = (u8, i64, Option<i64>, Option<Put>, Option<Put>);

fn held(operations: &Operations, key: u8, time: i64) -> Option<Put> {
    *operations.range((key, 0)..=(key, time)).next_back()?.1
}

fn differences(before: &Operations, after: &Operations) -> Vec<Difference> {
    let mut all = Vec::new();
    for key in 0..KEYS {
        let sides: Vec<_> = (0..TIMES)
            .map(|time| (time, held(before, key, time), held(after, key, time)))
            .collect();
        for same in sides
            .chunk_by(|a, b| (a.1, a.2) == (b.1, b.2))
            .filter(|same| same[0].1 != same[0].2)
        {
            let ((from, before, after), to) = (same[0], same[0].0 + same.len() as i64);
            all.push((key, from, (to < TIMES).then_some(to), before, after));
        }
    }
    all
}

fn listed(diff: Diff) -> retrodb::Result<Vec<Difference>> {
    let put = |side: Option<OwnedEntry>| {
        side.map(|entry| (entry.point()[0] as u8, entry.value().unwrap()[0]))
    };
    let mut all = Vec::new();
    diff.for_each(|it| {
        all.push((
            it.key[0],
            it.period.from,
            it.period.to,
            put(it.before),
            put(it.after),
        ));
        Ok::<_, Error>(())
    })?;
    Ok(all)
}

/// Makes one commit of some kind, in the database and in the model.
fn commit(db: &Scratch, operations: &mut Operations, rng: &mut Rng) -> Verdict {
    let mut tx = db.begin_write()?;
    let (key, start, count) = (rng.u8(..KEYS), rng.i64(0..TIMES), operations.len());
    let period = start..start + rng.i64(1..10);
    let taken_back = match rng.u8(..4) {
        0 => {
            operations.retain(|at, _| at.0 != key || !period.contains(&at.1));
            Some(tx.table(MAIN)?.retract_during([key], period)?)
        }
        1 => {
            let [by_key, by_time, by_place, by_value] = [(); 4].map(|()| rng.bool());
            let east: Area = "POLYGON ((1 0, 5 -1, 5 1, 1 0))".parse()?;
            let mut selection = Selection::all();
            selection = if by_key {
                selection.key([key])
            } else {
                selection
            };
            selection = if by_time {
                selection.during(period.clone())
            } else {
                selection
            };
            selection = if by_place {
                selection.inside(&east)
            } else {
                selection
            };
            operations.retain(|at, put| {
                let fits = |(x, value): Put| (x >= 1 || !by_place) && (value == 1 || !by_value);
                !(put.is_some_and(fits)
                    && (at.0 == key || !by_key)
                    && (period.contains(&at.1) || !by_time))
            });
            Some(tx.prune(MAIN, &selection, |put| Ok(!by_value || put.value()? == [1]))?)
        }
        _ => {
            for _ in 0..[1, 5, 100][rng.usize(..3)] {
                let (key, time) = (rng.u8(..KEYS), rng.i64(0..TIMES));
                let put = (rng.u8(..5) > 0).then(|| (rng.u8(..3), rng.u8(..2)));
                operations.insert((key, time), put);
                match put {
                    Some((x, value)) => {
                        tx.table(MAIN)?.put([key], time, [x.into(), 0.0], [value])?
                    }
                    None => tx.table(MAIN)?.delete([key], time)?,
                }
            }
            None
        }
    };
    require!(
        taken_back.is_none_or(|given| given as usize == count - operations.len()),
        "{taken_back:?} were taken back"
    );
    tx.commit()?;
    Ok(())
}

fn corrections_and_their_differences(mut rng: Rng) -> Verdict {
    use_miniatures(true);
    let (db, mut states, mut rows) = (
        Scratch::new(Space::Euclidean(2)),
        vec![Operations::new(); 2],
        0,
    );
    let mut first = 0;
    for last in 2..90 {
        let mut operations = states[last - 1].clone();
        commit(&db, &mut operations, &mut rng)?;
        states.push(operations);
        if last == 60 {
            first = 30;
            db.compact(Trim::Through(30))?;
        }
        let some = rng.usize(first..last);
        for [before, after] in [
            [last - 1, last],
            [some, some + 1],
            [some, rng.usize(first..=last)],
        ] {
            let diff = || db.diff(MAIN, before as u64, after as u64);
            let (given, mut wanted) = (
                listed(diff()?)?,
                differences(&states[before], &states[after]),
            );
            require!(
                given == wanted,
                "from {before} to {after} of {last}: {given:?}, not {wanted:?}"
            );
            rows += given.len();
            let key = rng.u8(..KEYS);
            wanted.retain(|it| it.0 == key && [it.3, it.4].iter().flatten().any(|put| put.0 == 2));
            let given = listed(diff()?.key([key]).within([3.0, 0.0], 1.0)?)?;
            require!(
                given == wanted,
                "narrowed, from {before} to {after}: {given:?}, not {wanted:?}"
            );
        }
    }
    assert_refused!(db.diff(MAIN, 29, 40), Error::CommitTrimmed { .. });
    assert_refused!(db.diff(MAIN, 40, 90), Error::NoSuchCommit { .. });
    require!(rows > 2_000, "only {rows} differences");
    Ok(())
}

#[test]
fn a_diff_costs_its_commit_and_not_the_table_or_a_long_timeline() {
    let mut db = Scratch::new(Space::Euclidean(2));
    db.write(|table| {
        (0..50_000).try_for_each(|time| table.put([time as u8 % 2], time, [0.0, time as f64], [0]))
    });
    let commit = db.write(|table| table.put([1], 30_001, [2.0, 0.0], [1]));
    db.write(|table| (0..1_000).try_for_each(|time| table.delete([0], 50 * time)));
    db.reopen();
    take_work();
    let found = listed(db.diff(MAIN, commit - 1, commit).unwrap()).unwrap();
    assert_eq!(
        found,
        [(1, 30_001, Some(30_003), Some((0, 0)), Some((2, 1)))]
    );
    let work = take_work();
    assert!(work.pages < 20, "{work:?}");
}

#[test]
fn a_prune_spares_the_transactions_own_writes_and_a_failed_one_changes_nothing() {
    let db = Scratch::new(Space::Keys);
    db.write(|table| {
        ["x", "y", "z"]
            .iter()
            .zip(0..)
            .try_for_each(|(value, time)| table.put("a", time, [], value))
    });
    let mut tx = db.begin_write().unwrap();
    tx.table(MAIN).unwrap().put("a", 1, [], "new").unwrap();
    let failing = tx.prune(MAIN, &Selection::all(), |put| {
        if put.lifespan().from == 0 {
            Ok(true)
        } else {
            Err(Error::ReadOnly)
        }
    });
    assert_refused!(failing, Error::ReadOnly);
    assert_refused!(
        tx.prune(MAIN, &Selection::all().during(3..3), |_| Ok(true)),
        Error::InvalidInput(_)
    );
    assert_eq!(
        tx.prune(MAIN, &Selection::all().during(1..9), |_| Ok(true))
            .unwrap(),
        1
    );
    tx.commit().unwrap();
    assert_eq!(
        values_in(&db.begin_read().unwrap(), "a", &[0, 1, 2]),
        "x new new"
    );
}

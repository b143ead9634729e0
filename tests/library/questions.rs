//! Filtered and distinct answers, and points between puts.

use fastrand::Rng;
use retrodb::testing::take_work;
use retrodb::{Entry, Error, Hit, Space};

use crate::model::{Points, Verdict, require};
use crate::scratch::{MAIN, Scratch, assert_refused};
use crate::seeds::seeded_tests;

seeded_tests! {
    filters_on_a_plane: filters(Space::Euclidean(2), Points::Lattice);
    filters_on_the_sphere: filters(Space::Geographic, Points::Mixed);
    great_circles: between_puts();
}

fn names<'s>(entries: impl IntoIterator<Item = Entry<'s>>) -> Vec<(&'s [u8], i64)> {
    entries
        .into_iter()
        .map(|entry| (entry.key(), entry.lifespan().from))
        .collect()
}

/// The plain queries are held to the model elsewhere, and stand for it here.
fn filters(mut rng: Rng, space: Space, points: Points) -> Verdict {
    let db = Scratch::new(space);
    db.write(|table| {
        (0..3_000).try_for_each(|_| {
            table.put(
                [rng.u8(..)],
                rng.i64(0..100),
                points.draw(space, &mut rng),
                [rng.u8(..8)],
            )
        })
    });
    let snapshot = db.begin_read()?;
    let table = snapshot.table(MAIN)?;
    for _ in 0..40 {
        let (center, time, most, count) = (
            points.draw(space, &mut rng),
            rng.i64(20..100),
            rng.u8(..5),
            rng.usize(..12),
        );
        let test = |entry: &Entry<'_>| Ok(entry.value()?[0] < most);
        let passes = |entry: &Entry<'_>| test(entry).unwrap();
        let all = table.at(time).nearest(&center, usize::MAX)?;
        let nearest = table.at(time).matching(test).nearest(&center, count)?;
        let wanted = all.iter().map(Hit::entry).filter(passes).take(count);
        require!(
            names(nearest.iter().map(Hit::entry)) == names(wanted),
            "nearest {count} to {center:?} gives {nearest:?}"
        );

        let (window, radius) = (table.during(time - 20..time), all[50].distance());
        let sorted = |hits: Vec<Hit<'_>>| {
            let mut names: Vec<_> = hits
                .iter()
                .map(|hit| (hit.key().to_vec(), hit.lifespan().from))
                .collect();
            names.sort();
            names
        };
        let mut hits = window.within(&center, radius)?;
        let mut earliest = sorted(hits.clone());
        earliest.dedup_by_key(|name| name.0.clone());
        require!(
            sorted(window.distinct().within(&center, radius)?) == earliest,
            "distinct at {time}"
        );
        hits.retain(|hit| passes(hit));
        let mut wanted = sorted(hits);
        require!(
            sorted(window.matching(test).within(&center, radius)?) == wanted,
            "a filter at {time}"
        );
        wanted.dedup_by_key(|name| name.0.clone());
        require!(
            sorted(window.distinct().matching(test).within(&center, radius)?) == wanted,
            "both at {time}"
        );
    }
    Ok(())
}

#[test]
fn a_filtered_search_goes_only_as_far_as_it_must_and_passes_errors_on() {
    let (db, mut rng) = (Scratch::new(Space::Euclidean(2)), Rng::with_seed(1));
    db.write(|table| {
        (0..40_000_u32)
            .try_for_each(|key| table.put(key.to_be_bytes(), 0, [rng.f64(), rng.f64()], ""))
    });
    db.read(|table| {
        take_work();
        let one_in_16 = table.at(0).matching(|entry| Ok(entry.key()[3] % 16 == 0));
        assert_eq!(one_in_16.nearest([0.4, 0.6], 3).unwrap().len(), 3);
        let work = take_work();
        assert!(work.total() < 800 && work.pages < 10, "{work:?}");
        let failing = table.at(0).matching(|_| Err(Error::ReadOnly));
        assert_refused!(failing.nearest([0.4, 0.6], 3), Error::ReadOnly);
        assert_refused!(failing.try_scan(..).next().unwrap(), Error::ReadOnly);
    });
}

/// A point on the shortest way divides its length as its time divides the lifespan.
fn between_puts(mut rng: Rng) -> Verdict {
    let (db, space) = (Scratch::new(Space::Geographic), Space::Geographic);
    let mut ends: Vec<_> = (0..200)
        .map(|_| [(); 2].map(|()| Points::Mixed.draw(space, &mut rng)))
        .collect();
    ends.extend(
        [
            [[179.0, 0.0], [-179.0, 0.0]],
            [[10.0, 20.0], [-170.0, -20.0]],
            [[0.0, 89.0], [180.0, 89.0]],
            [[5.0, 90.0], [7.0, -90.0]],
        ]
        .map(|ends| ends.map(Vec::from)),
    );
    db.write(|table| {
        ends.iter().enumerate().try_for_each(|(key, [from, to])| {
            table.put(key.to_string(), 0, from, "")?;
            table.put(key.to_string(), 100, to, "")
        })
    });
    let snapshot = db.begin_read()?;
    for (key, [from, to]) in ends.iter().enumerate() {
        let time = rng.i64(0..100);
        let point = snapshot
            .table(MAIN)?
            .at(time)
            .interpolate(key.to_string())?
            .unwrap();
        let [whole, behind, ahead] = [[from, to], [from, &point], [&point, to]]
            .map(|[a, b]| crate::model::distance(space, a, b));
        let share = time as f64 / 100.0;
        let errors = [behind - share * whole, ahead - (1.0 - share) * whole];
        require!(
            errors.iter().all(|error| error.abs() < 0.5),
            "{from:?} to {to:?} at {time} is {point:?}"
        );
    }
    Ok(())
}

#[test]
fn only_a_put_that_ends_at_a_put_moves() {
    let db = Scratch::new(Space::Euclidean(2));
    db.write(|table| {
        table.put("a", i64::MIN, [0.0, 8.0], "")?;
        table.put("a", 0, [4.0, 0.0], "")?;
        table.delete("a", 10)?;
        table.put("a", 20, [9.0, 9.0], "")
    });
    let at = |time| db.read(|table| table.at(time).interpolate("a").unwrap());
    assert_eq!(at(i64::MIN / 4), Some(vec![3.0, 2.0]));
    assert_eq!(
        [at(0), at(9), at(10), at(99)],
        [
            Some(vec![4.0, 0.0]),
            Some(vec![4.0, 0.0]),
            None,
            Some(vec![9.0, 9.0])
        ]
    );
}

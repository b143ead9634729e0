//! Each of the paper's aids to searching changes no answer, and saves work on the input it is for.
//! So each test fails if its aid stops working, or is never used.

use fastrand::Rng;
use retrodb::Space;
use retrodb::testing::{Aid, Work, switch_off, take_work};

use crate::scratch::Scratch;

/// The work of asking for what is near each center at time 500,000: with the aid, and without.
fn work(db: &Scratch, aid: Aid, circles: &[([f64; 2], f64)]) -> [Work; 2] {
    let [_, with, without] = [None, None, Some(aid)].map(|off| {
        switch_off(off);
        take_work();
        let answers: Vec<_> = db.read(|table| {
            let hits = |(center, radius): &_| table.at(500_000).within(center, *radius).unwrap();
            circles.iter().map(|circle| hits(circle).len()).collect()
        });
        (take_work(), answers)
    });
    assert_eq!(with.1, without.1);
    assert!(with.1.iter().sum::<usize>() > circles.len() / 2);
    [with.0, without.0]
}

/// A table of so many lifespans, each from what `draw` gives for its number.
/// The keys are long, so that few rows fill many pages.
fn loaded(count: u32, mut draw: impl FnMut(u32) -> ([f64; 2], i64, i64)) -> Scratch {
    let db = Scratch::new(Space::Euclidean(2));
    db.write(|table| {
        (0..count).try_for_each(|number| {
            let (point, from, to) = draw(number);
            let key = number.to_le_bytes().repeat(64);
            table.put(&key, from, point, "")?;
            table.delete(&key, to)
        })
    });
    db
}

#[test]
fn colors_pass_over_pages_that_are_dead() {
    let mut rng = Rng::with_seed(1);
    let db = loaded(10_000, |number| {
        let start = i64::from(number % 2) * 600_000 + rng.i64(0..100_000);
        match number {
            0 => ([0.5, 0.5], 0, 1_000_000),
            _ => ([rng.f64(), rng.f64()], start, start + 200_000),
        }
    });
    let [with, without] = work(&db, Aid::Colors, &[([0.5, 0.5], 1.0)]);
    assert!(5 * with.total() < without.total(), "{with:?} {without:?}");
}

#[test]
fn hints_lead_to_a_few_labels_and_bridges_to_a_small_cell() {
    let mut rng = Rng::with_seed(2);
    let db = loaded(40_000, |number| {
        let (point, start) = ([1.0 + rng.f64(), 1.0 + rng.f64()], rng.i64(0..1_000_000));
        match number {
            ..3_000 => (point, 0, 1_000_000),
            _ => (point, start, start + 10_000),
        }
    });
    let circles: Vec<_> = (0..300)
        .map(|_| ([1.0 + rng.f64(), 1.0 + rng.f64()], 0.01))
        .collect();
    let [with, without] = work(&db, Aid::Hints, &circles);
    assert!(3 * with.blocks < without.blocks, "{with:?} {without:?}");
    let [with, without] = work(&db, Aid::Bridges, &circles);
    assert!(
        with.nodes + circles.len() as u64 / 2 <= without.nodes,
        "{with:?} {without:?}"
    );
}

#[test]
fn skip_levels_cut_a_deep_descent_short() {
    let mut rng = Rng::with_seed(3);
    let mut near_zero = |number: u32| {
        let scale = 0.5_f64.powi(number as i32 / 15);
        [scale * (1.0 + rng.f64()), scale * (1.0 + rng.f64())]
    };
    let db = loaded(3_000, |number| (near_zero(number), 0, 1_000_000));
    let circles: Vec<_> = (2_500..3_000)
        .step_by(5)
        .map(near_zero)
        .map(|center| (center, center[0] / 4.0))
        .collect();
    let [with, without] = work(&db, Aid::SkipLevels, &circles);
    assert!(2 * with.nodes < without.nodes, "{with:?} {without:?}");
}

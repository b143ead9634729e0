//! Short random histories with every kind of step, and every query held to the model.

use fastrand::Rng;
use retrodb::{Schema, Space};

use crate::model::{self, Fault, ModelTable, Points, Times, Verdict, Workload, pick};
use crate::scratch::{MAIN, Scratch, euclidean, ticks};
use crate::seeds::seeded_tests;
use crate::trial::{Scale, Trial};

seeded_tests! {
    one_dimension: one_table(euclidean(1));
    two_dimensions: one_table(euclidean(2));
    three_dimensions: one_table(euclidean(3));
    four_dimensions: one_table(euclidean(4));
    five_dimensions: one_table(euclidean(5));
    eight_dimensions: one_table(euclidean(8));
    sphere: one_table(ticks(Space::Geographic));
    keys: one_table(ticks(Space::Keys));
    shifted_one_dimension: one_table(euclidean(1).shifted());
    shifted_two_dimensions: one_table(euclidean(2).shifted());
    shifted_three_dimensions: one_table(euclidean(3).shifted());
    shifted_sphere: one_table(ticks(Space::Geographic).shifted());
    tables_of_every_kind: several_tables();
}

/// Goes through every distribution of points and of times.
fn one_table(mut rng: Rng, schema: Schema) -> Verdict {
    let mut all_times = Times::ALL;
    rng.shuffle(&mut all_times);
    for (points, times) in Points::ALL.into_iter().zip(all_times.into_iter().cycle()) {
        let workload = Workload::new(schema, points, times, pick(&mut rng, &[3, 40, 150, 600]));
        wander(rng.fork(), vec![workload])
            .map_err(|fault| fault.at(format_args!("{points:?} points, {times:?} times")))?;
    }
    Ok(())
}

fn several_tables(mut rng: Rng) -> Verdict {
    for _ in 0..4 {
        let schemas = [
            euclidean(rng.usize(1..=8)),
            euclidean(rng.usize(4..=8)).shifted(),
            ticks(Space::Keys),
            ticks(Space::Geographic),
        ];
        let workload =
            |schema| Workload::new(schema, Points::Mixed, pick(&mut rng, &Times::ALL), 30);
        let workloads = schemas.map(workload).into();
        wander(rng.fork(), workloads)?;
    }
    Ok(())
}

fn wander(mut rng: Rng, workloads: Vec<Workload>) -> Verdict {
    let scale = pick(
        &mut rng,
        &[Scale::Usual, Scale::Miniature, Scale::Miniature],
    );
    let mut trial = Trial::new(rng, scale, workloads)?;
    for step in 0..50 {
        trial
            .step()
            .map_err(|fault| fault.explained(format_args!("step {step}, {scale:?}")))?;
    }
    trial.reopen()
}

#[test]
fn the_queries_notice_one_wrong_operation() {
    let scratch = Scratch::with_points(Space::Euclidean(1), &[("a", [1.0])]);
    let snapshot = scratch.begin_read().unwrap();
    let verdict = |operations: &[(&str, i64, Option<f64>)]| {
        let mut table = ModelTable::new(euclidean(1));
        for &(key, time, x) in operations {
            let put = x.map(|x| model::Put {
                point: [x].into(),
                value: [].into(),
            });
            table.set(key.as_bytes(), time, Some(put));
        }
        model::probe(
            &snapshot,
            &[(MAIN.into(), table)].into(),
            20,
            &mut Rng::with_seed(0),
        )
    };
    let stored = ("a", 0, Some(1.0));
    verdict(&[stored]).unwrap();
    for wrong in [
        &[][..],
        &[("a", 0, Some(1.0_f64.next_up()))],
        &[stored, ("a", 9, None)],
        &[stored, ("b", 0, Some(1.0))],
    ] {
        assert!(matches!(verdict(wrong), Err(Fault::Wrong(_))), "{wrong:?}");
    }
}

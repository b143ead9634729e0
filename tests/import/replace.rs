//! `import --replace` does what retracting each key's stretch and then importing would, but that
//! no earlier put reaches into the stretch.

use std::fmt::Write;

use fastrand::Rng;
use retrodb::formats::import::{Import, Input};
use retrodb::{Clock, Database};

use crate::scratch::Scratch;

/// A file of fixes or periods, and each key's first and last time.
fn file(rng: &mut Rng, has_ends: bool, label: &str) -> (String, Vec<(String, i64, i64)>) {
    let mut text = String::from(if has_ends {
        "id,x,y,label,from,to\n"
    } else {
        "id,x,y,label,time\n"
    });
    let mut stretches = Vec::new();
    for key in (0..40).map(|key| format!("k{key}")) {
        let start = rng.i64(0..30);
        let times: Vec<_> = (0..rng.usize(..6))
            .map(|_| start + rng.i64(0..20))
            .collect();
        for time in &times {
            let end = has_ends.then(|| format!(",{}", time + rng.i64(1..12)));
            writeln!(
                text,
                "{key},{time},0,{label},{time}{}",
                end.unwrap_or_default()
            )
            .unwrap();
        }
        stretches.extend(
            times
                .iter()
                .min()
                .zip(times.iter().max())
                .map(|(&first, &last)| (key, first, last)),
        );
    }
    (text, stretches)
}

#[test]
fn a_better_track_replaces_a_worse_one() {
    let mut rng = Rng::with_seed(1);
    for round in 0..12 {
        let (has_ends, is_held) = (round % 3 == 0, round % 3 == 1);
        let (old, (new, stretches)) = (
            file(&mut rng, round % 2 == 0, "old").0,
            file(&mut rng, has_ends, "new"),
        );
        let [replaced, by_hand] = [true, false].map(|replace| {
            let scratch = Scratch::new();
            let db = Database::create(scratch.path("db")).unwrap();
            let import = || Import::new().key("id").clock(Clock::Ticks);
            import()
                .load(&db, "main", Input::stream("old", old.as_bytes()))
                .unwrap();
            let before = scratch.lifespans();
            if !replace {
                let mut tx = db.begin_write().unwrap();
                for (key, first, last) in &stretches {
                    let mut table = tx.table("main").unwrap();
                    table.retract_during(key, *first..last + 1).unwrap();
                    table.delete(key, *first).unwrap();
                }
                tx.commit().unwrap();
            }
            let import = if is_held {
                import().hold("4").unwrap()
            } else {
                import()
            };
            let imported = import
                .replace(replace)
                .load(&db, "main", Input::stream("new", new.as_bytes()))
                .unwrap();
            let after = scratch.lifespans();
            if replace {
                let mut tx = db.begin_write().unwrap();
                tx.revert(imported.commit).unwrap();
                tx.commit().unwrap();
                assert_eq!(scratch.lifespans(), before);
            }
            after
        });
        let missing = |from: &[String], other: &[String]| {
            Vec::from_iter(from.iter().filter(|line| !other.contains(line)).cloned())
        };
        assert_eq!(
            missing(&replaced, &by_hand),
            missing(&by_hand, &replaced),
            "round {round}"
        );
    }
}

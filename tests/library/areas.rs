//! `inside`, held to a test in whole numbers. On a lattice, many points lie on edges and corners.

use std::collections::BTreeSet;

use fastrand::Rng;
use retrodb::testing::{take_work, use_miniatures};
use retrodb::{Area, Entry, Error, Space};

use crate::model::{Verdict, require};
use crate::scratch::{MAIN, Scratch, assert_refused, keys};
use crate::seeds::seeded_tests;

type Corner = [i64; 2];
type Polygon = Vec<Vec<Corner>>;

seeded_tests! {
    plane: random_areas(Space::Euclidean(2), [0, 0]);
    antimeridian: random_areas(Space::Geographic, [180, 0]);
    north_pole: random_areas(Space::Geographic, [-100, 50]);
    south_pole: random_areas(Space::Geographic, [0, -50]);
}

const REACH: i64 = 40;

/// Whether a point is on a ring, and else whether it is inside, by the winding number.
fn locate(ring: &[Corner], [x, y]: Corner) -> (bool, bool) {
    let (mut is_on, mut winding) = (false, 0);
    for &[[x0, y0], [x1, y1]] in ring.array_windows() {
        let cross = (x1 - x0) * (y - y0) - (y1 - y0) * (x - x0);
        is_on |= cross == 0 && (x - x0) * (x - x1) <= 0 && (y - y0) * (y - y1) <= 0;
        winding +=
            i32::from(y0 <= y && y < y1 && cross > 0) - i32::from(y1 <= y && y < y0 && cross < 0);
    }
    (is_on, winding != 0 && !is_on)
}

fn holds(polygons: &[Polygon], space: Space, [x, y]: Corner) -> bool {
    let holds = |point| {
        polygons.iter().any(|rings| {
            locate(&rings[0], point) != (false, false)
                && rings[1..].iter().all(|hole| !locate(hole, point).1)
        })
    };
    match space {
        Space::Geographic if y.abs() == 90 => (-360..=360).any(|x| holds([x, y])),
        Space::Geographic => [-360, 0, 360].into_iter().any(|turn| holds([x + turn, y])),
        _ => holds([x, y]),
    }
}

/// A ring that never meets itself: one corner in each of some directions, all around a center.
fn star(rng: &mut Rng, [x, y]: Corner, reach: std::ops::RangeInclusive<i64>) -> Vec<Corner> {
    const QUARTER: [Corner; 4] = [[2, 0], [2, 1], [2, 2], [1, 2]];
    let turned = |[a, b]: Corner, turns| (0..turns).fold([a, b], |[a, b], _| [-b, a]);
    let directions = (0..16).map(|index| (index, turned(QUARTER[index % 4], index / 4)));
    let corner = |(index, [a, b]): (usize, Corner)| {
        let length = rng.i64(reach.clone()) / 2;
        (index % 2 == 0 || rng.bool()).then_some([x + a * length, y + b * length])
    };
    let mut ring: Vec<_> = directions.filter_map(corner).collect();
    ring.push(ring[0]);
    if rng.bool() {
        ring.reverse();
    }
    ring
}

fn spelled(polygons: &[Polygon], rng: &mut Rng) -> String {
    let json = serde_json::to_string(polygons).unwrap();
    if rng.bool() {
        return format!(r#"{{"type":"MultiPolygon","coordinates":{json}}}"#);
    }
    let listed = |parts: Vec<String>| format!("({})", parts.join(", "));
    let ring = |ring: &Vec<Corner>| listed(ring.iter().map(|[x, y]| format!("{x} {y}")).collect());
    let polygon =
        |rings: &Polygon| format!("POLYGON {}\n", listed(rings.iter().map(ring).collect()));
    polygons.iter().map(polygon).collect()
}

fn random_areas(mut rng: Rng, space: Space, [x, y]: Corner) -> Verdict {
    use_miniatures(true);
    let db = Scratch::new(space);
    let mut commits = Vec::new();
    for _ in 0..2 {
        commits.push(db.write(|table| {
            (0..1_500).try_for_each(|_| {
                let mut point = [x, y].map(|middle| middle + rng.i64(-REACH..=REACH));
                if space == Space::Geographic && rng.bool() {
                    point[0] -= 360 * point[0].signum();
                }
                table.put(
                    rng.u16(..800).to_be_bytes(),
                    rng.i64(0..20),
                    point.map(|x| x as f64),
                    "",
                )
            })
        }));
    }
    let (snapshots, mut hits) = ([db.as_known(commits[0])?, db.begin_read()?], 0);
    for round in 0..60 {
        let polygon = |_| {
            let reach = [8, 24, REACH][rng.usize(..3)];
            // Often against the edge of the points, which on the sphere may be a pole.
            let center = [x, y].map(|middle| middle + (REACH - reach) * rng.i64(-1..=1));
            let hole = (reach > 8 && rng.bool()).then(|| star(&mut rng, center, 2..=6));
            let outer = star(&mut rng, center, reach * 2 / 3..=reach + 1);
            [outer].into_iter().chain(hole).collect()
        };
        let polygons: Vec<Polygon> = (0..1 + round % 3).map(polygon).collect();
        let text = spelled(&polygons, &mut rng);
        let (area, table): (Area, _) = (text.parse()?, snapshots[round % 2].table(MAIN)?);
        let (start, length) = (rng.i64(0..20), rng.i64(1..4));
        let given = match length {
            1 => table.at(start).inside(&area)?,
            _ => table.during(start..start + length).inside(&area)?,
        };
        let mut wanted: Vec<_> = table
            .keys()
            .flat_map(|key| table.history(key).unwrap())
            .collect();
        wanted.retain(|entry| {
            let (span, point) = (
                entry.lifespan(),
                [0, 1].map(|axis| entry.point()[axis] as i64),
            );
            span.from < start + length
                && span.to.is_none_or(|to| to > start)
                && holds(&polygons, space, point)
        });
        let names = |entries: &[Entry<'_>]| {
            BTreeSet::from_iter(entries.iter().map(|entry| format!("{entry:?}")))
        };
        let wrong: Vec<_> = (&names(&given) ^ &names(&wanted)).into_iter().collect();
        require!(
            wrong.is_empty() && given.len() == wanted.len(),
            "{text} is wrong about {wrong:?}"
        );
        hits += given.len();
    }
    require!(hits > 1_000, "only {hits} hits");
    Ok(())
}

#[test]
fn a_point_one_step_off_an_edge_is_on_its_own_side() {
    let (third, tiny) = (0.1_f64 * 3.0, 1e9_f64);
    let points = [
        ("above", [third, third.next_up()]),
        ("below", [third, third.next_down()]),
        ("far", [tiny.next_up(), tiny]),
        ("on", [third, third]),
    ];
    let db = Scratch::with_points(Space::Euclidean(2), &points);
    let inside = |corners: [[f64; 2]; 3]| {
        let triangle = geo_types::Polygon::new(corners.to_vec().into(), Vec::new());
        db.read(|table| {
            let mut found = table
                .at(0)
                .inside(&(&triangle).try_into().unwrap())
                .unwrap();
            found.sort_by_key(Entry::key);
            keys(found)
        })
    };
    assert_eq!(
        inside([[-17.3, -17.3], [24.0, 24.0], [24.0, -17.3]]),
        "below on"
    );
    assert_eq!(
        inside([
            [tiny, tiny],
            [tiny.next_up().next_up(), tiny],
            [tiny, tiny.next_up()]
        ]),
        "far"
    );
}

#[test]
fn a_thin_slanted_area_reads_little_of_its_box() {
    for space in [Space::Euclidean(2), Space::Geographic] {
        let (db, mut rng) = (Scratch::new(space), Rng::with_seed(1));
        db.write(|table| {
            (0..30_000_u32).try_for_each(|key| {
                table.put(
                    key.to_be_bytes(),
                    0,
                    [40.0 * rng.f64(), 40.0 * rng.f64()],
                    "",
                )
            })
        });
        let area = "POLYGON ((0 0, 0.5 0, 40 40, 39.5 40, 0 0))"
            .parse()
            .unwrap();
        let elements = |query: &dyn Fn(retrodb::Moment<'_>) -> usize| {
            take_work();
            assert!(db.read(|table| query(table.at(0))) > 300);
            take_work().elements
        };
        let of_box = elements(&|moment| moment.in_box([0.0; 2], [40.0; 2]).unwrap().len());
        let of_area = elements(&|moment| moment.inside(&area).unwrap().len());
        assert!(3 * of_area < of_box, "{of_area} of {of_box}");
    }
}

#[test]
fn a_wrong_area_is_named() {
    for (text, words) in [
        (
            "POLYGON ((0 0, 4 0, 4 4, 0 4))",
            "the outer ring of polygon 1 is not closed",
        ),
        ("POLYGON ((0 0, 4 4, 4 0, 0 4, 0 0))", "crosses itself"),
        (
            "POLYGON ((0 0, 2 2, 4 4, 4 0, 2 2, 0 4, 0 0))",
            "crosses itself",
        ),
        ("POLYGON ((0 0, 1 1, 2 2, 0 0))", "crosses itself"),
        (
            "POLYGON ((0 0, 9 0, 0 9, 0 0), (1 1, 2 1, 1 2))",
            "hole 1 of polygon 1 is not closed",
        ),
        ("POLYGON ((0 0, 1 1, 1 1, 0 0))", "fewer than three"),
        ("POLYGON ((0 0, 1e200 0, 0 1, 0 0))", "wrong corner"),
        ("POLYGON ((0 0, 1 0, 0 1, 0 0)) and more", "not WKT"),
        ("POLYGON ((0 0, 1 0, 0 1, 0 0)", "not WKT"),
        ("POLYGON EMPTY", "no polygon"),
        ("", "no polygon"),
        ("LINESTRING (0 0, 1 1)", "a point or a line"),
        (
            &"GEOMETRYCOLLECTION (".repeat(100_000),
            "levels of parentheses",
        ),
        (
            r#"{"type":"Polygon","coordinates":[[[0,0],[1,0],[0,1]]]}"#,
            "is not closed",
        ),
        (r#"{"type":"Polygon"}"#, "not GeoJSON"),
        (
            r#"{"type":"Point","coordinates":[0,0]}"#,
            "a point or a line",
        ),
    ] {
        let message = text.parse::<Area>().unwrap_err().to_string();
        assert!(message.contains(words), "{message}");
    }
    let area = "POLYGON ((0 0, 1 0, 0 100, 0 0))".parse().unwrap();
    for space in [
        Space::Keys,
        Space::Euclidean(1),
        Space::Euclidean(3),
        Space::Geographic,
    ] {
        assert_refused!(
            Scratch::new(space).read(|table| table.at(0).inside(&area).map(drop)),
            Error::InvalidInput(_)
        );
    }
}

//! A map holds the lifespans that were asked for. What its scripts do is tested in `tests/browser`.

use retrodb::{Clock, Space};
use serde_json::{Value, json};

use crate::Folder;

/// The data of a map of `d.rdb`.
fn map(folder: &Folder, flags: &str) -> Value {
    folder.ok(&format!("plot d.rdb --output m.html {flags}"));
    let page = String::from_utf8(folder.read("m.html")).unwrap();
    let (_, rest) = page.split_once(r#"type="application/json">"#).unwrap();
    serde_json::from_str(rest.split_once('<').unwrap().0).unwrap()
}

/// Key, start, end, first coordinate and value.
type Stay = (String, i64, Option<i64>, f64, String);

fn lifespans(data: &Value, edition: usize) -> Vec<Stay> {
    let edition = &data["editions"][edition];
    let number = |column: &str, index: usize| edition[column][index].as_u64().unwrap() as usize;
    let text = |list: &str, index: usize| data[list][index].as_str().map(str::to_owned);
    let time = |column, span| text("times", number(column, span)).map(|text| text.parse().unwrap());
    let keys = 0..data["keys"].as_array().unwrap().len();
    let owners = keys.flat_map(|key| std::iter::repeat_n(key, number("counts", key)));
    let stay = |(span, key)| {
        (
            text("keys", key).unwrap(),
            time("from", span).unwrap(),
            time("to", span),
            edition["coordinates"][2 * span].as_f64().unwrap(),
            text("values", number("value", span)).unwrap(),
        )
    };
    owners.enumerate().map(stay).collect()
}

#[test]
fn a_map_holds_the_lifespans_that_overlap_its_period_and_match() {
    let (folder, mut random) = (Folder::new(), fastrand::Rng::with_seed(5));
    let mut all: Vec<Stay> = Vec::new();
    for key in 10..40 {
        let mut from = random.i64(-50..50);
        for left in (0..random.usize(1..6)).rev() {
            let to = from + random.i64(1..20);
            let value = format!(r#"{{"n":{}}}"#, random.u8(0..4));
            let end = (left > 0 || random.bool()).then_some(to);
            all.push((key.to_string(), from, end, random.f64(), value));
            from = to + random.i64(0..2);
        }
    }
    folder.load("d.rdb", Space::Euclidean(2), Clock::Ticks, |table| {
        for (key, from, to, x, value) in &all {
            table.put(key, *from, [*x, 0.0], value).unwrap();
            to.inspect(|&to| table.delete(key, to).unwrap());
        }
    });
    let whole = map(&folder, "");
    assert_eq!(lifespans(&whole, 0), all);
    let first = all.iter().map(|stay| stay.1).min().unwrap();
    let lasts = all.iter().map(|stay| stay.2.map_or(stay.1, |to| to - 1));
    let period = |first: i64, last: i64| json!([first.to_string(), last.to_string()]);
    assert_eq!(whole["period"], period(first, lasts.max().unwrap()));

    for _ in 0..6 {
        let at = random.i64(-60..90);
        let until = at + random.i64(1..30);
        let data = map(
            &folder,
            &format!("--at {at} --until {until} --where n>=1 --where n!=2"),
        );
        let mut expected = all.clone();
        expected.retain(|(_, from, to, _, value)| {
            *from < until && to.is_none_or(|to| at < to) && value.contains(['1', '3'])
        });
        assert_eq!(lifespans(&data, 0), expected);
        assert_eq!(data["period"], period(at, until - 1));
    }
}

#[test]
fn as_known_holds_then_and_now() {
    let folder = Folder::with_one_key();
    folder.ok("erase d.rdb a");
    folder.ok("put d.rdb b --at 3 --point 5,6 --value late");
    let data = map(&folder, "--as-known 1");
    let stay = |key: &str, from, x, value: &str| [(key.into(), from, None, x, value.into())];
    assert_eq!(lifespans(&data, 0), stay("a", 10, 1.0, "a value to find"));
    assert_eq!(lifespans(&data, 1), stay("b", 3, 5.0, "late"));
    assert_eq!(
        folder.ok("plot d.rdb --output M.HTML --format json").trim(),
        r#"{"keys":1,"lifespans":1,"omitted_keys":0,"output":"M.HTML"}"#
    );
}

#[test]
fn where_narrows_a_picture_and_its_nearest() {
    let folder = Folder::new();
    folder.load("d.rdb", Space::Euclidean(2), Clock::Ticks, |table| {
        for x in 0..600 {
            let value = format!(r#"{{"x":{x}}}"#);
            table
                .put(x.to_string(), 0, [f64::from(x), 0.0], value)
                .unwrap();
        }
    });
    let svg = folder.ok("plot d.rdb --where x>=100 --point 0,0 -k 3");
    let subtitle = ">500 keys alive at the end of the timeline, where x&gt;=100<";
    for text in [subtitle, ">3 hits<", ">radius 102 around 0,0<"] {
        assert!(svg.contains(text), "{text}");
    }
    assert_eq!(
        map(&folder, "--where x>=100 --point 0,0 -k 3")["ball"]["radius"],
        102.0
    );
}

#[test]
fn a_background_takes_every_kind_of_geometry() {
    let folder = Folder::with_one_key();
    let ring = json!([[0.0, 0.0], [9.0, 0.0], [0.0, 9.0], [0.0, 0.0]]);
    let geometries = json!([
        {"type": "Point", "coordinates": [1, 2, 3]},
        {"type": "Point", "coordinates": []},
        {"type": "MultiPoint", "coordinates": [[4, 5]]},
        {"type": "LineString", "coordinates": ring},
        {"type": "MultiLineString", "coordinates": [ring]},
        {"type": "Polygon", "coordinates": [ring, ring]},
        {"type": "MultiPolygon", "coordinates": [[ring]]},
    ]);
    let file = json!({"type": "FeatureCollection", "features": [
        {"type": "Feature", "geometry": null},
        {"type": "Feature", "geometry": {"type": "GeometryCollection", "geometries": geometries}},
    ]});
    std::fs::write(folder.path("b.geojson"), format!("\u{feff}{file}")).unwrap();
    assert_eq!(
        map(&folder, "--background b.geojson")["background"],
        json!({"polygons": [[ring, ring], [ring]], "lines": [ring, ring], "points": [[1.0, 2.0], [4.0, 5.0]]})
    );
}

#[test]
fn a_refused_map_names_the_cause_and_leaves_no_file() {
    let folder = Folder::new();
    folder.load("d.rdb", Space::Geographic, Clock::Ticks, |table| {
        table.put_during("a", 0..5, [1.0, 2.0], "").unwrap();
    });
    folder.load("keys.rdb", Space::Keys, Clock::Ticks, |_| {});
    let refused = |arguments: &str, status, cause: &str| {
        let output = folder.run(&format!("plot {arguments}"), "");
        let said = String::from_utf8(output.stderr).unwrap();
        assert_eq!(output.status.code(), Some(status), "{arguments}");
        assert!(said.contains(cause), "{arguments}: {said}");
        assert!(!folder.path("m.html").exists());
    };
    for (geojson, cause) in [
        ("POINT (1 2)", "b.json: not GeoJSON"),
        ("[]", "an object with a \"type\""),
        (r#"{"type":"Topology"}"#, "no type \"Topology\""),
        (r#"{"type":"FeatureCollection"}"#, "list of \"features\""),
        (
            r#"{"type":"LineString","coordinates":[[1]]}"#,
            "two numbers",
        ),
        (r#"{"type":"Point","coordinates":[5e5,4e6]}"#, "WGS 84"),
    ] {
        std::fs::write(folder.path("b.json"), geojson).unwrap();
        refused("d.rdb -o m.html --background b.json", 1, cause);
    }
    refused("d.rdb -o m.html --background none.json", 1, "none.json");
    refused("d.rdb -o m.html --at 3 --until 3", 1, "period is empty");
    refused(
        "d.rdb -o m.html --at 5 --key a",
        1,
        "no lifespans in this period",
    );
    refused("d.rdb -o m.html --where speed", 2, "SOG>=20");
    refused("keys.rdb -o m.html --key a", 2, "no points");
    refused("d.rdb --until 3", 2, ".html");
    refused("d.rdb --background b.json", 2, ".html");
}

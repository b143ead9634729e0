//! The files that phones, GPS units and their converters write.

use crate::scratch::{Scratch, assert_refused, assert_says, imported};

/// The lifespans without their values.
fn fixes(file: impl AsRef<[u8]>, flags: &str) -> Vec<String> {
    let cut = |line: &String| line.split(" {").next().unwrap().replace("2024-03-01T", "");
    imported(file, flags).iter().map(cut).collect()
}

#[test]
fn owntracks() {
    let fix = r#"{"_type":"location","_id":"9f","tid":"ab","lat":1,"lon":2,"tst":1709294400,"created_at":1709298000,"t":"u"}"#;
    let region = r#"{"_type":"waypoint","tid":"ab","lat":5,"lon":6,"tst":1709295000}"#;
    let recorded = format!(
        "2024-03-01T13:00:00Z\t*                 \t{fix}\n2024-03-01T13:00:00Z\twaypoint\t{region}\n"
    );
    let stamped = fix.replace("created_at", "timestamp");
    for file in [fix, &stamped, &recorded, &format!("[{region},{fix}]")] {
        assert_eq!(fixes(file, ""), ["ab [2.0, 1.0] 12:00:00.."], "{file}");
    }
    assert_says(
        &Scratch::new().import(recorded, ""),
        &["no position of the device (line 2)"],
    );
}

#[test]
fn a_location_history_is_the_fixes_of_one_key() {
    let (noon, later) = (
        r#""2024-03-01T13:00:00.000+01:00""#,
        r#""2024-03-01T12:05:00Z""#,
    );
    let (here, there) = (
        r#""latitudeE7":525000000,"longitudeE7":134000000"#,
        r#""latitudeE7":-10000000,"longitudeE7":20000000"#,
    );
    let period = format!(r#""startTime":{noon},"endTime":{later}"#);
    for file in [
        format!(
            r#"{{"locations":[{{{here},"timestamp":{noon},"placeId":"p","activity":[{{"timestamp":{later}}}]}},{{{there},"timestamp":{later}}}]}}"#
        ),
        format!(
            r#"{{"locations":[{{"timestampMs":"1709294400000",{here}}},{{"timestampMs":"1709294700000",{there}}}]}}"#
        ),
        format!(
            r#"{{"semanticSegments":[{{{period},"timelinePath":[{{"point":"52.5°, 13.4°","time":{noon}}}]}}],
            "rawSignals":[{{"wifiScan":{{}}}},{{"position":{{"LatLng":"-1°, 2°","timestamp":{later}}}}}],"userLocationProfile":{{}}}}"#
        ),
        format!(
            r#"{{"semanticSegments":[{{{period},"visit":{{"topCandidate":{{"placeLocation":{{"latLng":"52.5°, 13.4°"}}}}}}}},
            {{"startTime":{later},"timelinePath":[{{"point":"geo:-1,2","time":{later}}}]}}]}}"#
        ),
        format!(
            r#"[{{{period},"activity":{{"start":"geo:52.5,13.4","end":"geo:-1,2","topCandidate":{{}}}}}}]"#
        ),
        format!(
            r#"[{{{period},"timelinePath":[{{"point":"geo:52.5,13.4","durationMinutesOffsetFromStartTime":"0"}},
            {{"point":"geo:-1,2","durationMinutesOffsetFromStartTime":"5"}}]}}]"#
        ),
        format!(
            r#"{{"timelineObjects":[{{"activitySegment":{{"startLocation":{{{here}}},"endLocation":{{{there}}},
            "duration":{{"startTimestamp":{noon},"endTimestamp":{later}}}}}}}]}}"#
        ),
    ] {
        let value: serde_json::Value = serde_json::from_str(&file).unwrap();
        for file in [value.to_string(), format!("{value:#}")] {
            assert_eq!(
                fixes(&file, ""),
                [
                    "in [13.4, 52.5] 12:00:00..12:05:00",
                    "in [2.0, -1.0] 12:05:00.."
                ],
                "{file}"
            );
        }
    }
}

#[test]
fn members_of_members_are_columns() {
    let row = r#"{"id":"a","position":{"lat":1,"lon":2},"time":"2024-03-01"}"#;
    let expected = r#"a [2.0, 1.0] 2024-03-01.. {"position":{"lat":1,"lon":2}}"#;
    assert_eq!(imported(row, ""), [expected]);
    assert_eq!(
        imported(row, "--lon position.lon --lat position.lat"),
        [expected]
    );
    let deep = |n| {
        format!(
            "{{\"vehicle\":{{\"id\":\"v{n}\"}},\"fix\":{{\"at\":\"2024-03-01\",\"gps\":{{\"latitude\":1,\"longitude\":2}}}}}}\n"
        )
    };
    let all = fixes((1000..3000).map(deep).collect::<String>(), "--strict");
    assert_eq!(
        (all.len(), &*all[1999]),
        (2000, "v2999 [2.0, 1.0] 2024-03-01..")
    );
    let outer =
        r#"{"lon":3,"lat":4,"time":2000,"home":{"id":7,"lat":1,"lon":2,"from":1950,"to":1960}}"#;
    assert_eq!(fixes(outer, ""), ["in#1 [3.0, 4.0] 2000-01-01.."]);
}

#[test]
fn python_writes_numbers_that_json_has_not() {
    let rows = "{\"id\":\"NaN\",\"lon\":1,\"lat\":2,\"time\":2000,\"v\":[NaN,-Infinity]}\n\
        {\"id\":\"b\",\"lon\":Infinity,\"lat\":NaN,\"time\":2000}";
    for file in [rows, &format!("[{}]", rows.replace('\n', ",\n"))] {
        let scratch = Scratch::new();
        assert_says(
            &scratch.import(file, ""),
            &["missing coordinate (line 2)", "2 rows with NaN"],
        );
        assert_eq!(
            scratch.lifespans(),
            [r#"NaN [1.0, 2.0] 2000-01-01.. {"v":[null,null]}"#]
        );
    }
}

fn feature(id: &str, shape: &str, coordinates: &str, properties: &str) -> String {
    let geometry = format!(r#"{{"type":"{shape}","coordinates":{coordinates}}}"#);
    format!(
        "{{\"type\":\"Feature\",\"id\":{id},\"geometry\":{geometry},\"properties\":{{{properties}}}}}\n"
    )
}

#[test]
fn a_line_with_times_gives_a_fix_for_each_vertex() {
    let times = r#"["2024-03-01T10:00:00Z","2024-03-01T11:00:00Z"]"#;
    for properties in [
        format!(r#""name":"run","time":"2020-01-01","coordTimes":{times}"#),
        format!(
            r#""name":"run","timestamp":"2020-01-01","coordinateProperties":{{"times":{times}}}"#
        ),
        r#""name":"run","times":[1709287200000,1709290800000]"#.into(),
    ] {
        let line = feature("null", "LineString", "[[1,2],[3,4,50]]", &properties);
        assert_eq!(
            fixes(line, "--strict"),
            [
                "run [1.0, 2.0] 10:00:00..11:00:00",
                "run [3.0, 4.0] 11:00:00.."
            ]
        );
        assert_refused(
            feature("1", "LineString", "[[1,2]]", &properties),
            "",
            &["1 vertices, and 2"],
        );
    }
    let series = r#""coordinateProperties":{"times":[[1950],[1960]],"heart":[[90],[95]]}"#;
    assert_eq!(
        imported(
            feature("null", "MultiLineString", "[[[1,2]],[[3,4]]]", series),
            ""
        ),
        [
            r#"in#1 [1.0, 2.0] 1950-01-01..1950-01-01T00:00:00.000001 {"heart":90}"#,
            r#"in#1 [3.0, 4.0] 1960-01-01.. {"heart":95}"#,
        ]
    );
}

#[test]
fn a_geometry_needs_no_feature() {
    for file in [
        r#"{"type":"Point","coordinates":[1,2]}"#,
        "{\n\"coordinates\": [[1, 2]],\n\"type\": \"MultiPoint\"}",
    ] {
        assert_eq!(
            imported(file, "--at 2020"),
            ["in#1 [1.0, 2.0] 2020-01-01.. {}"]
        );
    }
}

#[test]
fn members_beside_the_properties_are_counted() {
    let file = feature("1", "Point", "[1,2]", "").replacen('{', r#"{"title":"x","#, 1);
    assert_says(
        &Scratch::new().import(file, "--at 2020"),
        &["1 row with members beside its properties"],
    );
}

#[test]
fn row_numbers_are_no_keys() {
    let file = |name: &str, key: &str| {
        let row = |n: i32| {
            feature(
                &format!("\"{n}\""),
                "Point",
                "[1,2]",
                &format!(r#""{name}":"{key}","time":{}"#, 2000 + n),
            )
        };
        row(0) + &row(1)
    };
    for key in ["bus7", "1"] {
        let expected =
            ["2000-01-01..2001-01-01", "2001-01-01.."].map(|x| format!("{key} [1.0, 2.0] {x}"));
        assert_eq!(fixes(file("id", key), ""), expected);
        let served = file("id", key).replace("Feature\",\"id\":\"", "Feature\",\"id\":\"fixes.");
        assert_eq!(fixes(served, ""), expected);
        assert_refused(file("vehicle", key), "", &["--key \"vehicle\""]);
        assert_eq!(fixes(file("vehicle", key), "--key \"vehicle\""), expected);
    }
}

fn point(tag: &str, x: u8, hour: &str, more: &str) -> String {
    let time = (!hour.is_empty()).then(|| format!("<time>2024-03-01T{hour}:00:00Z</time>"));
    format!(
        "<{tag} lon=\"{x}\" lat=\"1\">{}{more}</{tag}>\n",
        time.unwrap_or_default()
    )
}

#[test]
fn a_track_is_absent_between_its_segments() {
    let segment = |hours: [&str; 2]| {
        format!(
            "<trkseg>{}{}{}</trkseg>",
            point("trkpt", 1, hours[0], ""),
            point("trkpt", 2, hours[1], ""),
            point("trkpt", 3, "", "")
        )
    };
    let (early, late) = (segment(["08", "09"]), segment(["15", "16"]));
    let expected = [
        "t [1.0, 1.0] 08:00:00..09:00:00",
        "t [2.0, 1.0] 09:00:00..09:00:00.000001",
        "t [1.0, 1.0] 15:00:00..16:00:00",
        "t [2.0, 1.0] 16:00:00..",
    ];
    assert_eq!(
        fixes(
            format!("<gpx><trk><name>t</name>{early}{late}</trk></gpx>"),
            ""
        ),
        expected
    );
    let bare = [(1, "08"), (2, "09")]
        .map(|(x, hour)| point("trkpt", x, hour, ""))
        .concat();
    assert_eq!(
        fixes(format!("<gpx><trk><name>t</name>{bare}</trk></gpx>"), ""),
        [expected[0], "t [2.0, 1.0] 09:00:00.."]
    );
    let namesakes =
        format!("<gpx><trk><name>t</name>{late}</trk><trk><name>t</name>{early}</trk></gpx>");
    assert_eq!(fixes(&namesakes, ""), expected);
    assert_says(
        &Scratch::new().import(namesakes, ""),
        &["1 row merged under one key", "(line 1)"],
    );
    let wells = [(1, "08"), (2, "09")]
        .map(|(x, hour)| point("wpt", x, hour, "<name>well</name>"))
        .concat();
    assert_says(
        &Scratch::new().import(format!("<gpx>{wells}</gpx>"), ""),
        &["merged under one key", "(line 2)"],
    );
}

#[test]
fn gpx_keeps_what_a_track_says_and_trusts_its_own_elements() {
    let extensions = "<type>fix</type><extensions><timestamp>1517966773</timestamp><latitude unit=\"m\">7</latitude></extensions>";
    let about =
        "<name>t</name><desc>d</desc><type>run</type><extensions><color>red</color></extensions>";
    let file = format!(
        "<gpx><trk>{about}<trkseg>{}<extensions><laps>3</laps></extensions></trkseg></trk></gpx>",
        point("trkpt", 1, "08", extensions)
    );
    let scratch = Scratch::new();
    assert_says(
        &scratch.import(&file, ""),
        &["after its points", "(line 2)"],
    );
    let value = r#"{"type":"fix","timestamp":"1517966773","latitude.unit":"m","latitude":"7","desc":"d","trk.type":"run","color":"red"}"#;
    assert_eq!(
        scratch.lifespans(),
        [format!("t [1.0, 1.0] 2024-03-01T08:00:00.. {value}")]
    );
    for name in ["B & B", "B&B; inn", "<link href=\"?a&b\"/>"] {
        assert_refused(
            file.replace(">t<", &format!(">\n{name}<")),
            "",
            &["line 2", "&amp;"],
        );
    }
}

#[test]
fn a_route_with_no_times_keeps_every_point() {
    let file = format!(
        "<gpx><rte><name>r</name>{}{}</rte></gpx>",
        point("rtept", 1, "", ""),
        point("rtept", 2, "", "")
    );
    assert_eq!(
        fixes(file, "--at 2020"),
        ["r#1 [1.0, 1.0] 2020-01-01..", "r#2 [2.0, 1.0] 2020-01-01.."]
    );
}

//! GeoJSON, JSON Lines and GPX.

use encoding_rs::WINDOWS_1250;

use crate::scratch::{Scratch, assert_refused, assert_says, imported};

const FIRST: &str = r#"{"type":"Feature","id":7,"bbox":[0,0,9,9],"geometry":{"type":"Point","coordinates":[1.5,2,30.5]},"properties":{"time":1517966773840,"big":9007199254740993,"tags":{"a": ["] }\"", null]}}}"#;
const SECOND: &str = r#"{"properties":{"id":"x","time":"1950-06-01"},"geometry":{"coordinates":[-3,4],"type":"Point"},"id":"\u00e9","type":"Feature"}"#;

#[test]
fn features_in_every_wrapping() {
    let collection = format!(
        r#"{{"type":"FeatureCollection","name":"features","features":[{FIRST},{SECOND}]}}"#
    );
    let value: serde_json::Value = serde_json::from_str(&collection).unwrap();
    for file in [
        format!("{value:#}"),
        format!("\u{feff}{collection}\r\n"),
        format!("{{\"features\" : [\n{FIRST},\n{SECOND}\n],\"type\":\"FeatureCollection\"}}"),
        format!("{FIRST}\n\n{SECOND}"),
        format!("\x1e{FIRST}\n\x1e{SECOND}\n"),
        format!("{:#}\n{:#}", value["features"][0], value["features"][1]),
        format!("[{FIRST}, {SECOND}]"),
        format!("[{FIRST}, {SECOND}]").replace("Feature", "feature"),
    ] {
        assert_eq!(
            imported(&file, "--strict"),
            [
                r#"7 [1.5, 2.0] 2018-02-07T01:26:13.84.. {"big":9007199254740993,"tags":{"a":["] }\"",null]},"altitude":30.5}"#,
                r#"é [-3.0, 4.0] 1950-06-01.. {"properties.id":"x"}"#,
            ],
            "{file}"
        );
    }
}

#[test]
fn features_that_give_no_lifespan_are_counted() {
    let feature = |geometry, properties| {
        format!(r#"{{"type":"Feature","id":1,"geometry":{geometry},"properties":{properties}}}"#)
    };
    let time = r#"{"time":1517966773841}"#;
    let features = [
        FIRST.to_owned(),
        feature("null", time),
        feature(r#"{"type":"Point","coordinates":[]}"#, time),
        feature(r#"{"type":"LineString","coordinates":[[1,2],[3,4]]}"#, time),
        feature(r#"{"type":"GeometryCollection","geometries":[]}"#, time),
        feature(r#"{"type":"Point","coordinates":[1,2]}"#, "null"),
    ];
    let file = format!("{{\"features\":[\n{}]}}", features.join(",\n"));
    let causes = [
        "coordinate (lines 3, 4)",
        "not a point (lines 5, 6)",
        "start (line 7)",
        "1 of 6 rows",
    ];
    assert_says(&Scratch::new().import(&file, ""), &causes);
    assert_refused(
        file.replace("[1.5,2,", "[2600000,1200000,"),
        "",
        &["line 2", "geometry"],
    );
    assert_refused(
        FIRST.replace("1.5", "\"1.5\""),
        "",
        &["line 1", "numbers as its coordinates"],
    );
}

#[test]
fn json_lines() {
    let file = r#"{"id":"007","lon":1,"lat":"2","from":"1950","to":null,"n":1.50,"features":[{}]}
{"lat":4,"lon":3,"from":1960,"id":7,"to":1970,"ok":true}
"#;
    let expected = [
        r#"007 [1.0, 2.0] 1950-01-01.. {"n":1.50,"features":[{}]}"#,
        r#"7 [3.0, 4.0] 1960-01-01..1970-01-01 {"ok":true}"#,
    ];
    assert_eq!(imported(file, ""), expected);
    let broken = file.replacen('\n', "\n{\"id\":\"cut\n[1]\n", 1);
    assert_refused(&broken, "", &["line 2: its JSON", "line 3: its JSON"]);
    assert_eq!(imported(&broken, "--skip-bad"), expected);
}

#[test]
fn a_member_may_first_appear_late() {
    let rows = (0..3000).map(|id| format!("{{\"id\":{id},\"x\":1,\"from\":5}}\n"));
    let rows: String = rows.collect();
    for (name, flags) in [("to", ""), ("gone", "--to gone")] {
        let file = format!("{rows}{{\"id\":\"z\",\"x\":1,\"from\":5,\"{name}\":6}}");
        assert_eq!(
            imported(file, &format!("--clock ticks {flags}"))[3000],
            "z [1.0] 5..6 {}"
        );
    }
}

const GPX: &str = r#"<?xml version="1.0" encoding="UTF-8"?>
<gpx version="1.1" creator="test" xmlns="http://www.topografix.com/GPX/1/1" xmlns:e="urn:e">
<metadata><name>not a key</name><time>1999-01-01T00:00:00Z</time></metadata>
<wpt lat="2" lon="1"><time>2020-01-01T00:00:00Z</time><name>Łódź &amp; &#233;</name>
  <desc><![CDATA[<b>]]></desc><link href="a?b&amp;c"><type>text/html</type></link></wpt>
<wpt lon='3' lat='4'/>
<rte><name>plan</name><rtept lat="1" lon="1"/></rte>
<trk><name>bus</name><type>18</type><trkseg>
  <trkpt lat="6" lon="5"><ele>19.5</ele><time>2020-01-01T09:00:00+01:00</time><name>stop</name>
    <extensions><e:data><e:hr>90</e:hr><e:time>7</e:time></e:data></extensions></trkpt>
  </trkseg><!-- a pause --><trkseg>
  <trkpt lat="8" lon="7"><time>2020-01-01T08:00:00.5Z</time></trkpt>
</trkseg></trk>
<trk><trkseg><trkpt lat="0" lon="-180"><time>2020-01-01T00:00:00</time></trkpt></trkseg></trk>
</gpx>"#;

#[test]
fn gpx_tracks_and_waypoints() {
    let expected = [
        r#"bus [5.0, 6.0] 2020-01-01T08:00:00..2020-01-01T08:00:00.000001 {"ele":"19.5","name":"stop","hr":"90","data.time":"7","type":"18"}"#,
        r#"bus [7.0, 8.0] 2020-01-01T08:00:00.5.. {"type":"18"}"#,
        "in#track2 [-180.0, 0.0] 2020-01-01.. {}",
        r#"Łódź & é [1.0, 2.0] 2020-01-01.. {"desc":"<b>","link":"a?b&c","link.type":"text/html"}"#,
    ];
    let scratch = Scratch::new();
    assert_says(
        &scratch.import(GPX, ""),
        &["GPX", "2 rows with a missing start (lines 6, 7)"],
    );
    assert_eq!(scratch.lifespans(), expected);
    let declared = GPX.replace("UTF-8", "windows-1250");
    assert_eq!(imported(WINDOWS_1250.encode(&declared).0, ""), expected);
    assert_refused(
        GPX.replace("lat=\"8\"", "lat=\"121\""),
        "",
        &["line 12, column \"lat\""],
    );
    assert_refused(GPX.replace("</ele>", "</el>"), "", &["line 9", "XML"]);
}

#[test]
fn a_document_cut_anywhere_is_refused() {
    let collection = format!(r#"{{"type":"FeatureCollection","features":[{FIRST},{SECOND}]}}"#);
    for whole in [collection.as_bytes(), GPX.as_bytes()] {
        for length in (0..whole.len()).rev().step_by(23) {
            assert_refused(&whole[..length], "--skip-bad", &["cannot import"]);
        }
    }
}

#[test]
fn damage_never_causes_a_panic() {
    let lines = format!("{FIRST}\n{SECOND}\n");
    let sheet = "id;wkt;from;to\né;POINT (1 2);9 Mar 1911 1:05 pm +01:00;20110309\nb;POINT(1 2);13.2.1993;\n";
    let mut random = fastrand::Rng::with_seed(5);
    for whole in [GPX, &lines, &format!("[{FIRST},{SECOND}]"), sheet] {
        for _ in 0..40 {
            let mut file: Vec<char> = whole.chars().collect();
            for _ in 0..3 {
                let place = random.usize(..file.len());
                file[place] = random
                    .choice("\"<>{}[]\\,;:.-é€\n 09\u{1b}".chars().collect::<Vec<_>>())
                    .unwrap();
            }
            let (scratch, file) = (Scratch::new(), String::from_iter(file));
            std::fs::write(scratch.path("in"), &file).unwrap();
            let output = scratch
                .command("import", "in --dry-run --skip-bad")
                .output()
                .unwrap();
            assert!(matches!(output.status.code(), Some(0 | 1)), "{file}");
            assert!(!output.stderr.contains(&0x1b), "{file}");
        }
    }
}

#[test]
fn xml_is_known_without_a_declaration() {
    let prefixed = r#"<g:gpx xmlns:g="http://www.topografix.com/GPX/1/1"><g:wpt lat="2" lon="1">
        <g:time>2020-01-01T00:00:00Z</g:time><g:name>well</g:name></g:wpt></g:gpx>"#;
    assert_eq!(imported(prefixed, ""), ["well [1.0, 2.0] 2020-01-01.. {}"]);
    assert_refused(r#"<kml xmlns="urn:k"></kml>"#, "", &["not GPX", "<kml>"]);
    let bracketed = "<id>,<lon>,<lat>,<date>\nwell,1,2,2020-01-01\n";
    assert_eq!(imported(bracketed, ""), imported(prefixed, ""));
}

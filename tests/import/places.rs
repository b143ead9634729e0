//! What changes the meaning of a coordinate, and the ways to write a point.

use crate::scratch::{Scratch, assert_refused, assert_says, imported};

/// Asserts the point of a row with these columns and cells, and that the value has none of them.
#[track_caller]
fn assert_point(columns: &str, cells: &str, flags: &str, point: &str) {
    let lifespans = imported(format!("id,{columns},time\na,{cells},2000\n"), flags);
    assert_eq!(
        lifespans,
        [format!("a [{point}] 2000-01-01.. {{}}")],
        "{columns}"
    );
}

#[test]
fn hemispheres_are_used() {
    for (columns, cells) in [
        ("lat,NS,lon,EW", "33.9,S,70.6,W"),
        ("lat,lon,N/S,E/W", "-33.9,70.6,s,w"),
        (
            "GPSLatitudeRef,GPSLatitude,GPSLongitudeRef,GPSLongitude",
            "South,33.9,West,70.6",
        ),
        ("gps_lat,lat_dir,gps_lon,lon_dir", "33.9,S,70.6,W"),
        (
            "Latitude,Latitude Hemisphere,Longitude,Longitude Hemisphere",
            "33 deg 54' 0,S,70.6,W",
        ),
        ("lat,p,lon,q", "33.9,S,70.6,W"),
        ("lat,lon,hemisphere", "33.9,70.6,SW"),
        ("Lat (°S),Lon (deg W)", "33.9,70.6"),
        ("lat_s,lon_w", "33.9,70.6"),
        ("Latitude South,Longitude West", "33.9,70.6"),
        ("lat,lon", "33.9s,70.6 West"),
        ("lat,lon", "33:54:00S,W70:36"),
        ("latitudeE7,longitudeE7", "3955967296,3588967296"),
    ] {
        assert_point(columns, cells, "", "-70.6, -33.9");
    }
    assert_point(
        "y,NS,x,EW",
        "33.9,N,70.6,W",
        "--lon x --lat y",
        "-70.6, 33.9",
    );
    for cells in ["-1,N", "1,X", "1,"] {
        let file = format!("id,lon,lat,NS,time\na,1,1,S,2000\nb,1,1,S,2000\nc,1,{cells},2000\n");
        assert_refused(file, "", &["line 4, column \"NS\""]);
    }
    let scratch = Scratch::new();
    assert_says(
        &scratch.import("id,lon,lat,bound,time\na,1,2,S,2000\n", ""),
        &["\"bound\" is not read as a hemisphere"],
    );
    assert_eq!(
        scratch.lifespans(),
        [r#"a [1.0, 2.0] 2000-01-01.. {"bound":"S"}"#]
    );
}

#[test]
fn other_units_are_read_or_named() {
    assert_point(
        "latitudeE7,longitudeE7",
        "525200000,-134000001",
        "",
        "-13.4000001, 52.52",
    );
    assert_point("LAT_E6,LNG_E6", "52520000,13400000", "", "13.4, 52.52");
    for (cells, cause) in [
        ("2600000,1200000", "projected meters"),
        ("134000000,525200000", "times 10^7"),
        ("1324.5,5231.2", "minutes run together"),
        ("13,-9999", "--missing -9999"),
        ("13,500", "within -90 to 90"),
    ] {
        let report = Scratch::new().try_import(format!("id,lon,lat,time\na,{cells},2000\n"), "", 1);
        assert_says(&report, &[cause]);
        assert!(
            !report.contains("order") && !report.contains("--skip-bad"),
            "{report}"
        );
    }
}

#[test]
fn positions_that_stand_for_none() {
    let file = "id,lon,lat,time\na,181,91.0,2000\nb,0,0,2000\nc,-9999.0,2,2000\nd,181,2,2000\n";
    let scratch = Scratch::new();
    let report = scratch.import(file, "--missing -9999 --missing x");
    assert_says(
        &report,
        &[
            "missing coordinate (lines 2, 4)",
            "1 row at exactly (0, 0)",
            "(line 3)",
        ],
    );
    assert_eq!(scratch.lifespans().len(), 2);
}

#[test]
fn the_column_whose_values_fit_is_chosen() {
    let file = "Station ID,Latitude (Decimal Degrees),Longitude (Decimal Degrees),Latitude,Longitude,\
        First Year,Last Year,HLY Last Year\na,48.87,-123.28,485200000,-1231700000,1984,1996,\n";
    let value = r#"{"Latitude":"485200000","Longitude":"-1231700000","HLY Last Year":""}"#;
    assert_eq!(
        imported(file, ""),
        [format!("a [-123.28, 48.87] 1984-01-01..1996-01-01 {value}")]
    );
}

#[test]
fn points_in_one_cell() {
    for cell in [
        "0101000020E6100000000000000000F03F0000000000000040",
        "\\x0101000000000000000000f03f0000000000000040",
        "00000000013FF00000000000004000000000000000",
        "0104000000010000000101000000000000000000F03F0000000000000040",
        "MULTIPOINT ((1 2))",
        "MULTIPOINT(1 2)",
        "\"geo:2,1;u=30\"",
        "\"2°, 1°\"",
        "\"1°E, 2°N\"",
        r#""{""type"":""MultiPoint"",""coordinates"":[[1,2]]}""#,
    ] {
        assert_point("where", cell, "", "1.0, 2.0");
    }
}

#[test]
fn a_coordinate_system_is_refused_or_named() {
    let feature = r#"{"type":"Feature","geometry":{"type":"Point","coordinates":[1,2]},"properties":{"id":"a","time":2000}}"#;
    let crs = |name| format!(r#""crs":{{"type":"name","properties":{{"name":"{name}"}}}}"#);
    let collection = |members: String| format!(r#"{{"type":"FeatureCollection",{members}}}"#);
    let (mercator, features) = (
        crs("urn:ogc:def:crs:EPSG::3857"),
        format!(r#""features":[{feature}]"#),
    );
    for file in [
        collection(format!("{mercator},{features}")),
        collection(format!("{features},{mercator}")),
        feature.replacen('{', &format!("{{{mercator},"), 1),
        feature.replace("[1,2]", &format!("[1,2],{mercator}")),
        "id,geom,time\na,SRID=3857;POINT(1 2),2000\n".into(),
        "id,geom,time\na,0101000020110F0000000000000000F03F0000000000000040,2000\n".into(),
        "id,geom,srid,time\na,POINT(1 2),3857,2000\n".into(),
    ] {
        assert_refused(&file, "", &["EPSG:3857", "create --space 2"]);
        let plane = Scratch::new();
        plane.run("create", "--space 2 --clock utc", 0);
        plane.import(&file, "--strict");
    }
    for name in [
        "urn:ogc:def:crs:OGC:1.3:CRS84",
        "EPSG:4326",
        "urn:ogc:def:crs:EPSG:6.6:4269",
    ] {
        assert_eq!(
            imported(collection(format!("{},{features}", crs(name))), "").len(),
            1
        );
    }
    for (name, shown) in [
        ("IGNF:LAMB93", "in \"IGNF:LAMB93\""),
        ("ref/epsg/2056/proj4", "EPSG:2056"),
    ] {
        assert_refused(
            collection(format!("{},{features}", crs(name))),
            "",
            &[shown],
        );
    }
    let report = Scratch::new().import("id,lon,lat,geodeticDatum,time\na,1,2,NAD27,2000\n", "");
    assert_says(&report, &["\"geodeticDatum\" names a coordinate system"]);
}

#[test]
fn what_may_change_a_coordinate_and_is_not_used_is_named() {
    for (columns, cells, flags, words) in [
        (
            "lat,ns,lon",
            "1,-1,2",
            "",
            "\"ns\" is not read as a hemisphere",
        ),
        (
            "lat,lon,EW",
            "1,2,O",
            "",
            "\"EW\" is not read as a hemisphere",
        ),
        (
            "lat,lon,lon_sign",
            "1,2,-",
            "",
            "\"lon_sign\" is not read as a hemisphere",
        ),
        (
            "lat_deg,lat_min,lon",
            "1,30,2",
            "--lat lat_deg",
            "\"lat_min\" is not added",
        ),
        (
            "lat_rad,lon_rad",
            "1,2",
            "",
            "\"lon_rad\" is read as degrees",
        ),
    ] {
        let report = Scratch::new().import(format!("id,{columns},time\na,{cells},2000\n"), flags);
        assert_says(&report, &[words]);
    }
    let report = Scratch::new().import("id,lat,lon,NS,time\nw,1,2,S,2000\n", "");
    assert!(!report.contains("hemisphere"), "{report}");
}

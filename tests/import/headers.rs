//! Second headers, several files, spaced columns, and cells that must stay as they are written.

use std::fs;

use crate::saved_forms::gzip;
use crate::scratch::{Scratch, assert_refused, assert_says, imported};

const FIRST: &str = "id,lon,lat,time\na,1,2,2024-03-01\n";
const A: &str = "a [1.0, 2.0] 2024-03-01.. {}";

#[test]
fn rows_are_read_by_their_own_header() {
    for (second, b) in [
        (
            "id,lon,lat,time,speed\nb,3,4,2024-03-02,7\n",
            r#"{"speed":"7"}"#,
        ),
        ("id,lat,lon,time\nb,4,3,2024-03-02\n", "{}"),
        (
            "\u{feff}\"Date\",Latitude,Longitude,name,2024\n02.03.2024,4,3,b,x\n13.03.2024,,,,\n",
            r#"{"2024":"x"}"#,
        ),
        ("\n# id,wkt,time\nb,POINT (3 4),2024-03-02\n", "{}"),
    ] {
        let b = format!("b [3.0, 4.0] 2024-03-02.. {b}");
        for file in [
            format!("{FIRST}{second}"),
            format!("Title\n{second}{FIRST}"),
        ] {
            assert_eq!(imported(&file, ""), [A, &b], "{file}");
            assert_eq!(imported(&file, "--skip-bad"), [A, &b], "{file}");
        }
    }
    let richer = format!("{FIRST}id,name,lon,lat,from,to\nb,x,3,4,1950,1960\n");
    assert_eq!(
        imported(richer, "--strict"),
        [A, r#"b [3.0, 4.0] 1950-01-01..1960-01-01 {"name":"x"}"#]
    );
    assert_refused(
        format!("{FIRST}id,lon,lat,n\nb,3,4,x\n"),
        "--skip-bad",
        &["header on line 3"],
    );
}

#[test]
fn rows_above_the_header_and_comments_are_counted() {
    let file = format!("z,5,6,2024-02-01\n{FIRST}# b,3,4\n");
    let words = [
        "1 row with no header above (line 1)",
        "comment (line 4)",
        "1 of 2 rows",
    ];
    assert_says(&Scratch::new().import(&file, ""), &words);
    assert_refused(file, "--strict", &words[..1]);
}

#[test]
fn several_files_make_one_commit_or_none() {
    let scratch = Scratch::new();
    fs::create_dir(scratch.path("more")).unwrap();
    for (name, text) in [
        ("a.csv", FIRST),
        (
            "b.json",
            r#"{"id":"a","lat":4,"lon":3,"from":"2024-03-02","to":"2024-03-03"}"#,
        ),
        ("c.csv", "time;id;lat;lon\n2024-03-01;a;6;5\n"),
        ("empty.csv", "id,lon,lat,time\n"),
        ("log.csv", "lon,lat,time\n1,2,2000\n"),
        ("more/log.csv", "lon,lat,time\n3,4,2000\n"),
        ("bad.csv", "id,lon,lat,time\nq,1,200,2000\n"),
    ] {
        fs::write(scratch.path(name), text).unwrap();
    }
    let all = "a.csv b.json c.csv empty.csv log.csv more/log.csv";
    assert_says(
        &scratch.run("import", &format!("{all} bad.csv"), 1),
        &["cannot import bad.csv", "line 2"],
    );
    assert!(!scratch.path("db").exists());
    assert_says(
        &scratch.run("import", all, 0),
        &["a.csv: note: 1 row replaced", "4 of 5 rows (3 keys)"],
    );
    assert_eq!(
        scratch.lifespans(),
        [
            "a [5.0, 6.0] 2024-03-01..2024-03-02 {}",
            "a [3.0, 4.0] 2024-03-02..2024-03-03 {}",
            "log.csv#1 [1.0, 2.0] 2000-01-01.. {}",
            "more/log.csv#1 [3.0, 4.0] 2000-01-01.. {}",
        ]
    );
    let database = retrodb::Database::open_read_only(scratch.path("db")).unwrap();
    assert_eq!(database.info().unwrap().last_commit, 1);
}

#[test]
fn columns_set_apart_by_spaces() {
    let plain = "id from to lat lon name\n-- ---- -- --- --- ----\n\
        1 19370101 19860630 47.8 8.8 Aach\n2 19470101 20221005 49.1 7.9 Berka, Bad\n";
    let expected = [
        r#"1 [8.8, 47.8] 1937-01-01..1986-06-30 {"name":"Aach"}"#,
        r#"2 [7.9, 49.1] 1947-01-01..2022-10-05 {"name":"Berka, Bad"}"#,
    ];
    assert_eq!(imported(plain, "--strict"), expected);
    assert_eq!(
        imported(
            plain
                .replace('\n', "\r\n")
                .replace("-- ---- -- --- --- ----\r\n", ""),
            "--strict"
        ),
        expected
    );
    assert_refused(
        format!("{plain}3 19470101 49.1 7.9 Celle\n"),
        "",
        &["line 5", "fewer words"],
    );

    let weather = "Stations_id von_datum bis_datum geoBreite geoLaenge Stationsname Bundesland Abgabe\n\
        ----------- --------- --------- --------- --------- ------------ ---------- ------\n\
        00001 19370101 19860630     47.8413    8.8493 Bad Aach       Hessen     \n";
    let value = r#"{"Stationsname":"Bad Aach","Bundesland":"Hessen","Abgabe":""}"#;
    assert_eq!(
        imported(weather, "--strict"),
        [format!(
            "00001 [8.8493, 47.8413] 1937-01-01..1986-06-30 {value}"
        )]
    );

    let aligned = "name      lon lat from             to\n--------- --- --- ---------------- ----\n\
        Großer 66 1   2   1950-06-01 12:00\n";
    assert_eq!(
        imported(aligned, "--strict"),
        ["Großer 66 [1.0, 2.0] 1950-06-01T12:00:00.. {}"]
    );
    assert_eq!(
        imported("id time lon lat\n\"a b\" 1950-06-01 12:00 1 2\n", ""),
        ["a b [1.0, 2.0] 1950-06-01T12:00:00.. {}"]
    );
}

#[test]
fn what_stands_in_quotes_is_kept() {
    for (cell, json) in [
        ("\" a \"", r#"" a ""#),
        (" \" a,b \" ", r#"" a,b ""#),
        ("\"a\r\nb\rc\n\"", r#""a\r\nb\rc\n""#),
        ("\"é\"\"é\"\"é\"", r#""é\"é\"é""#),
        ("\"Big\" Ben", r#""\"Big\" Ben""#),
    ] {
        let expected = [format!(r#"a [1.0, 2.0] 2000-01-01.. {{"n":{json}}}"#)];
        assert_eq!(
            imported(
                format!("id,lon,lat,time,n\r\na,\" 1\",2,\" 2000 \",{cell}\r\n"),
                ""
            ),
            expected
        );
        assert_eq!(
            imported(
                format!(r#"{{"id":"a","lon":" 1","lat":2,"time":"2000 ","n":{json}}}"#),
                ""
            ),
            expected
        );
    }
    let report = Scratch::new().import("id,lon,lat,time\n\" a\",1,2,2000\n", "");
    assert_says(&report, &["space around the key, now taken off (line 2)"]);
    let stray = "id,lon,lat,time,n\na,1,2,2000,\"x\nb,1,2,2000,\"y\"\n";
    assert_refused(stray, "", &["line 2", "closes on a later line"]);
}

#[test]
fn the_guard_of_a_formula_comes_off_only_under_the_header_of_export() {
    let original = Scratch::new();
    original.import(
        "id,lon,lat,time\n+4917,1,2,2000\n'quoted,1,2,2000\n=A1,1,2,2000\n",
        "",
    );
    original.run("export", "--output out.csv", 0);
    let exported = fs::read_to_string(original.path("out.csv")).unwrap();
    let copy = Scratch::new();
    assert_says(&copy.import(&exported, ""), &["2 rows with the apostrophe"]);
    assert_eq!(copy.lifespans(), original.lifespans());
    assert!(imported(exported.replace("key,", "id,"), "")[0].starts_with("'+4917 "));
}

#[test]
fn gzip_may_be_padded_with_zeros_and_with_nothing_else() {
    let (head, rows) = FIRST.as_bytes().split_at(9);
    assert_eq!(
        imported(
            [gzip(head), vec![0; 3], gzip(rows), vec![0; 20_000]].concat(),
            ""
        ),
        [A]
    );
    assert_refused(
        [gzip(FIRST.as_bytes()), b"\0\0b,3,4,2024-03-02\n".into()].concat(),
        "",
        &["gzip"],
    );
}

#[test]
fn one_key_for_a_whole_file() {
    let file = "id,lon,lat,time\n1,1,2,2000\n2,3,4,2001\n";
    let expected = [
        r#"van [1.0, 2.0] 2000-01-01..2001-01-01 {"id":"1"}"#,
        r#"van [3.0, 4.0] 2001-01-01.. {"id":"2"}"#,
    ];
    assert_eq!(imported(file, "--key-text van"), expected);
    Scratch::new().try_import(file, "--key-text van --key id", 2);
    Scratch::new().try_import(file, "--key-text ''", 2);
}

#[test]
fn conditions_choose_rows_before_they_are_judged() {
    let file = "id,lon,lat,time,SOG\na,1,2,01/02/2000,100\nb,1,200,13/02/2000,3\nc,1,2,01/02/2000,\nd,1,2,01/02/2000,20.0\n";
    let scratch = Scratch::new();
    let report = scratch.import(file, "--where 'sog>=20' --where id!=d --strict");
    assert_says(
        &report,
        &["3 rows left out by --where (lines 3, 4, 5)", "1 of 4 rows"],
    );
    assert_eq!(
        scratch.lifespans(),
        [r#"a [1.0, 2.0] 2000-02-01.. {"SOG":"100"}"#]
    );
    assert_refused(
        file,
        "--where speed=1",
        &["no column \"speed\" for --where", "its columns are"],
    );
    assert_refused(file, "--where id=z", &["every row was skipped"]);
    scratch.try_import(file, "--where SOG", 2);

    let row = |id| format!("{{\"id\":{id},\"x\":1,\"t\":5,\"e\":{{\"n\":{id}}}}}\n");
    let late = (0..2000).map(row).collect::<String>() + r#"{"id":"z","x":1,"t":5,"late":1}"#;
    assert_eq!(
        imported(&late, "--clock ticks --where late=1"),
        [r#"z [1.0] 5.. {"late":1}"#]
    );
    assert_eq!(imported(&late, "--clock ticks --where e.n=1999").len(), 1);
}

#[test]
fn a_header_that_cannot_be_read_refuses_the_file() {
    for (file, cause) in [
        (
            format!("{FIRST}\"ID\";LAT;LON;TIME\nb;4;3;2024-03-02\n"),
            "line 3 is another header",
        ),
        (
            format!("{FIRST}name,breite,laenge,zeit\nb,4,3,2024-03-02\n"),
            "line 3 seems to be another header",
        ),
        (
            format!("{}id,lat,lon,time\nb,4,3,2024-03-02\n", FIRST.trim_end()),
            "line 2 ends in another header",
        ),
    ] {
        assert_refused(file, "--skip-bad", &[cause]);
    }
    let with_units = FIRST
        .replace("\na", "\nname,degrees,degrees,UTC\na")
        .repeat(2);
    assert_eq!(
        imported(
            with_units + "station,NA,NA,NA\nz,z,z,z\nz,1,2,",
            "--skip-bad"
        ),
        [A]
    );
}

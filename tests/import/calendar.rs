//! Zones, times that are spread over columns, and ends under other names.

use crate::scratch::{Scratch, assert_refused, assert_says, imported};

/// The periods of one key's rows, which have these columns besides a key and a point.
fn periods(columns: &str, rows: &[&str], flags: &str) -> Vec<String> {
    let lifespans = imported(file(columns, rows), flags);
    lifespans
        .iter()
        .map(|line| line.split(' ').nth(3).unwrap().into())
        .collect()
}

fn file(columns: &str, rows: &[&str]) -> String {
    let rows: String = rows.iter().map(|row| format!("a,1,2,{row}\n")).collect();
    format!("id,lon,lat,{columns}\n{rows}")
}

#[test]
fn an_offset_with_a_plus_lies_east() {
    for (zones, time) in [
        (
            &[
                "UTC+02:00",
                "GMT+2",
                "utc+0200",
                "UTC +2",
                "+2",
                "UT+02",
                "Etc/GMT-2",
                "EET",
            ][..],
            "10:00",
        ),
        (&["Etc/GMT+2", "GMT-2", "UTC\u{2212}02:00"], "14:00"),
        (&["UTC+5:30", "GMT+5.5"], "06:30"),
    ] {
        for zone in zones {
            let found = periods(
                "time",
                &["2024-03-01 12:00"],
                &format!("--timezone '{zone}'"),
            );
            assert_eq!(found, [format!("2024-03-01T{time}:00..")], "{zone}");
        }
    }
    for zone in ["CET+1", "UTC+2:5", "Europe/Nowhere"] {
        Scratch::new().try_import(file("time", &["2000"]), &format!("--timezone {zone}"), 2);
    }
}

#[test]
fn zones_need_no_database_of_the_system() {
    let scratch = Scratch::new();
    std::fs::write(scratch.path("in"), file("time", &["2024-03-01 12:00"])).unwrap();
    // A folder with one zone in it keeps the system's own from being looked for.
    std::fs::create_dir(scratch.path("zones")).unwrap();
    std::fs::write(scratch.path("zones/Only"), "TZif").unwrap();
    let mut command = scratch.command("import", "in --timezone Asia/Tokyo");
    assert!(
        command
            .env("TZDIR", scratch.path("zones"))
            .output()
            .unwrap()
            .status
            .success()
    );
    assert_eq!(
        scratch.lifespans(),
        ["a [1.0, 2.0] 2024-03-01T03:00:00.. {}"]
    );
}

#[test]
fn times_that_a_change_of_clocks_repeats_or_skips_are_counted() {
    let times = ["2024-10-27 02:30", "2024-03-31 02:30", "2024-07-01 02:30"];
    let zoned = times.map(|time| format!("{time} Europe/Berlin"));
    let zoned = zoned.each_ref().map(String::as_str);
    for (rows, flags) in [(times, "--timezone Europe/Berlin"), (zoned, "")] {
        let report = Scratch::new().import(file("time", &rows), flags);
        assert_says(
            &report,
            &[
                "repeated, read as the earlier one (line 2)",
                "before the change (line 3)",
            ],
        );
    }
}

#[test]
fn spellings_of_databases() {
    for (text, time) in [
        ("2021-03-04 18:00:00 America/Denver", "2021-03-05T01:00:00"),
        ("2021-03-04T18:00[America/Denver]", "2021-03-05T01:00:00"),
        (
            "4 Mar 2021 6:00 PM -07:00 (America/Denver)",
            "2021-03-05T01:00:00",
        ),
        ("2021-03-04 18:00 GMT-7", "2021-03-05T01:00:00"),
        ("2021-03-04 24:00", "2021-03-05"),
        ("-0600-03-01", "-000600-03-01"),
        ("-600-03-01", "-000600-03-01"),
        ("2021:03:04 18:00:00Z", "2021-03-04T18:00:00"),
        (
            "Thu Mar 04 2021 18:00:00 GMT-0700 (Mountain Standard Time)",
            "2021-03-05T01:00:00",
        ),
        ("0601-03-01 BC", "-000600-03-01"),
    ] {
        assert_eq!(
            periods("time", &[text], ""),
            [format!("{time}..")],
            "{text}"
        );
    }
    assert_refused(
        file("time", &["2021-03-04 18:00 +02:00 America/Denver"]),
        "",
        &["line 2"],
    );
    let scratch = Scratch::new();
    scratch.import(file("from,to", &["-infinity,infinity"]), "");
    let snapshot = scratch.snapshot();
    let lifespan = snapshot.table("main").unwrap().history("a").unwrap()[0].lifespan();
    assert_eq!((lifespan.from, lifespan.to), (i64::MIN, None));
}

#[test]
fn a_leap_second_keeps_its_place() {
    let times = [
        "2016-12-31T23:59:59.999Z,0",
        "2016-12-31T23:59:60Z,1",
        "2017/01/01 00:59:60.7 +01,2",
        "2017-01-01,3",
    ];
    let scratch = Scratch::new();
    assert_says(
        &scratch.import(file("time,n", &times), ""),
        &["2 rows in a leap second"],
    );
    let order: String = scratch
        .lifespans()
        .iter()
        .filter_map(|x| x.chars().nth_back(2))
        .collect();
    assert_eq!(order, "0123");
}

#[test]
fn a_date_and_a_time_of_day_go_together() {
    for (columns, rows, flags) in [
        ("date,time", ["20110812,0600", "20110812,1200"], ""),
        (
            "date,time",
            ["20110812,600", "20110812,1200"],
            "--time time",
        ),
        ("d,c", ["20110812,0600Z", "20110812,1200Z"], "--time d,c"),
        (
            "acq_date,acq_time",
            ["2011-08-12,600", "2011-08-12,1200"],
            "",
        ),
        (
            "Date,UTC Time",
            [
                "2011-08-12 00:00:00,060000.00",
                "2011-08-12 00:00:00,120000.00",
            ],
            "",
        ),
        (
            "Datum,Uhrzeit",
            ["12.08.2011,6:00", "12.08.2011,12:00"],
            "--time-format day-first",
        ),
        (
            "date,time",
            ["120811,0600", "120811,1200"],
            "--time-format %d%m%y",
        ),
        ("Date,Heure", ["2011-08-12,06:00", "2011-08-12,12:00"], ""),
        ("date,hour", ["20110812,6", "20110812,12"], ""),
        (
            "year,month,day,hour,minute",
            ["2011,8,12,6,0", "2011,8,12,12,0"],
            "",
        ),
        (
            "year,month,day,time",
            ["2011,8,12,0600", "2011,8,12,1200"],
            "",
        ),
        (
            "time",
            ["2011081206", "2011081212"],
            "--time-format %Y%m%d%H",
        ),
        (
            "date,time",
            ["20110812,6", "20110812,12"],
            "--time \"date,time\"",
        ),
    ] {
        let expected = [
            "2011-08-12T06:00:00..2011-08-12T12:00:00",
            "2011-08-12T12:00:00..",
        ];
        assert_eq!(
            periods(columns, &rows, flags),
            expected,
            "{columns} {rows:?}"
        );
    }
    assert_eq!(
        periods(
            "start_date,start_time,end_date,end_time",
            &[
                "2011-08-12,0600,2011-08-13,12:00",
                "2012-01-01,,2012-01-02,"
            ],
            ""
        ),
        [
            "2011-08-12T06:00:00..2011-08-13T12:00:00",
            "2012-01-01..2012-01-02"
        ]
    );
    assert_refused(
        file("date,time", &["20110812,6"]),
        "",
        &["--time \"date,time\""],
    );
    assert_refused(file("date,time", &["110812,1200"]), "", &["--time-format"]);
    let report = Scratch::new().import(file("date,time", &["20110812,0600"]), "--time date");
    assert_says(&report, &["\"time\" is not read as the time of day"]);
}

#[test]
fn ten_digits_that_could_be_a_date_are_a_question() {
    assert_refused(
        file("time", &["2011081200", "2011081206"]),
        "",
        &["--time-format %Y%m%d%H or --time-format seconds"],
    );
    assert_refused(
        file("time", &["1108120600", "1108121200"]),
        "",
        &["%y%m%d%H%M"],
    );
    assert_eq!(
        periods("time", &["2011081200", "2011081299"], "")[1],
        "2033-09-23T09:41:39.."
    );
}

#[test]
fn a_column_of_zones_is_used_or_named() {
    let rows = ["2024-03-01 12:00,Europe/Berlin", "2024-03-01 12:00,-05:00"];
    let expected = [
        "2024-03-01T11:00:00..2024-03-01T17:00:00",
        "2024-03-01T17:00:00..",
    ];
    assert_eq!(periods("time,timezone", &rows, ""), expected);
    assert_eq!(periods("time,where", &rows, "--time time,where"), expected);
    for (columns, row, words) in [
        (
            "time,utc_offset",
            "2024-03-01 12:00,120",
            "\"utc_offset\" is not read as the zone",
        ),
        ("time_utc,tz", rows[0], "\"tz\" is not read as the zone"),
        (
            "opened,Time Zone",
            "1950-06-01,Europe/Berlin",
            "\"Time Zone\" is not read as the zone",
        ),
        ("Time (EST)", "2024-03-01 12:00", "seems not to be in UTC"),
    ] {
        assert_says(&Scratch::new().import(file(columns, &[row]), ""), &[words]);
    }
}

#[test]
fn an_end_is_found_or_named() {
    for columns in [
        "Established,Discontinued",
        "opening,closure",
        "First Year,Last Year",
        "first_seen,last_seen",
        "built,year_abandoned",
    ] {
        assert_eq!(
            periods(columns, &["1871,1883"], ""),
            ["1871-01-01..1883-01-01"],
            "{columns}"
        );
    }
    assert_eq!(
        periods("time,first_seen,last_seen", &["1880,1871,1883"], ""),
        ["1880-01-01.."]
    );
    let (columns, rows) = ("Established,Planned,Shut down", ["1871,1860,1883"]);
    let report = Scratch::new().import(file(columns, &rows), "");
    assert_says(&report, &["--to \"Shut down\""]);
    assert!(!report.contains("Planned"), "{report}");
    assert_eq!(
        periods(columns, &rows, "--to \"Shut down\""),
        ["1871-01-01..1883-01-01"]
    );
}

#[test]
fn a_refusal_advises_the_placeholder() {
    for placeholder in ["999999", "0000-00-00", "-1", "unknown"] {
        let file =
            format!("id,lon,lat,opening,closure\na,8,47,1921,{placeholder}\nb,9,47,1921,1960\n");
        let (report, flag) = (
            Scratch::new().try_import(&file, "", 1),
            format!("--missing {placeholder}"),
        );
        assert!(
            report.contains(&flag) && !report.contains("--skip-bad"),
            "{report}"
        );
        assert_eq!(
            imported(file, &flag),
            [
                "a [8.0, 47.0] 1921-01-01.. {}",
                "b [9.0, 47.0] 1921-01-01..1960-01-01 {}"
            ]
        );
    }
}

#[test]
fn a_part_of_the_time_that_is_not_used_is_named_with_the_flags_that_use_it() {
    for (columns, row, advice, time) in [
        (
            "date,time,AM/PM",
            "2011-08-12,6:00,PM",
            "--time \"date,time,AM/PM\"",
            "2011-08-12T18:00:00",
        ),
        (
            "year,doy",
            "2011,224",
            "--time \"year,doy\" --time-format '%Y %j'",
            "2011-08-12",
        ),
        (
            "time",
            "240301120000",
            "--time-format %y%m%d%H%M%S",
            "2024-03-01T12:00:00",
        ),
    ] {
        let status = i32::from(columns == "time");
        assert_says(
            &Scratch::new().try_import(file(columns, &[row]), "", status),
            &[advice],
        );
        assert_eq!(periods(columns, &[row], advice), [format!("{time}..")]);
    }
    for (columns, row, words) in [
        (
            "date,klo",
            "2011-08-12,06:00",
            "\"klo\" is not read as the time of day",
        ),
        ("from,to", "1921,0", "\"to\" is not read as the end"),
    ] {
        assert_says(&Scratch::new().import(file(columns, &[row]), ""), &[words]);
    }
    assert_refused(file("from,to", &["1921,-9999"]), "", &["--missing -9999"]);
    assert_eq!(periods("year,month", &["2011,8"], ""), ["2011-08-01.."]);
}

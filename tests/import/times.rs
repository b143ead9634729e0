//! Each spelling of a time, and the decision that is made once for a column.

use crate::scratch::{Scratch, assert_refused, assert_says, imported};

/// A file with these periods, each `from` or `from|to`, in rows that sort as they stand.
fn file(periods: &[&str]) -> String {
    let row = |(index, period): (usize, &&str)| {
        let (from, to) = period.split_once('|').unwrap_or((period, ""));
        format!("{index:02},1,2,\"{from}\",\"{to}\"\n")
    };
    let rows: String = periods.iter().enumerate().map(row).collect();
    format!("id,lon,lat,from,to\n{rows}")
}

/// Asserts that, in one column, each text on the left is read as the period on the right.
#[track_caller]
fn assert_read(flags: &str, cases: &[(&str, &str)]) {
    let (texts, expected): (Vec<_>, Vec<_>) = cases.iter().copied().unzip();
    let lifespans = imported(file(&texts), flags);
    let periods = lifespans.iter().map(|line| line.split(' ').nth(3).unwrap());
    let periods: Vec<_> = periods.map(|x| x.trim_end_matches("..")).collect();
    assert_eq!(periods, expected);
}

#[test]
fn rfc_3339_and_its_relatives() {
    assert_read(
        "",
        &[
            ("2014-08-10T12:00:00Z", "2014-08-10T12:00:00"),
            ("2014-08-10t14:00:00+02:00", "2014-08-10T12:00:00"),
            ("2014-08-10 12:00", "2014-08-10T12:00:00"),
            ("2014-08-10 07:00:00 -0500", "2014-08-10T12:00:00"),
            ("2014-08-10 17:30:00 UTC+05:30", "2014-08-10T12:00:00"),
            ("2014/08/10 12:00:00+00", "2014-08-10T12:00:00"),
            ("2014-8-10 12:00:00 UTC", "2014-08-10T12:00:00"),
            ("20140810T120000Z", "2014-08-10T12:00:00"),
            ("1969-12-31T23:59:59.9999999Z", "1969-12-31T23:59:59.999999"),
            ("2016-12-31T23:59:60Z", "2016-12-31T23:59:59.999001"),
            ("1863-12-01|9999-12-31", "1863-12-01..9999-12-31"),
            ("1950-06", "1950-06-01"),
        ],
    );
}

#[test]
fn month_names() {
    assert_read(
        "",
        &[
            ("9 March 1911", "1911-03-09"),
            ("March 9th, 1911", "1911-03-09"),
            ("09-MAR-1911", "1911-03-09"),
            ("1911 Sept. 9", "1911-09-09"),
            ("Mar 1911", "1911-03-01"),
            ("Thu, 09 Mar 1911 10:00:00 GMT", "1911-03-09T10:00:00"),
            ("Mar 9, 1911 12:30 AM", "1911-03-09T00:30:00"),
            ("Mar 9, 1911 at 1:05:07 pm", "1911-03-09T13:05:07"),
        ],
    );
}

#[test]
fn compact_dates_and_years() {
    assert_read(
        "",
        &[
            ("20110309", "2011-03-09"),
            ("19010101|1950", "1901-01-01..1950-01-01"),
        ],
    );
    assert_read("", &[("20110309123005", "2011-03-09T12:30:05")]);
    assert_read(
        "",
        &[
            ("1864|1950.0", "1864-01-01..1950-01-01"),
            ("800", "0800-01-01"),
        ],
    );
    assert_read(
        "--time-format years",
        &[("800|950", "0800-01-01..0950-01-01")],
    );
}

#[test]
fn the_unit_of_an_epoch_comes_from_the_whole_column() {
    let small = "20110309";
    assert_read(
        "",
        &[
            ("1517966773.84", "2018-02-07T01:26:13.84"),
            (small, "1970-08-21T18:11:49"),
        ],
    );
    assert_read(
        "",
        &[
            ("1517966773840", "2018-02-07T01:26:13.84"),
            (small, "1970-01-01T05:35:10.309"),
        ],
    );
    assert_read("", &[("1517966773840001", "2018-02-07T01:26:13.840001")]);
    assert_read("", &[("1517966773840001999", "2018-02-07T01:26:13.840001")]);
    assert_read(
        "",
        &[
            ("-618105600", "1950-06-01"),
            ("-0.5", "1969-12-31T23:59:59.5"),
        ],
    );
    assert_read("", &[("-14182940000", "1969-07-20T20:17:40")]);
    assert_read(
        "",
        &[("172800000|1.5e12", "1970-01-03..2017-07-14T02:40:00")],
    );
    assert_read("--time-format seconds", &[("60", "1970-01-01T00:01:00")]);
    let mixed = file(&["1517966773", "1517966774", "1517966773840"]);
    assert_refused(
        mixed,
        "",
        &["seconds", "milliseconds", "line 4", "--time-format"],
    );
}

#[test]
fn one_value_settles_the_order_of_day_and_month() {
    assert_read(
        "",
        &[("01.02.1993", "1993-02-01"), ("31.12.1880", "1880-12-31")],
    );
    assert_read(
        "",
        &[
            ("1/2/1993 3:04 PM", "1993-01-02T15:04:00"),
            ("12/31/1880", "1880-12-31"),
        ],
    );
    assert_read("", &[("01/02/1993|02/13/1993", "1993-01-02..1993-02-13")]);
    assert_read("", &[("01/01/1993", "1993-01-01")]);

    let mut late = vec!["01/02/1993"; 3000];
    late.push("01/13/1993");
    let scratch = Scratch::new();
    assert_says(&scratch.import(file(&late), ""), &["month-first"]);
    assert_eq!(scratch.lifespans()[0], "00 [1.0, 2.0] 1993-01-02.. {}");
}

#[test]
fn a_doubtful_column_stops_and_names_the_flag() {
    for date in ["01/02/1993", "01.02.1993"] {
        assert_refused(
            file(&[date]),
            "--skip-bad",
            &["\"from\"", date, "--time-format day-first"],
        );
        assert_read("--time-format day-first", &[(date, "1993-02-01")]);
        assert_read("--time-format month-first", &[(date, "1993-01-02")]);
    }
    assert_refused(
        file(&["13/01/1993", "01/13/1993"]),
        "",
        &["line 2", "line 3", "day-first"],
    );
    assert_refused(file(&["100", "200"]), "", &["\"100\"", "--clock ticks"]);
    assert_refused(file(&["40611"]), "", &["excel"]);
}

#[test]
fn a_wrong_value_is_refused_alone() {
    for (good, wrong) in [
        ("1950", "196?"),
        ("20110309", "20111309"),
        ("2011-03-09", "2023-02-29"),
        ("2011-03-09", "5"),
        ("2011-03-09", "1517966773"),
        ("2011-03-09", "2011-03-09 25:00"),
        ("2011-03-09", "2011-03-09 10:00 EST"),
        ("2011-03-09", "2011-03-09T10:00[Europe/Nowhere]"),
        ("2011-03-09", "c. 1950"),
        ("2011-03-09", "2001/02"),
        ("13/01/1993", "01/13/1993"),
        ("13/01/1993", "13/01/93"),
        ("1517966773", "99999999999999999999"),
    ] {
        let value = format!("line 3, column \"from\", value \"{wrong}\"");
        assert_refused(
            file(&[good, wrong, good]),
            "",
            &["1 row with a wrong value", &value],
        );
    }
}

#[test]
fn named_formats() {
    assert_read(
        "--time-format '%d/%m/%y %H.%M'",
        &[("01/02/93 14.30", "1993-02-01T14:30:00")],
    );
    assert_read(
        "--time-format %Y%m --inclusive-end",
        &[("195006|195012", "1950-06-01..1951-01-01")],
    );
    assert_read("--time-format %Y-%j", &[("2000-060", "2000-02-29")]);
    assert_read("--time-format %s", &[("-86400", "1969-12-31")]);
    assert_read(
        "--time-format excel",
        &[
            ("40611.3333333", "2011-03-09T08:00:00"),
            ("1", "1900-01-01"),
        ],
    );
    assert_refused(
        file(&["2011-03-09"]),
        "--time-format %d/%m/%Y",
        &["line 2", "%d/%m/%Y"],
    );
}

#[test]
fn a_zone_applies_only_to_times_that_name_none() {
    assert_read(
        "--timezone Europe/Zurich",
        &[
            ("2020-01-01", "2019-12-31T23:00:00"),
            ("2020-07-01 12:00", "2020-07-01T10:00:00"),
            ("2020-07-01T12:00Z", "2020-07-01T12:00:00"),
            ("2020-03-29 02:30", "2020-03-29T01:30:00"),
            ("2020-10-25 02:30", "2020-10-25T00:30:00"),
        ],
    );
    assert_read("--timezone -05:00", &[("1950", "1950-01-01T05:00:00")]);
    assert_read("--timezone -05:00", &[("-618105600", "1950-06-01")]);
}

#[test]
fn ends() {
    let open = ["1950|", "1950|NA", "1950|n/a", "1950|NULL", "1950|Present"];
    assert_read("--strict", &open.map(|period| (period, "1950-01-01")));
    assert_read(
        "--inclusive-end",
        &[
            ("1950|1950", "1950-01-01..1951-01-01"),
            ("1950-06-01|1950", "1950-06-01..1951-01-01"),
            ("1950|Feb 1952", "1950-01-01..1952-03-01"),
            ("19501231|19501231", "1950-12-31..1951-01-01"),
            ("1950|1950-06-01 12:00", "1950-01-01..1950-06-01T12:00:00"),
        ],
    );
    assert_refused(
        file(&["1950-06-02|1950-06-01"]),
        "--inclusive-end",
        &["before the start"],
    );
}

#[test]
fn ticks_are_exact() {
    let extremes = "-9223372036854775808|9223372036854775807";
    assert_read(
        "--clock ticks",
        &[
            ("-1|0", "-1..0"),
            ("9007199254740993", "9007199254740993"),
            (extremes, &extremes.replace('|', "..")),
        ],
    );
    assert_read("--clock ticks --inclusive-end", &[("5|5", "5..6")]);
    assert_refused(
        file(&[extremes]),
        "--clock ticks --inclusive-end",
        &["64 bits"],
    );
    assert_refused(file(&["1.5"]), "--clock ticks", &["whole number"]);
    let held = imported(
        "id,x,t\na,1,9223372036854775806\n",
        "--clock ticks --hold 5",
    );
    assert_eq!(held, ["a [1.0] 9223372036854775806.. {}"]);
}

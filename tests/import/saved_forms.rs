//! One table, saved in the ways that people and spreadsheets save it, gives one result.

use std::fs::{self, File};
use std::io::Write;

use encoding_rs::{SHIFT_JIS, WINDOWS_1250, WINDOWS_1252};
use flate2::write::GzEncoder;

use crate::scratch::{Scratch, assert_refused, assert_says, imported};

const CLEAN: &str = "\
id,lon,lat,from,to,remark
007,8.54,47.37,1950-06-01,1960-01-01,Zürich – “alt”
7,-73.9,-40.7,1971-01-01,,\"two
lines\"
";

#[track_caller]
fn assert_clean(file: impl AsRef<[u8]>) {
    assert_eq!(
        imported(file, "--strict"),
        [
            r#"007 [8.54, 47.37] 1950-06-01..1960-01-01 {"remark":"Zürich – “alt”"}"#,
            r#"7 [-73.9, -40.7] 1971-01-01.. {"remark":"two\nlines"}"#,
        ]
    );
}

fn utf16(text: &str, bytes: fn(u16) -> [u8; 2]) -> Vec<u8> {
    text.encode_utf16().flat_map(bytes).collect()
}

pub fn gzip(bytes: &[u8]) -> Vec<u8> {
    let mut encoder = GzEncoder::new(Vec::new(), flate2::Compression::fast());
    encoder.write_all(bytes).unwrap();
    encoder.finish().unwrap()
}

#[test]
fn unicode_with_and_without_a_byte_order_mark() {
    for text in [CLEAN.to_owned(), format!("\u{feff}{CLEAN}")] {
        assert_clean(&text);
        assert_clean(utf16(&text, u16::to_le_bytes));
        assert_clean(utf16(&text, u16::to_be_bytes));
    }
}

#[test]
fn windows_1252() {
    let file = WINDOWS_1252.encode(CLEAN).0;
    assert_clean(&file);
    assert_says(
        &Scratch::new().import(&file, ""),
        &["Windows-1252", "--encoding"],
    );
}

#[test]
fn an_encoding_shows_far_into_the_file_and_across_any_boundary() {
    let head = "id,lon,lat,time,pad\nx,1,2,2000,";
    for before_key in (256 << 10) - 4..=256 << 10 {
        let text = format!(
            "{head}{}\r\né€,1,2,2000,\r\n",
            "a".repeat(before_key - head.len() - 1)
        );
        for file in [text.as_bytes(), &WINDOWS_1252.encode(&text).0] {
            assert_eq!(
                imported(file, "")[1],
                r#"é€ [1.0, 2.0] 2000-01-01.. {"pad":""}"#
            );
        }
    }
}

#[test]
fn other_encodings_are_named() {
    let file = |key: &str| format!("id,lon,lat,time\n{key},1,2,2000\n");
    let polish = imported(
        WINDOWS_1250.encode(&file("Łódź")).0,
        "--encoding windows-1250",
    );
    assert_eq!(polish, ["Łódź [1.0, 2.0] 2000-01-01.. {}"]);
    assert_refused(
        SHIFT_JIS.encode(&file("東京都")).0,
        "",
        &["line 2", "--encoding"],
    );
    let mixed = [file("é").as_bytes(), b"\xe9,1,2,2000\n"].concat();
    assert_refused(&mixed, "", &["line 3", "another encoding"]);
    let stray = [file("é").trim_end().as_bytes(), b"\xff"].concat();
    assert_refused(stray, "", &["line 2", "a byte that is not"]);
    assert_refused(&mixed, "--encoding utf-8", &["line 3", "not valid UTF-8"]);
}

#[test]
fn separators_and_decimal_commas() {
    for separator in [";", "\t", "|"] {
        let file = CLEAN.replace(',', separator);
        assert_clean(&file);
        assert_clean(file.replace('.', ","));
    }
    assert_clean(CLEAN.replace("8.54", "\"8,54\"").replace("-73.9", "−73.9"));
    assert_clean(format!("sep=;\n{}", CLEAN.replace(',', ";")));
}

#[test]
fn line_ends() {
    for end in ["\r\n", "\r"] {
        // A spreadsheet leaves the line ends inside a cell as they are.
        assert_clean(
            CLEAN
                .replace('\n', end)
                .replace(&format!("two{end}"), "two\n"),
        );
    }
    assert_clean(CLEAN.trim_end());
}

#[test]
fn lines_above_the_header() {
    for title in [
        "Stations\n",
        "Stations, by start date,,,,\n,,,,,\n\n",
        "[Export]\nSource;Survey office\nRows;2\n",
        "# id, lon, lat, from, to\n# made in 2020\n",
        "# ",
    ] {
        assert_clean(format!("{title}{CLEAN}"));
    }
}

#[test]
fn empty_rows_comments_and_joined_files() {
    for filler in [
        "\n\n",
        ",,,,,\n",
        " \n",
        "# a remark, of sorts\n",
        "\u{feff}id,lon,lat,from,to,remark\n",
    ] {
        assert_clean(CLEAN.replace("\n7,", &format!("\n{filler}7,")) + filler);
    }
}

#[test]
fn odd_rows_that_are_data_or_totals() {
    let lifespans = imported(
        "id,lon,lat,time,n\n#1,1,2,2000\nb,1,2,2000,\0\nTotal,400,100,,\n",
        "",
    );
    let expected = [
        r#"#1 [1.0, 2.0] 2000-01-01.. {"n":""}"#,
        r#"b [1.0, 2.0] 2000-01-01.. {"n":"\u0000"}"#,
    ];
    assert_eq!(lifespans, expected);
}

#[test]
fn case_and_padding() {
    let file = CLEAN.replace("id,lon,lat,from,to,", " ID , Lon,LAT\u{a0}, \"From\",tO, ");
    assert_clean(file.replace("007,8.54,", " 007 , 8.54 ,"));
    assert_eq!(
        imported(&file, "--key id --lon LON --from FROM"),
        imported(CLEAN, "")
    );
    assert_clean(
        CLEAN
            .replace("remark\n", "remark,,\n")
            .replace("”\n", "”,,\n")
            .replace("s\"\n", "s\",,\n"),
    );
}

#[test]
fn gzip_in_one_member_or_several() {
    assert_clean(gzip(CLEAN.as_bytes()));
    let (first, second) = CLEAN.as_bytes().split_at(40);
    assert_clean([gzip(first), gzip(second)].concat());
    let whole = gzip(CLEAN.as_bytes());
    assert_refused(&whole[..whole.len() - 3], "", &["gzip", "cut short"]);
}

#[test]
fn standard_input() {
    for file in [CLEAN.into(), gzip(&utf16(CLEAN, u16::to_le_bytes))] {
        let scratch = Scratch::new();
        fs::write(scratch.path("piped"), file).unwrap();
        let mut command = scratch.command("import", "- --format json");
        let output = command
            .stdin(File::open(scratch.path("piped")).unwrap())
            .output();
        assert_eq!(output.unwrap().stdout, b"{\"commit\":1}\n");
        assert_eq!(scratch.lifespans(), imported(CLEAN, ""));
    }
}

#[test]
fn line_numbers_count_titles_blank_lines_and_quoted_newlines() {
    let file = format!("Title\n\n{CLEAN}\n\nx,1,2,196?,,\"a\nb\"\ny,1,2,197?,,\n");
    for line_end in ["\n", "\r\n", "\r"] {
        assert_refused(
            file.replace('\n', line_end),
            "",
            &["line 9, column", "line 11, column"],
        );
    }
}

#[test]
fn broken_rows_are_not_read_as_data() {
    assert_refused(
        format!("{CLEAN}x,1,2,2000,,\"open\ny,1,2,2000,,\n"),
        "--skip-bad",
        &["line 5", "never closed"],
    );
    assert_refused(
        format!("{CLEAN}x,1,5,2,5,2000,,a\n"),
        "",
        &["line 5", "8 cells", "header has 6"],
    );
    let report = Scratch::new().import(format!("{CLEAN}x,1,2,2000\n"), "");
    assert_says(&report, &["1 row shorter than the header", "line 5"]);
}

#[test]
fn what_is_not_a_table_is_named() {
    for (file, cause) in [
        (&b""[..], "it is empty"),
        (b"id,lon,lat,time\n", "no rows"),
        (b"// rows\n{\"id\":1}\n", "comment"),
        (b"PK\x03\x04rest", "save it as CSV"),
        (b"\x89PNG\r\n\x1a\n\0\0\0\rIHDR", "not text"),
        (b"\xff\xfe\0\0i\0\0\0", "UTF-32"),
        (b"<?xml version='1.0'?><kml/>", "not GPX"),
    ] {
        assert_refused(file, "", &[cause]);
    }
    assert_says(
        &Scratch::new().run("import", "absent.csv", 1),
        &["cannot import absent.csv"],
    );
}

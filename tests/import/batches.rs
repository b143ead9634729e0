//! Typed columns, as Arrow record batches and as the Parquet file that holds the same.

use std::collections::HashMap;
use std::sync::Arc;

use arrow_array::builder::{MapBuilder, StringBuilder};
use arrow_array::types::{Float64Type, Int8Type, Int32Type};
use arrow_array::*;
use arrow_schema::Field;
use parquet::arrow::ArrowWriter;
use parquet::basic::Compression;
use parquet::file::properties::WriterProperties;
use retrodb::formats::import::{Import, Input};
use retrodb::{Database, formats};

use crate::scratch::{Scratch, assert_refused, assert_says, imported};

type Column = (Field, ArrayRef);

fn column(name: &str, array: impl Array + 'static) -> Column {
    let field = Field::new(name, array.data_type().clone(), true);
    (field, Arc::new(array))
}

fn text(name: &str, cell: &str) -> Column {
    column(name, StringArray::from(vec![cell]))
}

fn float(name: &str, cell: f64) -> Column {
    column(name, Float64Array::from(vec![cell]))
}

fn binary(name: &str, cell: &[u8]) -> Column {
    column(name, BinaryArray::from(vec![cell]))
}

fn members(name: &str, members: Vec<Column>) -> Column {
    let members = members.into_iter().map(|(x, array)| (Arc::new(x), array));
    column(name, StructArray::from(Vec::from_iter(members)))
}

fn geoarrow((field, array): Column, kind: &str, crs: &str) -> Column {
    let tags = [
        ("ARROW:extension:name".into(), format!("geoarrow.{kind}")),
        (
            "ARROW:extension:metadata".into(),
            format!(r#"{{"crs":"{crs}"}}"#),
        ),
    ];
    (field.with_metadata(HashMap::<String, _>::from(tags)), array)
}

fn wkb(code: u32, coordinates: &[f64]) -> Vec<u8> {
    let coordinates = coordinates.iter().flat_map(|x| x.to_be_bytes());
    [0].into_iter()
        .chain(code.to_be_bytes())
        .chain(coordinates)
        .collect()
}

/// One row of these columns, and of a key, a point and a time where it has none.
fn row(mut columns: Vec<Column>) -> RecordBatch {
    let usual = [
        text("id", "a"),
        text("geometry", "POINT (1 2)"),
        text("time", "2020-01-01"),
    ];
    for (field, array) in usual {
        if columns.iter().all(|(own, _)| own.name() != field.name()) {
            columns.push((field, array));
        }
    }
    let (fields, arrays): (Vec<_>, _) = columns.into_iter().unzip();
    RecordBatch::try_new(Arc::new(arrow_schema::Schema::new(fields)), arrays).unwrap()
}

fn parquet(batch: &RecordBatch, compression: Compression) -> Vec<u8> {
    let properties = WriterProperties::builder()
        .set_compression(compression)
        .build();
    let mut writer = ArrowWriter::try_new(Vec::new(), batch.schema(), Some(properties)).unwrap();
    writer.write(batch).unwrap();
    writer.into_inner().unwrap()
}

fn file(columns: Vec<Column>) -> Vec<u8> {
    parquet(&row(columns), Compression::SNAPPY)
}

fn load(batch: RecordBatch) -> formats::Result<Vec<String>> {
    let (scratch, schema) = (Scratch::new(), batch.schema());
    let database = Database::create(scratch.path("db")).unwrap();
    let batches = RecordBatchIterator::new([Ok(batch)], schema);
    Import::new().load(&database, "main", Input::batches("frame", batches))?;
    Ok(scratch.lifespans())
}

#[track_caller]
fn assert_gives(columns: Vec<Column>, lifespan: &str) {
    assert_eq!(load(row(columns.clone())).unwrap(), [lifespan]);
    assert_eq!(imported(file(columns), "--strict"), [lifespan]);
}

#[test]
fn each_type_keeps_its_content_in_the_value() {
    let decimal = |unscaled, scale| {
        let array = Decimal128Array::from(vec![unscaled]);
        column("v", array.with_precision_and_scale(38, scale).unwrap())
    };
    let zoned = TimestampNanosecondArray::from(vec![-1]).with_timezone("-03:30");
    let lists = [Some([Some(1), None])];
    let mut map = MapBuilder::new(None, StringBuilder::new(), StringBuilder::new());
    map.keys().append_value("k");
    map.values().append_value("\"");
    map.append(true).unwrap();
    for (cell, json) in [
        (
            column("v", UInt64Array::from(vec![u64::MAX])),
            "18446744073709551615",
        ),
        (
            column("v", Float32Array::from(vec![0.1])),
            "0.10000000149011612",
        ),
        (column("v", BooleanArray::from(vec![true])), "true"),
        (column("v", Int8Array::from(vec![None])), "null"),
        (float("v", f64::NAN), r#""NaN""#),
        (text("v", " NA "), r#"" NA ""#),
        (binary("v", b"\xff"), r#"{"base64":"/w=="}"#),
        (decimal(-5, 3), "-0.005"),
        (
            decimal(10_i128.pow(30) + 10, 2),
            "10000000000000000000000000000.10",
        ),
        (column("v", Date32Array::from(vec![-1])), r#""1969-12-31""#),
        (
            column("v", Time32MillisecondArray::from(vec![61_500])),
            r#""00:01:01.5""#,
        ),
        (
            column("v", DurationMillisecondArray::from(vec![-1500])),
            r#""-PT1.5S""#,
        ),
        (
            column("v", zoned),
            r#""1969-12-31T20:29:59.999999999-03:30""#,
        ),
        (
            column("v", DictionaryArray::<Int8Type>::from_iter(["b"])),
            r#""b""#,
        ),
        (
            column(
                "v",
                ListArray::from_iter_primitive::<Int32Type, _, _>(lists),
            ),
            "[1,null]",
        ),
        (column("v", map.finish()), r#"[{"key":"k","value":"\""}]"#),
        (
            members("v", vec![members("a", vec![text("b", "c d")])]),
            r#"{"a":{"b":"c d"}}"#,
        ),
    ] {
        assert_gives(
            vec![cell],
            &format!(r#"a [1.0, 2.0] 2020-01-01.. {{"v":{json}}}"#),
        );
    }
    let months = column("v", IntervalYearMonthArray::from(vec![1]));
    assert_refused(file(vec![months]), "", &["\"v\"", "Interval"]);
}

#[test]
fn a_timestamp_is_read_by_its_unit_and_zone_and_not_by_its_size() {
    let seconds = || TimestampSecondArray::from(vec![1950]);
    for (cell, time) in [
        (column("time", seconds()), "00:32:30"),
        (
            column("time", seconds().with_timezone("Asia/Tokyo")),
            "00:32:30",
        ),
        (
            column("time", TimestampMillisecondArray::from(vec![1950])),
            "00:00:01.95",
        ),
        (
            column("time", TimestampMicrosecondArray::from(vec![1950])),
            "00:00:00.00195",
        ),
        (
            column("time", TimestampNanosecondArray::from(vec![2000])),
            "00:00:00.000002",
        ),
    ] {
        assert_gives(
            vec![cell],
            &format!("a [1.0, 2.0] 1970-01-01T{time}.. {{}}"),
        );
    }
    for (cell, time) in [
        (seconds(), "01:32:30"),
        (seconds().with_timezone("UTC"), "00:32:30"),
    ] {
        let found = imported(file(vec![column("time", cell)]), "--timezone -01:00");
        assert_says(&found[0], &[time]);
    }
    let beyond = column("time", TimestampSecondArray::from(vec![i64::MAX]));
    assert_refused(file(vec![beyond]), "", &["\"time\""]);
}

#[test]
fn binary_keys_and_values_keep_their_bytes() {
    let scratch = Scratch::new();
    scratch.import(
        file(vec![binary("id", b"\xff\0"), binary("value", b" \xfe")]),
        "",
    );
    let snapshot = scratch.snapshot();
    let history = snapshot.table("main").unwrap().history(b"\xff\0").unwrap();
    assert_eq!(history[0].value().unwrap(), b" \xfe");
}

#[test]
fn points_come_from_wkb_and_geoarrow() {
    let interleaved = [Some([Some(3.5), Some(-4.0)])];
    let interleaved = FixedSizeListArray::from_iter_primitive::<Float64Type, _, _>(interleaved, 2);
    let separate = members("geometry", vec![float("y", -4.0), float("x", 3.5)]);
    let only = [&wkb(4, &[])[..], &[0, 0, 0, 1], &wkb(1, &[3.5, -4.0])].concat();
    for (cell, value) in [
        (binary("geometry", &wkb(1, &[3.5, -4.0])), "{}"),
        (binary("geometry", &only), "{}"),
        (
            binary("geometry", &wkb(3001, &[3.5, -4.0, 7.5, 8.5])),
            r#"{"geometry.m":8.5,"altitude":7.5}"#,
        ),
        (geoarrow(separate, "point", "EPSG:4326"), "{}"),
        (
            geoarrow(column("geometry", interleaved), "point", "OGC:CRS84"),
            "{}",
        ),
    ] {
        assert_gives(vec![cell], &format!("a [3.5, -4.0] 2020-01-01.. {value}"));
    }
    for (bytes, cause) in [
        (wkb(2, &[]), "not a point"),
        (wkb(1, &[f64::NAN; 2]), "missing coordinate"),
        (wkb(1, &[1.0]), "can be read"),
        (
            [
                &wkb(0x2000_0001, &[])[..],
                &3857_u32.to_be_bytes(),
                &[0; 16],
            ]
            .concat(),
            "3857",
        ),
    ] {
        assert_refused(file(vec![binary("geometry", &bytes)]), "", &[cause]);
    }
}

#[test]
fn projected_points_are_never_taken_for_degrees() {
    let projected = || geoarrow(binary("geometry", &wkb(1, &[3.0, 4.0])), "wkb", "EPSG:3857");
    let refusal = load(row(vec![projected()])).unwrap_err();
    assert_says(&refusal.to_string(), &["EPSG:3857", "--coords"]);

    let scratch = Scratch::new();
    scratch.run("create", "--space geo --clock utc", 0);
    let refusal = scratch.try_import(file(vec![projected()]), "--coords geometry", 1);
    assert_says(&refusal, &["EPSG:3857"]);
    let both = file(vec![projected(), float("lon", 5.0), float("lat", 6.0)]);
    scratch.import(both, "--lon lon --lat lat");
    assert_says(
        &scratch.lifespans()[0],
        &["[5.0, 6.0]", "EPSG:3857", "\"wkb\":\"0000000001"],
    );
}

#[test]
fn a_stream_that_fails_or_changes_its_columns_is_refused() {
    let first = row(Vec::new());
    let failure =
        arrow_schema::ArrowError::IoError("gone".into(), std::io::ErrorKind::Other.into());
    for (second, cause) in [
        (Err(failure), "gone"),
        (Ok(row(vec![float("v", 1.0)])), "other columns"),
    ] {
        let batches = RecordBatchIterator::new([Ok(first.clone()), second], first.schema());
        let outcome = Import::new().read(
            [Input::batches("frame", batches)],
            None,
            &Database::builder(),
            "db",
        );
        assert_says(&outcome.err().unwrap().to_string(), &[cause]);
    }
}

#[test]
fn a_csv_may_start_as_parquet_does() {
    assert_eq!(imported("PAR1,id,x,y,year\n5,a,1,2,1950\n", "").len(), 1);
}

#[test]
fn a_damaged_file_is_refused_and_nothing_panics() {
    let lists = ListArray::from_iter_primitive::<Int32Type, _, _>([Some([Some(1), None])]);
    let batch = row(vec![
        column("v", lists),
        binary("geometry", &wkb(1, &[1.0, 2.0])),
    ]);
    let read = |bytes: &[u8]| {
        Import::new()
            .read(
                [Input::stream("in", bytes)],
                None,
                &Database::builder(),
                "db",
            )
            .err()
    };
    let mut random = fastrand::Rng::with_seed(5);
    let mut caught_panic = None;
    for compression in [
        Compression::UNCOMPRESSED,
        Compression::SNAPPY,
        Compression::LZ4_RAW,
    ] {
        let whole = parquet(&batch, compression);
        assert!(read(&whole).is_none());
        for at in 5..whole.len() {
            assert_says(
                &read(&whole[..at]).unwrap().to_string(),
                &["damaged or cut short"],
            );
            let mut damaged = whole.clone();
            damaged[at] ^= 1 << random.u8(..8);
            if read(&damaged).is_some_and(|error| error.to_string().contains("do not fit")) {
                caught_panic = Some(damaged);
            }
        }
    }
    let report = Scratch::new().try_import(caught_panic.unwrap(), "", 1);
    assert_eq!(report.lines().count(), 1, "{report}");
}

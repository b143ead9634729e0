//! Typed values: what the compact encoding refuses, and that the self-describing one takes any type.

use std::collections::BTreeMap;
use std::fmt::Debug;
use std::net::IpAddr;

use fastrand::Rng;
use retrodb::{Error, Result, Space, encode_cbor, encode_value};
use serde::de::{DeserializeOwned, IgnoredAny};
use serde::{Deserialize, Serialize};
use serde_json::json;

use crate::scratch::{MAIN, Scratch, assert_refused};

#[derive(Clone, Debug, PartialEq, Serialize, Deserialize)]
enum Plain {
    Unit,
    Newtype(Option<Option<()>>),
    Tuple(i64, char),
    Empty(),
    Struct { address: IpAddr },
    Pairs(BTreeMap<(u8, bool), Plain>),
}

#[derive(Debug, PartialEq, Serialize, Deserialize)]
#[serde(untagged)]
enum Untagged {
    Number(i64),
    Plain(Vec<Plain>),
    Text(String),
}

#[derive(Debug, PartialEq, Serialize, Deserialize)]
#[serde(tag = "kind")]
enum Internal {
    Idle,
    Moving { knots: f32, plain: Vec<Plain> },
}

#[derive(Debug, PartialEq, Serialize, Deserialize)]
#[serde(tag = "kind", content = "content")]
enum Adjacent {
    Idle,
    Moving(u8, u8),
}

#[derive(Debug, PartialEq, Serialize, Deserialize)]
struct Sparse {
    #[serde(default, skip_serializing_if = "Option::is_none")]
    note: Option<String>,
    tons: u32,
}

#[derive(Debug, PartialEq, Serialize, Deserialize)]
struct Flattened {
    #[serde(flatten)]
    sparse: Sparse,
    #[serde(flatten)]
    rest: BTreeMap<String, Vec<Plain>>,
}

#[derive(Debug, PartialEq, Serialize, Deserialize)]
struct Chain(Option<Box<Chain>>);

const SPARSE: Sparse = Sparse {
    note: None,
    tons: 3,
};

fn every_variant() -> Vec<Plain> {
    let mut all = vec![Plain::Unit, Plain::Tuple(i64::MIN, 'ä'), Plain::Empty()];
    all.extend([None, Some(None), Some(Some(()))].map(Plain::Newtype));
    let address = [10, 0, 0, 1].into();
    all.push(Plain::Struct { address });
    all.push(Plain::Pairs(
        (0..).map(|n| (n, true)).zip(all.clone()).collect(),
    ));
    all
}

/// What `value_cbor` makes of these bytes.
fn decoded<T: DeserializeOwned>(db: &Scratch, bytes: &[u8]) -> Result<T> {
    let mut tx = db.begin_write()?;
    let mut table = tx.table(MAIN)?;
    table.put("k", 0, [], bytes)?;
    table.get("k", 0)?.unwrap().value_cbor()
}

fn assert_comes_back<T: Serialize + DeserializeOwned + PartialEq + Debug>(db: &Scratch, value: T) {
    db.write(|table| table.put_cbor("k", 0, [], &value));
    let read = db.read(|table| table.at(0).get("k")?.unwrap().value_cbor::<T>());
    assert_eq!(read.unwrap(), value);
}

#[test]
fn every_form_of_serde_comes_back_from_cbor() {
    let (db, plain) = (&Scratch::new(Space::Keys), every_variant);
    assert_comes_back(db, plain());
    let text = Untagged::Text("7".into());
    assert_comes_back(db, [Untagged::Number(-7), Untagged::Plain(plain()), text]);
    let moving = Internal::Moving {
        knots: 0.1,
        plain: plain(),
    };
    assert_comes_back(db, [Internal::Idle, moving]);
    assert_comes_back(db, [Adjacent::Idle, Adjacent::Moving(1, 2)]);
    let (sparse, rest) = (SPARSE, [("more".into(), plain())].into());
    assert_comes_back(db, Flattened { sparse, rest });
    assert_comes_back(
        db,
        json!({"a": [1, -1, 0.5, null, true, "x", u64::MAX], "": {}}),
    );
    assert_comes_back(db, [Some(json!(null)), None]);
    assert_comes_back(db, std::ffi::CString::from(c"bytes"));
    let powers = (0..127).flat_map(|bits| [-1, 0].map(|step| (1_i128 << bits) + step));
    let integers: Vec<_> = powers.flat_map(|number| [number, !number]).collect();
    assert_comes_back(db, (integers, i128::MIN, i128::MAX, u128::MAX));

    let floats = [f64::NAN, -f64::NAN, f64::NEG_INFINITY, -0.0, 5e-324];
    let read: [f64; 5] = decoded(db, &encode_cbor(&floats).unwrap()).unwrap();
    assert_eq!(read.map(f64::to_bits), floats.map(f64::to_bits));
}

#[test]
fn the_bytes_of_both_encodings_stay() {
    let value = (Some(-500_i32), "é", Plain::Newtype(Some(None)), 1.5_f32);
    assert_eq!(
        encode_cbor(&value).unwrap(),
        b"\x9f\x39\x01\xf3\x62\xc3\xa9\xa1\x67Newtype\xdaSome\xf6\xfa\x3f\xc0\0\0\xff"
    );
    assert_eq!(
        encode_value(&value).unwrap(),
        b"\x01\xfb\xe7\x03\x02\xc3\xa9\x01\x01\0\0\0\xc0\x3f"
    );
    let released = bincode::serde::encode_to_vec(every_variant(), bincode::config::standard());
    assert_eq!(encode_value(&every_variant()).unwrap(), released.unwrap());
}

#[test]
fn put_as_refuses_what_it_can_see_will_not_come_back() {
    let db = Scratch::new(Space::Keys);
    db.write(|table| {
        let nested = [Some(BTreeMap::from([(1, (SPARSE,))]))];
        let error = table.put_as("k", 0, [], &nested).unwrap_err();
        assert!(error.to_string().contains("\"note\" is skipped"), "{error}");
        let (sparse, rest) = (SPARSE, BTreeMap::new());
        let flattened = table.put_as("k", 0, [], &Flattened { sparse, rest });
        assert_refused!(flattened, Error::ValueEncoding(_));
        assert!(table.get("k", 0)?.is_none());

        table.put_as("k", 0, [], &Untagged::Number(1))?;
        let unread = table.get("k", 0)?.unwrap().value_as::<Untagged>();
        assert!(unread.unwrap_err().to_string().contains("put_cbor"));

        let note = Some("whole".into());
        table.put_as("k", 0, [], &Sparse { note, tons: 1 })?;
        assert_eq!(table.get("k", 0)?.unwrap().value_as::<Sparse>()?.tons, 1);
        Ok(())
    });
}

#[test]
fn whatever_is_nested_too_deep_to_read_is_not_written() {
    let db = Scratch::new(Space::Keys);
    let chain = |links| (0..links).fold(Chain(None), |rest, _| Chain(Some(rest.into())));
    assert_comes_back(&db, chain(127));
    assert_refused!(encode_cbor(&chain(128)), Error::ValueEncoding(_));
    assert_refused!(decoded::<Chain>(&db, &[1]), Error::ValueEncoding(_));
    let deep = decoded::<IgnoredAny>(&db, &[0x9f; 100_000]);
    assert_refused!(deep, Error::ValueEncoding(_));
}

#[test]
fn bytes_that_are_not_such_cbor_are_an_error() {
    let (db, mut rng) = (Scratch::new(Space::Keys), Rng::with_seed(1));
    let whole = encode_cbor(&every_variant()).unwrap();
    let huge = |first| [&[first][..], &[0x7f; 8]].concat();
    let cut = (0..whole.len()).map(|length| whole[..length].to_vec());
    for bytes in cut.chain([huge(0x9b), huge(0x7b), [&whole[..], &[0]].concat()]) {
        assert_refused!(decoded::<Vec<Plain>>(&db, &bytes), Error::ValueEncoding(_));
    }
    let longer = encode_cbor(&(1, 2, 3)).unwrap();
    assert_refused!(decoded::<(u8, u8)>(&db, &longer), Error::ValueEncoding(_));
    for _ in 0..5000 {
        let mut bytes = whole.clone();
        bytes[rng.usize(..whole.len())] = rng.u8(..);
        let outcome = decoded::<Untagged>(&db, &bytes);
        assert!(matches!(outcome, Ok(_) | Err(Error::ValueEncoding(_))));
    }
}

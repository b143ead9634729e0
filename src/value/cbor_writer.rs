//! Writes any serde type as CBOR.

use serde::ser::{self, Serialize, Serializer};

use super::cbor::{
    BIG_INTEGER, BREAK, F32, F64, FALSE, INDEFINITE, NULL, Outcome, Refusal, SOME, TRUE, deeper,
    major,
};

pub(super) fn write<T: Serialize + ?Sized>(value: &T) -> Outcome<Vec<u8>> {
    let mut out = Vec::new();
    value.serialize(Writer {
        out: &mut out,
        depth: 0,
    })?;
    Ok(out)
}

/// Writes one item, or the members of one array or map.
struct Writer<'a> {
    out: &'a mut Vec<u8>,
    depth: usize,
}

impl Writer<'_> {
    fn head(&mut self, major: u8, number: u64) {
        let (info, width) = match number {
            0..24 => (number as u8, 0),
            24..0x100 => (24, 1),
            0x100..0x1_0000 => (25, 2),
            0x1_0000..0x1_0000_0000 => (26, 4),
            _ => (27, 8),
        };
        self.out.push(major << 5 | info);
        self.out.extend(&number.to_be_bytes()[8 - width..]);
    }

    fn raw(self, first: u8, rest: &[u8]) -> Outcome {
        self.out.push(first);
        self.out.extend(rest);
        Ok(())
    }

    fn string(&mut self, major: u8, bytes: &[u8]) -> Outcome {
        self.head(major, bytes.len() as u64);
        self.out.extend(bytes);
        Ok(())
    }

    fn integer(mut self, major: u8, magnitude: u128) -> Outcome {
        let Ok(small) = u64::try_from(magnitude) else {
            self.head(major::TAG, BIG_INTEGER + u64::from(major));
            return self.string(major::BYTES, &magnitude.to_be_bytes());
        };
        self.head(major, small);
        Ok(())
    }

    fn member<T: Serialize + ?Sized>(&mut self, value: &T) -> Outcome {
        value.serialize(Writer {
            out: self.out,
            depth: deeper(self.depth)?,
        })
    }

    /// A type may not know its length beforehand, so none is stated.
    fn open(self, major: u8) -> Outcome<Self> {
        deeper(self.depth)?;
        self.out.push(major << 5 | INDEFINITE);
        Ok(self)
    }

    /// Begins a map from the variant's name to its content.
    fn variant(mut self, name: &str) -> Outcome<Self> {
        self.head(major::MAP, 1);
        self.string(major::TEXT, name.as_bytes())?;
        self.depth = deeper(self.depth)?;
        Ok(self)
    }
}

/// Methods that hand their work to one expression.
macro_rules! methods {
    ($this:ident -> $output:ty; $($name:ident($($argument:tt: $kind:ty),*) => $body:expr;)*) => {
        $(fn $name($this, $($argument: $kind),*) -> Outcome<$output> {
            $body
        })*
    };
}

impl Serializer for Writer<'_> {
    type Ok = ();
    type Error = Refusal;
    type SerializeSeq = Self;
    type SerializeTuple = Self;
    type SerializeTupleStruct = Self;
    type SerializeTupleVariant = Self;
    type SerializeMap = Self;
    type SerializeStruct = Self;
    type SerializeStructVariant = Self;

    methods! {
        self -> ();
        serialize_bool(value: bool) => self.raw(if value { TRUE } else { FALSE }, &[]);
        serialize_i8(value: i8) => self.serialize_i128(value.into());
        serialize_i16(value: i16) => self.serialize_i128(value.into());
        serialize_i32(value: i32) => self.serialize_i128(value.into());
        serialize_i64(value: i64) => self.serialize_i128(value.into());
        serialize_i128(value: i128) => match u128::try_from(value) {
            Ok(value) => self.serialize_u128(value),
            Err(_) => self.integer(major::NEGATIVE, !value as u128),
        };
        serialize_u8(value: u8) => self.serialize_u128(value.into());
        serialize_u16(value: u16) => self.serialize_u128(value.into());
        serialize_u32(value: u32) => self.serialize_u128(value.into());
        serialize_u64(value: u64) => self.serialize_u128(value.into());
        serialize_u128(value: u128) => self.integer(major::UNSIGNED, value);
        serialize_f32(value: f32) => self.raw(F32, &value.to_be_bytes());
        serialize_f64(value: f64) => self.raw(F64, &value.to_be_bytes());
        serialize_char(value: char) => self.serialize_str(value.encode_utf8(&mut [0; 4]));
        serialize_str(value: &str) => { self }.string(major::TEXT, value.as_bytes());
        serialize_bytes(value: &[u8]) => { self }.string(major::BYTES, value);
        serialize_none() => self.serialize_unit();
        serialize_unit() => self.raw(NULL, &[]);
        serialize_unit_struct(_: &'static str) => self.serialize_unit();
        serialize_unit_variant(_: &'static str, _: u32, name: &'static str) => self.serialize_str(name);
    }

    methods! {
        self -> Self;
        serialize_seq(_: Option<usize>) => self.open(major::ARRAY);
        serialize_tuple(_: usize) => self.open(major::ARRAY);
        serialize_tuple_struct(_: &'static str, _: usize) => self.open(major::ARRAY);
        serialize_tuple_variant(_: &'static str, _: u32, name: &'static str, _: usize)
            => self.variant(name)?.open(major::ARRAY);
        serialize_map(_: Option<usize>) => self.open(major::MAP);
        serialize_struct(_: &'static str, _: usize) => self.open(major::MAP);
        serialize_struct_variant(_: &'static str, _: u32, name: &'static str, _: usize)
            => self.variant(name)?.open(major::MAP);
    }

    fn serialize_some<T: Serialize + ?Sized>(mut self, value: &T) -> Outcome {
        let start = self.out.len();
        self.member(value)?;
        if self.out[start..] == [NULL] || self.out[start..].starts_with(SOME) {
            self.out.splice(start..start, SOME.iter().copied());
        }
        Ok(())
    }

    fn serialize_newtype_struct<T: Serialize + ?Sized>(mut self, _: &str, value: &T) -> Outcome {
        self.member(value)
    }

    fn serialize_newtype_variant<T: Serialize + ?Sized>(
        self,
        _: &str,
        _: u32,
        name: &str,
        value: &T,
    ) -> Outcome {
        value.serialize(self.variant(name)?)
    }
}

macro_rules! containers {
    ($($kind:ident: $($method:ident($($name:ident)?)),+;)*) => {
        $(impl ser::$kind for Writer<'_> {
            type Ok = ();
            type Error = Refusal;

            $(fn $method<T: Serialize + ?Sized>(&mut self, $($name: &str,)? value: &T) -> Outcome {
                $(self.member($name)?;)?
                self.member(value)
            })+

            fn end(self) -> Outcome {
                self.raw(BREAK, &[])
            }
        })*
    };
}

containers! {
    SerializeSeq: serialize_element();
    SerializeTuple: serialize_element();
    SerializeTupleStruct: serialize_field();
    SerializeTupleVariant: serialize_field();
    SerializeMap: serialize_key(), serialize_value();
    SerializeStruct: serialize_field(name);
    SerializeStructVariant: serialize_field(name);
}

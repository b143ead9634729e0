//! Refuses a skipped field, which an encoding with no names could not read back.

use serde::ser::{self, Error, Serialize, Serializer};

/// Wraps a value, and then each serializer and value on the way down. It changes no byte.
pub(super) struct Unskipped<T>(pub T);

impl<T: Serialize + ?Sized> Serialize for Unskipped<&T> {
    fn serialize<S: Serializer>(&self, serializer: S) -> Result<S::Ok, S::Error> {
        self.0.serialize(Unskipped(serializer))
    }
}

type Name = &'static str;

macro_rules! plain {
    ($($method:ident($($argument:ident: $kind:ty),*);)*) => {
        $(fn $method(self, $($argument: $kind),*) -> Result<S::Ok, S::Error> {
            self.0.$method($($argument),*)
        })*
    };
}

macro_rules! wrapping {
    ($($method:ident($($argument:ident: $kind:ty),*);)*) => {
        $(fn $method<T>(self, $($argument: $kind,)* value: &T) -> Result<S::Ok, S::Error>
        where
            T: Serialize + ?Sized,
        {
            self.0.$method($($argument,)* &Unskipped(value))
        })*
    };
}

macro_rules! opening {
    ($($method:ident($($argument:ident: $kind:ty),*) -> $container:ident;)*) => {
        $(type $container = Unskipped<S::$container>;

        fn $method(self, $($argument: $kind),*) -> Result<Self::$container, S::Error> {
            self.0.$method($($argument),*).map(Unskipped)
        })*
    };
}

impl<S: Serializer> Serializer for Unskipped<S> {
    type Ok = S::Ok;
    type Error = S::Error;

    plain! {
        serialize_bool(value: bool);
        serialize_i8(value: i8);
        serialize_i16(value: i16);
        serialize_i32(value: i32);
        serialize_i64(value: i64);
        serialize_i128(value: i128);
        serialize_u8(value: u8);
        serialize_u16(value: u16);
        serialize_u32(value: u32);
        serialize_u64(value: u64);
        serialize_u128(value: u128);
        serialize_f32(value: f32);
        serialize_f64(value: f64);
        serialize_char(value: char);
        serialize_str(value: &str);
        serialize_bytes(value: &[u8]);
        serialize_none();
        serialize_unit();
        serialize_unit_struct(name: Name);
        serialize_unit_variant(name: Name, index: u32, variant: Name);
    }

    wrapping! {
        serialize_some();
        serialize_newtype_struct(name: Name);
        serialize_newtype_variant(name: Name, index: u32, variant: Name);
    }

    opening! {
        serialize_seq(length: Option<usize>) -> SerializeSeq;
        serialize_tuple(length: usize) -> SerializeTuple;
        serialize_tuple_struct(name: Name, length: usize) -> SerializeTupleStruct;
        serialize_tuple_variant(name: Name, index: u32, variant: Name, length: usize)
            -> SerializeTupleVariant;
        serialize_map(length: Option<usize>) -> SerializeMap;
        serialize_struct(name: Name, length: usize) -> SerializeStruct;
        serialize_struct_variant(name: Name, index: u32, variant: Name, length: usize)
            -> SerializeStructVariant;
    }

    fn is_human_readable(&self) -> bool {
        self.0.is_human_readable()
    }
}

macro_rules! containers {
    ($($kind:ident: $($method:ident($($field:ident)?)),+;)*) => {
        $(impl<S: ser::$kind> ser::$kind for Unskipped<S> {
            type Ok = S::Ok;
            type Error = S::Error;

            $(fn $method<T>(&mut self, $($field: Name,)? value: &T) -> Result<(), S::Error>
            where
                T: Serialize + ?Sized,
            {
                self.0.$method($($field,)? &Unskipped(value))
            }

            $(fn skip_field(&mut self, $field: Name) -> Result<(), S::Error> {
                Err(S::Error::custom(format_args!(
                    "the field {:?} is skipped, so it could not be read back; use `put_cbor`",
                    $field
                )))
            })?)+

            fn end(self) -> Result<S::Ok, S::Error> {
                self.0.end()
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
    SerializeStruct: serialize_field(field);
    SerializeStructVariant: serialize_field(field);
}

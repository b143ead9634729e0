//! Lifespans as Arrow record batches. The way in is
//! [`Input::batches`](crate::formats::import::Input::batches).
//!
//! | column | type |
//! | --- | --- |
//! | `key` | Text if every key is UTF-8, and else binary. |
//! | `geometry` | WKB points, tagged `geoarrow.wkb`, in a geographic table or one of 2 or 3 dimensions. Any other has a float column an axis: `x`, or `x1` to `x8`. |
//! | `from`, `to` | UTC timestamps in microseconds, or 64-bit ticks. A null `to` is no end. |
//! | `value` | Text or binary, like `key`. |
//!
//! ```
//! use retrodb::formats::arrow::BatchBuilder;
//! use retrodb::{Clock, Lifespan, Schema, Space};
//!
//! let mut builder = BatchBuilder::new(Schema::new(Space::Geographic, Clock::Ticks));
//! builder.push(b"harbor", &[10.0, 53.5], Lifespan { from: 1950, to: None }, b"tide")?;
//! let batch = builder.finish()?;
//! assert_eq!((batch.num_rows(), batch.num_columns()), (1, 5));
//! # Ok::<(), retrodb::formats::Error>(())
//! ```

use super::wkb;

use std::collections::HashMap;
use std::sync::Arc;

pub use arrow_array;
use arrow_array::builder::{ArrayBuilder, BinaryBuilder, Float64Builder, Int64Builder};
use arrow_array::types::TimestampMicrosecondType;
use arrow_array::{ArrayRef, BinaryArray, Int64Array, RecordBatch, StringArray};
pub use arrow_schema;
use arrow_schema::Field;
use arrow_schema::extension::{EXTENSION_TYPE_METADATA_KEY, EXTENSION_TYPE_NAME_KEY};

use super::error::{Error, Result, ensure};
use super::rows::json::history_header;
use super::schema_text::axis_names;
use crate::{Clock, Lifespan, Schema, Space};

/// Where the metadata of a batch or a file has the table's schema.
pub(super) const SCHEMA_KEY: &str = "retrodb";

/// Whether WKB can hold the points.
pub(super) fn has_geometry(space: Space) -> bool {
    matches!(space.dimensions(), 2 | 3)
}

/// Collects lifespans of one table, and gives them as a record batch.
#[derive(Debug)]
pub struct BatchBuilder {
    schema: Schema,
    keys: BinaryBuilder,
    points: Points,
    starts: Int64Builder,
    ends: Int64Builder,
    values: BinaryBuilder,
    binary_keys: bool,
    binary_values: bool,
}

#[derive(Debug)]
enum Points {
    Geometry(BinaryBuilder),
    Axes(Vec<Float64Builder>),
}

impl BatchBuilder {
    /// An empty builder for a table with this schema.
    pub fn new(schema: Schema) -> Self {
        let builder = Self {
            schema,
            keys: BinaryBuilder::new(),
            points: Points::Geometry(BinaryBuilder::new()),
            starts: Int64Builder::new(),
            ends: Int64Builder::new(),
            values: BinaryBuilder::new(),
            binary_keys: false,
            binary_values: false,
        };
        if has_geometry(schema.space()) {
            builder
        } else {
            builder.axes()
        }
    }

    /// Gives a float column for each axis, such as `lon` and `lat`, in place of `geometry`. To be
    /// called before the first [`push`](Self::push).
    #[must_use]
    pub fn axes(mut self) -> Self {
        let axes = 0..self.schema.space().dimensions();
        self.points = Points::Axes(axes.map(|_| Float64Builder::new()).collect());
        self
    }

    /// Makes keys, or values, binary even where they are all UTF-8, so that the batches of a stream
    /// can agree.
    #[must_use]
    pub fn binary(mut self, keys: bool, values: bool) -> Self {
        (self.binary_keys, self.binary_values) = (keys, values);
        self
    }

    /// Adds a row. It is refused if the point does not fit the space, or the batch would pass 2 GiB.
    pub fn push(
        &mut self,
        key: &[u8],
        point: &[f64],
        lifespan: Lifespan,
        value: &[u8],
    ) -> Result<()> {
        self.schema.space().check_point(point)?;
        ensure!(
            self.bytes() + key.len() + value.len() <= i32::MAX as usize,
            "a record batch holds at most 2 GiB"
        );
        self.keys.append_value(key);
        match &mut self.points {
            Points::Geometry(geometry) => {
                wkb::write_point(geometry, point)?;
                geometry.append_value([]);
            }
            Points::Axes(axes) => {
                (axes.iter_mut().zip(point)).for_each(|(axis, &x)| axis.append_value(x));
            }
        }
        self.starts.append_value(lifespan.from);
        self.ends.append_option(lifespan.to);
        self.values.append_value(value);
        Ok(())
    }

    /// About how large the batch is so far.
    pub fn bytes(&self) -> usize {
        let fixed = 32 + 8 * self.schema.space().dimensions();
        self.keys.len() * fixed + self.keys.values_slice().len() + self.values.values_slice().len()
    }

    /// Gives the rows that were added, and starts anew.
    pub fn finish(&mut self) -> Result<RecordBatch> {
        let (space, clock) = (self.schema.space(), self.schema.clock());
        let column = |name, array: ArrayRef| {
            let is_nullable = name == "to";
            (
                Field::new(name, array.data_type().clone(), is_nullable),
                array,
            )
        };
        let mut columns = vec![column("key", text(self.keys.finish(), self.binary_keys))];
        match &mut self.points {
            Points::Geometry(geometry) => {
                let (field, array) = column("geometry", Arc::new(geometry.finish()));
                columns.push((field.with_metadata(geoarrow_tags(space)), array));
            }
            Points::Axes(axes) => {
                let named = axis_names(space).into_iter().zip(axes);
                columns.extend(named.map(|(name, axis)| column(name, Arc::new(axis.finish()))));
            }
        }
        columns.extend([
            column("from", times(self.starts.finish(), clock)),
            column("to", times(self.ends.finish(), clock)),
            column("value", text(self.values.finish(), self.binary_values)),
        ]);
        let (fields, arrays): (Vec<_>, _) = columns.into_iter().unzip();
        let tags = HashMap::from([(
            SCHEMA_KEY.to_owned(),
            history_header(self.schema).to_string(),
        )]);
        let schema = arrow_schema::Schema::new_with_metadata(fields, tags);
        RecordBatch::try_new(Arc::new(schema), arrays)
            .map_err(|error| Error::Refused(error.to_string()))
    }
}

fn geoarrow_tags(space: Space) -> HashMap<String, String> {
    let system = match space {
        Space::Geographic => r#"{"crs":"OGC:CRS84","crs_type":"authority_code"}"#,
        _ => "{}",
    };
    HashMap::from([
        (EXTENSION_TYPE_NAME_KEY.into(), "geoarrow.wkb".into()),
        (EXTENSION_TYPE_METADATA_KEY.into(), system.into()),
    ])
}

fn text(bytes: BinaryArray, stays_binary: bool) -> ArrayRef {
    match (!stays_binary).then(|| StringArray::try_from_binary(bytes.clone())) {
        Some(Ok(text)) => Arc::new(text),
        _ => Arc::new(bytes),
    }
}

pub(super) fn times(integers: Int64Array, clock: Clock) -> ArrayRef {
    if clock == Clock::Ticks {
        return Arc::new(integers);
    }
    let timestamps = integers.reinterpret_cast::<TimestampMicrosecondType>();
    Arc::new(timestamps.with_timezone("UTC"))
}

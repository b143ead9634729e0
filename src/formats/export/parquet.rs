//! GeoParquet 1.1, or plain Parquet for points that WKB cannot hold: one row a lifespan.

use std::io::{self, Write};

use parquet::arrow::ArrowWriter;
use parquet::basic::{Compression, GzipLevel};
use parquet::errors::ParquetError;
use parquet::file::metadata::KeyValue;
use parquet::file::properties::{EnabledStatistics, WriterProperties};
use serde_json::json;

use crate::formats::arrow::{BatchBuilder, SCHEMA_KEY, has_geometry};
use crate::formats::error::Result;
use crate::formats::rows::json::history_header;
use crate::formats::walk::Walk;
use crate::{Schema, Space};

const BATCH_BYTES: usize = 1 << 20;
/// A row group waits in memory, compressed, until it is this large.
const ROW_GROUP_BYTES: usize = 16 << 20;

pub fn write(mut walk: Walk<'_>, at: Option<i64>, out: &mut dyn Write) -> Result<u64> {
    let schema = walk.schema();
    // A column's type is fixed before its first row, and people want text wherever it is text.
    let (mut binary_keys, mut binary_values, mut count) = (false, false, 0);
    walk.lifespans(at, |entry| {
        binary_keys = binary_keys || str::from_utf8(entry.key()).is_err();
        binary_values = binary_values || str::from_utf8(&entry.value()?).is_err();
        count += 1;
        Ok(())
    })?;
    let mut builder = BatchBuilder::new(schema).binary(binary_keys, binary_values);

    // The writer wants a sink that can cross threads, so its bytes pass through a vector.
    let columns = builder.finish()?.schema();
    let properties = properties(schema).map_err(failure)?;
    let mut writer =
        ArrowWriter::try_new(Vec::new(), columns, Some(properties)).map_err(failure)?;
    walk.lifespans(at, |entry| {
        builder.push(
            entry.key(),
            entry.point(),
            entry.lifespan(),
            &entry.value()?,
        )?;
        if builder.bytes() >= BATCH_BYTES {
            writer.write(&builder.finish()?).map_err(failure)?;
            out.write_all(&std::mem::take(writer.inner_mut()))?;
        }
        Ok(())
    })?;
    writer.write(&builder.finish()?).map_err(failure)?;
    out.write_all(&writer.into_inner().map_err(failure)?)?;
    Ok(count)
}

fn properties(schema: Schema) -> Result<WriterProperties, ParquetError> {
    let own = history_header(schema);
    let mut metadata = vec![KeyValue::new(SCHEMA_KEY.into(), own.to_string())];
    if has_geometry(schema.space()) {
        let has_height = schema.space().dimensions() == 3;
        let shape = if has_height { "Point Z" } else { "Point" };
        let mut column = json!({ "encoding": "WKB", "geometry_types": [shape] });
        // With no `crs` at all, readers take the points for longitudes and latitudes.
        if schema.space() != Space::Geographic {
            column["crs"] = json!(null);
        }
        let geo = json!({
            "version": "1.1.0",
            "primary_column": "geometry",
            "columns": { "geometry": column },
        });
        metadata.push(KeyValue::new("geo".into(), geo.to_string()));
    }
    Ok(WriterProperties::builder()
        // The crate writes no checksums of pages. Gzip brings its own, so damage is found.
        .set_compression(Compression::GZIP(GzipLevel::try_new(2)?))
        .set_max_row_group_bytes(Some(ROW_GROUP_BYTES))
        // An index of pages would wait in memory until the end.
        .set_statistics_enabled(EnabledStatistics::Chunk)
        .set_offset_index_disabled(true)
        .set_key_value_metadata(Some(metadata))
        .build())
}

fn failure(error: ParquetError) -> io::Error {
    io::Error::other(error)
}

//! Parquet and GeoParquet, read a batch at a time.

mod guard;
mod pages;

use std::fs::File;
use std::sync::Arc;

use arrow_schema::extension::{EXTENSION_TYPE_METADATA_KEY, EXTENSION_TYPE_NAME_KEY};
use arrow_schema::{DataType, Field, FieldRef, Schema, TimeUnit};
use parquet::arrow::arrow_reader::{ArrowReaderMetadata, ParquetRecordBatchReader};
use parquet::arrow::{ProjectionMask, parquet_to_arrow_field_levels};
use parquet::basic::{Compression, LogicalType, Type};
use parquet::schema::types::ColumnDescPtr;
use serde_json::json;

use super::arrow;
use crate::formats::error::{Result, ensure};
use crate::formats::import::intake::Intake;
use crate::formats::import::options::Options;
use crate::formats::import::progress::{Listener, Progress};
use guard::guarded;
use pages::RowGroup;

/// The magic, and the first byte of a page's header or of a footer. A CSV may start with `PAR1`.
pub const MAGIC: &[u8] = b"PAR1\x15";

const BATCH_ROWS: i64 = 1024;
const BATCH_BYTES: i64 = 8 << 20;

pub fn read(
    file: File,
    options: &Options,
    intake: &mut Intake,
    listener: &mut Listener<'_>,
) -> Result<String> {
    let size = file.metadata()?.len();
    let footer = guarded(|| ArrowReaderMetadata::load(&file, Default::default()))?;
    let (file, metadata) = (Arc::new(file), footer.metadata());
    let mut chunks = metadata.row_groups().iter().flat_map(|x| x.columns());
    ensure!(
        !chunks.any(|x| matches!(x.compression(), Compression::BROTLI(_) | Compression::LZO)),
        "it is compressed with Brotli or LZO; save it with snappy, gzip, zstd or lz4"
    );
    let mut leaves = footer.parquet_schema().columns().iter();
    let fields = footer.schema().fields().iter();
    let fields: Vec<_> = fields.map(|field| refine(field, &mut leaves)).collect();
    let schema = Schema::new_with_metadata(fields, footer.schema().metadata().clone());
    let levels = guarded(|| {
        let all = ProjectionMask::all();
        parquet_to_arrow_field_levels(footer.parquet_schema(), all, Some(schema.fields()))
    })?;

    let total = metadata.file_metadata().num_rows();
    let mut groups = 0..metadata.num_row_groups();
    let (mut reader, mut rows) = (None::<ParquetRecordBatchReader>, 0);
    let mut next_batch = || loop {
        if let Some(batch) = guarded(|| reader.as_mut().and_then(Iterator::next).transpose())? {
            rows += batch.num_rows() as i64;
            listener.tell(Progress::Reading {
                bytes: (size as f64 * (rows as f64 / total as f64).min(1.0)) as u64,
                total: Some(size),
            })?;
            return Ok(Some(batch));
        }
        let Some(index) = groups.next() else {
            ensure!(
                rows == total,
                "it is damaged: it promises {total} rows, and has {rows}"
            );
            return Ok(None);
        };
        let group = metadata.row_group(index);
        let row_bytes = (group.total_byte_size() / group.num_rows().max(1)).max(1);
        let batch_rows = (BATCH_BYTES / row_bytes).clamp(1, BATCH_ROWS) as usize;
        let pages = RowGroup::new(&file, size, metadata, index);
        reader = Some(guarded(|| {
            ParquetRecordBatchReader::try_new_with_row_groups(&levels, &pages, batch_rows, None)
        })?);
    };
    let batches = std::iter::from_fn(|| next_batch().transpose());
    let remarks = arrow::read(&schema, batches, options, intake)?;
    let is_geo = schema.metadata().contains_key("geo");
    Ok(format!(
        "{}Parquet{remarks}",
        if is_geo { "Geo" } else { "" }
    ))
}

/// Adds to a field what Parquet's own types say and the crate leaves out. `leaves` are the file's
/// columns, from the field's first on.
fn refine(field: &Field, leaves: &mut std::slice::Iter<'_, ColumnDescPtr>) -> FieldRef {
    let mut field = field.clone();
    let kind = match field.data_type().clone() {
        DataType::Struct(members) => {
            DataType::Struct(members.iter().map(|x| refine(x, leaves)).collect())
        }
        DataType::List(item) => DataType::List(refine(&item, leaves)),
        DataType::LargeList(item) => DataType::LargeList(refine(&item, leaves)),
        DataType::FixedSizeList(item, size) => DataType::FixedSizeList(refine(&item, leaves), size),
        DataType::Map(entries, is_sorted) => DataType::Map(refine(&entries, leaves), is_sorted),
        kind => match (kind, leaves.next()) {
            // As nanoseconds, the old timestamps of Spark would wrap around in 2262.
            (DataType::Timestamp(TimeUnit::Nanosecond, zone), Some(leaf))
                if leaf.physical_type() == Type::INT96 =>
            {
                DataType::Timestamp(TimeUnit::Microsecond, zone)
            }
            (kind, leaf) => {
                if field.extension_type_name().is_none() {
                    tag(&mut field, leaf.and_then(|x| x.logical_type_ref()));
                }
                kind
            }
        },
    };
    Arc::new(field.with_data_type(kind))
}

fn tag(field: &mut Field, logical: Option<&LogicalType>) {
    let geometry = |crs: &Option<String>| {
        let system = json!({ "crs": crs.as_deref().unwrap_or("OGC:CRS84") });
        ("geoarrow.wkb", system.to_string())
    };
    let (name, details) = match logical {
        Some(LogicalType::Uuid) => ("arrow.uuid", String::new()),
        Some(LogicalType::Geometry(own)) => geometry(&own.crs),
        Some(LogicalType::Geography(own)) => geometry(&own.crs),
        _ => return,
    };
    let tags = field.metadata_mut();
    tags.insert(EXTENSION_TYPE_NAME_KEY.to_owned(), name.to_owned());
    tags.insert(EXTENSION_TYPE_METADATA_KEY.to_owned(), details);
}

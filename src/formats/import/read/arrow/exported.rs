//! The lifespans that `export` writes as Parquet, which must come back identical.

use arrow_array::cast::AsArray;
use arrow_array::types::{Float64Type, Int64Type, TimestampMicrosecondType};
use arrow_array::{Array, Int64Array, RecordBatch};
use arrow_schema::DataType;

use super::cell::Column;
use crate::Schema;
use crate::formats::arrow::{BatchBuilder, SCHEMA_KEY};
use crate::formats::error::Result;
use crate::formats::import::history;
use crate::formats::import::intake::Intake;
use crate::formats::import::rows::Facts;
use crate::formats::wkb::{self, Shape};

/// The table's schema, if the metadata has it and the columns are still those of an export. Other
/// programs keep the metadata when they change the columns.
pub fn table_of(schema: &arrow_schema::Schema) -> Result<Option<Schema>> {
    let header = schema.metadata().get(SCHEMA_KEY).map_or("", |x| x);
    let Some(table) = history::schema_in_header(header.as_bytes())? else {
        return Ok(None);
    };
    let holds_bytes = |kind: &DataType| {
        use DataType::{Binary, BinaryView, LargeBinary};
        kind.is_string() || matches!(kind, Binary | LargeBinary | BinaryView)
    };
    let own = BatchBuilder::new(table).finish()?.schema();
    let is_unchanged = own.fields().len() == schema.fields().len()
        && own
            .fields()
            .iter()
            .zip(schema.fields())
            .all(|(own, found)| {
                let (own_kind, kind) = (own.data_type(), found.data_type());
                own.name() == found.name()
                    && (own_kind == kind || holds_bytes(own_kind) && holds_bytes(kind))
            });
    Ok(is_unchanged.then_some(table))
}

pub fn read(
    batches: impl Iterator<Item = Result<RecordBatch>>,
    table: Schema,
    intake: &mut Intake,
) -> Result<()> {
    let (mut line, mut point) = (0, Vec::new());
    for batch in batches {
        let batch = batch?;
        let last = batch.num_columns() - 1;
        let column = |at| Column::new(batch.schema_ref().field(at), batch.column(at));
        let (keys, geometry, values) = (column(0)?, column(1)?, column(last)?);
        let axes = batch.columns()[1..last - 2].iter();
        let axes: Vec<_> = axes
            .filter_map(|x| x.as_primitive_opt::<Float64Type>())
            .collect();
        let [starts, ends] = [last - 2, last - 1].map(|at| integers(batch.column(at)));
        for (row, (from, to)) in starts.iter().zip(&ends).enumerate() {
            line += 1;
            point.clear();
            point.extend(
                axes.iter()
                    .filter(|x| x.is_valid(row))
                    .map(|x| x.value(row)),
            );
            if let Some(Shape::Point(found)) = geometry.binary(row).and_then(wkb::read) {
                point.extend(found.xy.into_iter().chain(found.z));
            }
            match (keys.bytes(row), from, table.space().check_point(&point)) {
                (.., Err(error)) => intake.refuse(line, &error.to_string()),
                (_, Some(from), _) if to.is_some_and(|to| to <= from) => {
                    intake.refuse(line, "its end is not after its start");
                }
                (Some(key), Some(from), _) => {
                    let value = values.bytes(row).unwrap_or_default();
                    let facts = Facts {
                        line,
                        start: from,
                        end: to,
                        ..Facts::default()
                    };
                    intake.take_exact(facts, key, &point, value.into())?;
                }
                _ => intake.refuse(line, "it has no key or no start"),
            }
        }
    }
    Ok(())
}

fn integers(times: &dyn Array) -> Int64Array {
    match times.as_primitive_opt::<TimestampMicrosecondType>() {
        Some(timestamps) => timestamps.reinterpret_cast(),
        None => times.as_primitive::<Int64Type>().clone(),
    }
}

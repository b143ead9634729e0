//! Arrow record batches, from a Parquet file or from a caller.
//!
//! Each cell becomes the text that says exactly what it holds, so columns are found and judged as
//! in any other file. A row's number, from 1, stands for its line.

mod cell;
mod exported;
mod geometry;
mod system;

use arrow_array::RecordBatch;
use arrow_schema::Schema;

use crate::formats::error::{Error, Result, ensure};
use crate::formats::import::fault;
use crate::formats::import::intake::Intake;
use crate::formats::import::options::Options;
use crate::formats::import::record::{Record, quote};
use cell::Kind;
use geometry::Geometry;

/// Reads all batches, and gives remarks for the report, each after a comma.
pub fn read(
    schema: &Schema,
    batches: impl Iterator<Item = Result<RecordBatch>>,
    options: &Options,
    intake: &mut Intake,
) -> Result<String> {
    let mut line = 0;
    let batches = batches.map(|batch| {
        let batch = batch?;
        let (given, promised) = (batch.columns().iter(), schema.fields().iter());
        ensure!(
            (given.map(|x| x.data_type())).eq(promised.map(|x| x.data_type())),
            "a record batch has other columns than the stream's schema"
        );
        Ok(batch)
    });
    if let Some(table) = exported::table_of(schema)? {
        match intake.begin_lifespans(table) {
            // Flags for columns or times ask to read it as any other file.
            Err(Error::Usage(_)) => {}
            begun => {
                begun?;
                exported::read(batches, table, intake)?;
                return Ok(", exported lifespans".into());
            }
        }
    }

    let table = intake.space();
    let geometries = Geometry::of_columns(schema, options, table)?;
    for field in schema.fields() {
        intake.columns.add(field.name());
    }
    let (mut record, mut text) = (Record::default(), String::new());
    for batch in batches {
        let batch: RecordBatch = batch?;
        let columns = (schema.fields().iter().zip(batch.columns())).map(|(field, array)| {
            let place = |error| fault::at(format_args!("column {}", quote(field.name())), error);
            cell::Column::new(field, array).map_err(place)
        });
        let columns = columns.collect::<Result<Vec<_>>>()?;
        for row in 0..batch.num_rows() {
            line += 1;
            record.reset(line);
            let (mut measure, mut fault) = (None, None);
            for (position, column) in columns.iter().enumerate() {
                text.clear();
                let kind = match &geometries[position] {
                    Some(geometry) => geometry.write(column, row, &mut text, &mut measure),
                    None => Ok(column.write(row, &mut text)),
                };
                match kind {
                    Ok(Kind::Text) => record.push_text(position, &text),
                    Ok(Kind::Json) => record.push_json(position, &text),
                    Err(cause) => fault = Some((position, cause)),
                }
                if geometries[position].is_none()
                    && let Some(bytes) = column.binary(row)
                {
                    record.attach_bytes(position, bytes);
                }
            }
            if let Some((position, cause)) = fault {
                let name = intake.columns.quote([position]);
                intake.refuse(line, &format!("its {name} {cause}"));
                continue;
            }
            if let Some(measure) = measure {
                let column = intake.columns.intern("geometry.m", record.len());
                record.push_json(column, &measure);
            }
            intake.take(&mut record)?;
        }
    }
    Ok(geometries.iter().flatten().map(|x| &*x.remark).collect())
}

//! Sets each row beside its matches, as Arrow record batches.

use std::sync::Arc;

use arrow_array::builder::{
    ArrayBuilder, BinaryBuilder, Float64Builder, Int64Builder, StringBuilder,
};
use arrow_array::cast::AsArray;
use arrow_array::{ArrayRef, RecordBatch, StringArray, UInt64Array};
use arrow_schema::{ArrowError, Field};

use super::output::names;
use super::search::Match;
use crate::Schema;
use crate::formats::arrow::times;
use crate::formats::error::{Error, Result};
use crate::formats::import::{Events, Progress};
use crate::spill::Sorter;

/// A batch ends at either. With the largest cell, that stays under the 2 GiB of Arrow's offsets.
const BATCH_ROWS: usize = 1 << 16;
const BATCH_BYTES: usize = 64 << 20;

fn refused(error: ArrowError) -> Error {
    Error::Refused(error.to_string())
}

/// A column that is text if all its cells are UTF-8, in every batch.
#[derive(Default)]
struct Bytes {
    builder: BinaryBuilder,
    is_binary: bool,
}

impl Bytes {
    fn push(&mut self, bytes: Option<&[u8]>) {
        self.is_binary |= bytes.is_some_and(|bytes| str::from_utf8(bytes).is_err());
        self.builder.append_option(bytes);
    }

    fn settle(&self, array: &mut ArrayRef) -> Result<()> {
        if !self.is_binary {
            let text = StringArray::try_from_binary(array.as_binary().clone());
            *array = Arc::new(text.map_err(refused)?);
        }
        Ok(())
    }
}

/// The rows of the answer that are in no batch yet.
#[derive(Default)]
struct Pending {
    /// The row of the input's batch that each repeats.
    repeats: Vec<u64>,
    keys: Bytes,
    axes: Vec<Float64Builder>,
    starts: Int64Builder,
    ends: Int64Builder,
    values: Bytes,
    distances: Float64Builder,
}

impl Pending {
    fn push(&mut self, repeats: u64, found: Option<(&Match<'_>, &[f64])>) {
        let (found, point) = found.unzip();
        self.repeats.push(repeats);
        self.keys.push(found.map(|found| found.key));
        for (axis, column) in self.axes.iter_mut().enumerate() {
            column.append_option(point.map(|point| point[axis]));
        }
        (self.starts).append_option(found.map(|found| found.lifespan.from));
        (self.ends).append_option(found.and_then(|found| found.lifespan.to));
        self.values.push(found.map(|found| found.value));
        (self.distances).append_option(found.map(|found| found.distance));
    }

    fn is_full(&self) -> bool {
        let bytes = |column: &Bytes| column.builder.values_slice().len();
        self.repeats.len() >= BATCH_ROWS || bytes(&self.keys) + bytes(&self.values) >= BATCH_BYTES
    }

    fn take(&mut self, own: &RecordBatch, schema: Schema) -> Result<Vec<ArrayRef>> {
        let repeats = std::mem::take(&mut self.repeats);
        let mut columns = if repeats.is_sorted_by(|row, next| row + 1 == *next) {
            let first = repeats.first().map_or(0, |&row| row as usize);
            own.slice(first, repeats.len()).columns().to_vec()
        } else {
            arrow_select::take::take_arrays(own.columns(), &UInt64Array::from(repeats), None)
                .map_err(refused)?
        };
        columns.push(ArrayBuilder::finish(&mut self.keys.builder));
        columns.extend(self.axes.iter_mut().map(ArrayBuilder::finish));
        columns.extend([
            times(self.starts.finish(), schema.clock()),
            times(self.ends.finish(), schema.clock()),
            ArrayBuilder::finish(&mut self.values.builder),
            ArrayBuilder::finish(&mut self.distances),
        ]);
        Ok(columns)
    }
}

/// A file's own rows, in at least one batch.
fn as_text(events: &mut Events<'_>) -> Result<Vec<RecordBatch>> {
    let names: Vec<_> = (events.originals.columns.iter())
        .map(|column| column.name.to_string())
        .collect();
    let mut columns: Vec<_> = names.iter().map(|_| StringBuilder::new()).collect();
    let (mut batches, mut bytes) = (Vec::new(), 0);
    let mut cut = |columns: &mut [StringBuilder]| {
        let arrays = columns.iter_mut().map(ArrayBuilder::finish);
        let named = names.iter().zip(arrays).map(|(name, x)| (name, x, true));
        let batch = RecordBatch::try_from_iter_with_nullable(named).map_err(refused);
        batch.map(|batch| batches.push(batch))
    };
    events.originals.for_each(|number, originals| {
        for (column, original) in columns.iter_mut().zip(originals) {
            bytes += original.map_or(0, |(text, _)| text.len());
            column.append_option(original.map(|(text, _)| String::from_utf8_lossy(text)));
        }
        if bytes >= BATCH_BYTES || number % BATCH_ROWS as u64 == 0 {
            bytes = 0;
            cut(&mut columns)?;
        }
        Ok(())
    })?;
    cut(&mut columns)?;
    Ok(batches)
}

/// `given` is the input, in at least one batch, if it came that way.
pub fn collect(
    mut events: Events<'_>,
    given: Option<Vec<RecordBatch>>,
    mut matches: Sorter,
    schema: Schema,
) -> Result<Vec<RecordBatch>> {
    let inputs = given.map_or_else(|| as_text(&mut events), Ok)?;
    let total = inputs.iter().map(|own| own.num_rows() as u64).sum();
    let mut pending = Pending::default();
    (pending.axes).resize_with(schema.space().dimensions(), Float64Builder::new);
    let (mut matches, mut parts, mut rows) = (matches.sorted()?, Vec::new(), 0);
    for own in &inputs {
        for row in 0..own.num_rows() as u64 {
            rows += 1;
            let mut is_first = true;
            loop {
                if pending.is_full() {
                    events.listener.tell(Progress::Writing { rows, total })?;
                    parts.push(pending.take(own, schema)?);
                }
                match (matches.peek()).filter(|(found, _)| found.head.rank() == rows) {
                    Some((found, payload)) => {
                        pending.push(row, Some((&Match::unpack(payload).1, found.numbers)));
                        matches.advance()?;
                    }
                    None if is_first => pending.push(row, None),
                    None => break,
                }
                is_first = false;
            }
        }
        events.listener.tell(Progress::Writing { rows, total })?;
        parts.push(pending.take(own, schema)?);
    }

    let own_fields = inputs
        .iter()
        .take(1)
        .flat_map(|own| own.schema_ref().fields());
    let names = names(own_fields.clone().map(|x| &**x.name()), schema.space());
    let key = own_fields.clone().count();
    let assemble = |mut columns: Vec<ArrayRef>| {
        pending.keys.settle(&mut columns[key])?;
        pending.values.settle(&mut columns[names.len() - 2])?;
        let added = columns[key..].iter();
        let added = added.map(|column| Field::new("", column.data_type().clone(), true));
        let fields = (own_fields.clone().map(|field| Field::clone(field))).chain(added);
        let fields = fields
            .zip(&names)
            .map(|(field, name)| field.with_name(name));
        let schema = Arc::new(arrow_schema::Schema::new(Vec::from_iter(fields)));
        RecordBatch::try_new(schema, columns).map_err(refused)
    };
    parts.into_iter().map(assemble).collect()
}

//! The answers of queries. They become Python objects only as they are asked for.

use std::sync::Arc;

use arrow_array::{Float64Array, RecordBatch};
use arrow_schema::{DataType, Field};
use pyo3::IntoPyObjectExt;
use pyo3::exceptions::PyIndexError;
use pyo3::prelude::*;
use pyo3::types::{PyBytes, PyCapsule, PySlice, PyTuple};
use retrodb::formats::arrow::BatchBuilder;
use retrodb::{Lifespan, Schema};

use crate::arguments::Given;
use crate::errors::{Result, refused};
use crate::{arrow, times};

const BATCH_BYTES: usize = 64 << 20;

/// A put and its lifespan.
#[pyclass(frozen, eq, module = "retrodb")]
#[derive(Clone, PartialEq)]
pub struct Entry {
    schema: Schema,
    key: Vec<u8>,
    point: Vec<f64>,
    lifespan: Lifespan,
    value: Vec<u8>,
    /// How far it is from the query's point, in meters on the globe; None if the query had none.
    #[pyo3(get)]
    distance: Option<f64>,
}

impl Entry {
    pub fn read(
        schema: Schema,
        entry: &retrodb::Entry<'_>,
        distance: Option<f64>,
    ) -> retrodb::Result<Self> {
        Ok(Self {
            schema,
            key: entry.key().into(),
            point: entry.point().into(),
            lifespan: entry.lifespan(),
            value: entry.value()?,
            distance,
        })
    }

    /// The order of the command: by distance, key and time.
    pub fn rank(&self) -> impl Ord {
        (
            self.distance.map(f64::to_bits),
            &self.key,
            self.lifespan.from,
        )
    }
}

#[pymethods]
impl Entry {
    /// A string, or bytes if it is not UTF-8.
    #[getter]
    fn key<'py>(&self, py: Python<'py>) -> PyResult<Given<'py>> {
        match str::from_utf8(&self.key) {
            Ok(text) => text.into_bound_py_any(py),
            Err(_) => PyBytes::new(py, &self.key).into_bound_py_any(py),
        }
    }

    /// Its coordinates; longitude and then latitude on the globe.
    #[getter]
    fn point<'py>(&self, py: Python<'py>) -> PyResult<Bound<'py, PyTuple>> {
        PyTuple::new(py, &self.point)
    }

    /// When it starts: a datetime in UTC, or ticks. Outside the years 1 to 9999, a string.
    #[getter(from_)]
    fn start<'py>(&self, py: Python<'py>) -> PyResult<Given<'py>> {
        times::show(py, self.lifespan.from, self.schema.clock())
    }

    /// The first time at which it no longer holds, or None if there is none.
    #[getter]
    fn to<'py>(&self, py: Python<'py>) -> PyResult<Option<Given<'py>>> {
        let show = |to| times::show(py, to, self.schema.clock());
        self.lifespan.to.map(show).transpose()
    }

    /// Its bytes. A load stores a row's other columns as a JSON object.
    #[getter]
    fn value(&self) -> &[u8] {
        &self.value
    }

    fn __repr__(this: &Bound<'_, Self>) -> PyResult<String> {
        let show = |name| Ok(format!("{name}={}", this.getattr(name)?.repr()?));
        let fields = ["key", "point", "from_", "to", "value", "distance"].map(show);
        let fields: Vec<_> = fields.into_iter().collect::<PyResult<_>>()?;
        Ok(format!("Entry({})", fields.join(", ")))
    }

    /// This entry as an Arrow stream of one row.
    #[pyo3(signature = (requested_schema=None))]
    fn __arrow_c_stream__<'py>(
        &self,
        py: Python<'py>,
        requested_schema: Option<Given<'py>>,
    ) -> Result<Bound<'py, PyCapsule>> {
        let alone = Entries::new(self.schema, self.distance.is_some(), vec![self.clone()]);
        alone.__arrow_c_stream__(py, requested_schema)
    }
}

/// A sequence of entries. Pass it to ``pyarrow.table`` or ``polars.DataFrame`` for a table.
#[pyclass(frozen, sequence, module = "retrodb")]
pub struct Entries {
    schema: Schema,
    has_distance: bool,
    entries: Arc<[Entry]>,
}

impl Entries {
    pub fn new(schema: Schema, has_distance: bool, entries: Vec<Entry>) -> Self {
        Self {
            schema,
            has_distance,
            entries: entries.into(),
        }
    }

    fn batches(&self) -> Result<Vec<RecordBatch>> {
        let any_binary = |bytes: fn(&Entry) -> &[u8]| {
            (self.entries.iter()).any(|entry| str::from_utf8(bytes(entry)).is_err())
        };
        let mut builder = (BatchBuilder::new(self.schema).axes()).binary(
            any_binary(|entry| &entry.key),
            any_binary(|entry| &entry.value),
        );
        let (mut batches, mut distances) = (Vec::new(), Vec::new());
        for entry in self.entries.iter() {
            if builder.bytes() > BATCH_BYTES {
                batches.push(self.finish(builder.finish()?, std::mem::take(&mut distances))?);
            }
            builder.push(&entry.key, &entry.point, entry.lifespan, &entry.value)?;
            distances.extend(entry.distance);
        }
        batches.push(self.finish(builder.finish()?, distances)?);
        Ok(batches)
    }

    fn finish(&self, lifespans: RecordBatch, distances: Vec<f64>) -> Result<RecordBatch> {
        if !self.has_distance {
            return Ok(lifespans);
        }
        let (schema, mut columns, _) = lifespans.into_parts();
        let mut fields = schema.fields().to_vec();
        fields.push(Field::new("distance", DataType::Float64, false).into());
        columns.push(Arc::new(Float64Array::from(distances)));
        RecordBatch::try_new(arrow_schema::Schema::new(fields).into(), columns)
            .map_err(|cause| refused(cause.to_string()))
    }
}

#[pymethods]
impl Entries {
    fn __len__(&self) -> usize {
        self.entries.len()
    }

    fn __getitem__<'py>(&self, index: &Given<'py>) -> PyResult<Given<'py>> {
        let (py, length) = (index.py(), self.entries.len() as isize);
        if let Ok(slice) = index.cast::<PySlice>() {
            let chosen = slice.indices(length)?;
            let places = (0..chosen.slicelength as isize).map(|n| chosen.start + n * chosen.step);
            let entries = places.map(|place| self.entries[place as usize].clone());
            return Self::new(self.schema, self.has_distance, entries.collect())
                .into_bound_py_any(py);
        }
        let index: isize = index.extract()?;
        let entry = self
            .entries
            .get((if index < 0 { index + length } else { index }) as usize);
        let entry = entry.ok_or_else(|| PyIndexError::new_err("the answer has no such entry"))?;
        entry.clone().into_bound_py_any(py)
    }

    fn __iter__(&self) -> Remaining {
        Remaining(self.entries.clone(), 0)
    }

    fn __repr__(&self) -> String {
        format!("<retrodb.Entries of {}>", self.entries.len())
    }

    /// The entries as an Arrow stream: key, a column an axis, from, to, value, and perhaps distance.
    #[pyo3(signature = (requested_schema=None))]
    fn __arrow_c_stream__<'py>(
        &self,
        py: Python<'py>,
        requested_schema: Option<Given<'py>>,
    ) -> Result<Bound<'py, PyCapsule>> {
        drop(requested_schema);
        arrow::stream(py, py.detach(|| self.batches())?)
    }
}

#[pyclass(module = "retrodb")]
struct Remaining(Arc<[Entry]>, usize);

#[pymethods]
impl Remaining {
    fn __iter__(this: Py<Self>) -> Py<Self> {
        this
    }

    fn __next__(&mut self) -> Option<Entry> {
        self.0.get(self.1).cloned().inspect(|_| self.1 += 1)
    }
}

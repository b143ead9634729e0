//! Arrow's C stream interface, in and out.

use std::ffi::CStr;

use arrow_array::ffi_stream::{FFI_ArrowArrayStream, RecordBatchStreamReader};
use arrow_array::{RecordBatch, RecordBatchIterator};
use pyo3::prelude::*;
use pyo3::types::PyCapsule;
use retrodb::formats::import::Input;

use crate::arguments::{Given, path, unfit};
use crate::errors::{Result, refused};

const CAPSULE_NAME: &CStr = c"arrow_array_stream";

/// A path, or anything that gives an Arrow stream.
pub fn input(given: &Given<'_>) -> Result<Input<'static>> {
    if let Ok(path) = path(given) {
        return Ok(path.into());
    }
    // A GeoDataFrame inherits a stream from pandas that cannot hold its geometry.
    let frame = match given.hasattr("active_geometry_name")? {
        true => given.call_method0("to_arrow")?,
        false => given.clone(),
    };
    let export = (frame.getattr_opt("__arrow_c_stream__")?)
        .ok_or_else(|| unfit(given, "a path, or a table with __arrow_c_stream__"))?;
    let capsule = export
        .call0()
        .map_err(|cause| refused(format!("cannot read the table: {cause}")))?;
    let capsule = capsule.cast_into::<PyCapsule>().map_err(PyErr::from)?;
    let pointer = capsule.pointer_checked(Some(CAPSULE_NAME))?;
    #[allow(unsafe_code)]
    // SAFETY: by Arrow's protocol, a capsule of this name holds a stream. This moves it out and
    // leaves a released one, which the capsule's destructor passes over.
    let stream = unsafe { RecordBatchStreamReader::from_raw(pointer.as_ptr().cast()) };
    let stream = stream.map_err(|cause| refused(format!("cannot read the table: {cause}")))?;
    Ok(Input::batches("the frame", stream))
}

/// There is at least one batch, and all have one schema.
pub fn stream(py: Python<'_>, batches: Vec<RecordBatch>) -> Result<Bound<'_, PyCapsule>> {
    let schema = batches[0].schema();
    let reader = RecordBatchIterator::new(batches.into_iter().map(Ok), schema);
    let stream = FFI_ArrowArrayStream::new(Box::new(reader));
    Ok(PyCapsule::new_with_value(py, stream, CAPSULE_NAME)?)
}

/// The answer of a join. Pass it to ``pyarrow.table``, ``polars.DataFrame`` or DuckDB.
#[pyclass(frozen, module = "retrodb")]
pub struct Batches(pub Vec<RecordBatch>);

#[pymethods]
impl Batches {
    fn __len__(&self) -> usize {
        self.0.iter().map(RecordBatch::num_rows).sum()
    }

    fn __repr__(&self) -> String {
        format!("<retrodb.Batches of {} rows>", self.__len__())
    }

    /// The rows as an Arrow stream, in their own types whatever is requested.
    #[pyo3(signature = (requested_schema=None))]
    fn __arrow_c_stream__<'py>(
        &self,
        py: Python<'py>,
        requested_schema: Option<Given<'py>>,
    ) -> Result<Bound<'py, PyCapsule>> {
        drop(requested_schema);
        stream(py, self.0.clone())
    }
}

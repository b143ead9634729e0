//! The native half of the Python package. `python/retrodb/_native.pyi` has its types.

mod arguments;
mod arrow;
mod database;
mod entries;
mod errors;
mod options;
mod table;
mod times;
mod transaction;
mod waiting;

#[pyo3::pymodule]
mod _native {
    #[pymodule_export]
    use crate::{
        arrow::Batches,
        database::{Database, Loaded, create, open},
        entries::{Entries, Entry},
        table::Table,
        transaction::{TableWriter, Transaction},
    };
}

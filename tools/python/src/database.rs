//! An open file.

use std::sync::{Arc, Mutex, MutexGuard, PoisonError, Weak};

use pyo3::prelude::*;
use pyo3::types::{PyDict, PyList};
use retrodb::formats::import::Progress;
use retrodb::{Builder, Error};

use crate::arguments::{self, Given, count, table_name};
use crate::arrow;
use crate::errors::{Result, refused, shown, warn};
use crate::options::{self, Purpose};
use crate::table::Table;
use crate::transaction::{Transaction, Writer};
use crate::waiting::Interruption;

/// Opens a database to read and write, and makes the file if there is none.
///
/// ``memory`` is the most bytes to keep of the file and its index; 1 GiB by default.
#[pyfunction]
#[pyo3(signature = (path, *, memory=None))]
pub fn create(path: &Given<'_>, memory: Option<i128>) -> Result<Database> {
    Database::new(path, memory, |builder, path| builder.create(path))
}

/// Opens a database that exists, at once whatever its size.
///
/// A file has one writer at a time. With ``read_only``, any number of processes can read beside it.
#[pyfunction]
#[pyo3(signature = (path, read_only=false, *, memory=None))]
pub fn open(path: &Given<'_>, read_only: bool, memory: Option<i128>) -> Result<Database> {
    Database::new(path, memory, |builder, path| match read_only {
        true => builder.open_read_only(path),
        false => builder.open(path),
    })
}

/// An open file, from ``create`` or ``open``. As a context manager it closes on leaving.
#[pyclass(frozen, module = "retrodb")]
pub struct Database(Mutex<State>);

#[derive(Default)]
struct State {
    /// Absent once it is closed.
    handle: Option<Arc<retrodb::Database>>,
    latest_writer: Weak<Writer>,
}

/// What a load did.
#[pyclass(frozen, get_all, module = "retrodb")]
pub struct Loaded {
    /// The number of its commit.
    commit: u64,
    /// How many rows went in.
    rows: u64,
    /// How many rows were skipped, or replaced by a later one.
    left_out: u64,
    /// How many different keys the rows have.
    keys: u64,
    /// For people: the columns that were chosen, and the rows that were left out.
    report: String,
}

#[pymethods]
impl Loaded {
    fn __repr__(&self) -> String {
        let Self {
            commit,
            rows,
            left_out,
            keys,
            ..
        } = self;
        format!("Loaded(commit={commit}, rows={rows}, left_out={left_out}, keys={keys})")
    }
}

impl Database {
    fn new(
        path: &Given<'_>,
        memory: Option<i128>,
        open: impl FnOnce(Builder, std::path::PathBuf) -> retrodb::Result<retrodb::Database> + Send,
    ) -> Result<Self> {
        let (py, path, mut builder) = (
            path.py(),
            arguments::path(path)?,
            retrodb::Database::builder(),
        );
        if let Some(bytes) = memory {
            builder = builder.memory_bytes(count(bytes, "memory")?);
        }
        Ok(Self(Mutex::new(State {
            handle: Some(py.detach(|| open(builder, path))?.into()),
            latest_writer: Weak::new(),
        })))
    }

    fn state(&self) -> MutexGuard<'_, State> {
        self.0.lock().unwrap_or_else(PoisonError::into_inner)
    }

    fn handle(&self) -> Result<Arc<retrodb::Database>> {
        (self.state().handle.clone()).ok_or_else(|| refused("the database is closed"))
    }

    fn handle_to_write(&self) -> Result<Arc<retrodb::Database>> {
        let writer = self.state().latest_writer.upgrade();
        if writer.is_some_and(|writer| writer.is_held_by_this_thread()) {
            return Err(Error::WriteInProgress.into());
        }
        self.handle()
    }
}

#[pymethods]
impl Database {
    /// The names of the tables, in order.
    fn tables(&self, py: Python<'_>) -> Result<Vec<String>> {
        let handle = self.handle()?;
        Ok(py.detach(|| handle.begin_read())?.table_names())
    }

    /// A snapshot of a table: as it is now, or as it was known after the commit ``as_known``.
    /// The name may be left out if there is only one.
    #[pyo3(signature = (name=None, as_known=None))]
    fn table(&self, py: Python<'_>, name: Option<&str>, as_known: Option<i128>) -> Result<Table> {
        let (handle, commit) = (
            self.handle()?,
            as_known.map(|n| count(n, "as_known")).transpose()?,
        );
        let snapshot =
            py.detach(|| commit.map_or_else(|| handle.begin_read(), |n| handle.as_known(n)))?;
        let name = table_name(name, snapshot.table_names())?;
        Table::new(snapshot, name)
    }

    /// Writes rows as one commit, and makes the table if it is missing; the first is "main".
    ///
    /// ``source`` is a data frame or anything else with ``__arrow_c_stream__``, the path of a file
    /// that ``retrodb import`` reads, or a list of those. Columns that no option names are found by
    /// their usual names, and the rest are stored as a JSON object. It warns if rows are left out.
    /// Ctrl-C stops it, and leaves the database as it was.
    ///
    /// The options are the flags of ``retrodb import``:
    ///
    /// - Columns: key, lon, lat, coords, time, from_, to.
    /// - In place of a column: key_text, at.
    /// - Times: hold (such as "1h"), inclusive_end, time_format, timezone, clock.
    /// - Rows: where, missing, skip_bad, strict, encoding.
    /// - The commit: replace, note.
    #[pyo3(signature = (source, table=None, **options))]
    fn load(
        &self,
        source: &Given<'_>,
        table: Option<String>,
        options: Option<&Bound<'_, PyDict>>,
    ) -> Result<Loaded> {
        let (py, handle) = (source.py(), self.handle_to_write()?);
        let table = match (table, self.tables(py)?) {
            (Some(named), _) => named,
            (None, tables) if tables.is_empty() => "main".into(),
            (None, tables) => table_name(None, tables)?,
        };
        let (interruption, mut report) = (Interruption::default(), Vec::new());
        let import = options::import(options, Purpose::Load)?.progress(|progress| {
            if let Progress::Report(line) = progress {
                report.push(line.to_owned());
            }
            interruption.flow()
        });
        let inputs: Vec<_> = match source.cast::<PyList>() {
            Ok(sources) => sources
                .iter()
                .map(|it| arrow::input(&it))
                .collect::<Result<_>>()?,
            Err(_) => vec![arrow::input(source)?],
        };
        let imported = interruption.run(py, || Ok(import.load_all(&handle, &table, inputs)?))?;
        let (counts, report) = (imported.counts, shown(&report.join("\n")));
        if counts.left_out > 0 {
            warn(py, &format!("loaded {counts}\n{report}"))?;
        }
        Ok(Loaded {
            commit: imported.commit,
            rows: counts.rows,
            left_out: counts.left_out,
            keys: counts.keys,
            report,
        })
    }

    /// Begins a transaction, after waiting for another thread's to end. The log keeps the note.
    #[pyo3(signature = (note=None))]
    fn write(&self, py: Python<'_>, note: Option<String>) -> Result<Transaction> {
        let writer = Arc::new(Writer::begin(py, self.handle_to_write()?, note)?);
        self.state().latest_writer = Arc::downgrade(&writer);
        Ok(Transaction::new(writer))
    }

    /// Rolls back an open transaction, and lets another writer in. Tables stay usable.
    fn close(&self, py: Python<'_>) -> Result<()> {
        let State {
            handle,
            latest_writer,
        } = std::mem::take(&mut *self.state());
        latest_writer.upgrade().inspect(|writer| writer.end(py));
        // If another thread is in a call, the end of that closes the file.
        let last = handle.and_then(Arc::into_inner);
        Ok(py.detach(|| last.map_or(Ok(()), retrodb::Database::close))?)
    }

    fn __enter__(this: Py<Self>) -> Py<Self> {
        this
    }

    #[pyo3(signature = (kind, _error, _traceback, /))]
    fn __exit__(&self, kind: &Given<'_>, _error: &Given<'_>, _traceback: &Given<'_>) -> Result<()> {
        self.close(kind.py())
    }
}

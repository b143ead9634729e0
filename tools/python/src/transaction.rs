//! The writes. A transaction stays on one thread and borrows its database, which a Python object
//! cannot promise. So each has a thread of its own, and is sent its work.

use std::sync::mpsc::{self, Sender};
use std::sync::{Arc, Mutex, OnceLock, PoisonError};
use std::thread::{self, JoinHandle, ThreadId};

use pyo3::prelude::*;
use retrodb::formats::schema_text::{parse_clock, parse_space};
use retrodb::{Clock, Schema, Space, TableMut, WriteTransaction};

use crate::arguments::{self, Given, count, table_name};
use crate::errors::{Raised, Result, refused};
use crate::times;
use crate::waiting::receive;

/// It takes the transaction out to end it.
type Job = Box<dyn FnOnce(&mut Option<WriteTransaction<'_>>) + Send>;

fn ended() -> Raised {
    refused("the transaction has ended")
}

pub struct Writer {
    /// The thread that began it, which would wait forever for a second.
    owner: ThreadId,
    running: Mutex<Option<(Sender<Job>, JoinHandle<()>)>>,
}

impl Writer {
    /// Waits until it is this transaction's turn.
    pub fn begin(
        py: Python<'_>,
        database: Arc<retrodb::Database>,
        note: Option<String>,
    ) -> Result<Self> {
        let ((jobs, queue), (reply, mut begun)) = (mpsc::channel::<Job>(), mpsc::channel());
        let worker = thread::Builder::new().spawn(move || {
            let mut transaction = None;
            let begin = database.begin_write().and_then(|begun| {
                let begun = transaction.insert(begun);
                note.map_or(Ok(()), |note| begun.set_note(&note))
            });
            let _ = reply.send(begin);
            queue.into_iter().for_each(|job| job(&mut transaction));
        })?;
        receive(py, &mut begun)?.ok_or_else(ended)??;
        Ok(Self {
            owner: thread::current().id(),
            running: Some((jobs, worker)).into(),
        })
    }

    fn running(&self) -> impl std::ops::DerefMut<Target = Option<(Sender<Job>, JoinHandle<()>)>> {
        self.running.lock().unwrap_or_else(PoisonError::into_inner)
    }

    pub fn is_held_by_this_thread(&self) -> bool {
        self.owner == thread::current().id() && self.running().is_some()
    }

    fn run<T: Send + 'static>(
        &self,
        py: Python<'_>,
        job: impl FnOnce(&mut Option<WriteTransaction<'_>>) -> Result<T> + Send + 'static,
    ) -> Result<T> {
        let (reply, outcome) = mpsc::sync_channel(1);
        if let Some((jobs, _)) = &*self.running() {
            let _ = jobs.send(Box::new(move |transaction| {
                drop(reply.send(job(transaction)))
            }));
        } else {
            return Err(ended());
        }
        py.detach(move || outcome.recv()).map_err(|_| ended())?
    }

    fn edit<T: Send + 'static>(
        &self,
        py: Python<'_>,
        edit: impl FnOnce(&mut WriteTransaction<'_>) -> Result<T> + Send + 'static,
    ) -> Result<T> {
        self.run(py, |transaction| {
            edit(transaction.as_mut().ok_or_else(ended)?)
        })
    }

    /// Rolls back what is not committed, and lets go of the database.
    pub fn end(&self, py: Python<'_>) {
        let running = self.running().take();
        if let Some((jobs, worker)) = running {
            drop(jobs);
            let _ = py.detach(|| worker.join());
        }
    }
}

// A transaction that Python has dropped must not keep the file from the next writer.
impl Drop for Writer {
    fn drop(&mut self) {
        Python::try_attach(|py| self.end(py));
    }
}

/// Writes that become durable together or not at all. As a context manager it commits on leaving,
/// and rolls back on an exception. A refused write leaves it usable.
#[pyclass(frozen, module = "retrodb")]
pub struct Transaction {
    writer: Arc<Writer>,
    /// Set when its user ends it: to the commit's number, or to none for a rollback.
    outcome: OnceLock<Option<u64>>,
}

impl Transaction {
    pub fn new(writer: Arc<Writer>) -> Self {
        Self {
            writer,
            outcome: OnceLock::new(),
        }
    }
}

#[pymethods]
impl Transaction {
    /// The number of its commit, once it has one.
    #[getter]
    fn number(&self) -> Option<u64> {
        *self.outcome.get()?
    }

    /// Makes an empty table. ``space`` is "geo", which is the default, "keys", or a number of
    /// dimensions. ``clock`` is "utc" or "ticks".
    #[pyo3(signature = (name="main", space=None, clock="utc"))]
    fn create_table(
        &self,
        py: Python<'_>,
        name: &str,
        space: Option<&Given<'_>>,
        clock: &str,
    ) -> Result<TableWriter> {
        let space = space.map_or(Ok(Space::Geographic), |space| {
            parse_space(&space.to_string())
        })?;
        let (owned, schema) = (name.to_owned(), Schema::new(space, parse_clock(clock)?));
        (self.writer).edit(py, move |transaction| {
            Ok(transaction.create_table(&owned, schema)?)
        })?;
        self.table(py, Some(name.into()))
    }

    /// The table to write to. The name may be left out if there is only one.
    #[pyo3(signature = (name=None))]
    fn table(&self, py: Python<'_>, name: Option<String>) -> Result<TableWriter> {
        let writer = self.writer.clone();
        let (name, clock) = writer.edit(py, move |transaction| {
            let name = table_name(name.as_deref(), transaction.table_names())?;
            let clock = transaction.table(&name)?.schema().clock();
            Ok((name.into(), clock))
        })?;
        Ok(TableWriter {
            writer,
            name,
            clock,
        })
    }

    /// Undoes a commit. It is refused if a later one touched the same key at the same time.
    fn revert(&self, py: Python<'_>, commit: i128) -> Result<()> {
        let commit = count(commit, "a commit")?;
        (self.writer).edit(py, move |transaction| Ok(transaction.revert(commit)?))
    }

    /// Makes the writes durable, and gives the commit's number.
    fn commit(&self, py: Python<'_>) -> Result<u64> {
        let committed = (self.writer).run(py, |transaction| {
            Ok(transaction.take().ok_or_else(ended)?.commit()?)
        });
        self.writer.end(py);
        committed.inspect(|&number| _ = self.outcome.set(Some(number)))
    }

    /// Discards the writes.
    fn rollback(&self, py: Python<'_>) {
        let _ = self.outcome.set(None);
        self.writer.end(py);
    }

    fn __enter__(this: Py<Self>) -> Py<Self> {
        this
    }

    #[pyo3(signature = (kind, _error, _traceback, /))]
    fn __exit__(&self, kind: &Given<'_>, _error: &Given<'_>, _traceback: &Given<'_>) -> Result<()> {
        // If a close has ended it, this commit fails aloud.
        if kind.is_none() && self.outcome.get().is_none() {
            return self.commit(kind.py()).map(drop);
        }
        self.writer.end(kind.py());
        Ok(())
    }
}

/// A table in a transaction. Keys and values are strings or bytes, and times are as for a ``Table``.
#[pyclass(frozen, module = "retrodb")]
pub struct TableWriter {
    writer: Arc<Writer>,
    name: Arc<str>,
    clock: Clock,
}

impl TableWriter {
    fn edit(
        &self,
        key: &Given<'_>,
        edit: impl FnOnce(&mut TableMut<'_>, Vec<u8>) -> retrodb::Result<()> + Send + 'static,
    ) -> Result<()> {
        let (py, name, key) = (key.py(), self.name.clone(), arguments::key(key)?);
        (self.writer).edit(py, move |transaction| {
            Ok(edit(&mut transaction.table(&name)?, key)?)
        })
    }

    fn period(&self, at: &Given<'_>, until: Option<&Given<'_>>) -> Result<(i64, Option<i64>)> {
        let read = |time| times::read(time, self.clock);
        Ok((times::read(at, self.clock)?, until.map(read).transpose()?))
    }
}

#[pymethods]
impl TableWriter {
    /// The key holds this point and value from ``at`` to its next operation, or for exactly the
    /// period that ends at ``until``.
    #[pyo3(signature = (key, at, point=None, value=None, *, until=None))]
    fn put(
        &self,
        key: &Given<'_>,
        at: &Given<'_>,
        point: Option<&Given<'_>>,
        value: Option<&Given<'_>>,
        until: Option<&Given<'_>>,
    ) -> Result<()> {
        let (at, until) = self.period(at, until)?;
        let point = point.map(arguments::point).transpose()?.unwrap_or_default();
        let value = value.map(arguments::bytes).transpose()?.unwrap_or_default();
        self.edit(key, move |table, key| match until {
            Some(until) => table.put_during(key, at..until, point, value),
            None => table.put(key, at, point, value),
        })
    }

    /// The key is absent from ``at`` to its next operation, or for exactly the period.
    #[pyo3(signature = (key, at, *, until=None))]
    fn delete(&self, key: &Given<'_>, at: &Given<'_>, until: Option<&Given<'_>>) -> Result<()> {
        let (at, until) = self.period(at, until)?;
        self.edit(key, move |table, key| match until {
            Some(until) => table.delete_during(key, at..until),
            None => table.delete(key, at),
        })
    }

    /// Takes back the key's operation at ``at``, or all in the period, so the one before lasts longer.
    #[pyo3(signature = (key, at, *, until=None))]
    fn retract(&self, key: &Given<'_>, at: &Given<'_>, until: Option<&Given<'_>>) -> Result<()> {
        let (at, until) = self.period(at, until)?;
        self.edit(key, move |table, key| match until {
            Some(until) => table.retract_during(key, at..until).map(drop),
            None => table.retract(key, at),
        })
    }

    /// Moves the key's operation from one time to another.
    fn retime(&self, key: &Given<'_>, at: &Given<'_>, to: &Given<'_>) -> Result<()> {
        let (at, to) = (times::read(at, self.clock)?, times::read(to, self.clock)?);
        self.edit(key, move |table, key| table.retime(key, at, to))
    }

    /// Takes back all of the key's operations.
    fn erase(&self, key: &Given<'_>) -> Result<()> {
        self.edit(key, |table, key| table.erase(key))
    }
}

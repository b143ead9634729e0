//! Long work runs on a thread of its own, so that the caller's can notice Ctrl-C.

use std::ops::ControlFlow;
use std::sync::atomic::{AtomicBool, Ordering::Relaxed};
use std::sync::mpsc::{self, Receiver, RecvTimeoutError};
use std::thread;
use std::time::Duration;

use pyo3::prelude::*;

use crate::errors::{Result, refused};

const BETWEEN_SIGNAL_CHECKS: Duration = Duration::from_millis(20);

/// Waits for a message without the interpreter's lock. Gives `None` if none can come.
pub fn receive<T: Send>(py: Python<'_>, receiver: &mut Receiver<T>) -> Result<Option<T>> {
    loop {
        let receiver = &mut *receiver;
        match py.detach(move || receiver.recv_timeout(BETWEEN_SIGNAL_CHECKS)) {
            Err(RecvTimeoutError::Timeout) => py.check_signals()?,
            received => return Ok(received.ok()),
        }
    }
}

#[derive(Default)]
pub struct Interruption(AtomicBool);

impl Interruption {
    pub fn flow(&self) -> ControlFlow<()> {
        match self.0.load(Relaxed) {
            true => ControlFlow::Break(()),
            false => ControlFlow::Continue(()),
        }
    }

    /// Runs `work`, which is to end soon once [`flow`](Self::flow) breaks.
    pub fn run<T: Send>(
        &self,
        py: Python<'_>,
        work: impl FnOnce() -> Result<T> + Send,
    ) -> Result<T> {
        thread::scope(|scope| {
            let (sender, mut receiver) = mpsc::channel();
            let worker =
                thread::Builder::new().spawn_scoped(scope, move || drop(sender.send(work())))?;
            let outcome = receive(py, &mut receiver);
            self.0.store(true, Relaxed);
            // The work may need the lock to end: its rows can come from Python.
            let _ = py.detach(|| worker.join());
            outcome?.unwrap_or_else(|| Err(refused("the work ended without an answer")))
        })
    }
}

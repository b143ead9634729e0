//! Lets several threads write pages to a sink that belongs to one.

use std::sync::mpsc::{self, Sender};
use std::sync::{Arc, Mutex};
use std::thread;

use super::source::{PageRef, PageSink, PageSource};
use super::workspace::Workspace;
use crate::Result;
use crate::error::Abandoned;
use crate::support::lock;

/// Each has buffers of its own, and the one sink keeps more from gaining anything.
const MOST_THREADS: usize = 4;

enum Message<T> {
    /// A page, and where to send its id.
    Store(Vec<u8>, Sender<u64>),
    Done(usize, Result<T>),
}

/// It only writes: what it has written cannot be read or freed through it.
struct Relay<T> {
    messages: Sender<Message<T>>,
    workspace: Arc<Workspace>,
}

impl<T> PageSource for Relay<T> {
    fn fetch(&self, _: u64) -> Result<Option<Vec<u8>>> {
        Err(Abandoned::error())
    }

    fn origin(&self, _: u64) -> u64 {
        u64::MAX
    }

    fn workspace(&self) -> &Arc<Workspace> {
        &self.workspace
    }
}

impl<T> PageSink for Relay<T> {
    fn store(&self, bytes: &[u8]) -> Result<u64> {
        let (reply, id) = mpsc::channel();
        let sent = self.messages.send(Message::Store(bytes.into(), reply));
        sent.ok()
            .and_then(|()| id.recv().ok())
            .ok_or_else(Abandoned::error)
    }

    fn free(&self, _: PageRef) -> Result<()> {
        Err(Abandoned::error())
    }
}

impl dyn PageSink + '_ {
    /// Has `write` make something of each job, on several cores if `is_large`. `take` gets the
    /// results as they come, each with the number of its job.
    pub fn write_each<J: Send, T: Send>(
        &self,
        jobs: Vec<J>,
        is_large: bool,
        write: impl Fn(&dyn PageSink, J) -> Result<T> + Sync,
        mut take: impl FnMut(usize, T),
    ) -> Result<()> {
        let cores = is_large
            .then(thread::available_parallelism)
            .and_then(Result::ok);
        let threads = cores
            .map(usize::from)
            .filter(|&cores| cores > 1)
            .unwrap_or(0)
            .min(MOST_THREADS);
        let jobs = Mutex::new(jobs.into_iter().enumerate());
        let remaining = || std::iter::from_fn(|| lock(&jobs).next());
        thread::scope(|scope| {
            let (messages, received) = mpsc::channel();
            for _ in 0..threads {
                let relay = Relay {
                    messages: messages.clone(),
                    workspace: self.workspace().clone(),
                };
                let (write, remaining) = (&write, &remaining);
                // What no thread can be started for is done below.
                let _ = thread::Builder::new().spawn_scoped(scope, move || {
                    remaining().try_for_each(|(number, job)| {
                        relay
                            .messages
                            .send(Message::Done(number, write(&relay, job)))
                            .ok()
                    })
                });
            }
            drop(messages);
            received.into_iter().try_for_each(|message| match message {
                Message::Store(bytes, reply) => reply
                    .send(self.store(&bytes)?)
                    .map_err(|_| Abandoned::error()),
                Message::Done(number, written) => written.map(|written| take(number, written)),
            })
        })?;
        remaining()
            .try_for_each(|(number, job)| write(self, job).map(|written| take(number, written)))
    }
}

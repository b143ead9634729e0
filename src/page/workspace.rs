//! A handle's memory budget, its place for temporary files, and whom it tells of long work.

use std::fmt;
use std::fs::File;
use std::path::PathBuf;
use std::sync::Arc;
use std::sync::atomic::{AtomicBool, AtomicUsize, Ordering::Relaxed};

use super::cache::{Cache, Cached, Name};
use crate::support::work::{count, scaled};
use crate::{Error, Result};

/// How far a long call has come, for [`Builder::progress`](crate::Builder::progress).
#[derive(Clone, Copy, Debug, PartialEq, Eq)]
#[non_exhaustive]
pub struct Progress {
    /// What is being done, in a few words for people to read. A call may go through several stages.
    pub stage: &'static str,
    /// How much of the stage is done.
    pub done: u64,
    /// About how much there is to do. It equals `done` only in a call's last report.
    pub total: u64,
}

impl Progress {
    /// The stage that is reported once, however small the file, as a migration to the newest format begins.
    pub const MIGRATING: &'static str = "migrating the file to format version 2";
}

#[derive(Clone, Default)]
pub(crate) struct Reporter(pub Option<Arc<dyn Fn(Progress) + Send + Sync>>);

impl fmt::Debug for Reporter {
    fn fmt(&self, f: &mut fmt::Formatter<'_>) -> fmt::Result {
        f.debug_tuple("Reporter").field(&self.0.is_some()).finish()
    }
}

/// The cache has whatever part of the budget is not leased.
pub(crate) struct Workspace {
    budget_bytes: usize,
    leased_bytes: AtomicUsize,
    pub(super) cache: Cache,
    folder: PathBuf,
    reporter: Reporter,
    is_reporting: AtomicBool,
}

impl Workspace {
    pub fn new(budget_bytes: usize, folder: PathBuf, reporter: Reporter) -> Arc<Self> {
        Arc::new(Self {
            budget_bytes,
            leased_bytes: AtomicUsize::new(0),
            cache: Cache::default(),
            folder,
            reporter,
            is_reporting: AtomicBool::new(false),
        })
    }

    pub fn budget_bytes(&self) -> usize {
        self.budget_bytes
    }

    pub fn unleased_bytes(&self) -> usize {
        (self.budget_bytes).saturating_sub(self.leased_bytes.load(Relaxed))
    }

    pub(super) fn keep<T: Cached>(&self, name: Name, variant: u64, value: Arc<T>) {
        self.cache.insert(name, variant, value);
        self.cache.shrink_to(self.unleased_bytes());
    }

    pub fn forget_all_pages(&self) {
        self.cache.clear();
    }

    /// A file with no name, so that nothing is left of it however the process ends.
    pub(super) fn temporary_file(&self) -> Result<File> {
        count!(spills);
        let file = tempfile::tempfile_in(&self.folder).or_else(|_| tempfile::tempfile());
        file.map_err(in_temporary_file)
    }

    /// Reports now and then, so it can be called for each row. Short work reports nothing.
    #[inline]
    pub fn tick(&self, stage: &'static str, done: u64, total: u64) {
        if done % (1 << 16) == (1 << 16) - 1 {
            self.report(stage, done, total);
        }
    }

    pub fn report(&self, stage: &'static str, done: u64, total: u64) {
        if let Some(report) = &self.reporter.0 {
            let total = total.max(done + 1);
            self.is_reporting.store(true, Relaxed);
            report(Progress { stage, done, total });
        }
    }

    /// Spans a call that may report. If it has, its end is reported too, however it ends.
    pub fn long_call(self: &Arc<Self>) -> impl Drop + use<> {
        struct Ending(Arc<Workspace>);
        impl Drop for Ending {
            fn drop(&mut self) {
                if let (true, Some(report)) =
                    (self.0.is_reporting.swap(false, Relaxed), &self.0.reporter.0)
                {
                    report(Progress {
                        stage: "ending",
                        done: 1,
                        total: 1,
                    });
                }
            }
        }
        Ending(self.clone())
    }
}

pub(super) fn in_temporary_file(cause: std::io::Error) -> Error {
    let message = format!("in a temporary file: {cause}");
    Error::Io(std::io::Error::new(cause.kind(), message))
}

/// Memory that is taken from the cache until this is dropped.
pub(crate) struct Lease {
    pub workspace: Arc<Workspace>,
    bytes: usize,
}

impl Lease {
    pub fn new(workspace: &Arc<Workspace>) -> Self {
        Self {
            workspace: workspace.clone(),
            bytes: 0,
        }
    }

    /// Makes the lease about this large.
    #[inline]
    pub fn set(&mut self, bytes: usize) {
        if bytes == 0 || bytes.abs_diff(self.bytes) > self.workspace.budget_bytes / 256 {
            let change = bytes.wrapping_sub(std::mem::replace(&mut self.bytes, bytes));
            self.workspace.leased_bytes.fetch_add(change, Relaxed);
            if change as isize > 0 {
                self.workspace
                    .cache
                    .shrink_to(self.workspace.unleased_bytes());
            }
        }
    }

    /// Whether `bytes` are more than a `share`th of the budget, or more than a little of it while
    /// other leases have most of it.
    #[inline]
    pub fn is_over(&self, bytes: usize, share: usize) -> bool {
        /// Less than this is not worth a file.
        const LEAST_BYTES: usize = 16 << 10;
        let budget = self.workspace.budget_bytes;
        let is_crowded = || self.workspace.unleased_bytes() < budget / 4;
        bytes > scaled!(LEAST_BYTES, 1 << 10)
            && (bytes > budget / share || bytes > budget / 64 && is_crowded())
    }
}

impl Drop for Lease {
    fn drop(&mut self) {
        self.set(0);
    }
}

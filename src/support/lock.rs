//! Locking that no other thread's panic can break.

use std::sync::{Mutex, MutexGuard, PoisonError};

/// Locks a mutex whose content is valid at every step, so that another thread's panic is harmless.
pub(crate) fn lock<T>(mutex: &Mutex<T>) -> MutexGuard<'_, T> {
    mutex.lock().unwrap_or_else(PoisonError::into_inner)
}

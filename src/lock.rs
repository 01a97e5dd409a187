//! Locks a mutex whose last holder may have panicked.

use std::sync::{Mutex, MutexGuard, PoisonError};

/// A panic is reported where it happens, and must not fail every later user of the lock as well.
pub(crate) trait LockExt<T> {
    fn lock_ignoring_poison(&self) -> MutexGuard<'_, T>;
}

impl<T> LockExt<T> for Mutex<T> {
    fn lock_ignoring_poison(&self) -> MutexGuard<'_, T> {
        self.lock().unwrap_or_else(PoisonError::into_inner)
    }
}

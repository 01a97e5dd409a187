//! Cancels the work of a thread, and of the threads that help it.
//!
//! The work calls `check` between two pieces of a file. Once it is cancelled, it fails as if it
//! could not read or write.

use std::cell::RefCell;
use std::io;
use std::sync::Arc;
use std::sync::atomic::{AtomicBool, Ordering};

thread_local! {
    static CURRENT: RefCell<CancelToken> = RefCell::default();
}

/// A flag that one thread sets in order to stop the work of others. Clones share the flag.
#[derive(Clone, Default)]
pub struct CancelToken(Arc<AtomicBool>);

impl CancelToken {
    /// Returns the token that this thread is working under.
    pub fn current() -> Self {
        CURRENT.with_borrow(Self::clone)
    }

    /// Does `work` on this thread, where only this token can cancel it.
    pub fn scope<T>(self, work: impl FnOnce() -> T) -> T {
        /// This puts the outer token back, even after a panic.
        struct Restore(CancelToken);

        impl Drop for Restore {
            fn drop(&mut self) {
                CURRENT.set(self.0.clone());
            }
        }

        let _restore = Restore(CURRENT.replace(self));
        work()
    }

    /// Makes every later [`check`] under this token fail.
    pub fn cancel(&self) {
        self.0.store(true, Ordering::Relaxed);
    }
}

/// Fails if the work of this thread has been cancelled.
pub(crate) fn check() -> io::Result<()> {
    if CURRENT.with_borrow(|token| token.0.load(Ordering::Relaxed)) {
        // The kind is not `Interrupted`, because readers and writers retry after that.
        return Err(io::Error::other("it was cancelled"));
    }
    Ok(())
}

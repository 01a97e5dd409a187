//! Calling off the work of a thread, and of the threads that help it.
//!
//! The work notices between two pieces of a file, and fails as if it could not read or write.

use std::cell::RefCell;
use std::io;
use std::sync::Arc;
use std::sync::atomic::{AtomicBool, Ordering};

thread_local! {
    static OBEYED: RefCell<Halt> = RefCell::default();
}

#[derive(Clone, Default)]
pub(crate) struct Halt(Arc<AtomicBool>);

impl Halt {
    pub fn of_this_thread() -> Self {
        OBEYED.with_borrow(Self::clone)
    }

    /// Does `work` on this thread, where it obeys this halt and no other.
    pub fn over<T>(self, work: impl FnOnce() -> T) -> T {
        let outer = OBEYED.replace(self);
        let outcome = work();
        OBEYED.set(outer);
        outcome
    }

    #[cfg(any(feature = "python", test))]
    pub fn call(&self) {
        self.0.store(true, Ordering::Relaxed);
    }
}

pub(crate) fn check() -> io::Result<()> {
    match OBEYED.with_borrow(|halt| halt.0.load(Ordering::Relaxed)) {
        // `ErrorKind::Interrupted` would be tried again.
        true => Err(io::Error::other("it was called off")),
        false => Ok(()),
    }
}

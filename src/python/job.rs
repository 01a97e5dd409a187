//! Running work on a thread of its own. Python waits for it without holding the GIL, and can be
//! interrupted by Ctrl-C meanwhile.

use std::sync::Mutex;
use std::sync::mpsc::{self, Receiver, RecvTimeoutError};
use std::time::Duration;

use pyo3::prelude::*;

use super::fault::Fault;
use super::notes::Notes;
use crate::cancel::CancelToken;
use crate::lock::LockExt;

const SIGNAL_CHECK_INTERVAL: Duration = Duration::from_millis(50);
/// An interrupted call waits this long for its work to stop. After that it returns, and the thread
/// stops in the background.
const CANCEL_TIMEOUT: Duration = Duration::from_millis(250);

/// Waits for the next message without holding the GIL. Returns `None` once the sender has gone.
///
/// # Errors
///
/// Raises what a signal handler raises, which is usually `KeyboardInterrupt`.
pub fn receive<T: Send>(py: Python, receiver: &Mutex<Receiver<T>>) -> PyResult<Option<T>> {
    loop {
        match py.detach(|| receiver.lock_ignoring_poison().recv_timeout(SIGNAL_CHECK_INTERVAL)) {
            Err(RecvTimeoutError::Timeout) => py.check_signals()?,
            outcome => return Ok(outcome.ok()),
        }
    }
}

/// Work that runs on another thread. Dropping the job cancels the work.
pub struct Job<T> {
    result: Mutex<Receiver<Result<T, Fault>>>,
    notes: Notes,
    token: CancelToken,
}

impl<T: Send + 'static> Job<T> {
    /// Starts `work` on a new thread.
    ///
    /// # Errors
    ///
    /// Fails if the system cannot start a thread.
    pub fn start(
        work: impl FnOnce(&Notes) -> Result<T, Fault> + Send + 'static,
    ) -> Result<Self, Fault> {
        let (sender, result) = mpsc::channel();
        let notes = Notes::default();
        let token = CancelToken::default();
        let job = Self { result: result.into(), notes: notes.clone(), token: token.clone() };
        let run = move || {
            let outcome = token.scope(|| work(&notes));
            // Nobody is waiting if the job has been dropped.
            let _ = sender.send(outcome);
        };
        match std::thread::Builder::new().spawn(run) {
            Ok(_) => Ok(job),
            Err(error) => Err(Fault::system(&error, format!("cannot start a thread: {error}"))),
        }
    }

    /// Waits for the work to end, issues its warnings, and returns its result.
    ///
    /// # Errors
    ///
    /// Raises the work's error, or a failure that it has noted. If a signal interrupts the wait,
    /// this cancels the work and raises the handler's exception.
    pub fn wait(&self, py: Python) -> PyResult<T> {
        let outcome = receive(py, &self.result).inspect_err(|_| {
            self.token.cancel();
            py.detach(|| drop(self.result.lock_ignoring_poison().recv_timeout(CANCEL_TIMEOUT)));
        })?;
        self.notes.deliver(py)?;
        Ok(outcome.unwrap_or_else(|| Err(Fault::other("the work has ended without a result")))?)
    }
}

impl<T> Drop for Job<T> {
    fn drop(&mut self) {
        self.token.cancel();
    }
}

/// Does `work` on another thread, and waits for it.
///
/// # Errors
///
/// Raises as [`Job::start`] and [`Job::wait`] do.
pub fn run<T: Send + 'static>(
    py: Python,
    work: impl FnOnce(&Notes) -> Result<T, Fault> + Send + 'static,
) -> PyResult<T> {
    Job::start(work)?.wait(py)
}

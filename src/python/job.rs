//! Work on a thread of its own, which Python waits for without the GIL and with an ear for Ctrl-C.

use std::sync::Mutex;
use std::sync::mpsc::{self, Receiver, RecvTimeoutError};
use std::time::Duration;

use pyo3::prelude::*;

use super::fault::Fault;
use super::notes::Notes;
use crate::cancel::CancelToken;
use crate::lock::LockExt;

const BETWEEN_SIGNALS: Duration = Duration::from_millis(50);
/// An interrupted call waits this long for its work to stop, and then leaves it to stop alone.
const TIME_TO_STOP: Duration = Duration::from_millis(250);

/// `None` once the sender has gone.
pub fn receive<T: Send>(py: Python, receiver: &Mutex<Receiver<T>>) -> PyResult<Option<T>> {
    loop {
        match py.detach(|| receiver.lock_ignoring_poison().recv_timeout(BETWEEN_SIGNALS)) {
            Err(RecvTimeoutError::Timeout) => py.check_signals()?,
            outcome => return Ok(outcome.ok()),
        }
    }
}

/// It is cancelled when it is dropped.
pub struct Job<T> {
    result: Mutex<Receiver<Result<T, Fault>>>,
    notes: Notes,
    token: CancelToken,
}

impl<T: Send + 'static> Job<T> {
    pub fn start(
        work: impl FnOnce(&Notes) -> Result<T, Fault> + Send + 'static,
    ) -> Result<Self, Fault> {
        let ((sender, result), notes, token) =
            (mpsc::channel(), Notes::default(), CancelToken::default());
        let job = Self { result: result.into(), notes: notes.clone(), token: token.clone() };
        let thread = std::thread::Builder::new()
            .spawn(move || drop(sender.send(token.scope(|| work(&notes)))));
        thread
            .map(|_| job)
            .map_err(|error| Fault::system(&error, format!("cannot start a thread: {error}")))
    }

    pub fn wait(&self, py: Python) -> PyResult<T> {
        let outcome = receive(py, &self.result).inspect_err(|_| {
            self.token.cancel();
            py.detach(|| drop(self.result.lock_ignoring_poison().recv_timeout(TIME_TO_STOP)));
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

pub fn run<T: Send + 'static>(
    py: Python,
    work: impl FnOnce(&Notes) -> Result<T, Fault> + Send + 'static,
) -> PyResult<T> {
    Job::start(work)?.wait(py)
}

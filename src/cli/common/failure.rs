//! How a command ends when it does not succeed.

use std::fmt::Display;
use std::io;
use std::sync::atomic::Ordering::Relaxed;
use std::sync::atomic::{AtomicU8, AtomicUsize};

use super::text;
use crate::archive::{ArchiveError, Cause};
use crate::frame::FrameError;
use crate::tasks::Report;

/// An exit status, and the message that goes with it.
pub struct Failure {
    status: u8,
    message: Option<String>,
}

impl Failure {
    pub const FAILED: u8 = 1;
    pub const USAGE: u8 = 2;
    pub const DAMAGE: u8 = 3;

    pub fn with_status(status: u8, message: impl Display) -> Self {
        Self { status, message: Some(message.to_string()) }
    }

    pub fn silent(status: u8) -> Self {
        Self { status, message: None }
    }

    /// Returns a failure with status 1. `subject` is the file that the cause concerns.
    pub fn of(subject: impl Display, cause: impl Display) -> Self {
        Self::with_status(Self::FAILED, format!("{subject}: {cause}"))
    }

    /// Returns the failure for a write. A reader that has closed the pipe gives status 0.
    pub fn writing(subject: impl Display, error: &io::Error) -> Self {
        if error.kind() == io::ErrorKind::BrokenPipe {
            Self::silent(0)
        } else {
            Self::of(subject, format!("cannot write: {error}"))
        }
    }

    pub fn frame(input: impl Display, output: impl Display, error: FrameError) -> Self {
        match error {
            FrameError::Write(error) => Self::writing(output, &error),
            _ if error.is_damage() => Self { status: Self::DAMAGE, ..Self::of(input, error) },
            _ => Self::of(input, error),
        }
    }

    /// Returns the failure for an entry that was being written to `output`.
    pub fn restoring(output: impl Display, error: ArchiveError) -> Self {
        if let Cause::Entry(_, FrameError::Write(error)) = &*error.cause {
            Self::writing(output, error)
        } else {
            error.into()
        }
    }

    /// Returns the same message with another status. Status 0 stays as it is.
    pub fn into_status(self, status: u8) -> Self {
        Self { status: if self.status == 0 { 0 } else { status }, ..self }
    }

    /// Prints the message and returns the status.
    pub fn print(self) -> u8 {
        self.message.inspect(|message| text::say(Some(text::ERROR), message));
        self.status
    }
}

impl From<ArchiveError> for Failure {
    fn from(error: ArchiveError) -> Self {
        Self::with_status(if error.is_damage() { Self::DAMAGE } else { Self::FAILED }, error)
    }
}

/// The failures of single files, which do not stop the work on the others.
#[derive(Default)]
pub struct Failures {
    count: AtomicUsize,
    worst: AtomicU8,
}

impl Failures {
    pub fn report(&self, failure: impl Into<Failure>) {
        self.count.fetch_add(1, Relaxed);
        self.worst.fetch_max(failure.into().print(), Relaxed);
    }

    pub fn is_empty(&self) -> bool {
        self.count.load(Relaxed) == 0
    }

    pub fn finish(self) -> Result<(), Failure> {
        match (self.count.into_inner(), self.worst.into_inner()) {
            (0, _) => Ok(()),
            (1, worst) => Err(Failure::silent(worst)),
            (count, worst) => {
                Err(Failure::with_status(worst, format!("{count} files failed; see above")))
            }
        }
    }
}

impl Report for Failures {
    fn warn(&self, subject: &dyn Display, warning: &dyn Display) {
        text::warn(subject, warning);
    }

    fn explain(&self, subject: &dyn Display, note: &dyn Display) {
        text::say(None, format!("{subject}: {note}"));
    }

    fn fail(&self, error: ArchiveError) {
        self.report(error);
    }
}

//! Turning the library's errors into the exceptions of the Python package.

use std::io::{self, ErrorKind};

use pyo3::prelude::*;
use rustix::io::Errno;

use crate::archive::{ArchiveError, Cause};
use crate::frame::FrameError;

/// An error that will become a Python exception. It can be made without the GIL, on any thread.
pub struct Fault {
    /// The name of a class in `bddarc._errors`.
    class: &'static str,
    pub message: String,
    errno: Option<i32>,
}

impl Fault {
    fn new(class: &'static str, message: impl ToString) -> Self {
        Self { class, message: message.to_string(), errno: None }
    }

    /// Returns a plain `Error`, for a failure that has no class of its own.
    pub fn other(message: impl ToString) -> Self {
        Self::new("Error", message)
    }

    /// Returns a `UsageError`, for a mistake in the call.
    pub fn usage(message: impl ToString) -> Self {
        Self::new("UsageError", message)
    }

    /// Returns a `StorageError` with the `errno` of `error`.
    pub fn system(error: &io::Error, message: impl ToString) -> Self {
        // An error that did not come from the system has no number, but Python code may test for
        // these.
        let errno = match error.kind() {
            ErrorKind::NotFound => Some(Errno::NOENT),
            ErrorKind::PermissionDenied => Some(Errno::ACCESS),
            ErrorKind::AlreadyExists => Some(Errno::EXIST),
            _ => None,
        };
        let errno = error.raw_os_error().or(errno.map(Errno::raw_os_error));
        Self { errno, ..Self::new("StorageError", message) }
    }
}

impl From<ArchiveError> for Fault {
    fn from(error: ArchiveError) -> Self {
        match (&*error.cause, error.cause.io()) {
            _ if error.is_damage() => Self::new("DamagedError", error),
            (_, Some(cause)) => Self::system(cause, &error),
            (Cause::Exists, _) => Self::system(&ErrorKind::AlreadyExists.into(), error),
            (Cause::NotFound(..), _) => Self::new("MissingEntryError", error),
            (Cause::Name(_) | Cause::TagsTooLong(_), _) => Self::usage(error),
            _ => Self::other(error),
        }
    }
}

impl From<FrameError> for Fault {
    fn from(error: FrameError) -> Self {
        match &error {
            _ if error.is_damage() => Self::new("DamagedError", error),
            FrameError::Spill(cause) => Self::system(cause, &error),
            _ => Self::other(error),
        }
    }
}

impl From<Fault> for PyErr {
    fn from(Fault { class, message, errno }: Fault) -> Self {
        Python::attach(|py| {
            let make = |errors: Bound<PyModule>| {
                errors.call_method1("make", (class, message, errno)).map(Self::from_value)
            };
            py.import("bddarc._errors").and_then(make).unwrap_or_else(|error| error)
        })
    }
}

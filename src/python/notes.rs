//! Warnings and failures of other threads, which are kept until a thread with the GIL can raise
//! them.

use std::fmt::Display;
use std::sync::{Arc, Mutex};

use pyo3::prelude::*;

use super::fault::Fault;
use crate::archive::ArchiveError;
use crate::lock::LockExt;
use crate::tasks::{Report, without_repeats};

/// The warnings and failures that Python has not been told yet. Clones share them.
#[derive(Clone, Default)]
pub struct Notes {
    warnings: Arc<Mutex<Vec<String>>>,
    failures: Arc<Mutex<Vec<ArchiveError>>>,
}

impl Notes {
    /// Returns a callback that notes the warnings of the archive `subject`.
    pub fn observer(&self, subject: String) -> impl Fn(&str) + Send + Sync + use<> {
        let notes = self.clone();
        without_repeats(move |warning| notes.warn(&subject, &warning))
    }

    /// Issues the warnings that have been noted, and raises the failures.
    ///
    /// # Errors
    ///
    /// All failures become one exception, whose message lists them. Damage comes first, and so
    /// decides its class. A warning raises too if Python's filters make it an error.
    pub fn deliver(&self, py: Python) -> PyResult<()> {
        let warnings = std::mem::take(&mut *self.warnings.lock_ignoring_poison());
        for warning in warnings {
            py.import("bddarc._errors")?.call_method1("warn", (warning,))?;
        }
        let mut failures = std::mem::take(&mut *self.failures.lock_ignoring_poison());
        failures.sort_by_key(|failure| !failure.is_damage());
        let mut failures = failures.into_iter();
        let Some(mut fault) = failures.next().map(Fault::from) else { return Ok(()) };
        for other in failures {
            fault.message += &format!("\n{other}");
        }
        Err(fault.into())
    }
}

impl Report for Notes {
    fn warn(&self, subject: &dyn Display, warning: &dyn Display) {
        self.warnings.lock_ignoring_poison().push(format!("{subject}: {warning}"));
    }

    fn fail(&self, error: ArchiveError) {
        self.failures.lock_ignoring_poison().push(error);
    }
}

//! What other threads have to tell, kept until Python can be told.

use std::fmt::Display;
use std::sync::{Arc, Mutex};

use pyo3::prelude::*;

use super::fault::Fault;
use crate::archive::ArchiveError;
use crate::lock::LockExt;
use crate::tasks::{Report, without_repeats};

#[derive(Clone, Default)]
pub struct Notes {
    warnings: Arc<Mutex<Vec<String>>>,
    failures: Arc<Mutex<Vec<ArchiveError>>>,
}

impl Notes {
    /// For the warnings of one archive.
    pub fn observer(&self, subject: String) -> impl Fn(&str) + Send + Sync + use<> {
        let notes = self.clone();
        without_repeats(move |warning| notes.warn(&subject, &warning))
    }

    /// Gives the warnings, and raises the worst failure.
    pub fn deliver(&self, py: Python) -> PyResult<()> {
        let warnings = std::mem::take(&mut *self.warnings.lock_ignoring_poison());
        for warning in warnings {
            py.import("bddarc._errors")?.call_method1("warn", (warning,))?;
        }
        let mut failures = std::mem::take(&mut *self.failures.lock_ignoring_poison());
        failures.sort_by_key(|failure| !failure.is_damage());
        let others =
            String::from_iter(failures.iter().skip(1).map(|failure| format!("\n{failure}")));
        let Some(mut fault) = failures.into_iter().next().map(Fault::from) else { return Ok(()) };
        fault.message += &others;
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

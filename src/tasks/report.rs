//! Reporting warnings, and failures that do not stop the work.

use std::fmt::Display;
use std::sync::Mutex;

use crate::archive::ArchiveError;
use crate::lock::LockExt;

/// Receives what a task has to tell the user. The command prints it, and Python turns it into
/// warnings and exceptions.
pub trait Report: Sync {
    /// Reports a warning about `subject`, which is usually a file.
    fn warn(&self, subject: &dyn Display, warning: &dyn Display);

    /// Reports a note that is needed to understand the result.
    fn explain(&self, subject: &dyn Display, note: &dyn Display) {
        self.warn(subject, note);
    }

    /// Reports that one file has failed. The task goes on with the others.
    fn fail(&self, error: ArchiveError);
}

/// Wraps `warn` so that it drops a warning that equals the one before. An archive may warn of the
/// same damage at each read that meets it.
pub fn without_repeats(warn: impl Fn(&str) + Send + Sync) -> impl Fn(&str) + Send + Sync {
    let last = Mutex::new(String::new());
    move |warning| {
        let previous = std::mem::replace(&mut *last.lock_ignoring_poison(), warning.into());
        if previous != warning {
            warn(warning);
        }
    }
}

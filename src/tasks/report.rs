//! Telling of what does not stop the work.

use std::fmt::Display;
use std::sync::Mutex;

use crate::archive::ArchiveError;
use crate::lock::LockExt;

pub trait Report: Sync {
    fn warn(&self, subject: &dyn Display, warning: &dyn Display);

    /// What the result cannot be understood without.
    fn explain(&self, subject: &dyn Display, note: &dyn Display) {
        self.warn(subject, note);
    }

    /// One file has failed, and the others go on.
    fn fail(&self, error: ArchiveError);
}

/// An archive warns of the same damage at each read that meets it.
pub fn without_repeats(warn: impl Fn(&str) + Send + Sync) -> impl Fn(&str) + Send + Sync {
    let last = Mutex::new(String::new());
    move |warning| {
        if std::mem::replace(&mut *last.lock_ignoring_poison(), warning.into()) != warning {
            warn(warning);
        }
    }
}

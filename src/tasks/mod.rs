//! The work on many files that the command line and Python share. It prints nothing.

mod batcher;
mod conversion;
mod extraction;
mod gather;
mod stager;

use std::fmt::Display;

pub use batcher::Batcher;
pub use conversion::Conversion;
pub use extraction::Extraction;
pub use gather::{Sources, Wanted};
pub use stager::Stager;
#[cfg(feature = "python")]
pub use stager::warn_of;

use crate::archive::ArchiveError;

/// Whoever is told of what does not stop the work.
pub trait Report: Sync {
    fn warn(&self, subject: &dyn Display, warning: &dyn Display);

    /// What the result cannot be understood without.
    fn explain(&self, subject: &dyn Display, note: &dyn Display) {
        self.warn(subject, note);
    }

    /// One file has failed, and the others go on.
    fn fail(&self, error: ArchiveError);
}

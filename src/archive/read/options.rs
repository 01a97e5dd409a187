//! The choices for reading an archive.

use crate::Limits;

/// How an archive in a file is read.
#[derive(Clone, Copy, Debug, Default, PartialEq, Eq)]
#[non_exhaustive]
pub enum Access {
    /// The file is mapped into memory, if its file system is known to be local.
    #[default]
    Auto,
    /// The file is read by positioned reads, so that a failing disk gives an error and not a signal.
    Positioned,
}

/// How to read an archive.
#[derive(Clone, Copy, Debug, Default, PartialEq, Eq)]
#[non_exhaustive]
pub struct ReadOptions {
    /// Whether to map the file.
    pub access: Access,
    /// Memory and threads for decoding.
    pub limits: Limits,
}

impl ReadOptions {
    /// Sets whether to map the file.
    #[must_use]
    pub fn with_access(self, access: Access) -> Self {
        Self { access, ..self }
    }

    /// Sets the limits.
    #[must_use]
    pub fn with_limits(self, limits: Limits) -> Self {
        Self { limits, ..self }
    }
}

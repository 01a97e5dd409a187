//! Opening an archive by its path or its address.

use std::path::Path;
use std::time::Duration;

use crate::archive::{Archive, ArchiveError, At, ReadOptions};

impl Archive {
    /// Opens the archive at a path or an address, with the default options.
    ///
    /// # Errors
    ///
    /// See [`open_with`](Self::open_with).
    pub fn open(path: impl AsRef<Path>) -> Result<Self, ArchiveError> {
        Self::open_with(path, ReadOptions::default())
    }

    /// Opens the archive at a path or an address. This reads a few kilobytes, however large the
    /// archive is.
    ///
    /// # Errors
    ///
    /// Fails if the file cannot be read, if it is no archive or one of a later release, or if its
    /// last commit is damaged beyond what the parity mends.
    pub fn open_with(path: impl AsRef<Path>, options: ReadOptions) -> Result<Self, ArchiveError> {
        Self::open_recent(path.as_ref(), options, Duration::ZERO)
    }

    /// Opens an archive, and may leave out the commits that other processes made in the last `age`.
    /// That saves a request to a remote store.
    pub(crate) fn open_recent(
        path: &Path,
        options: ReadOptions,
        age: Duration,
    ) -> Result<Self, ArchiveError> {
        super::at(path).and_then(|store| store.open_archive(path, options, age)).at(path)
    }
}

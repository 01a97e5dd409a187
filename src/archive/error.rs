//! What can go wrong with an archive, or with a file on its way in or out.

use std::io;
use std::path::{Path, PathBuf};

use super::{Name, NameError};
use crate::codec::Corrupt;
use crate::frame::FrameError;

/// A failure, and the file that it concerns.
#[derive(Debug, thiserror::Error)]
#[error("{}: {cause}", path.display())]
#[non_exhaustive]
pub struct ArchiveError {
    /// The archive, or the file that was being added or extracted.
    pub path: PathBuf,
    /// What went wrong.
    pub cause: Box<Cause>,
}

/// What went wrong.
#[derive(Debug, thiserror::Error)]
#[non_exhaustive]
pub enum Cause {
    /// The system refused the action that is named.
    #[error("cannot {0}: {1}")]
    Io(&'static str, #[source] io::Error),
    /// The file has no trace of an archive's header.
    #[error("not a bddarc archive; check the order of the arguments, or try `bddarc recover`")]
    NotAnArchive,
    /// The archive is cut short, or has changed since it was written.
    #[error("damaged archive: {0}; `bddarc recover` saves what is whole")]
    Damaged(String),
    /// The archive uses something from a later release.
    #[error("the archive uses {0}, which this release does not know; upgrade bddarc")]
    Unsupported(String),
    /// One entry could not be coded or decoded.
    #[error("{0}: {1}")]
    Entry(Name, #[source] FrameError),
    /// Nothing has this name, pattern or version. The second string is advice.
    #[error("no entry {0}; {1}")]
    NotFound(String, String),
    /// A file cannot be given an entry's name.
    #[error(transparent)]
    Name(#[from] NameError),
    /// A name and its tags do not fit in an entry.
    #[error("the tags take more than {0} bytes; shorten them")]
    TagsTooLong(usize),
    /// A file is in the way.
    #[error("already exists; --force overwrites it")]
    Exists,
    /// A source is not what it was when reading began.
    #[error("changed while it was being archived; try again when its writer is done")]
    Changed,
    /// A source is being written.
    #[error("is open for writing; try again when its writer is done")]
    InUse,
}

impl ArchiveError {
    /// Whether the stored data is at fault, and not the surroundings or the request.
    pub fn is_damage(&self) -> bool {
        self.cause.is_damage()
    }
}

impl Cause {
    pub(crate) fn is_damage(&self) -> bool {
        matches!(self, Self::NotAnArchive | Self::Damaged(_))
            || matches!(self, Self::Entry(_, error) if error.is_damage())
    }

    pub(crate) fn at(self, path: &Path) -> ArchiveError {
        ArchiveError { path: path.into(), cause: Box::new(self) }
    }
}

impl From<Corrupt> for Cause {
    fn from(Corrupt(cause): Corrupt) -> Self {
        Self::Damaged(cause.into())
    }
}

/// Says what was being done when the system refused.
pub(crate) trait Doing<T> {
    fn doing(self, action: &'static str) -> Result<T, Cause>;
}

impl<T, E: Into<io::Error>> Doing<T> for Result<T, E> {
    fn doing(self, action: &'static str) -> Result<T, Cause> {
        self.map_err(|error| Cause::Io(action, error.into()))
    }
}

/// Says which file a cause concerns.
pub(crate) trait At<T> {
    fn at(self, path: &Path) -> Result<T, ArchiveError>;
}

impl<T> At<T> for Result<T, Cause> {
    fn at(self, path: &Path) -> Result<T, ArchiveError> {
        self.map_err(|cause| cause.at(path))
    }
}

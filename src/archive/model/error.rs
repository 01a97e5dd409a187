//! What can go wrong with an archive, or with a file on its way in or out.

use std::io;
use std::path::{Path, PathBuf};

use crate::archive::{Name, NameError};
use crate::codec::Corrupt;
use crate::escape::EscapedPath;
use crate::frame::FrameError;

/// A failure, and the file that it concerns.
#[derive(Debug, thiserror::Error)]
#[error("{}: {cause}", path.escaped())]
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
    /// The file has no trace of an archive. That is no damage, but most likely the wrong file.
    #[error(
        "not a bddarc archive; check the order of the arguments, or see `bddarc info` for what it is"
    )]
    NotAnArchive,
    /// The archive is cut short, or has changed since it was written.
    #[error(
        "damaged archive: {0}; try `bddarc repair`, and else `bddarc recover` saves what is whole"
    )]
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
        matches!(self, Self::Damaged(_))
            || matches!(self, Self::Entry(_, error) if error.is_damage())
    }

    /// Whether it is damage, or a sector that cannot be read.
    pub(in crate::archive) fn may_be_mended(&self) -> bool {
        let is_unreadable = matches!(self,
            Self::Io(_, error) | Self::Entry(_, FrameError::Read(error)) if is_bad_sector(error));
        // One in 256 damaged headers of frames passes for that of a later release.
        let is_unknown = matches!(self, Self::Entry(_, FrameError::Unsupported(_)));
        self.is_damage() || is_unreadable || is_unknown
    }

    /// The system's error behind this, if there is one.
    #[doc(hidden)]
    pub fn io(&self) -> Option<&io::Error> {
        match self {
            Self::Io(_, error)
            | Self::Entry(_, FrameError::Read(error) | FrameError::Write(error)) => Some(error),
            _ => None,
        }
    }

    /// A refusal of our own, with its advice.
    pub(crate) fn refusal(action: &'static str, why: impl Into<String>) -> Self {
        Self::Io(action, io::Error::other(why.into()))
    }

    pub(crate) fn at(self, path: &Path) -> ArchiveError {
        ArchiveError { path: super::location::shown(path), cause: Box::new(self) }
    }
}

impl From<Corrupt> for Cause {
    fn from(fault: Corrupt) -> Self {
        if fault == Corrupt::NO_MEMORY {
            Self::Io("decode", io::ErrorKind::OutOfMemory.into())
        } else {
            Self::Damaged(fault.0.into())
        }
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

/// Keeps damage, which a caller may get around, apart from trouble of the machine, which ends it.
pub(crate) trait UnlessDamaged<T> {
    fn unless_damaged(self) -> Result<Option<T>, Cause>;
}

impl<T> UnlessDamaged<T> for Result<T, Cause> {
    fn unless_damaged(self) -> Result<Option<T>, Cause> {
        self.map(Some).or_else(|cause| if cause.is_damage() { Ok(None) } else { Err(cause) })
    }
}

/// Returns whether the disk could not read a sector.
pub(crate) fn is_bad_sector(error: &io::Error) -> bool {
    /// The number of `EIO` is the same on every Unix.
    const EIO: i32 = 5;
    error.raw_os_error() == Some(EIO)
}

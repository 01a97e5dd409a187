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
    /// The file has no trace of an archive. This does not count as damage, since it is most likely
    /// the wrong file.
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
    #[error("{}: {}", .0, fault_of_entry(.1))]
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
    /// A file that was to be created exists already.
    #[error("already exists; --force overwrites it")]
    Exists,
    /// A file that was being added has changed since reading began.
    #[error("changed while it was being archived; try again when its writer is done")]
    Changed,
    /// A file that was to be added or deleted is open for writing.
    #[error("is open for writing; try again when its writer is done")]
    InUse,
}

impl ArchiveError {
    /// Returns whether the stored data is at fault, and not the machine or the request.
    pub fn is_damage(&self) -> bool {
        self.cause.is_damage()
    }
}

/// Words a frame's error for an entry. An entry is always a frame, so anything else there is damage.
fn fault_of_entry(error: &FrameError) -> String {
    match error {
        FrameError::NotAFrame => FrameError::damaged("its start is overwritten").to_string(),
        error => error.to_string(),
    }
}

impl Cause {
    pub(crate) fn is_damage(&self) -> bool {
        matches!(self, Self::Damaged(_))
            || matches!(self, Self::Entry(_, error) if error.is_damage())
    }

    /// Returns whether reading through the parity might avoid this failure.
    pub(in crate::archive) fn may_be_mended(&self) -> bool {
        let is_unreadable = matches!(self,
            Self::Io(_, error) | Self::Entry(_, FrameError::Read(error)) if is_bad_sector(error));
        // One in 256 damaged frame headers looks like that of a later release.
        let is_unknown = matches!(self, Self::Entry(_, FrameError::Unsupported(_)));
        self.is_damage() || is_unreadable || is_unknown
    }

    /// Returns the I/O error behind this, if there is one.
    #[doc(hidden)]
    pub fn io(&self) -> Option<&io::Error> {
        match self {
            Self::Io(_, error)
            | Self::Entry(_, FrameError::Read(error) | FrameError::Write(error)) => Some(error),
            _ => None,
        }
    }

    /// Returns the error for an action that bddarc itself refuses. It reads "cannot `action`:
    /// `why`".
    pub(crate) fn refusal(action: &'static str, why: impl Into<String>) -> Self {
        Self::Io(action, io::Error::other(why.into()))
    }

    /// Adds the path that this concerns. An address loses its password and its query.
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

/// Turns an I/O error into a [`Cause`] that names the action that failed.
pub(crate) trait Doing<T> {
    fn doing(self, action: &'static str) -> Result<T, Cause>;
}

impl<T, E: Into<io::Error>> Doing<T> for Result<T, E> {
    fn doing(self, action: &'static str) -> Result<T, Cause> {
        self.map_err(|error| Cause::Io(action, error.into()))
    }
}

/// Turns a [`Cause`] into an [`ArchiveError`] that names the file.
pub(crate) trait At<T> {
    fn at(self, path: &Path) -> Result<T, ArchiveError>;
}

impl<T> At<T> for Result<T, Cause> {
    fn at(self, path: &Path) -> Result<T, ArchiveError> {
        self.map_err(|cause| cause.at(path))
    }
}

/// Turns damage into `None`, for a caller that can get around it. Other errors stay errors.
pub(crate) trait UnlessDamaged<T> {
    fn unless_damaged(self) -> Result<Option<T>, Cause>;
}

impl<T> UnlessDamaged<T> for Result<T, Cause> {
    fn unless_damaged(self) -> Result<Option<T>, Cause> {
        match self {
            Ok(value) => Ok(Some(value)),
            Err(cause) if cause.is_damage() => Ok(None),
            Err(cause) => Err(cause),
        }
    }
}

/// Returns whether the disk could not read a sector.
pub(crate) fn is_bad_sector(error: &io::Error) -> bool {
    /// The number of `EIO` is the same on every Unix.
    const EIO: i32 = 5;
    error.raw_os_error() == Some(EIO)
}

//! Temporary files, which get their real name when they are complete and are deleted otherwise.

use std::ffi::{OsStr, OsString};
use std::fs::File;
use std::io;
use std::path::Path;

use rustix::fs::{Mode, OFlags};

use super::Directory;
use super::undo::Undo;

const PREFIX: &str = ".bddarc-";
const SUFFIX: &str = ".tmp";

/// A name in a directory, which is deleted when this is dropped or a signal ends the command.
pub(crate) struct Temporary {
    directory: Directory,
    name: OsString,
    undo: Undo,
}

impl Temporary {
    /// Creates an empty file whose name includes `purpose`. It has `mode`, less the umask, from the
    /// start.
    ///
    /// # Errors
    ///
    /// Fails if the file cannot be created in `directory`.
    pub fn file(directory: &Directory, purpose: &str, mode: u32) -> io::Result<(Self, File)> {
        let flags = OFlags::RDWR | OFlags::CREATE | OFlags::EXCL | OFlags::CLOEXEC;
        Self::make(directory, purpose, |name| {
            Ok(rustix::fs::openat(directory, name, flags, Mode::from_raw_mode(mode as _))?.into())
        })
    }

    /// Creates a symbolic link to `target`.
    ///
    /// # Errors
    ///
    /// Fails if the link cannot be created in `directory`.
    pub fn symlink(directory: &Directory, target: &Path) -> io::Result<Self> {
        let make = |name: &OsStr| Ok(rustix::fs::symlinkat(target, directory, name)?);
        Self::make(directory, "", make).map(|(temporary, ())| temporary)
    }

    fn make<T>(
        directory: &Directory,
        purpose: &str,
        create: impl FnOnce(&OsStr) -> io::Result<T>,
    ) -> io::Result<(Self, T)> {
        let random = getrandom::u64().map_err(|error| io::Error::other(error.to_string()))?;
        let name = OsString::from(format!("{PREFIX}{purpose}{random:x}{SUFFIX}"));
        let delete = {
            let directory = directory.clone();
            let name = name.clone();
            move || drop(directory.unlink(&name))
        };
        let (undo, made) = Undo::after(|| create(&name), delete)?;
        Ok((Self { directory: directory.clone(), name, undo }, made))
    }

    /// Returns the temporary name.
    pub fn name(&self) -> &OsStr {
        &self.name
    }

    /// Gives the file its real name in the same directory.
    ///
    /// # Errors
    ///
    /// Fails if `to` exists and `replace` is not set, or if the system refuses. The temporary file
    /// is then deleted.
    pub fn rename(self, to: &OsStr, replace: bool) -> io::Result<()> {
        let Self { directory, name, undo } = &self;
        undo.conclude(|| {
            if replace {
                Ok(rustix::fs::renameat(directory, name, directory, to)?)
            } else {
                directory.publish(name, to)
            }
        })
    }
}

/// Returns whether `name` is that of a [`Temporary`] whose purpose starts with `purpose`.
pub(crate) fn is_temporary_of(purpose: &str, name: &OsStr) -> bool {
    let rest = name.to_str().and_then(|name| name.strip_prefix(PREFIX));
    rest.is_some_and(|rest| rest.starts_with(purpose) && rest.ends_with(SUFFIX))
}

//! Files that get their real name only when they are whole, and else go away.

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
    /// A file of this mode less the umask. It is never open to more people than that.
    pub fn file(directory: &Directory, purpose: &str, mode: u32) -> io::Result<(Self, File)> {
        let flags = OFlags::RDWR | OFlags::CREATE | OFlags::EXCL | OFlags::CLOEXEC;
        Self::make(directory, purpose, |name| {
            Ok(rustix::fs::openat(directory, name, flags, Mode::from_raw_mode(mode as _))?.into())
        })
    }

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
        let left = (directory.clone(), name.clone());
        let (undo, made) = Undo::after(|| create(&name), move || drop(left.0.unlink(&left.1)))?;
        Ok((Self { directory: directory.clone(), name, undo }, made))
    }

    pub fn name(&self) -> &OsStr {
        &self.name
    }

    pub fn rename(self, to: &OsStr, replace: bool) -> io::Result<()> {
        let Self { directory, name, undo } = &self;
        undo.conclude(|| match replace {
            true => Ok(rustix::fs::renameat(directory, name, directory, to)?),
            false => directory.publish(name, to),
        })
    }
}

/// Whether this names one of our temporary files, for a purpose that starts so.
pub(crate) fn is_temporary_of(purpose: &str, name: &OsStr) -> bool {
    let rest = name.to_str().and_then(|name| name.strip_prefix(PREFIX));
    rest.is_some_and(|rest| rest.starts_with(purpose) && rest.ends_with(SUFFIX))
}

//! An open directory. Calls that go through it cannot be redirected by a symbolic link that later
//! appears in its path.

use std::ffi::{OsStr, OsString};
use std::fs::File;
use std::io;
use std::os::fd::{AsFd, BorrowedFd, OwnedFd};
use std::os::unix::ffi::OsStrExt;
use std::path::Path;
use std::sync::Arc;

use rustix::fs::{AtFlags, FileType, Mode, OFlags, Stat};
use rustix::io::Errno;

const READABLE: OFlags = OFlags::RDONLY.union(OFlags::DIRECTORY).union(OFlags::CLOEXEC);
/// These flags also open a directory that may be entered but not listed.
#[cfg(target_os = "linux")]
const SEARCHABLE: OFlags = READABLE.union(OFlags::PATH);
#[cfg(not(target_os = "linux"))]
const SEARCHABLE: OFlags = READABLE;

/// A descriptor of a directory. Clones share it. Its methods fail as their system calls do.
#[derive(Clone)]
pub(crate) struct Directory(Arc<OwnedFd>);

impl AsFd for Directory {
    fn as_fd(&self) -> BorrowedFd<'_> {
        self.0.as_fd()
    }
}

impl Directory {
    /// Opens the directory at `path`. An empty path means the working directory.
    pub fn open(path: &Path) -> io::Result<Self> {
        Ok(Self(rustix::fs::open(Path::new(".").join(path), SEARCHABLE, Mode::empty())?.into()))
    }

    /// Opens the directory that holds `path`.
    pub fn holding(path: &Path) -> io::Result<Self> {
        Self::open(super::directory_of(path))
    }

    /// Opens a directory in this one, and fails if `name` is a symbolic link.
    pub fn child(&self, name: &OsStr) -> io::Result<Self> {
        Ok(Self(
            rustix::fs::openat(self, name, SEARCHABLE | OFlags::NOFOLLOW, Mode::empty())?.into(),
        ))
    }

    /// Returns the type and the status of what has this name, if anything does. It follows no link.
    pub fn look_up(&self, name: &OsStr) -> io::Result<Option<(FileType, Stat)>> {
        match rustix::fs::statat(self, name, AtFlags::SYMLINK_NOFOLLOW) {
            Ok(found) => Ok(Some((FileType::from_raw_mode(found.st_mode), found))),
            Err(Errno::NOENT) => Ok(None),
            Err(error) => Err(error.into()),
        }
    }

    /// Opens the directory for reading, as is needed to list it, sync it, or set its mode and time.
    pub fn as_file(&self) -> io::Result<File> {
        Ok(rustix::fs::openat(self, ".", READABLE, Mode::empty())?.into())
    }

    /// Returns the names in the directory, as the file system spells them.
    pub fn names(&self) -> io::Result<Vec<OsString>> {
        let mut names = Vec::new();
        for found in rustix::fs::Dir::new(self.as_file()?)? {
            names.push(OsStr::from_bytes(found?.file_name().to_bytes()).to_owned());
        }
        names.retain(|name| name != "." && name != "..");
        Ok(names)
    }

    /// Makes the directory's names survive a crash. It does nothing if the file system or the
    /// directory's mode does not allow that.
    pub fn sync(&self) -> io::Result<()> {
        use io::ErrorKind::{InvalidInput, PermissionDenied, Unsupported};
        match self.as_file().and_then(|file| file.sync_all()) {
            Err(error) if matches!(error.kind(), InvalidInput | PermissionDenied | Unsupported) => {
                Ok(())
            }
            outcome => outcome,
        }
    }

    /// Deletes a name that is not a directory's.
    pub fn unlink(&self, name: &OsStr) -> io::Result<()> {
        Ok(rustix::fs::unlinkat(self, name, AtFlags::empty())?)
    }

    /// Renames a file, and fails if `to` exists. The check is atomic where the file system offers
    /// that.
    pub fn rename_to_new(&self, from: &OsStr, to: &OsStr) -> io::Result<()> {
        #[cfg(target_os = "linux")]
        match rustix::fs::renameat_with(self, from, self, to, rustix::fs::RenameFlags::NOREPLACE) {
            Err(Errno::INVAL | Errno::NOSYS | Errno::OPNOTSUPP) => {}
            outcome => return Ok(outcome?),
        }
        if self.look_up(to)?.is_some() {
            return Err(Errno::EXIST.into());
        }
        // A link followed by an unlink would check `to` atomically. But the unlink could delete a
        // newer file that has taken the name `from` in between.
        Ok(rustix::fs::renameat(self, from, self, to)?)
    }

    /// Does what [`rename_to_new`](Self::rename_to_new) does, when nobody else will replace `from`.
    /// The check is then atomic on network file systems too.
    pub fn publish(&self, from: &OsStr, to: &OsStr) -> io::Result<()> {
        // Network file systems have no rename that refuses to replace a file, but making a link
        // does refuse.
        if super::is_local(self) {
            return self.rename_to_new(from, to);
        }
        match rustix::fs::linkat(self, from, self, to, AtFlags::empty()) {
            Ok(()) => self.unlink(from),
            Err(Errno::EXIST) => Err(Errno::EXIST.into()),
            Err(_) => self.rename_to_new(from, to),
        }
    }
}

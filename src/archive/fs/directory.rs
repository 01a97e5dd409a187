//! An open directory. Working through it, no link that appears on the way there leads elsewhere.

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
/// A directory that may be entered but not listed is good enough.
#[cfg(target_os = "linux")]
const PASSABLE: OFlags = READABLE.union(OFlags::PATH);
#[cfg(not(target_os = "linux"))]
const PASSABLE: OFlags = READABLE;

#[derive(Clone)]
pub(crate) struct Directory(Arc<OwnedFd>);

impl AsFd for Directory {
    fn as_fd(&self) -> BorrowedFd<'_> {
        self.0.as_fd()
    }
}

impl Directory {
    pub fn open(path: &Path) -> io::Result<Self> {
        Ok(Self(rustix::fs::open(Path::new(".").join(path), PASSABLE, Mode::empty())?.into()))
    }

    /// The one that `path` lies in.
    pub fn holding(path: &Path) -> io::Result<Self> {
        Self::open(super::directory_of(path))
    }

    /// Follows no link.
    pub fn child(&self, name: &OsStr) -> io::Result<Self> {
        Ok(Self(rustix::fs::openat(self, name, PASSABLE | OFlags::NOFOLLOW, Mode::empty())?.into()))
    }

    /// What has this name, if anything does. It follows no link.
    pub fn look_up(&self, name: &OsStr) -> io::Result<Option<(FileType, Stat)>> {
        match rustix::fs::statat(self, name, AtFlags::SYMLINK_NOFOLLOW) {
            Ok(found) => Ok(Some((FileType::from_raw_mode(found.st_mode), found))),
            Err(Errno::NOENT) => Ok(None),
            Err(error) => Err(error.into()),
        }
    }

    /// The directory as a file, for its mode, its time and what is in it.
    pub fn as_file(&self) -> io::Result<File> {
        Ok(rustix::fs::openat(self, ".", READABLE, Mode::empty())?.into())
    }

    /// The names in it, as the file system spells them.
    pub fn names(&self) -> io::Result<Vec<OsString>> {
        let mut names = Vec::new();
        for found in rustix::fs::Dir::new(self.as_file()?)? {
            names.push(OsStr::from_bytes(found?.file_name().to_bytes()).to_owned());
        }
        names.retain(|name| name != "." && name != "..");
        Ok(names)
    }

    /// Makes the names in it outlast a crash, where that can be asked for.
    pub fn sync(&self) -> io::Result<()> {
        use io::ErrorKind::{InvalidInput, PermissionDenied, Unsupported};
        match self.as_file().and_then(|file| file.sync_all()) {
            Err(error) if matches!(error.kind(), InvalidInput | PermissionDenied | Unsupported) => {
                Ok(())
            }
            outcome => outcome,
        }
    }

    pub fn unlink(&self, name: &OsStr) -> io::Result<()> {
        Ok(rustix::fs::unlinkat(self, name, AtFlags::empty())?)
    }

    /// Fails if `to` exists, in the surest way that the file system has.
    pub fn rename_to_new(&self, from: &OsStr, to: &OsStr) -> io::Result<()> {
        #[cfg(target_os = "linux")]
        match rustix::fs::renameat_with(self, from, self, to, rustix::fs::RenameFlags::NOREPLACE) {
            Err(Errno::INVAL | Errno::NOSYS | Errno::OPNOTSUPP) => {}
            outcome => return Ok(outcome?),
        }
        if self.look_up(to)?.is_some() {
            return Err(Errno::EXIST.into());
        }
        // Unlike a link followed by an unlink, the move never takes a newer file of that name.
        Ok(rustix::fs::renameat(self, from, self, to)?)
    }

    /// As [`rename_to_new`](Self::rename_to_new), for a file that nobody else will replace.
    pub fn publish(&self, from: &OsStr, to: &OsStr) -> io::Result<()> {
        // Network file systems have no rename that refuses, and a link does.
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

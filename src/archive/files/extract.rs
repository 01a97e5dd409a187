//! Writing files below one directory, and nowhere else.
//!
//! Each step down is taken from an open directory without following links, so neither a link that
//! is there already nor one that appears meanwhile leads outside.

use std::ffi::OsStr;
use std::fs::File;
use std::io;
use std::os::fd::OwnedFd;
use std::os::unix::fs::PermissionsExt;
use std::path::{Path, PathBuf};

use rustix::fs::{AtFlags, FileType, Mode, OFlags};
use rustix::io::Errno;

use super::{TEMPORARY_PREFIX, TEMPORARY_SUFFIX};
use crate::archive::{Archive, ArchiveError, At, Cause, Doing, Entry, Metadata};

const DIRECTORY: OFlags = OFlags::RDONLY.union(OFlags::DIRECTORY).union(OFlags::CLOEXEC);

pub(crate) struct Destination {
    path: PathBuf,
    root: OwnedFd,
    replace: bool,
    /// The device and inode of the archive, which is never replaced.
    archive: Option<rustix::fs::Stat>,
}

impl Destination {
    /// Makes the directory if need be. Files that are there are replaced only if `replace` is set.
    pub fn open(path: &Path, archive: &Archive, replace: bool) -> Result<Self, ArchiveError> {
        std::fs::create_dir_all(path).doing("create").at(path)?;
        let root = rustix::fs::open(path, DIRECTORY, Mode::empty()).doing("open").at(path)?;
        Ok(Self {
            path: path.into(),
            root,
            replace,
            archive: rustix::fs::stat(archive.path()).ok(),
        })
    }

    /// Has `fill` write a temporary file, and gives that its name only if `fill` succeeds.
    pub fn write<E: From<ArchiveError>>(
        &self,
        metadata: &Metadata,
        fill: impl FnOnce(&File) -> Result<(), E>,
    ) -> Result<PathBuf, E> {
        let path = self.path.join(metadata.name.as_path());
        let mut parts = metadata.name.as_path().iter();
        let name = parts.next_back().unwrap_or_default();
        let directory = self
            .root
            .try_clone()
            .doing("open")
            .and_then(|root| parts.try_fold(root, descend))
            .at(&path)?;
        self.check_free(&directory, name).at(&path)?;
        let (temporary, file) = Temporary::create(&directory).doing("create").at(&path)?;
        fill(&file)?;
        file.set_permissions(PermissionsExt::from_mode(metadata.mode & 0o777))
            .doing("set its mode")
            .at(&path)?;
        file.set_modified(metadata.modified()).doing("set its time").at(&path)?;
        temporary.rename(name, self.replace).at(&path)?;
        Ok(path)
    }

    fn check_free(&self, directory: &OwnedFd, name: &OsStr) -> Result<(), Cause> {
        match rustix::fs::statat(directory, name, AtFlags::SYMLINK_NOFOLLOW) {
            Ok(found)
                if self.archive.is_some_and(|archive| {
                    (archive.st_dev, archive.st_ino) == (found.st_dev, found.st_ino)
                }) =>
            {
                Err(Cause::Io(
                    "write",
                    io::Error::other("it is the archive itself; extract elsewhere with -C"),
                ))
            }
            Ok(_) if !self.replace => Err(Cause::Exists),
            _ => Ok(()),
        }
    }
}

fn descend(parent: OwnedFd, name: &OsStr) -> Result<OwnedFd, Cause> {
    match rustix::fs::mkdirat(&parent, name, Mode::from_raw_mode(0o777)) {
        Ok(()) | Err(Errno::EXIST) => {}
        refusal => refusal.doing("create its directory")?,
    }
    let is_link = || {
        rustix::fs::statat(&parent, name, AtFlags::SYMLINK_NOFOLLOW)
            .is_ok_and(|found| FileType::from_raw_mode(found.st_mode).is_symlink())
    };
    let explain = |error: Errno| {
        if is_link() {
            io::Error::other(
                "it is a symbolic link, which is not followed; extract elsewhere with -C",
            )
        } else {
            error.into()
        }
    };
    rustix::fs::openat(&parent, name, DIRECTORY | OFlags::NOFOLLOW, Mode::empty())
        .map_err(explain)
        .doing("enter its directory")
}

/// A name in a directory, which is deleted when this is dropped.
struct Temporary<'a> {
    directory: &'a OwnedFd,
    name: String,
}

impl<'a> Temporary<'a> {
    fn create(directory: &'a OwnedFd) -> io::Result<(Self, File)> {
        let random = getrandom::u64().map_err(|error| io::Error::other(error.to_string()))?;
        let name = format!("{TEMPORARY_PREFIX}{random:x}{TEMPORARY_SUFFIX}");
        let flags = OFlags::WRONLY | OFlags::CREATE | OFlags::EXCL | OFlags::CLOEXEC;
        let file = rustix::fs::openat(directory, &name, flags, Mode::from_raw_mode(0o600))?;
        Ok((Self { directory, name }, file.into()))
    }

    fn rename(self, name: &OsStr, replace: bool) -> Result<(), Cause> {
        // A link fails on a name that has appeared meanwhile, but not every file system has links.
        match (!replace).then(|| {
            rustix::fs::linkat(self.directory, &self.name, self.directory, name, AtFlags::empty())
        }) {
            Some(Ok(())) => Ok(()),
            Some(Err(Errno::EXIST)) => Err(Cause::Exists),
            _ => rustix::fs::renameat(self.directory, &self.name, self.directory, name)
                .doing("create"),
        }
    }
}

impl Drop for Temporary<'_> {
    fn drop(&mut self) {
        let _ = rustix::fs::unlinkat(self.directory, &self.name, AtFlags::empty());
    }
}

impl Archive {
    /// Restores an entry's file below `directory`, with its time and mode, and returns its path.
    /// The file gets its name only once it is checked, and replaces another only if `replace` is
    /// set.
    pub fn extract(
        &self,
        entry: &Entry,
        directory: impl AsRef<Path>,
        replace: bool,
    ) -> Result<PathBuf, ArchiveError> {
        Destination::open(directory.as_ref(), self, replace)?
            .write(&entry.metadata, |file| self.write_to(entry, file))
    }
}

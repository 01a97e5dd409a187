//! Finding out what is in the way of an entry. A dry run and a real one use the same checks.

use std::ffi::OsStr;
use std::io;
use std::path::{Path, PathBuf};

use rustix::fs::{FileType, Stat};

use crate::archive::fs::Directory;
use crate::archive::{Archive, Cause, Doing, Name};

/// Where entries are restored to, and what may be replaced there.
pub struct ExtractTarget {
    pub(super) path: PathBuf,
    pub(super) replace: bool,
    /// The status of the archive's own file, which is never replaced.
    archive: Option<Stat>,
}

/// What restoring does about a name.
#[derive(Clone, Copy, PartialEq, Eq)]
pub enum ExtractAction {
    /// Nothing has the name yet.
    Create,
    /// Something of this type has the name, and is replaced.
    Replace(FileType),
    /// The directory is there already.
    Enter,
}

impl ExtractTarget {
    /// Describes `path` as the place to restore the entries of `archive`.
    pub fn new(path: &Path, archive: &Archive, replace: bool) -> Self {
        Self { path: path.into(), replace, archive: rustix::fs::stat(archive.path()).ok() }
    }

    /// Returns the path that an entry gets.
    pub fn path_of(&self, name: &Name) -> PathBuf {
        self.path.join(name.as_path())
    }

    /// Decides what to do about `name` in `parent`, or fails if what is there may not be replaced.
    /// `wants_directory` says whether a directory is to have that name.
    pub(super) fn action_for(
        &self,
        parent: &Directory,
        name: &OsStr,
        wants_directory: bool,
    ) -> Result<ExtractAction, Cause> {
        let Some((found, stat)) = parent.look_up(name).doing("create")? else {
            return Ok(ExtractAction::Create);
        };
        let is_empty = || -> io::Result<bool> { Ok(parent.child(name)?.names()?.is_empty()) };
        let is_archive =
            self.archive.is_some_and(|it| it.st_dev == stat.st_dev && it.st_ino == stat.st_ino);
        match found {
            FileType::Directory if wants_directory => Ok(ExtractAction::Enter),
            FileType::Symlink if wants_directory => Err(Cause::refusal(
                "enter its directory",
                "it is a symbolic link, which is not followed; extract elsewhere with -C",
            )),
            _ if is_archive => {
                Err(Cause::refusal("write", "it is the archive itself; extract elsewhere with -C"))
            }
            FileType::Directory if !is_empty().doing("write")? => {
                Err(Cause::refusal("write", "a directory with files in it has that name"))
            }
            _ if self.replace => Ok(ExtractAction::Replace(found)),
            _ if wants_directory => Err(Cause::refusal(
                "create its directory",
                format!("the file `{}` is in the way; --force replaces it", name.display()),
            )),
            _ => Err(Cause::Exists),
        }
    }

    /// Returns what restoring `entry` would do, and changes nothing.
    ///
    /// # Errors
    ///
    /// Fails as restoring would if something is in the way, or if the directory cannot be written
    /// to.
    pub fn dry_run(&self, entry: &crate::archive::Entry) -> Result<ExtractAction, Cause> {
        use rustix::fs::{Access, AtFlags};
        // If the target itself does not exist yet, only the right to create it needs checking.
        let start = self.path.ancestors().find(|path| path.symlink_metadata().is_ok());
        let mut directory = Directory::open(start.unwrap_or(Path::new(""))).doing("create")?;
        let mut parts = entry.name().as_path().iter().peekable();
        let mut prospect = ExtractAction::Create;
        if start == Some(&self.path) {
            while let Some(part) = parts.next() {
                let is_last = parts.peek().is_none();
                prospect = self.action_for(&directory, part, entry.is_directory() || !is_last)?;
                if prospect != ExtractAction::Enter {
                    // Below a directory that has yet to be made, nothing is in the way.
                    if !is_last {
                        prospect = ExtractAction::Create;
                    }
                    break;
                }
                directory = directory.child(part).doing("enter its directory")?;
            }
        }
        // With `replace`, a directory of the user's own is made writable for the time being.
        let is_own = || {
            rustix::fs::fstat(&directory)
                .is_ok_and(|it| it.st_uid == rustix::process::geteuid().as_raw())
        };
        match rustix::fs::accessat(&directory, ".", Access::WRITE_OK, AtFlags::EACCESS) {
            Err(rustix::io::Errno::ACCESS) if self.replace && is_own() => {}
            outcome if prospect != ExtractAction::Enter => outcome.doing("create")?,
            _ => {}
        }
        Ok(prospect)
    }
}

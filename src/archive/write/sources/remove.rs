//! Deleting a source file, but only if its present bytes are in the archive.
//!
//! No system call deletes a name only if the file still has a certain content. So a deletion takes
//! these steps:
//!
//! 1. The file is **set aside**, which means renamed. A program that opens the old name from now on
//!    gets a new file, which is not touched.
//! 2. A lease shows that no program has the file open for writing.
//! 3. The file is read again and compared with the entry, and the archive must still have that
//!    entry.
//! 4. If the lease still holds, the file is deleted.
//!
//! If a step fails or a signal arrives, the file gets its name back. After a kill or a crash it
//! stays under its other name, until [`restore_set_aside`] is called for it.

use std::ffi::{OsStr, OsString};
use std::io;
use std::os::unix::ffi::{OsStrExt, OsStringExt};
use std::path::Path;

use rustix::fs::OFlags;
use sha2::{Digest, Sha256};

use super::Source;
use crate::archive::fs::undo::Undo;
use crate::archive::fs::{Directory, Lease, Writers, writers};
use crate::archive::{Access, Archive, ArchiveError, At, Cause, Doing, Entry, RECENT, ReadOptions};

/// This suffix is added to the name of a file that is set aside.
const SET_ASIDE: &str = ".bddarc-aside";
/// If a name is too long to take the suffix, this many of its bytes are kept.
const SHORTENED_LENGTH: usize = 100;

/// What to do when the system cannot tell whether a writer has the file open.
#[derive(Clone, Copy, PartialEq, Eq)]
pub enum IfWritersUnknown {
    /// The file is not deleted.
    Keep,
    /// The file is deleted as if it had no writer.
    Delete,
}

/// What has become of a source that was to be deleted.
#[derive(Debug, PartialEq, Eq)]
pub enum Removed {
    /// This call has deleted it.
    Now,
    /// Someone else has deleted it, or it was deleted under another spelling of its path.
    Already,
    /// It stays, since the way to it leads through a symbolic link.
    NotThroughLink,
}

/// Deletes sources below one directory.
pub struct Remover<'a> {
    base: &'a Path,
    archive_path: &'a Path,
    /// The archive as it was last opened. It is reused for as long as it is current.
    archive: Option<Archive>,
    if_writers_unknown: IfWritersUnknown,
}

impl<'a> Remover<'a> {
    /// Starts to delete files below `base` that the archive at `archive_path` holds.
    pub fn new(
        base: &'a Path,
        archive_path: &'a Path,
        if_writers_unknown: IfWritersUnknown,
    ) -> Self {
        Self { base, archive_path, archive: None, if_writers_unknown }
    }

    /// Deletes the file at `relative` if it has no writer, and has the bytes of `stored`.
    ///
    /// # Errors
    ///
    /// The file is kept whenever this fails. The cause is [`Cause::Changed`] if its bytes differ,
    /// and [`Cause::InUse`] if it has a writer. It also fails if the archive no longer has the
    /// entry, if writers cannot be ruled out under [`IfWritersUnknown::Keep`], or if the system refuses a
    /// step.
    pub fn remove(&mut self, relative: &Path, stored: &Entry) -> Result<Removed, ArchiveError> {
        match self.try_remove(relative, stored) {
            Err(Cause::Io(_, error)) if error.kind() == io::ErrorKind::NotFound => {
                Ok(Removed::Already)
            }
            outcome => outcome.at(&self.base.join(relative)),
        }
    }

    fn try_remove(&mut self, relative: &Path, stored: &Entry) -> Result<Removed, Cause> {
        // Each step down starts from an open directory, so no link can lead out of `base`.
        let mut directory = Directory::open(self.base).doing("open")?;
        let mut parts = relative.iter().peekable();
        let name = loop {
            let part = parts.next().unwrap_or_default();
            if directory.look_up(part).doing("open")?.is_some_and(|(found, _)| found.is_symlink()) {
                return Ok(Removed::NotThroughLink);
            } else if parts.peek().is_none() {
                break part;
            }
            directory = directory.child(part).doing("open")?;
        };
        // This first lease is dropped at once. It only avoids renaming a file that is plainly in
        // use.
        self.lease(&Source::open_in(&directory, name.as_ref(), OFlags::NOFOLLOW)?)?;
        let (undo, aside) = set_aside(&directory, name).doing("remove")?;
        let delete = || undo.conclude(|| directory.unlink(&aside));
        let Err(cause) = self.delete_if_stored(&directory, &aside, stored, delete) else {
            return Ok(Removed::Now);
        };
        // The file must stay. Its name is given back here, and not by dropping `undo`, so that the
        // user hears of it if another file has taken that name.
        match undo.conclude(|| directory.publish(&aside, name)) {
            Err(error) if error.kind() != io::ErrorKind::NotFound => {
                let why = format!("{error}; it is kept as {}", aside.display());
                Err(Cause::refusal("be given its name back", why))
            }
            _ => Err(cause),
        }
    }

    /// Calls `delete` if the file that was set aside as `name` passes every check.
    fn delete_if_stored(
        &mut self,
        directory: &Directory,
        name: &OsStr,
        stored: &Entry,
        delete: impl FnOnce() -> io::Result<()>,
    ) -> Result<(), Cause> {
        let source = Source::open_in(directory, name.as_ref(), OFlags::NOFOLLOW)?;
        let lease = self.lease(&source)?;
        let expected = stored.source();
        if source.stamp.size != expected.size || source.sha256()? != expected.sha256 {
            return Err(Cause::Changed);
        }
        source.check_unchanged(expected.sha256)?;
        // The lease is checked last, to leave a new writer as little time as possible.
        match self.archive_holds(stored) {
            Ok(true) if lease.as_ref().is_none_or(|lease| lease.holds()) => {
                delete().doing("remove")
            }
            Ok(true) => Err(Cause::InUse),
            Ok(false) => Err(Cause::refusal("remove", "the archive no longer has it")),
            Err(error) => Err(Cause::refusal("remove", error.to_string())),
        }
    }

    /// Takes a lease on the file. Returns `None` if none can be had and the user accepts that.
    fn lease<'f>(&self, source: &'f Source) -> Result<Option<Lease<'f>>, Cause> {
        match writers(&source.file) {
            Writers::None(lease) => Ok(Some(lease)),
            Writers::Some => Err(Cause::InUse),
            Writers::Unknown(error) if self.if_writers_unknown == IfWritersUnknown::Keep => {
                Err(Cause::Io("tell whether a writer has it open", error))
            }
            Writers::Unknown(_) => Ok(None),
        }
    }

    /// Returns whether the archive still has the entry. It asks the archive that is at the path
    /// now, which may have been replaced since the commit.
    fn archive_holds(&mut self, stored: &Entry) -> Result<bool, ArchiveError> {
        let options = ReadOptions::default().with_access(Access::Positioned);
        let archive = match self.archive.take().filter(|archive| archive.was_current(RECENT)) {
            Some(archive) => archive,
            None => Archive::open_recent(self.archive_path, options, RECENT)?,
        };
        self.archive.insert(archive).holds(stored)
    }
}

/// Renames a file so that no writer finds it, and returns its new name. Dropping the [`Undo`] gives
/// the old name back.
fn set_aside(directory: &Directory, name: &OsStr) -> io::Result<(Undo, OsString)> {
    let move_to = |stem: &[u8]| {
        let aside = OsString::from_vec([stem, SET_ASIDE.as_bytes()].concat());
        let put_back = {
            let directory = directory.clone();
            let aside = aside.clone();
            let name = name.to_owned();
            move || drop(directory.publish(&aside, &name))
        };
        Undo::after(|| directory.rename_to_new(name, &aside).map(|()| aside.clone()), put_back)
    };
    match move_to(name.as_bytes()) {
        Err(error)
            if matches!(
                error.kind(),
                io::ErrorKind::InvalidFilename | io::ErrorKind::AlreadyExists
            ) =>
        {
            // The name is too long for the suffix, or an earlier file is still set aside under it.
            let start = name.to_string_lossy();
            let start = &start[..start.floor_char_boundary(SHORTENED_LENGTH)];
            let unique = Sha256::digest(format!("{name:?} {:?}", std::time::SystemTime::now()));
            move_to(format!("{start}-{}", hex::encode(&unique[..8])).as_bytes())
        }
        outcome => outcome,
    }
}

/// Returns the path that a file had before, if `path` is that of a file that is set aside.
pub fn before_set_aside(path: &Path) -> Option<&Path> {
    let original = path.as_os_str().as_bytes().strip_suffix(SET_ASIDE.as_bytes())?;
    Some(Path::new(OsStr::from_bytes(original)))
}

/// Renames back a file that a killed process has left set aside, and returns its path below `root`.
/// Returns `None` if this is no such file, or if it cannot be renamed, as when its name is taken.
pub fn restore_set_aside<'a>(root: &Path, relative: &'a Path) -> Option<&'a Path> {
    let original = before_set_aside(relative)?;
    let directory = Directory::holding(&root.join(relative)).ok()?;
    directory.publish(relative.file_name()?, original.file_name()?).ok()?;
    Some(original)
}

#[cfg(test)]
mod tests {
    use std::fs::{self, File};

    use super::*;
    use crate::archive::{Name, Writer};

    #[test]
    fn only_bytes_that_the_archive_has_now_are_deleted() {
        let folder = tempfile::tempdir().unwrap();
        let archive = folder.path().join("a.bdda");
        for name in ["x".into(), "x".repeat(250)] {
            let path = folder.path().join(&name);
            let writer = Writer::open_or_create(&archive).unwrap();
            let empty = fs::read(&archive).unwrap();
            fs::write(&path, "old").unwrap();
            let staged =
                writer.stage_file(&path, Name::new("x").unwrap(), &[].into(), &Default::default());
            let stored = writer.commit(vec![staged.unwrap()]).unwrap().remove(0).entry;
            let mut remover = Remover::new(folder.path(), &archive, IfWritersUnknown::Delete);
            let mut remove = || remover.remove(name.as_ref(), &stored);

            fs::write(&path, "new").unwrap();
            File::open(&path).unwrap().set_modified(stored.metadata.modified()).unwrap();
            assert!(matches!(*remove().unwrap_err().cause, Cause::Changed));
            assert_eq!(fs::read(&path).unwrap(), b"new");

            fs::write(&path, "old").unwrap();
            if crate::archive::fs::is_local(File::open(&path).unwrap()) {
                let _writer = File::options().append(true).open(&path).unwrap();
                assert!(matches!(*remove().unwrap_err().cause, Cause::InUse));
            }
            let whole = fs::read(&archive).unwrap();
            fs::write(&archive, empty).unwrap();
            assert!(remove().unwrap_err().to_string().contains("no longer has it"));
            fs::write(&archive, whole).unwrap();
            assert_eq!([remove().unwrap(), remove().unwrap()], [Removed::Now, Removed::Already]);
            fs::remove_file(&archive).unwrap();
        }
        assert_eq!(fs::read_dir(&folder).unwrap().count(), 0);
    }
}

//! Deleting a source that is safely stored, and nothing else.
//!
//! No call deletes a name only if it is still a certain file. So the file is first renamed out of
//! everyone's way, then looked at, and put back if it is not the one that was stored.

use std::io;
use std::path::Path;

use tempfile::TempPath;

use super::{Source, Stamp, Writers, writers};
use crate::archive::{ArchiveError, At, Cause, Doing};

const SET_ASIDE: &str = ".bddarc-aside";

/// What to do when the system cannot tell whether a writer has the file open.
#[derive(Clone, Copy, PartialEq, Eq)]
pub(crate) enum Caution {
    Keep,
    AssumeClosed,
}

fn rename_without_replacing(from: &Path, to: &Path) -> io::Result<()> {
    let mut from = TempPath::try_from_path(from)?;
    from.disable_cleanup(true);
    from.persist_noclobber(to).map_err(|refusal| refusal.error)
}

/// Deletes the file at `path` if it still has this stamp and no writer.
pub(crate) fn remove_source(
    path: &Path,
    stamp: Stamp,
    caution: Caution,
) -> Result<(), ArchiveError> {
    let source = Source::open(path)?;
    let lease = match writers(&source.file) {
        Writers::None(lease) => Some(lease),
        Writers::Some => return Err(Cause::InUse.at(path)),
        Writers::Unknown(error) if caution == Caution::Keep => {
            return Err(Cause::Io("tell whether a writer has it open", error).at(path));
        }
        Writers::Unknown(_) => None,
    };
    source.check_unchanged()?;
    if !source.stamp.is_still(&stamp) {
        return Err(Cause::Changed.at(path));
    }
    let mut aside = path.as_os_str().to_owned();
    aside.push(SET_ASIDE);
    let aside = match rename_without_replacing(path, aside.as_ref()) {
        Ok(()) => Path::new(&aside),
        // A name too long to be set aside is looked at where it is.
        Err(error) if error.kind() == io::ErrorKind::InvalidFilename => path,
        Err(error) => return Err(Cause::Io("remove", error).at(path)),
    };
    let is_stored =
        aside.symlink_metadata().is_ok_and(|found| Stamp::of(&found).has_same_content(&stamp));
    if is_stored && lease.is_none_or(|lease| lease.holds()) {
        return std::fs::remove_file(aside).doing("remove").at(aside);
    } else if aside != path {
        rename_without_replacing(aside, path).doing("be given its name back").at(aside)?;
    }
    Err(Cause::Changed.at(path))
}

/// Gives a file that a killed process left aside its name back, and returns that name.
#[cfg(feature = "daemon")]
pub(crate) fn restore_set_aside<'a>(root: &Path, relative: &'a Path) -> Option<&'a Path> {
    use std::os::unix::ffi::OsStrExt;
    let original = Path::new(std::ffi::OsStr::from_bytes(
        relative.as_os_str().as_bytes().strip_suffix(SET_ASIDE.as_bytes())?,
    ));
    rename_without_replacing(&root.join(relative), &root.join(original)).ok().map(|()| original)
}

#[cfg(test)]
mod tests {
    use std::fs;

    use super::*;

    #[test]
    fn only_the_very_file_that_was_stored_is_deleted() {
        let folder = tempfile::tempdir().unwrap();
        let path = folder.path().join("x".repeat(250));
        for path in [folder.path().join("x"), path] {
            let stamp = || Stamp::of(&path.metadata().unwrap());
            fs::write(&path, "old").unwrap();
            let stored = stamp();
            fs::write(&path, "newer").unwrap();
            assert!(matches!(
                *remove_source(&path, stored, Caution::AssumeClosed).unwrap_err().cause,
                Cause::Changed
            ));
            if cfg!(target_os = "linux") {
                let _writer = fs::File::options().append(true).open(&path).unwrap();
                assert!(remove_source(&path, stamp(), Caution::Keep).is_err());
            }
            assert_eq!(fs::read(&path).unwrap(), b"newer");
            remove_source(&path, stamp(), Caution::AssumeClosed).unwrap();
        }
        assert_eq!(fs::read_dir(&folder).unwrap().count(), 0);
    }
}

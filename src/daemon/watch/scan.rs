//! Finding the regular files, links and empty directories below a path. Other directories are
//! stored with what is in them.

use std::io::{self, ErrorKind};
use std::path::{Path, PathBuf};

use walkdir::WalkDir;

use crate::archive::fs::Stamp;
use crate::daemon::Settings;

/// Walks the watched directory.
pub(super) struct Scanner<'a> {
    settings: &'a Settings,
    /// The watched directory, with its links resolved so that paths can be compared with it.
    root: PathBuf,
    /// The archive's own path, which is skipped in case it lies in that directory.
    archive: Option<PathBuf>,
}

/// Returns whether this is a regular file, a link or an empty directory.
fn is_leaf(found: &walkdir::DirEntry) -> bool {
    let is_empty = || found.path().read_dir().is_ok_and(|mut inside| inside.next().is_none());
    let file_type = found.file_type();
    file_type.is_file() || file_type.is_symlink() || (file_type.is_dir() && is_empty())
}

impl<'a> Scanner<'a> {
    pub fn new(settings: &'a Settings) -> Self {
        let root = settings.directory.canonicalize().unwrap_or_else(|_| settings.directory.clone());
        Self { settings, root, archive: settings.archive.canonicalize().ok() }
    }

    /// Returns the path of each leaf at or below `relative` that is not ignored, with its stamp or
    /// the error that hides it. What vanishes during the walk is left out.
    pub fn below(&self, relative: &Path) -> impl Iterator<Item = (PathBuf, io::Result<Stamp>)> {
        let relative_to_root =
            |path: &Path| path.strip_prefix(&self.root).unwrap_or(path).to_owned();
        // A directory on the way may have become a link since the event that named the path.
        let is_barred =
            |path: &Path| self.settings.filter.ignores(path) || self.root.join(path).is_symlink();
        let is_reachable = !relative.ancestors().skip(1).any(is_barred);
        let start = is_reachable.then(|| self.root.join(relative));
        let is_wanted = move |found: &walkdir::DirEntry| {
            !self.settings.filter.ignores(&relative_to_root(found.path()))
                && Some(found.path()) != self.archive.as_deref()
        };
        let walk = start.into_iter().flat_map(move |start| {
            WalkDir::new(start.components().as_path())
                .follow_root_links(false)
                .into_iter()
                .filter_entry(is_wanted)
        });
        walk.filter_map(move |step| {
            let error = match step {
                Ok(found) if !is_leaf(&found) => return None,
                Ok(found) => match found.metadata() {
                    Ok(metadata) => {
                        let path = relative_to_root(found.path());
                        // The root itself is not stored, even when it is empty.
                        return (path != Path::new("")).then(|| (path, Ok(Stamp::of(&metadata))));
                    }
                    Err(error) => error,
                },
                Err(error) => error,
            };
            let path = relative_to_root(error.path()?);
            let error = error.into_io_error()?;
            let is_missing = matches!(error.kind(), ErrorKind::NotFound | ErrorKind::NotADirectory);
            // Files may come and go, but a missing root is reported.
            if is_missing && path != Path::new("") {
                return None;
            }
            Some((path, Err(error)))
        })
    }
}

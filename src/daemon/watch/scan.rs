//! Finding the regular files, links and empty directories below a path. Other directories are
//! stored with what is in them.

use std::io::{self, ErrorKind};
use std::path::{Path, PathBuf};

use walkdir::WalkDir;

use crate::archive::fs::Stamp;
use crate::daemon::Settings;

pub(super) struct Scanner<'a> {
    settings: &'a Settings,
    /// Without links, so that paths can be compared with it.
    root: PathBuf,
    archive: Option<PathBuf>,
}

fn is_leaf(found: &walkdir::DirEntry) -> bool {
    let is_empty = || found.path().read_dir().is_ok_and(|mut inside| inside.next().is_none());
    let sort = found.file_type();
    sort.is_file() || sort.is_symlink() || (sort.is_dir() && is_empty())
}

impl<'a> Scanner<'a> {
    pub fn new(settings: &'a Settings) -> Self {
        let root = settings.directory.canonicalize().unwrap_or_else(|_| settings.directory.clone());
        Self { settings, root, archive: settings.archive.canonicalize().ok() }
    }

    /// Each of them at or below `relative` that is not ignored, or the reason that it cannot be seen.
    pub fn below(&self, relative: &Path) -> impl Iterator<Item = (PathBuf, io::Result<Stamp>)> {
        let within = |path: &Path| path.strip_prefix(&self.root).unwrap_or(path).to_owned();
        // A directory on the way may have become a link since the event that named the path.
        let is_barred =
            |path: &Path| self.settings.filter.ignores(path) || self.root.join(path).is_symlink();
        let start =
            Some(self.root.join(relative)).filter(|_| !relative.ancestors().skip(1).any(is_barred));
        let is_wanted = move |found: &walkdir::DirEntry| {
            !self.settings.filter.ignores(&within(found.path()))
                && Some(found.path()) != self.archive.as_deref()
        };
        let walk = start.into_iter().flat_map(move |start| {
            WalkDir::new(start.components().as_path())
                .follow_root_links(false)
                .into_iter()
                .filter_entry(is_wanted)
        });
        walk.filter(|found| found.as_ref().map_or(true, is_leaf)).filter_map(move |found| {
            match found.and_then(|found| Ok((within(found.path()), Stamp::of(&found.metadata()?))))
            {
                Ok((path, stamp)) => (path != Path::new("")).then_some((path, Ok(stamp))),
                Err(error) => {
                    let (path, error) = (within(error.path()?), error.into_io_error()?);
                    let has_vanished =
                        matches!(error.kind(), ErrorKind::NotFound | ErrorKind::NotADirectory)
                            && path != Path::new("");
                    (!has_vanished).then_some((path, Err(error)))
                }
            }
        })
    }
}

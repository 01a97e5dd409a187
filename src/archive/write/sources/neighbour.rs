//! Keeping the content of `x.gz` from taking the name of its neighbour `x`.

use std::ffi::OsString;
use std::os::unix::ffi::{OsStrExt, OsStringExt};
use std::os::unix::fs::MetadataExt;
use std::path::{Path, PathBuf};

use crate::archive::{Archive, ArchiveError, Entry, Name, RECENT};
use crate::format::Wrapper;

/// A compressed file, and the name that its content would get.
pub(super) struct Unwrapping<'a> {
    pub path: &'a Path,
    /// The metadata of the compressed file.
    pub metadata: &'a std::fs::Metadata,
    pub wrapper: Wrapper,
    pub name: &'a Name,
}

impl Unwrapping<'_> {
    /// Returns the path of a neighbour whose content has or would get the same name. If sources
    /// are being deleted, the neighbour may be in the archive and no longer on the disk.
    ///
    /// # Errors
    ///
    /// Fails if the archive cannot be read.
    pub fn conflicting_neighbour(
        &self,
        archive: &Archive,
        deletes_sources: bool,
    ) -> Result<Option<PathBuf>, ArchiveError> {
        let suffix = self.wrapper.suffix().as_bytes();
        let Some(bare) = self.path.as_os_str().as_bytes().strip_suffix(suffix) else {
            return Ok(None);
        };
        let path_under = |wrapper: Option<Wrapper>| {
            let suffix = wrapper.map_or("", Wrapper::suffix);
            PathBuf::from(OsString::from_vec([bare, suffix.as_bytes()].concat()))
        };
        let others = Wrapper::ALL.into_iter().filter(|&it| it != self.wrapper).map(Some);
        let on_disk = others.chain([None]).map(path_under).find(|it| it.symlink_metadata().is_ok());
        if on_disk.is_some() || !deletes_sources {
            return Ok(on_disk);
        }
        // A source is deleted only after its commit. So the archive is asked after the disk, and
        // in its present state.
        let known = archive.latest(self.name)?;
        let latest = if archive.was_current(RECENT) {
            known.clone()
        } else {
            Archive::open_recent(archive.path(), archive.options, RECENT)?.latest(self.name)?
        };
        let Some(latest) = latest.filter(Entry::is_file) else { return Ok(None) };
        let its_wrapper = latest.source().wrapper;
        let is_new = known.is_none_or(|known| known.version != latest.version);
        // An entry that came from another kind of file was a neighbour if both files existed at one
        // time. Otherwise this file is simply its next version.
        let was_neighbour = its_wrapper != Some(self.wrapper) && (is_new || self.predates(&latest));
        Ok(was_neighbour.then(|| path_under(its_wrapper)))
    }

    /// Returns whether the compressed file was there when `entry` was added, or is older than it.
    fn predates(&self, entry: &Entry) -> bool {
        let changed = (self.metadata.ctime(), self.metadata.ctime_nsec() as u32);
        let modified = (self.metadata.mtime(), self.metadata.mtime_nsec() as u32);
        changed <= entry.metadata.time_added()
            || modified < (entry.metadata.mtime, entry.metadata.mtime_nanos)
    }
}

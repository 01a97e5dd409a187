//! Restoring entries below one directory, and nowhere else.

mod case;
mod destination;
mod obstacle;
mod plan;
mod syncing;

use std::path::{Path, PathBuf};

pub use destination::Destination;
pub use obstacle::ExtractAction;
pub use obstacle::ExtractTarget;
pub use plan::{Plan, is_worth_naming};

use crate::archive::{Archive, ArchiveError, Entry};

impl Archive {
    /// Restores an entry below `directory`, with its time and mode, and returns its path.
    ///
    /// A file gets its name only once its checksum is confirmed, and replaces another only if
    /// `replace` is set. Directories that are created on the way get the mode that the archive has
    /// for them. No symbolic link below `directory` is followed.
    ///
    /// # Errors
    ///
    /// Fails with [`Cause::Exists`](super::Cause::Exists) if the name is taken and `replace` is not
    /// set. It also fails if the entry is damaged, if the file cannot be written, if a link is on
    /// the way, or if the name belongs to the archive itself or to a directory that is not empty.
    pub fn extract(
        &self,
        entry: &Entry,
        directory: impl AsRef<Path>,
        replace: bool,
    ) -> Result<PathBuf, ArchiveError> {
        let mut above = Vec::new();
        for name in entry.name().ancestors() {
            above.extend(self.latest(&name)?.filter(Entry::is_directory));
        }
        let target_directory = ExtractTarget::new(directory.as_ref(), self, replace);
        let destination =
            Destination::open(&target_directory, &above, std::slice::from_ref(entry))?;
        let restored = destination.restore(entry, |file| self.write_to(entry, file));
        let finished = destination.finish();
        restored.and(finished).map(|_| target_directory.path_of(entry.name()))
    }
}

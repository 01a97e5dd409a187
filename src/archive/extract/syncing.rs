//! Syncer what was extracted, since the user may remove its entries from the archive next.

use std::fs::File;
use std::io;
use std::sync::{Mutex, PoisonError};

use rustc_hash::FxHashMap;

use crate::archive::fs;
use crate::archive::fs::Directory;
use crate::lock::LockExt;

/// For more files than this, one sync of the whole file system is quicker than one for each file.
const MAX_SYNCED_SINGLY: usize = 64;

/// Syncs each file at once, or whole file systems at the end.
pub(super) struct Syncer {
    syncs_file_systems: bool,
    /// An open file on each file system that is to be synced at the end, by its device.
    file_systems: Mutex<FxHashMap<u64, File>>,
}

impl Syncer {
    pub fn for_entries(count: usize) -> Self {
        let syncs_file_systems = cfg!(target_os = "linux") && count > MAX_SYNCED_SINGLY;
        Self { syncs_file_systems, file_systems: Mutex::default() }
    }

    /// Leaves the file to [`finish`](Self::finish) if that is possible, and returns whether it did.
    fn try_defer(&self, file: &File) -> io::Result<bool> {
        // Not every network file system passes `syncfs` on to its server.
        if !self.syncs_file_systems || !fs::is_local(file) {
            return Ok(false);
        }
        let (device, _) = fs::identity(&file.metadata()?);
        let mut known = self.file_systems.lock_ignoring_poison();
        if let std::collections::hash_map::Entry::Vacant(place) = known.entry(device) {
            place.insert(file.try_clone()?);
        }
        Ok(true)
    }

    /// Syncs a file now or at the end. One that `replaces` another is synced now, since a crash
    /// could otherwise lose both.
    pub fn file(&self, file: &File, replaces: bool) -> io::Result<()> {
        if !replaces && self.try_defer(file)? { Ok(()) } else { file.sync_all() }
    }

    /// Syncs a directory now or at the end.
    pub fn directory(&self, directory: &Directory) -> io::Result<()> {
        let is_deferred = directory.as_file().map_or(Ok(false), |file| self.try_defer(&file))?;
        if is_deferred { Ok(()) } else { directory.sync() }
    }

    /// Syncs the file systems of all that was deferred.
    pub fn finish(self) -> io::Result<()> {
        #[cfg(target_os = "linux")]
        for file in self.file_systems.into_inner().unwrap_or_else(PoisonError::into_inner).values()
        {
            rustix::fs::syncfs(file)?;
        }
        Ok(())
    }
}

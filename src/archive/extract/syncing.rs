//! Making what was extracted outlast a crash, since its entries may be removed next.

use std::fs::File;
use std::io;
use std::sync::{Mutex, PoisonError};

use rustc_hash::FxHashMap;

use crate::archive::fs;
use crate::archive::fs::Directory;
use crate::lock::LockExt;

/// For more than this, one sync of the whole file system is quicker than one for each file.
const MAX_SYNCED_SINGLY: usize = 64;

pub(super) struct Syncing {
    is_wholesale: bool,
    /// By device, each file system that is to be synced whole.
    file_systems: Mutex<FxHashMap<u64, File>>,
}

impl Syncing {
    pub fn of(entries: usize) -> Self {
        let is_wholesale = cfg!(target_os = "linux") && entries > MAX_SYNCED_SINGLY;
        Self { is_wholesale, file_systems: Mutex::default() }
    }

    /// Whether [`finish`](Self::finish) will see to this file.
    fn defers(&self, file: &File) -> io::Result<bool> {
        // Not every other kind passes a sync of the whole on to its server.
        if !self.is_wholesale || !fs::is_local(file) {
            return Ok(false);
        }
        let (device, _) = fs::identity(&file.metadata()?);
        let mut known = self.file_systems.lock_ignoring_poison();
        if let std::collections::hash_map::Entry::Vacant(place) = known.entry(device) {
            place.insert(file.try_clone()?);
        }
        Ok(true)
    }

    /// A file that `replaces` another must be on the disk before it does.
    pub fn file(&self, file: &File, replaces: bool) -> io::Result<()> {
        if !replaces && self.defers(file)? { Ok(()) } else { file.sync_all() }
    }

    pub fn directory(&self, directory: &Directory) -> io::Result<()> {
        let is_deferred = directory.as_file().map_or(Ok(false), |file| self.defers(&file))?;
        if is_deferred { Ok(()) } else { directory.sync() }
    }

    pub fn finish(self) -> io::Result<()> {
        #[cfg(target_os = "linux")]
        for file in self.file_systems.into_inner().unwrap_or_else(PoisonError::into_inner).values()
        {
            rustix::fs::syncfs(file)?;
        }
        Ok(())
    }
}

//! Nameless temporary files for answers that do not fit in memory. Storing matters more than
//! answering, so they are evicted whenever the archive needs their disk space.

use std::fs::File;
use std::io::{self, ErrorKind};
use std::os::unix::fs::FileExt;
use std::path::Path;
use std::sync::{Arc, Mutex, MutexGuard, PoisonError, RwLock, Weak};

use crate::archive::fs;
use crate::lock::LockExt;

/// A disk with less than this to spare is used only if there is no other, and only briefly.
const MIN_SPARE_SPACE: u64 = 256 << 20;
/// `statfs` gives this type for a file system in memory.
const TMPFS: u32 = 0x0102_1994;

/// A temporary file that may be evicted at any time, after which reading and writing it fail.
pub struct ScratchFile {
    /// This is `None` once the file has been evicted.
    file: RwLock<Option<File>>,
    /// Whether the cache may keep the file after its last reader has gone.
    pub(super) may_linger: bool,
    #[cfg_attr(not(feature = "daemon"), expect(dead_code))]
    device: u64,
}

fn evicted_error() -> io::Error {
    io::Error::new(ErrorKind::StorageFull, "the disk is needed for storing")
}

impl ScratchFile {
    fn with_file<T>(&self, work: impl FnOnce(&File) -> io::Result<T>) -> io::Result<T> {
        let file = self.file.read().unwrap_or_else(PoisonError::into_inner);
        work(file.as_ref().ok_or_else(evicted_error)?)
    }

    pub(super) fn write(&self, offset: u64, bytes: &[u8]) -> io::Result<()> {
        self.with_file(|file| file.write_all_at(bytes, offset))
    }

    pub(super) fn read(&self, offset: u64, length: usize) -> io::Result<Vec<u8>> {
        let mut bytes = vec![0; length];
        self.with_file(|file| file.read_exact_at(&mut bytes, offset))?;
        Ok(bytes)
    }

    /// Returns whether the file has been evicted.
    pub(super) fn is_gone(&self) -> bool {
        self.with_file(|_| Ok(())).is_err()
    }
}

#[derive(Default)]
struct State {
    files: Vec<Weak<ScratchFile>>,
    /// No new file may go on these devices, because a store is being retried there. A device is
    /// listed once for each such store.
    reserved_devices: Vec<u64>,
}

/// Creates the temporary files, and keeps track of them so that it can evict them.
#[derive(Default)]
pub struct Scratch(Mutex<State>);

fn device_of(directory: &Path) -> io::Result<u64> {
    Ok(fs::identity(&directory.metadata()?).0)
}

impl Scratch {
    fn state(&self) -> MutexGuard<'_, State> {
        self.0.lock_ignoring_poison()
    }

    /// Creates a file for about `length` bytes, beside the archive or else in the system's
    /// temporary directory. It prefers a disk with space to spare, and uses a temporary directory
    /// that lies in memory only as the last resort.
    ///
    /// # Errors
    ///
    /// Fails with the error of the archive's directory if neither place can take the file.
    pub fn create(&self, archive: &Path, length: u64) -> io::Result<Arc<ScratchFile>> {
        let beside = fs::scratch_directory(archive);
        let elsewhere = std::env::temp_dir();
        let is_memory = rustix::fs::statfs(&elsewhere).is_ok_and(|it| it.f_type as u32 == TMPFS);
        if let Ok(file) = self.create_in(&beside, length, MIN_SPARE_SPACE) {
            return Ok(file);
        }
        if !is_memory && let Ok(file) = self.create_in(&elsewhere, length, MIN_SPARE_SPACE) {
            return Ok(file);
        }
        match self.create_in(&beside, length, 0) {
            Ok(file) => Ok(file),
            Err(error) => self.create_in(&elsewhere, length, 0).map_err(|_| error),
        }
    }

    /// Creates a file in `directory`, if its disk has room for `length` bytes and `spare` more.
    fn create_in(&self, directory: &Path, length: u64, spare: u64) -> io::Result<Arc<ScratchFile>> {
        let device = device_of(directory)?;
        let disk = rustix::fs::statvfs(directory)?;
        let mut state = self.state();
        if state.reserved_devices.contains(&device) {
            return Err(evicted_error());
        } else if disk.f_blocks > 0
            && disk.f_bavail.saturating_mul(disk.f_frsize) < length.saturating_add(spare)
        {
            return Err(ErrorKind::StorageFull.into());
        }
        let file = RwLock::new(Some(tempfile::tempfile_in(directory)?));
        let scratch_file = Arc::new(ScratchFile { file, may_linger: spare > 0, device });
        state.files.retain(|scratch_file| scratch_file.strong_count() > 0);
        state.files.push(Arc::downgrade(&scratch_file));
        Ok(scratch_file)
    }

    /// Runs `store`. If that finds the archive's disk full, this evicts the temporary files on that
    /// disk, even those that are being read. It then runs `store` once more, and allows no new file
    /// there meanwhile.
    ///
    /// # Errors
    ///
    /// Passes on the error of the last run of `store`.
    #[cfg(feature = "daemon")]
    pub fn evicting_if_full<T>(
        &self,
        archive: &Path,
        mut store: impl FnMut() -> Result<T, crate::archive::ArchiveError>,
    ) -> Result<T, crate::archive::ArchiveError> {
        let is_full = |error: &io::Error| {
            matches!(error.kind(), ErrorKind::StorageFull | ErrorKind::QuotaExceeded)
        };
        let outcome = store();
        let has_no_room =
            outcome.as_ref().is_err_and(|error| error.cause.io().is_some_and(is_full));
        if !has_no_room || self.state().files.is_empty() {
            return outcome;
        }
        let Ok(device) = device_of(&fs::scratch_directory(archive)) else { return outcome };
        let mut state = self.state();
        state.reserved_devices.push(device);
        state.files.retain(|scratch_file| {
            let Some(scratch_file) = scratch_file.upgrade() else { return false };
            let mut file = scratch_file.file.write().unwrap_or_else(PoisonError::into_inner);
            // Closing a nameless file frees its space.
            let is_evicted = scratch_file.device == device && file.take().is_some();
            !is_evicted
        });
        drop(state);
        let outcome = store();
        let reserved = &mut self.state().reserved_devices;
        if let Some(index) = reserved.iter().position(|&it| it == device) {
            reserved.swap_remove(index);
        }
        outcome
    }
}

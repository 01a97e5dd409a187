//! Nameless temporary files for answers. They give way whenever storing needs their room.

use std::fs::File;
use std::io::{self, ErrorKind};
use std::os::unix::fs::FileExt;
use std::path::Path;
use std::sync::{Arc, Mutex, MutexGuard, PoisonError, RwLock, Weak};

use crate::archive::fs;
use crate::lock::LockExt;

/// A disk with less than this to spare is used only if there is no other, and only briefly.
const ROOMY: u64 = 256 << 20;
const TMPFS: u32 = 0x0102_1994;

pub struct Spill {
    /// `None` once it has given way.
    file: RwLock<Option<File>>,
    /// Whether it may stay after its last reader has gone.
    pub(super) may_linger: bool,
    #[cfg_attr(not(feature = "daemon"), expect(dead_code))]
    device: u64,
}

fn gave_way() -> io::Error {
    io::Error::new(ErrorKind::StorageFull, "the disk is needed for storing")
}

impl Spill {
    fn with_file<T>(&self, work: impl FnOnce(&File) -> io::Result<T>) -> io::Result<T> {
        work(
            self.file
                .read()
                .unwrap_or_else(PoisonError::into_inner)
                .as_ref()
                .ok_or_else(gave_way)?,
        )
    }

    pub(super) fn write(&self, offset: u64, bytes: &[u8]) -> io::Result<()> {
        self.with_file(|file| file.write_all_at(bytes, offset))
    }

    pub(super) fn read(&self, offset: u64, length: usize) -> io::Result<Vec<u8>> {
        let mut bytes = vec![0; length];
        self.with_file(|file| file.read_exact_at(&mut bytes, offset)).map(|()| bytes)
    }

    pub(super) fn is_gone(&self) -> bool {
        self.with_file(|_| Ok(())).is_err()
    }
}

#[derive(Default)]
struct State {
    spills: Vec<Weak<Spill>>,
    /// The devices that are being stored to, once for each who asked.
    barred: Vec<u64>,
}

#[derive(Default)]
pub struct Scratch(Mutex<State>);

fn device_of(directory: &Path) -> io::Result<u64> {
    Ok(fs::identity(&directory.metadata()?).0)
}

impl Scratch {
    fn state(&self) -> MutexGuard<'_, State> {
        self.0.lock_ignoring_poison()
    }

    /// For about `length` bytes, beside the archive or in the system's temporary directory.
    pub fn create(&self, archive: &Path, length: u64) -> io::Result<Arc<Spill>> {
        let (beside, elsewhere) = (&fs::scratch_directory(archive), std::env::temp_dir());
        let is_memory = rustix::fs::statfs(&elsewhere).is_ok_and(|it| it.f_type as u32 == TMPFS);
        (self.create_in(beside, length, ROOMY))
            .or_else(
                |error| {
                    if is_memory { Err(error) } else { self.create_in(&elsewhere, length, ROOMY) }
                },
            )
            .or_else(|_| self.create_in(beside, length, 0))
            .or_else(|error| self.create_in(&elsewhere, length, 0).or(Err(error)))
    }

    fn create_in(&self, directory: &Path, length: u64, spare: u64) -> io::Result<Arc<Spill>> {
        let (device, disk) = (device_of(directory)?, rustix::fs::statvfs(directory)?);
        let mut state = self.state();
        if state.barred.contains(&device) {
            return Err(gave_way());
        } else if disk.f_blocks > 0
            && disk.f_bavail.saturating_mul(disk.f_frsize) < length.saturating_add(spare)
        {
            return Err(ErrorKind::StorageFull.into());
        }
        let file = RwLock::new(Some(tempfile::tempfile_in(directory)?));
        let spill = Arc::new(Spill { file, may_linger: spare > 0, device });
        state.spills.retain(|spill| spill.strong_count() > 0);
        state.spills.push(Arc::downgrade(&spill));
        Ok(spill)
    }

    /// Runs `store`. If it finds the archive's disk full, the files there go, even from under their
    /// readers, and it runs once more before any can come back.
    #[cfg(feature = "daemon")]
    pub fn giving_way<T>(
        &self,
        archive: &Path,
        mut store: impl FnMut() -> Result<T, crate::archive::ArchiveError>,
    ) -> Result<T, crate::archive::ArchiveError> {
        let is_full = |error: &io::Error| {
            matches!(error.kind(), ErrorKind::StorageFull | ErrorKind::QuotaExceeded)
        };
        let device = match (store(), device_of(&fs::scratch_directory(archive))) {
            (Err(error), Ok(device))
                if error.cause.io().is_some_and(is_full) && !self.state().spills.is_empty() =>
            {
                device
            }
            (outcome, _) => return outcome,
        };
        let mut state = self.state();
        state.barred.push(device);
        state.spills.retain(|spill| {
            let Some(spill) = spill.upgrade() else { return false };
            spill
                .file
                .write()
                .unwrap_or_else(PoisonError::into_inner)
                .take_if(|_| spill.device == device)
                .is_none()
        });
        drop(state);
        let outcome = store();
        let barred = &mut self.state().barred;
        barred.iter().position(|&it| it == device).map(|place| barred.swap_remove(place));
        outcome
    }
}

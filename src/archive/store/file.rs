//! An archive in a file, whose writers take turns by a lock.

use std::fs::File;
use std::io::ErrorKind;
use std::os::unix::fs::OpenOptionsExt;
use std::path::{Path, PathBuf};
use std::sync::Arc;
use std::time::Duration;

use super::watched_file::WatchedFile;
use super::{Replaced, Rewriting, Store, Work};
use crate::archive::bytes::{ReadAt, WriteAt};
use crate::archive::container::front;
use crate::archive::fs::Mapped;
use crate::archive::fs::{self, Directory, Temporary};
use crate::archive::model::Permissions;
use crate::archive::{Access, Archive, ReadOptions};
use crate::archive::{Cause, Doing};

/// The temporary name of a new archive includes this, so that abandoned ones can be recognised.
const TEMPORARY_PURPOSE: &str = "archive-";

pub(super) struct FileStore(pub PathBuf);

impl Store for FileStore {
    fn open(&self, _: Duration) -> Result<Arc<dyn ReadAt>, Cause> {
        Ok(open(&self.0, false)?)
    }

    fn open_archive(
        &self,
        path: &Path,
        options: ReadOptions,
        _: Duration,
    ) -> Result<Archive, Cause> {
        let file = open(&self.0, false)?;
        let watched = WatchedFile::new(&file).doing("open")?;
        let mut archive = Archive::over(path, file.clone(), options)?;
        let reader = &mut archive.reader;
        // A map is safe only over bytes that no writer will cut off, so the committed end must be
        // certain. On a network file system, a failed read of a map would kill the process.
        let may_map = options.access == Access::Auto
            && reader.snapshot.front.has_both_slots()
            && !reader.has_mended()
            && fs::is_local(&file);
        if may_map && let Ok(mapped) = Mapped::new(&file, front::LENGTH..reader.snapshot.slot.end) {
            reader.snapshot.storage = Arc::new(mapped);
        }
        archive.freshness = Box::new(watched);
        archive.permissions = Permissions::Like(file);
        Ok(archive)
    }

    fn permissions(&self) -> Result<Permissions, Cause> {
        Ok(Permissions::Like(open(&self.0, false)?))
    }

    fn identity(&self) -> Option<(u64, u64)> {
        self.0.metadata().ok().map(|metadata| fs::identity(&metadata))
    }

    fn open_to_write(&self) -> Result<Arc<dyn ReadAt>, Cause> {
        Ok(open(&self.0, true)?)
    }

    fn exists(&self) -> Result<bool, Cause> {
        Ok(self.0.symlink_metadata().is_ok())
    }

    fn change(&self, work: Work) -> Result<(), Cause> {
        work(lock(&self.0)?)
    }

    fn create(
        &self,
        permissions: Permissions,
        replace: bool,
        fill: Work,
    ) -> Result<Replaced, Cause> {
        let new = match permissions {
            Permissions::Mode(mode) => NewFile::beside(&self.0, mode)?,
            Permissions::Like(model) => NewFile::like(&model, &self.0, 0o200)?,
        };
        fill(new.file.clone())?;
        new.publish(&self.0, replace)
    }

    fn rewrite(&self, _: Duration, work: Rewriting) -> Result<Replaced, Cause> {
        let old = lock(&self.0)?;
        // Through a link, it is the file that is replaced and not the link.
        let path = self.0.canonicalize().doing("open")?;
        delete_abandoned_beside(&path);
        let new = NewFile::like(&old, &path, 0)?;
        work(old.clone(), new.file.clone())?;
        new.publish(&path, true)
    }
}

/// Opens a regular file without waiting, as opening a pipe would.
fn open(path: &Path, write: bool) -> Result<Arc<File>, Cause> {
    let file = File::options()
        .read(true)
        .write(write)
        .custom_flags(rustix::fs::OFlags::NONBLOCK.bits() as i32)
        .open(path)
        .doing("open")?;
    if !file.metadata().doing("open")?.is_file() {
        return Err(Cause::refusal("open", "an archive must be a regular file"));
    }
    Ok(file.into())
}

/// Opens the file at `path` and waits for its lock. Closing the file releases the lock.
fn lock(path: &Path) -> Result<Arc<File>, Cause> {
    loop {
        let file = open(path, true)?;
        file.lock().doing("lock")?;
        // A compaction may have replaced the file during the wait. The new one is then locked
        // instead.
        if fs::identity(&file.metadata().doing("open")?)
            == fs::identity(&path.metadata().doing("open")?)
        {
            // Whoever gave the file its name may have been killed before syncing that.
            path.canonicalize()
                .and_then(|path| fs::sync_directory_of(&path))
                .doing("sync its directory")?;
            return Ok(file);
        }
    }
}

/// Deletes the unfinished archives that killed processes have left beside `path`. It spares any
/// that is locked or still empty, since that one is being written.
fn delete_abandoned_beside(path: &Path) {
    let files = std::fs::read_dir(fs::directory_of(path)).into_iter().flatten().flatten();
    for found in files.filter(|found| fs::is_temporary_of(TEMPORARY_PURPOSE, &found.file_name())) {
        if open(&found.path(), true).is_ok_and(|file| {
            file.length().is_ok_and(|length| length > 0) && file.try_lock().is_ok()
        }) {
            let _ = std::fs::remove_file(found.path());
        }
    }
}

/// An archive under a temporary name, so that its real name never shows half of one.
struct NewFile {
    temporary: Temporary,
    file: Arc<File>,
    warnings: Vec<String>,
}

impl NewFile {
    /// Creates an empty archive beside `path`, with this mode less the umask.
    fn beside(path: &Path, mode: u32) -> Result<Self, Cause> {
        let (temporary, file) = Directory::holding(path)
            .and_then(|directory| Temporary::file(&directory, TEMPORARY_PURPOSE, mode))
            .doing("create")?;
        // The lock keeps other writers out until the new name is safe.
        file.lock().doing("lock")?;
        WriteAt::write_at(&file, 0, &front::empty(super::random()?)).doing("write")?;
        Ok(Self { temporary, file: file.into(), warnings: Vec::new() })
    }

    /// Creates an empty archive beside `path`, with the permissions of `model` and `extra_bits`.
    fn like(model: &File, path: &Path, extra_bits: u32) -> Result<Self, Cause> {
        let new = Self::beside(path, 0o600)?;
        Ok(Self { warnings: fs::access::copy(model, &new.file, extra_bits)?, ..new })
    }

    /// Syncs the archive, gives it its real name, and syncs that name.
    fn publish(self, path: &Path, replace: bool) -> Result<Replaced, Cause> {
        self.file.sync_all().doing("sync")?;
        match self.temporary.rename(path.file_name().unwrap_or_default(), replace) {
            Err(error) if error.kind() == ErrorKind::AlreadyExists => return Err(Cause::Exists),
            outcome => outcome.doing("create")?,
        }
        fs::sync_directory_of(path).doing("sync its directory")?;
        Ok(Replaced { warnings: self.warnings, lingering: 0 })
    }
}

//! Changing an archive.

use std::fs::File;
use std::io::{Error, ErrorKind};
use std::path::{Path, PathBuf};
use std::sync::Arc;

use super::batch::Batch;
use super::container::removal::Removal;
use super::container::{Snapshot, Transaction};
use super::reader::open_file;
use super::rewrite::NewArchive;
use super::storage::{self, Disk};
use super::{ArchiveError, At, Cause, Doing, Entry, Selection, Staged, Stored};

/// Adds and removes entries. Any number of writers may work on one archive: each holds the lock
/// only during a commit, and waits for it.
#[derive(Clone, Debug)]
pub struct Writer {
    path: PathBuf,
}

impl Writer {
    /// For an archive that exists.
    pub fn open(path: impl AsRef<Path>) -> Result<Self, ArchiveError> {
        let path = path.as_ref();
        open_file(path, true).and_then(|file| Snapshot::open(file)).at(path)?;
        Ok(Self { path: path.into() })
    }

    /// Makes an empty archive first, if there is no file.
    pub fn open_or_create(path: impl AsRef<Path>) -> Result<Self, ArchiveError> {
        Self::open_or_start(path.as_ref(), |path| NewArchive::beside(path, 0o666))
    }

    /// As [`open_or_create`](Self::open_or_create), for a file of this mode less the umask.
    #[cfg(feature = "cli")]
    pub(crate) fn open_or_create_as(path: &Path, mode: u32) -> Result<Self, ArchiveError> {
        Self::open_or_start(path, |path| NewArchive::beside(path, mode))
    }

    /// If `old` is no longer at its path, starts another there that is open to the same people.
    #[cfg(feature = "daemon")]
    pub(crate) fn succeed(old: &super::Archive) -> Result<Self, ArchiveError> {
        Self::open_or_start(old.path(), |path| Ok(NewArchive::like(&old.file, path, 0o200)?.0))
    }

    fn open_or_start(
        path: &Path,
        start: impl FnOnce(&Path) -> Result<NewArchive, Cause>,
    ) -> Result<Self, ArchiveError> {
        if path.symlink_metadata().is_err() {
            match start(path).and_then(|new| new.publish(path, false)) {
                // Another writer was quicker.
                Err(Cause::Exists) => {}
                outcome => outcome.at(path)?,
            }
        }
        Self::open(path)
    }

    /// The archive's path.
    pub fn path(&self) -> &Path {
        &self.path
    }

    /// Stores all of the files, or none. Once this returns `Ok` they outlast a crash.
    pub fn commit(&self, mut files: Vec<Staged>) -> Result<Vec<Stored>, ArchiveError> {
        self.locked(|file, base| store(&**file, base, &mut files))
    }

    /// As [`commit`](Self::commit), and the files can be tried again after a failure. Also returns
    /// the state that the archive was left in.
    #[cfg(feature = "daemon")]
    pub(crate) fn try_commit(
        &self,
        files: &mut [Staged],
    ) -> Result<(Vec<Stored>, super::Mark), ArchiveError> {
        self.locked(|file, base| {
            Ok((store(&**file, base, files)?, Snapshot::open(file.clone())?.mark()?))
        })
    }

    /// Removes every version of the chosen names, and returns the latest of each. Their bytes stay
    /// in the file until it is [compacted](super::compact).
    ///
    /// The selection must have a pattern or a tag, and no version.
    pub fn remove(&self, selection: &Selection) -> Result<Vec<Entry>, ArchiveError> {
        self.locked(|file, base| {
            let is_everything = selection.patterns.is_empty() && selection.tags.is_empty();
            if is_everything || selection.version.is_some() {
                let advice = "select whole names, by a pattern or a tag";
                return Err(Cause::Io("remove", Error::new(ErrorKind::InvalidInput, advice)));
            }
            let entries = selection.clone().with_all_versions(false).apply(base)?;
            let mut transaction = Transaction::begin(&**file, base)?;
            for name in entries.iter().map(Entry::name) {
                let version = base.find_newest(name.as_bytes(), |_| true)?.last_version;
                transaction.remove(Removal::up_to(name.clone(), version))?;
            }
            transaction.commit().map(|()| entries)
        })
    }

    /// Removes one version of the chosen names, and returns those entries. The other versions stay,
    /// and the number is not given again.
    pub fn remove_version(
        &self,
        selection: &Selection,
        version: u64,
    ) -> Result<Vec<Entry>, ArchiveError> {
        self.locked(|file, base| {
            let entries = selection.clone().with_version(version).apply(base)?;
            let mut transaction = Transaction::begin(&**file, base)?;
            for entry in &entries {
                transaction.remove(Removal::only(entry.name().clone(), version))?;
            }
            transaction.commit().map(|()| entries)
        })
    }

    pub(super) fn locked<T>(
        &self,
        work: impl FnOnce(&Arc<File>, &Snapshot) -> Result<T, Cause>,
    ) -> Result<T, ArchiveError> {
        lock(&self.path).and_then(|file| work(&file, &Snapshot::open(file.clone())?)).at(&self.path)
    }
}

/// Waits for the lock on the file that is at `path` once the wait is over. Closing releases it.
fn lock(path: &Path) -> Result<Arc<File>, Cause> {
    loop {
        let file = open_file(path, true)?;
        file.lock().doing("lock")?;
        // A compaction may have replaced the file meanwhile.
        if storage::identity(&file.metadata().doing("open")?)
            == storage::identity(&path.metadata().doing("open")?)
        {
            // Whoever gave the file its name may have been killed before syncing that.
            path.canonicalize()
                .and_then(|path| storage::sync_directory_of(&path))
                .doing("sync its directory")?;
            return Ok(file);
        }
    }
}

pub(super) fn store(
    disk: &dyn Disk,
    base: &Snapshot,
    files: &mut [Staged],
) -> Result<Vec<Stored>, Cause> {
    let mut transaction = Transaction::begin(disk, base)?;
    let mut batch = Batch::new(&mut transaction, base);
    let stored = files.iter_mut().map(|file| batch.add(file)).collect::<Result<_, _>>()?;
    transaction.commit().map(|()| stored)
}

//! Making a new archive under a temporary name, so that its real name never shows half of one.

use std::fs::File;
use std::io::{ErrorKind, Read};
use std::path::Path;
use std::sync::Arc;

use rustc_hash::{FxHashMap, FxHashSet};

use super::container::catalogue::Retired;
use super::container::removal::Removal;
use super::container::{Snapshot, Transaction, front};
use super::files::{self, Directory, Temporary};
use super::parity::{MOST_PARITY, Wish};
use super::storage::{self, Disk, Storage};
use super::{Cause, Content, Doing, Entry, Name};
use crate::frame::{FrameError, FrameId};

const PURPOSE: &str = "archive-";

pub(super) struct NewArchive {
    temporary: Temporary,
    file: Arc<File>,
}

impl NewArchive {
    /// With this mode, less the umask.
    pub fn beside(path: &Path, mode: u32) -> Result<Self, Cause> {
        let (temporary, file) = Directory::holding(path)
            .and_then(|directory| Temporary::file(&directory, PURPOSE, mode))
            .doing("create")?;
        let mut id = [0; 16];
        getrandom::fill(&mut id)
            .map_err(|error| std::io::Error::other(error.to_string()))
            .doing("draw an id")?;
        // The lock keeps other writers out until the new name is safe.
        file.lock().doing("lock")?;
        Disk::write(&file, 0, &front::empty(id)).doing("write")?;
        Ok(Self { temporary, file: file.into() })
    }

    /// Open to those who may use `model`, and with the permission bits `also`. The warnings say
    /// what could not be kept.
    pub fn like(model: &File, path: &Path, also: u32) -> Result<(Self, Vec<String>), Cause> {
        let new = Self::beside(path, 0o600)?;
        let warnings = files::access::copy(model, &new.file, also)?;
        Ok((new, warnings))
    }

    /// Deletes the new archives that killed processes left beside `path`. One that is being written
    /// is locked, or still empty.
    pub fn clear_remains_beside(path: &Path) {
        let files = std::fs::read_dir(storage::directory_of(path)).into_iter().flatten().flatten();
        for found in files.filter(|found| files::is_temporary_of(PURPOSE, &found.file_name())) {
            let file = super::reader::open_file(&found.path(), true).ok();
            if file.is_some_and(|file| {
                file.length().is_ok_and(|length| length > 0) && file.try_lock().is_ok()
            }) {
                let _ = std::fs::remove_file(found.path());
            }
        }
    }

    pub fn file(&self) -> &File {
        &self.file
    }

    /// Makes one commit of what `work` adds. No name will be given a `retired` version again.
    pub fn fill(
        &self,
        parity: u8,
        retired: Retired,
        work: impl FnOnce(&mut Filler) -> Result<(), Cause>,
    ) -> Result<(), Cause> {
        let base = Snapshot::open(self.file.clone())?;
        let wish = Wish { percent: Some(parity.min(MOST_PARITY)), is_deferred: false };
        let mut filler = Filler {
            transaction: super::writer::begin(&*self.file, &base, wish, &Default::default())?,
            placed: FxHashMap::default(),
            frames: FxHashSet::default(),
            latest: FxHashMap::default(),
        };
        work(&mut filler)?;
        for (name, version) in retired {
            match filler.latest.get(&name) {
                None => filler.transaction.remove(Removal::up_to(name, version))?,
                Some(&(latest, _)) if latest < version => {
                    filler.transaction.remove(Removal::only(name, version))?
                }
                Some(_) => {}
            }
        }
        filler.transaction.commit()
    }

    pub fn publish(self, path: &Path, replace: bool) -> Result<(), Cause> {
        self.file.sync_all().doing("sync")?;
        match self.temporary.rename(path.file_name().unwrap_or_default(), replace) {
            Err(error) if error.kind() == ErrorKind::AlreadyExists => Err(Cause::Exists),
            Err(error) => Err(Cause::Io("create", error)),
            Ok(()) => storage::sync_directory_of(path).doing("sync its directory"),
        }
    }
}

/// Adds entries with the versions that they have. Those of a name must come in rising order.
pub(super) struct Filler<'a> {
    transaction: Transaction<'a>,
    placed: FxHashMap<[u8; 32], Content>,
    frames: FxHashSet<FrameId>,
    /// Each name's last version, and whether that is a regular file.
    latest: FxHashMap<Name, (u64, bool)>,
}

impl Filler<'_> {
    /// `frame` is read only if no earlier entry has the same bytes. Its base must have come before.
    pub fn add(&mut self, entry: Entry, frame: &mut dyn Read) -> Result<(), Cause> {
        let before = self.latest.insert(entry.name().clone(), (entry.version, entry.is_file()));
        if !entry.is_file() {
            return self
                .transaction
                .put_special(&entry, before.is_some_and(|(_, is_file)| is_file));
        }
        if let Some(content) = self.placed.get(&entry.content.sha256) {
            return self.transaction.put(Entry { content: content.clone(), ..entry });
        }
        let (entry, summary) = self.transaction.put_frame(entry, frame)?;
        if summary.base.is_some_and(|base| !self.frames.contains(&base)) {
            return Err(Cause::Entry(entry.name().clone(), FrameError::CheckFailed));
        }
        self.frames.insert(summary.id);
        self.placed.insert(entry.content.sha256, entry.content);
        Ok(())
    }
}

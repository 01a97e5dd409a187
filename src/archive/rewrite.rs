//! Making a new archive under a temporary name, so that its real name never shows half of one.

use std::fs::File;
use std::io::{ErrorKind, Read};
use std::path::Path;
use std::sync::Arc;

use rustc_hash::FxHashMap;
use tempfile::NamedTempFile;

use super::container::{Snapshot, Transaction, front};
use super::storage::{self, Disk, Storage};
use super::{Cause, Content, Doing, Entry, files};

const PURPOSE: &str = "archive-";

pub(super) struct NewArchive {
    temporary: NamedTempFile,
    file: Arc<File>,
}

impl NewArchive {
    pub fn beside(path: &Path) -> Result<Self, Cause> {
        let temporary = files::temporary_beside(path, PURPOSE).doing("create")?;
        let file = temporary.as_file().try_clone().doing("create")?;
        let mut id = [0; 16];
        getrandom::fill(&mut id)
            .map_err(|error| std::io::Error::other(error.to_string()))
            .doing("draw an id")?;
        // The lock keeps other writers out until the new name is safe.
        file.lock().doing("lock")?;
        Disk::write(&file, 0, &front::empty(id)).doing("write")?;
        Ok(Self { temporary, file: file.into() })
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

    /// Makes one commit of what `work` adds.
    pub fn fill(&self, work: impl FnOnce(&mut Filler) -> Result<(), Cause>) -> Result<(), Cause> {
        let base = Snapshot::open(self.file.clone())?;
        let mut filler = Filler {
            transaction: Transaction::begin(&*self.file, &base)?,
            placed: FxHashMap::default(),
        };
        work(&mut filler)?;
        filler.transaction.commit()
    }

    pub fn publish(self, path: &Path, replace: bool) -> Result<(), Cause> {
        self.file.sync_all().doing("sync")?;
        let renamed = if replace {
            self.temporary.persist(path)
        } else {
            self.temporary.persist_noclobber(path)
        };
        match renamed {
            Err(refusal) if refusal.error.kind() == ErrorKind::AlreadyExists => Err(Cause::Exists),
            renamed => renamed
                .and(Ok(()))
                .doing("create")
                .and_then(|()| storage::sync_directory_of(path).doing("sync its directory")),
        }
    }
}

/// Adds entries with the versions that they have. Those of a name must come in rising order.
pub(super) struct Filler<'a> {
    transaction: Transaction<'a>,
    placed: FxHashMap<[u8; 32], Content>,
}

impl Filler<'_> {
    /// `frame` is read only if no earlier entry has the same bytes.
    pub fn add(&mut self, entry: Entry, frame: &mut dyn Read) -> Result<(), Cause> {
        let content = match self.placed.get(&entry.content.sha256) {
            Some(content) => {
                self.transaction.put(Entry { content: content.clone(), ..entry }, None)
            }
            None => self.transaction.put(entry, Some(frame)),
        }?
        .content;
        self.placed.insert(content.sha256, content);
        Ok(())
    }
}

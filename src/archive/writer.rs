//! Changing an archive.

use std::fs::File;
use std::io::{BufReader, Error, ErrorKind, Read};
use std::path::{Path, PathBuf};
use std::sync::Arc;

use rustc_hash::FxHashMap;

use super::container::manifest::Removal;
use super::container::{Found, Snapshot, Transaction};
use super::reader::open_file;
use super::rewrite::NewArchive;
use super::storage::{self, Disk};
use super::{
    ArchiveError, At, Cause, Content, Doing, Entry, Metadata, Name, Selection, Staged, stage,
};
use crate::frame::{self, Options};

/// Adds and removes entries. Any number of writers may work on one archive: each holds the lock
/// only during a commit, and waits for it.
#[derive(Clone, Debug)]
pub struct Writer {
    path: PathBuf,
}

/// What a commit did with a file.
#[derive(Clone, Copy, Debug, PartialEq, Eq)]
#[non_exhaustive]
pub enum Outcome {
    /// Its frame was appended.
    Added,
    /// It is a new name or version, and shares the frame of an entry with the same bytes.
    Duplicate,
    /// The latest version of its name has the same bytes and no other value for any of its tags.
    /// That version takes on its time, mode and tags.
    Unchanged,
}

/// A file that is safely in the archive.
#[derive(Clone, Debug, PartialEq, Eq)]
#[non_exhaustive]
pub struct Stored {
    /// Its entry.
    pub entry: Entry,
    /// How it got there.
    pub outcome: Outcome,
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
        let path = path.as_ref();
        if path.symlink_metadata().is_err() {
            match NewArchive::beside(path).and_then(|new| new.publish(path, false)) {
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

    /// Compresses and checks a file of any length. Threads can do this side by side.
    pub fn stage(
        &self,
        metadata: Metadata,
        input: impl Read,
        options: &Options,
    ) -> Result<Staged, ArchiveError> {
        Staged::compress(&self.path, metadata, input, options).at(&self.path)
    }

    /// Stores all of the files, or none. Once this returns `Ok` they outlast a crash.
    pub fn commit(&self, files: Vec<Staged>) -> Result<Vec<Stored>, ArchiveError> {
        self.locked(|file, base| store(&**file, base, files))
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
            for entry in &entries {
                transaction
                    .remove(Removal { name: entry.name().clone(), version: entry.version })?;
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
    files: Vec<Staged>,
) -> Result<Vec<Stored>, Cause> {
    let mut batch = Batch {
        transaction: Transaction::begin(disk, base)?,
        base,
        names: FxHashMap::default(),
        contents: FxHashMap::default(),
    };
    let stored = files.into_iter().map(|file| batch.add(file)).collect::<Result<_, _>>()?;
    batch.transaction.commit().map(|()| stored)
}

/// A transaction, and what it has added to its base so far.
struct Batch<'a> {
    transaction: Transaction<'a>,
    base: &'a Snapshot,
    names: FxHashMap<Name, Found>,
    contents: FxHashMap<[u8; 32], Content>,
}

impl Batch<'_> {
    fn add(&mut self, Staged { mut entry, frame, .. }: Staged) -> Result<Stored, Cause> {
        let Found { entry: latest, last_version } = match self.names.get(entry.name()) {
            Some(found) => found.clone(),
            None => self.base.find(entry.name().as_bytes(), None)?,
        };
        let same = latest.filter(|latest| {
            latest.content.sha256 == entry.content.sha256
                && latest.source_sha256() == entry.source_sha256()
                // A tag is never overwritten.
                && entry.metadata.tags.iter().all(|(key, new)| {
                    latest.metadata.tags.get(key).is_none_or(|old| old == new)
                })
        });
        entry.version = last_version.saturating_add(same.is_none().into());
        if let Some(same) = &same {
            let new_tags = std::mem::replace(&mut entry.metadata.tags, same.metadata.tags.clone());
            entry.metadata.tags.extend(new_tags);
            stage::check_tags(&entry.metadata)?;
        }
        let shared = self.sound_twin(&entry.content)?;
        let outcome = match (&shared, &same) {
            (None, _) => Outcome::Added,
            (Some(_), None) => Outcome::Duplicate,
            (Some(_), Some(_)) => Outcome::Unchanged,
        };
        entry.content = shared.unwrap_or(entry.content);
        if outcome == Outcome::Added {
            entry = self.transaction.put(entry, Some(&mut BufReader::new(frame)))?;
        } else if same.as_ref() != Some(&entry) {
            entry = self.transaction.put(entry, None)?;
        }
        self.contents.insert(entry.content.sha256, entry.content.clone());
        self.names.insert(
            entry.name().clone(),
            Found { last_version: entry.version, entry: Some(entry.clone()) },
        );
        Ok(Stored { entry, outcome })
    }

    /// A stored frame of the same bytes that is undamaged, and no worse than the new one.
    fn sound_twin(&self, new: &Content) -> Result<Option<Content>, Cause> {
        let twin = match self.contents.get(&new.sha256) {
            Some(content) => Some(content.clone()),
            None => {
                let is_sound = |twin: &Entry| {
                    twin.confirm(frame::inspect(self.base.frame(&twin.content))).is_ok()
                };
                self.base.find_content(&new.sha256)?.filter(is_sound).map(|twin| twin.content)
            }
        };
        Ok(twin.filter(|twin| new.is_opaque() || !twin.is_opaque()))
    }
}

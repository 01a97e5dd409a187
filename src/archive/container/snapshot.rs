//! An archive as one commit left it, and the searches in it.

use std::io::BufReader;
use std::sync::{Arc, Mutex, PoisonError};

use rustc_hash::FxHashMap;

use super::commit::Commit;
use super::front::{self, Front, Slot};
use super::index::{content_key, name_key};
use super::manifest::{Catalogue, Manifest};
use super::record::{self, Records};
use crate::archive::storage::{Section, Storage};
use crate::archive::{Cause, Content, Doing, Entry};

/// Neighbouring names share a manifest, so the last few are kept decoded.
const MOST_CACHED: usize = 64;

pub(in crate::archive) struct Snapshot {
    pub storage: Arc<dyn Storage>,
    pub front: Front,
    pub slot: Slot,
    pub commit: Commit,
    cache: Mutex<FxHashMap<u64, Arc<Manifest>>>,
}

/// What the archive has under a name.
#[derive(Clone, Default)]
pub(in crate::archive) struct Found {
    pub entry: Option<Entry>,
    /// The highest version that the name has had, removed or not.
    pub last_version: u64,
}

impl Snapshot {
    pub fn open(storage: Arc<dyn Storage>) -> Result<Self, Cause> {
        let front = Front::read(&*storage)?;
        let length = storage.length().doing("read")?;
        let mut slot = match front.newest() {
            None if !front.has_magic => return Err(Cause::NotAnArchive),
            _ if length == 0 => {
                return Err(Cause::Damaged(
                    "the file is empty (delete it to start a new archive)".into(),
                ));
            }
            _ if length < front::LENGTH => return Err(cut_short(length, front::LENGTH)),
            Some(slot) if front.header.is_some() => slot,
            _ => return Err(Cause::Damaged("its header has changed".into())),
        };
        if slot.end > length {
            return Err(cut_short(length, slot.end));
        } else if !front.has_both_slots() {
            slot = roll_forward(&Records { storage: &*storage, id: slot.id, end: length }, slot)?;
        }
        let records = Records { storage: &*storage, id: slot.id, end: slot.end };
        let commit = if slot.sequence == 0 {
            Commit::default()
        } else {
            Commit::read(&records, slot.commit)?
        };
        if commit.sequence != slot.sequence {
            return Err(record::damaged(record::COMMIT, slot.commit));
        }
        Ok(Self { storage, front, slot, commit, cache: Mutex::default() })
    }

    pub fn records(&self) -> Records<'_> {
        Records { storage: &*self.storage, id: self.slot.id, end: self.slot.end }
    }

    pub fn frame(&self, content: &Content) -> BufReader<Section<'_>> {
        Section::new(&*self.storage, content.offset, content.stored, self.slot.end)
    }

    fn manifest(&self, offset: u64) -> Result<Arc<Manifest>, Cause> {
        let cache = || self.cache.lock().unwrap_or_else(PoisonError::into_inner);
        if let Some(manifest) = cache().get(&offset) {
            return Ok(manifest.clone());
        }
        let (manifest, mut cache) = (Arc::new(Manifest::read(&self.records(), offset)?), cache());
        if cache.len() >= MOST_CACHED {
            cache.clear();
        }
        cache.insert(offset, manifest.clone());
        Ok(manifest)
    }

    /// The first answer that `look` gives to the manifests under `key`, the newest first.
    fn search<T>(
        &self,
        key: u64,
        mut look: impl FnMut(&Manifest) -> Option<T>,
    ) -> Result<Option<T>, Cause> {
        for run in self.commit.runs.iter().rev() {
            for offset in run.find(&self.records(), key)?.into_iter().rev() {
                if let Some(answer) = look(&*self.manifest(offset)?) {
                    return Ok(Some(answer));
                }
            }
        }
        Ok(None)
    }

    /// The given version of a name, or else its latest.
    pub fn find(&self, name: &[u8], version: Option<u64>) -> Result<Found, Cause> {
        let is_wanted = |entry: &&Entry| {
            entry.name().as_bytes() == name
                && version.is_none_or(|version| version == entry.version)
        };
        let found = self.search(name_key(name), |manifest| {
            let removal = manifest.removed.iter().find(|removal| removal.name.as_bytes() == name);
            let entry = manifest.entries.iter().rev().find(is_wanted).filter(|_| removal.is_none());
            let last_version =
                removal.map(|removal| removal.version).or(entry.map(|entry| entry.version))?;
            Some(Found { entry: entry.cloned(), last_version })
        });
        Ok(found?.unwrap_or_default())
    }

    /// The newest entry, removed or not, that decodes to these bytes.
    pub fn find_content(&self, sha256: &[u8; 32]) -> Result<Option<Entry>, Cause> {
        self.search(content_key(sha256), |manifest| {
            manifest.entries.iter().rev().find(|entry| entry.content.sha256 == *sha256).cloned()
        })
    }

    /// The manifests that start at `offset` or later, the oldest first.
    pub fn manifests_from(
        &self,
        offset: u64,
    ) -> Result<impl Iterator<Item = Result<Manifest, Cause>>, Cause> {
        let mut items = Vec::new();
        for run in self.commit.runs.iter().filter(|run| run.offset >= offset) {
            run.read_into(&self.records(), &mut items)?;
        }
        let mut offsets: Vec<u64> =
            items.iter().map(|item| item.manifest).filter(|&manifest| manifest >= offset).collect();
        offsets.sort_unstable();
        offsets.dedup();
        Ok(offsets.into_iter().map(|offset| Manifest::read(&self.records(), offset)))
    }

    /// Every version of every name, sorted by both.
    pub fn entries(&self) -> Result<Vec<Entry>, Cause> {
        let mut catalogue = Catalogue::new();
        for manifest in self.manifests_from(0)? {
            catalogue.apply(manifest?);
        }
        Ok(catalogue.0.into_values().collect())
    }
}

pub(in crate::archive) fn cut_short(length: u64, expected: u64) -> Cause {
    Cause::Damaged(format!("it is cut short: {length} of {expected} bytes are there"))
}

/// The damaged slot may have been the newer. If so, its commit follows the older one.
fn roll_forward(records: &Records, slot: Slot) -> Result<Slot, Cause> {
    let mut offset = slot.end;
    while let Some(header) = records.header(offset)?.filter(|header| header.end() <= records.end) {
        if header.kind == record::COMMIT {
            return Ok(Slot {
                sequence: slot.sequence + 1,
                commit: offset,
                end: header.end(),
                ..slot
            });
        }
        offset = header.end();
    }
    if slot.end == records.end {
        Ok(slot)
    } else {
        Err(Cause::Damaged("a slot has changed, and the last commit may be missing".into()))
    }
}

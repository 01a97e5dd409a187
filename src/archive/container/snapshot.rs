//! An archive as one commit left it, and the searches in it.

use std::collections::BTreeMap;
use std::io::BufReader;
use std::sync::{Arc, Mutex};

use rustc_hash::{FxHashMap, FxHashSet};

use super::catalogue::{Catalogue, CatalogueBuilder};
use super::commit::Commit;
use super::front::{self, Front, Slot};
use super::index::{self, Run, content_key, name_key};
use super::manifest::Manifest;
use super::record::{self, Records};
use super::{Id, checksum};
use crate::archive::bytes::{ReadAt, Section};
use crate::archive::{Cause, Content, Doing, Entry};
use crate::lock::LockExt;

/// Neighbouring names share a manifest, so the last few are kept decoded.
const MAX_CACHED: usize = 64;
/// A token has a checksum of this much of a commit's end. The commit's index lies there, and that
/// has hashes of all that it has added.
const TOKEN_LENGTH: u64 = 4096;
/// This much is prefetched for a manifest, since few are longer.
const LIKELY_MANIFEST: u64 = 20 << 10;

pub(in crate::archive) struct Snapshot {
    pub storage: Arc<dyn ReadAt>,
    /// The same bytes. If `storage` is replaced by a memory map, this still reads the file. Reading
    /// all manifests through the map would bring max of the archive into the process's memory.
    unmapped: Arc<dyn ReadAt>,
    pub front: Front,
    pub slot: Slot,
    pub commit: Commit,
    cache: Mutex<FxHashMap<u64, Arc<Manifest>>>,
}

/// What the archive has under a name.
#[derive(Clone, Default)]
pub(in crate::archive) struct NameState {
    pub entry: Option<Entry>,
    /// The highest version that the name has had, removed or not.
    pub last_version: u64,
}

/// All versions that the archive has of a name.
#[derive(Clone, Default)]
pub(in crate::archive) struct Versions {
    /// They are in the order of their numbers.
    pub entries: Vec<Entry>,
    /// The highest version that the name has had, removed or not.
    pub last_version: u64,
}

/// Tells one state of one archive from all others, even from a copy that has gone its own way.
#[derive(Clone, Copy, Debug, PartialEq, Eq)]
pub struct CommitToken {
    id: Id,
    pub(in crate::archive) end: u64,
    seal: [u8; 4],
}

impl Snapshot {
    pub fn open(storage: Arc<dyn ReadAt>) -> Result<Self, Cause> {
        let front = Front::read(&*storage)?;
        let length = storage.length().doing("read")?;
        let mut slot = match front.newest() {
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
        Ok(Self {
            unmapped: storage.clone(),
            storage,
            front,
            slot,
            commit,
            cache: Mutex::default(),
        })
    }

    /// Returns the same commit, read from other storage.
    pub fn over(&self, storage: Arc<dyn ReadAt>) -> Self {
        Self {
            unmapped: storage.clone(),
            storage,
            front: self.front,
            slot: self.slot,
            commit: self.commit.clone(),
            cache: Mutex::default(),
        }
    }

    pub fn records(&self) -> Records<'_> {
        Records { storage: &*self.storage, id: self.slot.id, end: self.slot.end }
    }

    /// Returns the token of this commit.
    pub fn token(&self) -> Result<CommitToken, Cause> {
        self.token_at(self.slot.end)
    }

    fn token_at(&self, end: u64) -> Result<CommitToken, Cause> {
        let start = end.saturating_sub(TOKEN_LENGTH).max(front::LENGTH);
        let bytes = self.storage.read_at(start, (end - start) as usize).doing("read")?;
        Ok(CommitToken { id: self.slot.id, end, seal: checksum(&[&bytes]) })
    }

    /// Returns whether this is the state that the token stands for, or has grown from it.
    pub fn extends(&self, token: &CommitToken) -> Result<bool, Cause> {
        Ok(token.end <= self.slot.end && self.token_at(token.end)? == *token)
    }

    pub fn frame(&self, content: &Content) -> BufReader<Section<'_>> {
        Section::new(&*self.storage, content.offset, content.stored, self.slot.end)
    }

    fn manifest(&self, offset: u64) -> Result<Arc<Manifest>, Cause> {
        let cache = || self.cache.lock_ignoring_poison();
        if let Some(manifest) = cache().get(&offset) {
            return Ok(manifest.clone());
        }
        let (manifest, mut cache) = (Arc::new(Manifest::read(&self.records(), offset)?), cache());
        if cache.len() >= MAX_CACHED {
            cache.clear();
        }
        cache.insert(offset, manifest.clone());
        Ok(manifest)
    }

    /// Announces the parts of the index that a search for `key` will read.
    fn prefetch_search(&self, key: u64) {
        let max_whole = self.storage.max_whole_fetch();
        let place = |run: &Run| match run.place() {
            whole if whole.end - whole.start <= max_whole => whole,
            _ => run.likely_place(key),
        };
        self.storage.prefetch(&Vec::from_iter(self.commit.runs.iter().map(place)));
    }

    /// Shows `look` the manifests under `key`, the newest first, until it gives an answer.
    fn search<T>(
        &self,
        key: u64,
        mut look: impl FnMut(&Manifest) -> Option<T>,
    ) -> Result<Option<T>, Cause> {
        self.prefetch_search(key);
        for run in self.commit.runs.iter().rev() {
            for offset in run.find(&self.records(), key)?.into_iter().rev() {
                if let Some(answer) = look(&*self.manifest(offset)?) {
                    return Ok(Some(answer));
                }
            }
        }
        Ok(None)
    }

    /// Finds the given version of a regular file, or else its latest.
    pub fn find(&self, name: &[u8], version: Option<u64>) -> Result<NameState, Cause> {
        let may_be_below = self.commit.has_sparing_removals;
        let mut found = self.find_newest(name, |entry| match entry.is_file() {
            true => version.is_none_or(|version| version == entry.version),
            false => !may_be_below,
        })?;
        found.entry.take_if(|entry| !entry.is_file());
        Ok(found)
    }

    /// Finds the newest version of a name, of any type, that `is_wanted` takes.
    ///
    /// It goes through the name's changes from the last one back. Writers see to it that a version
    /// is always written after the lower ones, so the first match is the highest.
    pub fn find_newest(
        &self,
        name: &[u8],
        mut is_wanted: impl FnMut(&Entry) -> bool,
    ) -> Result<NameState, Cause> {
        let mut found = NameState::default();
        let mut removed = FxHashSet::default();
        self.search(name_key(name), |manifest| {
            let removals = manifest.removed.iter().rev().filter(|it| it.name.as_bytes() == name);
            let files = manifest.entries.iter().rev().filter(|it| it.name().as_bytes() == name);
            let changes = removals
                .map(|removal| (removal.version, removal.entry(), removal.only))
                .chain(files.map(|entry| (entry.version, Some(entry.clone()), false)));
            for (version, entry, only) in changes {
                found.last_version = found.last_version.max(version);
                match entry {
                    Some(entry) if removed.contains(&version) || !is_wanted(&entry) => {}
                    None if only => _ = removed.insert(version),
                    entry => {
                        found.entry = entry;
                        return Some(());
                    }
                }
            }
            None
        })?;
        Ok(found)
    }

    /// Returns every version of a name, of any type. This reads only the manifests of that name.
    pub fn versions(&self, name: &[u8]) -> Result<Versions, Cause> {
        let key = name_key(name);
        self.prefetch_search(key);
        let mut places = Vec::new();
        for run in &self.commit.runs {
            let offsets = run.find(&self.records(), key)?;
            places.extend(offsets.iter().map(|&at| at..at.saturating_add(LIKELY_MANIFEST)));
        }
        self.storage.prefetch(&places);

        // A version can be in several manifests, for example after its tags have changed. The
        // search meets the newest of them first.
        let mut by_number = BTreeMap::new();
        let note = |entry: &Entry| {
            by_number.entry(entry.version).or_insert_with(|| entry.clone());
            false
        };
        let last_version = self.find_newest(name, note)?.last_version;
        Ok(Versions { entries: by_number.into_values().collect(), last_version })
    }

    /// Returns the newest entry, removed or not, that decodes to these bytes.
    pub fn find_content(&self, sha256: &[u8; 32]) -> Result<Option<Entry>, Cause> {
        self.search(content_key(sha256), |manifest| {
            manifest.entries.iter().rev().find(|entry| entry.content.sha256 == *sha256).cloned()
        })
    }

    /// Returns every stored frame whose SHA-256 starts so, removed or not, the newest first.
    pub fn contents_like(&self, start: [u8; 8]) -> Result<Vec<Content>, Cause> {
        let (mut offsets, mut contents) = (Vec::new(), Vec::<Content>::new());
        self.prefetch_search(u64::from_le_bytes(start));
        for run in self.commit.runs.iter().rev() {
            offsets.extend(run.find(&self.records(), u64::from_le_bytes(start))?.into_iter().rev());
        }
        for offset in offsets {
            let manifest = self.manifest(offset)?;
            let all = manifest.entries.iter().rev().map(|entry| &entry.content);
            contents.extend(all.filter(|it| it.sha256.starts_with(&start)).cloned());
        }
        contents.dedup_by_key(|content| content.offset);
        Ok(contents)
    }

    /// Returns up to `max` of the last entries that were added, the newest first. It reads little,
    /// and so may find fewer.
    pub fn recent_entries(&self, max: usize) -> Result<Vec<Entry>, Cause> {
        const REACH: u64 = 64 << 10;
        let (records, mut entries) = (self.records(), Vec::new());
        let mut end = self.commit.runs.last().map_or(0, |run| run.offset);
        let start = end.saturating_sub(REACH).max(front::LENGTH);
        let is_manifest =
            |offset| Ok(records.header(offset)?.filter(|it| it.kind == record::MANIFEST));
        while entries.len() < max
            && start < end
            && let Some(header) = records.search_back(start..end, is_manifest)?
        {
            entries.extend(self.manifest(header.offset)?.entries.iter().rev().cloned());
            end = header.offset;
        }
        Ok(entries)
    }

    /// Calls `visit` with each manifest that starts at `offset` or later, the oldest first.
    pub fn replay(
        &self,
        offset: u64,
        mut visit: impl FnMut(u64, Manifest) -> Result<(), Cause>,
    ) -> Result<(), Cause> {
        let records = Records { storage: &*self.unmapped, ..self.records() };
        let runs = &self.commit.runs;
        let first = runs.partition_point(|run| run.offset < offset);
        let mut offsets = FxHashSet::default();
        index::for_each_item(&runs[first..], &records, |item| {
            offsets.extend(Some(item.manifest).filter(|&manifest| manifest >= offset));
            Ok(())
        })?;
        let mut offsets = Vec::from_iter(offsets);
        offsets.sort_unstable();
        let places =
            Vec::from_iter(offsets.iter().map(|&at| at..at.saturating_add(LIKELY_MANIFEST)));
        let mut fetched = 0;
        for (number, &offset) in offsets.iter().enumerate() {
            if number >= fetched {
                fetched = number + self.storage.prefetch(&places[number..]);
            }
            visit(offset, Manifest::read(&records, offset)?)?;
        }
        Ok(())
    }

    /// Reads all manifests. What does not fit in `memory` goes to a temporary file.
    pub fn catalogue(&self, memory: u64) -> Result<Catalogue, Cause> {
        let mut catalogue = CatalogueBuilder::new(memory);
        self.replay(0, |_, manifest| catalogue.apply(manifest))?;
        catalogue.finish()
    }

    /// Returns every version of every name in memory, of any type, sorted by both.
    pub fn entries(&self) -> Result<Vec<Entry>, Cause> {
        self.catalogue(u64::MAX)?.to_vec()
    }
}

pub(in crate::archive) fn cut_short(length: u64, expected: u64) -> Cause {
    Cause::Damaged(format!("it is cut short: {length} of {expected} bytes are there"))
}

/// Finds the last commit when only one slot is whole. The damaged slot may have been the newer one,
/// and then its commit follows that of `slot` in the file.
fn roll_forward(records: &Records, slot: Slot) -> Result<Slot, Cause> {
    let (mut offset, mut is_parity) = (slot.end, true);
    while let Some(header) = records.header(offset)?.filter(|header| header.end() <= records.end) {
        if header.kind == record::COMMIT {
            return Ok(Slot {
                sequence: slot.sequence + 1,
                commit: offset,
                end: header.end(),
                ..slot
            });
        }
        is_parity &= header.kind >= record::FIRST_OPTIONAL;
        offset = header.end();
    }
    if is_parity && offset == records.end {
        Ok(slot)
    } else {
        Err(Cause::Damaged("a slot has changed, and the last commit may be missing".into()))
    }
}

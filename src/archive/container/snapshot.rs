//! An archive as one commit left it, and the searches in it.

use std::collections::BTreeMap;
use std::io::BufReader;
use std::sync::{Arc, Mutex};

use rustc_hash::FxHashMap;

use super::catalogue::Catalogue;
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
/// A mark takes in this much of a commit's end: its index, which holds hashes of what it added.
const MARKED_LENGTH: u64 = 4096;
/// Few manifests are longer.
const LIKELY_MANIFEST: u64 = 20 << 10;

pub(in crate::archive) struct Snapshot {
    pub storage: Arc<dyn ReadAt>,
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
        Ok(Self { storage, front, slot, commit, cache: Mutex::default() })
    }

    /// The same commit, read from other storage.
    pub fn over(&self, storage: Arc<dyn ReadAt>) -> Self {
        let (front, slot, commit) = (self.front, self.slot, self.commit.clone());
        Self { storage, front, slot, commit, cache: Mutex::default() }
    }

    pub fn records(&self) -> Records<'_> {
        Records { storage: &*self.storage, id: self.slot.id, end: self.slot.end }
    }

    /// The mark of this commit.
    pub fn token(&self) -> Result<CommitToken, Cause> {
        self.token_at(self.slot.end)
    }

    fn token_at(&self, end: u64) -> Result<CommitToken, Cause> {
        let start = end.saturating_sub(MARKED_LENGTH).max(front::LENGTH);
        let bytes = self.storage.read_at(start, (end - start) as usize).doing("read")?;
        Ok(CommitToken { id: self.slot.id, end, seal: checksum(&[&bytes]) })
    }

    /// Whether this is the marked state, or has grown from it.
    pub fn extends(&self, mark: &CommitToken) -> Result<bool, Cause> {
        Ok(mark.end <= self.slot.end && self.token_at(mark.end)? == *mark)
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

    /// The first answer that `look` gives to the manifests under `key`, the newest first.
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

    /// The given version of a regular file, or else its latest.
    pub fn find(&self, name: &[u8], version: Option<u64>) -> Result<NameState, Cause> {
        let may_be_below = self.commit.has_sparing_removals;
        let mut found = self.find_newest(name, |entry| match entry.is_file() {
            true => version.is_none_or(|version| version == entry.version),
            false => !may_be_below,
        })?;
        found.entry.take_if(|entry| !entry.is_file());
        Ok(found)
    }

    /// The newest version of a name, of any type, that `is_wanted` takes.
    pub fn find_newest(
        &self,
        name: &[u8],
        mut is_wanted: impl FnMut(&Entry) -> bool,
    ) -> Result<NameState, Cause> {
        let (mut found, mut removed) = (NameState::default(), Vec::new());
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
                    None if only => removed.push(version),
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

    /// Returns every version of a name that is a regular file, the oldest first.
    pub fn file_versions(&self, name: &[u8]) -> Result<Vec<Entry>, Cause> {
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
        let mut versions = BTreeMap::new();
        self.find_newest(name, |entry| {
            versions.entry(entry.version).or_insert_with(|| entry.clone());
            false
        })?;
        Ok(versions.into_values().filter(Entry::is_file).collect())
    }

    /// The newest entry, removed or not, that decodes to these bytes.
    pub fn find_content(&self, sha256: &[u8; 32]) -> Result<Option<Entry>, Cause> {
        self.search(content_key(sha256), |manifest| {
            manifest.entries.iter().rev().find(|entry| entry.content.sha256 == *sha256).cloned()
        })
    }

    /// Every stored frame whose SHA-256 starts so, removed or not, the newest first.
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

    /// Up to `most` of the last entries that were added, the newest first. It reads little, and so may
    /// find fewer.
    pub fn recent_entries(&self, most: usize) -> Result<Vec<Entry>, Cause> {
        const REACH: u64 = 64 << 10;
        let (records, mut entries) = (self.records(), Vec::new());
        let mut end = self.commit.runs.last().map_or(0, |run| run.offset);
        let start = end.saturating_sub(REACH).max(front::LENGTH);
        let is_manifest =
            |offset| Ok(records.header(offset)?.filter(|it| it.kind == record::MANIFEST));
        while entries.len() < most
            && start < end
            && let Some(header) = records.search_back(start..end, is_manifest)?
        {
            entries.extend(self.manifest(header.offset)?.entries.iter().rev().cloned());
            end = header.offset;
        }
        Ok(entries)
    }

    /// Calls `visit` with each manifest that starts at `offset` or later, the oldest first.
    pub fn replay(&self, offset: u64, mut visit: impl FnMut(u64, Manifest)) -> Result<(), Cause> {
        let (runs, mut items) = (&self.commit.runs, Vec::new());
        let first = runs.partition_point(|run| run.offset < offset);
        index::read_runs(&runs[first..], &self.records(), &mut items)?;
        let mut offsets = Vec::from_iter(items.into_iter().map(|item| item.manifest));
        offsets.retain(|&manifest| manifest >= offset);
        offsets.sort_unstable();
        offsets.dedup();
        let places =
            Vec::from_iter(offsets.iter().map(|&at| at..at.saturating_add(LIKELY_MANIFEST)));
        let mut fetched = 0;
        for (number, &offset) in offsets.iter().enumerate() {
            if number >= fetched {
                fetched = number + self.storage.prefetch(&places[number..]);
            }
            visit(offset, Manifest::read(&self.records(), offset)?);
        }
        Ok(())
    }

    pub fn catalogue(&self) -> Result<Catalogue<Entry>, Cause> {
        let mut catalogue = Catalogue::new();
        self.replay(0, |_, manifest| catalogue.apply(manifest)).map(|()| catalogue)
    }

    /// Every version of every name, of any type, sorted by both.
    pub fn entries(&self) -> Result<Vec<Entry>, Cause> {
        self.catalogue().map(Catalogue::into_sorted)
    }
}

pub(in crate::archive) fn cut_short(length: u64, expected: u64) -> Cause {
    Cause::Damaged(format!("it is cut short: {length} of {expected} bytes are there"))
}

/// The damaged slot may have been the newer. If so, its commit follows the older one.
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

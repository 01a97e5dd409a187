//! Merging the versions of one name into what the target has of it.
//!
//! A merge keeps three promises:
//!
//! - The target gets every version that it lacks.
//! - No number that the target has used goes to other content, even if that version is gone.
//! - The name's latest version is the newer of the two sides' latest versions.
//!
//! The latest version is the one with the highest number. So if an old version can only get a new
//! number, the newest version is *repeated* under a still higher one.

use rustc_hash::FxHashMap;

use super::pairing::{self, numbered};
use crate::archive::Entry;
use crate::archive::container::Versions;

impl Versions {
    fn insert(&mut self, entry: Entry) {
        self.last_version = self.last_version.max(entry.version);
        match self.entries.binary_search_by_key(&entry.version, |it| it.version) {
            Ok(place) => self.entries[place] = entry,
            Err(place) => self.entries.insert(place, entry),
        }
    }

    pub(super) fn has_file(&self) -> bool {
        self.entries.iter().any(Entry::is_file)
    }
}

/// What the target needs for one version of the source.
pub(super) enum Change {
    /// The target has the version, but with other tags or an earlier time. This replaces it.
    Update(Entry),
    /// The target lacks the version. This is its entry there, but for the place of its frame.
    Add(Entry),
}

pub(super) struct Merge<'a> {
    /// All versions of the name in the source.
    source: &'a [Entry],
    /// The highest of them that the user has chosen.
    source_latest: &'a Entry,
    /// The highest of the chosen versions that the target is known to have by now.
    delivered: Option<&'a Entry>,
    pub target: Versions,
    /// The target's latest version before the merge.
    target_latest: Option<Entry>,
    /// For each version of the source that the target has, its number there.
    numbers: FxHashMap<u64, u64>,
    /// Up to this number, each number means the same content in both archives.
    shared: u64,
    /// The mark for the versions whose numbers mean something else in the source.
    merge_id: u32,
}

impl<'a> Merge<'a> {
    /// `merge_id` is drawn at random for each commit.
    pub fn new(
        source: &'a [Entry],
        source_latest: &'a Entry,
        target: Versions,
        merge_id: u32,
    ) -> Self {
        let numbers = pairing::pair(source, &target.entries);
        Self {
            source,
            source_latest,
            delivered: numbers.contains_key(&source_latest.version).then_some(source_latest),
            target_latest: target.entries.last().cloned(),
            shared: shared_numbers(source, &target.entries, &numbers),
            target,
            numbers,
            merge_id,
        }
    }

    /// Returns what the target needs so that it has this version of the source. The caller
    /// [records](Self::record) the entry that it then writes.
    pub fn take(&mut self, version: u64) -> Option<Change> {
        let entry = numbered(self.source, version)?;
        if self.delivered.is_none_or(|known| known.version < version) {
            self.delivered = Some(entry);
        }
        if let Some(old) = self.in_target(entry) {
            return updated(old, entry).map(Change::Update);
        }
        let last_version = self.target.last_version;
        let fills_gap = version <= self.shared && numbered(&self.target.entries, version).is_none();
        let continues = version > last_version && self.shared == last_version;
        let keeps_numbering = fills_gap || continues;
        if let Some(number) = self.repeated_by(entry, keeps_numbering) {
            self.numbers.insert(version, number);
            return None;
        }
        let mut new = entry.clone();
        if keeps_numbering {
            self.shared = self.shared.max(version);
        } else {
            new.version = version.max(last_version.saturating_add(1));
            new.metadata.merge_id = Some(self.merge_id);
        }
        self.numbers.insert(version, new.version);
        Some(Change::Add(new))
    }

    pub fn record(&mut self, entry: Entry) {
        self.target.insert(entry);
    }

    fn in_target(&self, entry: &Entry) -> Option<&Entry> {
        numbered(&self.target.entries, *self.numbers.get(&entry.version)?)
    }

    /// Returns the target's version that is the same addition as `entry`, if the source has that
    /// addition twice because of a repeat, and having it twice is of no use in the target.
    /// It is of use in an exact copy of the source, where it makes that version the latest again.
    fn repeated_by(&self, entry: &Entry, keeps_numbering: bool) -> Option<u64> {
        let is_repeat = |it: &Entry| it.metadata.merge_id.is_some() && it.is_same_addition(entry);
        // The original can be the one without a partner, if the repeat has the twin's number.
        if !(is_repeat(entry) || !keeps_numbering && self.source.iter().any(is_repeat)) {
            return None;
        }
        let twin = self.target.entries.iter().rfind(|it| it.is_same_addition(entry))?;
        let is_latest = self.target.entries.last().is_some_and(|it| it.version == twin.version);
        (is_latest || !keeps_numbering).then_some(twin.version)
    }

    /// Returns the entry that has to be repeated so that the right version is the latest.
    pub fn repeat(&self) -> Option<Entry> {
        // A long copy makes several commits. In none of them may an old version of the source
        // displace the target's latest, since the copy may never get to the newest.
        let winner = self.delivered.filter(|delivered| {
            self.target_latest.as_ref().is_none_or(|theirs| {
                self.is_newer(self.source_latest, theirs) && self.is_newer(delivered, theirs)
            })
        });
        let mut repeat = match winner {
            Some(winner) => {
                let mut entry = self.in_target(winner)?.clone();
                entry.metadata.set_added_like(&winner.metadata);
                entry
            }
            None => numbered(&self.target.entries, self.target_latest.as_ref()?.version)?.clone(),
        };
        if self.target.entries.last()?.is_equivalent(&repeat) {
            return None;
        }
        repeat.version = self.target.last_version.saturating_add(1);
        repeat.metadata.merge_id = Some(self.merge_id);
        Some(repeat)
    }

    /// Returns whether `ours`, a version of the source, is newer than `theirs` of the target.
    ///
    /// An archive that has both versions knows their order, even if a clock was wrong. Their times
    /// decide only if neither archive has both, or if the two disagree.
    fn is_newer(&self, ours: &Entry, theirs: &Entry) -> bool {
        let is_theirs = |entry: &&Entry| {
            self.numbers.get(&entry.version) == Some(&theirs.version)
                && entry.is_same_addition(theirs)
        };
        // A version that a merge has placed may have come late, so its number says nothing.
        let by_source = self.source.iter().find(is_theirs).and_then(|theirs| {
            let is_newer = ours.version > theirs.version;
            let higher = if is_newer { ours } else { theirs };
            higher.metadata.merge_id.is_none().then_some(is_newer)
        });
        let ours_there = self.in_target(ours).filter(|it| it.is_same_addition(ours));
        let is_below = ours_there.is_some_and(|it| it.version < theirs.version);
        let by_target = (is_below && theirs.metadata.merge_id.is_none()).then_some(false);
        let age = |entry: &Entry| {
            let metadata = &entry.metadata;
            (metadata.time_added(), metadata.modified(), entry.version, entry.content.sha256)
        };
        match (by_source, by_target) {
            (Some(is_newer), None) => is_newer,
            (None | Some(false), Some(_)) => false,
            (None, None) | (Some(true), Some(_)) => age(ours) > age(theirs),
        }
    }
}

/// Returns the highest number up to which each number means the same content in both archives.
///
/// Equal content under one number proves nothing about the lower numbers, whose versions may be
/// gone. But a copy marks each version that it puts above numbers which are not known to be shared.
/// So if both archives have the same addition under one number and with the same mark, then they
/// share all numbers below it.
fn shared_numbers(source: &[Entry], target: &[Entry], numbers: &FxHashMap<u64, u64>) -> u64 {
    let has_same_number = |version: u64| numbers.get(&version) == Some(&version);
    let is_proof = |ours: &&Entry| {
        let is_same = |theirs: &Entry| {
            ours.is_same_addition(theirs) && ours.metadata.merge_id == theirs.metadata.merge_id
        };
        ours.metadata.added.is_some()
            && has_same_number(ours.version)
            && numbered(target, ours.version).is_some_and(is_same)
    };
    let mut shared = source.iter().rfind(is_proof).map_or(0, |entry| entry.version);
    while shared < u64::MAX && has_same_number(shared + 1) {
        shared += 1;
    }
    shared
}

/// Returns `old` with the tags and the later time of `other`, if that changes it.
fn updated(old: &Entry, other: &Entry) -> Option<Entry> {
    let mut new = old.clone();
    let (metadata, other) = (&mut new.metadata, &other.metadata);
    metadata.merge_tags(other);
    metadata.kind = metadata.kind.or(other.kind);
    if (other.mtime, other.mtime_nanos) >= (metadata.mtime, metadata.mtime_nanos) {
        metadata.mtime = other.mtime;
        metadata.mtime_nanos = other.mtime_nanos;
        metadata.mode = other.mode;
    }
    (new != *old).then_some(new)
}

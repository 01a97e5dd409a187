//! Telling which versions of one name the target has, perhaps under other numbers.

use std::collections::BTreeMap;

use rustc_hash::FxHashMap;

use crate::archive::Entry;

/// How much a version of the target has to agree with one of the source, beyond their content.
/// A name may have had the same bytes twice, so the surest matches are made first.
#[derive(Clone, Copy)]
enum Match {
    /// Both go back to one addition, whatever their numbers.
    Addition,
    /// Their numbers fit a copy.
    Number {
        needs_same_mtime: bool,
        /// Whether different numbers are believed only if the target has used the source's.
        needs_clash: bool,
    },
}

const MATCHES: [Match; 5] = [
    Match::Addition,
    Match::Number { needs_same_mtime: true, needs_clash: true },
    Match::Number { needs_same_mtime: true, needs_clash: false },
    Match::Number { needs_same_mtime: false, needs_clash: true },
    Match::Number { needs_same_mtime: false, needs_clash: false },
];

/// Returns the version with this number, among entries that are sorted by their numbers.
pub(super) fn numbered(entries: &[Entry], version: u64) -> Option<&Entry> {
    entries.binary_search_by_key(&version, |entry| entry.version).ok().map(|at| &entries[at])
}

/// Returns, for each version of the source that the target has, its number there. No version of the
/// target stands for two of the source.
pub(super) fn pair(source: &[Entry], target: &[Entry]) -> FxHashMap<u64, u64> {
    let mut numbers = FxHashMap::default();
    let mut unpaired = FxHashMap::<[u8; 32], BTreeMap<u64, &Entry>>::default();
    for entry in target {
        unpaired.entry(entry.content.sha256).or_default().insert(entry.version, entry);
    }
    for rule in MATCHES {
        // Equal numbers come first, so that a repeat does not take its original's partner.
        for needs_same_number in [true, false] {
            for ours in source {
                let Some(candidates) = unpaired.get_mut(&ours.content.sha256) else { continue };
                if numbers.contains_key(&ours.version) {
                    continue;
                }
                let range =
                    if needs_same_number { ours.version..=ours.version } else { 0..=u64::MAX };
                let found = candidates
                    .range(range)
                    .find(|(_, theirs)| rule.holds(ours, theirs, source, target));
                if let Some((&version, _)) = found {
                    candidates.remove(&version);
                    numbers.insert(ours.version, version);
                }
            }
        }
    }
    numbers
}

impl Match {
    fn holds(self, ours: &Entry, theirs: &Entry, source: &[Entry], target: &[Entry]) -> bool {
        let Self::Number { needs_same_mtime, needs_clash } = self else {
            // Without a time of addition only the files' times are compared. Those tell one
            // addition from another only if one of the two is known to be a copy.
            let is_telling = ours.metadata.added.is_some()
                || ours.metadata.merge_id.is_some()
                || theirs.metadata.merge_id.is_some();
            return is_telling && ours.is_same_addition(theirs);
        };
        let has_same_mtime = ours.metadata.modified() == theirs.metadata.modified();
        if !ours.is_equivalent(theirs) || (needs_same_mtime && !has_same_mtime) {
            return false;
        }
        // A copy gave it a higher number there, or gave it one here because its own was taken.
        let is_renumbered = theirs.version > ours.version
            || numbered(source, theirs.version).is_some_and(|it| !it.is_equivalent(theirs));
        let may_differ = !needs_clash || numbered(target, ours.version).is_some();
        theirs.version == ours.version || (may_differ && is_renumbered)
    }
}

//! Choosing the versions that a compaction keeps.

use std::num::NonZeroUsize;

use rustc_hash::{FxHashMap, FxHashSet};

use crate::archive::Entry;

/// Parts `entries`, which are the oldest first, into those that stay and those that go. The first
/// keep their order, and the others are sorted by name.
///
/// Regular files are counted apart, so that a directory or link that took a file's name does not
/// push the file out.
pub(in crate::archive) fn keep_newest(
    entries: Vec<&Entry>,
    keep: Option<NonZeroUsize>,
) -> (Vec<Entry>, Vec<Entry>) {
    let mut going = FxHashSet::default();
    if let Some(keep) = keep {
        let mut histories = FxHashMap::<_, Vec<&Entry>>::default();
        for &entry in &entries {
            histories.entry((entry.name(), entry.is_file())).or_default().push(entry);
        }
        for versions in histories.values() {
            let old = newest_first(versions).into_iter().skip(keep.get());
            going.extend(old.map(|entry| (entry.name(), entry.version)));
        }
    }
    let (mut dropped, kept): (Vec<Entry>, Vec<Entry>) =
        entries.into_iter().cloned().partition(|it| going.contains(&(it.name(), it.version)));
    dropped.sort_by(|a, b| (a.name(), a.version).cmp(&(b.name(), b.version)));
    (kept, dropped)
}

/// Ranks the versions of one name, which come in the order of their numbers.
///
/// A higher number is newer, but for two things that a merge does. An old version that came late
/// ranks by its time. And a version that was repeated in order to stay the latest counts only once.
fn newest_first<'a>(versions: &[&'a Entry]) -> Vec<&'a Entry> {
    let mut ranked: Vec<&Entry> = Vec::new();
    let mut repeated = Vec::new();
    for (place, &entry) in versions.iter().enumerate() {
        let mut rank = ranked.len();
        if entry.metadata.merge_id.is_some() {
            repeated.extend(ranked.extract_if(.., |it| it.is_same_addition(entry)));
            let is_latest = place + 1 == versions.len();
            let is_newer = |it: &&&Entry| it.metadata.time_added() > entry.metadata.time_added();
            let newer = ranked.iter().rev().take_while(is_newer).count();
            rank = ranked.len() - if is_latest { 0 } else { newer };
        }
        ranked.insert(rank, entry);
    }
    ranked.into_iter().rev().chain(repeated).collect()
}

//! Choosing the versions that a compaction keeps.

use std::num::NonZeroUsize;

use rustc_hash::FxHashSet;

use crate::archive::Entry;

/// Returns the numbers of the versions that go if a name keeps only its `keep` newest.
///
/// Regular files are counted apart, so that a directory or link that took a file's name does not
/// push the file out.
pub(super) fn all_but_newest(versions: &[Entry], keep: NonZeroUsize) -> FxHashSet<u64> {
    let mut going = FxHashSet::default();
    for is_file in [true, false] {
        let versions = Vec::from_iter(versions.iter().filter(|it| it.is_file() == is_file));
        going.extend(newest_first(&versions).iter().skip(keep.get()).map(|it| it.version));
    }
    going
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

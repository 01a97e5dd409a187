//! An order of decoding in which each frame's base has just been decoded.

use rustc_hash::FxHashMap;

use super::chains::MAX_BASES;
use crate::archive::Content;

/// Sorts `items` so that `threads` chains at a time are followed side by side. Returns the SHA-256
/// of their bases.
pub(in crate::archive) fn along_chains<T>(
    items: &mut [T],
    content: impl Fn(&T) -> Option<&Content>,
    threads: usize,
) -> rustc_hash::FxHashSet<[u8; 32]> {
    let bases: FxHashMap<_, _> =
        items.iter().filter_map(&content).filter_map(|it| Some((it.sha256, it.base?))).collect();
    let are_bases = rustc_hash::FxHashSet::from_iter(bases.values().copied());
    let mut chain_of_first = FxHashMap::default();
    // An item that is in no chain has the key `None`, and so comes first.
    items.sort_by_cached_key(|item| {
        let sha256 = content(item)
            .map(|it| it.sha256)
            .filter(|it| bases.contains_key(it) || are_bases.contains(it))?;
        let way = std::iter::successors(Some(sha256), |sha256| bases.get(sha256).copied());
        let (depth, first) = way.take(MAX_BASES + 1).enumerate().last()?;
        let next = chain_of_first.len();
        let chain = *chain_of_first.entry(first).or_insert(next);
        Some((chain / threads.max(1), depth, chain))
    });
    are_bases
}

//! Finding a node by the id that its file gives it.

use rustc_hash::FxHashMap;

/// Most ids are slots of the writer's node table, and near their neighbours in the file. An array
/// keeps that locality, which a hash table would scatter. Addresses go to the hash table.
#[derive(Default)]
pub(super) struct IdTable {
    /// One more than the index, or 0.
    small: Vec<u32>,
    large: FxHashMap<u64, u32>,
}

impl IdTable {
    /// For about `expected` nodes. Pages of the array that no id touches cost nothing.
    pub fn new(expected: usize) -> Self {
        Self { small: vec![0; expected.saturating_mul(4)], large: FxHashMap::default() }
    }

    #[inline]
    pub fn insert(&mut self, id: u64, index: u32) {
        match usize::try_from(id).ok().and_then(|id| self.small.get_mut(id)) {
            Some(slot) => *slot = index + 1,
            None => _ = self.large.insert(id, index),
        }
    }

    #[inline]
    pub fn get(&self, id: u64) -> Option<u32> {
        match usize::try_from(id).ok().and_then(|id| self.small.get(id)) {
            Some(slot) => slot.checked_sub(1),
            None => self.large.get(&id).copied(),
        }
    }
}

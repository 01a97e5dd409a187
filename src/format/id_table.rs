//! Finding a node by the id that its file gives it.

use std::collections::TryReserveError;

use rustc_hash::FxHashMap;

/// A map from ids to indices.
///
/// Most ids are slots of the writer's node table, and are close to their neighbours in the file.
/// They go into an array, which keeps that locality. Ids that are addresses go into a hash table.
pub(super) struct IdTable {
    /// Each item is one more than the index, or 0 if no node has that id.
    small: Vec<u32>,
    large: FxHashMap<u64, u32>,
}

impl IdTable {
    /// Returns a table for about `expected` nodes.
    pub fn new(expected: usize) -> Self {
        // Zeroed pages that no id touches cost nothing. Without the array, all ids are hashed.
        let small = bytemuck::try_zeroed_vec(expected.saturating_mul(4)).unwrap_or_default();
        Self { small, large: FxHashMap::default() }
    }

    #[inline(always)]
    pub fn insert(&mut self, id: u64, index: u32) -> Result<(), TryReserveError> {
        match usize::try_from(id).ok().and_then(|id| self.small.get_mut(id)) {
            Some(slot) => *slot = index + 1,
            None => {
                self.large.try_reserve(1)?;
                self.large.insert(id, index);
            }
        }
        Ok(())
    }

    #[inline(always)]
    pub fn get(&self, id: u64) -> Option<u32> {
        match usize::try_from(id).ok().and_then(|id| self.small.get(id)) {
            Some(slot) => slot.checked_sub(1),
            None => self.large.get(&id).copied(),
        }
    }
}

//! A map that forgets its oldest keys.

use std::borrow::Borrow;
use std::hash::Hash;

use rustc_hash::FxHashMap;

use crate::Limits;
use crate::budget::archive::BASE_HINTS;

/// One file takes about this much in all the maps that serve to find bases.
const BYTES_PER_FILE: u64 = 1 << 10;
const MIN_FILES: u64 = 1024;

/// It has two generations of keys. When the newer is full, the older is dropped. What it forgets
/// can only cost a later file its base.
pub(super) struct RecentMap<K, V> {
    newer: FxHashMap<K, V>,
    older: FxHashMap<K, V>,
    generation_length: usize,
}

impl<K: Hash + Eq, V> RecentMap<K, V> {
    pub fn new(limits: &Limits) -> Self {
        let files = (BASE_HINTS.of(limits.memory) / BYTES_PER_FILE).max(MIN_FILES);
        let generation_length = usize::try_from(files / 2).unwrap_or(usize::MAX);
        Self { newer: FxHashMap::default(), older: FxHashMap::default(), generation_length }
    }

    pub fn get<Q: Hash + Eq + ?Sized>(&self, key: &Q) -> Option<&V>
    where
        K: Borrow<Q>,
    {
        self.newer.get(key).or_else(|| self.older.get(key))
    }

    pub fn insert(&mut self, key: K, value: V) {
        if self.newer.len() >= self.generation_length {
            self.older = std::mem::take(&mut self.newer);
        }
        self.newer.insert(key, value);
    }
}

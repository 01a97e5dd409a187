//! Finding a node by the id that its file gives it.

use super::error::Fault;

/// The id of each node, and a hash table with chaining that finds a node's index by its id.
///
/// Most ids are slots of the writer's node table. They are often spread over twenty times as many
/// numbers as there are nodes, which is too sparse for an array. But they are close to their
/// neighbours in the file, so the hash keeps close ids close, and most lookups hit the cache.
pub(super) struct IdTable {
    ids: Vec<u64>,
    /// For each bucket, one more than the index of its newest node, or 0 if it has none.
    newest: Vec<u32>,
    /// For each node, the same for the next older node of its bucket.
    older: Vec<u32>,
    /// Whether every id so far has a bucket to itself, because none is above the number of buckets.
    /// `older` is then empty, and a lookup compares no ids.
    is_dense: bool,
    /// There are `2^bits` buckets.
    bits: u32,
}

impl IdTable {
    /// Returns a table that has allocated for `expected` nodes. It never adds buckets, so it becomes
    /// slow if there are many times as many.
    pub fn new(expected: usize) -> Result<Self, Fault> {
        let buckets = (expected + expected / 4).next_power_of_two();
        // Zeroed pages that no id touches cost nothing.
        let newest = bytemuck::try_zeroed_vec(buckets).map_err(|()| Fault::too_large())?;
        let mut ids = Vec::new();
        ids.try_reserve_exact(expected)?;
        Ok(Self { ids, newest, older: Vec::new(), is_dense: true, bits: buckets.ilog2() })
    }

    /// Returns an id's bucket, and whether the id is below the number of buckets.
    #[inline(always)]
    fn bucket(&self, id: u64) -> (usize, bool) {
        // Adding 2 makes the stand-ins for lettered terminals small numbers too.
        let key = id.wrapping_add(2);
        // The low bits choose the bucket, after a rotation that depends on the high bits.
        let high_bits = key >> self.bits;
        let rotation = high_bits.wrapping_mul(0x9e37_79b9_7f4a_7c15) >> 32;
        (key.wrapping_add(rotation) as usize & (self.newest.len() - 1), high_bits == 0)
    }

    /// Adds the next node. It hides any earlier node with the same id, as it does in BuDDy.
    #[inline(always)]
    pub fn push(&mut self, id: u64) -> Result<(), Fault> {
        let (bucket, is_small) = self.bucket(id);
        if self.is_dense && !is_small {
            self.is_dense = false;
            self.older.try_reserve_exact(self.ids.capacity())?;
            self.older.resize(self.ids.len(), 0);
        }
        self.ids.try_reserve(1)?;
        self.ids.push(id);
        if !self.is_dense {
            self.older.try_reserve(1)?;
            self.older.push(self.newest[bucket]);
        }
        self.newest[bucket] = self.ids.len() as u32;
        Ok(())
    }

    #[inline(always)]
    pub fn index_of(&self, id: u64) -> Option<u32> {
        let (bucket, is_small) = self.bucket(id);
        let mut index = self.newest[bucket].checked_sub(1)?;
        if self.is_dense {
            return is_small.then_some(index);
        }
        while self.ids[index as usize] != id {
            index = self.older[index as usize].checked_sub(1)?;
        }
        Some(index)
    }

    pub fn ids(&self) -> &[u64] {
        &self.ids
    }

    pub fn into_ids(self) -> Vec<u64> {
        self.ids
    }
}

#[cfg(test)]
mod tests {
    use super::*;

    #[test]
    fn each_id_finds_its_newest_node() {
        let mut rng = fastrand::Rng::with_seed(1);
        let mut table = IdTable::new(500).unwrap();
        let mut expected = std::collections::BTreeMap::new();
        for index in 0..3000 {
            let sparse = [0, 1 << 20, 1 << 46][rng.usize(..3)] + 32 * rng.u64(..1000);
            assert_eq!(table.index_of(sparse), expected.get(&sparse).copied());
            let id = if index < 400 { rng.u64(..500) } else { sparse };
            assert_eq!(table.index_of(id), expected.insert(id, index));
            table.push(id).unwrap();
        }
    }
}

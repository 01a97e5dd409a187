//! A map from node ids to numbers, which can outgrow memory.

use std::io;

use super::Table;
use crate::budget::format::{DIRECTORY_ARRAY, DIRECTORY_HASH_TABLE};

/// Ids that differ only in these low bits share a page of the hash table.
const GROUP: u64 = 64;

/// Ids that are slots of a writer's node table index an array. Ids that are addresses go to a hash
/// table.
pub(crate) struct Directory {
    direct: Table<u64>,
    /// Ids below this go to the array. It rises with each insertion and never falls, so an id's
    /// entry in the array is newer than any in the hash table.
    direct_below: u64,
    /// Each slot holds an id and its number. The number of a free slot is 0.
    hashed: Table<[u64; 2]>,
    hashed_count: u64,
    /// The hash table has `2^group_bits` groups of slots.
    group_bits: u32,
    memory: u64,
}

impl Directory {
    /// Returns an empty directory. `expected` is the number of nodes that the file claims to have.
    pub fn new(expected: u64, memory: u64) -> Self {
        Self {
            direct: Table::new(DIRECTORY_ARRAY.of(memory)),
            direct_below: 8 * expected.min(1 << 32) + (1 << 20),
            hashed: Table::new(DIRECTORY_HASH_TABLE.of(memory)),
            hashed_count: 0,
            group_bits: 4,
            memory,
        }
    }

    /// Sets the number of an id, and replaces any earlier one. `number` must not be 0.
    #[inline]
    pub fn insert(&mut self, id: u64, number: u64) -> io::Result<()> {
        self.direct_below += 8;
        if id < self.direct_below {
            return self.direct.set(id, number);
        }
        self.hashed_count += 1;
        if 2 * self.hashed_count > GROUP << self.group_bits {
            self.grow()?;
        }
        let (slot, _) = self.probe(id)?;
        self.hashed.set(slot, [id, number])
    }

    #[inline]
    pub fn get(&mut self, id: u64) -> io::Result<Option<u64>> {
        let mut number = if id < self.direct_below { self.direct.get(id)? } else { 0 };
        if number == 0 && self.hashed_count > 0 {
            (_, number) = self.probe(id)?;
        }
        Ok(Some(number).filter(|&number| number != 0))
    }

    /// Returns the slot that has the id or is free for it, and the number there. The top bits of
    /// the hash choose the slot, so that growing goes through the old and the new table in order.
    fn probe(&mut self, id: u64) -> io::Result<(u64, u64)> {
        let hash = (id / GROUP).wrapping_mul(0x9e37_79b9_7f4a_7c15);
        let mut slot =
            (hash >> (64 - self.group_bits)) * GROUP + id.wrapping_add(hash >> 20) % GROUP;
        loop {
            match self.hashed.get(slot)? {
                [found, number] if found == id || number == 0 => return Ok((slot, number)),
                _ => slot = (slot + GROUP + 1) % (GROUP << self.group_bits),
            }
        }
    }

    fn grow(&mut self) -> io::Result<()> {
        let larger = Table::new(DIRECTORY_HASH_TABLE.of(self.memory));
        let mut old = std::mem::replace(&mut self.hashed, larger);
        self.group_bits += 1;
        for slot in 0..GROUP << (self.group_bits - 1) {
            if let item @ [id, 1..=u64::MAX] = old.get(slot)? {
                let (slot, _) = self.probe(id)?;
                self.hashed.set(slot, item)?;
            }
        }
        Ok(())
    }
}

#[cfg(test)]
mod tests {
    use super::*;

    #[test]
    fn slots_and_addresses_keep_their_latest_numbers() {
        let mut directory = Directory::new(0, 16 << 10);
        let mut rng = fastrand::Rng::with_seed(1);
        let mut expected = std::collections::BTreeMap::new();
        for number in 1..9000 {
            let id = [0, 1 << 20, 1 << 46][rng.usize(..3)] + 32 * rng.u64(..3000);
            assert_eq!(directory.get(id).unwrap(), expected.insert(id, number));
            directory.insert(id, number).unwrap();
        }
    }
}

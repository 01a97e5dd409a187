//! A hash map from byte strings to records.

use std::hash::{BuildHasher, RandomState};
use std::marker::PhantomData;

use super::spool::Spool;
use super::{Record, SpillError};
use crate::codec::bytes::{Cursor, put_sized};
use crate::spill::Table;

/// Most items can be read back with one block of this length.
const BLOCK_LENGTH: usize = 512;
const FIRST_BITS: u32 = 6;

/// A slot has the top bits of its key's hash, and below them its item's offset plus one in this many
/// bits. A free slot is zero.
const OFFSET_BITS: u32 = 36;
const OFFSET_MASK: u64 = (1 << OFFSET_BITS) - 1;

/// The items lie in a log, to which each insertion appends. A table with open addressing finds them.
pub(crate) struct Map<V> {
    table_memory: u64,
    log: Spool,
    slots: Table<u64>,
    /// The table has `2^bits` home slots. A search may run on beyond the last of them.
    bits: u32,
    used: u64,
    /// One more than the highest slot that is in use.
    end: u64,
    hasher: RandomState,
    encoded: Vec<u8>,
    value: PhantomData<fn() -> V>,
}

impl<V: Record> Map<V> {
    /// Most of `memory` goes to the table, since only the table is read and written at random. The
    /// rest is for the end of the log, and for the old table while the new one is filled.
    pub fn new(memory: u64) -> Self {
        let table_memory = memory - memory / 5;
        Self {
            table_memory,
            log: Spool::new(memory / 16),
            slots: Table::new(table_memory),
            bits: FIRST_BITS,
            used: 0,
            end: 0,
            hasher: RandomState::new(),
            encoded: Vec::new(),
            value: PhantomData,
        }
    }

    pub fn get(&mut self, key: &[u8]) -> Result<Option<V>, SpillError> {
        if self.used == 0 {
            return Ok(None);
        }
        self.find(key, self.hash(key)).map(|(_, value)| value)
    }

    /// Returns the value that the key had before.
    pub fn insert(&mut self, key: &[u8], value: &V) -> Result<Option<V>, SpillError> {
        if 2 * self.used >= 1 << self.bits {
            self.grow().map_err(SpillError)?;
        }
        let hash = self.hash(key);
        let (index, old) = self.find(key, hash)?;
        let offset = self.log.end();
        if offset >= OFFSET_MASK {
            return Err(SpillError(std::io::ErrorKind::FileTooLarge.into()));
        }
        self.encoded.clear();
        put_sized(&mut self.encoded, key);
        value.put(&mut self.encoded);
        self.log.push(&self.encoded)?;
        self.slots.set(index, hash | (offset + 1)).map_err(SpillError)?;
        self.used += u64::from(old.is_none());
        self.end = self.end.max(index + 1);
        Ok(old)
    }

    fn hash(&self, key: &[u8]) -> u64 {
        self.hasher.hash_one(key) & !OFFSET_MASK
    }

    /// The top bits of the hash choose the slot, so that growing goes through both tables in order.
    fn home(&self, hash: u64) -> u64 {
        hash >> (64 - self.bits)
    }

    /// Returns the slot that has the key or is free for it, and the value there.
    fn find(&mut self, key: &[u8], hash: u64) -> Result<(u64, Option<V>), SpillError> {
        let mut index = self.home(hash);
        loop {
            let slot = self.slots.get(index).map_err(SpillError)?;
            if slot == 0 {
                return Ok((index, None));
            }
            if slot & !OFFSET_MASK == hash {
                let offset = (slot & OFFSET_MASK) - 1;
                let mut reader = self.log.reader(offset..self.log.end(), BLOCK_LENGTH);
                let mut item = Cursor(reader.next_string()?.unwrap_or_default());
                if item.sized()? == key {
                    return Ok((index, Some(V::take(&mut item)?)));
                }
            }
            index += 1;
        }
    }

    fn grow(&mut self) -> std::io::Result<()> {
        let mut old = std::mem::replace(&mut self.slots, Table::new(self.table_memory));
        self.bits += 1;
        for old_index in 0..std::mem::take(&mut self.end) {
            let slot = old.get(old_index)?;
            if slot == 0 {
                continue;
            }
            let mut index = self.home(slot & !OFFSET_MASK);
            while self.slots.get(index)? != 0 {
                index += 1;
            }
            self.slots.set(index, slot)?;
            self.end = self.end.max(index + 1);
        }
        Ok(())
    }
}

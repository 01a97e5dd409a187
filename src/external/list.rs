//! A list that grows at its end, and is read from its start any number of times.

use std::marker::PhantomData;

use super::spool::Spool;
use super::{Record, SpillError};
use crate::codec::bytes::Cursor;

const BLOCK_LENGTH: usize = 64 << 10;

pub(crate) struct List<T> {
    spool: Spool,
    length: usize,
    /// Each item is encoded here first. The buffer is kept to save an allocation.
    encoded: Vec<u8>,
    item: PhantomData<fn() -> T>,
}

impl<T: Record> List<T> {
    /// Makes an empty list that keeps at most `memory` bytes in memory.
    pub fn new(memory: u64) -> Self {
        Self { spool: Spool::new(memory), length: 0, encoded: Vec::new(), item: PhantomData }
    }

    pub fn len(&self) -> usize {
        self.length
    }

    pub fn push(&mut self, item: &T) -> Result<(), SpillError> {
        self.encoded.clear();
        item.put(&mut self.encoded);
        self.spool.push(&self.encoded).map(|()| self.length += 1)
    }

    /// Appends an item that has been encoded already.
    pub(super) fn push_encoded(&mut self, item: &[u8]) -> Result<(), SpillError> {
        self.spool.push(item).map(|()| self.length += 1)
    }

    pub fn iter(&self) -> impl Iterator<Item = Result<T, SpillError>> {
        let mut reader = self.spool.reader(0..self.spool.end(), BLOCK_LENGTH);
        std::iter::from_fn(move || {
            let encoded = reader.next_string().transpose()?;
            Some(encoded.and_then(|bytes| Ok(T::take(&mut Cursor(bytes))?)))
        })
    }

    /// Returns the items in pieces of at most `length`, for work that needs a slice.
    #[cfg(unix)]
    pub fn chunks(&self, length: usize) -> impl Iterator<Item = Result<Vec<T>, SpillError>> {
        let mut items = self.iter().peekable();
        std::iter::from_fn(move || {
            items.peek()?;
            Some(items.by_ref().take(length).collect())
        })
    }

    /// Returns all items in memory, whatever the budget is.
    #[cfg(test)]
    pub fn to_vec(&self) -> Result<Vec<T>, SpillError> {
        let mut items = Vec::new();
        items.try_reserve_exact(self.length)?;
        for item in self.iter() {
            items.push(item?);
        }
        Ok(items)
    }
}

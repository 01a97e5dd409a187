//! An external merge sort.
//!
//! Items gather in memory. Whenever that is full, they are sorted and written out as one *run*. At
//! the end, the runs are merged.

use std::cmp::Reverse;
use std::collections::BinaryHeap;
use std::collections::binary_heap::PeekMut;
use std::marker::PhantomData;
use std::ops::Range;

use super::spool::{Spool, reserve_within};
use super::{List, Record, SpillError};

/// The offsets within a run have 32 bits, and longer runs would gain nothing.
const MAX_RUN: u64 = 1 << 30;

/// Where an item lies in the buffer: its key is `start..value`, and the rest of it `value..end`.
#[derive(Clone, Copy)]
struct Span {
    start: u32,
    value: u32,
    end: u32,
}

impl Span {
    fn key(self, buffer: &[u8]) -> &[u8] {
        &buffer[self.start as usize..self.value as usize]
    }

    fn value(self, buffer: &[u8]) -> &[u8] {
        &buffer[self.value as usize..self.end as usize]
    }
}

/// Sorts items by the bytes of their keys. Items with equal keys keep their order.
pub(crate) struct Sorter<T> {
    memory: u64,
    buffer: Vec<u8>,
    spans: Vec<Span>,
    encoded: Vec<u8>,
    /// It has two strings for each item of a run: the key and the value.
    spool: Spool,
    runs: Vec<Range<u64>>,
    item: PhantomData<fn() -> T>,
}

impl<T: Record> Sorter<T> {
    /// Half of `memory` goes to the run that is being gathered, and half to the sorted list.
    pub fn new(memory: u64) -> Self {
        Self {
            memory,
            buffer: Vec::new(),
            spans: Vec::new(),
            encoded: Vec::new(),
            spool: Spool::new(memory / 8),
            runs: Vec::new(),
            item: PhantomData,
        }
    }

    pub fn push(&mut self, key: &[u8], item: &T) -> Result<(), SpillError> {
        self.encoded.clear();
        item.put(&mut self.encoded);
        let max_run = (self.memory / 2).min(MAX_RUN) as usize;
        let length = key.len() + self.encoded.len();
        if self.buffer.len() + size_of_val(&self.spans[..]) + length > max_run {
            self.end_run()?;
        }
        reserve_within(&mut self.buffer, length, max_run)?;
        self.spans.try_reserve(1)?;
        let start = self.buffer.len() as u32;
        self.buffer.extend_from_slice(key);
        self.buffer.extend_from_slice(&self.encoded);
        let value = start + key.len() as u32;
        self.spans.push(Span { start, value, end: self.buffer.len() as u32 });
        Ok(())
    }

    fn sort_spans(&mut self) {
        let buffer = &self.buffer;
        self.spans.sort_unstable_by_key(|span| (span.key(buffer), span.start));
    }

    fn end_run(&mut self) -> Result<(), SpillError> {
        self.sort_spans();
        let start = self.spool.end();
        for span in self.spans.drain(..) {
            self.spool.push(span.key(&self.buffer))?;
            self.spool.push(span.value(&self.buffer))?;
        }
        self.runs.push(start..self.spool.end());
        self.buffer.clear();
        Ok(())
    }

    /// Returns the items in the order of their keys.
    pub fn finish(mut self) -> Result<List<T>, SpillError> {
        let mut sorted = List::new(self.memory / 2);
        if self.runs.is_empty() {
            self.sort_spans();
            for span in &self.spans {
                sorted.push_encoded(span.value(&self.buffer))?;
            }
            return Ok(sorted);
        }
        self.end_run()?;
        self.buffer = Vec::new();
        self.spans = Vec::new();
        self.merge_into(&mut sorted).map(|()| sorted)
    }

    fn merge_into(&self, sorted: &mut List<T>) -> Result<(), SpillError> {
        let block_length = (self.memory / 4 / self.runs.len() as u64).clamp(4 << 10, 64 << 10);
        let reader = |run: &Range<u64>| self.spool.reader(run.clone(), block_length as usize);
        let mut readers = Vec::from_iter(self.runs.iter().map(reader));
        // The heap has the next key of each run. Of equal keys, that of the earlier run comes first.
        let mut next_keys = BinaryHeap::new();
        for (run, reader) in readers.iter_mut().enumerate() {
            next_keys.extend(reader.next_string()?.map(|key| Reverse((key.to_vec(), run))));
        }
        while let Some(mut first) = next_keys.peek_mut() {
            let Reverse((key, run)) = &mut *first;
            let reader = &mut readers[*run];
            sorted.push_encoded(reader.next_string()?.unwrap_or_default())?;
            match reader.next_string()? {
                Some(next) => next.clone_into(key),
                None => drop(PeekMut::pop(first)),
            }
        }
        Ok(())
    }
}

//! The pieces of a remote archive that have been fetched, and guesses at which are needed next.

use std::collections::BTreeMap;
use std::io;
use std::ops::Range;
use std::sync::{Condvar, Mutex, MutexGuard, PoisonError};

use bytes::Bytes;

use crate::lock::LockExt;

const CAPACITY: u64 = 32 << 20;
/// An isolated read also fetches this much on each side. A gap of this length between two ranges
/// is fetched with them, because that is quicker than another request.
const MARGIN: u64 = 24 << 10;
/// Sequential reads fetch ever longer pieces, up to this length.
const MAX_PIECE_LENGTH: u64 = 4 << 20;
/// One prefetch takes no further range once it has this many bytes.
const MAX_PREFETCH: u64 = 12 << 20;

/// The place from which a cache gets its bytes.
pub(super) trait Source {
    /// The bytes in this range never change, so they may be cached.
    fn immutable_range(&self) -> Range<u64>;

    /// Fetches all of each range, in parallel.
    fn fetch(&self, ranges: &[Range<u64>]) -> io::Result<Vec<Fetched>>;
}

/// The bytes of one range.
pub(super) struct Fetched {
    pub bytes: Bytes,
    /// The store lacks these parts of `bytes`, which are in order and filled with zeros. They are
    /// never cached, because a lost object can come back.
    pub holes: Vec<Range<usize>>,
}

impl Fetched {
    pub fn complete(bytes: Bytes) -> Self {
        Self { bytes, holes: Vec::new() }
    }
}

struct Piece {
    end: u64,
    /// This is `None` while a thread is fetching the piece.
    bytes: Option<Bytes>,
    last_use: u64,
}

#[derive(Default)]
struct Pieces {
    /// No two pieces overlap.
    by_start: BTreeMap<u64, Piece>,
    /// The total length of the pieces that have arrived.
    size: u64,
    /// This rises with each use, so that the least recently used piece can be evicted.
    clock: u64,
}

impl Pieces {
    /// The range of the last piece that starts before `offset`, or an empty range.
    fn before(&self, offset: u64) -> Range<u64> {
        match self.by_start.range(..offset).next_back() {
            Some((&start, piece)) => start..piece.end,
            None => 0..0,
        }
    }

    /// Returns the parts of `range` that no piece has.
    fn gaps(&self, range: Range<u64>) -> Vec<Range<u64>> {
        let mut gaps = Vec::new();
        let mut at = self.before(range.start).end.max(range.start);
        for (&start, piece) in self.by_start.range(range.clone()) {
            gaps.push(at..start);
            at = piece.end;
        }
        gaps.push(at..range.end);
        gaps.retain(|gap| !gap.is_empty());
        gaps
    }

    /// Chooses the range to fetch for a read whose first byte no piece has.
    fn range_to_fetch(&self, read: &Range<u64>, bounds: &Range<u64>) -> Range<u64> {
        let previous = self.before(read.start);
        let previous_length = previous.end - previous.start;
        let is_sequential =
            previous_length > 0 && read.start - previous.end <= MARGIN.max(previous_length / 8);
        let behind = if is_sequential { 0 } else { MARGIN };
        let ahead = if is_sequential { MARGIN.max(2 * previous_length) } else { MARGIN };
        let ahead = ahead.max(read.end - read.start).min(MAX_PIECE_LENGTH);
        let next_start = self.by_start.range(read.start..).next().map_or(u64::MAX, |(&at, _)| at);
        let start = read.start.saturating_sub(behind).max(previous.end).max(bounds.start);
        let end = read.start.saturating_add(ahead).min(next_start).min(bounds.end);
        start..end
    }

    /// Caches all of `fetched` but its holes.
    fn insert_fetched(&mut self, start: u64, fetched: &Fetched) {
        if fetched.holes.is_empty() {
            return self.insert(start, fetched.bytes.clone());
        }
        let end = fetched.bytes.len();
        let mut at = 0;
        for hole in fetched.holes.iter().chain([&(end..end)]) {
            // A slice would keep the zeros in memory without counting them, so this copies.
            self.insert(start + at as u64, Bytes::copy_from_slice(&fetched.bytes[at..hole.start]));
            at = hole.end;
        }
    }

    fn insert(&mut self, start: u64, bytes: Bytes) {
        if bytes.is_empty() {
            return;
        }
        let length = bytes.len() as u64;
        let piece = Piece { end: start + length, bytes: Some(bytes), last_use: self.clock };
        self.by_start.insert(start, piece);
        self.size += length;
        while self.size > CAPACITY {
            let arrived = self.by_start.iter().filter(|(_, piece)| piece.bytes.is_some());
            let Some((&oldest, piece)) = arrived.min_by_key(|(_, piece)| piece.last_use) else {
                break;
            };
            self.size -= piece.end - oldest;
            self.by_start.remove(&oldest);
        }
    }
}

#[derive(Default)]
pub(super) struct Cache {
    pieces: Mutex<Pieces>,
    /// This is notified whenever a fetch ends, with or without success.
    fetch_ended: Condvar,
}

impl Cache {
    /// Makes a cache that already has `bytes` at the offset `start`.
    pub fn holding(start: u64, bytes: Bytes) -> Self {
        let cache = Self::default();
        cache.pieces.lock_ignoring_poison().insert(start, bytes);
        cache
    }

    /// Fetches and caches `ranges`, of which no piece has a byte. The lock is released meanwhile,
    /// and empty pieces make other threads wait instead of fetching the same bytes.
    fn fill(
        &self,
        mut pieces: MutexGuard<Pieces>,
        source: &dyn Source,
        ranges: &[Range<u64>],
    ) -> io::Result<Vec<Fetched>> {
        for range in ranges {
            pieces.by_start.insert(range.start, Piece { end: range.end, bytes: None, last_use: 0 });
        }
        drop(pieces);
        let outcome = source.fetch(ranges);
        let mut pieces = self.pieces.lock_ignoring_poison();
        pieces.clock += 1;
        for range in ranges {
            pieces.by_start.remove(&range.start);
        }
        if let Ok(fetched) = &outcome {
            for (range, fetched) in ranges.iter().zip(fetched) {
                pieces.insert_fetched(range.start, fetched);
            }
        }
        self.fetch_ended.notify_all();
        outcome
    }

    /// Returns the first bytes of `range`, and at least one.
    fn read_some(&self, source: &dyn Source, mut range: Range<u64>) -> io::Result<Bytes> {
        let bounds = source.immutable_range();
        if !bounds.contains(&range.start) {
            if range.start < bounds.start {
                range.end = range.end.min(bounds.start);
            }
            return Ok(source.fetch(&[range])?.remove(0).bytes);
        }
        let mut pieces = self.pieces.lock_ignoring_poison();
        let (start, bytes) = loop {
            pieces.clock += 1;
            let now = pieces.clock;
            let last = pieces.by_start.range_mut(..=range.start).next_back();
            match last.filter(|(_, piece)| piece.end > range.start) {
                Some((&start, Piece { bytes: Some(bytes), last_use, .. })) => {
                    *last_use = now;
                    break (start, bytes.clone());
                }
                Some(_) => {
                    pieces = self.fetch_ended.wait(pieces).unwrap_or_else(PoisonError::into_inner)
                }
                None => {
                    let wanted = pieces.range_to_fetch(&range, &bounds);
                    break (wanted.start, self.fill(pieces, source, &[wanted])?.remove(0).bytes);
                }
            }
        };
        // A later commit may share the cache, and have other bytes beyond these bounds.
        let end = range.end.min(bounds.end).min(start + bytes.len() as u64);
        Ok(bytes.slice((range.start - start) as usize..(end - start) as usize))
    }

    pub fn read(&self, source: &dyn Source, mut range: Range<u64>) -> io::Result<Vec<u8>> {
        let mut bytes = Vec::with_capacity((range.end - range.start) as usize);
        while !range.is_empty() {
            let part = self.read_some(source, range.clone())?;
            range.start += part.len() as u64;
            bytes.extend_from_slice(&part);
        }
        Ok(bytes)
    }

    /// Fetches the first of these ranges, which are in order, and returns how many it has taken.
    pub fn prefetch<'a>(
        &self,
        source: &dyn Source,
        ranges: impl Iterator<Item = &'a Range<u64>>,
    ) -> usize {
        let bounds = source.immutable_range();
        let mut joined: Vec<Range<u64>> = Vec::new();
        let mut total_length = 0;
        let mut taken = 0;
        for range in ranges {
            if total_length >= MAX_PREFETCH {
                break;
            }
            taken += 1;
            let previous_end = joined.last().map_or(bounds.start, |last| last.end);
            let start = range.start.max(previous_end);
            let end = range.end.min(bounds.end).min(start.saturating_add(MAX_PREFETCH));
            if start >= end {
                continue;
            }
            if let Some(last) = joined.last_mut()
                && start - previous_end <= MARGIN
            {
                last.end = end;
                total_length += end - previous_end;
            } else {
                joined.push(start..end);
                total_length += end - start;
            }
        }
        let pieces = self.pieces.lock_ignoring_poison();
        let mut missing = Vec::new();
        for gap in joined.into_iter().flat_map(|range| pieces.gaps(range)) {
            for start in gap.clone().step_by(MAX_PIECE_LENGTH as usize) {
                missing.push(start..gap.end.min(start.saturating_add(MAX_PIECE_LENGTH)));
            }
        }
        if !missing.is_empty() {
            // The read that needs these bytes will meet a failure again, and report it.
            let _ = self.fill(pieces, source, &missing);
        }
        taken
    }
}

#[cfg(test)]
mod tests;

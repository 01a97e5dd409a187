//! Pieces of a distant archive that have been fetched, and guesses at which will be needed next.

use std::collections::BTreeMap;
use std::io;
use std::ops::Range;
use std::sync::{Condvar, Mutex, MutexGuard, PoisonError};

use bytes::Bytes;

use crate::held::Held;

const CAPACITY: u64 = 32 << 20;
/// A lone read takes this much on each side, and a gap of this length is not worth a request.
const NEAR: u64 = 24 << 10;
/// Reads in a row fetch ever more, up to this.
const LONGEST_PIECE: u64 = 4 << 20;
/// The most that is fetched at once before it is asked for.
const MOST_EXPECTED: u64 = 12 << 20;

pub(super) trait Source {
    /// The bytes that never change, and so may be kept.
    fn lasting(&self) -> Range<u64>;

    /// Each range whole, all side by side.
    fn fetch(&self, ranges: &[Range<u64>]) -> io::Result<Vec<Bytes>>;
}

struct Piece {
    end: u64,
    /// `None` while a thread is fetching it.
    bytes: Option<Bytes>,
    last_use: u64,
}

#[derive(Default)]
struct Pieces {
    /// By their starts. None overlap.
    all: BTreeMap<u64, Piece>,
    held: u64,
    clock: u64,
}

impl Pieces {
    /// The parts of `range` that no piece has.
    fn gaps(&self, range: Range<u64>) -> Vec<Range<u64>> {
        let before = self.all.range(..range.start).next_back();
        let (mut gaps, mut at) = (Vec::new(), before.map_or(0, |(_, it)| it.end).max(range.start));
        for (&start, piece) in self.all.range(range.clone()) {
            gaps.push(at..start);
            at = piece.end;
        }
        gaps.push(at..range.end);
        gaps.retain(|gap| !gap.is_empty());
        gaps
    }

    /// What to fetch for a read whose first byte no piece has.
    fn around(&self, read: &Range<u64>, bounds: &Range<u64>) -> Range<u64> {
        let before =
            self.all.range(..read.start).next_back().map_or(0..0, |(&start, it)| start..it.end);
        let length = before.end - before.start;
        let goes_on = length > 0 && read.start - before.end <= NEAR.max(length / 8);
        let (behind, ahead) = if goes_on { (0, NEAR.max(2 * length)) } else { (NEAR, NEAR) };
        let next = self.all.range(read.start..).next().map_or(u64::MAX, |(&start, _)| start);
        let end = read.start.saturating_add(ahead.max(read.end - read.start).min(LONGEST_PIECE));
        read.start.saturating_sub(behind).max(before.end).max(bounds.start)
            ..end.min(next).min(bounds.end)
    }

    fn keep(&mut self, start: u64, bytes: Bytes) {
        let length = bytes.len() as u64;
        self.held += length;
        self.all
            .insert(start, Piece { end: start + length, bytes: Some(bytes), last_use: self.clock });
        while self.held > CAPACITY {
            let fetched = self.all.iter().filter(|(_, piece)| piece.bytes.is_some());
            let Some((&oldest, piece)) = fetched.min_by_key(|(_, piece)| piece.last_use) else {
                break;
            };
            self.held -= piece.end - oldest;
            self.all.remove(&oldest);
        }
    }
}

#[derive(Default)]
pub(super) struct Cache {
    pieces: Mutex<Pieces>,
    arrived: Condvar,
}

impl Cache {
    fn pieces(&self) -> MutexGuard<'_, Pieces> {
        self.pieces.held()
    }

    pub fn holding(start: u64, bytes: Bytes) -> Self {
        let cache = Self::default();
        if !bytes.is_empty() {
            cache.pieces().keep(start, bytes);
        }
        cache
    }

    /// No piece has a byte of `ranges`.
    fn fill(
        &self,
        mut pieces: MutexGuard<Pieces>,
        source: &dyn Source,
        ranges: &[Range<u64>],
    ) -> io::Result<Vec<Bytes>> {
        for range in ranges {
            pieces.all.insert(range.start, Piece { end: range.end, bytes: None, last_use: 0 });
        }
        drop(pieces);
        let (fetched, mut pieces) = (source.fetch(ranges), self.pieces());
        pieces.clock += 1;
        ranges.iter().for_each(|range| drop(pieces.all.remove(&range.start)));
        for (range, bytes) in ranges.iter().zip(fetched.iter().flatten()) {
            pieces.keep(range.start, bytes.clone());
        }
        self.arrived.notify_all();
        fetched
    }

    /// The first bytes of `range`, at least one.
    fn start_of(&self, source: &dyn Source, range: Range<u64>) -> io::Result<Bytes> {
        let (bounds, mut pieces) = (source.lasting(), self.pieces());
        if !bounds.contains(&range.start) {
            drop(pieces);
            let end =
                if range.start < bounds.start { range.end.min(bounds.start) } else { range.end };
            return Ok(source.fetch(std::slice::from_ref(&(range.start..end)))?.remove(0));
        }
        let (start, bytes) = loop {
            let now = pieces.clock + 1;
            pieces.clock = now;
            match pieces
                .all
                .range_mut(..=range.start)
                .next_back()
                .filter(|(_, it)| it.end > range.start)
            {
                Some((&start, Piece { bytes: Some(bytes), last_use, .. })) => {
                    *last_use = now;
                    break (start, bytes.clone());
                }
                Some(_) => {
                    pieces = self.arrived.wait(pieces).unwrap_or_else(PoisonError::into_inner)
                }
                None => {
                    let wanted = pieces.around(&range, &bounds);
                    break (wanted.start, self.fill(pieces, source, &[wanted])?.remove(0));
                }
            }
        };
        // A later state may share the cache, and have other bytes beyond these bounds.
        let end = range.end.min(bounds.end).min(start + bytes.len() as u64);
        Ok(bytes.slice((range.start - start) as usize..(end - start) as usize))
    }

    pub fn read(&self, source: &dyn Source, range: Range<u64>) -> io::Result<Vec<u8>> {
        let mut bytes = Vec::with_capacity((range.end - range.start) as usize);
        while range.start + (bytes.len() as u64) < range.end {
            bytes.extend_from_slice(
                &self.start_of(source, range.start + bytes.len() as u64..range.end)?,
            );
        }
        Ok(bytes)
    }

    /// As [`Distant::expect`](crate::archive::storage::Distant::expect).
    pub fn expect<'a>(
        &self,
        source: &dyn Source,
        ranges: impl Iterator<Item = &'a Range<u64>>,
    ) -> usize {
        let (bounds, mut joined) = (source.lasting(), Vec::<Range<u64>>::new());
        let (mut total, mut taken) = (0, 0);
        for range in ranges {
            if total >= MOST_EXPECTED {
                break;
            }
            taken += 1;
            let known = joined.last().map_or(bounds.start, |last| last.end);
            let start = range.start.max(known);
            let end = range.end.min(bounds.end).min(start.saturating_add(MOST_EXPECTED));
            if start >= end {
                continue;
            }
            match joined.last_mut().filter(|_| start - known <= NEAR) {
                Some(last) => (last.end, total) = (end, total + end - known),
                None => {
                    joined.push(start..end);
                    total += end - start;
                }
            }
        }
        let pieces = self.pieces();
        let split = |gap: Range<u64>| {
            gap.clone()
                .step_by(LONGEST_PIECE as usize)
                .map(move |at| at..gap.end.min(at + LONGEST_PIECE))
        };
        let gaps =
            Vec::from_iter(joined.into_iter().flat_map(|range| pieces.gaps(range)).flat_map(split));
        if !gaps.is_empty() {
            let _ = self.fill(pieces, source, &gaps);
        }
        taken
    }
}

#[cfg(test)]
mod tests {
    use super::*;

    struct Counting(Bytes, Mutex<usize>);

    impl Source for Counting {
        fn lasting(&self) -> Range<u64> {
            100..self.0.len() as u64 - 100
        }

        fn fetch(&self, ranges: &[Range<u64>]) -> io::Result<Vec<Bytes>> {
            *self.1.lock().unwrap() += ranges.len();
            Ok(ranges.iter().map(|it| self.0.slice(it.start as usize..it.end as usize)).collect())
        }
    }

    #[test]
    fn any_reads_give_the_right_bytes_and_reads_in_a_row_take_few_requests() {
        let (mut bytes, mut rng) = (vec![0; 48 << 20], fastrand::Rng::with_seed(1));
        rng.fill(&mut bytes);
        let (length, source) = (bytes.len() as u64, Counting(bytes.into(), 0.into()));
        let cache = Cache::default();
        let check = |range: Range<u64>| {
            let expected = &source.0[range.start as usize..range.end as usize];
            assert!(cache.read(&source, range).unwrap() == expected);
            assert!(cache.pieces().held <= CAPACITY);
        };
        (0..length).step_by(4096).for_each(|at| check(at..at + 4096));
        assert!(*source.1.lock().unwrap() < 30);
        let mut range = || {
            let (start, bits) = (rng.u64(..length), rng.u32(..22));
            start..length.min(start + rng.u64(..1 << bits))
        };
        for _ in 0..500 {
            cache.expect(&source, [range(), range(), range()].iter());
            check(range());
        }
    }
}

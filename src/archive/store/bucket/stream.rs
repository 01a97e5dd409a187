//! The bytes of an archive as one head has them.

use std::borrow::Cow;
use std::io::{self, ErrorKind};
use std::ops::Range;
use std::sync::Arc;
use std::sync::atomic::Ordering;
use std::time::Duration;

use bytes::Bytes;

use super::Bucket;
use super::head::{Extent, Head, PART_LENGTH, part_name};
use crate::archive::container::front::{self, Front};
use crate::archive::storage::{Distant, Storage};
use crate::archive::store::cache::{Cache, Source};

/// A writer looks up many names, so it takes a run of the index whole if that is no longer.
const APPETITE_OF_WRITERS: u64 = 4 << 20;

pub(super) struct Stream {
    bucket: Arc<Bucket>,
    pub head: Arc<Head>,
    cache: Arc<Cache>,
    rest_start: u64,
    pub committed: u64,
}

/// The extents that make up `range` of them all. A list at its edge is only narrowed.
pub(super) fn slice(extents: &[Extent], range: Range<u64>) -> impl Iterator<Item = Extent> {
    let mut end = 0;
    extents.iter().filter_map(move |extent| {
        let start = end;
        end += extent.length;
        let (from, to) = (range.start.max(start), range.end.min(end));
        (from < to).then(|| Extent {
            offset: extent.offset + (from - start),
            length: to - from,
            ..*extent
        })
    })
}

impl Stream {
    pub fn new(bucket: Arc<Bucket>, head: Arc<Head>) -> Self {
        let (cache, rest_start) = (bucket.cache_for(&head), head.rest_start());
        let stream = Self { bucket, head, cache, rest_start, committed: front::LENGTH };
        let slot = Front::read(&stream).ok().and_then(|front| front.newest());
        Self { committed: slot.map_or(front::LENGTH, |slot| slot.end), ..stream }
    }

    /// Appends the objects that have `range` of these extents, with the range in each.
    fn locate(
        &self,
        extents: &[Extent],
        range: Range<u64>,
        parts: &mut Vec<(String, Range<u64>)>,
    ) -> io::Result<()> {
        for extent in slice(extents, range) {
            let (start, end) = (extent.offset, extent.offset + extent.length);
            if extent.depth > 0 {
                self.locate(
                    &self.bucket.list(&extent).map_err(|error| self.unless_compacted(error))?,
                    start..end,
                    parts,
                )?;
                continue;
            }
            for part in start / PART_LENGTH..end.div_ceil(PART_LENGTH) {
                let first = part * PART_LENGTH;
                parts.push((
                    part_name(&extent.segment, part),
                    start.max(first) - first..(end - first).min(PART_LENGTH),
                ));
            }
        }
        Ok(())
    }

    fn is_compacted(&self) -> io::Result<bool> {
        let now = self
            .bucket
            .latest(Duration::ZERO)
            .map_err(|cause| io::Error::other(cause.to_string()))?;
        Ok(now.is_none_or(|now| now.head.archive_id() != self.head.archive_id()))
    }

    fn unless_compacted(&self, error: io::Error) -> io::Error {
        if self.is_compacted().unwrap_or(false) { compacted() } else { error }
    }

    fn is_copied(&self, range: &Range<u64>) -> bool {
        range.start >= self.rest_start
            || self.head.copy_of(&(range.start..range.end.min(self.rest_start))).is_some()
    }
}

fn compacted() -> io::Error {
    io::Error::new(
        ErrorKind::StaleNetworkFileHandle,
        "it was compacted while it was being read; try again",
    )
}

impl Source for Stream {
    fn lasting(&self) -> Range<u64> {
        front::LENGTH..self.rest_start.min(self.committed)
    }

    fn fetch(&self, ranges: &[Range<u64>]) -> io::Result<Vec<Bytes>> {
        let (mut parts, mut counts) = (Vec::new(), Vec::new());
        for range in ranges {
            let before = parts.len();
            self.locate(
                &self.head.extents,
                range.start - front::LENGTH..range.end - front::LENGTH,
                &mut parts,
            )?;
            counts.push(parts.len() - before);
        }
        let fetched = self.bucket.objects.get_ranges(&parts)?;
        let lengths = || parts.iter().map(|(_, range)| (range.end - range.start) as usize);
        if !lengths().eq(fetched.iter().map(Bytes::len)) && self.is_compacted()? {
            return Err(compacted());
        }
        // A lost object reads as zeros, and so as damage to just what lay in it.
        let mut fetched = fetched.into_iter().zip(lengths());
        let join = |count| {
            let mut whole = Vec::new();
            for (bytes, length) in fetched.by_ref().take(count) {
                let end = whole.len() + length;
                whole.extend_from_slice(&bytes);
                whole.resize(end, 0);
            }
            whole.into()
        };
        Ok(counts.into_iter().map(join).collect())
    }
}

impl Storage for Stream {
    fn length(&self) -> io::Result<u64> {
        Ok(self.rest_start + self.head.rest.len() as u64)
    }

    fn read(&self, offset: u64, length: usize) -> io::Result<Cow<'_, [u8]>> {
        let end = offset.saturating_add(length as u64);
        if end > self.length()? {
            return Err(ErrorKind::UnexpectedEof.into());
        }
        let within =
            |start: u64, beyond: u64| offset.clamp(start, beyond)..end.clamp(start, beyond);
        let (first, middle) = (within(0, front::LENGTH), within(front::LENGTH, self.rest_start));
        let last = within(self.rest_start, u64::MAX);
        let middle: Cow<[u8]> = match self.head.copy_of(&middle) {
            Some(copy) => copy.into(),
            None => self.cache.read(self, middle)?.into(),
        };
        let rest = &self.head.rest
            [(last.start - self.rest_start) as usize..(last.end - self.rest_start) as usize];
        Ok([&self.head.front[first.start as usize..first.end as usize], &middle, rest]
            .concat()
            .into())
    }

    fn as_distant(&self) -> Option<&dyn Distant> {
        Some(self)
    }
}

impl Distant for Stream {
    fn appetite(&self) -> u64 {
        if self.bucket.is_probed.load(Ordering::Relaxed) { APPETITE_OF_WRITERS } else { 0 }
    }

    fn expect(&self, ranges: &[Range<u64>]) -> usize {
        self.cache.expect(
            self,
            ranges.iter().map(|range| if self.is_copied(range) { &(0..0) } else { range }),
        )
    }

    fn is_latest(&self, age: Duration) -> bool {
        self.bucket.latest(age).is_ok_and(|now| {
            now.is_some_and(|now| now.head.writes.last() == self.head.writes.last())
        })
    }
}

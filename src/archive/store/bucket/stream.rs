//! The bytes of an archive as one head has them.

use std::borrow::Cow;
use std::io::{self, ErrorKind};
use std::ops::Range;
use std::sync::Arc;
use std::sync::atomic::Ordering;
use std::time::Duration;

use super::Bucket;
use super::head::{Extent, Head, PART_LENGTH, part_name};
use super::known::{Caches, State};
use super::objects::ObjectRange;
use crate::archive::bytes::ReadAt;
use crate::archive::container::front::{self, Front};
use crate::archive::store::cache::{Fetched, Source};

/// A writer looks up many names, so it fetches a run of the index whole up to this length.
const MAX_WHOLE_FETCH_OF_WRITERS: u64 = 4 << 20;

pub(super) struct Stream {
    bucket: Arc<Bucket>,
    pub head: Arc<Head>,
    caches: Arc<Caches>,
    /// The bytes from this offset on lie in the head itself.
    rest_start: u64,
    /// The archive's last commit ends here. A later commit may replace what follows.
    pub committed: u64,
}

/// Returns the parts of `extents` that make up `range`, which counts from the start of the first.
/// A list at the edge of the range is narrowed without being read.
pub(super) fn slice(extents: &[Extent], range: Range<u64>) -> Vec<Extent> {
    let mut parts = Vec::new();
    let mut start = 0;
    for extent in extents {
        let from = range.start.max(start);
        let to = range.end.min(start + extent.length);
        if from < to {
            let offset = extent.offset + (from - start);
            parts.push(Extent { offset, length: to - from, ..*extent });
        }
        start += extent.length;
    }
    parts
}

impl Stream {
    pub fn new(bucket: Arc<Bucket>, state: &State) -> Self {
        let mut stream = Self {
            bucket,
            head: state.head.clone(),
            caches: state.caches.clone(),
            rest_start: state.head.rest_start(),
            committed: front::LENGTH,
        };
        if let Some(slot) = Front::read(&stream).ok().and_then(|front| front.newest()) {
            stream.committed = slot.end;
        }
        stream
    }

    /// Appends to `parts` the ranges of objects that hold `range` of these extents.
    fn locate(
        &self,
        extents: &[Extent],
        range: Range<u64>,
        parts: &mut Vec<ObjectRange>,
    ) -> io::Result<()> {
        for extent in slice(extents, range) {
            let start = extent.offset;
            let end = start + extent.length;
            if extent.depth > 0 {
                let list = self.bucket.expand(&extent, &self.caches);
                self.locate(&list.map_err(|error| self.explain(error))?, start..end, parts)?;
                continue;
            }
            for part in start / PART_LENGTH..end.div_ceil(PART_LENGTH) {
                let first = part * PART_LENGTH;
                parts.push(ObjectRange {
                    name: part_name(&extent.segment, part),
                    range: start.max(first) - first..(end - first).min(PART_LENGTH),
                });
            }
        }
        Ok(())
    }

    /// Whether a compaction or a restore has come since, which may have deleted our segments.
    fn is_replaced(&self) -> io::Result<bool> {
        match self.bucket.latest(Duration::ZERO) {
            Ok(Some(now)) => Ok(now.head.replaces(&self.head)),
            Ok(None) => Ok(true),
            Err(cause) => {
                let kind = cause.io().map_or(ErrorKind::Other, io::Error::kind);
                Err(io::Error::new(kind, cause.to_string()))
            }
        }
    }

    /// Blames the failure to read an object on the archive's replacement, if there was one.
    fn explain(&self, error: io::Error) -> io::Error {
        if self.is_replaced().unwrap_or(false) { replaced() } else { error }
    }

    /// Whether the head itself has all of `range`.
    fn is_in_head(&self, range: &Range<u64>) -> bool {
        range.start >= self.rest_start
            || self.head.copy_of(&(range.start..range.end.min(self.rest_start))).is_some()
    }
}

fn replaced() -> io::Error {
    io::Error::new(
        ErrorKind::StaleNetworkFileHandle,
        "it was compacted or restored while it was being read; try again",
    )
}

impl Source for Stream {
    fn immutable_range(&self) -> Range<u64> {
        front::LENGTH..self.rest_start.min(self.committed)
    }

    fn fetch(&self, ranges: &[Range<u64>]) -> io::Result<Vec<Fetched>> {
        let mut parts = Vec::new();
        let mut part_counts = Vec::new();
        for range in ranges {
            let before = parts.len();
            let in_extents = range.start - front::LENGTH..range.end - front::LENGTH;
            self.locate(&self.head.extents, in_extents, &mut parts)?;
            part_counts.push(parts.len() - before);
        }
        let answers = match self.bucket.objects.get_ranges(&parts) {
            // S3 answers 403 for a missing object to a reader that may not list the bucket.
            Err(error) if error.kind() == ErrorKind::PermissionDenied => {
                return Err(self.explain(error));
            }
            answers => answers?,
        };
        let mut answers = parts.iter().zip(answers);
        let mut all = Vec::new();
        for count in part_counts {
            let mut bytes = Vec::new();
            let mut holes = Vec::new();
            for (part, answer) in answers.by_ref().take(count) {
                let end = bytes.len() + (part.range.end - part.range.start) as usize;
                bytes.extend_from_slice(&answer);
                // A lost object reads as zeros, and so as damage to only the records in it.
                if bytes.len() < end {
                    holes.push(bytes.len()..end);
                }
                bytes.resize(end, 0);
            }
            all.push(Fetched { bytes: bytes.into(), holes });
        }
        if all.iter().any(|fetched| !fetched.holes.is_empty()) && self.is_replaced()? {
            return Err(replaced());
        }
        Ok(all)
    }
}

impl ReadAt for Stream {
    fn length(&self) -> io::Result<u64> {
        Ok(self.rest_start + self.head.rest.len() as u64)
    }

    fn read_at(&self, offset: u64, length: usize) -> io::Result<Cow<'_, [u8]>> {
        let end = offset.saturating_add(length as u64);
        if end > self.length()? {
            return Err(ErrorKind::UnexpectedEof.into());
        }
        let part_between = |from: u64, to: u64| offset.clamp(from, to)..end.clamp(from, to);
        let in_front = part_between(0, front::LENGTH);
        let in_extents = part_between(front::LENGTH, self.rest_start);
        let in_rest = part_between(self.rest_start, u64::MAX);
        let front = &self.head.front[in_front.start as usize..in_front.end as usize];
        let middle: Cow<[u8]> = match self.head.copy_of(&in_extents) {
            Some(copy) => copy.into(),
            None => self.caches.bytes.read(self, in_extents)?.into(),
        };
        let rest = &self.head.rest
            [(in_rest.start - self.rest_start) as usize..(in_rest.end - self.rest_start) as usize];
        Ok([front, &middle, rest].concat().into())
    }

    fn max_whole_fetch(&self) -> u64 {
        // Only a writer probes the store.
        if self.bucket.is_probed.load(Ordering::Relaxed) { MAX_WHOLE_FETCH_OF_WRITERS } else { 0 }
    }

    fn prefetch(&self, ranges: &[Range<u64>]) -> usize {
        // A range that needs no request is replaced by an empty one, so that it is still counted.
        let needed =
            ranges.iter().map(|range| if self.is_in_head(range) { &(0..0) } else { range });
        self.caches.bytes.prefetch(self, needed)
    }

    fn is_current(&self, age: Duration) -> bool {
        match self.bucket.latest(age) {
            Ok(Some(now)) => now.head.writes.last() == self.head.writes.last(),
            Ok(None) | Err(_) => false,
        }
    }
}

//! Turning a draft into segments, and into the head that would publish them.

use std::io;
use std::ops::Range;
use std::sync::Arc;

use rustc_hash::{FxHashMap, FxHashSet};

use super::Bucket;
use super::draft::{Draft, LongFrame};
use super::head::{self, CopiedBytes, Extent, Head, PART_LENGTH, SegmentId, part_name};
use super::objects::NewObject;
use super::stream::slice;
use crate::archive::bytes::ReadAt;
use crate::archive::container::index::FEW_ITEMS;
use crate::archive::container::{Snapshot, front};
use crate::archive::store::random;
use crate::archive::{Cause, Doing, UnlessDamaged};
use crate::frame::FrameId;

/// Small commits stay in the head until they add up to this, so that each takes one request.
const MAX_REST: u64 = 64 << 10;
/// This much of a longer end stays in the head. It holds the commit record, which opening reads.
const KEPT_REST: u64 = 8 << 10;
/// When twice this many extents of one depth follow each other, the older half become a list.
const LIST_LENGTH: usize = if cfg!(test) { 3 } else { 512 };

/// What the tries of one commit have sent.
pub(super) struct Uploads<'a> {
    bucket: &'a Bucket,
    segments: Vec<SentSegment>,
    /// This tells where each long frame has been sent, so that a later try can refer to it.
    frames: FxHashMap<FrameKey, Extent>,
    /// The last head that was made uses these segments.
    in_use: FxHashSet<SegmentId>,
}

struct SentSegment {
    id: SegmentId,
    parts: u64,
}

#[derive(PartialEq, Eq, Hash)]
struct FrameKey {
    id: FrameId,
    length: u64,
}

impl FrameKey {
    fn of(frame: &LongFrame) -> Self {
        Self { id: frame.id, length: frame.place.end - frame.place.start }
    }
}

impl<'a> Uploads<'a> {
    pub fn new(bucket: &'a Bucket) -> Self {
        Self {
            bucket,
            segments: Vec::new(),
            frames: FxHashMap::default(),
            in_use: FxHashSet::default(),
        }
    }

    /// Uploads the draft's changes, and returns a head that still lacks its serial and its writes.
    pub fn head_for(&mut self, draft: &Arc<Draft>) -> Result<Head, Cause> {
        let base = &draft.base.head;
        let length = draft.length().doing("read")?;
        let mut changes = draft.changes();
        let changes_committed_bytes =
            changes.iter().next().is_some_and(|first| first.start < draft.base.committed);
        // The bytes that lay in the old head need a new place too.
        changes.insert(base.rest_start().min(length)..length);
        let last_change = changes.iter().next_back().map_or(length, |last| last.start);
        let rest_start =
            if length - last_change <= MAX_REST { last_change } else { length - KEPT_REST };

        let mut extents = Vec::new();
        let mut at = front::LENGTH;
        for change in changes.iter() {
            extents.extend(slice(&base.extents, at - front::LENGTH..change.start - front::LENGTH));
            self.send_change(draft, change.start..change.end.min(rest_start), &mut extents)?;
            at = change.end;
        }
        self.in_use = extents.iter().map(|extent| extent.segment).collect();
        self.move_to_lists(&mut extents)?;

        let read = |range: Range<u64>| {
            draft
                .read_at(range.start, (range.end - range.start) as usize)
                .map(Vec::from)
                .doing("read")
        };
        let mut copies = Vec::new();
        for run in small_runs(draft)? {
            if run.start < rest_start {
                let bytes = read(run.start..run.end.min(rest_start))?;
                copies.push(CopiedBytes { offset: run.start, bytes });
            }
        }
        Ok(Head {
            lineage: if changes_committed_bytes { random()? } else { base.lineage },
            front: read(0..front::LENGTH)?,
            extents,
            rest: read(rest_start..length)?,
            copies,
            ..Head::default()
        })
    }

    /// Appends the extents for `range` of the draft. It sends all but the frames that an earlier
    /// try has sent.
    fn send_change(
        &mut self,
        draft: &Draft,
        range: Range<u64>,
        extents: &mut Vec<Extent>,
    ) -> Result<(), Cause> {
        let mut at = range.start;
        for frame in draft.frames() {
            if range.contains(&frame.place.start)
                && let Some(&sent) = self.frames.get(&FrameKey::of(&frame))
            {
                // The end of the last frame may lie in the head.
                let length = sent.length.min(range.end - frame.place.start);
                extents.extend(self.send(draft, at..frame.place.start)?);
                extents.push(Extent { length, ..sent });
                at = frame.place.start + length;
            }
        }
        extents.extend(self.send(draft, at..range.end)?);
        Ok(())
    }

    /// Sends `range` of the draft as a new segment, unless it is empty.
    fn send(&mut self, draft: &Draft, range: Range<u64>) -> Result<Option<Extent>, Cause> {
        if range.is_empty() {
            return Ok(None);
        }
        let extent =
            Extent { depth: 0, segment: random()?, offset: 0, length: range.end - range.start };
        let read_part = |part: u64| {
            let start = range.start + part * PART_LENGTH;
            let bytes = draft.read_at(start, (range.end - start).min(PART_LENGTH) as usize)?.into();
            io::Result::Ok(NewObject { name: part_name(&extent.segment, part), bytes })
        };
        let parts = extent.length.div_ceil(PART_LENGTH);
        self.bucket.objects.put_all((0..parts).map(read_part)).doing("write")?;
        self.segments.push(SentSegment { id: extent.segment, parts });
        for frame in draft.frames() {
            if range.contains(&frame.place.start) {
                let offset = frame.place.start - range.start;
                let length = frame.place.end.min(range.end) - frame.place.start;
                self.frames.insert(FrameKey::of(&frame), Extent { offset, length, ..extent });
            }
        }
        Ok(Some(extent))
    }

    /// Keeps the head short by moving extents into lists. That sends no byte of the archive again.
    fn move_to_lists(&mut self, extents: &mut Vec<Extent>) -> Result<(), Cause> {
        let has_one_depth = |run: &[Extent]| run.iter().all(|extent| extent.depth == run[0].depth);
        while let Some(first) = extents.windows(2 * LIST_LENGTH).position(has_one_depth) {
            let list = Vec::from_iter(extents.drain(first..first + LIST_LENGTH));
            let extent = Extent {
                depth: list[0].depth + 1,
                segment: random()?,
                offset: 0,
                length: head::length_of(&list),
            };
            self.bucket
                .objects
                .put(&part_name(&extent.segment, 0), head::encode_list(&list))
                .doing("write")?;
            self.segments.push(SentSegment { id: extent.segment, parts: 1 });
            self.in_use.insert(extent.segment);
            extents.insert(first, extent);
        }
        Ok(())
    }

    /// Deletes the segments of lost tries, which the last head does not use. If that fails, the
    /// next compaction deletes them.
    pub fn delete_unused(self) {
        let mut names = Vec::new();
        for segment in &self.segments {
            if !self.in_use.contains(&segment.id) {
                names.extend((0..segment.parts).map(|part| part_name(&segment.id, part)));
            }
        }
        let _ = self.bucket.objects.delete(&names);
    }
}

/// Returns the places of the index's newest runs, which every search reads, with the oldest first.
fn small_runs(draft: &Arc<Draft>) -> Result<Vec<Range<u64>>, Cause> {
    let Some(snapshot) = Snapshot::open(draft.clone()).unless_damaged()? else {
        return Ok(Vec::new());
    };
    let mut places = Vec::new();
    let mut items = 0u64;
    for run in snapshot.commit.runs.iter().rev() {
        items = items.saturating_add(run.items);
        if items >= FEW_ITEMS {
            break;
        }
        places.push(run.place());
    }
    places.reverse();
    Ok(places)
}

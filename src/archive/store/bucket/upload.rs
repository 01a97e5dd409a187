//! Turning a draft into segments, and into the head that would publish them.

use std::io;
use std::ops::Range;
use std::sync::Arc;

use rustc_hash::{FxHashMap, FxHashSet};

use super::Bucket;
use super::draft::Draft;
use super::head::{self, Extent, Head, PART_LENGTH, SegmentId, part_name};
use super::stream::slice;
use crate::archive::container::index::FEW_ITEMS;
use crate::archive::container::{Snapshot, front};
use crate::archive::storage::Storage;
use crate::archive::store::random;
use crate::archive::{Cause, Doing, UnlessDamaged};
use crate::frame::FrameId;

/// Small commits stay in the head until they add up to this, so that each is one request.
const LONGEST_REST: u64 = 64 << 10;
/// What stays there of a longer end: the commit record, which opening reads.
const KEPT_REST: u64 = 8 << 10;
/// Of twice this many extents of one depth, the older half become a list.
const LIST_LENGTH: usize = if cfg!(test) { 3 } else { 512 };

/// What the tries at one commit have sent.
pub(super) struct Uploads<'a> {
    bucket: &'a Bucket,
    /// With their lengths.
    segments: Vec<(SegmentId, u64)>,
    frames: FxHashMap<(FrameId, u64), Extent>,
    in_use: FxHashSet<SegmentId>,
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

    /// It is yet to be made the successor of its base.
    pub fn head_for(&mut self, draft: &Arc<Draft>) -> Result<Head, Cause> {
        let (base, length, mut changes) =
            (&draft.base.head, draft.length().doing("read")?, draft.changes());
        let is_mended =
            changes.iter().next().is_some_and(|first| first.start < draft.base.committed);
        changes.insert(base.rest_start().min(length)..length);
        let last = changes.iter().next_back().map_or(length, |last| last.start);
        let rest_start = if length - last <= LONGEST_REST { last } else { length - KEPT_REST };
        let (mut extents, mut at) = (Vec::new(), front::LENGTH);
        for change in changes.iter() {
            extents.extend(slice(&base.extents, at - front::LENGTH..change.start - front::LENGTH));
            self.send_change(draft, change.start..change.end.min(rest_start), &mut extents)?;
            at = change.end;
        }
        self.in_use = extents.iter().map(|extent| extent.segment).collect();
        self.shorten(&mut extents)?;
        let read = |range: Range<u64>| {
            draft.read(range.start, (range.end - range.start) as usize).map(Vec::from).doing("read")
        };
        let copies = small_runs(draft)?.into_iter().filter(|run| run.start < rest_start);
        Ok(Head {
            lineage: if is_mended { random()? } else { base.lineage },
            front: read(0..front::LENGTH)?,
            extents,
            rest: read(rest_start..length)?,
            copies: copies
                .map(|run| Ok((run.start, read(run.start..run.end.min(rest_start))?)))
                .collect::<Result<_, Cause>>()?,
            ..Head::default()
        })
    }

    fn send_change(
        &mut self,
        draft: &Draft,
        range: Range<u64>,
        extents: &mut Vec<Extent>,
    ) -> Result<(), Cause> {
        let mut at = range.start;
        for (id, place) in draft
            .frames()
            .into_iter()
            .filter(|(_, it)| range.start <= it.start && it.start < range.end)
        {
            if let Some(&sent) = self.frames.get(&(id, place.end - place.start)) {
                // The end of the last frame may lie in the head.
                let length = sent.length.min(range.end - place.start);
                extents.extend(self.send(draft, at..place.start)?);
                extents.push(Extent { length, ..sent });
                at = place.start + length;
            }
        }
        extents.extend(self.send(draft, at..range.end)?);
        Ok(())
    }

    fn send(&mut self, draft: &Draft, range: Range<u64>) -> Result<Option<Extent>, Cause> {
        if range.is_empty() {
            return Ok(None);
        }
        let extent =
            Extent { depth: 0, segment: random()?, offset: 0, length: range.end - range.start };
        let part = |part: u64| {
            let start = range.start + part * PART_LENGTH;
            let bytes = draft.read(start, (range.end - start).min(PART_LENGTH) as usize)?;
            io::Result::Ok((part_name(&extent.segment, part), bytes.into()))
        };
        self.bucket
            .objects
            .put_all((0..extent.length.div_ceil(PART_LENGTH)).map(part))
            .doing("write")?;
        self.segments.push((extent.segment, extent.length));
        for (id, place) in draft.frames().into_iter().filter(|(_, it)| range.contains(&it.start)) {
            let (offset, length) =
                (place.start - range.start, place.end.min(range.end) - place.start);
            self.frames.insert((id, place.end - place.start), Extent { offset, length, ..extent });
        }
        Ok(Some(extent))
    }

    /// The head stays short, and no byte of the archive is sent twice for that.
    fn shorten(&mut self, extents: &mut Vec<Extent>) -> Result<(), Cause> {
        let is_even = |some: &[Extent]| some.iter().all(|extent| extent.depth == some[0].depth);
        while let Some(first) = extents.windows(2 * LIST_LENGTH).position(is_even) {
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
            self.segments.push((extent.segment, 1));
            self.in_use.insert(extent.segment);
            extents.insert(first, extent);
        }
        Ok(())
    }

    /// Deletes the segments that the last head does not use, which belong to tries that have lost.
    /// What it fails to delete, a compaction does.
    pub fn discard_lost(self) {
        let lost = self.segments.iter().filter(|(segment, _)| !self.in_use.contains(segment));
        let parts = lost.flat_map(|(segment, length)| {
            (0..length.div_ceil(PART_LENGTH)).map(|part| part_name(segment, part))
        });
        let _ = self.bucket.objects.delete(&Vec::from_iter(parts));
    }
}

/// The newest runs of the index, which every search goes through, the oldest first.
fn small_runs(draft: &Arc<Draft>) -> Result<Vec<Range<u64>>, Cause> {
    let runs = Snapshot::open(draft.clone())
        .unless_damaged()?
        .map(|it| it.commit.runs)
        .unwrap_or_default();
    let mut items = 0u64;
    let large = runs.iter().rposition(|run| {
        items = items.saturating_add(run.items);
        items >= FEW_ITEMS
    });
    Ok(runs[large.map_or(0, |large| large + 1)..].iter().map(|run| run.place()).collect())
}

//! Taking from another copy of the archive what the parity cannot give. A piece is taken only if
//! its checksums are right afterwards.
//!
//! Throughout, `ours` is the archive that is being repaired, and `theirs` is the other copy.

use std::borrow::Cow;
use std::io;
use std::ops::Range;
use std::sync::Arc;

use crate::archive::bytes::{Overlay, ReadAt, WriteAt, correct, differences, read_padded};
use crate::archive::container::front::{self, Front};
use crate::archive::container::record::{self, Records};
use crate::archive::container::{Id, Snapshot, walk};
use crate::archive::read::chains::check_chain;
use crate::archive::{Cause, Doing, UnlessDamaged};
use crate::frame;

const STEP: u64 = 1 << 20;
/// If both copies of a piece are damaged, every combination of up to this many differences is
/// tried.
const MAX_DIFFERENCES: u32 = 10;
/// A long piece gets fewer combinations, so that checking them reads at most about this much.
const MAX_CHECKED_BYTES: u64 = 8 << 30;

/// Makes an archive whose commit slots are lost equal to a whole copy of it, and returns whether it
/// did. The slots told which commit was the last, so this needs proof that ours had no later one:
/// it is no longer than the copy, and has no record of a commit that the copy lacks.
pub(super) fn take_everything(
    ours: &dyn WriteAt,
    theirs: &Arc<Overlay>,
    id: Id,
) -> Result<bool, Cause> {
    let Some(other) = Snapshot::open(theirs.clone()).unless_damaged()? else { return Ok(false) };
    let length = ours.length().doing("read")?;
    let their_length = theirs.length().doing("read")?;
    if Front::read(ours)?.newest().is_some()
        || length > their_length
        || !other.front.is_whole()
        || !walk::is_whole(other.records(), front::LENGTH)?
    {
        return Ok(false);
    }
    let records = Records { storage: ours, id, end: length };
    let is_missing_there = |offset| {
        let header = records.header(offset)?.filter(|it| it.kind < record::FIRST_OPTIONAL);
        let Some(header) = header else { return Ok(None) };
        if other.records().header(offset)? != Some(header) {
            return Ok(Some(()));
        }
        // A body that is damaged in ours proves nothing.
        let Some(body) = records.body(&header)? else { return Ok(None) };
        let is_different = other.records().body(&header)? != Some(body);
        Ok::<_, Cause>(is_different.then_some(()))
    };
    if records.search(front::LENGTH, is_missing_there)?.is_some() {
        return Ok(false);
    }
    copy(&**theirs, 0..their_length, ours, 0)?;
    Ok(true)
}

/// Returns whether a file without any trace of an archive may once have been this copy of it. Any
/// other file must not be overwritten, since the user may have named it by mistake.
pub(super) fn may_have_been(ours: &dyn ReadAt, theirs: &dyn ReadAt) -> Result<bool, Cause> {
    let length = ours.length().doing("read")?;
    if length == theirs.length().doing("read")? {
        return Ok(true);
    }
    for piece in steps(0..length) {
        let bytes = ours.read_at(piece.start, (piece.end - piece.start) as usize).doing("read")?;
        if bytes.iter().any(|&byte| byte != 0) {
            return Ok(false);
        }
    }
    Ok(true)
}

/// Mends headers, bodies and frames from a copy of the same file, in which each record has the same
/// offset. Returns whether it mended any.
pub(super) fn take_records(ours: &dyn WriteAt, theirs: &dyn ReadAt, id: Id) -> Result<bool, Cause> {
    let end_of = |storage: &dyn ReadAt| {
        let front = Front::read(storage)?;
        Ok::<_, Cause>(front.newest().filter(|_| front.has_both_slots()).map(|slot| slot.end))
    };
    let length = ours.length().doing("read")?;
    let their_length = theirs.length().doing("read")?;
    let other = Records { storage: theirs, id, end: their_length };
    let their_end = end_of(theirs)?.unwrap_or(their_length);
    // Only a front says that bytes beyond the file's end belong to it.
    let end = end_of(ours)?.unwrap_or(length).min(length.max(their_length));
    let records = Records { storage: &Mixed { ours, theirs, places: &[] }, id, end };
    refuse_diverged(&Records { end: end.min(their_end), ..records }, &other)?;

    let mut offset = front::LENGTH;
    let mut has_taken = false;
    // This mends one part of a record, if ours fails the check `is_whole` and theirs has that part.
    let mut take = |range: Range<u64>, is_whole: &dyn Fn(&Records) -> Result<bool, Cause>| {
        let check = |storage: &dyn ReadAt| is_whole(&Records { storage, id, end });
        let is_there = range.end <= ours.length().doing("read")?;
        let is_offered = !range.is_empty() && range.end <= end.min(their_end).min(their_length);
        if is_offered && !(is_there && is_whole(&records)?) {
            has_taken |= merge(ours, theirs, range, &check)?;
        }
        Ok::<_, Cause>(())
    };
    while offset < end {
        let body = offset + record::HEADER_LENGTH;
        take(offset..body, &|records| Ok(records.header(offset)?.is_some()))?;
        let Some(header) = records.header(offset)? else {
            // The header is lost in both copies, so the walk goes on at the next one in either.
            offset = walk::next_header(&records, offset)?.min(walk::next_header(&other, body)?);
            offset = offset.max(body);
            continue;
        };
        take(body..header.frame_offset(), &|records| Ok(records.body(&header)?.is_some()))?;
        take(header.frame_offset()..header.end(), &|records| records.has_whole_frame(&header))?;
        offset = header.end();
    }
    Ok(has_taken)
}

/// Fails if the two copies have different whole records at one offset. Both have then been written
/// to since they were copied, and mixing them would corrupt ours.
fn refuse_diverged(ours: &Records, theirs: &Records) -> Result<(), Cause> {
    let mut offset = walk::next_header(ours, front::LENGTH)?;
    while let Some(header) = ours.header(offset)? {
        if let Some(other) = theirs.header(offset)? {
            let bodies = ours.body(&header)?.zip(theirs.body(&other)?);
            if other != header || bodies.is_some_and(|(ours, theirs)| ours != theirs) {
                let why = format!("each has had commits of its own, from byte {offset} on");
                return Err(Cause::refusal("use the other copy", why));
            }
        }
        offset = walk::next_header(ours, header.end())?;
    }
    Ok(())
}

/// Makes `range` whole with bytes of the other copy, and returns whether that was possible.
///
/// Both copies may be damaged, in different places. Wherever they differ, either may be right, and
/// only the checksum of the whole range can tell. So every combination is tried.
fn merge(
    ours: &dyn WriteAt,
    theirs: &dyn ReadAt,
    range: Range<u64>,
    is_whole: &dyn Fn(&dyn ReadAt) -> Result<bool, Cause>,
) -> Result<bool, Cause> {
    let max_places =
        (MAX_CHECKED_BYTES / (range.end - range.start)).max(2).ilog2().min(MAX_DIFFERENCES)
            as usize;
    let mut places: Vec<Range<u64>> = Vec::new();
    for piece in steps(range.clone()) {
        let length = (piece.end - piece.start) as usize;
        let old = read_padded(ours, piece.start, length).doing("read")?;
        let new = theirs.read_at(piece.start, length).doing("read")?;
        let max_gap = if length < 4096 { 0 } else { 32 };
        for part in differences(&old, &new, max_gap) {
            places.push(piece.start + part.start as u64..piece.start + part.end as u64);
            // With too many places, the two that are closest together become one.
            let gap_before = |&at: &usize| places[at].start - places[at - 1].end;
            if places.len() > max_places
                && let Some(at) = (1..places.len()).min_by_key(gap_before)
            {
                places[at - 1].end = places.remove(at).end;
            }
        }
    }
    // Each set bit takes one place from the other copy. Taking all is likeliest to work, and is
    // first.
    for choice in (0..1u32 << places.len()).rev() {
        let chosen = places.iter().enumerate().filter(|(at, _)| choice >> at & 1 == 1);
        let chosen = Vec::from_iter(chosen.map(|(_, place)| place.clone()));
        let mixed = Mixed { ours, theirs, places: &chosen };
        if is_whole(&mixed)? {
            copy(&mixed, range.clone(), ours, range.start)?;
            return Ok(true);
        }
    }
    Ok(false)
}

/// Replaces damaged frames by those of an archive that holds the same files at other offsets, as a
/// compacted or copied one does. A frame is taken only if it is whole, has the same length, and
/// needs no base that this archive lacks.
pub(super) fn take_frames(ours: &Arc<Overlay>, theirs: &Arc<Overlay>) -> Result<(), Cause> {
    let Some(other) = Snapshot::open(theirs.clone()).unless_damaged()? else { return Ok(()) };
    let Some(snapshot) = Snapshot::open(ours.clone()).unless_damaged()? else { return Ok(()) };
    let mut entries = snapshot.entries().unless_damaged()?.unwrap_or_default();
    // A base lies before its dependants, and so is mended before they need it.
    entries.sort_by_key(|entry| entry.content.offset);
    for entry in entries {
        let inspect = |snapshot: &Snapshot, content| {
            entry.confirm(frame::inspect(snapshot.frame(content))).unless_damaged()
        };
        if entry.is_file()
            && inspect(&snapshot, &entry.content)?.is_none()
            && let Some(duplicate) =
                other.find_content(&entry.content.sha256).unless_damaged()?.flatten()
            && duplicate.content.base == entry.content.base
            && let Some(summary) = inspect(&other, &duplicate.content)?
            && check_chain(&snapshot, summary.base).is_ok()
        {
            let frame = duplicate.content.offset..duplicate.content.offset + entry.content.stored;
            copy(&**theirs, frame, &**ours, entry.content.offset)?;
        }
    }
    Ok(())
}

/// Cuts `range` into pieces that are short enough to be read at once.
fn steps(range: Range<u64>) -> impl Iterator<Item = Range<u64>> {
    range.clone().step_by(STEP as usize).map(move |start| start..range.end.min(start + STEP))
}

/// Copies `range` of `from` to `offset` in `to`, and writes only the bytes that differ.
fn copy(from: &dyn ReadAt, range: Range<u64>, to: &dyn WriteAt, offset: u64) -> Result<(), Cause> {
    for piece in steps(range.clone()) {
        let bytes = from.read_at(piece.start, (piece.end - piece.start) as usize).doing("mend")?;
        correct(to, offset + (piece.start - range.start), &bytes).doing("mend")?;
    }
    Ok(())
}

/// A view of our bytes, with theirs in `places`, and zeros beyond our end.
struct Mixed<'a> {
    ours: &'a dyn ReadAt,
    theirs: &'a dyn ReadAt,
    places: &'a [Range<u64>],
}

impl ReadAt for Mixed<'_> {
    fn length(&self) -> io::Result<u64> {
        Ok(u64::MAX)
    }

    fn read_at(&self, offset: u64, length: usize) -> io::Result<Cow<'_, [u8]>> {
        let mut bytes = read_padded(self.ours, offset, length)?;
        for place in self.places {
            let start = place.start.max(offset);
            let end = place.end.min(offset + length as u64);
            if start < end {
                let piece = self.theirs.read_at(start, (end - start) as usize)?;
                bytes.to_mut()[(start - offset) as usize..][..piece.len()].copy_from_slice(&piece);
            }
        }
        Ok(bytes)
    }
}

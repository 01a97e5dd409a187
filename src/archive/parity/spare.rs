//! The spare copy of the open group's tail.
//!
//! A commit writes over the open tail. If the writer failed or was killed at that moment, all
//! entries of the open group would be left without parity. So the writer first copies the tail to
//! a place that the commit will not reach, and cuts the copy off only when the new tail is in place.

use super::group::{DESCRIPTOR_LENGTH, Group};
use crate::archive::bytes::{ReadAt, WriteAt, ZeroFillBadSectors, read_padded};
use crate::archive::container::record::{self, Records};
use crate::archive::container::{Id, field};
use crate::archive::{Cause, Doing};

/// A spare is followed by a locator record, by which a search finds it. The locator's body is that
/// of the group's descriptor, followed by the spare's checksum.
const LOCATOR_LENGTH: u64 = DESCRIPTOR_LENGTH + 4;
const COPY_STEP: u64 = 1 << 20;

/// Returns the offset at which the tail of `group` would end if a locator followed it.
pub(super) fn end_of(group: &Group) -> u64 {
    group.tail_end() + LOCATOR_LENGTH
}

/// Finds the parity that an unfinished write has left beyond the committed `end`.
///
/// `last_group` is the group of the current commit, if that commit has written a tail.
pub(super) fn find(
    records: &Records,
    end: u64,
    last_group: Option<Group>,
) -> Result<Option<Group>, Cause> {
    // A spare whose checksum is wrong is the last resort, since its intact shards still help.
    let mut damaged = None;
    let whole = records.search_back(end..records.end, |offset| {
        let Some((group, checksum)) = read_locator(records, offset, end)? else { return Ok(None) };
        if read_tail(records.storage, &group, |_, _| Ok(()))? == checksum {
            return Ok(Some(group));
        }
        damaged.get_or_insert(group);
        Ok(None)
    })?;
    let has_current_spare = whole.is_some_and(|spare| spare.end == end);
    let last = match last_group {
        Some(last) if !has_current_spare => last,
        _ => return Ok(whole.or(damaged)),
    };
    // A spare is synced before the tail is written over. So if this tail has no whole spare, no
    // writer has touched it yet. A spare of an earlier commit is better only if this commit did not
    // get to the end of its tail.
    let has_start = last.is_described_at(records, last.end)?;
    let has_end = last.is_described_at(records, last.tail_end() - DESCRIPTOR_LENGTH)?;
    Ok(match (has_start, has_end) {
        (true, true) => Some(last),
        (false, false) => whole.or(damaged),
        _ => whole.or(Some(last)),
    })
}

/// Returns the group that a locator at `offset` describes, and the checksum of its tail.
fn read_locator(records: &Records, offset: u64, end: u64) -> Result<Option<(Group, u32)>, Cause> {
    let Some(header) = records.header(offset)?.filter(|it| it.kind == record::SPARE) else {
        return Ok(None);
    };
    let Some(body) = records.body(&header)? else { return Ok(None) };
    let Some(length) = body.len().checked_sub(4) else { return Ok(None) };
    let Some(group) = Group::decode(&body[..length]) else { return Ok(None) };
    let Some(tail) = offset.checked_sub(group.tail_length()) else { return Ok(None) };
    // A spare lies beyond the committed end, and covers only committed bytes.
    if tail < end || group.end > end {
        return Ok(None);
    }
    let checksum = u32::from_le_bytes(field(&body, length));
    Ok(Some((Group { tail, ..group }, checksum)))
}

/// Passes the tail to `visit` in pieces, each with its offset in the tail, and returns its checksum.
fn read_tail(
    storage: &dyn ReadAt,
    group: &Group,
    mut visit: impl FnMut(u64, &[u8]) -> Result<(), Cause>,
) -> Result<u32, Cause> {
    let storage = ZeroFillBadSectors::new(storage);
    let mut checksum = 0;
    for start in (0..group.tail_length()).step_by(COPY_STEP as usize) {
        let length = (group.tail_length() - start).min(COPY_STEP) as usize;
        let piece = read_padded(&storage, group.tail + start, length).doing("read")?;
        checksum = crc32c::crc32c_append(checksum, &piece);
        visit(start, &piece)?;
    }
    Ok(checksum)
}

/// Copies the tail of `group` to `offset`, and returns the group with its tail there. The two
/// places must not overlap. The caller syncs.
pub(super) fn copy(disk: &dyn WriteAt, id: &Id, group: Group, offset: u64) -> Result<Group, Cause> {
    let checksum = read_tail(disk, &group, |start, piece| {
        disk.write_at(offset + start, piece).doing("write")
    })?;
    let copied = Group { tail: offset, ..group };
    if copied.is_spare() {
        let body = [&group.encode(id)[..], &checksum.to_le_bytes()].concat();
        let locator = record::encode(id, copied.tail_end(), record::SPARE, &body, 0);
        disk.write_at(copied.tail_end(), &locator).doing("write")?;
    }
    Ok(copied)
}

/// Moves the tail of `group` down to the committed `end`, and cuts off all that follows it.
/// A whole copy of the tail is on the disk at every moment.
pub(super) fn move_to_end(
    disk: &dyn WriteAt,
    id: &Id,
    mut group: Group,
    end: u64,
) -> Result<Group, Cause> {
    let move_to = |group: Group, offset: u64| {
        let moved = copy(disk, id, group, offset)?;
        disk.sync().doing("sync")?;
        Ok::<_, Cause>(moved)
    };
    if group.tail != end {
        let would_overlap = group.tail < end_of(&Group { tail: end, ..group });
        // Copying onto itself would spoil the only copy, so it first goes further away.
        if would_overlap {
            group = move_to(group, end_of(&group))?;
        }
        group = move_to(group, end)?;
    }
    cut(disk, if group.is_spare() { end_of(&group) } else { group.tail_end() })?;
    Ok(group)
}

/// Shortens the file to `length`, if it is longer.
pub(super) fn cut(disk: &dyn WriteAt, length: u64) -> Result<(), Cause> {
    if disk.length().doing("read")? > length {
        disk.truncate(length).doing("drop unfinished work")?;
    }
    Ok(())
}

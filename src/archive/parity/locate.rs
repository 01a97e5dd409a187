//! Finding the groups of an archive that may be damaged.
//!
//! The search goes from the file's end backwards, and needs neither the front nor the index. Two
//! kinds of record tell of a group: the descriptors in its tail, and the record of the commit that
//! ended it. Either says where the group starts, so the search jumps there and looks for the group
//! before it. A sound archive thus costs a few reads for each group.

use std::ops::Range;

use super::group::Group;
use super::{settings_of, spare};
use crate::archive::bytes::ReadAt;
use crate::archive::container::commit::{Commit, ParityState};
use crate::archive::container::front::{self, Front};
use crate::archive::container::record::{self, Records};
use crate::archive::container::{Id, Snapshot};
use crate::archive::{Cause, Doing};

/// Returns the archive's id, from the front or else from a record in the last `max_search` bytes.
pub(super) fn find_id(
    storage: &dyn ReadAt,
    front: &Front,
    max_search: u64,
) -> Result<Option<Id>, Cause> {
    let records = Records { storage, id: Id::default(), end: storage.length().doing("read")? };
    let range = records.end.saturating_sub(max_search).max(front::LENGTH)..records.end;
    match front.id() {
        None => records.search_back(range, |offset| records.id_at(offset)),
        known => Ok(known),
    }
}

/// Where the groups of an archive lie.
pub(super) struct GroupLayout {
    /// The groups, in the order of the file.
    pub groups: Vec<Group>,
    /// The committed end. If a slot is lost, this is the end of the last commit that left a trace.
    pub end: u64,
    /// Whether both slots are whole, and say that the last group's tail is in its place.
    promises_tail: bool,
    /// Whether an unfinished write has overwritten the last group's tail, and left no spare.
    lacks_last_tail: bool,
}

/// What a descriptor or a commit record says about the commit that it belongs to.
struct Trace {
    /// Where the record stands.
    offset: u64,
    /// Where the commit ends.
    end: u64,
    /// The group that ends with the commit, if its tail was written.
    group: Option<Group>,
    /// Where the search may go on, since no sealed tail lies between there and `end`.
    start: Option<u64>,
    /// Whether the record is a descriptor. A commit record is weaker evidence, since the next
    /// commit may have replaced the tail that it tells of.
    is_in_tail: bool,
}

impl GroupLayout {
    /// Finds the groups of the archive with this id.
    ///
    /// # Errors
    ///
    /// Fails if the archive cannot be read. Damage only makes it find fewer groups.
    pub fn find(storage: &dyn ReadAt, id: Id, front: &Front) -> Result<Self, Cause> {
        let records = Records { storage, id, end: storage.length().doing("read")? };
        let mut end = front.newest().filter(|_| front.has_both_slots()).map(|slot| slot.end);
        let mut groups = Vec::new();
        // Every group from this offset on has been found.
        let mut found_from = u64::MAX;
        let mut search_end = records.end;
        while let Some(trace) =
            records.search_back(front::LENGTH..search_end, |offset| trace_at(&records, offset))?
        {
            let end = *end.get_or_insert(trace.end);
            // This cuts the record's marker in two, so the next search passes it.
            search_end = trace.offset + 1;
            if trace.end > end {
                // The commit was never published.
                continue;
            }
            let group = trace.group.filter(|group| {
                if group.end == end {
                    // This is the open group. `find_spare` checks where its tail is.
                    true
                } else if trace.is_in_tail {
                    // If the tail reaches into a later group, this descriptor is a leftover.
                    group.tail_end() <= found_from.min(end)
                } else {
                    // The tail was sealed only if the next group starts right after it.
                    group.tail_end() == found_from
                }
            });
            groups.extend(group);
            let is_leftover = trace.is_in_tail && group.is_none();
            if !is_leftover && let Some(start) = trace.start {
                found_from = start;
                search_end = start;
            }
        }
        groups.reverse();
        let end = end.unwrap_or(front::LENGTH);
        let promises_tail = front.promises_tail() && front.has_both_slots();
        let mut layout = Self { groups, end, promises_tail, lacks_last_tail: false };
        layout.find_spare(&records)?;
        Ok(layout)
    }

    /// Takes the last group's parity from a spare, if a write has moved it there.
    fn find_spare(&mut self, records: &Records) -> Result<(), Cause> {
        let last = self.groups.last().copied().filter(|last| last.end == self.end);
        if last.is_some() && self.promises_tail {
            return Ok(());
        }
        let Some(spare) = spare::find(records, self.end, last)? else {
            self.lacks_last_tail = last.is_some();
            return Ok(());
        };
        self.groups.retain(|group| group.end <= spare.start);
        self.groups.push(spare);
        Ok(())
    }

    /// Returns whether the group's tail should be whole and in its place. That need not hold for
    /// the last group, since a commit may be writing over its tail.
    pub fn has_tail(&self, group: &Group) -> bool {
        !group.is_spare() && (group.end < self.end || self.promises_tail)
    }

    /// Returns the committed bytes that lie in no group of at least `percent`, in order.
    pub fn gaps(&self, percent: u8) -> Vec<Range<u64>> {
        let usable = self.groups.len() - usize::from(self.lacks_last_tail);
        let mut gaps = Vec::new();
        let mut covered = front::LENGTH;
        for group in self.groups[..usable].iter().filter(|group| group.percent >= percent) {
            gaps.push(covered..group.start);
            // A sealed tail needs no parity, since it can be made again from its group.
            covered = if group.is_spare() { group.end } else { group.tail_end() };
        }
        gaps.push(covered..self.end);
        gaps.retain(|gap| percent > 0 && !gap.is_empty());
        gaps
    }
}

/// Returns the number of committed bytes that lack the parity that the archive is set to have.
///
/// # Errors
///
/// Fails if the archive cannot be read.
pub(in crate::archive) fn unprotected_bytes(snapshot: &Snapshot) -> Result<u64, Cause> {
    let percent = settings_of(snapshot)?.parity;
    if percent == 0 {
        return Ok(0);
    }
    let layout = GroupLayout::find(&*snapshot.storage, snapshot.slot.id, &snapshot.front)?;
    Ok(layout.gaps(percent).iter().map(|gap| gap.end - gap.start).sum())
}

/// Returns what the record at `offset` says, if it is a whole descriptor or commit record.
fn trace_at(records: &Records, offset: u64) -> Result<Option<Trace>, Cause> {
    let Some(header) = records.header(offset)? else { return Ok(None) };
    Ok(match header.kind {
        record::GROUP => {
            let group = records.body(&header)?.and_then(|body| Group::decode(&body));
            group.filter(|it| (it.end..it.tail_end()).contains(&offset)).map(|it| Trace {
                offset,
                end: it.end,
                group: Some(it),
                start: Some(it.start),
                is_in_tail: true,
            })
        }
        _ => Commit::at(records, offset)?.map(|(commit, slot)| {
            // A commit that raises the parity restarts its group at the front. Until the tail of
            // that group is written, the older groups are all that protects their bytes.
            let may_hide_groups = |state: &ParityState| {
                !state.has_tail && state.percent > 0 && state.start == front::LENGTH
            };
            Trace {
                offset,
                end: slot.end,
                group: Group::of(commit.parity, slot.end),
                start: commit.parity.filter(|it| !may_hide_groups(it)).map(|it| it.start),
                is_in_tail: false,
            }
        }),
    })
}

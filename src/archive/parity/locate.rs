//! Finding the groups, from the file's end backwards. It needs neither the front nor the index.

use std::ops::Range;

use super::group::Group;
use super::{settings_of, spare};
use crate::archive::bytes::ReadAt;
use crate::archive::container::commit::{Commit, ParityState};
use crate::archive::container::front::{self, Front};
use crate::archive::container::record::{self, Records};
use crate::archive::container::{Id, Snapshot};
use crate::archive::{Cause, Doing};

/// The archive's id, from the front or else from a record in the last `reach` bytes.
pub(super) fn find_id(
    storage: &dyn ReadAt,
    front: &Front,
    reach: u64,
) -> Result<Option<Id>, Cause> {
    let records = Records { storage, id: Id::default(), end: storage.length().doing("read")? };
    let range = records.end.saturating_sub(reach).max(front::LENGTH)..records.end;
    match front.id() {
        None => records.search_back(range, |offset| records.id_at(offset)),
        known => Ok(known),
    }
}

pub(super) struct Layout {
    /// In the order of the file.
    pub groups: Vec<Group>,
    /// The committed end, or where the last commit of which there is a trace ends.
    pub end: u64,
    promises_tail: bool,
    /// Whether an unfinished write has overwritten the last group's tail, and left no spare.
    lacks_last_tail: bool,
}

/// A record that says where a commit ended.
struct Trace {
    offset: u64,
    end: u64,
    group: Option<Group>,
    /// No sealed tail lies between here and `end`.
    start: Option<u64>,
    /// A commit record may tell of a tail that the next commit replaced.
    is_in_tail: bool,
}

impl Layout {
    pub fn find(storage: &dyn ReadAt, id: Id, front: &Front) -> Result<Self, Cause> {
        let records = Records { storage, id, end: storage.length().doing("read")? };
        let mut end = front.newest().filter(|_| front.has_both_slots()).map(|slot| slot.end);
        // The groups from `known` on are found, and the bytes from `searched` on are seen.
        let (mut groups, mut known, mut searched) = (Vec::new(), u64::MAX, records.end);
        while let Some(trace) =
            records.search_back(front::LENGTH..searched, |it| trace(&records, it))?
        {
            let end = *end.get_or_insert(trace.end);
            searched = trace.offset + 1;
            if trace.end > end {
                continue;
            }
            let is_there = |group: &Group| match group.tail_end() {
                _ if group.end == end => true,
                tail_end if trace.is_in_tail => tail_end <= known.min(end),
                tail_end => tail_end == known,
            };
            let group = trace.group.filter(is_there);
            groups.extend(group);
            if let Some(start) = trace.start.filter(|_| group.is_some() || !trace.is_in_tail) {
                (known, searched) = (start, start);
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

    /// Returns whether the group's tail should be whole. The last one may be making way for a commit.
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
pub(in crate::archive) fn unprotected_bytes(snapshot: &Snapshot) -> Result<u64, Cause> {
    let percent = settings_of(snapshot)?.parity;
    if percent == 0 {
        return Ok(0);
    }
    let layout = Layout::find(&*snapshot.storage, snapshot.slot.id, &snapshot.front)?;
    Ok(layout.gaps(percent).iter().map(|gap| gap.end - gap.start).sum())
}

fn trace(records: &Records, offset: u64) -> Result<Option<Trace>, Cause> {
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

//! Mending the front. It changes with every commit, so it has no parity: the last two commit
//! records say all that it holds.

use super::group::Group;
use super::spare;
use crate::archive::bytes::{WriteAt, correct};
use crate::archive::container::Id;
use crate::archive::container::commit::Commit;
use crate::archive::container::front::{self, Front, Slot};
use crate::archive::container::record::{self, Records};
use crate::archive::{Cause, Doing};

/// What to make of a lost slot that is not the current one.
#[derive(Clone, Copy, PartialEq, Eq)]
pub(super) enum Older {
    /// What it was, which may take a long search.
    Find,
    /// A copy of the current one, which is enough for reading.
    Skip,
}

/// Call it after the groups are mended. Slots stay as they are if a commit may have gone without
/// a trace.
pub(super) fn mend_front(disk: &dyn WriteAt, id: Id, older: Older) -> Result<(), Cause> {
    let front = Front::read(disk)?;
    let records = Records { storage: disk, id, end: disk.length().doing("read")? };
    let slots = match front.has_both_slots() {
        true => Vec::new(),
        false => match current_slot(&records, &front)? {
            Some(current) => {
                let other = other_slot(&records, &front, current, older)?;
                let other = other.map(|slot| (current.other_offset(), slot));
                [(current.offset(), current)].into_iter().chain(other).collect()
            }
            None if front.newest().is_none() => return Ok(()),
            None => Vec::new(),
        },
    };
    let parts = slots.into_iter().map(|(offset, slot)| (offset, slot.encode()));
    parts
        .chain([(0, front::header(&id))])
        .try_for_each(|(offset, bytes)| correct(disk, offset, &bytes))
        .doing("mend")
}

fn last_commit(records: &Records, before: u64) -> Result<Option<(Commit, Slot)>, Cause> {
    records.search_back(front::LENGTH..before, |offset| Commit::at(records, offset))
}

fn current_slot(records: &Records, front: &Front) -> Result<Option<Slot>, Cause> {
    let (commit, slot) =
        last_commit(records, records.end)?.unwrap_or((Commit::default(), Slot::empty(records.id)));
    let is_last = is_last_commit(records, &commit, slot.end)?;
    // A whole slot that is one behind shows that the lost one was this commit's.
    let follows = |known: Slot| known.sequence + 1 == slot.sequence;
    let is_behind = front.newest().is_some_and(|known| known.sequence > slot.sequence);
    Ok(((is_last || front.newest().is_some_and(follows)) && !is_behind).then_some(slot))
}

/// Returns whether the bytes after a commit that ends at `end` are known to hold no later one.
fn is_last_commit(records: &Records, commit: &Commit, end: u64) -> Result<bool, Cause> {
    if records.end == end {
        return Ok(true);
    }
    // Without a descriptor there, the bytes in the tail's place may be a commit's.
    if let Some(group) = Group::of(commit.parity, end).filter(|it| records.end <= it.tail_end()) {
        let describes_it = |offset| Ok(group.is_described_at(records, offset)?.then_some(()));
        return Ok(records.search_back(end..records.end, describes_it)?.is_some());
    }
    // A writer was killed here. Its spare accounts for the bytes, if no record of a commit is there.
    let is_of_commit =
        |offset| Ok(records.header(offset)?.filter(|it| it.kind < record::FIRST_OPTIONAL));
    Ok(spare::find(records, end, None)?.is_some() && records.search(end, is_of_commit)?.is_none())
}

/// `None` if the commit that it told of is lost too.
fn other_slot(
    records: &Records,
    front: &Front,
    current: Slot,
    older: Older,
) -> Result<Option<Slot>, Cause> {
    Ok(match front.slots[(current.sequence as usize + 1) % 2] {
        Some(whole) => Some(whole),
        None if older == Older::Skip || current.sequence == 0 => Some(current),
        None if current.sequence == 1 => Some(Slot::empty(records.id)),
        None => last_commit(records, current.commit)?
            .map(|(_, slot)| slot)
            .filter(|slot| slot.sequence + 1 == current.sequence),
    })
}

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
pub(super) enum OlderSlot {
    /// The slot is rebuilt from the commit before the current one, which may take a long search.
    Search,
    /// The slot becomes a copy of the current one, which is enough for reading.
    CopyCurrent,
}

/// Rebuilds the header and the lost slots. Call it after the groups are mended, since it reads
/// their commit records.
///
/// The slots stay as they are if a later commit may have been lost without a trace. A rebuilt slot
/// would hide that loss.
pub(super) fn mend_front(disk: &dyn WriteAt, id: Id, older: OlderSlot) -> Result<(), Cause> {
    let front = Front::read(disk)?;
    let records = Records { storage: disk, id, end: disk.length().doing("read")? };
    if !front.has_both_slots() {
        match current_slot(&records, &front)? {
            Some(current) => {
                let other = other_slot(&records, &front, current, older)?;
                correct(disk, current.offset(), &current.encode()).doing("mend")?;
                if let Some(other) = other {
                    correct(disk, current.other_offset(), &other.encode()).doing("mend")?;
                }
            }
            None if front.newest().is_none() => return Ok(()),
            None => {}
        }
    }
    correct(disk, 0, &front::header(&id)).doing("mend")
}

/// Returns the last whole commit record that starts before the offset `before`.
fn last_commit(records: &Records, before: u64) -> Result<Option<(Commit, Slot)>, Cause> {
    records.search_back(front::LENGTH..before, |offset| Commit::at(records, offset))
}

/// Returns the slot of the last commit that has a record, if it is certain that no later commit was
/// published.
fn current_slot(records: &Records, front: &Front) -> Result<Option<Slot>, Cause> {
    let (commit, slot) =
        last_commit(records, records.end)?.unwrap_or((Commit::default(), Slot::empty(records.id)));
    let is_last = is_last_commit(records, &commit, slot.end)?;
    let is_current = match front.newest() {
        // The slot that is left tells of a later commit, whose record is lost.
        Some(known) if known.sequence > slot.sequence => false,
        // The slot that is left is one behind, so the lost slot was this commit's.
        Some(known) if known.sequence + 1 == slot.sequence => true,
        _ => is_last,
    };
    Ok(is_current.then_some(slot))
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

/// Returns the slot that belongs beside `current`, or `None` if its commit record is lost too.
fn other_slot(
    records: &Records,
    front: &Front,
    current: Slot,
    older: OlderSlot,
) -> Result<Option<Slot>, Cause> {
    Ok(match front.slots[(current.sequence as usize + 1) % 2] {
        Some(whole) => Some(whole),
        None if older == OlderSlot::CopyCurrent || current.sequence == 0 => Some(current),
        None if current.sequence == 1 => Some(Slot::empty(records.id)),
        None => last_commit(records, current.commit)?
            .map(|(_, slot)| slot)
            .filter(|slot| slot.sequence + 1 == current.sequence),
    })
}

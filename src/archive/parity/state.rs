//! What the last commit says about the archive's parity and settings.

use super::group::Group;
use crate::archive::Cause;
use crate::archive::container::commit::{Commit, ParityState, Settings};
use crate::archive::container::{Snapshot, front};

/// Returns what the last commit says about parity. Release 0.1.0 says nothing, so after its
/// commits this searches for an earlier one that does.
///
/// # Errors
///
/// Fails if the archive cannot be read.
pub(in crate::archive) fn state_of(base: &Snapshot) -> Result<ParityState, Cause> {
    if let Some(state) = base.commit.parity {
        return Ok(state);
    }
    let records = base.records();
    let earlier = records.search_back(front::LENGTH..base.slot.commit, |offset| {
        Ok(Commit::at(&records, offset)?.and_then(|(commit, _)| commit.parity))
    })?;
    Ok(earlier.map_or(ParityState::NONE, |state| ParityState { has_tail: false, ..state }))
}

/// Returns the settings that the archive remembers.
///
/// # Errors
///
/// Fails if the archive cannot be read.
pub(in crate::archive) fn settings_of(base: &Snapshot) -> Result<Settings, Cause> {
    Ok(state_of(base)?.settings)
}

/// Returns the committed length of the archive, with the parity of its last commit.
pub(in crate::archive) fn size_with_tail(snapshot: &Snapshot) -> u64 {
    let Snapshot { front, slot, commit, .. } = snapshot;
    let group = Group::of(commit.parity, slot.end).filter(|_| front.promises_tail());
    group.map_or(slot.end, |group| group.tail_end())
}

/// Returns whether the parity of the last commit is still to be written.
///
/// # Errors
///
/// Fails if the archive cannot be read.
pub(in crate::archive) fn is_pending(base: &Snapshot) -> Result<bool, Cause> {
    let state = state_of(base)?;
    Ok(state.settings.parity > 0 && !(state.has_tail && base.front.promises_tail()))
}

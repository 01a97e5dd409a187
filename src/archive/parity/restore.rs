//! Mending all that the parity can, from one end of an archive to the other.

use super::Group;
use super::front::{OlderSlot, mend_front};
use super::locate::{GroupLayout, find_id};
use super::mend::mend_group;
use crate::archive::bytes::{ReadAt, WriteAt};
use crate::archive::container::Id;
use crate::archive::container::front::Front;
use crate::archive::{Cause, Progress};

/// Mends the groups and the front of an archive.
#[derive(Clone, Copy)]
pub(in crate::archive) struct Restorer<'a> {
    /// Another copy of the archive, from which shards may be taken.
    pub other: Option<&'a dyn ReadAt>,
    /// This chooses the groups to check.
    pub is_wanted: &'a dyn Fn(&Group) -> bool,
    pub progress: Progress<'a>,
}

impl<'a> Restorer<'a> {
    /// Returns a restorer that checks every group, and has no other copy.
    pub fn new(progress: Progress<'a>) -> Self {
        Self { other: None, is_wanted: &|_| true, progress }
    }

    /// Returns the id under which the records of `storage` are valid. If the front is lost, it
    /// searches the whole file for one.
    ///
    /// # Errors
    ///
    /// Fails if the file cannot be read, or is an archive of a later release.
    pub fn id_of(storage: &dyn ReadAt) -> Result<Option<Id>, Cause> {
        find_id(storage, &Front::read(storage)?, u64::MAX)
    }

    /// Mends what it can on `disk`, and leaves other damage as it is.
    ///
    /// # Errors
    ///
    /// Fails if `disk` cannot be read or written, or holds an archive of a later release.
    pub fn run(&self, disk: &dyn WriteAt) -> Result<(), Cause> {
        let Some(id) = Self::id_of(disk)? else { return Ok(()) };
        let front = Front::read(disk)?;
        let layout = GroupLayout::find(disk, id, &front)?;
        for group in layout.groups.iter().filter(|group| (self.is_wanted)(group)) {
            self.mend(disk, &id, &layout, *group)?;
        }
        mend_front(disk, id, OlderSlot::Search)?;
        if !front.has_both_slots() {
            // Only now is it known whether the bytes after the last group are its tail.
            let layout = GroupLayout::find(disk, id, &Front::read(disk)?)?;
            if let Some(&last) = layout.groups.last().filter(|last| last.end == layout.end) {
                self.mend(disk, &id, &layout, last)?;
            }
        }
        Ok(())
    }

    fn mend(
        &self,
        disk: &dyn WriteAt,
        id: &Id,
        layout: &GroupLayout,
        group: Group,
    ) -> Result<(), Cause> {
        let report = |offset| (self.progress)(offset, layout.end);
        mend_group(disk, id, group, layout.has_tail(&group), self.other, &report).map(drop)
    }
}

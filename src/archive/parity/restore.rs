//! Mending all that the parity can, from one end of an archive to the other.

use super::Group;
use super::front::{Older, mend_front};
use super::locate::{Layout, find_id};
use super::mend::mend_group;
use crate::archive::bytes::{ReadAt, WriteAt};
use crate::archive::container::Id;
use crate::archive::container::front::Front;
use crate::archive::{Cause, Progress};

#[derive(Clone, Copy)]
pub(in crate::archive) struct Restorer<'a> {
    /// Another copy of the archive.
    pub other: Option<&'a dyn ReadAt>,
    pub is_wanted: &'a dyn Fn(&Group) -> bool,
    pub progress: Progress<'a>,
}

impl<'a> Restorer<'a> {
    pub fn new(progress: Progress<'a>) -> Self {
        Self { other: None, is_wanted: &|_| true, progress }
    }

    /// The id by which the records of `storage` are valid.
    pub fn id_of(storage: &dyn ReadAt) -> Result<Option<Id>, Cause> {
        find_id(storage, &Front::read(storage)?, u64::MAX)
    }

    pub fn run(&self, disk: &dyn WriteAt) -> Result<(), Cause> {
        let Some(id) = Self::id_of(disk)? else { return Ok(()) };
        let front = Front::read(disk)?;
        let layout = Layout::find(disk, id, &front)?;
        for group in layout.groups.iter().filter(|group| (self.is_wanted)(group)) {
            self.mend(disk, &id, &layout, *group)?;
        }
        mend_front(disk, id, Older::Find)?;
        if !front.has_both_slots() {
            // Only now is it known whether the bytes after the last group are its tail.
            let layout = Layout::find(disk, id, &Front::read(disk)?)?;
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
        layout: &Layout,
        group: Group,
    ) -> Result<(), Cause> {
        let done = |offset| (self.progress)(offset, layout.end);
        mend_group(disk, id, group, layout.has_tail(&group), self.other, &done).map(drop)
    }
}

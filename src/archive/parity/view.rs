//! A damaged archive as it would be after a repair. A stripe is mended when it is first read, and
//! nothing is written to the archive.

use std::borrow::Cow;
use std::collections::BTreeSet;
use std::io;
use std::sync::{Arc, Mutex};

use super::Pinned;
use super::front::{OlderSlot, mend_front};
use super::group::Group;
use super::locate::{GroupLayout, find_id};
use super::mend::mend_data;
use crate::archive::bytes::{Overlay, ReadAt, WriteAt, ZeroFillBadSectors};
use crate::archive::container::front::Front;
use crate::archive::{Cause, Doing};
use crate::lock::LockExt;

/// If the front is lost, only this many bytes at the file's end are searched for the archive's id.
/// A large file that is no archive is then refused quickly.
const MAX_ID_SEARCH: u64 = 4 << 20;

/// The bytes of an archive, with the corrections that its parity gives.
pub(in crate::archive) struct MendedView {
    /// The archive's bytes, and the corrections that were made so far.
    overlay: Overlay,
    groups: Vec<Group>,
    /// The start of each stripe that has been checked, and mended if need be.
    seen: Mutex<BTreeSet<u64>>,
}

impl MendedView {
    /// Opens the view. It returns `None` if there is no parity and no front to mend.
    ///
    /// # Errors
    ///
    /// Fails if the archive cannot be read, or is of a later release.
    pub fn new(storage: Arc<dyn ReadAt>) -> Result<Option<Self>, Cause> {
        let pinned = Arc::new(Pinned::new(Arc::new(ZeroFillBadSectors::new(storage)))?);
        let front = Front::read(&*pinned)?;
        let Some(id) = find_id(&*pinned, &front, MAX_ID_SEARCH)? else { return Ok(None) };
        let groups = GroupLayout::find(&*pinned, id, &front)?.groups;
        let view =
            Self { overlay: Overlay::new(pinned).doing("read")?, groups, seen: Mutex::default() };
        mend_front(&view, id, OlderSlot::CopyCurrent)?;
        Ok((!view.groups.is_empty() || !front.is_whole()).then_some(view))
    }
}

impl ReadAt for MendedView {
    fn length(&self) -> io::Result<u64> {
        self.overlay.length()
    }

    fn read_at(&self, offset: u64, length: usize) -> io::Result<Cow<'_, [u8]>> {
        let end = offset.saturating_add(length as u64);
        let groups = &self.groups[self.groups.partition_point(|group| group.end <= offset)..];
        let mut seen = self.seen.lock_ignoring_poison();
        for group in groups.iter().take_while(|group| group.start < end) {
            for stripe in group.stripes_in(offset..end) {
                if !seen.contains(&stripe.data().start) {
                    mend_data(&self.overlay, &stripe, None)?;
                    seen.insert(stripe.data().start);
                }
            }
        }
        drop(seen);
        self.overlay.read_at(offset, length)
    }
}

impl WriteAt for MendedView {
    fn write_at(&self, offset: u64, bytes: &[u8]) -> io::Result<()> {
        self.overlay.write_at(offset, bytes)
    }

    fn truncate(&self, length: u64) -> io::Result<()> {
        self.overlay.truncate(length)
    }

    fn sync(&self) -> io::Result<()> {
        Ok(())
    }
}

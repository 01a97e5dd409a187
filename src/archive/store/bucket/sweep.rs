//! Deleting the segments that a compaction has left, once their readers have had their time.

use std::io;
use std::time::{Duration, UNIX_EPOCH};

use rustc_hash::FxHashSet;

use super::Bucket;
use super::head::{Extent, Head, SEGMENTS, SegmentId, segment_of};
use super::known::Caches;
use super::objects::{Listed, Lookup};
use super::queue::NOTES;

/// The name of a note that lists objects to delete starts with this, and then the time to do so.
const SWEEP_NOTE: &str = "notes/sweep-";

fn now() -> u64 {
    UNIX_EPOCH.elapsed().unwrap_or_default().as_secs()
}

/// Returns the time at which a sweep is due, or `None` for any other note.
fn due_time(note: &Listed) -> Option<u64> {
    note.name.strip_prefix(SWEEP_NOTE)?.split('-').next()?.parse().ok()
}

impl Bucket {
    /// Lists the objects of all segments. Once a compaction has published its head, no writer uses
    /// those again that were listed before.
    pub(super) fn segment_objects(&self) -> io::Result<Vec<Listed>> {
        let mut listed = self.objects.list(SEGMENTS)?;
        listed.retain(|object| segment_of(&object.name).is_some());
        Ok(listed)
    }

    /// Leaves a note to delete `old` after `grace`, and carries out the notes that are due. Returns
    /// how many bytes of `old` stay.
    pub(super) fn schedule_deletion(
        &self,
        old: &[Listed],
        grace: Duration,
        head: &Head,
    ) -> io::Result<u64> {
        if !old.is_empty() {
            let due = now().saturating_add(grace.as_secs());
            let archive = hex::encode(head.archive_id());
            let names = String::from_iter(old.iter().map(|object| format!("{}\n", object.name)));
            self.objects.put(&format!("{SWEEP_NOTE}{due}-{archive}"), names.into())?;
        }
        let deleted = self.sweep(&self.objects.list(NOTES)?, &head.extents)?;
        let staying = old.iter().filter(|object| !deleted.contains(&object.name));
        Ok(staying.map(|object| object.size).sum())
    }

    /// Carries out those `notes` that are due, and returns the names that it has deleted. `extents`
    /// are those of the head that this process has just published.
    pub(super) fn sweep(
        &self,
        notes: &[Listed],
        extents: &[Extent],
    ) -> io::Result<FxHashSet<String>> {
        let caches = Caches::default();
        let mut deleted = FxHashSet::default();
        for note in notes.iter().filter(|note| due_time(note).is_some_and(|due| due <= now())) {
            let Lookup::NameState { bytes, .. } = self.objects.get(&note.name, None)? else {
                continue;
            };
            // A restore may have undone the compaction, and then its old segments are in use again.
            let mut used = FxHashSet::default();
            self.collect_segments(extents, &caches, &mut used)?;
            let mut names =
                Vec::from_iter(String::from_utf8_lossy(&bytes).lines().map(String::from));
            names.retain(|name| segment_of(name).is_some_and(|segment| !used.contains(&segment)));
            self.objects.delete(&names)?;
            self.objects.delete(std::slice::from_ref(&note.name))?;
            deleted.extend(names);
        }
        Ok(deleted)
    }

    /// Adds every segment that `extents` use to `used`, with those of their lists.
    fn collect_segments(
        &self,
        extents: &[Extent],
        caches: &Caches,
        used: &mut FxHashSet<SegmentId>,
    ) -> io::Result<()> {
        for extent in extents {
            if used.insert(extent.segment) && extent.depth > 0 {
                self.collect_segments(&self.expand(extent, caches)?, caches, used)?;
            }
        }
        Ok(())
    }
}

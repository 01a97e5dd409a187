//! Deleting the segments that a compaction has left, once their readers have had their time.

use std::io;
use std::time::{Duration, UNIX_EPOCH};

use rustc_hash::FxHashSet;

use super::Bucket;
use super::head::{Extent, Head, SEGMENTS, SegmentId, segment_of};
use super::objects::{Fetched, Listed};
use super::queue::NOTES;

const ORDER: &str = "notes/sweep-";

fn now() -> u64 {
    UNIX_EPOCH.elapsed().unwrap_or_default().as_secs()
}

impl Bucket {
    /// Those that were there before a head with a new archive was published can never be used again.
    pub(super) fn segment_objects(&self) -> io::Result<Vec<Listed>> {
        let mut listed = self.objects.list(SEGMENTS)?;
        listed.retain(|object| segment_of(&object.name).is_some());
        Ok(listed)
    }

    /// Leaves an order to delete them after `grace`, and carries out those that are due. Returns
    /// the bytes that stay.
    pub(super) fn retire(&self, old: &[Listed], grace: Duration, head: &Head) -> io::Result<u64> {
        if !old.is_empty() {
            let (due, archive) =
                (now().saturating_add(grace.as_secs()), hex::encode(head.archive_id()));
            let names = String::from_iter(old.iter().map(|object| format!("{}\n", object.name)));
            self.objects.put(&format!("{ORDER}{due}-{archive}"), names.into())?;
        }
        let deleted = self.sweep(&self.objects.list(NOTES)?, head)?;
        Ok(old
            .iter()
            .filter(|object| !deleted.contains(&object.name))
            .map(|object| object.size)
            .sum())
    }

    /// Carries out the orders among `notes` that are due, and returns what they named.
    pub(super) fn sweep(&self, notes: &[Listed], head: &Head) -> io::Result<FxHashSet<String>> {
        let time_of =
            |note: &Listed| note.name.strip_prefix(ORDER)?.split('-').next()?.parse::<u64>().ok();
        let mut deleted = FxHashSet::default();
        for note in notes.iter().filter(|note| time_of(note).is_some_and(|due| due <= now())) {
            let Fetched::Found(names, _) = self.objects.get(&note.name, None)? else { continue };
            // Somebody may have put an old head back.
            let mut used = FxHashSet::default();
            self.add_segments(&head.extents, &mut used)?;
            let mut names =
                Vec::from_iter(String::from_utf8_lossy(&names).lines().map(String::from));
            names.retain(|name| segment_of(name).is_some_and(|segment| !used.contains(&segment)));
            self.objects.delete(&names)?;
            self.objects.delete(std::slice::from_ref(&note.name))?;
            deleted.extend(names);
        }
        Ok(deleted)
    }

    fn add_segments(&self, extents: &[Extent], used: &mut FxHashSet<SegmentId>) -> io::Result<()> {
        for extent in extents {
            if used.insert(extent.segment) && extent.depth > 0 {
                self.add_segments(&self.list(extent)?, used)?;
            }
        }
        Ok(())
    }
}

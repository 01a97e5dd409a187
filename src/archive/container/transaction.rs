//! Appending one commit. Nothing of it counts until the slot is written, and that happens only
//! once all the rest is on the disk.

use std::io::{self, Read};

use super::commit::{Commit, ParityState};
use super::entry_record::EntryRecord;
use super::front::Slot;
use super::index::{self, ItemSorter, Run};
use super::manifest::{self, Manifest};
use super::removal::Removal;
use super::{Snapshot, record};
use crate::archive::bytes::WriteAt;
use crate::archive::{Cause, Doing, Entry};
use crate::frame::{self, Summary};

const BUFFER_LENGTH: usize = 1 << 20;

/// Looks after what lies beyond the committed end, which a commit replaces or builds on.
pub(in crate::archive) trait Tail {
    /// Returns where the commit's first record goes.
    fn first_free(&self) -> u64;

    /// Returns whether the parity needs a commit even if no entry has changed.
    fn needs_commit(&self) -> bool;

    /// Returns whether more commits will follow at once.
    fn is_more_to_come(&self) -> bool;

    /// Makes it safe to write every byte before `end`. `is_final` says that no more will be asked for.
    fn reserve(&mut self, end: u64, is_final: bool) -> Result<(), Cause>;

    /// Decides how a commit ends whose other records reach to `offset`, and whose files have
    /// `added_content` bytes.
    fn plan_ending(&mut self, offset: u64, added_content: u64) -> Result<Ending, Cause>;

    /// Returns the file's length after a commit that ends at `end`.
    fn length_after(&self, end: u64) -> u64;

    /// Writes what follows a commit that ends at `end`.
    fn write(&mut self, end: u64) -> Result<(), Cause>;

    /// Cleans up after a commit that ends at `end` has been published.
    fn finish(&mut self, end: u64) -> Result<(), Cause>;

    /// Puts back what was there, after a failure.
    fn roll_back(&mut self) -> Result<(), Cause>;
}

/// How a commit ends.
pub(in crate::archive) struct Ending {
    /// At least this many bytes of padding come before the commit record.
    pub padding: u64,
    /// What the commit record says about parity.
    pub parity: ParityState,
}

/// One commit that is being written. If it is dropped unfinished, it takes its bytes off the file.
pub(in crate::archive) struct Transaction<'a> {
    disk: &'a dyn WriteAt,
    base: &'a Snapshot,
    tail: Box<dyn Tail + 'a>,
    /// The bytes that belong at `flushed`, and are not written yet.
    buffer: Vec<u8>,
    flushed: u64,
    manifest: Manifest,
    /// What the index needs for the manifests that it has written.
    items: ItemSorter,
    /// The length of the files that it has added.
    added_content: u64,
    has_sparing_removals: bool,
    has_written: bool,
    /// Once a reader may have seen the slot, the bytes must stay.
    is_published: bool,
}

impl<'a> Transaction<'a> {
    /// The caller holds the lock, and took `base` from `disk` under it. The index of the commit is
    /// sorted within `memory`.
    pub fn begin(
        disk: &'a dyn WriteAt,
        base: &'a Snapshot,
        tail: impl Tail + 'a,
        memory: u64,
    ) -> Self {
        Self {
            disk,
            base,
            buffer: Vec::new(),
            flushed: tail.first_free(),
            tail: Box::new(tail),
            manifest: Manifest::default(),
            items: ItemSorter::new(memory),
            added_content: 0,
            has_sparing_removals: base.commit.has_sparing_removals,
            has_written: false,
            is_published: false,
        }
    }

    fn end(&self) -> u64 {
        self.flushed + self.buffer.len() as u64
    }

    fn flush(&mut self, is_final: bool) -> Result<(), Cause> {
        self.has_written = true;
        let end = if is_final { self.tail.length_after(self.end()) } else { self.end() };
        self.tail.reserve(end, is_final)?;
        self.disk.write_at(self.flushed, &self.buffer).doing("write")?;
        self.flushed = self.end();
        self.buffer.clear();
        Ok(())
    }

    fn append(&mut self, bytes: &[u8]) -> Result<(), Cause> {
        self.buffer.extend_from_slice(bytes);
        if self.buffer.len() >= BUFFER_LENGTH { self.flush(false) } else { Ok(()) }
    }

    /// Returns where the record starts.
    fn record(&mut self, kind: u8, body: &[u8], frame_length: u64) -> Result<u64, Cause> {
        let offset = self.end();
        self.append(&record::encode(&self.base.slot.id, offset, kind, body, frame_length))
            .map(|()| offset)
    }

    /// Adds an entry whose content has a place already.
    pub fn put(&mut self, entry: Entry) -> Result<(), Cause> {
        self.announce(&entry, 0)?;
        self.list(entry)
    }

    /// Adds an entry with its frame, and returns it with its place.
    pub fn put_frame(
        &mut self,
        mut entry: Entry,
        frame: &mut dyn Read,
    ) -> Result<(Entry, Summary), Cause> {
        self.announce(&entry, entry.content.stored)?;
        entry.content.offset = self.end();
        // The frame is checked on its way, so that one that has rotted since is not committed.
        let mut copier = Copier { frame, transaction: self, failure: None };
        let summary = frame::inspect(&mut copier);
        copier.failure.map_or(Ok(()), Err)?;
        let summary = entry.confirm(summary)?;
        self.disk.note_frame(summary.id, entry.content.offset..self.end());
        self.list(entry.clone()).map(|()| (entry, summary))
    }

    fn announce(&mut self, entry: &Entry, frame_length: u64) -> Result<(), Cause> {
        // A manifest's entries count as earlier than its removals.
        if self.manifest.removed.iter().any(|removal| removal.must_precede(entry.name())) {
            self.end_manifest_from(1)?;
        }
        self.record(record::ENTRY, &EntryRecord::of(entry).encode(frame_length > 0), frame_length)
            .map(drop)
    }

    fn list(&mut self, entry: Entry) -> Result<(), Cause> {
        self.added_content = self.added_content.saturating_add(entry.content.size);
        self.manifest.entries.push(entry);
        self.end_manifest_from(manifest::MAX_CHANGES)
    }

    /// Adds a directory or a link. `follows_file` says whether its name has a regular file.
    pub fn put_special(&mut self, entry: &Entry, follows_file: bool) -> Result<(), Cause> {
        self.has_sparing_removals |= follows_file;
        self.remove(Removal::carrying(entry))
    }

    pub fn remove(&mut self, removal: Removal) -> Result<(), Cause> {
        self.has_sparing_removals |= removal.only;
        self.record(record::REMOVAL, &removal.encode(), 0)?;
        self.manifest.removed.push(removal);
        self.end_manifest_from(manifest::MAX_CHANGES)
    }

    fn end_manifest_from(&mut self, changes: usize) -> Result<(), Cause> {
        if self.manifest.changes() >= changes {
            let manifest = std::mem::take(&mut self.manifest);
            let offset = self.record(record::MANIFEST, &manifest.encode(), 0)?;
            manifest.items(offset).try_for_each(|item| self.items.push(item))?;
        }
        Ok(())
    }

    /// Writes the commit's items as one run, together with those of the newest runs if they are
    /// due to be merged. Returns all runs that are in use afterwards.
    fn write_index(&mut self) -> Result<Vec<Run>, Cause> {
        let mut runs = self.base.commit.runs.clone();
        let mut items = std::mem::replace(&mut self.items, ItemSorter::new(0));
        if items.count == 0 {
            return Ok(runs);
        }
        let kept = index::runs_to_keep(&runs, items.count, self.tail.is_more_to_come());
        index::for_each_item(&runs.split_off(kept), &self.base.records(), |it| items.push(it))?;
        let mut run = Run { offset: self.end(), items: 0 };
        let mut page = Vec::new();
        for item in items.finish()?.iter() {
            page.extend(item?.encode());
            run.items += 1;
            if run.items.is_multiple_of(index::PAGE_ITEMS) {
                self.record(record::INDEX, &page, 0)?;
                page.clear();
            }
        }
        if !page.is_empty() {
            self.record(record::INDEX, &page, 0)?;
        }
        runs.push(run);
        Ok(runs)
    }

    /// On success the changes outlast a crash, and so does all that was in the archive before.
    ///
    /// The records and their parity are written and synced first. Only then is the slot written,
    /// which makes them count. A crash before that leaves the old slot, and so the old archive.
    pub fn commit(mut self) -> Result<(), Cause> {
        let old = self.base.slot;
        self.end_manifest_from(1)?;
        if self.items.count == 0 && !self.tail.needs_commit() {
            // The last writer may have been killed between its slot and its sync.
            return self.disk.sync().doing("sync");
        }
        let runs = self.write_index()?;
        let ending = self.tail.plan_ending(self.end(), self.added_content)?;
        if ending.padding > 0 {
            let zeros = vec![0; ending.padding.saturating_sub(record::FRAMING) as usize];
            self.record(record::PADDING, &zeros, 0)?;
        }
        let commit = Commit {
            sequence: old.sequence + 1,
            has_sparing_removals: self.has_sparing_removals,
            runs,
            parity: Some(ending.parity),
        };
        let offset = self.record(record::COMMIT, &commit.encode(&old.id), 0)?;
        self.flush(true)?;
        self.tail.write(self.flushed)?;
        if !self.base.front.has_both_slots() {
            // The one good slot may be the one that is about to be replaced.
            self.disk.write_at(old.offset(), &old.encode()).doing("write")?;
        }
        self.disk.sync().doing("sync")?;

        let slot = Slot { id: old.id, sequence: commit.sequence, commit: offset, end: self.end() };
        let publish =
            |bytes: &[u8]| self.disk.write_at(slot.offset(), bytes).and_then(|()| self.disk.sync());
        let replaced = self.disk.read_at(slot.offset(), slot.encode().len()).doing("read")?;
        self.is_published = true;
        publish(&slot.encode()).inspect_err(|_| drop(publish(&replaced))).doing("commit")?;
        // The commit counts now. If the clean-up fails, the next writer does it.
        let _ = self.tail.finish(slot.end);
        Ok(())
    }
}

impl Drop for Transaction<'_> {
    fn drop(&mut self) {
        if !self.is_published && self.has_written {
            // If this fails too, the next writer does it.
            let _ = self.tail.roll_back();
        }
    }
}

/// Appends what is read through it.
struct Copier<'a, 'b> {
    frame: &'a mut dyn Read,
    transaction: &'a mut Transaction<'b>,
    failure: Option<Cause>,
}

impl Read for Copier<'_, '_> {
    fn read(&mut self, buffer: &mut [u8]) -> io::Result<usize> {
        let length = self.frame.read(buffer)?;
        self.failure = self.transaction.append(&buffer[..length]).err();
        if self.failure.is_some() { Err(io::ErrorKind::Other.into()) } else { Ok(length) }
    }
}

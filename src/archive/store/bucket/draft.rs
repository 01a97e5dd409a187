//! Changes to an archive in a bucket, which wait on this machine until they are published.

use std::borrow::Cow;
use std::io::{self, Read, Seek, SeekFrom, Write};
use std::ops::Range;
use std::sync::{Arc, Mutex, MutexGuard};

use tempfile::SpooledTempFile;

use super::stream::Stream;
use crate::archive::bytes::{Overlay, Ranges, ReadAt, WriteAt};
use crate::archive::container::front;
use crate::frame::FrameId;
use crate::lock::LockExt;
use crate::spill;

const MAX_IN_MEMORY: usize = 8 << 20;
/// A retry sends a shorter frame again, because reusing it would cost the head another extent.
const MIN_REUSED_LENGTH: u64 = 4 << 20;

pub(super) struct Draft {
    pub base: Arc<Stream>,
    /// This shows the base with what was written between the front and `Edits::kept`.
    overlay: Overlay,
    edits: Mutex<Edits>,
}

struct Edits {
    front: Vec<u8>,
    /// This much of the base is kept, and the bytes from here on are in `appended`.
    kept: u64,
    appended: SpooledTempFile,
    length: u64,
    frames: Vec<LongFrame>,
}

/// A frame that is long enough for a retry to reuse its upload.
#[derive(Clone)]
pub(super) struct LongFrame {
    pub id: FrameId,
    pub place: Range<u64>,
}

impl Draft {
    pub fn new(base: Stream) -> io::Result<Arc<Self>> {
        let base = Arc::new(base);
        let length = base.length()?;
        let edits = Mutex::new(Edits {
            front: base.head.front.clone(),
            kept: length,
            appended: tempfile::spooled_tempfile_in(MAX_IN_MEMORY, spill::place()),
            length,
            frames: Vec::new(),
        });
        Ok(Self { overlay: Overlay::new(base.clone())?, base, edits }.into())
    }

    fn edits(&self) -> MutexGuard<'_, Edits> {
        self.edits.lock_ignoring_poison()
    }

    /// Returns the ranges beyond the front in which the draft may differ from its base.
    pub fn changes(&self) -> Ranges {
        let edits = self.edits();
        let mut changes = Ranges::default();
        for range in self.overlay.written().iter().filter(|range| range.start < edits.kept) {
            changes.insert(range.start..range.end.min(edits.kept));
        }
        changes.insert(edits.kept..edits.length);
        changes
    }

    pub fn is_changed(&self) -> bool {
        let is_cut = self.length().ok() != self.base.length().ok();
        is_cut
            || self.edits().front != self.base.head.front
            || self.changes().iter().any(|range| !range.is_empty())
    }

    /// Returns the long frames that were written, in order.
    pub fn frames(&self) -> Vec<LongFrame> {
        self.edits().frames.clone()
    }
}

/// Splits a range into the parts that lie in the front, in the kept base and beyond that. They count
/// from the start of the range.
fn split(offset: u64, length: usize, kept: u64) -> [Range<usize>; 3] {
    let [front, kept] =
        [front::LENGTH, kept].map(|at| at.saturating_sub(offset).min(length as u64) as usize);
    [0..front, front..kept, kept..length]
}

impl ReadAt for Draft {
    fn length(&self) -> io::Result<u64> {
        Ok(self.edits().length)
    }

    fn read_at(&self, offset: u64, length: usize) -> io::Result<Cow<'_, [u8]>> {
        let edits = &mut *self.edits();
        if offset.saturating_add(length as u64) > edits.length {
            return Err(io::ErrorKind::UnexpectedEof.into());
        }
        let [first, middle, last] = split(offset, length, edits.kept);
        let mut bytes = Vec::with_capacity(length);
        bytes.extend(edits.front.iter().skip(offset as usize).take(first.end));
        if !middle.is_empty() {
            bytes.extend_from_slice(
                &self.overlay.read_at(offset + middle.start as u64, middle.len())?,
            );
        }
        if !last.is_empty() {
            bytes.resize(length, 0);
            edits.appended.seek(SeekFrom::Start(offset + last.start as u64 - edits.kept))?;
            edits.appended.read_exact(&mut bytes[last])?;
        }
        Ok(bytes.into())
    }

    fn prefetch(&self, ranges: &[Range<u64>]) -> usize {
        self.base.prefetch(ranges)
    }

    fn max_whole_fetch(&self) -> u64 {
        self.base.max_whole_fetch()
    }
}

impl WriteAt for Draft {
    fn write_at(&self, offset: u64, bytes: &[u8]) -> io::Result<()> {
        let edits = &mut *self.edits();
        let [first, middle, last] = split(offset, bytes.len(), edits.kept);
        if !first.is_empty() {
            edits.front[offset as usize..][..first.end].copy_from_slice(&bytes[first]);
        }
        if !middle.is_empty() {
            self.overlay.write_at(offset + middle.start as u64, &bytes[middle])?;
        }
        if !last.is_empty() {
            edits.appended.seek(SeekFrom::Start(offset + last.start as u64 - edits.kept))?;
            edits.appended.write_all(&bytes[last]).map_err(spill::explained)?;
            edits.length = edits.length.max(offset + bytes.len() as u64);
        }
        Ok(())
    }

    fn truncate(&self, length: u64) -> io::Result<()> {
        let edits = &mut *self.edits();
        let length = length.max(front::LENGTH);
        edits.kept = edits.kept.min(length);
        edits.length = length;
        edits.frames.retain(|frame| frame.place.end <= length);
        edits.appended.set_len(length - edits.kept)
    }

    fn sync(&self) -> io::Result<()> {
        Ok(())
    }

    fn note_frame(&self, id: FrameId, place: Range<u64>) {
        if place.end - place.start >= MIN_REUSED_LENGTH {
            self.edits().frames.push(LongFrame { id, place });
        }
    }
}

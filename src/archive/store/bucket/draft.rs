//! Changes to an archive in a bucket, which wait on this machine until they are published.

use std::borrow::Cow;
use std::io::{self, Read, Seek, SeekFrom, Write};
use std::ops::Range;
use std::sync::{Arc, Mutex, MutexGuard};

use tempfile::SpooledTempFile;

use super::stream::Stream;
use crate::archive::container::front;
use crate::archive::storage::{Disk, Distant, Overlay, Ranges, Storage};
use crate::frame::FrameId;
use crate::held::Held;
use crate::spill;

const LONGEST_IN_MEMORY: usize = 8 << 20;
/// Sending a shorter frame again is better than an extent for it.
const SHORTEST_NOTED: u64 = 4 << 20;

pub(super) struct Draft {
    pub base: Arc<Stream>,
    /// The base, with what was written between its front and `kept`.
    overlay: Overlay,
    state: Mutex<State>,
}

struct State {
    front: Vec<u8>,
    /// The bytes from here on are in `appended`.
    kept: u64,
    appended: SpooledTempFile,
    length: u64,
    frames: Vec<(FrameId, Range<u64>)>,
}

impl Draft {
    pub fn new(base: Stream) -> io::Result<Arc<Self>> {
        let (base, appended) =
            (Arc::new(base), tempfile::spooled_tempfile_in(LONGEST_IN_MEMORY, spill::place()));
        let (front, length) = (base.head.front.clone(), base.length()?);
        let state = State { front, kept: length, appended, length, frames: Vec::new() }.into();
        Ok(Self { overlay: Overlay::new(base.clone())?, base, state }.into())
    }

    fn state(&self) -> MutexGuard<'_, State> {
        self.state.held()
    }

    /// Where it may differ from its base, beyond the front. The last range ends where it does.
    pub fn changes(&self) -> Ranges {
        let (state, mut changes) = (self.state(), Ranges::default());
        for range in self.overlay.written().iter().filter(|range| range.start < state.kept) {
            changes.insert(range.start..range.end.min(state.kept));
        }
        changes.insert(state.kept..state.length);
        changes
    }

    pub fn is_changed(&self) -> bool {
        let is_cut = self.length().ok() != self.base.length().ok();
        is_cut
            || self.state().front != self.base.head.front
            || self.changes().iter().any(|range| !range.is_empty())
    }

    /// The long frames that were written, in order.
    pub fn frames(&self) -> Vec<(FrameId, Range<u64>)> {
        self.state().frames.clone()
    }
}

/// The parts of a range that lie in the front, in the base and beyond, counted from its start.
fn split(offset: u64, length: usize, kept: u64) -> [Range<usize>; 3] {
    let [front, kept] =
        [front::LENGTH, kept].map(|at| at.saturating_sub(offset).min(length as u64) as usize);
    [0..front, front..kept, kept..length]
}

impl Storage for Draft {
    fn length(&self) -> io::Result<u64> {
        Ok(self.state().length)
    }

    fn read(&self, offset: u64, length: usize) -> io::Result<Cow<'_, [u8]>> {
        let state = &mut *self.state();
        if offset.saturating_add(length as u64) > state.length {
            return Err(io::ErrorKind::UnexpectedEof.into());
        }
        let ([first, middle, last], mut bytes) =
            (split(offset, length, state.kept), Vec::with_capacity(length));
        bytes.extend(state.front.iter().skip(offset as usize).take(first.end));
        if !middle.is_empty() {
            bytes
                .extend_from_slice(&self.overlay.read(offset + middle.start as u64, middle.len())?);
        }
        if !last.is_empty() {
            bytes.resize(length, 0);
            state.appended.seek(SeekFrom::Start(offset + last.start as u64 - state.kept))?;
            state.appended.read_exact(&mut bytes[last])?;
        }
        Ok(bytes.into())
    }

    fn as_distant(&self) -> Option<&dyn Distant> {
        self.base.as_distant()
    }
}

impl Disk for Draft {
    fn write(&self, offset: u64, bytes: &[u8]) -> io::Result<()> {
        let state = &mut *self.state();
        let [first, middle, last] = split(offset, bytes.len(), state.kept);
        if !first.is_empty() {
            state.front[offset as usize..][..first.end].copy_from_slice(&bytes[first]);
        }
        if !middle.is_empty() {
            self.overlay.write(offset + middle.start as u64, &bytes[middle])?;
        }
        if !last.is_empty() {
            state.appended.seek(SeekFrom::Start(offset + last.start as u64 - state.kept))?;
            state.appended.write_all(&bytes[last]).map_err(spill::explained)?;
            state.length = state.length.max(offset + bytes.len() as u64);
        }
        Ok(())
    }

    fn truncate(&self, length: u64) -> io::Result<()> {
        let (state, length) = (&mut *self.state(), length.max(front::LENGTH));
        (state.kept, state.length) = (state.kept.min(length), length);
        state.frames.retain(|(_, place)| place.end <= length);
        state.appended.set_len(length - state.kept)
    }

    fn sync(&self) -> io::Result<()> {
        Ok(())
    }

    fn note_frame(&self, id: FrameId, place: Range<u64>) {
        if place.end - place.start >= SHORTEST_NOTED {
            self.state().frames.push((id, place));
        }
    }
}

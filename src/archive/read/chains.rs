//! Decoding a frame through its bases, and keeping the last few for the next.

use std::collections::BTreeMap;
use std::io::{Read, Write};
use std::sync::{Arc, Mutex};

use rustc_hash::FxHashMap;

use crate::Limits;
use crate::archive::bytes::Section;
use crate::archive::container::Snapshot;
use crate::archive::{Cause, Content};
use crate::frame::{self, Decoded, FrameError, FrameId, Summary};
use crate::lock::LockExt;

/// No frame has more bases than this, which also ends a loop.
pub(in crate::archive) const MAX_BASES: usize = 64;

/// A frame's offset and length.
pub(in crate::archive) type Place = (u64, u64);

/// Where frames are kept.
pub(in crate::archive) trait Frames: Sync {
    fn open(&self, place: Place) -> Box<dyn Read + '_>;

    /// Returns the frames that may have this id, the likeliest first.
    fn places(&self, id: FrameId) -> Result<Vec<Place>, Cause>;
}

impl Content {
    pub(in crate::archive) fn place(&self) -> Place {
        (self.offset, self.stored)
    }
}

impl Frames for Snapshot {
    fn open(&self, (offset, length): Place) -> Box<dyn Read + '_> {
        Box::new(Section::new(&*self.storage, offset, length, self.slot.end))
    }

    fn places(&self, id: FrameId) -> Result<Vec<Place>, Cause> {
        Ok(self.contents_like(id.sha256_start())?.iter().map(Content::place).collect())
    }
}

/// Finds an undamaged frame that has this id.
fn find(frames: &dyn Frames, id: FrameId) -> Result<(Place, Summary), FrameError> {
    let places = frames.places(id).map_err(|cause| match cause {
        Cause::Io(_, error) => FrameError::Read(error),
        cause if cause.is_damage() => FrameError::damaged("the way to its base is damaged"),
        cause => FrameError::Read(std::io::Error::other(cause.to_string())),
    })?;
    for place in places {
        match frame::inspect(frames.open(place)) {
            Ok(summary) if summary.id == id => return Ok((place, summary)),
            Err(error) if !error.is_damage() => return Err(error),
            _ => {}
        }
    }
    Err(FrameError::damaged("its base is damaged or missing"))
}

/// Returns the frames from `base` back to one that stands alone, or whose base `is_known`.
fn trace(
    frames: &dyn Frames,
    mut base: Option<FrameId>,
    mut is_known: impl FnMut(FrameId) -> bool,
) -> Result<Vec<(Place, FrameId)>, FrameError> {
    let mut chain = Vec::new();
    while let Some(id) = base.filter(|&id| !is_known(id)) {
        if chain.len() >= MAX_BASES {
            return Err(too_long());
        }
        let (place, summary) = find(frames, id)?;
        chain.push((place, id));
        base = summary.base;
    }
    Ok(chain)
}

fn too_long() -> FrameError {
    FrameError::damaged("its chain of bases is too long, or a loop")
}

/// Checks the checksums of a base, and of all the bases that it depends on.
pub(in crate::archive) fn check_chain(
    frames: &dyn Frames,
    base: Option<FrameId>,
) -> Result<(), FrameError> {
    trace(frames, base, |_| false).map(drop)
}

/// The place for one decoded frame. It is locked while one thread decodes the frame, so that others
/// wait for that thread and do not decode it too.
type Slot = Arc<Mutex<Option<Arc<Decoded>>>>;

/// A slot counts as at least this many bytes, even while it is empty.
const MIN_SLOT_MEMORY: u64 = 1 << 10;

struct Cached {
    slot: Slot,
    memory: u64,
    last_use: u64,
}

#[derive(Default)]
struct Slots {
    by_id: FxHashMap<FrameId, Cached>,
    by_last_use: BTreeMap<u64, FrameId>,
    uses: u64,
    memory: u64,
}

impl Slots {
    fn remove(&mut self, id: FrameId) -> Option<Cached> {
        let cached = self.by_id.remove(&id)?;
        self.by_last_use.remove(&cached.last_use);
        self.memory -= cached.memory;
        Some(cached)
    }
}

/// Decodes frames through their bases, and keeps those that were used last.
pub struct Chains {
    slots: Mutex<Slots>,
    max_slots: usize,
    max_memory: u64,
}

impl Chains {
    /// Keeps what it takes to follow so many chains side by side, as far as `memory` goes.
    pub(in crate::archive) fn new(chains: usize, memory: u64) -> Self {
        Self { slots: Mutex::default(), max_slots: chains.saturating_mul(4), max_memory: memory }
    }

    /// Keeps as many frames as fit in `memory`, for readers that ask in any order.
    pub fn with_memory(memory: u64) -> Self {
        Self::new(usize::MAX, memory)
    }

    /// Returns a frame that has been kept. If another thread is decoding it, this waits for that.
    fn kept(&self, id: FrameId) -> Option<Arc<Decoded>> {
        let is_known = self.slots.lock_ignoring_poison().by_id.contains_key(&id);
        is_known.then(|| self.touch(id, 0))?.lock_ignoring_poison().clone()
    }

    /// Returns a frame's slot, and notes that it was used last and takes this much memory. The
    /// slots that were used longest ago are dropped to make room.
    fn touch(&self, id: FrameId, memory: u64) -> Slot {
        let slots = &mut *self.slots.lock_ignoring_poison();
        let (slot, known_memory) = match slots.remove(id) {
            Some(cached) => (cached.slot, cached.memory),
            None => (Slot::default(), MIN_SLOT_MEMORY),
        };
        let memory = memory.max(known_memory);
        if memory > self.max_memory {
            // Dropping all the others would not make room for it.
            return slot;
        }
        slots.uses += 1;
        slots.memory += memory;
        slots.by_last_use.insert(slots.uses, id);
        slots.by_id.insert(id, Cached { slot: slot.clone(), memory, last_use: slots.uses });
        while (slots.by_id.len() > self.max_slots || slots.memory > self.max_memory)
            && let Some((_, &oldest)) = slots.by_last_use.first_key_value()
        {
            slots.remove(oldest);
        }
        slot
    }

    pub(in crate::archive) fn keep(&self, decoded: Arc<Decoded>) {
        *self.touch(decoded.summary.id, decoded.memory()).lock_ignoring_poison() =
            Some(decoded.clone());
    }

    /// Writes the file of any frame. If the frame has a base, it is also returned decoded.
    pub(in crate::archive) fn write_to(
        &self,
        frames: &dyn Frames,
        place: Place,
        mut output: impl Write,
        limits: &Limits,
    ) -> Result<(Summary, Option<Arc<Decoded>>), FrameError> {
        match frame::decompress_stream(frames.open(place), &mut output, limits) {
            Err(FrameError::NeedsBase) => {
                let decoded = self.decode(frames, place, limits)?;
                Ok((decoded.write_to(output, limits)?, Some(decoded)))
            }
            outcome => Ok((outcome?, None)),
        }
    }

    /// Decodes the frame at `place`, and as many of its bases as have not been kept.
    pub(in crate::archive) fn decode(
        &self,
        frames: &dyn Frames,
        place: Place,
        limits: &Limits,
    ) -> Result<Arc<Decoded>, FrameError> {
        let summary = frame::inspect(frames.open(place))?;
        // This is the nearest frame of the chain that is decoded so far.
        let mut last = None;
        let mut is_kept = |id| {
            last = self.kept(id);
            last.is_some()
        };
        let mut chain = Vec::new();
        if !is_kept(summary.id) {
            chain.push((place, summary.id));
            chain.extend(trace(frames, summary.base, is_kept)?);
        }
        for (place, id) in chain.into_iter().rev() {
            let slot = self.touch(id, 0);
            let mut slot = slot.lock_ignoring_poison();
            let decoded = match &*slot {
                Some(decoded) => decoded.clone(),
                None => Decoded::read(frames.open(place), last.as_deref(), limits)?.into(),
            };
            self.touch(id, decoded.memory());
            last = Some(slot.insert(decoded).clone());
        }
        last.filter(|decoded| decoded.depth as usize <= MAX_BASES).ok_or_else(too_long)
    }
}

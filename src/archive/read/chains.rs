//! Decoding a frame through its bases, and keeping the last few for the next.

use std::collections::VecDeque;
use std::io::{Read, Write};
use std::sync::{Arc, Mutex};

use crate::Limits;
use crate::archive::bytes::Section;
use crate::archive::container::Snapshot;
use crate::archive::{Cause, Content};
use crate::frame::{self, Decoded, FrameError, FrameId, Summary};
use crate::lock::LockExt;

/// No frame has more bases than this, which also ends a loop.
pub(super) const MAX_BASES: usize = 64;

/// A frame's offset and length.
pub(in crate::archive) type Place = (u64, u64);

/// Where frames are kept.
pub(in crate::archive) trait Frames: Sync {
    fn open(&self, place: Place) -> Box<dyn Read + '_>;

    /// The frames that may have this id, the likeliest first.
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

/// The whole frame that has this id.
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

/// The frames from `base` back to one that stands alone, or whose base `is_known`.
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

/// Checks the checksums of a base and of all its own.
pub(in crate::archive) fn check_chain(
    frames: &dyn Frames,
    base: Option<FrameId>,
) -> Result<(), FrameError> {
    trace(frames, base, |_| false).map(drop)
}

/// It is locked while one thread decodes the frame, so that others wait for that.
type Slot = Arc<Mutex<Option<Arc<Decoded>>>>;

pub(in crate::archive) struct Chains {
    /// With the memory that each takes; the latest last.
    slots: Mutex<VecDeque<(FrameId, Slot, u64)>>,
    max_slots: usize,
    memory: u64,
}

impl Chains {
    /// For so many chains that are followed side by side.
    pub fn new(chains: usize, memory: u64) -> Self {
        Self { slots: Mutex::default(), max_slots: 4 * chains, memory }
    }

    fn slot(&self, id: FrameId) -> Option<Slot> {
        self.slots
            .lock_ignoring_poison()
            .iter()
            .find(|(known, ..)| *known == id)
            .map(|(_, slot, _)| slot.clone())
    }

    /// Makes it the latest, and drops the oldest that there is no room for.
    fn touch(&self, id: FrameId, memory: u64) -> Slot {
        let mut slots = self.slots.lock_ignoring_poison();
        let old = slots.iter().position(|(known, ..)| *known == id).and_then(|at| slots.remove(at));
        let (_, slot, known_memory) = old.unwrap_or((id, Slot::default(), 0));
        slots.push_back((id, slot.clone(), memory.max(known_memory)));
        while slots.len() > self.max_slots
            || slots.iter().map(|(.., memory)| memory).sum::<u64>() > self.memory
        {
            slots.pop_front();
        }
        slot
    }

    pub fn keep(&self, decoded: Arc<Decoded>) {
        *self.touch(decoded.summary.id, decoded.memory()).lock_ignoring_poison() =
            Some(decoded.clone());
    }

    /// Writes the file of any frame. One with a base is also returned decoded.
    pub fn write_to(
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
    pub fn decode(
        &self,
        frames: &dyn Frames,
        place: Place,
        limits: &Limits,
    ) -> Result<Arc<Decoded>, FrameError> {
        let (summary, mut last) = (frame::inspect(frames.open(place))?, None);
        let mut is_kept = |id| {
            last = self.slot(id).and_then(|slot| slot.lock_ignoring_poison().clone());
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

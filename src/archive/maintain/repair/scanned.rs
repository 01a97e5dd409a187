//! Finding a base without the index.

use std::collections::BTreeSet;
use std::io::Read;
use std::sync::{Arc, OnceLock};

use rustc_hash::FxHashMap;

use crate::archive::bytes::{ReadAt, Section};
use crate::archive::read::chains::{Frames, Place};
use crate::archive::{Cause, Doing};
use crate::frame::FrameId;

/// The frames that a survey has met.
pub(in crate::archive) struct ScannedFrames {
    storage: Arc<dyn ReadAt>,
    end: u64,
    all: BTreeSet<Place>,
    places: OnceLock<FxHashMap<FrameId, Vec<Place>>>,
}

impl ScannedFrames {
    pub fn new(storage: Arc<dyn ReadAt>, end: u64, all: BTreeSet<Place>) -> Self {
        Self { storage, end, all, places: OnceLock::new() }
    }
}

impl Frames for ScannedFrames {
    fn open(&self, (offset, length): Place) -> Box<dyn Read + '_> {
        Box::new(Section::new(&*self.storage, offset, length, self.end))
    }

    fn places(&self, id: FrameId) -> Result<Vec<Place>, Cause> {
        if self.places.get().is_none() {
            let mut places = FxHashMap::<_, Vec<_>>::default();
            for &(offset, length) in &self.all {
                let end = offset.checked_add(length).filter(|&end| end <= self.end);
                if let Some(start) = end.and_then(|end| end.checked_sub(FrameId::END_LENGTH as u64))
                {
                    let end = self.storage.read_at(start, FrameId::END_LENGTH).doing("read")?;
                    places.entry(FrameId::of_end(&end)).or_default().push((offset, length));
                }
            }
            let _ = self.places.set(places);
        }
        Ok(self.places.get().and_then(|places| places.get(&id)).cloned().unwrap_or_default())
    }
}

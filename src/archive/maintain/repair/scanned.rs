//! Finding a base without the index, which may be damaged.

use std::io::Read;
use std::sync::{Arc, Mutex};

use super::survey::Survey;
use crate::archive::bytes::{ReadAt, Section};
use crate::archive::read::chains::{Frames, Place};
use crate::archive::{Cause, Doing};
use crate::budget::archive::MAP;
use crate::external::{List, Map};
use crate::frame::FrameId;
use crate::lock::LockExt;

/// At most this many frames are noted under one id. Only damage gives many frames the same id, as
/// when their sectors read as zeros.
const MAX_PLACES: usize = 16;

/// The frames that a survey has met.
pub(in crate::archive) struct ScannedFrames {
    storage: Arc<dyn ReadAt>,
    end: u64,
    all: Arc<List<Place>>,
    /// The places of the frames by their ids. It is built when the first base is asked for.
    by_id: Mutex<Option<Map<Vec<Place>>>>,
    memory: u64,
}

impl ScannedFrames {
    pub(super) fn new(storage: Arc<dyn ReadAt>, survey: &Survey, memory: u64) -> Self {
        let all = survey.frames.clone();
        Self { storage, end: survey.records.end, all, by_id: Mutex::default(), memory }
    }

    /// Returns the place of each frame once, in the order of the file.
    pub fn iter(&self) -> impl Iterator<Item = Result<Place, Cause>> {
        let mut previous = None;
        self.all.iter().filter_map(move |place| match place {
            Ok(place) => (previous.replace(place) != Some(place)).then_some(Ok(place)),
            Err(error) => Some(Err(error.into())),
        })
    }

    /// A frame's id can be read from its last bytes.
    fn read_ids(&self) -> Result<Map<Vec<Place>>, Cause> {
        let mut by_id = Map::<Vec<Place>>::new(MAP.of(self.memory));
        for place in self.iter() {
            let (offset, length) = place?;
            let end = offset.checked_add(length).filter(|&end| end <= self.end);
            if let Some(start) = end.and_then(|end| end.checked_sub(FrameId::END_LENGTH as u64)) {
                let last_bytes = self.storage.read_at(start, FrameId::END_LENGTH).doing("read")?;
                let id = FrameId::of_end(&last_bytes);
                let mut places = by_id.get(&id.0)?.unwrap_or_default();
                if places.len() < MAX_PLACES {
                    places.push((offset, length));
                    by_id.insert(&id.0, &places)?;
                }
            }
        }
        Ok(by_id)
    }
}

impl Frames for ScannedFrames {
    fn open(&self, (offset, length): Place) -> Box<dyn Read + '_> {
        Box::new(Section::new(&*self.storage, offset, length, self.end))
    }

    fn places(&self, id: FrameId) -> Result<Vec<Place>, Cause> {
        let places = match &mut *self.by_id.lock_ignoring_poison() {
            Some(by_id) => by_id.get(&id.0),
            none => none.insert(self.read_ids()?).get(&id.0),
        };
        Ok(places?.unwrap_or_default())
    }
}

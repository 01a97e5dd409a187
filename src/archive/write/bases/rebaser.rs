//! Giving a staged file a second frame, against a base, where that is clearly smaller.

use std::io::{self, Cursor, Read, Seek, SeekFrom};
use std::path::Path;
use std::sync::{Arc, Mutex, PoisonError};

use tempfile::SpooledTempFile;

use super::Hints;
use super::recent::RecentMap;
use crate::archive::container::Snapshot;
use crate::archive::read::chains::{Chains, Frames, Place};
use crate::archive::write::stage;
use crate::archive::{Cause, Content, Doing, Staged};
use crate::budget::archive::RECENT_BASES;
use crate::frame::{self, Decoded, FrameError, FrameId};
use crate::lock::LockExt;
use crate::{Codec, Limits};

/// One lost frame takes at most this many others with it, along one chain.
const MAX_DEPTH: u32 = 31;
/// Decoding an entry with its bases takes at most this many times as long as it would alone.
const MAX_WORK: u64 = 8;
/// Every read takes this much to start, in the unit in which decoding counts its work.
const WORK_TO_START: u64 = 4000;
/// A base costs about this many bytes to name, in the frame and the manifest.
const MIN_GAIN: u64 = 24;
/// No base gains enough on a shorter frame.
const MIN_FRAME: u64 = 128;
/// A daemon holds this much of decoded frames while it is idle.
const MAX_KEPT: u64 = 32 << 20;
/// This is added to the offset of a frame that is not in the archive yet.
const PENDING: u64 = 1 << 62;

/// A frame that needs a base.
#[derive(Debug)]
pub(in crate::archive) struct Based {
    pub frame: Vec<u8>,
    pub content: Content,
    pub base: FrameId,
}

/// The frames that wait for a commit, and those of the archive.
struct PendingAndStored<'a> {
    pending: &'a Pending,
    stored: &'a Snapshot,
}

struct Pending {
    frames: Mutex<SpooledTempFile>,
    places: RecentMap<[u8; 8], Place>,
}

impl Pending {
    fn read(&self, (offset, length): Place) -> io::Result<Vec<u8>> {
        let mut file = self.frames.lock_ignoring_poison();
        let mut frame = vec![0; length as usize];
        file.seek(SeekFrom::Start(offset - PENDING))?;
        file.read_exact(&mut frame).map(|()| frame)
    }

    fn add(&mut self, sha256: [u8; 32], frame: &mut dyn Read) -> io::Result<Place> {
        let file = self.frames.get_mut().unwrap_or_else(PoisonError::into_inner);
        let place = (PENDING + file.seek(SeekFrom::End(0))?, io::copy(frame, file)?);
        self.places.insert(std::array::from_fn(|at| sha256[at]), place);
        Ok(place)
    }
}

impl Frames for PendingAndStored<'_> {
    fn open(&self, place: Place) -> Box<dyn Read + '_> {
        match place.0 >= PENDING {
            // A frame that cannot be read back counts as damaged, and so as no base.
            true => Box::new(Cursor::new(self.pending.read(place).unwrap_or_default())),
            false => self.stored.open(place),
        }
    }

    fn places(&self, id: FrameId) -> Result<Vec<Place>, Cause> {
        let pending = self.pending.places.get(&id.sha256_start()).copied();
        Ok(pending.into_iter().chain(self.stored.places(id)?).collect())
    }
}

pub(in crate::archive) struct Rebaser {
    chains: Chains,
    pending: Pending,
    pub hints: Hints,
    /// The content that each file so far is to have.
    seen: RecentMap<[u8; 32], Content>,
    /// Whether the archive's own entries may be bases, beside the files so far.
    looks_back: bool,
}

impl Rebaser {
    pub fn new(archive: &Path, looks_back: bool, limits: &Limits) -> Self {
        let pending = Pending {
            frames: stage::spool_beside(archive, limits).into(),
            places: RecentMap::new(limits),
        };
        Self {
            chains: Chains::new(1, RECENT_BASES.of(limits.memory).min(MAX_KEPT)),
            pending,
            hints: Hints::new(limits),
            seen: RecentMap::new(limits),
            looks_back,
        }
    }

    /// Returns whether a frame can have a base or be one.
    pub fn takes(content: &Content, limits: &Limits) -> bool {
        content.codec == Codec::Best.name()
            && frame::may_be_in_series(content.size, content.nodes, limits)
            && (content.stored >= MIN_FRAME || content.base.is_some())
    }

    /// Forgets the files so far, since the archive has them now. What is decoded of them is kept.
    pub fn after_commit(self, archive: &Path, limits: &Limits) -> Self {
        Self { chains: self.chains, ..Self::new(archive, self.looks_back, limits) }
    }

    /// Codes a file against a base if there is a good one, and notes it as a base for later files.
    /// The files must come in the order in which they will be stored.
    pub fn choose_base(&mut self, staged: &mut Staged, stored: &Snapshot) -> Result<(), Cause> {
        let alone = staged.decoded.take().map(Arc::from);
        let limits = staged.limits;
        if !staged.entry.is_file() || !Self::takes(staged.content(), &limits) {
            return Ok(());
        }
        let sha256 = staged.content().sha256;
        let stored_duplicate =
            || self.looks_back.then(|| stored.find_content(&sha256).ok()).flatten().flatten();
        let duplicate =
            self.seen.get(&sha256).cloned().or_else(|| Some(stored_duplicate()?.content));
        if let Some(duplicate) = duplicate {
            self.hints.add(staged.entry.name(), &duplicate);
            return Ok(());
        }
        // Whatever is wrong with a base, the frame that needs none is there.
        let decoded = match self.rebase(staged, alone.clone(), stored) {
            Ok(Some((based, decoded))) => {
                staged.based = Some(based);
                Some(decoded.into())
            }
            _ => alone,
        };
        decoded.into_iter().for_each(|decoded| self.chains.keep(decoded));
        let mut content =
            staged.based.as_ref().map_or(staged.content(), |based| &based.content).clone();
        let place = match &staged.based {
            Some(based) => self.pending.add(content.sha256, &mut &based.frame[..]),
            None => self.pending.add(content.sha256, &mut staged.frame()?),
        };
        (content.offset, _) = place.doing(stage::SPOOLING)?;
        self.hints.add(staged.entry.name(), &content);
        self.seen.insert(content.sha256, content);
        Ok(())
    }

    fn rebase(
        &mut self,
        staged: &mut Staged,
        alone: Option<Arc<Decoded>>,
        stored: &Snapshot,
    ) -> Result<Option<(Based, Decoded)>, Cause> {
        let limits = staged.limits;
        let name = staged.entry.name().clone();
        let failed = |error: FrameError| Cause::Entry(name.clone(), error);
        let is_fit = |other: &Content| Self::takes(other, &limits);
        let Some(base) = self.hints.choose(
            &name,
            staged.content(),
            self.looks_back.then_some(stored),
            is_fit,
        )?
        else {
            return Ok(None);
        };
        let base = self
            .chains
            .decode(&PendingAndStored { pending: &self.pending, stored }, base.place(), &limits)
            .map_err(failed)?;
        let ours = match alone {
            Some(decoded) => decoded,
            None => Decoded::read(staged.frame()?, None, &limits).map_err(failed)?.into(),
        };
        let max_work = MAX_WORK * (ours.work_alone() + WORK_TO_START);
        if base.depth >= MAX_DEPTH || base.work + ours.work_alone() / 4 > max_work {
            return Ok(None);
        }
        let max_length = ours.summary.stored.saturating_sub(MIN_GAIN + ours.summary.stored / 16);
        let rebased = ours.rebase(&base, max_length, &limits).map_err(failed)?;
        Ok(rebased.filter(|(_, decoded)| decoded.work <= max_work).map(|(frame, decoded)| {
            let (stored, sketch) =
                (decoded.summary.stored, staged.content().sketch.or_else(|| ours.sketch()));
            let content =
                Content { stored, sketch, base: decoded.base_sha256, ..staged.content().clone() };
            (Based { frame, content, base: base.summary.id }, decoded)
        }))
    }
}

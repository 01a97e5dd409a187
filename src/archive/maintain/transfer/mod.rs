//! Bringing entries into another archive. A frame is copied, unless it has to be coded again.

mod plan;

use std::io::{self, Read, Seek};
use std::path::Path;

use rustc_hash::FxHashMap;

use crate::archive::container::Snapshot;
use crate::archive::read::chains::{Chains, Frames};
use crate::archive::write::bases::Rebaser;
use crate::archive::write::stage;
use crate::archive::{Cause, Content, Doing, Entry, Intake, Progress, Staged};
use crate::budget::archive::{RECENT_BASES, for_frames};
use crate::external::List;
use crate::frame::{self, Fallback, FrameError, FrameId, Summary};
use crate::parallel::pool;
use crate::{Codec, Limits, Options};
use plan::{Action, Planner, Step};

/// So many entries are in memory at once.
const CHUNK_LENGTH: usize = 4096;

/// What becomes of bases.
#[derive(Clone, Copy)]
pub(in crate::archive) enum Series<'a> {
    /// No entry keeps its base.
    Drop,
    /// An entry keeps its base if that comes along.
    Keep,
    /// As `Keep`, and an entry whose base stays behind may get another. The snapshot is the source.
    Renew(&'a Snapshot),
    /// As `Renew`, and an entry that has no base may get one.
    Seek(&'a Snapshot),
}

/// The archive that entries go to.
pub(in crate::archive) trait Destination {
    /// Returns whether it has a sound frame of these bytes from before.
    fn has_content(&mut self, _content: &Content) -> bool {
        false
    }

    /// Returns whether it has this very frame from before, with its bases.
    fn has_frame(&mut self, _id: FrameId) -> bool {
        false
    }

    /// Adds an entry. It has no `frame` if the destination has its bytes already.
    fn add(&mut self, entry: Entry, frame: Option<&mut dyn Read>) -> Result<(), Cause>;

    /// Returns whether the work goes on without an entry that is damaged in the source.
    fn skip_damaged(&mut self, _entry: &Entry, _cause: &str) -> bool {
        false
    }
}

pub(in crate::archive) struct Transfer<'a> {
    /// The archive that entries go to.
    pub path: &'a Path,
    pub source: &'a dyn Frames,
    /// Entries of any other codec are coded again with this one. So are diagrams that were stored
    /// as plain bytes, since a larger budget may make graphs of them.
    pub codec: Option<Codec>,
    pub series: Series<'a>,
    /// Whether a frame that is copied is decoded too.
    pub decodes: bool,
    pub limits: Limits,
}

/// What a transfer carries over from one entry to the next.
struct State<'a> {
    destination: &'a mut dyn Destination,
    rebaser: Rebaser,
    /// What is wrong with each damaged frame, for the later entries that share it.
    damaged: FxHashMap<[u8; 32], String>,
    /// The number of entries that have got a base and had none before.
    related: usize,
}

impl<'a> Transfer<'a> {
    pub fn new(path: &'a Path, source: &'a dyn Frames, series: Series<'a>, limits: Limits) -> Self {
        Self { path, source, codec: None, series, decodes: false, limits }
    }

    /// Brings `entries`, which are the oldest first, to the destination. Returns how many of them
    /// have got a base and had none before.
    pub fn run(
        &self,
        entries: &List<Entry>,
        destination: &mut dyn Destination,
        progress: Progress,
    ) -> Result<usize, Cause> {
        let limits = &self.limits;
        let mut planner = Planner::new(self, entries)?;
        let chains = Chains::new(limits.threads, RECENT_BASES.of(limits.memory));
        let rebaser = Rebaser::new(self.path, false, limits);
        let mut state = State { destination, rebaser, damaged: FxHashMap::default(), related: 0 };
        let pool_limits = limits.with_memory(for_frames(limits.memory, entries.len()));
        let total = planner.total_size;
        let mut done = 0u64;
        progress(done, total);
        for chunk in entries.chunks(CHUNK_LENGTH) {
            let mut steps = Vec::new();
            for entry in chunk? {
                steps.push(planner.next(entry, state.destination)?);
            }
            let jobs =
                steps.iter().filter(|it| it.action == Action::Recode || self.decodes).count();
            let memory = |step: &Step| self.memory_for(step);
            let prepare =
                |step: &Step| self.prepare(step, &chains, limits.for_one_of(jobs, memory(step)));
            pool::in_order(&steps, &pool_limits, memory, prepare, |step, prepared| {
                done = done.saturating_add(step.entry.content.size);
                progress(done, total);
                self.deliver(step, prepared, &mut state)
            })?;
        }
        Ok(state.related)
    }

    fn memory_for(&self, Step { entry, action }: &Step) -> u64 {
        match action {
            Action::CopyFrame if self.decodes => entry.content.memory_to_decode(&self.limits),
            Action::ShareFrame | Action::CopyFrame => 0,
            Action::SeekBase | Action::Recode => {
                frame::memory_to_compress(entry.content.size, self.limits.memory)
            }
        }
    }

    /// Does the part of a step that can run on any thread. Returns the new frame, if it has one.
    fn prepare(
        &self,
        step: &Step,
        chains: &Chains,
        limits: Limits,
    ) -> Result<Option<Box<Staged>>, Cause> {
        let entry = &step.entry;
        let staged = match step.action {
            Action::CopyFrame if self.decodes => {
                return self.check(entry, chains, &limits).map(|_| None);
            }
            Action::ShareFrame | Action::CopyFrame => return Ok(None),
            Action::SeekBase => {
                let frame = self.source.open(entry.content.place());
                Staged::copy(self.path, &entry.content, frame, entry.metadata.clone(), &limits)?
            }
            Action::Recode => self.recode(entry, chains, limits)?,
        };
        Ok(Some(staged.into()))
    }

    /// Gives one entry to the destination, or tells it that the entry is damaged.
    fn deliver(
        &self,
        Step { entry, action }: &Step,
        prepared: Result<Option<Box<Staged>>, Cause>,
        state: &mut State,
    ) -> Result<(), Cause> {
        let destination = &mut *state.destination;
        match prepared {
            Err(Cause::Entry(name, error)) if error.is_damage() => {
                let cause = error.to_string();
                if !destination.skip_damaged(entry, &cause) {
                    return Err(Cause::Entry(name, error));
                }
                state.damaged.insert(entry.content.sha256, cause);
            }
            Err(cause) => return Err(cause),
            Ok(Some(staged)) => {
                let has_got_base =
                    self.add_staged(entry, *staged, &mut state.rebaser, destination)?;
                state.related += usize::from(has_got_base);
            }
            Ok(None) if *action == Action::ShareFrame => {
                let damage = state.damaged.get(&entry.content.sha256).filter(|_| entry.is_file());
                if !damage.is_some_and(|cause| destination.skip_damaged(entry, cause)) {
                    destination.add(entry.clone(), None)?;
                }
            }
            Ok(None) => {
                state.rebaser.hints.add(entry.name(), &entry.content);
                destination
                    .add(entry.clone(), Some(&mut self.source.open(entry.content.place())))?;
            }
        }
        Ok(())
    }

    /// Adds an entry with a new frame, and returns whether it has got a base and had none before.
    fn add_staged(
        &self,
        entry: &Entry,
        mut staged: Staged,
        rebaser: &mut Rebaser,
        destination: &mut dyn Destination,
    ) -> Result<bool, Cause> {
        if let Series::Seek(source) | Series::Renew(source) = self.series {
            rebaser.choose_base(&mut staged, source)?;
        }
        let with = |content: &Content| Entry { content: content.clone(), ..entry.clone() };
        let Some(based) = staged.based.take() else {
            destination.add(with(staged.content()), Some(&mut staged.frame()?))?;
            return Ok(false);
        };
        destination.add(with(&based.content), Some(&mut &based.frame[..]))?;
        Ok(entry.content.base.is_none())
    }

    fn check(&self, entry: &Entry, chains: &Chains, limits: &Limits) -> Result<Summary, Cause> {
        let decoded = chains.write_to(self.source, entry.content.place(), io::sink(), limits);
        entry.confirm(decoded.map(|(summary, _)| summary))
    }

    fn recode(&self, entry: &Entry, chains: &Chains, limits: Limits) -> Result<Staged, Cause> {
        let mut file = stage::spool_beside(self.path, &limits);
        let written = chains.write_to(self.source, entry.content.place(), &mut file, &limits);
        entry.confirm(written.map(|(summary, _)| summary))?;
        file.rewind().doing("read a temporary file")?;
        let options =
            Options::default().with_codec(self.codec.unwrap_or_default()).with_limits(limits);
        let intake = Intake { seeks_base_soon: true, ..options.into() };
        let staged = Staged::compress(self.path, entry.metadata.clone(), file, &intake)?;
        let failure = match &staged.fallback {
            _ if staged.entry.content.sha256 != entry.content.sha256 => FrameError::CheckFailed,
            // Encoding takes more memory than decoding, and must not cost an entry its graph.
            Some(Fallback::Unparsed(error))
                if staged.content().is_opaque() && !entry.content.is_opaque() =>
            {
                error.clone().into()
            }
            _ => return Ok(staged),
        };
        Err(Cause::Entry(entry.name().clone(), failure))
    }
}

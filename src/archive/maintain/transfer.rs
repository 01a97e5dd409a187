//! Bringing entries into another archive. A frame is copied, unless it has to be coded anew.

use std::io::{self, Read, Seek};
use std::path::Path;

use rustc_hash::{FxHashMap, FxHashSet};

use crate::archive::container::Snapshot;
use crate::archive::read::chains::{Chains, Frames};
use crate::archive::write::bases::{Hints, Rebaser};
use crate::archive::write::stage;
use crate::archive::{Cause, Content, Doing, Entry, Intake, Progress, Staged};
use crate::frame::{self, Fallback, FrameError, FrameId, Summary};
use crate::parallel::pool;
use crate::{Codec, Limits, Options};

/// What becomes of bases.
#[derive(Clone, Copy)]
pub(in crate::archive) enum Series<'a> {
    /// No entry keeps one.
    Drop,
    /// An entry keeps its base if that comes along.
    Keep,
    /// Also, one whose base stays behind gets another. The snapshot is the source.
    Renew(&'a Snapshot),
    /// Also, those without a base get one.
    Seek(&'a Snapshot),
}

/// The archive that entries go to.
pub(in crate::archive) trait Destination {
    /// Whether it has a sound frame of these bytes from before.
    fn has_content(&mut self, _content: &Content) -> bool {
        false
    }

    /// Whether it has this very frame from before, with its bases.
    fn has_frame(&mut self, _id: FrameId) -> bool {
        false
    }

    /// Adds an entry. It has no `frame` if its bytes have come before, as a frame's base has.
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
    /// For entries that have another, or that a larger budget may make graphs.
    pub codec: Option<Codec>,
    pub series: Series<'a>,
    /// Whether a frame that is copied is decoded too.
    pub decodes: bool,
    pub limits: Limits,
}

#[derive(Clone, Copy, PartialEq, Eq)]
enum Action {
    /// It has no frame, or an earlier entry brings that.
    Follow,
    Copy,
    /// Its frame is copied, unless it finds a base.
    Relate,
    Recode,
}

impl<'a> Transfer<'a> {
    pub fn new(path: &'a Path, source: &'a dyn Frames, series: Series<'a>, limits: Limits) -> Self {
        Self { path, source, codec: None, series, decodes: false, limits }
    }

    fn inspect(&self, entry: &Entry) -> Result<Summary, Cause> {
        entry.confirm(frame::inspect(self.source.open(entry.content.place())))
    }

    /// Decides for each entry in turn, since a frame that changes takes its dependants along.
    fn plan(
        &self,
        entries: &[Entry],
        destination: &mut dyn Destination,
    ) -> Result<Vec<Action>, Cause> {
        let bases = FxHashSet::from_iter(entries.iter().filter_map(|entry| entry.content.base));
        let (mut seen, mut copied, mut hints) =
            (FxHashSet::default(), FxHashSet::default(), Hints::default());
        let way = |entry @ Entry { content, .. }: &Entry| {
            if !entry.is_file() || !seen.insert(content.sha256) || destination.has_content(content)
            {
                return Ok(Action::Follow);
            }
            let is_base = bases.contains(&content.sha256);
            let needs_summary = is_base || content.base.is_some() || self.codec.is_some();
            let summary = match needs_summary.then(|| self.inspect(entry)).transpose() {
                // Decoding it meets the damage again, at a point where the entry can be left out.
                Err(cause) if cause.is_damage() => return Ok(Action::Recode),
                summary => summary?,
            };
            let is_due = |codec: Codec| {
                content.codec != codec.name()
                    || content.is_fallback()
                    || summary.is_some_and(|it| it.is_outdated)
            };
            let mut keeps = |base| {
                !matches!(self.series, Series::Drop)
                    && (copied.contains(&base) || destination.has_frame(base))
            };
            let is_fit = |content: &Content| {
                matches!(self.series, Series::Seek(_)) && Rebaser::takes(content, &self.limits)
            };
            let way = if self.codec.is_some_and(is_due)
                || summary.and_then(|it| it.base).is_some_and(|base| !keeps(base))
            {
                Action::Recode
            } else if content.base.is_none()
                && !is_base
                && is_fit(content)
                && hints.choose(entry.name(), content, None, is_fit)?.is_some()
            {
                Action::Relate
            } else {
                copied.extend(summary.map(|summary| summary.id));
                Action::Copy
            };
            if is_fit(content) {
                hints.add(entry.name(), content);
            }
            Ok(way)
        };
        entries.iter().map(way).collect()
    }

    /// `entries` are the oldest first. Returns how many have got a base that had none.
    pub fn run(
        &self,
        mut entries: Vec<Entry>,
        destination: &mut dyn Destination,
        progress: Progress,
    ) -> Result<usize, Cause> {
        use_newest_frames(&mut entries);
        let work = Vec::from_iter(entries.iter().zip(self.plan(&entries, destination)?));
        let (total, mut done, mut related) = (Entry::total_size(&entries), 0u64, 0);
        let (limits, jobs) = (
            &self.limits,
            work.iter().filter(|(_, way)| *way == Action::Recode || self.decodes).count(),
        );
        let (chains, mut rebaser) = (
            Chains::new(limits.threads, limits.memory / 16),
            Rebaser::new(self.path, false, limits),
        );
        let memory = |&(entry, way): &(&Entry, Action)| match way {
            Action::Copy if self.decodes => entry.content.memory_to_decode(limits),
            Action::Follow | Action::Copy => 0,
            Action::Relate | Action::Recode => {
                frame::memory_to_compress(entry.content.size, limits.memory)
            }
        };
        let stage = |item @ &(entry, way): &(&Entry, Action)| {
            let limits = limits.for_one_of(jobs, memory(item));
            let frame = || self.source.open(entry.content.place());
            match way {
                Action::Copy if self.decodes => self.check(entry, &chains, &limits).err().map(Err),
                Action::Follow | Action::Copy => None,
                Action::Relate => Some(Staged::copy(
                    self.path,
                    &entry.content,
                    frame(),
                    entry.metadata.clone(),
                    &limits,
                )),
                Action::Recode => Some(self.recode(entry, &chains, limits)),
            }
        };
        progress(done, total);
        // What is wrong with each damaged frame, for the later entries that share it.
        let mut damaged = FxHashMap::<[u8; 32], String>::default();
        pool::in_order(&work, limits, memory, stage, |&(entry, way), staged| {
            done = done.saturating_add(entry.content.size);
            progress(done, total);
            match staged {
                Some(Err(Cause::Entry(name, error))) if error.is_damage() => {
                    let cause = error.to_string();
                    if !destination.skip_damaged(entry, &cause) {
                        return Err(Cause::Entry(name, error));
                    }
                    damaged.insert(entry.content.sha256, cause);
                    Ok(())
                }
                Some(staged) => {
                    let has_got_base =
                        self.add_staged(entry, staged?, &mut rebaser, destination)?;
                    related += usize::from(has_got_base);
                    Ok(())
                }
                None if way == Action::Follow => match damaged.get(&entry.content.sha256) {
                    Some(cause) if entry.is_file() && destination.skip_damaged(entry, cause) => {
                        Ok(())
                    }
                    _ => destination.add(entry.clone(), None),
                },
                None => {
                    rebaser.hints.add(entry.name(), &entry.content);
                    let mut frame = self.source.open(entry.content.place());
                    destination.add(entry.clone(), Some(&mut frame))
                }
            }
        })?;
        Ok(related)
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

/// Of two frames of the same bytes, the later was added because the earlier was damaged or larger.
fn use_newest_frames(entries: &mut [Entry]) {
    let mut newest = FxHashMap::<[u8; 32], usize>::default();
    for (index, entry) in entries.iter().enumerate().filter(|(_, entry)| entry.is_file()) {
        let known = newest.entry(entry.content.sha256).or_insert(index);
        *known = std::cmp::max_by_key(*known, index, |&index| entries[index].content.offset);
    }
    for index in 0..entries.len() {
        if entries[index].is_file() {
            entries[index].content =
                entries[newest[&entries[index].content.sha256]].content.clone();
        }
    }
}

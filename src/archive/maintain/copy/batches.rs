//! Gathering entries for the target, and committing them in batches.

use std::io::Read;
use std::time::Duration;

use rustc_hash::FxHashSet;

use super::Copied;
use super::choice::Choice;
use super::commit::{self, Waiting};
use super::plan::{CopyPlan, Difference};
use crate::Limits;
use crate::archive::container::{CommitToken, Snapshot};
use crate::archive::maintain::transfer::{Destination, Series, Transfer};
use crate::archive::read::chains::check_chain;
use crate::archive::write::appender::{StoredContent, find_stored};
use crate::archive::write::backlog::Backlog;
use crate::archive::{
    Archive, ArchiveError, Cause, Content, Entry, Name, Problem, Progress, RECENT, Staged, Writer,
};
use crate::budget::archive::MERGED_VERSIONS;
use crate::external::{List, Map};
use crate::frame::FrameId;

const MAX_WAIT: Duration = Duration::from_secs(10);
/// A version takes about this much memory while its name is merged.
const BYTES_PER_VERSION: u64 = 1 << 10;
/// If other writers change more names than this during a copy, every name counts as changed.
const MAX_CHANGED_NAMES: usize = 10_000;

/// What other writers have done to the target since the copy was planned.
#[derive(Default)]
struct OtherWriters {
    /// The state of the target up to which their changes are known. It is `None` if they are not.
    seen: Option<CommitToken>,
    changed_names: FxHashSet<Name>,
}

impl OtherWriters {
    fn catch_up(&mut self, target: &Snapshot) -> Result<(), Cause> {
        let Some(seen) = self.seen else { return Ok(()) };
        if !target.extends(&seen)? {
            self.seen = None;
            return Ok(());
        }
        target.replay(seen.end, |_, manifest| {
            if self.changed_names.len() > MAX_CHANGED_NAMES {
                self.seen = None;
            } else {
                self.changed_names.extend(manifest.entries.into_iter().map(|it| it.metadata.name));
                self.changed_names.extend(manifest.removed.into_iter().map(|it| it.name));
            }
            Ok(())
        })
    }

    fn may_have_changed(&self, name: &Name) -> bool {
        self.seen.is_none() || self.changed_names.contains(name)
    }
}

pub(super) struct Batches<'a> {
    writer: &'a Writer,
    target: Archive,
    choice: Choice,
    /// See [`CopyPlan::merged_names`].
    merged_names: Map<u64>,
    others: OtherWriters,
    limits: Limits,
    allows_bases: bool,
    waiting: Vec<Waiting>,
    backlog: Backlog,
    /// The names that the next commit has to merge, and the number of their versions.
    merging: FxHashSet<Name>,
    merging_versions: u64,
    /// What the target lacked when the first run began.
    pub differences: Option<List<Difference>>,
    /// Whether a damaged entry of the source is left out. If not, it ends the run.
    pub skips_damage: bool,
    pub outcome: Copied,
    /// An error of the target. It is kept apart so that it is not reported with the source's path.
    pub target_error: Option<ArchiveError>,
}

impl<'a> Batches<'a> {
    pub fn new(
        writer: &'a Writer,
        target: Archive,
        choice: Choice,
        limits: Limits,
    ) -> Result<Self, ArchiveError> {
        Ok(Self {
            allows_bases: target.reading(|target| writer.allows_bases(target))?,
            writer,
            target,
            choice,
            merged_names: Map::new(0),
            others: OtherWriters::default(),
            merging: FxHashSet::default(),
            merging_versions: 0,
            differences: None,
            limits,
            waiting: Vec::new(),
            backlog: Backlog::new(&limits, MAX_WAIT),
            skips_damage: false,
            outcome: Copied::default(),
            target_error: None,
        })
    }

    /// Keeps an error of the target, and returns a stand-in that only ends the run.
    fn of_target<T>(&mut self, outcome: Result<T, ArchiveError>) -> Result<T, Cause> {
        outcome.map_err(|error| {
            self.target_error = Some(error);
            Cause::Changed
        })
    }

    /// Copies what the target needs. After a failure it can be called again, and then goes on from
    /// what it has committed.
    pub fn run(&mut self, source: &Snapshot, progress: Progress) -> Result<(), Cause> {
        if !self.target.was_current(RECENT) {
            let reopened = Archive::open_with(self.writer.path(), self.target.options);
            self.target = self.of_target(reopened)?;
        }
        let memory = self.limits.memory;
        let plan = self.target.reading(|target| CopyPlan::new(&self.choice, Some(target), memory));
        let CopyPlan { needed, differences, merged_names } = self.of_target(plan)?;
        self.differences.get_or_insert(differences);
        self.merged_names = merged_names;
        self.others = OtherWriters { seen: Some(self.target.token()), ..OtherWriters::default() };
        let series = if self.allows_bases { Series::Renew(source) } else { Series::Drop };
        let transfer = Transfer::new(self.writer.path(), source, series, self.limits);
        let outcome = Transfer { decodes: true, ..transfer }.run(&needed, self, progress);
        if self.target_error.is_none() {
            self.commit(false)?;
        }
        outcome.map(drop)
    }

    fn commit(&mut self, is_more_to_come: bool) -> Result<(), Cause> {
        let mut waiting = std::mem::take(&mut self.waiting);
        if waiting.is_empty() {
            return Ok(());
        }
        let writer = self.writer.clone();
        let writer = if is_more_to_come { writer.deferring_parity() } else { writer };
        let committed = writer.locked(|disk, target| {
            self.others.catch_up(target)?;
            for waiting in &mut waiting {
                waiting.needs_merge |= self.others.may_have_changed(waiting.entry.name());
            }
            let appender = writer.begin(&**disk, target)?;
            let committed = commit::commit(appender, &mut self.choice, &mut waiting)?;
            Ok((committed, Snapshot::open(disk.clone())?.token()?))
        });
        let (committed, token) = self.of_target(committed)?;
        self.others.seen = self.others.seen.and(Some(token));
        self.merging.clear();
        self.merging_versions = 0;
        self.outcome.copied += committed.copied;
        self.outcome.bytes += committed.bytes;
        self.outcome.updated += committed.updated;
        self.outcome.renumbered.extend(committed.renumbered);
        self.outcome.repeated.extend(committed.repeated);
        self.backlog.clear();
        Ok(())
    }
}

impl Destination for Batches<'_> {
    fn has_content(&mut self, content: &Content) -> bool {
        let stored = self.target.reading(|target| find_stored(target, content, self.allows_bases));
        matches!(stored, Ok(StoredContent::Usable(_)))
    }

    fn has_frame(&mut self, id: FrameId) -> bool {
        check_chain(&self.target.reader.snapshot, Some(id)).is_ok()
    }

    fn add(&mut self, entry: Entry, frame: Option<&mut dyn Read>) -> Result<(), Cause> {
        let versions = self.merged_names.get(entry.name().as_bytes())?;
        let more_versions = versions.filter(|_| !self.merging.contains(entry.name()));
        let max_versions = MERGED_VERSIONS.of(self.limits.memory) / BYTES_PER_VERSION;
        if self.backlog.is_due()
            || (more_versions.is_some() && self.merging_versions > max_versions)
        {
            self.commit(true)?;
        }
        if let Some(versions) = versions
            && self.merging.insert(entry.name().clone())
        {
            self.merging_versions += versions;
        }
        let stage = |frame| {
            let metadata = entry.metadata.clone();
            Staged::copy(self.writer.path(), &entry.content, frame, metadata, &self.limits)
        };
        let frame = frame.map(stage).transpose()?;
        self.backlog.add(frame.as_ref().map_or(0, |staged| staged.content().stored));
        self.waiting.push(Waiting { entry, frame, needs_merge: versions.is_some() });
        Ok(())
    }

    fn skip_damaged(&mut self, entry: &Entry, cause: &str) -> bool {
        if self.skips_damage {
            let name = Some(entry.name().clone());
            let problem = Problem { name, version: Some(entry.version), cause: cause.into() };
            self.outcome.problems.push(problem);
        }
        self.skips_damage
    }
}

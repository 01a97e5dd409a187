//! Gathering entries for the target, and committing them in batches.

use std::io::Read;
use std::time::Duration;

use super::Copied;
use super::commit::{self, Waiting};
use super::plan::Choice;
use crate::Limits;
use crate::archive::container::Snapshot;
use crate::archive::maintain::transfer::{Destination, Series, Transfer};
use crate::archive::read::chains::check_chain;
use crate::archive::write::appender::{StoredContent, find_stored};
use crate::archive::write::backlog::Backlog;
use crate::archive::{
    Archive, ArchiveError, Cause, Content, Entry, Problem, Progress, RECENT, Staged, Writer,
};
use crate::frame::FrameId;

const MAX_WAIT: Duration = Duration::from_secs(10);

pub(super) struct Batches<'a> {
    writer: &'a Writer,
    target: Archive,
    choice: &'a Choice,
    limits: Limits,
    allows_bases: bool,
    waiting: Vec<Waiting>,
    backlog: Backlog,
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
        choice: &'a Choice,
        limits: Limits,
    ) -> Result<Self, ArchiveError> {
        Ok(Self {
            allows_bases: target.reading(|target| writer.allows_bases(target))?,
            writer,
            target,
            choice,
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
        let needed = self.target.reading(|target| self.choice.needed_by(Some(target)));
        let needed = self.of_target(needed)?;
        if self.outcome.lacking.is_empty() {
            self.outcome.lacking = super::lacking(&needed);
        }
        let series = if self.allows_bases { Series::Renew(source) } else { Series::Drop };
        let transfer = Transfer::new(self.writer.path(), source, series, self.limits);
        let entries = needed.into_iter().map(|needed| needed.entry).collect();
        let outcome = Transfer { decodes: true, ..transfer }.run(entries, self, progress);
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
            commit::commit(writer.begin(&**disk, target)?, self.choice, &mut waiting)
        });
        let committed = self.of_target(committed)?;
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
        if self.backlog.is_due() {
            self.commit(true)?;
        }
        let stage = |frame| {
            let metadata = entry.metadata.clone();
            Staged::copy(self.writer.path(), &entry.content, frame, metadata, &self.limits)
        };
        let frame = frame.map(stage).transpose()?;
        self.backlog.add(frame.as_ref().map_or(0, |staged| staged.content().stored));
        self.waiting.push(Waiting { entry, frame });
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

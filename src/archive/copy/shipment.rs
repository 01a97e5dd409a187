//! Gathering entries for the target, and committing them in batches.

use std::io::{BufRead, BufReader, Read};
use std::time::Duration;

use super::Copied;
use super::delivery::{self, Delivery, Parcel};
use super::matching::lacking;
use crate::Limits;
use crate::archive::container::Snapshot;
use crate::archive::series::check_chain;
use crate::archive::transplant::{Bed, Series, Transplant};
use crate::archive::{
    Archive, ArchiveError, Backlog, Cause, Content, Doing, Entry, Name, Progress, RECENT, Staged,
    Writer,
};
use crate::frame::FrameId;

const LONGEST_WAIT: Duration = Duration::from_secs(10);

pub(super) struct Shipment<'a> {
    writer: &'a Writer,
    target: Archive,
    all: &'a [Entry],
    limits: Limits,
    parcels: Vec<Parcel>,
    backlog: Backlog,
    pub outcome: Copied,
    /// Of the target, where the caller would blame the source.
    pub failure: Option<ArchiveError>,
}

impl<'a> Shipment<'a> {
    pub fn new(writer: &'a Writer, target: Archive, all: &'a [Entry], limits: Limits) -> Self {
        let (parcels, outcome, failure) = Default::default();
        let backlog = Backlog::new(&limits, LONGEST_WAIT);
        Self { writer, target, all, limits, parcels, backlog, outcome, failure }
    }

    pub fn is_left_out(&self, name: &Name) -> bool {
        self.outcome.problems.iter().any(|problem| problem.name.as_ref() == Some(name))
    }

    fn blame<T>(&mut self, outcome: Result<T, ArchiveError>) -> Result<T, Cause> {
        outcome.map_err(|failure| {
            self.failure = Some(failure);
            Cause::Changed
        })
    }

    /// After a failure it can be called again, and goes on from what it has committed.
    pub fn run(
        &mut self,
        source: &Snapshot,
        chosen: &[Entry],
        progress: Progress,
    ) -> Result<(), Cause> {
        if !self.target.was_current(RECENT) {
            self.target =
                self.blame(Archive::open_with(self.writer.path(), self.target.options))?;
        }
        let mut work =
            lacking(self.all, chosen, &self.blame(self.target.reading(Snapshot::entries))?);
        if self.outcome.lacking.is_empty() {
            let new = work.iter().filter(|(_, is_new)| *is_new);
            self.outcome.lacking =
                new.map(|(entry, _)| (entry.name().clone(), entry.version)).collect();
        }
        work.retain(|(entry, _)| !self.is_left_out(entry.name()));
        let transplant =
            Transplant::new(self.writer.path(), source, Series::Renew(source), self.limits);
        let entries = work.into_iter().map(|(entry, _)| entry).collect();
        let outcome = Transplant { decodes: true, ..transplant }.run(entries, self, progress);
        if self.failure.is_none() {
            self.commit(outcome.is_err())?;
        }
        outcome.map(drop)
    }

    fn commit(&mut self, is_more_to_come: bool) -> Result<(), Cause> {
        let mut parcels = std::mem::take(&mut self.parcels);
        if parcels.is_empty() {
            return Ok(());
        }
        let writer = self.writer.clone();
        let writer = if is_more_to_come { writer.deferring_parity() } else { writer };
        let committed = writer.locked(|disk, target| {
            let mut delivery = Delivery::new(writer.begin(&**disk, target)?, target);
            parcels.iter_mut().try_for_each(|parcel| delivery.add(self.all, parcel))?;
            delivery.commit()
        });
        let (news, outcome) = (self.blame(committed)?, &mut self.outcome);
        outcome.copied += news.copied;
        outcome.bytes += news.bytes;
        outcome.updated += news.updated;
        outcome.renumbered.extend(news.renumbered);
        self.backlog.clear();
        Ok(())
    }
}

impl Bed for Shipment<'_> {
    fn has_content(&mut self, content: &Content) -> bool {
        self.target
            .reading(|target| delivery::sound_twin(target, content))
            .is_ok_and(|twin| twin.is_some())
    }

    fn has_frame(&mut self, id: FrameId) -> bool {
        check_chain(&self.target.reader.snapshot, Some(id)).is_ok()
    }

    fn add(&mut self, entry: Entry, frame: &mut dyn Read) -> Result<(), Cause> {
        if self.backlog.is_due() {
            self.commit(true)?;
        }
        let mut frame = BufReader::new(frame);
        let has_frame = !frame.fill_buf().doing("read")?.is_empty();
        let stage = || {
            Staged::copy(
                self.writer.path(),
                &entry.content,
                frame,
                entry.metadata.clone(),
                &self.limits,
            )
        };
        let frame = has_frame.then(stage).transpose()?;
        self.backlog.add(frame.as_ref().map_or(0, |staged| staged.content().stored));
        self.parcels.push(Parcel { entry, frame });
        Ok(())
    }
}

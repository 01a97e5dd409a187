//! Deciding for each entry whether its frame is shared, copied or coded again.

use super::{Destination, Series, Transfer};
use crate::archive::write::bases::{Hints, Rebaser};
use crate::archive::{Cause, Content, Entry};
use crate::budget::archive::MAP;
use crate::external::{List, Map, record_by_fields};
use crate::frame::{self, FrameId, Summary};

#[derive(Clone, Copy, PartialEq, Eq)]
pub(super) enum Action {
    /// The entry has no frame, or the destination has it by the time that the entry comes.
    ShareFrame,
    /// Its frame is copied as it is.
    CopyFrame,
    /// Its frame is coded against a base if that makes it smaller, and is copied otherwise.
    SeekBase,
    /// Its file is decoded and coded again.
    Recode,
}

pub(super) struct Step {
    pub entry: Entry,
    pub action: Action,
}

/// What is known about all entries that have the same bytes.
struct SameBytes {
    /// The place of the first of them in the list. That one brings the frame.
    first: u64,
    /// The frame that was stored last. If there is an earlier one, that was damaged or larger.
    content: Content,
}
record_by_fields!(SameBytes { first, content });

pub(super) struct Planner<'a> {
    transfer: &'a Transfer<'a>,
    by_sha256: Map<SameBytes>,
    /// The SHA-256 of each file that some entry is coded against.
    bases: Map<()>,
    /// The ids of the bases whose frames are copied as they are, so that they can stay bases.
    copied_bases: Map<()>,
    hints: Hints,
    /// The number of entries that have been planned.
    planned: u64,
    /// The length of all the entries' files.
    pub total_size: u64,
}

impl<'a> Planner<'a> {
    pub fn new(transfer: &'a Transfer, entries: &List<Entry>) -> Result<Self, Cause> {
        let memory = MAP.of(transfer.limits.memory);
        let mut planner = Self {
            transfer,
            by_sha256: Map::new(memory),
            bases: Map::new(memory),
            copied_bases: Map::new(memory),
            hints: Hints::new(&transfer.limits),
            planned: 0,
            total_size: 0,
        };
        for (place, entry) in (0..).zip(entries.iter()) {
            let entry = entry?;
            planner.total_size = planner.total_size.saturating_add(entry.content.size);
            if entry.is_file() {
                planner.note_frame(place, entry.content)?;
            }
        }
        Ok(planner)
    }

    fn note_frame(&mut self, place: u64, content: Content) -> Result<(), Cause> {
        let first = match self.by_sha256.get(&content.sha256)? {
            Some(known) if known.content.offset >= content.offset => return Ok(()),
            Some(known) => known.first,
            None => place,
        };
        if let Some(base) = content.base {
            self.bases.insert(&base, &())?;
        }
        let sha256 = content.sha256;
        self.by_sha256.insert(&sha256, &SameBytes { first, content })?;
        Ok(())
    }

    /// Plans the next entry of the list. The order matters, since a frame that is coded again is no
    /// longer the base that its dependants need.
    pub fn next(
        &mut self,
        mut entry: Entry,
        destination: &mut dyn Destination,
    ) -> Result<Step, Cause> {
        let place = self.planned;
        self.planned += 1;
        let mut action = Action::ShareFrame;
        if entry.is_file()
            && let Some(known) = self.by_sha256.get(&entry.content.sha256)?
        {
            entry.content = known.content;
            if known.first == place && !destination.has_content(&entry.content) {
                action = self.action_for_frame(&entry, destination)?;
            }
        }
        Ok(Step { entry, action })
    }

    fn action_for_frame(
        &mut self,
        entry: &Entry,
        destination: &mut dyn Destination,
    ) -> Result<Action, Cause> {
        let Transfer { source, codec, series, limits, .. } = self.transfer;
        let content = &entry.content;
        let is_base = self.bases.get(&content.sha256)?.is_some();
        let mut summary = None;
        if is_base || content.base.is_some() || codec.is_some() {
            match entry.confirm(frame::inspect(source.open(content.place()))) {
                // Decoding it meets the damage again, at a point where the entry can be left out.
                Err(cause) if cause.is_damage() => return Ok(Action::Recode),
                outcome => summary = Some(outcome?),
            }
        }
        let can_have_base = |content: &Content| {
            matches!(series, Series::Seek(_)) && Rebaser::takes(content, limits)
        };
        let loses_base = match summary.and_then(|it| it.base) {
            Some(base) => !self.keeps_base(base, destination)?,
            None => false,
        };
        let action = if loses_base || self.needs_other_codec(content, summary) {
            Action::Recode
        } else if content.base.is_none()
            && !is_base
            && can_have_base(content)
            && self.hints.choose(entry.name(), content, None, can_have_base)?.is_some()
        {
            Action::SeekBase
        } else {
            if let Some(summary) = summary.filter(|_| is_base) {
                self.copied_bases.insert(&summary.id.0, &())?;
            }
            Action::CopyFrame
        };
        if can_have_base(content) {
            self.hints.add(entry.name(), content);
        }
        Ok(action)
    }

    fn keeps_base(
        &mut self,
        base: FrameId,
        destination: &mut dyn Destination,
    ) -> Result<bool, Cause> {
        if matches!(self.transfer.series, Series::Drop) {
            return Ok(false);
        }
        Ok(self.copied_bases.get(&base.0)?.is_some() || destination.has_frame(base))
    }

    fn needs_other_codec(&self, content: &Content, summary: Option<Summary>) -> bool {
        self.transfer.codec.is_some_and(|codec| {
            content.codec != codec.name()
                || content.is_fallback()
                || summary.is_some_and(|it| it.is_outdated)
        })
    }
}

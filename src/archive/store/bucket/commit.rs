//! Replacing the head by one conditional write, and trying again when another writer was quicker.

use std::sync::Arc;
use std::sync::atomic::Ordering;
use std::time::{Duration, Instant};

use super::draft::Draft;
use super::head::Head;
use super::queue::{self, GATE, NOTES, Turn};
use super::stream::Stream;
use super::upload::Uploads;
use super::{Bucket, HEAD, State};
use crate::archive::container::front;
use crate::archive::store::network::jittered;
use crate::archive::store::{RECENT, Replaced, Rewriting, Work, random};
use crate::archive::{Cause, Doing};
use crate::held::Held;

/// After so many lost races a writer joins the queue.
const MOST_LOSSES: u32 = 3;
const LONGEST_PAUSE: Duration = Duration::from_millis(500);

#[derive(PartialEq, Eq)]
enum Race {
    Won,
    Lost,
    /// So many writes have come since that the head no longer tells.
    Unknown,
}

impl Bucket {
    fn publish(&self, base: Option<&State>, mut head: Head, serial: u64) -> Result<Race, Cause> {
        let (write, start) = (random()?, Instant::now());
        head.succeed(base.map_or(&Head::default(), |base| &base.head), serial, write);
        for is_first_way in [true, false] {
            let tag = base.map(|base| &base.tag[..]);
            if let Some(tag) = self.objects.put_if(HEAD, head.encode(), tag).doing("commit")? {
                self.learn(State { head: head.into(), tag }, start);
                return Ok(Race::Won);
            }
            let Some(now) = self.latest(Duration::ZERO)? else { break };
            let has = |write: &[u8; 8]| now.head.writes.contains(write);
            if has(&write) {
                return Ok(Race::Won);
            } else if Some(&now.tag[..]) != tag {
                let is_told = base.and_then(|base| base.head.writes.last()).is_some_and(has);
                return Ok(if is_told { Race::Lost } else { Race::Unknown });
            } else if is_first_way {
                self.objects.wants_bare_tags.fetch_not(Ordering::Relaxed);
            }
        }
        Err(Cause::refusal(
            "commit",
            "the store refuses a write whose condition holds, or the archive has gone",
        ))
    }

    fn draft(self: &Arc<Self>, head: Arc<Head>) -> Result<Arc<Draft>, Cause> {
        Draft::new(Stream::new(self.clone(), head)).doing("read")
    }

    fn blank(self: &Arc<Self>) -> Result<Arc<Draft>, Cause> {
        self.draft(
            Head { lineage: random()?, front: front::empty(random()?), ..Head::default() }.into(),
        )
    }

    pub(super) fn change(self: &Arc<Self>, work: Work) -> Result<(), Cause> {
        let _alone = self.writing.held();
        self.probe()?;
        let (mut base, mut uploads) = (self.existing(RECENT)?, Uploads::new(self));
        let (first_serial, mut archive) = (base.head.serial, base.head.archive_id().to_vec());
        let (mut turn, mut notes, mut losses, mut is_confirmed) = (None, Vec::new(), 0, false);
        loop {
            if turn.is_none() && base.head.serial.is_multiple_of(GATE) {
                notes = self.objects.list(NOTES).doing("look for other writers")?;
            }
            if turn.is_none() && (losses >= MOST_LOSSES || notes.iter().any(queue::is_ticket)) {
                turn = Some(Turn::wait(self, first_serial)?);
                base = self.existing(Duration::ZERO)?;
            }
            if base.head.archive_id() != archive {
                // The compaction may have ordered what was sent before it to be deleted.
                (uploads, archive) = (Uploads::new(self), base.head.archive_id().into());
            }
            let (draft, start) = (self.draft(base.head.clone())?, Instant::now());
            let outcome = work(draft.clone());
            if outcome.is_err() || !draft.is_changed() {
                // No write will show whether the head that this rests on was out of date.
                let now = match self.existing(Duration::ZERO) {
                    Ok(now) => now,
                    Err(cause) => return outcome.and(Err(cause)),
                };
                if now.tag == base.tag || (is_confirmed && now.head.archive_id() == archive) {
                    return outcome;
                }
                (base, is_confirmed) = (now, true);
                continue;
            }
            match self.publish(Some(&base), uploads.head_for(&draft)?, base.head.serial + 1)? {
                Race::Won => break,
                Race::Lost => {}
                Race::Unknown => uploads = Uploads::new(self),
            }
            (losses, is_confirmed) = (losses + 1, true);
            let pauses = (2..MOST_LOSSES).contains(&losses) && turn.is_none();
            if pauses {
                std::thread::sleep(jittered(start.elapsed().min(LONGEST_PAUSE)));
            }
            base = self.existing(if pauses { Duration::ZERO } else { RECENT })?;
        }
        drop(turn);
        uploads.discard_lost();
        let _ = self.sweep(&notes, &base.head);
        Ok(())
    }

    pub(super) fn create(self: &Arc<Self>, fill: Work) -> Result<(), Cause> {
        // The list comes first, since another writer may be creating the archive too.
        let has_segments = !self.segment_objects().doing("create")?.is_empty();
        if self.latest(Duration::ZERO)?.is_some() {
            return Err(Cause::Exists);
        } else if has_segments {
            let why = "it has an archive's segments, but no `head`; restore that object, or delete the others";
            return Err(Cause::refusal("create", why));
        }
        self.probe_creating()?;
        let draft = self.blank()?;
        fill(draft.clone())?;
        match self.publish(None, Uploads::new(self).head_for(&draft)?, 1)? {
            Race::Won => Ok(()),
            Race::Lost | Race::Unknown => Err(Cause::Exists),
        }
    }

    /// Waits for its turn, and then makes every other writer look at the queue.
    fn stop_writers(self: &Arc<Self>) -> Result<(Turn, State), Cause> {
        let turn = Turn::wait(self, self.existing(RECENT)?.head.serial)?;
        loop {
            let base = self.existing(Duration::ZERO)?;
            let gate = (base.head.serial + 1).next_multiple_of(GATE);
            if self.publish(Some(&base), Head::clone(&base.head), gate)? == Race::Won {
                return Ok((turn, self.existing(RECENT)?));
            }
        }
    }

    pub(super) fn rewrite(
        self: &Arc<Self>,
        grace: Duration,
        work: Rewriting,
    ) -> Result<Replaced, Cause> {
        let _alone = self.writing.held();
        self.existing(RECENT).and_then(|_| self.probe())?;
        let (old, head) = loop {
            let ((_turn, base), draft) = (self.stop_writers()?, self.blank()?);
            work(Arc::new(Stream::new(self.clone(), base.head.clone())), draft.clone())?;
            let old = self.segment_objects().doing("read")?;
            let head = Uploads::new(self).head_for(&draft)?;
            if self.publish(Some(&base), head.clone(), base.head.serial + 1)? == Race::Won {
                break (old, head);
            }
        };
        Ok(match self.retire(&old, grace, &head) {
            Ok(lingering) => Replaced { lingering, warnings: Vec::new() },
            Err(error) => Replaced {
                lingering: 0,
                warnings: vec![format!("its old objects stay until the next compaction: {error}")],
            },
        })
    }
}

//! Replacing the head by one conditional write, and retrying when another writer was quicker.

use std::sync::Arc;
use std::sync::atomic::Ordering;
use std::time::{Duration, Instant};

use super::draft::Draft;
use super::head::Head;
use super::known::State;
use super::queue::{self, CHECK_INTERVAL, NOTES, Turn};
use super::stream::Stream;
use super::upload::Uploads;
use super::{Bucket, HEAD};
use crate::archive::container::front;
use crate::archive::store::network::jittered;
use crate::archive::store::{RECENT, Replaced, Rewriting, Work, random};
use crate::archive::{Cause, Doing};
use crate::lock::LockExt;

/// After this many lost races a writer pauses before its next try.
const LOSSES_BEFORE_PAUSE: u32 = 2;
/// After this many lost races a writer joins the queue.
const LOSSES_BEFORE_QUEUE: u32 = 3;
const MAX_PAUSE: Duration = Duration::from_millis(500);

/// The outcome of an attempt to replace the head.
#[derive(PartialEq, Eq)]
enum Race {
    Won,
    /// Another writer was quicker, and our head has never been in the store.
    Lost,
    /// The head no longer remembers the one that ours was to replace, because of a restore or of
    /// very many writes. Ours may have been in the store, so its segments must not be deleted.
    Unknown,
}

impl Bucket {
    /// Tries to replace `base` by `head`, or to write the first head if there is no `base`.
    fn publish(&self, base: Option<&State>, mut head: Head, serial: u64) -> Result<Race, Cause> {
        let start = Instant::now();
        let base_etag = base.map(|base| &base.etag[..]);
        head.follow(base.map_or(&Head::default(), |base| &base.head), serial, random()?);
        // A refusal alone does not show that the race was lost, so the head is read to find out
        // why.
        for is_first_try in [true, false] {
            let written = self.objects.put_if(HEAD, head.encode(), base_etag).doing("commit")?;
            if let Some(etag) = written {
                self.record_write(head, etag, start);
                return Ok(Race::Won);
            }
            let Some(now) = self.latest(Duration::ZERO)? else { break };
            if now.head.descends_from(&head) {
                // The write took effect, its answer was lost, and only the retry was refused.
                return Ok(Race::Won);
            }
            if Some(&now.etag[..]) != base_etag {
                let is_surely_lost = base.is_some_and(|base| now.head.descends_from(&base.head));
                return Ok(if is_surely_lost { Race::Lost } else { Race::Unknown });
            }
            // The condition holds, so the store may want the ETag in its other spelling.
            if is_first_try {
                self.objects.wants_bare_etags.fetch_not(Ordering::Relaxed);
            }
        }
        Err(Cause::refusal(
            "commit",
            "the store refuses a write whose condition holds, or the archive has gone",
        ))
    }

    fn draft(self: &Arc<Self>, base: &State) -> Result<Arc<Draft>, Cause> {
        Draft::new(Stream::new(self.clone(), base)).doing("read")
    }

    /// Returns a draft of a new archive without entries.
    fn empty_draft(self: &Arc<Self>) -> Result<Arc<Draft>, Cause> {
        let head = Head { lineage: random()?, front: front::empty(random()?), ..Head::default() };
        self.draft(&State::unpublished(head))
    }

    /// Commits what `work` writes, as if there were no other writer.
    ///
    /// There is no lock. Each try runs `work` on a local draft of the archive as the head `base` has
    /// it, uploads the new bytes as segments, and replaces the head if that is still `base`. If it is
    /// not, the next try starts from the newer head. The segments of a lost try are invisible, so
    /// the next try may reuse them, and the unused ones are deleted at the end.
    ///
    /// The first `base` may be a little out of date. That saves a request, and is safe because the
    /// conditional write would fail. Only when there is nothing to write must the head be read.
    ///
    /// A slow writer could lose to quick ones forever, so after a few losses it joins the queue.
    /// The others notice that within [`CHECK_INTERVAL`] commits, and line up behind it.
    pub(super) fn change(self: &Arc<Self>, work: Work) -> Result<(), Cause> {
        let _writing = self.writing.lock_ignoring_poison();
        self.probe()?;
        let mut base = self.existing(RECENT)?;
        // This tells whether `base` was the latest head at some time during this call.
        let mut is_base_fresh = false;
        let first_serial = base.head.serial;
        let mut archive_id = base.head.archive_id().to_vec();
        let mut uploads = Uploads::new(self);
        let mut notes = Vec::new();
        let mut turn = None;
        let mut losses = 0;
        let published = loop {
            if turn.is_none() {
                if base.head.serial.is_multiple_of(CHECK_INTERVAL) {
                    notes = self.objects.list(NOTES).doing("look for other writers")?;
                }
                if losses >= LOSSES_BEFORE_QUEUE || notes.iter().any(queue::is_ticket) {
                    turn = Some(Turn::wait(self, first_serial)?);
                    base = self.existing(Duration::ZERO)?;
                }
            }
            if base.head.archive_id() != archive_id {
                // A compaction has come, and may have ordered our earlier segments to be deleted.
                uploads = Uploads::new(self);
                archive_id = base.head.archive_id().into();
            }

            let start = Instant::now();
            let draft = self.draft(&base)?;
            let outcome = work(draft.clone());
            if outcome.is_err() || !draft.is_changed() {
                // An outcome such as "it is stored already" lets the caller delete a source. It
                // stands only if `base` was up to date, and is still part of the archive's history.
                let now = match self.existing(Duration::ZERO) {
                    Ok(now) => now,
                    Err(cause) => return outcome.and(Err(cause)),
                };
                if now.etag == base.etag || (is_base_fresh && !now.head.replaces(&base.head)) {
                    return outcome;
                }
                base = now;
                is_base_fresh = true;
                continue;
            }

            let head = uploads.head_for(&draft)?;
            let extents = head.extents.clone();
            match self.publish(Some(&base), head, base.head.serial + 1)? {
                Race::Won => break extents,
                Race::Lost => {}
                Race::Unknown => uploads = Uploads::new(self),
            }
            losses += 1;
            is_base_fresh = true;
            if turn.is_none() && (LOSSES_BEFORE_PAUSE..LOSSES_BEFORE_QUEUE).contains(&losses) {
                std::thread::sleep(jittered(start.elapsed().min(MAX_PAUSE)));
                base = self.existing(Duration::ZERO)?;
            } else {
                // `publish` has just read the head that won.
                base = self.existing(RECENT)?;
            }
        };
        drop(turn);
        // The commit stands whether or not this tidying succeeds.
        uploads.delete_unused();
        let _ = self.sweep(&notes, &published);
        Ok(())
    }

    /// Creates the archive with what `fill` writes. It fails with [`Cause::Exists`] if another
    /// writer's head is there first.
    pub(super) fn create(self: &Arc<Self>, fill: Work) -> Result<(), Cause> {
        // Another writer may be creating the archive too. If the head were read first, that
        // writer's commit could fall between the two requests, and look like a lost head.
        let has_segments = !self.segment_objects().doing("create")?.is_empty();
        if self.latest(Duration::ZERO)?.is_some() {
            return Err(Cause::Exists);
        } else if has_segments {
            let why = "it has an archive's segments, but no `head`; restore that object, or delete the others";
            return Err(Cause::refusal("create", why));
        }
        self.probe_creating()?;
        let draft = self.empty_draft()?;
        fill(draft.clone())?;
        match self.publish(None, Uploads::new(self).head_for(&draft)?, 1)? {
            Race::Won => Ok(()),
            Race::Lost | Race::Unknown => Err(Cause::Exists),
        }
    }

    /// Waits for its turn, and then raises the serial to one at which every writer looks at the
    /// queue. Returns the turn, and the head that the other writers now leave alone.
    fn stop_writers(self: &Arc<Self>) -> Result<(Turn, State), Cause> {
        let turn = Turn::wait(self, self.existing(RECENT)?.head.serial)?;
        loop {
            let base = self.existing(Duration::ZERO)?;
            let serial = (base.head.serial + 1).next_multiple_of(CHECK_INTERVAL);
            if self.publish(Some(&base), Head::clone(&base.head), serial)? == Race::Won {
                return Ok((turn, self.existing(RECENT)?));
            }
        }
    }

    /// Replaces the archive by a new one that `work` fills, and has the old segments deleted once
    /// `grace` has passed.
    pub(super) fn rewrite(
        self: &Arc<Self>,
        grace: Duration,
        work: Rewriting,
    ) -> Result<Replaced, Cause> {
        let _writing = self.writing.lock_ignoring_poison();
        self.existing(RECENT)?;
        self.probe()?;
        let (old_segments, head) = loop {
            let (_turn, base) = self.stop_writers()?;
            let draft = self.empty_draft()?;
            work(Arc::new(Stream::new(self.clone(), &base)), draft.clone())?;
            let old_segments = self.segment_objects().doing("read")?;
            let head = Uploads::new(self).head_for(&draft)?;
            if self.publish(Some(&base), head.clone(), base.head.serial + 1)? == Race::Won {
                break (old_segments, head);
            }
        };
        Ok(match self.schedule_deletion(&old_segments, grace, &head) {
            Ok(lingering) => Replaced { lingering, warnings: Vec::new() },
            Err(error) => Replaced {
                lingering: 0,
                warnings: vec![format!("its old objects stay until the next compaction: {error}")],
            },
        })
    }
}

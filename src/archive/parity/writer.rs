//! Keeping the parity whole through a commit.
//!
//! The tail of the open group lies just beyond the committed end, which is where the next commit
//! begins. A commit deals with it in one of two ways:
//!
//! - It **seals** the group by starting after the tail. Its own records then start a new group.
//! - It **extends** the group. It moves the tail out of the way as a [spare](super::spare), writes
//!   its records and a new tail that covers the old bytes too, and then cuts the spare off.
//!
//! Either way the earlier entries have parity at every moment.
//!
//! Two slots that differ **promise** that the last commit's tail is in its place, so that readers
//! take any other bytes there for damage. Before a commit writes over the tail, it withdraws the
//! promise by making the slots equal. The slot that publishes the commit makes them differ again.

use std::sync::Arc;

use super::block::{self, Block, StoredBlock};
use super::group::Group;
use super::locate::GroupLayout;
use super::mend::mend_group;
use super::state::state_of;
use super::{sector, spare};
use crate::archive::bytes::{self, Overlay, ReadAt, WriteAt, ZeroFillBadSectors};
use crate::archive::container::commit::{ParityState, Settings};
use crate::archive::container::record::Records;
use crate::archive::container::{Ending, Snapshot, Tail, front, walk};
use crate::archive::model::warner::Warner;
use crate::archive::{Cause, Doing};

/// How a commit changes the archive's settings, and when it writes its parity.
#[derive(Clone, Copy, Debug, Default)]
pub(in crate::archive) struct CommitOptions {
    /// The archive's new percentage of parity. `None` keeps the old one.
    pub parity: Option<u8>,
    /// Whether the archive is to remember that the user has asked for series.
    pub records_series: bool,
    /// Whether the parity is left to a later commit, so that many commits become one group.
    pub defers_parity: bool,
    /// Whether the parity also covers old bytes that were left out while they were damaged.
    pub covers_gaps: bool,
}

impl CommitOptions {
    /// Returns the settings that an archive has after a commit with these options.
    pub fn applied_to(&self, old: Settings) -> Settings {
        Settings {
            parity: self.parity.unwrap_or(old.parity),
            series: self.records_series || old.series,
        }
    }
}

/// Looks after the parity during one commit.
pub(in crate::archive) struct ParityWriter<'a> {
    disk: &'a dyn WriteAt,
    /// The archive as it is before this commit.
    base: &'a Snapshot,
    /// The parity that lies beyond the committed end, at the place where it is now.
    old: Option<Group>,
    /// The block of `old`, if it was found whole. The new block then needs only the new bytes.
    old_block: Option<Block>,
    /// Whether the commit starts after the tail of `old`.
    seals: bool,
    /// Whether the slots were made equal, which tells readers that the tail may not be in place.
    has_withdrawn_promise: bool,
    /// What the commit record will say.
    state: ParityState,
    /// Whether the settings or the parity need a commit even if no entry changes.
    needs_commit: bool,
    /// Whether a later commit will write the parity of this one.
    defers_parity: bool,
}

impl<'a> ParityWriter<'a> {
    /// Prepares a commit. It checks all bytes that the new parity will cover, and mends them if
    /// need be. The caller holds the lock, and took `base` from `disk` under it.
    ///
    /// # Errors
    ///
    /// Fails if the disk cannot be read or written. Damage that cannot be mended is only a warning.
    pub fn new(
        disk: &'a dyn WriteAt,
        base: &'a Snapshot,
        options: CommitOptions,
        warner: &Warner,
    ) -> Result<Self, Cause> {
        let previous = state_of(base)?;
        let settings = options.applied_to(previous.settings);
        let has_tail = settings.parity > 0 && !options.defers_parity;
        let mut writer = Self {
            disk,
            base,
            old: None,
            old_block: None,
            seals: false,
            has_withdrawn_promise: false,
            state: ParityState { percent: settings.parity, has_tail, settings, ..previous },
            needs_commit: settings != previous.settings,
            defers_parity: options.defers_parity,
        };
        writer.old = writer.drop_unfinished_work()?;
        let restart = writer.restart_offset(previous, options)?;
        writer.needs_commit |= restart.is_some() || (has_tail && !writer.is_promised());
        writer.choose_start(previous, restart, warner)?;
        Ok(writer)
    }

    /// Returns whether the last commit has written a tail, and the slots say that it is in place.
    fn is_promised(&self) -> bool {
        self.last_group().is_some() && self.base.front.promises_tail()
    }

    /// Returns the open group, if the last commit has written its tail.
    fn last_group(&self) -> Option<Group> {
        Group::of(self.base.commit.parity, self.base.slot.end)
    }

    /// Cuts off what an earlier writer has left beyond the committed end, except for the parity
    /// there. It moves that parity down to the committed end, and returns its group.
    fn drop_unfinished_work(&self) -> Result<Option<Group>, Cause> {
        let end = self.base.slot.end;
        let mut group = self.last_group();
        // Without a promise, a writer was killed or has deferred its parity, so a spare may exist.
        if !self.is_promised() {
            let length = self.disk.length().doing("read")?;
            let storage = ZeroFillBadSectors::new(self.disk);
            let records = Records { storage: &storage, end: length, ..self.base.records() };
            group = spare::find(&records, end, group)?;
        }
        match group {
            Some(group) => spare::move_to_end(self.disk, &self.base.slot.id, group, end).map(Some),
            None => spare::cut(self.disk, end).map(|()| None),
        }
    }

    /// Returns where the new group starts, if it has to cover bytes before the open group.
    fn restart_offset(
        &self,
        previous: ParityState,
        options: CommitOptions,
    ) -> Result<Option<u64>, Cause> {
        // A higher setting applies to all that is stored, so one new group covers the whole
        // archive.
        if self.state.settings.parity > previous.settings.parity {
            return Ok(Some(front::LENGTH));
        } else if !options.covers_gaps {
            return Ok(None);
        }
        let layout = GroupLayout::find(self.disk, self.base.slot.id, &self.base.front)?;
        let first_gap = layout.gaps(self.state.settings.parity).first().map(|gap| gap.start);
        Ok(first_gap.filter(|&start| start < previous.start))
    }

    /// Decides whether the commit seals the open group or extends it.
    fn choose_start(
        &mut self,
        previous: ParityState,
        restart: Option<u64>,
        warner: &Warner,
    ) -> Result<(), Cause> {
        let length = self.disk.length().doing("read")?;
        let is_full = self.is_promised()
            && self.old.is_some_and(|old| old.is_full() && old.tail_end() <= length);
        // This is the cheap case. No old byte goes into the new parity, so none needs checking.
        if is_full && restart.is_none() {
            self.seal();
            return Ok(());
        }
        // New parity would make damage look right, so every byte that it will cover is checked
        // first: by the old parity where there is some, and else by the records' own checksums.
        let mut unchecked_from = restart;
        if let Some(group) = self.last_group() {
            if !self.check_and_mend(group, warner)? {
                return self.start_after_damage(warner);
            }
        } else if self.state.has_tail {
            // The last commit wrote no tail, so this one catches up. A spare can mend only the
            // older part of the group, and the checksums must then confirm all of it.
            if let Some(spare) = self.old {
                self.check_and_mend(spare, warner)?;
            }
            unchecked_from = unchecked_from.or(Some(previous.start));
        }
        if let Some(start) = unchecked_from {
            let records =
                Records { storage: &ZeroFillBadSectors::new(self.disk), ..self.base.records() };
            if !walk::is_whole(records, start)? {
                return self.start_after_damage(warner);
            }
        }
        // When the setting is lowered, sealing lets the stored bytes keep their higher parity. They
        // may hold bases that rely on it.
        let is_lowered = self.state.settings.parity < previous.settings.parity;
        // A long tail is not worth moving again in each of many commits.
        let stays_in_place = is_full && self.defers_parity;
        if (is_lowered && self.is_promised()) || stays_in_place {
            self.seal();
        }
        self.state.start = restart.unwrap_or(self.state.start);
        Ok(())
    }

    /// Makes the commit start after the old tail, and a new group start there.
    fn seal(&mut self) {
        self.seals = true;
        self.state.start = self.first_free();
    }

    /// Leaves the damaged bytes out of the new group. Their old tail stays if it is in place, since
    /// another copy of the archive may later supply the shards that it cannot rebuild.
    fn start_after_damage(&mut self, warner: &Warner) -> Result<(), Cause> {
        warner.warn(
            "it has damage that is not mended, and takes new files all the same; \
            run `bddarc repair`",
        );
        let length = self.disk.length().doing("read")?;
        // A spare or a tail that is cut short cannot be sealed, so it is given up.
        self.old.take_if(|old| old.is_spare() || old.tail_end() > length);
        self.seal();
        Ok(())
    }

    /// Mends the group if need be, and returns whether it is whole.
    fn check_and_mend(&mut self, group: Group, warner: &Warner) -> Result<bool, Cause> {
        let storage = Arc::new(ZeroFillBadSectors::new(self.base.storage.clone()));
        let is_promised = self.is_promised();
        // Usually nothing is damaged. Comparing checksums shows that without computing any parity.
        if is_promised && group.stripe_count() == 1 {
            self.old_block = whole_block(&*storage, group).doing("read")?;
        }
        if self.old_block.is_some() && group.tail_end() <= storage.length().doing("read")? {
            return Ok(true);
        }
        // The repair is worked out in an overlay first, so that a sound group causes no write.
        let overlay = Overlay::new(storage).doing("read")?;
        let is_whole = mend_group(&overlay, &self.base.slot.id, group, is_promised, None, &drop)?;
        if !overlay.written().is_empty() {
            bytes::apply(&overlay, is_whole, self.disk).doing("mend")?;
            warner.warn("it had damage near its end, which its parity has mended");
        }
        Ok(is_whole)
    }

    /// Returns the old parity, unless the commit leaves it where it is.
    fn parity_in_the_way(&self) -> Option<Group> {
        self.old.filter(|_| !self.seals)
    }

    /// Writes `slot` in the place that the current slot does not have. The caller syncs.
    fn write_other_slot(&self, slot: front::Slot) -> Result<(), Cause> {
        self.disk.write_at(self.base.slot.other_offset(), &slot.encode()).doing("write")
    }
}

/// Returns the stored block of a group of one stripe, if every shard matches its checksum.
fn whole_block(storage: &dyn ReadAt, group: Group) -> std::io::Result<Option<Block>> {
    let Some(stripe) = group.stripes().next() else { return Ok(None) };
    let stored = StoredBlock::read(storage, &stripe)?;
    let checksums = block::scan(storage, &stripe, stripe.data(), |_, _| {})?;
    let is_whole = stored.mismatched_shards(&checksums).is_empty()
        && stored.intact_parity().len() == group.shape.parity;
    Ok(is_whole.then_some(Block { checksums, parity: stored.parity }))
}

impl Tail for ParityWriter<'_> {
    fn first_free(&self) -> u64 {
        match self.old {
            Some(old) if self.seals => old.tail_end(),
            _ => self.base.slot.end,
        }
    }

    fn needs_commit(&self) -> bool {
        self.needs_commit
    }

    fn is_more_to_come(&self) -> bool {
        self.defers_parity
    }

    fn reserve(&mut self, end: u64, is_final: bool) -> Result<(), Cause> {
        let mut moved = None;
        if let Some(old) = self.parity_in_the_way().filter(|old| old.tail < end) {
            // The spare must clear both the new bytes and the copy that it is made from.
            let nearest = end.max(spare::end_of(&old));
            let copy_to = |offset| spare::copy(self.disk, &self.base.slot.id, old, offset);
            let spare = if is_final {
                copy_to(nearest)?
            } else {
                // Doubling the distance keeps the moves of a long commit few. A limit on the
                // file's size may forbid that.
                copy_to(nearest + (end - self.first_free())).or_else(|_| copy_to(nearest))?
            };
            moved = Some(spare);
        }
        let overwrites_promise = self.is_promised() && self.first_free() == self.base.slot.end;
        let withdraws_promise = overwrites_promise && !self.has_withdrawn_promise;
        if withdraws_promise {
            self.has_withdrawn_promise = true;
            self.write_other_slot(self.base.slot)?;
        }
        // The spare and the equal slots must be on the disk before the old tail is written over.
        if withdraws_promise || moved.is_some() {
            self.disk.sync().doing("sync")?;
        }
        self.old = moved.or(self.old);
        Ok(())
    }

    fn plan_ending(&mut self, offset: u64, added_content: u64) -> Result<Ending, Cause> {
        let ParityState { start, percent, has_tail, .. } = self.state;
        let mut min_offset = offset;
        if has_tail
            && let Some(boost) = sector::boost(self.base, start, offset, percent, added_content)?
        {
            self.state.percent = boost.percent;
            min_offset = boost.min_end;
        }
        Ok(Ending { padding: min_offset - offset, parity: self.state })
    }

    fn length_after(&self, end: u64) -> u64 {
        Group::of(Some(self.state), end).map_or(end, |group| group.tail_end())
    }

    fn write(&mut self, end: u64) -> Result<(), Cause> {
        let Some(new) = Group::of(Some(self.state), end) else { return Ok(()) };
        // The code is linear, so a block of the same shape can be extended by the new bytes.
        let shape_of = |group: &Group| {
            (group.start, group.shape.shard, group.shape.parity, group.stripe_count())
        };
        let old = self.old.filter(|old| shape_of(old) == shape_of(&new));
        let mut known = self.old_block.take().zip(old);
        for stripe in new.stripes() {
            let block = match known.take() {
                Some((block, old)) => block.extend(self.disk, &stripe, old.end),
                None => Block::compute(self.disk, &stripe),
            };
            let bytes = block.doing("read")?.encode(&self.base.slot.id, &stripe);
            self.disk.write_at(stripe.block_offset(), &bytes).doing("write")?;
        }
        Ok(())
    }

    fn finish(&mut self, end: u64) -> Result<(), Cause> {
        match self.parity_in_the_way() {
            // No new tail has taken the spare's place yet.
            Some(old) if !self.state.has_tail => {
                spare::move_to_end(self.disk, &self.base.slot.id, old, end).map(drop)
            }
            _ => spare::cut(self.disk, self.length_after(end)),
        }
    }

    fn roll_back(&mut self) -> Result<(), Cause> {
        // If the old tail was never in the way, cutting off the new bytes is enough.
        let Some(old) = self.parity_in_the_way() else {
            return spare::cut(self.disk, self.first_free());
        };
        let slot = self.base.slot;
        spare::move_to_end(self.disk, &slot.id, old, slot.end)?;
        // The tail is back in its place, so the slots may promise it again.
        let other_slot = self.base.front.slots[(slot.sequence as usize + 1) % 2];
        if let Some(other_slot) = other_slot.filter(|_| self.has_withdrawn_promise) {
            self.write_other_slot(other_slot)?;
            self.disk.sync().doing("sync")?;
        }
        Ok(())
    }
}

//! Keeping the parity whole through a commit.

use std::sync::Arc;

use super::block::{self, Block, Stored};
use super::group::Group;
use super::mend::mend_group;
use crate::archive::container::commit::{Commit, Cover};
use crate::archive::container::record::Records;
use crate::archive::container::{Snapshot, Tail, front, walk};
use crate::archive::observer::Observer;
use crate::archive::storage::{self, Disk, Forgiving, Overlay, Storage};
use crate::archive::{Cause, Doing};

/// What a writer wants of the parity.
#[derive(Clone, Copy, Debug, Default)]
pub(in crate::archive) struct Wish {
    /// `None` keeps the archive's setting.
    pub percent: Option<u8>,
    /// Leave the parity to a later commit, so that a bulk of commits becomes one group.
    pub is_deferred: bool,
}

/// The archive's setting. Release 0.1.0 may have made commits since the last one that tells it.
pub(in crate::archive) fn setting(base: &Snapshot) -> Result<Cover, Cause> {
    if let Some(cover) = base.commit.cover {
        return Ok(cover);
    }
    let records = base.records();
    let earlier = records.search_back(front::LENGTH..base.slot.commit, |offset| {
        Ok(Commit::at(&records, offset)?.and_then(|(commit, _)| commit.cover))
    })?;
    Ok(earlier.map_or(Cover::NONE, |cover| Cover { has_tail: false, ..cover }))
}

/// Whether the parity of the last commit is still to be written.
pub(in crate::archive) fn is_owed(base: &Snapshot) -> Result<bool, Cause> {
    let cover = setting(base)?;
    Ok(cover.percent > 0 && !(cover.has_tail && base.front.promises_tail()))
}

pub(in crate::archive) struct Guard<'a> {
    disk: &'a dyn Disk,
    base: &'a Snapshot,
    /// The group whose tail is whole and promised, or is sealed as it is.
    old: Option<Group>,
    /// Its block, if the new one can be worked out from it.
    block: Option<Block>,
    seals: bool,
    cover: Cover,
    is_due: bool,
    is_deferred: bool,
}

impl<'a> Guard<'a> {
    /// Checks all that the new parity will cover, and mends it if need be. The caller holds the
    /// lock, and took `base` from `disk` under it.
    pub fn new(
        disk: &'a dyn Disk,
        base: &'a Snapshot,
        wish: Wish,
        observer: &Observer,
    ) -> Result<Self, Cause> {
        let (end, setting) = (base.slot.end, setting(base)?);
        let percent = wish.percent.unwrap_or(setting.percent);
        let has_tail = percent > 0 && !wish.is_deferred;
        let group = Group::of(base.commit.cover, end);
        let old = group.filter(|_| base.front.promises_tail());
        let cover = Cover { percent, start: setting.start, has_tail };
        let is_due = percent != setting.percent || (has_tail && old.is_none());
        let Wish { is_deferred, .. } = wish;
        let mut guard =
            Self { disk, base, old, block: None, seals: false, cover, is_due, is_deferred };

        let length = disk.length().doing("read")?;
        let is_sealable = old.is_some_and(|old| old.is_full() && old.tail_end() <= length);
        if is_sealable && percent <= setting.percent {
            guard.seal();
        } else if let Some(group) = group
            && !guard.check(group, observer)?
        {
            guard.pass_over_damage(length, observer);
        } else if percent > setting.percent || (has_tail && group.is_none()) {
            let start = if percent > setting.percent { front::LENGTH } else { setting.start };
            let records = Records { storage: &Forgiving::new(disk), ..base.records() };
            guard.cover.start = start;
            if !walk::is_whole(records, start)? {
                guard.pass_over_damage(length, observer);
            }
        }
        if length > guard.kept_length() {
            disk.truncate(guard.kept_length()).doing("drop an unfinished commit")?;
        }
        Ok(guard)
    }

    fn kept_length(&self) -> u64 {
        self.old.map_or(self.base.slot.end, |old| old.tail_end())
    }

    fn seal(&mut self) {
        (self.seals, self.cover.start) = (true, self.kept_length());
    }

    /// New parity would make the damage look right, so it starts after it. The old parity stays,
    /// since another copy may supply what it lacks.
    fn pass_over_damage(&mut self, length: u64, observer: &Observer) {
        observer.tell("it has damage that is not mended, and takes new files all the same; run `bddarc repair`");
        self.old.take_if(|old| old.tail_end() > length);
        self.seal();
    }

    /// Whether the open group is whole, or could be made so.
    fn check(&mut self, group: Group, observer: &Observer) -> Result<bool, Cause> {
        let storage = Arc::new(Forgiving::new(self.base.storage.clone()));
        if self.old.is_some() && group.stripe_count() == 1 {
            self.block = whole_block(&*storage, group).doing("read")?;
        }
        if self.block.is_some() && group.tail_end() <= storage.length().doing("read")? {
            return Ok(true);
        }
        let overlay = Overlay::new(storage).doing("read")?;
        let is_whole =
            mend_group(&overlay, &self.base.slot.id, group, self.old.is_some(), None, &drop)?;
        if !overlay.written().is_empty() {
            storage::apply(&overlay, is_whole, self.disk).doing("mend")?;
            observer.tell("it had damage near its end, which its parity has mended");
        }
        Ok(is_whole)
    }

    fn write_tail(&self, group: Group, mut known: Option<(Block, u64)>) -> Result<(), Cause> {
        for stripe in group.stripes() {
            let block = match known.take() {
                Some((block, end)) => block.extend(self.disk, &stripe, end),
                None => Block::compute(self.disk, &stripe),
            };
            let bytes = block.doing("read")?.encode(&self.base.slot.id, &stripe);
            self.disk.write(stripe.block(), &bytes).doing("write")?;
        }
        Ok(())
    }

    fn write_other_slot(&self, slot: front::Slot) -> Result<(), Cause> {
        self.disk.write(self.base.slot.other_offset(), &slot.encode()).doing("write")?;
        self.disk.sync().doing("sync")
    }
}

/// The block of a group of one stripe, if every shard has its checksum.
fn whole_block(storage: &dyn Storage, group: Group) -> std::io::Result<Option<Block>> {
    let Some(stripe) = group.stripes().next() else { return Ok(None) };
    let stored = Stored::read(storage, &stripe)?;
    let checksums = block::scan(storage, &stripe, stripe.data(), |_, _| {})?;
    let is_whole =
        stored.doubts(&checksums).is_empty() && stored.sound_parity().len() == group.shape.parity;
    Ok(is_whole.then_some(Block { checksums, parity: stored.parity }))
}

impl Tail for Guard<'_> {
    fn first_free(&self) -> u64 {
        if self.seals { self.kept_length() } else { self.base.slot.end }
    }

    fn make_room(&mut self) -> Result<(), Cause> {
        let is_promised = self.base.commit.cover.is_some_and(|cover| cover.has_tail)
            && self.base.front.promises_tail();
        match is_promised && self.first_free() == self.base.slot.end {
            true => self.write_other_slot(self.base.slot),
            false => Ok(()),
        }
    }

    fn cover(&self) -> Cover {
        self.cover
    }

    fn is_due(&self) -> bool {
        self.is_due
    }

    fn is_more_to_come(&self) -> bool {
        self.is_deferred
    }

    fn write(&mut self, end: u64) -> Result<u64, Cause> {
        let Some(new) = Group::of(Some(self.cover), end) else { return Ok(end) };
        let essence = |group: &Group| {
            (group.start, group.shape.shard, group.shape.parity, group.stripe_count())
        };
        let old = self.old.filter(|old| essence(old) == essence(&new));
        let known = self.block.take().zip(old.map(|old| old.end));
        self.write_tail(new, known).map(|()| new.tail_end())
    }

    fn restore(&mut self) -> Result<(), Cause> {
        self.disk.truncate(self.first_free()).doing("write")?;
        let other = self.base.front.slots[(self.base.slot.sequence as usize + 1) % 2];
        let Some((old, other)) = self.old.filter(|_| !self.seals).zip(other) else { return Ok(()) };
        self.write_tail(old, None)?;
        self.disk.sync().doing("sync")?;
        self.write_other_slot(other)
    }
}

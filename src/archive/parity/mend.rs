//! Mending a group's bytes from its tail, and its tail from its bytes.

use std::io;

use super::block::{Block, Stored, checksum};
use super::code::{self, Encoder};
use super::group::{Group, Stripe};
use crate::archive::bytes::{ReadAt, WriteAt, correct, read_padded};
use crate::archive::container::record::Records;
use crate::archive::container::{Id, walk};
use crate::archive::{Cause, Doing};

/// Mends what it can of a group, and of its tail too if `has_tail`. `other` is another copy of the
/// archive. `done` is told each offset that is reached. Returns whether the group is now whole.
pub(super) fn mend_group(
    disk: &dyn WriteAt,
    id: &Id,
    group: Group,
    has_tail: bool,
    other: Option<&dyn ReadAt>,
    done: &dyn Fn(u64),
) -> Result<bool, Cause> {
    let mend_block = |stripe: &Stripe, block: Block| match has_tail {
        true => correct(disk, stripe.block(), &block.encode(id, stripe)).doing("mend"),
        false => Ok(()),
    };
    let mut unproven = Vec::new();
    for stripe in group.stripes() {
        match mend_data(disk, &stripe, other).doing("mend")? {
            Some(block) => mend_block(&stripe, block)?,
            None => unproven.push(stripe),
        }
        done(stripe.data().end);
    }
    // Where the tail is what was lost, the records' own checksums vouch for them.
    let records = Records { storage: disk, id: *id, end: group.end };
    let is_whole = unproven.is_empty()
        || (group.end <= disk.length().doing("read")? && walk::is_whole(records, group.start)?);
    for stripe in unproven.iter().filter(|_| is_whole) {
        mend_block(stripe, Block::compute(disk, stripe).doing("read")?)?;
    }
    Ok(is_whole)
}

/// Returns the stripe's block if its bytes are now known to be right. It writes none that is not.
pub(super) fn mend_data(
    disk: &dyn WriteAt,
    stripe: &Stripe,
    other: Option<&dyn ReadAt>,
) -> io::Result<Option<Block>> {
    let (mut stored, mut block) = (Stored::read(disk, stripe)?, Block::compute(disk, stripe)?);
    if let Some(other) = other.filter(|_| !stored.doubts(&block.checksums).is_empty()) {
        stored.borrow_from(Stored::read(other, stripe)?);
        for place in stored.doubts(&block.checksums) {
            let range = stripe.shard(place);
            let shard = read_padded(other, range.start, (range.end - range.start) as usize)?;
            if stored.vouches(place, checksum(&shard)) {
                correct(disk, range.start, &shard)?;
            }
        }
        block = Block::compute(disk, stripe)?;
    }
    let (doubts, sound) = (stored.doubts(&block.checksums), stored.sound_parity());
    let length = stripe.group.shape.shard;
    let shards = match doubts[..] {
        [] => Vec::new(),
        _ => match rebuild(disk, stripe, &stored, &doubts, &mut block)? {
            Some(shards) => shards,
            None => return Ok(None),
        },
    };
    // The parity that was not needed must agree too.
    let agrees = |place| {
        block.parity[place * length..][..length] == stored.parity[place * length..][..length]
    };
    if !sound.into_iter().all(agrees) {
        return Ok(None);
    }
    for (&place, shard) in doubts.iter().zip(shards) {
        correct(disk, stripe.shard(place).start, &shard)?;
    }
    Ok(Some(block))
}

/// The right bytes of the shards in doubt. `block` is made theirs.
fn rebuild(
    storage: &dyn ReadAt,
    stripe: &Stripe,
    stored: &Stored,
    doubts: &[usize],
    block: &mut Block,
) -> io::Result<Option<Vec<Vec<u8>>>> {
    let (shape, mut syndrome) = (stripe.group.shape, block.parity.clone());
    code::xor(&mut syndrome, &stored.parity);
    let Some(errors) = code::solve(shape, doubts, &syndrome, &stored.sound_parity()) else {
        return Ok(None);
    };
    drop(syndrome);
    let (mut encoder, mut shards) = (Encoder::new(shape, errors.len()), Vec::new());
    for (&place, error) in doubts.iter().zip(errors.chunks(shape.shard)) {
        let range = stripe.shard(place);
        let (error, beyond) = error.split_at((range.end - range.start) as usize);
        let mut shard = read_padded(storage, range.start, error.len())?.into_owned();
        code::xor(&mut shard, error);
        block.checksums[place] = checksum(&shard);
        let is_zero = |bytes: &[u8]| bytes.iter().all(|&byte| byte == 0);
        let is_believed = stored.vouches(place, block.checksums[place])
            || !stored.is_sure_of(place)
            || is_zero(error);
        if !is_believed || !is_zero(beyond) {
            return Ok(None);
        }
        encoder.add(place * shape.shard, error);
        shards.push(shard);
    }
    encoder.finish(&mut block.parity);
    Ok(Some(shards))
}

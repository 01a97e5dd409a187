//! Mending a group's bytes from its tail, and its tail from its bytes.

use std::io;

use super::block::{Block, StoredBlock, checksum};
use super::code::{self, Encoder};
use super::group::{Group, Stripe};
use crate::archive::bytes::{ReadAt, WriteAt, correct, read_padded};
use crate::archive::container::record::Records;
use crate::archive::container::{Id, walk};
use crate::archive::{Cause, Doing};

/// Mends what it can of a group, and of its tail too if `has_tail`. Returns whether the group is
/// now whole.
///
/// `other` is another copy of the archive. `report` is told each offset that has been reached.
pub(super) fn mend_group(
    disk: &dyn WriteAt,
    id: &Id,
    group: Group,
    has_tail: bool,
    other: Option<&dyn ReadAt>,
    report: &dyn Fn(u64),
) -> Result<bool, Cause> {
    let mend_block = |stripe: &Stripe, block: Block| {
        if !has_tail {
            return Ok(());
        }
        correct(disk, stripe.block_offset(), &block.encode(id, stripe)).doing("mend")
    };
    // These stripes disagree with their blocks, and it is not yet known which side is damaged.
    let mut unproven = Vec::new();
    for stripe in group.stripes() {
        match mend_data(disk, &stripe, other).doing("mend")? {
            Some(block) => mend_block(&stripe, block)?,
            None => unproven.push(stripe),
        }
        report(stripe.data().end);
    }
    // If the checksums of all records and frames are right, the damage is in the tail. The blocks
    // can then be computed afresh.
    let records = Records { storage: disk, id: *id, end: group.end };
    let is_whole = unproven.is_empty()
        || (group.end <= disk.length().doing("read")? && walk::is_whole(records, group.start)?);
    if is_whole {
        for stripe in &unproven {
            mend_block(stripe, Block::compute(disk, stripe).doing("read")?)?;
        }
    }
    Ok(is_whole)
}

/// Mends the data shards of a stripe, and returns its block if all of them are now known to be
/// right. It never writes a shard that is not known to be right.
pub(super) fn mend_data(
    disk: &dyn WriteAt,
    stripe: &Stripe,
    other: Option<&dyn ReadAt>,
) -> io::Result<Option<Block>> {
    let mut stored = StoredBlock::read(disk, stripe)?;
    let mut block = Block::compute(disk, stripe)?;
    // Each shard that the other copy supplies is one less for the parity to rebuild.
    if let Some(other) = other
        && !stored.mismatched_shards(&block.checksums).is_empty()
    {
        stored.merge_from(StoredBlock::read(other, stripe)?);
        for index in stored.mismatched_shards(&block.checksums) {
            let range = stripe.shard(index);
            let shard = read_padded(other, range.start, (range.end - range.start) as usize)?;
            if stored.has_checksum(index, checksum(&shard)) {
                correct(disk, range.start, &shard)?;
            }
        }
        block = Block::compute(disk, stripe)?;
    }
    let mismatched = stored.mismatched_shards(&block.checksums);
    let mut shards = Vec::new();
    if !mismatched.is_empty() {
        let Some(rebuilt) = rebuild(disk, stripe, &stored, &mismatched, &mut block)? else {
            return Ok(None);
        };
        shards = rebuilt;
    }
    // Damage can slip past a 32-bit checksum, so the parity that was not needed must agree too.
    let length = stripe.group.shape.shard;
    let agrees = |index| {
        block.parity[index * length..][..length] == stored.parity[index * length..][..length]
    };
    if !stored.intact_parity().into_iter().all(agrees) {
        return Ok(None);
    }
    for (&index, shard) in mismatched.iter().zip(shards) {
        correct(disk, stripe.shard(index).start, &shard)?;
    }
    Ok(Some(block))
}

/// Returns the right bytes of the `mismatched` shards, and updates `block` to match them. Returns
/// `None` if too little parity is intact, or if the result is not plausible.
///
/// The code is linear. So the stored parity differs from that of the present bytes by the parity of
/// the errors alone, which is called the syndrome. The errors are zero outside the mismatched
/// shards, and the decoder solves for the rest.
fn rebuild(
    storage: &dyn ReadAt,
    stripe: &Stripe,
    stored: &StoredBlock,
    mismatched: &[usize],
    block: &mut Block,
) -> io::Result<Option<Vec<Vec<u8>>>> {
    let shape = stripe.group.shape;
    let mut syndrome = block.parity.clone();
    code::xor(&mut syndrome, &stored.parity);
    let Some(errors) = code::solve(shape, mismatched, &syndrome, &stored.intact_parity()) else {
        return Ok(None);
    };
    drop(syndrome);
    let mut encoder = Encoder::new(shape, errors.len());
    let mut shards = Vec::new();
    for (&index, error) in mismatched.iter().zip(errors.chunks(shape.shard)) {
        let range = stripe.shard(index);
        let (error, padding) = error.split_at((range.end - range.start) as usize);
        let mut shard = read_padded(storage, range.start, error.len())?.into_owned();
        code::xor(&mut shard, error);
        block.checksums[index] = checksum(&shard);
        let is_zero = |bytes: &[u8]| bytes.iter().all(|&byte| byte == 0);
        // The result should match a table. It need not if the tables are damaged, which shows when
        // they differ from each other, or when the parity finds no error in the shard.
        let is_plausible = stored.has_checksum(index, block.checksums[index])
            || !stored.tables_agree(index)
            || is_zero(error);
        // A short shard is padded with zeros, so a true solution has no error in the padding.
        if !is_plausible || !is_zero(padding) {
            return Ok(None);
        }
        encoder.add(index * shape.shard, error);
        shards.push(shard);
    }
    encoder.finish(&mut block.parity);
    Ok(Some(shards))
}

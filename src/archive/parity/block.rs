//! A stripe's block of the tail: its parity shards, and a checksum for every shard.

use std::io;
use std::ops::Range;

use super::code::Encoder;
use super::group::{DESCRIPTOR_LENGTH, Stripe};
use crate::archive::bytes::{ReadAt, read_padded};
use crate::archive::container::{Id, record};

/// Data is read in pieces of this length, which is a multiple of every shard's length.
const READ_LENGTH: u64 = 256 << 10;

/// Returns the CRC-32C of a shard. Records use another CRC. Under that one, all whole records of
/// one length would have the same checksum, because each ends with its own.
pub(super) fn checksum(shard: &[u8]) -> u32 {
    crc32c::crc32c(shard)
}

/// A block as it is computed from a stripe's bytes.
pub(super) struct Block {
    /// The checksum of each data shard.
    pub checksums: Vec<u32>,
    /// The parity shards, one after another.
    pub parity: Vec<u8>,
}

/// Reads `range`, which begins at the start of a shard, and returns the checksum of each shard in
/// it. It passes each piece that it reads to `visit`, with its offset.
pub(super) fn scan(
    storage: &dyn ReadAt,
    stripe: &Stripe,
    range: Range<u64>,
    mut visit: impl FnMut(u64, &[u8]),
) -> io::Result<Vec<u32>> {
    let mut checksums = Vec::new();
    for offset in range.clone().step_by(READ_LENGTH as usize) {
        let bytes = read_padded(storage, offset, (range.end - offset).min(READ_LENGTH) as usize)?;
        checksums.extend(bytes.chunks(stripe.group.shape.shard).map(checksum));
        visit(offset, &bytes);
    }
    Ok(checksums)
}

impl Block {
    /// Computes the block from all bytes of `stripe`.
    pub fn compute(storage: &dyn ReadAt, stripe: &Stripe) -> io::Result<Self> {
        let shape = stripe.group.shape;
        let empty = Self { checksums: Vec::new(), parity: vec![0; shape.parity * shape.shard] };
        empty.extend(storage, stripe, stripe.data().start)
    }

    /// Turns the block of the stripe's bytes before `old_end` into the block of all its bytes.
    pub fn extend(
        mut self,
        storage: &dyn ReadAt,
        stripe: &Stripe,
        old_end: u64,
    ) -> io::Result<Self> {
        let shape = stripe.group.shape;
        let data = stripe.data();
        let mut encoder = Encoder::new(shape, (data.end - old_end) as usize);
        // The shard in which the old bytes end gets a new checksum, so it is read from its start.
        // Only its new bytes go into the parity.
        let first = (old_end - data.start) as usize / shape.shard;
        let checksums =
            scan(storage, stripe, stripe.shard(first).start..data.end, |offset, bytes| {
                let old = old_end.saturating_sub(offset);
                encoder.add((offset + old - data.start) as usize, &bytes[old as usize..]);
            })?;
        self.checksums.splice(first.., checksums);
        self.checksums.resize(shape.data, checksum(&[]));
        encoder.finish(&mut self.parity);
        Ok(self)
    }

    /// Returns the block as the records that stand in the tail. The table of checksums is stored
    /// twice and the descriptor many times, so that one burst of damage cannot take them all.
    pub fn encode(&self, id: &Id, stripe: &Stripe) -> Vec<u8> {
        let of_parity = self.parity.chunks(stripe.group.shape.shard).map(checksum);
        let checksums = self.checksums.iter().copied().chain(of_parity);
        let table = Vec::from_iter(checksums.flat_map(u32::to_le_bytes));
        let payload = [&table[..], &self.parity, &table].concat();
        let descriptor = stripe.group.encode(id);
        let mut bytes = Vec::new();
        let mut put = |kind, body: &[u8]| {
            bytes.extend(record::encode(
                id,
                stripe.block_offset() + bytes.len() as u64,
                kind,
                body,
                0,
            ));
        };
        for piece in stripe.group.pieces() {
            put(record::GROUP, &descriptor);
            put(record::PARITY, &payload[piece]);
        }
        put(record::GROUP, &descriptor);
        bytes
    }
}

/// A block as it was read from the tail. Any part of it may be damaged.
pub(super) struct StoredBlock {
    /// The two copies of the table of checksums, and then any from another copy of the archive.
    tables: Vec<Vec<u32>>,
    pub parity: Vec<u8>,
    stripe: Stripe,
}

impl StoredBlock {
    /// Reads the block of `stripe`. The offsets of its pieces follow from the group's shape, so the
    /// records around them need not be whole.
    pub fn read(storage: &dyn ReadAt, stripe: &Stripe) -> io::Result<Self> {
        let mut payload = Vec::with_capacity(stripe.group.payload_length());
        let mut offset = stripe.block_offset();
        for piece in stripe.group.pieces() {
            let body = offset + DESCRIPTOR_LENGTH + record::HEADER_LENGTH;
            payload.extend_from_slice(&read_padded(storage, body, piece.len())?);
            offset += DESCRIPTOR_LENGTH + record::FRAMING + piece.len() as u64;
        }
        let length = 4 * (stripe.group.shape.data + stripe.group.shape.parity);
        let tables = [0, payload.len() - length].map(|start| {
            let (entries, _) = payload[start..][..length].as_chunks();
            entries.iter().copied().map(u32::from_le_bytes).collect()
        });
        payload.truncate(payload.len() - length);
        payload.drain(..length);
        Ok(Self { tables: tables.into(), parity: payload, stripe: *stripe })
    }

    /// Returns whether any table has this checksum for the shard. The parity shards are numbered
    /// after the data shards.
    pub fn has_checksum(&self, index: usize, checksum: u32) -> bool {
        self.tables.iter().any(|table| table[index] == checksum)
    }

    /// Returns whether the block's own two tables agree about the shard. If they do, a shard with
    /// another checksum is surely wrong.
    pub fn tables_agree(&self, index: usize) -> bool {
        self.tables[0][index] == self.tables[1][index]
    }

    /// Returns the indices of the data shards whose `checksums` are in no table. Either such a
    /// shard is damaged, or the tables are.
    pub fn mismatched_shards(&self, checksums: &[u32]) -> Vec<usize> {
        let is_mismatched = |&index: &usize| {
            !self.has_checksum(index, checksums[index]) && !self.stripe.shard(index).is_empty()
        };
        (0..checksums.len()).filter(is_mismatched).collect()
    }

    /// Returns the indices of the parity shards that match their checksums, in rising order.
    pub fn intact_parity(&self) -> Vec<usize> {
        let shape = self.stripe.group.shape;
        let shards = self.parity.chunks(shape.shard).enumerate();
        shards
            .filter(|(index, shard)| self.has_checksum(shape.data + index, checksum(shard)))
            .map(|(index, _)| index)
            .collect()
    }

    /// Adds the tables of the same block in another copy of the archive, and takes the parity
    /// shards that are intact only there.
    pub fn merge_from(&mut self, mut other: Self) {
        self.tables.append(&mut other.tables);
        other.tables = self.tables.clone();
        let ours = self.intact_parity();
        let length = self.stripe.group.shape.shard;
        for index in other.intact_parity() {
            if ours.binary_search(&index).is_ok() {
                continue;
            }
            let shard = index * length..(index + 1) * length;
            self.parity[shard.clone()].copy_from_slice(&other.parity[shard]);
        }
    }
}

//! A stripe's block of the tail: its parity shards, and a checksum for every shard.

use std::io;
use std::ops::Range;

use super::code::Encoder;
use super::group::{DESCRIPTOR_LENGTH, Stripe};
use crate::archive::bytes::{ReadAt, read_padded};
use crate::archive::container::{Id, record};

/// A multiple of every shard's length.
const READ_LENGTH: u64 = 256 << 10;

/// Not the CRC of records: under that, all whole records of one length would look alike.
pub(super) fn checksum(shard: &[u8]) -> u32 {
    crc32c::crc32c(shard)
}

/// What a block should hold.
pub(super) struct Block {
    /// Of the data shards.
    pub checksums: Vec<u32>,
    pub parity: Vec<u8>,
}

/// Reads the bytes of a stripe from the start of a shard on, and returns their shards' checksums.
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
    pub fn compute(storage: &dyn ReadAt, stripe: &Stripe) -> io::Result<Self> {
        let shape = stripe.group.shape;
        let empty = Self { checksums: Vec::new(), parity: vec![0; shape.parity * shape.shard] };
        empty.extend(storage, stripe, stripe.data().start)
    }

    /// The block of `stripe`, if this is the one of its bytes before `known`.
    pub fn extend(mut self, storage: &dyn ReadAt, stripe: &Stripe, known: u64) -> io::Result<Self> {
        let (shape, data) = (stripe.group.shape, stripe.data());
        let mut encoder = Encoder::new(shape, (data.end - known) as usize);
        let first = (known - data.start) as usize / shape.shard;
        let checksums =
            scan(storage, stripe, stripe.shard(first).start..data.end, |offset, bytes| {
                let old = known.saturating_sub(offset);
                encoder.add((offset + old - data.start) as usize, &bytes[old as usize..]);
            })?;
        self.checksums.splice(first.., checksums);
        self.checksums.resize(shape.data, checksum(&[]));
        encoder.finish(&mut self.parity);
        Ok(self)
    }

    pub fn encode(&self, id: &Id, stripe: &Stripe) -> Vec<u8> {
        let of_parity = self.parity.chunks(stripe.group.shape.shard).map(checksum);
        let checksums = self.checksums.iter().copied().chain(of_parity);
        let table = Vec::from_iter(checksums.flat_map(u32::to_le_bytes));
        let payload = [&table[..], &self.parity, &table].concat();
        let (descriptor, mut bytes) = (stripe.group.encode(id), Vec::new());
        let mut put = |kind, body: &[u8]| {
            bytes.extend(record::encode(id, stripe.block() + bytes.len() as u64, kind, body, 0));
        };
        for piece in stripe.group.pieces() {
            put(record::GROUP, &descriptor);
            put(record::PARITY, &payload[piece]);
        }
        put(record::GROUP, &descriptor);
        bytes
    }
}

/// What a block does hold. Any of it may be damaged.
pub(super) struct Stored {
    /// The two copies of the table, and perhaps those of another copy of the archive.
    tables: Vec<Vec<u32>>,
    pub parity: Vec<u8>,
    stripe: Stripe,
}

impl Stored {
    /// The places of the pieces are known, so their records need not be whole.
    pub fn read(storage: &dyn ReadAt, stripe: &Stripe) -> io::Result<Self> {
        let mut payload = Vec::with_capacity(stripe.group.payload_length());
        let mut offset = stripe.block();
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

    /// Whether a table has this checksum for the shard, counting the parity after the data.
    pub fn vouches(&self, place: usize, checksum: u32) -> bool {
        self.tables.iter().any(|table| table[place] == checksum)
    }

    /// Whether its own two copies agree, so that a shard with another checksum is surely wrong.
    pub fn is_sure_of(&self, place: usize) -> bool {
        self.tables[0][place] == self.tables[1][place]
    }

    /// The places of the data shards that have other checksums than were stored.
    pub fn doubts(&self, checksums: &[u32]) -> Vec<usize> {
        let is_doubtful = |&place: &usize| {
            !self.vouches(place, checksums[place]) && !self.stripe.shard(place).is_empty()
        };
        (0..checksums.len()).filter(is_doubtful).collect()
    }

    pub fn sound_parity(&self) -> Vec<usize> {
        let shape = self.stripe.group.shape;
        let shards = self.parity.chunks(shape.shard).enumerate();
        shards
            .filter(|(place, shard)| self.vouches(shape.data + place, checksum(shard)))
            .map(|(place, _)| place)
            .collect()
    }

    /// Takes the tables of the same block in another copy, and the parity that is sound only there.
    pub fn borrow_from(&mut self, mut other: Self) {
        self.tables.append(&mut other.tables);
        other.tables = self.tables.clone();
        let (ours, length) = (self.sound_parity(), self.stripe.group.shape.shard);
        for place in other.sound_parity().into_iter().filter(|it| ours.binary_search(it).is_err()) {
            let shard = place * length..(place + 1) * length;
            self.parity[shard.clone()].copy_from_slice(&other.parity[shard]);
        }
    }
}

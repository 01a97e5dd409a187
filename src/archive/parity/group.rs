//! Where a group's stripes and its tail lie. All of that follows from the group's start, its end
//! and its percentage, by the formulas of `spec/parity.md`.

use std::ops::Range;

use super::MOST_PARITY;
use super::code::Shape;
use crate::archive::Cause;
use crate::archive::container::commit::ParityState;
use crate::archive::container::record::{self, FRAMING, Records};
use crate::archive::container::{Id, field, front};

const KIB: u64 = 1 << 10;
const MIB: u64 = 1 << 20;
/// A descriptor's body holds the archive's id, and the group's start, end and percentage.
const BODY_LENGTH: usize = 33;
/// The length of a descriptor, which is the record that tells which group a tail belongs to.
pub(super) const DESCRIPTOR_LENGTH: u64 = FRAMING + BODY_LENGTH as u64;

/// The bytes from `start` to `end`, which have `percent` of parity in one tail.
#[derive(Clone, Copy, Debug, PartialEq, Eq)]
pub(in crate::archive) struct Group {
    pub start: u64,
    pub end: u64,
    pub percent: u8,
    /// Where its tail starts. That is at `end`, unless the tail is a [spare](super::spare).
    pub(super) tail: u64,
    /// The shape that all its stripes share. The last stripe may have empty shards.
    pub(super) shape: Shape,
}

/// Some of a group's bytes, and the block of the tail that has their parity.
#[derive(Clone, Copy)]
pub(super) struct Stripe {
    pub group: Group,
    index: u64,
}

impl Group {
    /// Returns the group, or `None` if the numbers are out of range, as those of a damaged file may
    /// be.
    pub fn new(start: u64, end: u64, percent: u8) -> Option<Self> {
        let is_sound = (front::LENGTH..end).contains(&start)
            && end < 1 << 60
            && (1..=MOST_PARITY).contains(&percent);
        is_sound.then(|| Self {
            start,
            end,
            percent,
            tail: end,
            shape: shape(end - start, end, percent),
        })
    }

    /// Returns the open group of a commit that ends at `end`, if its tail was written.
    pub fn of(state: Option<ParityState>, end: u64) -> Option<Self> {
        state.filter(|state| state.has_tail).and_then(|it| Self::new(it.start, end, it.percent))
    }

    /// Returns whether the tail has been moved away from its own place.
    pub(super) fn is_spare(&self) -> bool {
        self.tail != self.end
    }

    /// Returns whether a whole descriptor of this group stands at `offset`.
    pub(super) fn is_described_at(&self, records: &Records, offset: u64) -> Result<bool, Cause> {
        let Some(header) = records.header(offset)?.filter(|it| it.kind == record::GROUP) else {
            return Ok(false);
        };
        Ok(records.body(&header)?.and_then(|body| Self::decode(&body)) == Some(*self))
    }

    /// Returns the body of the group's descriptor.
    pub(super) fn encode(&self, id: &Id) -> Vec<u8> {
        [&id[..], &self.start.to_le_bytes(), &self.end.to_le_bytes(), &[self.percent]].concat()
    }

    /// Reads the body of a descriptor.
    pub(super) fn decode(body: &[u8]) -> Option<Self> {
        let body: &[u8; BODY_LENGTH] = body.try_into().ok()?;
        let [start, end] = [16, 24].map(|offset| u64::from_le_bytes(field(body, offset)));
        Self::new(start, end, body[32])
    }

    fn stripe_length(&self) -> u64 {
        (self.shape.data * self.shape.shard) as u64
    }

    pub(super) fn stripe_count(&self) -> u64 {
        (self.end - self.start).div_ceil(self.stripe_length())
    }

    pub(super) fn stripes(self) -> impl Iterator<Item = Stripe> {
        self.stripes_in(self.start..self.end)
    }

    /// Returns the stripes that overlap `range`.
    pub(super) fn stripes_in(self, range: Range<u64>) -> impl Iterator<Item = Stripe> {
        let [first, beyond] =
            [range.start, range.end].map(|offset| offset.clamp(self.start, self.end) - self.start);
        let length = self.stripe_length();
        let indices = if first < beyond { first / length..beyond.div_ceil(length) } else { 0..0 };
        indices.map(move |index| Stripe { group: self, index })
    }

    /// Returns the length of a block's payload: a table of checksums, the parity shards, and the
    /// table again.
    pub(super) fn payload_length(&self) -> usize {
        let Shape { shard, data, parity } = self.shape;
        8 * (data + parity) + parity * shard
    }

    /// Returns the parts of the payload that each get a record. Descriptors stand between them.
    pub(super) fn pieces(&self) -> impl Iterator<Item = Range<usize>> + use<> {
        let length = self.payload_length();
        let count = (length / (8 * KIB as usize)).clamp(1, 8);
        (0..count).map(move |piece| length * piece / count..length * (piece + 1) / count)
    }

    /// Returns the length of a block, with its descriptors and the framing of its records.
    pub(super) fn block_length(&self) -> u64 {
        let framing = self.pieces().count() as u64 * (DESCRIPTOR_LENGTH + FRAMING);
        self.payload_length() as u64 + framing + DESCRIPTOR_LENGTH
    }

    pub(super) fn tail_length(&self) -> u64 {
        self.stripe_count() * self.block_length()
    }

    /// Returns the offset after the last byte of the tail.
    pub fn tail_end(&self) -> u64 {
        self.tail + self.tail_length()
    }

    /// Returns whether the next commit should seal the group. A shorter group needs more than its
    /// share of parity, and so does the one after it in a small archive. A longer group would make
    /// each commit slower, since each rewrites the tail.
    pub(super) fn is_full(&self) -> bool {
        self.end >= 10 * MIB && self.end - self.start >= 3 * MIB
    }
}

impl Stripe {
    /// Returns the bytes of the archive that the stripe covers.
    pub fn data(&self) -> Range<u64> {
        let start = self.group.start + self.index * self.group.stripe_length();
        start..self.group.end.min(start + self.group.stripe_length())
    }

    /// Returns the bytes of one data shard. At the group's end a shard is short or empty.
    pub fn shard(&self, index: usize) -> Range<u64> {
        let data = self.data();
        let length = self.group.shape.shard as u64;
        let start_of = |index: usize| data.end.min(data.start + index as u64 * length);
        start_of(index)..start_of(index + 1)
    }

    /// Returns where the stripe's block starts.
    pub fn block_offset(&self) -> u64 {
        self.group.tail + self.index * self.group.block_length()
    }
}

/// Returns the longest burst of damage that is mended in a group of `length` bytes that ends at
/// `end`. Under 5% of parity that is a little over 4% of the archive.
pub(super) fn max_burst(length: u64, end: u64, percent: u8) -> u64 {
    let percent = u64::from(percent);
    let share = |bytes: u64| bytes.min(1 << 40) * percent * 86 / 10_000;
    (share(length) + 48)
        .min(2 * MIB * percent.min(20) / 5)
        .max(share(end).min(128 * KIB * percent / 5))
}

/// Returns the shape for a group of `length` bytes that ends at `end`.
fn shape(length: u64, end: u64, percent: u8) -> Shape {
    let burst = max_burst(length, end, percent);
    let percent = u64::from(percent);
    let stripe = length.div_ceil(length.div_ceil(1600 * MIB / percent.max(20)));
    // Long shards waste parity at a burst's two ends, and short ones need many checksums.
    let shard = (stripe.max(burst * 100 / percent).isqrt() * 13 / 10).next_power_of_two();
    let shard = shard.clamp(64, 16 * KIB);
    let data = stripe.div_ceil(shard);
    // A burst that starts inside a shard spoils one more than its length would fill.
    let spanned = burst.div_ceil(shard) + 1;
    // A burst that runs from the data into the tail cuts up to three shards, because the last data
    // shard is short. The descriptor and the table that it crosses on the way spoil none.
    let across = burst.saturating_sub(4 * data + DESCRIPTOR_LENGTH).div_ceil(shard) + 2;
    let parity = (stripe * percent).div_ceil(100 * shard).max(spanned).max(across);
    Shape { shard: shard as usize, data: data as usize, parity: parity as usize }
}

#[cfg(test)]
mod tests {
    use reed_solomon_simd::engine::Naive;
    use reed_solomon_simd::rate::{HighRate, Rate};

    use super::*;
    use crate::archive::container::record::MAX_BODY;

    fn lengths() -> impl Iterator<Item = u64> {
        std::iter::successors(Some(45), |length| Some(length + length / 499 + 1))
            .take_while(|&length| length < 1 << 44)
    }

    #[test]
    fn the_default_parity_costs_at_most_seven_percent() {
        for length in lengths() {
            let end = front::LENGTH + length;
            let tail = Group::new(front::LENGTH, end, 5).unwrap().tail_end() - end;
            let allowance = if end < 256 * KIB { KIB - 64 } else { 0 };
            assert!(tail <= end * 7 / 100 + allowance, "{tail} for {end}");
        }
    }

    #[test]
    fn every_shape_is_one_that_the_code_and_the_records_can_hold() {
        for percent in [1, 2, 5, 19, 20, 21, 50, 100] {
            for (length, start) in lengths().flat_map(|it| [(it, front::LENGTH), (it, 1 << 40)]) {
                let group = Group::new(start, start + length, percent).unwrap();
                assert!(HighRate::<Naive>::supports(group.shape.data, group.shape.parity));
                assert!(group.pieces().all(|piece| piece.len() < MAX_BODY as usize / 4));
            }
        }
    }
}

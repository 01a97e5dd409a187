//! The header and the two slots, which say how much of the file is committed.

use super::{Id, checksum, field};
use crate::archive::bytes::ReadAt;
use crate::archive::{Cause, Doing};

/// The first bytes of every archive.
pub const MAGIC: [u8; 8] = *b"\x89BDDA\r\n\x1a";
const VERSION: u32 = 1;

const HEADER_LENGTH: usize = 36;
const SLOT_LENGTH: usize = 44;
/// Where the first record starts.
pub const LENGTH: u64 = (HEADER_LENGTH + 2 * SLOT_LENGTH) as u64;

/// A pointer to a commit. Writing it is what publishes that commit.
#[derive(Clone, Copy, Debug, PartialEq, Eq)]
pub struct Slot {
    /// The archive's id. It repeats the header's, so that one changed byte does not lose it.
    pub id: Id,
    /// The number of commits so far.
    pub sequence: u64,
    /// Where the last commit record starts. It is 0 before the first commit.
    pub commit: u64,
    /// The committed end, which is where that record ends.
    pub end: u64,
}

impl Slot {
    /// Returns the slot of an archive that has had no commit.
    pub fn empty(id: Id) -> Self {
        Self { id, sequence: 0, commit: 0, end: LENGTH }
    }

    /// Returns where this slot is stored. Commits use the two places in turn, so a torn write
    /// leaves the previous slot whole.
    pub fn offset(&self) -> u64 {
        HEADER_LENGTH as u64 + self.sequence % 2 * SLOT_LENGTH as u64
    }

    /// Returns where the slot of the next commit is stored.
    pub fn other_offset(&self) -> u64 {
        Self { sequence: self.sequence ^ 1, ..*self }.offset()
    }

    /// Returns the slot's bytes, with their checksum.
    pub fn encode(&self) -> Vec<u8> {
        with_checksum(&[
            &self.id,
            &self.sequence.to_le_bytes(),
            &self.commit.to_le_bytes(),
            &self.end.to_le_bytes(),
        ])
    }

    fn decode(bytes: &[u8]) -> Self {
        let [sequence, commit, end] =
            [16, 24, 32].map(|offset| u64::from_le_bytes(field(bytes, offset)));
        Self { id: field(bytes, 0), sequence, commit, end }
    }
}

/// Joins the parts, and appends their checksum.
fn with_checksum(parts: &[&[u8]]) -> Vec<u8> {
    [&parts.concat()[..], &checksum(parts)].concat()
}

/// Returns the piece at `offset` without its checksum, if it is all there and the checksum is
/// right.
fn checked_piece(bytes: &[u8], offset: usize, length: usize) -> Option<&[u8]> {
    let (piece, stored_checksum) = bytes.get(offset..offset + length)?.split_last_chunk()?;
    (checksum(&[piece]) == *stored_checksum).then_some(piece)
}

/// Returns the header of the archive with this id.
pub fn header(id: &Id) -> Vec<u8> {
    with_checksum(&[&MAGIC, &VERSION.to_le_bytes(), &0u32.to_le_bytes(), id])
}

/// Returns all the bytes of an archive without entries.
pub fn empty(id: Id) -> Vec<u8> {
    [header(&id), Slot::empty(id).encode(), Slot::empty(id).encode()].concat()
}

/// Checks a set of required features, from which the caller has taken those that it knows.
///
/// # Errors
///
/// Fails with [`Cause::Unsupported`] if any bit is set.
pub fn refuse_features(features: u64) -> Result<(), Cause> {
    if features == 0 {
        Ok(())
    } else {
        Err(Cause::Unsupported(format!("required feature {}", features.trailing_zeros())))
    }
}

/// Those parts of the front whose checksums are right.
#[derive(Clone, Copy, PartialEq, Eq)]
pub struct Front {
    /// Whether the file starts as an archive does, or as one that has lost its first sector.
    may_be_ours: bool,
    /// The id in the header, if the header is whole.
    pub header: Option<Id>,
    pub slots: [Option<Slot>; 2],
}

impl Front {
    /// Reads the front. A damaged part is left out, and is no error.
    ///
    /// # Errors
    ///
    /// Fails if the bytes cannot be read, or if the header is that of a later release.
    pub fn read(storage: &dyn ReadAt) -> Result<Self, Cause> {
        let mut front = Self::read_once(storage)?;
        // A reader takes no lock, and so may have met a slot in the middle of its write.
        for _ in 0..20 {
            if front.slots.iter().all(Option::is_some) {
                break;
            }
            std::thread::yield_now();
            front = Self::read_once(storage)?;
        }
        Ok(front)
    }

    fn read_once(storage: &dyn ReadAt) -> Result<Self, Cause> {
        let length = storage.length().doing("read")?.min(LENGTH);
        let bytes = storage.read_at(0, length as usize).doing("read")?;
        let has_magic = bytes.iter().zip(MAGIC).all(|(&found, expected)| found == expected);
        let header = checked_piece(&bytes, 0, HEADER_LENGTH).filter(|_| has_magic);
        if let Some(header) = header {
            match u32::from_le_bytes(field(header, 8)) {
                VERSION => refuse_features(u32::from_le_bytes(field(header, 12)).into())?,
                version => return Err(Cause::Unsupported(format!("format version {version}"))),
            }
        }
        let header = header.map(|header| field(header, 16));
        let slots = [0, 1].map(|place| {
            let offset = HEADER_LENGTH + place * SLOT_LENGTH;
            let slot = Slot::decode(checked_piece(&bytes, offset, SLOT_LENGTH)?);
            let is_valid = slot.end >= LENGTH
                && slot.sequence < u64::MAX - 1
                && header.is_none_or(|id| id == slot.id);
            is_valid.then_some(slot)
        });
        // A transfer in text mode may change the last three bytes of the magic.
        let may_be_ours = has_magic
            || bytes.starts_with(&MAGIC[..5])
            || (bytes.len() as u64 == LENGTH && bytes.iter().all(|&byte| byte == 0));
        Ok(Self { may_be_ours, header, slots })
    }

    /// Returns whether these are the first bytes of some other kind of file. An archive whose first
    /// sector was overwritten looks the same, so its records have to be looked for.
    pub fn is_foreign(&self) -> bool {
        !self.may_be_ours && self.newest().is_none()
    }

    /// Returns the whole slot with the highest sequence number.
    pub fn newest(&self) -> Option<Slot> {
        self.slots.into_iter().flatten().max_by_key(|slot| slot.sequence)
    }

    /// Returns the archive's id, from the header or else from a slot.
    pub fn id(&self) -> Option<Id> {
        self.header.or(self.newest().map(|slot| slot.id))
    }

    /// Returns whether the parity beyond the committed end is meant to be in its place. A writer
    /// makes the two slots equal before it writes over that parity.
    pub fn promises_tail(&self) -> bool {
        self.slots[0] != self.slots[1]
    }

    pub fn is_whole(&self) -> bool {
        self.header.is_some() && self.has_both_slots()
    }

    pub fn has_both_slots(&self) -> bool {
        self.slots.iter().all(Option::is_some)
    }
}

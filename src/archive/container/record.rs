//! Records: a checksummed header, a checksummed body, and for an entry its frame.

use std::borrow::Cow;
use std::io;
use std::ops::Range;

use super::{Id, checksum, field, front};
use crate::archive::bytes::{ReadAt, Section};
use crate::archive::{Cause, Doing};
use crate::frame::{self, FrameError};

/// Every record starts with these bytes, so that a search can find records after damage.
pub const MARKER: [u8; 2] = [0xbd, 0xa7];
/// A header holds the marker, the kind, the lengths of the body and the frame, and a checksum.
pub const HEADER_LENGTH: u64 = 19;
/// A record is this much longer than its body and frame, for its header and the body's checksum.
pub const FRAMING: u64 = HEADER_LENGTH + 4;
pub const MAX_BODY: u32 = 16 << 20;

pub const ENTRY: u8 = 1;
pub const REMOVAL: u8 = 2;
pub const MANIFEST: u8 = 3;
pub const INDEX: u8 = 4;
pub const COMMIT: u8 = 5;
/// A reader skips an unknown kind from this one up, and refuses one below it.
pub const FIRST_OPTIONAL: u8 = 0x80;
pub const PARITY: u8 = 0x80;
pub const GROUP: u8 = 0x81;
pub const SPARE: u8 = 0x82;
pub const PADDING: u8 = 0x83;

/// Returns what messages call a record of this kind.
pub fn describe(kind: u8) -> &'static str {
    match kind {
        ENTRY => "entry record",
        REMOVAL => "removal record",
        MANIFEST => "manifest",
        INDEX => "index page",
        COMMIT => "commit record",
        PARITY | GROUP => "parity record",
        _ => "record",
    }
}

/// Returns the error for a damaged record of this kind at `offset`.
pub fn damaged(kind: u8, offset: u64) -> Cause {
    Cause::Damaged(format!("the {} at byte {offset} has changed", describe(kind)))
}

/// Returns the bytes of a record that is to stand at `offset`, without its frame.
///
/// The header's checksum includes the archive's id and the offset. So an archive that is stored
/// inside an archive has no valid records, even if it is a copy of the outer one.
pub fn encode(id: &Id, offset: u64, kind: u8, body: &[u8], frame_length: u64) -> Vec<u8> {
    let fields =
        [&MARKER[..], &[kind], &(body.len() as u32).to_le_bytes(), &frame_length.to_le_bytes()]
            .concat();
    let header_checksum = checksum(&[id, &offset.to_le_bytes(), &fields]);
    [&fields[..], &header_checksum, body, &checksum(&[&header_checksum, body])].concat()
}

/// Returns whether a frame's checksums are right, and it has this length.
///
/// # Errors
///
/// Fails if the frame cannot be read, or is of a later release.
pub fn frame_is_whole(frame: impl io::Read, length: u64) -> Result<bool, Cause> {
    match frame::inspect(frame) {
        Ok(summary) => Ok(summary.stored == length),
        Err(error) if error.is_damage() => Ok(false),
        Err(FrameError::Unsupported(what)) => Err(Cause::Unsupported(what)),
        Err(FrameError::Read(error)) => Err(Cause::Io("read", error)),
        Err(error) => Err(Cause::refusal("check a frame", error.to_string())),
    }
}

/// The header of a record, whose checksum was found to be right.
#[derive(Clone, Copy, PartialEq, Eq)]
pub struct Header {
    pub offset: u64,
    pub kind: u8,
    body_length: u32,
    pub frame_length: u64,
    /// The body's checksum includes this one, which ties the body to its header.
    header_checksum: [u8; 4],
}

impl Header {
    /// Returns where the frame starts, which is where a record without one ends.
    pub fn frame_offset(&self) -> u64 {
        self.offset + FRAMING + u64::from(self.body_length)
    }

    /// Returns where the record ends, with its frame.
    pub fn end(&self) -> u64 {
        self.frame_offset().saturating_add(self.frame_length)
    }
}

/// A reader of the records of one archive that lie before `end`.
///
/// Its methods fail if the storage cannot be read. Unless they say otherwise, they report damage by
/// `None` or `false`, and not by an error.
#[derive(Clone, Copy)]
pub struct Records<'a> {
    pub storage: &'a dyn ReadAt,
    pub id: Id,
    pub end: u64,
}

impl<'a> Records<'a> {
    /// Returns the header at `offset`, if one with the right checksum stands there.
    pub fn header(&self, offset: u64) -> Result<Option<Header>, Cause> {
        if offset < front::LENGTH || offset.saturating_add(HEADER_LENGTH) > self.end {
            return Ok(None);
        }
        let bytes = self.storage.read_at(offset, HEADER_LENGTH as usize).doing("read")?;
        let body_length = u32::from_le_bytes(field(&bytes, 3));
        let header_checksum = field(&bytes, 15);
        let is_sound = bytes.starts_with(&MARKER)
            && header_checksum == checksum(&[&self.id, &offset.to_le_bytes(), &bytes[..15]])
            && body_length <= MAX_BODY;
        Ok(is_sound.then(|| Header {
            offset,
            kind: bytes[2],
            body_length,
            frame_length: u64::from_le_bytes(field(&bytes, 7)),
            header_checksum,
        }))
    }

    /// Returns the record's body, if it is all there and its checksum is right.
    pub fn body(&self, header: &Header) -> Result<Option<Cow<'a, [u8]>>, Cause> {
        if header.frame_offset() > self.end {
            return Ok(None);
        }
        let body = self
            .storage
            .read_at(header.offset + HEADER_LENGTH, header.body_length as usize)
            .doing("read")?;
        let stored = self.storage.read_at(header.frame_offset() - 4, 4).doing("read")?;
        Ok((*stored == checksum(&[&header.header_checksum, &body])).then_some(body))
    }

    /// Returns the body of the record of this kind that must stand at `offset`.
    ///
    /// # Errors
    ///
    /// Fails with [`Cause::Damaged`] if no such record is whole there.
    pub fn require(&self, kind: u8, offset: u64) -> Result<Cow<'a, [u8]>, Cause> {
        match self.header(offset)? {
            Some(header) if header.kind == kind => {
                self.body(&header)?.ok_or_else(|| damaged(kind, offset))
            }
            _ => Err(damaged(kind, offset)),
        }
    }

    /// Returns whether the bytes from `start` to `end` are a single record in whose header one
    /// field has changed. The body's checksum depends on the true header, so a guess at that header
    /// can be checked.
    pub fn is_one_record(&self, start: u64, end: u64) -> Result<bool, Cause> {
        let Some(rest) = (end - start).checked_sub(FRAMING) else { return Ok(false) };
        let header = self.storage.read_at(start, HEADER_LENGTH as usize).doing("read")?;
        // If only one field has changed, either the body's length or the frame's is still right.
        let body_lengths = [
            u64::from(u32::from_le_bytes(field(&header, 3))),
            rest.saturating_sub(u64::from_le_bytes(field(&header, 7))),
        ];
        for length in body_lengths.into_iter().filter(|&it| it <= rest.min(MAX_BODY.into())) {
            let with_checksum =
                self.storage.read_at(start + HEADER_LENGTH, length as usize + 4).doing("read")?;
            let body = &with_checksum[..length as usize];
            let fits =
                |kind| encode(&self.id, start, kind, body, rest - length).ends_with(&with_checksum);
            if (ENTRY..=COMMIT).chain([PARITY, GROUP, PADDING]).any(fits) {
                return Ok(true);
            }
        }
        Ok(false)
    }

    /// Returns whether the record's frame is all there and its checksums are right. A record
    /// without a frame passes.
    pub fn has_whole_frame(&self, header: &Header) -> Result<bool, Cause> {
        if header.frame_length == 0 {
            return Ok(true);
        }
        let frame =
            Section::new(self.storage, header.frame_offset(), header.frame_length, self.end);
        match frame_is_whole(frame, header.frame_length) {
            // Such a frame cannot be checked, and a damaged one can look like a later release's.
            Err(Cause::Unsupported(_)) => Ok(false),
            outcome => outcome,
        }
    }

    /// Returns the archive's id, if the record at `offset` has a body that starts with it. The
    /// header's checksum confirms the id, so this works when the front is lost.
    pub fn id_at(&self, offset: u64) -> Result<Option<Id>, Cause> {
        let start = offset + HEADER_LENGTH;
        if start + size_of::<Id>() as u64 > self.end {
            return Ok(None);
        }
        let id = field(&self.storage.read_at(start, size_of::<Id>()).doing("read")?, 0);
        Ok(Self { id, ..*self }.header(offset)?.map(|_| id))
    }

    /// Calls `accept` with the offset of each marker in `range`, from the last to the first, and
    /// returns its first answer that is not `None`.
    pub fn search_back<T>(
        &self,
        mut range: Range<u64>,
        mut accept: impl FnMut(u64) -> Result<Option<T>, Cause>,
    ) -> Result<Option<T>, Cause> {
        // The record is usually near, so the reads start short and grow.
        let mut length = 512;
        while range.end > range.start + 1 {
            let offset = range.end.saturating_sub(length).max(range.start);
            let piece =
                self.storage.read_at(offset, (range.end - offset) as usize).doing("read")?;
            for found in memchr::memmem::rfind_iter(&piece, &MARKER) {
                if let Some(accepted) = accept(offset + found as u64)? {
                    return Ok(Some(accepted));
                }
            }
            // The pieces overlap by one byte, since a marker may lie across their border.
            range.end = offset + 1;
            length = (length * 4).min(1 << 20);
        }
        Ok(None)
    }

    /// Calls `accept` with the offset of each marker from `offset` on, and returns its first answer
    /// that is not `None`.
    pub fn search<T>(
        &self,
        mut offset: u64,
        mut accept: impl FnMut(u64) -> Result<Option<T>, Cause>,
    ) -> Result<Option<T>, Cause> {
        const PIECE: u64 = 64 << 10;
        while offset.saturating_add(HEADER_LENGTH) <= self.end {
            let piece = self
                .storage
                .read_at(offset, (self.end - offset).min(PIECE) as usize)
                .doing("read")?;
            for found in memchr::memmem::find_iter(&piece, &MARKER) {
                if let Some(accepted) = accept(offset + found as u64)? {
                    return Ok(Some(accepted));
                }
            }
            offset += PIECE - 1;
        }
        Ok(None)
    }
}

//! Records: a checksummed header, a checksummed body, and for an entry its frame.

use std::borrow::Cow;
use std::io;
use std::ops::Range;

use super::{Id, checksum, field, front};
use crate::archive::bytes::{ReadAt, Section};
use crate::archive::{Cause, Doing};
use crate::frame::{self, FrameError};

pub const MARKER: [u8; 2] = [0xbd, 0xa7];
pub const HEADER_LENGTH: u64 = 19;
/// What a record adds to its body.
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

pub fn damaged(kind: u8, offset: u64) -> Cause {
    Cause::Damaged(format!("the {} at byte {offset} has changed", describe(kind)))
}

/// A record that is to stand at `offset`, all but its frame. The header's checksum takes in the id
/// and the offset, so that an archive inside an archive has no valid records, even a copy of
/// itself.
pub fn encode(id: &Id, offset: u64, kind: u8, body: &[u8], frame_length: u64) -> Vec<u8> {
    let fields =
        [&MARKER[..], &[kind], &(body.len() as u32).to_le_bytes(), &frame_length.to_le_bytes()]
            .concat();
    let seal = checksum(&[id, &offset.to_le_bytes(), &fields]);
    [&fields[..], &seal, body, &checksum(&[&seal, body])].concat()
}

/// Whether a frame's checksums are right, and it has this length.
pub fn frame_is_whole(frame: impl io::Read, length: u64) -> Result<bool, Cause> {
    match frame::inspect(frame) {
        Ok(summary) => Ok(summary.stored == length),
        Err(error) if error.is_damage() => Ok(false),
        Err(FrameError::Unsupported(what)) => Err(Cause::Unsupported(what)),
        Err(FrameError::Read(error)) => Err(Cause::Io("read", error)),
        Err(error) => Err(Cause::refusal("check a frame", error.to_string())),
    }
}

#[derive(Clone, Copy, PartialEq, Eq)]
pub struct Header {
    pub offset: u64,
    pub kind: u8,
    body_length: u32,
    pub frame_length: u64,
    seal: [u8; 4],
}

impl Header {
    pub fn frame_offset(&self) -> u64 {
        self.offset + FRAMING + u64::from(self.body_length)
    }

    pub fn end(&self) -> u64 {
        self.frame_offset().saturating_add(self.frame_length)
    }
}

/// The records of one archive that lie before `end`.
#[derive(Clone, Copy)]
pub struct Records<'a> {
    pub storage: &'a dyn ReadAt,
    pub id: Id,
    pub end: u64,
}

impl<'a> Records<'a> {
    /// `None` unless a header with the right checksum stands at `offset`.
    pub fn header(&self, offset: u64) -> Result<Option<Header>, Cause> {
        if offset < front::LENGTH || offset.saturating_add(HEADER_LENGTH) > self.end {
            return Ok(None);
        }
        let bytes = self.storage.read_at(offset, HEADER_LENGTH as usize).doing("read")?;
        let (body_length, seal) = (u32::from_le_bytes(field(&bytes, 3)), field(&bytes, 15));
        let is_sound = bytes.starts_with(&MARKER)
            && seal == checksum(&[&self.id, &offset.to_le_bytes(), &bytes[..15]])
            && body_length <= MAX_BODY;
        Ok(is_sound.then(|| Header {
            offset,
            kind: bytes[2],
            body_length,
            frame_length: u64::from_le_bytes(field(&bytes, 7)),
            seal,
        }))
    }

    /// `None` unless the body is all there and its checksum is right.
    pub fn body(&self, header: &Header) -> Result<Option<Cow<'a, [u8]>>, Cause> {
        if header.frame_offset() > self.end {
            return Ok(None);
        }
        let body = self
            .storage
            .read_at(header.offset + HEADER_LENGTH, header.body_length as usize)
            .doing("read")?;
        let seal = self.storage.read_at(header.frame_offset() - 4, 4).doing("read")?;
        Ok((*seal == checksum(&[&header.seal, &body])).then_some(body))
    }

    /// The body of the record of this kind that must stand at `offset`.
    pub fn expect(&self, kind: u8, offset: u64) -> Result<Cow<'a, [u8]>, Cause> {
        let header = self.header(offset)?.filter(|header| header.kind == kind);
        header
            .map(|header| self.body(&header))
            .transpose()?
            .flatten()
            .ok_or_else(|| damaged(kind, offset))
    }

    /// Whether the bytes from `start` to `end` are one record in whose header one field has
    /// changed. The body's checksum takes in the true header, so a guess at that can be checked.
    pub fn is_one_record(&self, start: u64, end: u64) -> Result<bool, Cause> {
        let Some(rest) = (end - start).checked_sub(FRAMING) else { return Ok(false) };
        let header = self.storage.read_at(start, HEADER_LENGTH as usize).doing("read")?;
        let body_lengths = [
            u64::from(u32::from_le_bytes(field(&header, 3))),
            rest.saturating_sub(u64::from_le_bytes(field(&header, 7))),
        ];
        for length in body_lengths.into_iter().filter(|&it| it <= rest.min(MAX_BODY.into())) {
            let sealed =
                self.storage.read_at(start + HEADER_LENGTH, length as usize + 4).doing("read")?;
            let body = &sealed[..length as usize];
            let fits = |kind| encode(&self.id, start, kind, body, rest - length).ends_with(&sealed);
            if (ENTRY..=COMMIT).chain([PARITY, GROUP, PADDING]).any(fits) {
                return Ok(true);
            }
        }
        Ok(false)
    }

    /// Whether the frame of this record, if it has one, is all there and its checksums are right.
    pub fn has_whole_frame(&self, header: &Header) -> Result<bool, Cause> {
        let frame =
            Section::new(self.storage, header.frame_offset(), header.frame_length, self.end);
        match (header.frame_length > 0).then(|| frame_is_whole(frame, header.frame_length)) {
            // Nothing vouches for it, and damage can pass for a later release.
            Some(Err(Cause::Unsupported(_))) => Ok(false),
            outcome => outcome.unwrap_or(Ok(true)),
        }
    }

    /// The archive's id, if a record that starts with it stands at `offset`. This needs no front.
    pub fn id_at(&self, offset: u64) -> Result<Option<Id>, Cause> {
        let start = offset + HEADER_LENGTH;
        if start + size_of::<Id>() as u64 > self.end {
            return Ok(None);
        }
        let id = field(&self.storage.read_at(start, size_of::<Id>()).doing("read")?, 0);
        Ok(Self { id, ..*self }.header(offset)?.map(|_| id))
    }

    /// What `accept` makes of the last marker in `range` that it takes.
    pub fn search_back<T>(
        &self,
        mut range: Range<u64>,
        mut accept: impl FnMut(u64) -> Result<Option<T>, Cause>,
    ) -> Result<Option<T>, Cause> {
        // What is sought is mostly near.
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
            (range.end, length) = (offset + 1, (length * 4).min(1 << 20));
        }
        Ok(None)
    }

    /// What `accept` makes of the first marker from `offset` on that it takes.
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

//! The one object that changes, and the lists of extents, as `spec/bucket.md` gives them.

use std::ops::Range;

use crate::archive::Cause;
use crate::archive::container::{field, front};
use crate::codec::Corrupt;
use crate::codec::bytes::{Cursor, put_sized, put_varint};

const MAGIC: [u8; 8] = *b"\x89BDDH\r\n\x1a";
const VERSION: u64 = 1;
const DEEPEST: u32 = 8;
const MOST_REMEMBERED: usize = 256;
/// A segment is stored as objects of this length, so that no upload has to be made in steps.
pub(super) const PART_LENGTH: u64 = 8 << 20;
pub(super) const SEGMENTS: &str = "segments";

pub(super) type SegmentId = [u8; 16];

pub(super) fn part_name(segment: &SegmentId, part: u64) -> String {
    format!("{SEGMENTS}/{}.{part}", hex::encode(segment))
}

/// `None` for an object that is not ours.
pub(super) fn segment_of(name: &str) -> Option<SegmentId> {
    let (id, part) = name.strip_prefix(SEGMENTS)?.strip_prefix('/')?.split_once('.')?;
    let id = hex::FromHex::from_hex(id).ok()?;
    (part_name(&id, part.parse().ok()?) == name).then_some(id)
}

/// A stretch of the archive.
#[derive(Clone, Copy, Debug, PartialEq, Eq)]
pub(super) struct Extent {
    /// At 0 the segment has the bytes, and else a list of extents that are less deep.
    pub depth: u8,
    pub segment: SegmentId,
    pub offset: u64,
    pub length: u64,
}

#[derive(Clone, Debug, Default, PartialEq, Eq)]
pub(super) struct Head {
    /// Two heads of one lineage have the same bytes as far as both have committed them.
    pub lineage: [u8; 8],
    /// It rises with each write.
    pub serial: u64,
    /// The ids of the last writes, this one last.
    pub writes: Vec<[u8; 8]>,
    pub front: Vec<u8>,
    pub extents: Vec<Extent>,
    /// The bytes after the extents.
    pub rest: Vec<u8>,
    /// Bytes of the extents that most commands need, by their offsets.
    pub copies: Vec<(u64, Vec<u8>)>,
}

impl Head {
    pub fn rest_start(&self) -> u64 {
        front::LENGTH + length_of(&self.extents)
    }

    /// The copy of these bytes, if there is one.
    pub fn copy_of(&self, range: &Range<u64>) -> Option<&[u8]> {
        let (start, bytes) = self.copies.iter().rfind(|(start, _)| *start <= range.start)?;
        bytes.get(
            usize::try_from(range.start - start).ok()?..usize::try_from(range.end - start).ok()?,
        )
    }

    pub fn archive_id(&self) -> &[u8] {
        &self.front[16..32]
    }

    /// Makes it the head that follows `base`.
    pub fn succeed(&mut self, base: &Self, serial: u64, write: [u8; 8]) {
        let remembered = &base.writes[base.writes.len().saturating_sub(MOST_REMEMBERED - 1)..];
        (self.serial, self.writes) = (serial, [remembered, &[write]].concat());
    }

    pub fn encode(&self) -> Vec<u8> {
        let mut bytes = MAGIC.to_vec();
        put_varint(&mut bytes, VERSION);
        bytes.extend(self.lineage);
        put_varint(&mut bytes, self.serial);
        put_sized(&mut bytes, self.writes.as_flattened());
        bytes.extend(&self.front);
        put_extents(&mut bytes, &self.extents);
        put_sized(&mut bytes, &self.rest);
        put_varint(&mut bytes, self.copies.len() as u64);
        for (offset, copy) in &self.copies {
            put_varint(&mut bytes, *offset);
            put_sized(&mut bytes, copy);
        }
        sealed(bytes)
    }

    pub fn decode(bytes: &[u8]) -> Result<Self, Cause> {
        if !bytes.starts_with(&MAGIC) {
            return Err(Cause::NotAnArchive);
        }
        let damaged = |_| Cause::Damaged("its object `head` has changed".into());
        let cursor = &mut unsealed(bytes).map_err(damaged)?;
        match cursor.take(MAGIC.len() as u64).and_then(|_| cursor.varint()).map_err(damaged)? {
            VERSION => Self::take(cursor).map_err(damaged),
            version => Err(Cause::Unsupported(format!("head version {version}"))),
        }
    }

    fn take(cursor: &mut Cursor) -> Result<Self, Corrupt> {
        let head = Self {
            lineage: field(cursor.take(8)?, 0),
            serial: cursor.varint()?,
            writes: cursor.sized()?.as_chunks().0.to_vec(),
            front: cursor.take(front::LENGTH)?.into(),
            extents: take_extents(cursor, DEEPEST)?,
            rest: cursor.sized()?.into(),
            copies: (0..cursor.varint()?)
                .map(|_| Ok((cursor.varint()?, cursor.sized()?.into())))
                .collect::<Result<_, _>>()?,
        };
        if head.serial < 1 << 62 { Ok(head) } else { Err(NONSENSE) }
    }
}

const NONSENSE: Corrupt = Corrupt("it makes no sense");

pub(super) fn length_of(extents: &[Extent]) -> u64 {
    extents.iter().map(|extent| extent.length).sum()
}

fn sealed(mut bytes: Vec<u8>) -> Vec<u8> {
    bytes.extend(crc32fast::hash(&bytes).to_le_bytes());
    bytes
}

fn unsealed(bytes: &[u8]) -> Result<Cursor<'_>, Corrupt> {
    let (body, seal) = bytes.split_last_chunk().ok_or(NONSENSE)?;
    if crc32fast::hash(body).to_le_bytes() == *seal { Ok(Cursor(body)) } else { Err(NONSENSE) }
}

fn put_extents(bytes: &mut Vec<u8>, extents: &[Extent]) {
    put_varint(bytes, extents.len() as u64);
    for extent in extents {
        bytes.push(extent.depth);
        bytes.extend(extent.segment);
        [extent.offset, extent.length].into_iter().for_each(|number| put_varint(bytes, number));
    }
}

fn take_extents(cursor: &mut Cursor, deepest: u32) -> Result<Vec<Extent>, Corrupt> {
    let (count, mut room) = (cursor.varint()?, 1u64 << 62);
    let take = |_| {
        let (depth, segment) = (cursor.up_to(deepest)? as u8, field(cursor.take(16)?, 0));
        let (offset, length) = (cursor.varint()?, cursor.varint()?);
        room =
            room.checked_sub(length).filter(|_| length > 0 && offset < 1 << 62).ok_or(NONSENSE)?;
        Ok(Extent { depth, segment, offset, length })
    };
    (0..count).map(take).collect()
}

pub(super) fn encode_list(extents: &[Extent]) -> Vec<u8> {
    let mut bytes = Vec::new();
    put_extents(&mut bytes, extents);
    sealed(bytes)
}

/// `None` unless it is a list that `extent` can stand for.
pub(super) fn decode_list(bytes: &[u8], extent: &Extent) -> Option<Vec<Extent>> {
    let list = take_extents(&mut unsealed(bytes).ok()?, u32::from(extent.depth) - 1).ok()?;
    (extent.offset + extent.length <= length_of(&list)).then_some(list)
}

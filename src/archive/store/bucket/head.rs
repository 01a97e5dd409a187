//! The one object that changes, and the lists of extents, as `spec/bucket.md` gives them.

use std::ops::Range;

use crate::archive::Cause;
use crate::archive::container::{field, front};
use crate::codec::Corrupt;
use crate::codec::bytes::{Cursor, put_sized, put_varint};

const MAGIC: [u8; 8] = *b"\x89BDDH\r\n\x1a";
const VERSION: u64 = 1;
const MAX_DEPTH: u32 = 8;
/// A head remembers the ids of this many writes.
const MAX_WRITES: usize = 256;
/// A segment is stored as objects of this length, so that no upload has to be made in steps.
pub(super) const PART_LENGTH: u64 = 8 << 20;
pub(super) const SEGMENTS: &str = "segments";

pub(super) type SegmentId = [u8; 16];

pub(super) fn part_name(segment: &SegmentId, part: u64) -> String {
    format!("{SEGMENTS}/{}.{part}", hex::encode(segment))
}

/// Returns the segment that an object belongs to, or `None` if it is no part of one.
pub(super) fn segment_of(name: &str) -> Option<SegmentId> {
    let (id, part) = name.strip_prefix(SEGMENTS)?.strip_prefix('/')?.split_once('.')?;
    let id = hex::FromHex::from_hex(id).ok()?;
    (part_name(&id, part.parse().ok()?) == name).then_some(id)
}

/// A range of the archive's bytes, and the segment in which they lie.
#[derive(Clone, Copy, Debug, PartialEq, Eq)]
pub(super) struct Extent {
    /// At depth 0 the segment holds the bytes. Otherwise it holds a list of less deep extents.
    pub depth: u8,
    pub segment: SegmentId,
    pub offset: u64,
    pub length: u64,
}

#[derive(Clone, Debug, Default, PartialEq, Eq)]
pub(super) struct Head {
    /// This changes when a committed byte does. So a head has all the committed bytes of one that
    /// it [descends from](Self::descends_from), if the two have the same lineage.
    pub lineage: [u8; 8],
    /// This rises with each write, but a restore sets it back.
    pub serial: u64,
    /// The ids of the last writes, of which the last is this head's own.
    pub writes: Vec<[u8; 8]>,
    pub front: Vec<u8>,
    pub extents: Vec<Extent>,
    /// The bytes after the extents.
    pub rest: Vec<u8>,
    /// These repeat the bytes of the extents that most commands need, which saves requests.
    pub copies: Vec<CopiedBytes>,
}

#[derive(Clone, Debug, PartialEq, Eq)]
pub(super) struct CopiedBytes {
    /// The offset in the archive.
    pub offset: u64,
    pub bytes: Vec<u8>,
}

impl Head {
    pub fn rest_start(&self) -> u64 {
        front::LENGTH + length_of(&self.extents)
    }

    /// Returns the copy of these bytes, if there is one.
    pub fn copy_of(&self, range: &Range<u64>) -> Option<&[u8]> {
        let copy = self.copies.iter().rfind(|copy| copy.offset <= range.start)?;
        let start = usize::try_from(range.start - copy.offset).ok()?;
        let end = usize::try_from(range.end - copy.offset).ok()?;
        copy.bytes.get(start..end)
    }

    pub fn archive_id(&self) -> &[u8] {
        &self.front[16..32]
    }

    /// Makes this the head that follows `base`, by the write with the id `write`.
    pub fn follow(&mut self, base: &Self, serial: u64, write: [u8; 8]) {
        let remembered = &base.writes[base.writes.len().saturating_sub(MAX_WRITES - 1)..];
        self.writes = [remembered, &[write]].concat();
        self.serial = serial;
    }

    /// Whether this head is known to be `earlier`, or to have come from it by further writes. After
    /// [`MAX_WRITES`] of those that is no longer known.
    pub fn descends_from(&self, earlier: &Self) -> bool {
        earlier.writes.last().is_some_and(|write| self.writes.contains(write))
    }

    /// Whether a compaction or a restore is known to lie between `earlier` and this head, which
    /// the store has had later.
    pub fn replaces(&self, earlier: &Self) -> bool {
        // Each write raises the serial, so the serials bound the number of writes in between.
        let would_remember = self.serial < earlier.serial + MAX_WRITES as u64;
        let is_restored = would_remember && !self.descends_from(earlier);
        is_restored || self.archive_id() != earlier.archive_id()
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
        for copy in &self.copies {
            put_varint(&mut bytes, copy.offset);
            put_sized(&mut bytes, &copy.bytes);
        }
        with_checksum(bytes)
    }

    pub fn decode(bytes: &[u8]) -> Result<Self, Cause> {
        let damaged = |_| Cause::Damaged("its object `head` has changed".into());
        if !bytes.starts_with(&MAGIC) {
            // What has no trace of a head is somebody else's object, or the answer of a proxy.
            let has_trace =
                MAGIC.starts_with(bytes) || memchr::memmem::find(bytes, &front::MAGIC).is_some();
            if has_trace {
                return Err(damaged(MALFORMED));
            }
            let why = "its object `head` does not belong to a bddarc archive; check the address";
            return Err(Cause::refusal("open", why));
        }
        let cursor = &mut without_checksum(bytes).map_err(damaged)?;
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
            extents: take_extents(cursor, MAX_DEPTH)?,
            rest: cursor.sized()?.into(),
            copies: (0..cursor.varint()?)
                .map(|_| {
                    Ok(CopiedBytes { offset: cursor.varint()?, bytes: cursor.sized()?.into() })
                })
                .collect::<Result<_, Corrupt>>()?,
        };
        if head.serial < 1 << 62 { Ok(head) } else { Err(MALFORMED) }
    }
}

const MALFORMED: Corrupt = Corrupt("it makes no sense");

pub(super) fn length_of(extents: &[Extent]) -> u64 {
    extents.iter().map(|extent| extent.length).sum()
}

fn with_checksum(mut bytes: Vec<u8>) -> Vec<u8> {
    bytes.extend(crc32fast::hash(&bytes).to_le_bytes());
    bytes
}

/// Checks the checksum at the end of `bytes`, and returns what precedes it.
fn without_checksum(bytes: &[u8]) -> Result<Cursor<'_>, Corrupt> {
    let (body, checksum) = bytes.split_last_chunk().ok_or(MALFORMED)?;
    if crc32fast::hash(body).to_le_bytes() == *checksum { Ok(Cursor(body)) } else { Err(MALFORMED) }
}

fn put_extents(bytes: &mut Vec<u8>, extents: &[Extent]) {
    put_varint(bytes, extents.len() as u64);
    for extent in extents {
        bytes.push(extent.depth);
        bytes.extend(extent.segment);
        put_varint(bytes, extent.offset);
        put_varint(bytes, extent.length);
    }
}

fn take_extents(cursor: &mut Cursor, max_depth: u32) -> Result<Vec<Extent>, Corrupt> {
    let mut extents = Vec::new();
    let mut total_length = 0u64;
    for _ in 0..cursor.varint()? {
        let extent = Extent {
            depth: cursor.up_to(max_depth)? as u8,
            segment: field(cursor.take(16)?, 0),
            offset: cursor.varint()?,
            length: cursor.varint()?,
        };
        total_length = total_length.saturating_add(extent.length);
        if extent.length == 0 || extent.offset >= 1 << 62 || total_length > 1 << 62 {
            return Err(MALFORMED);
        }
        extents.push(extent);
    }
    Ok(extents)
}

pub(super) fn encode_list(extents: &[Extent]) -> Vec<u8> {
    let mut bytes = Vec::new();
    put_extents(&mut bytes, extents);
    with_checksum(bytes)
}

/// Returns `None` unless `bytes` are a list that `extent` can stand for.
pub(super) fn decode_list(bytes: &[u8], extent: &Extent) -> Option<Vec<Extent>> {
    let list =
        take_extents(&mut without_checksum(bytes).ok()?, u32::from(extent.depth) - 1).ok()?;
    (extent.offset + extent.length <= length_of(&list)).then_some(list)
}

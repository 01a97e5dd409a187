//! The body of an entry record.
//!
//! It repeats all that a manifest says about an entry and that its frame does not tell. So if either
//! the record or the manifest is lost, the entry is still known.

use super::record::Header;
use crate::archive::model::metadata::RunMark;
use crate::archive::{Entry, Metadata, Name, Original, Tags};
use crate::codec::Corrupt;
use crate::codec::bytes::{Cursor, after_step, put_sized, put_varint, step_between};
use crate::diagram::Kind;
use crate::external::record_by_fields;
use crate::format::Wrapper;

const KINDS: [Kind; 2] = [Kind::Bdd, Kind::Zdd];
/// The bits of the remarks that say which fields follow them.
const HAS_ADDED: u8 = 1 << 6;
const HAS_MERGE_ID: u8 = 1 << 7;
/// The bits of the further remarks.
const HAS_RUN: u64 = 1;
const HAS_TAG_EDITS: u64 = 2;
const BAD_TEXT: Corrupt = Corrupt("a name or a tag is not valid");

/// An entry as its record tells it.
#[derive(Clone, Debug, PartialEq, Eq)]
pub struct EntryRecord {
    pub metadata: Metadata,
    pub version: u64,
    pub original: Option<Original>,
    /// The frame's offset and length.
    pub frame: (u64, u64),
}

record_by_fields!(EntryRecord { metadata, version, original, frame });

impl EntryRecord {
    pub fn of(entry: &Entry) -> Self {
        let metadata = Metadata { stamp: None, ..entry.metadata.clone() };
        Self {
            metadata,
            version: entry.version,
            original: entry.original,
            frame: (entry.content.offset, entry.content.stored),
        }
    }

    pub fn encode(&self, frame_follows: bool) -> Vec<u8> {
        let mut body = encode_version(&self.metadata.name, self.version);
        put_attributes(&mut body, &self.metadata);
        body.push(self.original.is_some().into());
        if let Some(Original { size, sha256, .. }) = self.original {
            put_varint(&mut body, size);
            body.extend(sha256);
        }
        if !frame_follows {
            put_varint(&mut body, self.frame.0);
            put_varint(&mut body, self.frame.1);
        }
        put_remarks(&mut body, self.remarks(), &self.metadata);
        body
    }

    pub fn decode(header: &Header, body: &[u8]) -> Result<Self, Corrupt> {
        let cursor = &mut Cursor(body);
        let (name, version) = take_version(cursor)?;
        let mut metadata = take_attributes(cursor, name)?;
        let original = match cursor.up_to(1)? {
            0 => None,
            _ => Some(Original::new(cursor.varint()?, super::field(cursor.take(32)?, 0))),
        };
        let frame = if header.frame_length > 0 {
            (header.frame_offset(), header.frame_length)
        } else {
            (cursor.varint()?, cursor.varint()?)
        };
        let remarks = take_remarks(cursor, &mut metadata)?;
        let mut record = Self { metadata, version, original, frame };
        record.apply_remarks(remarks);
        Ok(record)
    }

    /// Returns the stated kind in two bits, the wrapper in three, and whether the content is exact.
    fn remarks(&self) -> u8 {
        let kind = KINDS.iter().position(|&it| Some(it) == self.metadata.kind);
        let wrapper = self.original.and_then(|it| it.wrapper);
        let wrapper = Wrapper::ALL.iter().position(|&it| Some(it) == wrapper);
        let [kind, wrapper] = [kind, wrapper].map(|place| place.map_or(0, |place| place as u8 + 1));
        kind | wrapper << 2 | u8::from(self.original.is_some_and(|it| it.is_exact)) << 5
    }

    fn apply_remarks(&mut self, remarks: u8) {
        let place = |number: u8| usize::from(number).wrapping_sub(1);
        self.metadata.kind = KINDS.get(place(remarks & 3)).copied();
        if let Some(original) = &mut self.original {
            original.wrapper = Wrapper::ALL.get(place(remarks >> 2 & 7)).copied();
            original.is_exact = remarks >> 5 & 1 == 1;
        }
    }
}

pub fn encode_version(name: &Name, version: u64) -> Vec<u8> {
    let mut body = Vec::new();
    put_sized(&mut body, name.as_bytes());
    put_varint(&mut body, version);
    body
}

pub fn take_version(cursor: &mut Cursor) -> Result<(Name, u64), Corrupt> {
    Ok((Name::new(cursor.sized()?).map_err(|_| BAD_TEXT)?, cursor.varint()?))
}

/// Appends time, mode and tags.
pub fn put_attributes(body: &mut Vec<u8>, metadata: &Metadata) {
    let Metadata { mtime, mtime_nanos, mode, tags, .. } = metadata;
    let seconds = step_between(0, mtime.cast_unsigned());
    for number in [seconds, (*mtime_nanos).into(), (*mode).into(), tags.len() as u64] {
        put_varint(body, number);
    }
    for text in tags.iter().flat_map(|(key, value)| [key, value]) {
        put_sized(body, text.as_bytes());
    }
}

fn take_text(cursor: &mut Cursor) -> Result<String, Corrupt> {
    str::from_utf8(cursor.sized()?).map(String::from).map_err(|_| BAD_TEXT)
}

pub fn take_attributes(cursor: &mut Cursor, name: Name) -> Result<Metadata, Corrupt> {
    let mtime = after_step(0, cursor.varint()?).cast_signed();
    let mtime_nanos = cursor.up_to(u32::MAX)?;
    let mode = cursor.up_to(u32::MAX)?;
    let tags = (0..cursor.varint()?)
        .map(|_| Ok((take_text(cursor)?, take_text(cursor)?)))
        .collect::<Result<Tags, Corrupt>>()?;
    Ok(Metadata::new(name, mtime, mtime_nanos, mode, tags))
}

/// Appends the remarks, unless they are empty, and then the fields that they announce.
pub fn put_remarks(body: &mut Vec<u8>, mut remarks: u8, metadata: &Metadata) {
    let mut fields = Vec::new();
    if let Some(added) = metadata.added {
        remarks |= HAS_ADDED;
        put_varint(&mut fields, step_between(0, added.cast_unsigned()));
        put_varint(&mut fields, metadata.added_nanos.into());
    }
    if let Some(merge_id) = metadata.merge_id {
        remarks |= HAS_MERGE_ID;
        put_varint(&mut fields, merge_id.into());
    }
    put_further_remarks(&mut fields, metadata);
    if remarks != 0 || !fields.is_empty() {
        body.push(remarks);
        body.extend(fields);
    }
}

fn put_further_remarks(body: &mut Vec<u8>, metadata: &Metadata) {
    let run_bit = if metadata.run.is_some() { HAS_RUN } else { 0 };
    let edits_bit = if metadata.tag_edits.is_empty() { 0 } else { HAS_TAG_EDITS };
    if run_bit | edits_bit == 0 {
        return;
    }
    put_varint(body, run_bit | edits_bit);
    if let Some(run) = metadata.run {
        put_varint(body, run.daemon.into());
        put_varint(body, run.number.into());
    }
    if edits_bit != 0 {
        put_varint(body, metadata.tag_edits.len() as u64);
        for (key, &time) in &metadata.tag_edits {
            put_sized(body, key.as_bytes());
            put_varint(body, time);
        }
    }
}

/// Reads the remarks, and into `metadata` the fields that they announce.
pub fn take_remarks(cursor: &mut Cursor, metadata: &mut Metadata) -> Result<u8, Corrupt> {
    let remarks = cursor.byte().unwrap_or(0);
    if remarks & HAS_ADDED != 0 {
        metadata.added = Some(after_step(0, cursor.varint()?).cast_signed());
        metadata.added_nanos = cursor.up_to(u32::MAX)?;
    }
    if remarks & HAS_MERGE_ID != 0 {
        metadata.merge_id = Some(cursor.up_to(u32::MAX)?);
    }
    let further = if cursor.0.is_empty() { 0 } else { cursor.varint()? };
    if further & HAS_RUN != 0 {
        let daemon = cursor.up_to(u32::MAX)?;
        metadata.run = Some(RunMark { daemon, number: cursor.up_to(u32::MAX)? });
    }
    if further & HAS_TAG_EDITS != 0 {
        for _ in 0..cursor.varint()? {
            metadata.tag_edits.insert(take_text(cursor)?, cursor.varint()?);
        }
    }
    Ok(remarks)
}

//! Walking over records in order and checking their checksums, without decoding any frame or
//! keeping it in memory.

use std::ops::Range;

use super::entry_record::EntryRecord;
use super::record::{self, Header, Records};
use crate::archive::Cause;

/// A record, or the stretch up to the next one if no header stands at its start.
pub struct Step {
    pub range: Range<u64>,
    /// The decoded body, if this is an entry record and its body is whole.
    pub entry_record: Option<EntryRecord>,
    /// Whether the checksums of the header, the body and the frame are all right.
    pub is_whole: bool,
}

/// Returns the steps from `offset`, where a record should start, to the end. An error in reading is
/// the last item.
pub fn from(records: Records<'_>, mut offset: u64) -> impl Iterator<Item = Result<Step, Cause>> {
    std::iter::from_fn(move || {
        if offset >= records.end {
            return None;
        }
        let step = step(&records, offset);
        offset = step.as_ref().map_or(records.end, |step| step.range.end);
        Some(step)
    })
}

/// Returns whether the bytes from `offset` to the end are all whole records.
///
/// # Errors
///
/// Fails if the storage cannot be read.
pub fn is_whole(records: Records, offset: u64) -> Result<bool, Cause> {
    for step in from(records, offset) {
        if !step?.is_whole {
            return Ok(false);
        }
    }
    Ok(true)
}

fn step(records: &Records, offset: u64) -> Result<Step, Cause> {
    let Some(header) = records.header(offset)? else {
        return Ok(Step {
            range: offset..next_header(records, offset)?,
            entry_record: None,
            is_whole: false,
        });
    };
    let body = records.body(&header)?;
    Ok(Step {
        range: offset..header.end().min(records.end),
        is_whole: body.is_some() && records.has_whole_frame(&header)?,
        entry_record: body.and_then(|body| entry_record(&header, &body)),
    })
}

/// Decodes the body of an entry record. Returns `None` for any other kind, and for a malformed
/// body.
pub fn entry_record(header: &Header, body: &[u8]) -> Option<EntryRecord> {
    if header.kind != record::ENTRY {
        return None;
    }
    EntryRecord::decode(header, body).ok()
}

/// Returns the offset of the first valid header from `offset` on, or the end if there is none.
///
/// # Errors
///
/// Fails if the storage cannot be read.
pub fn next_header(records: &Records, offset: u64) -> Result<u64, Cause> {
    Ok(records.search(offset, |at| records.header(at))?.map_or(records.end, |next| next.offset))
}

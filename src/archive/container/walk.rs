//! Checking the checksums of records and frames, without decoding them or holding any.

use std::ops::Range;

use super::entry_record::EntryRecord;
use super::record::{self, Header, Records};
use crate::archive::Cause;

/// A record, or the stretch up to the next one if no header stands at its start.
pub struct Step {
    pub range: Range<u64>,
    /// Set for an entry record whose body is whole.
    pub stub: Option<EntryRecord>,
    pub is_whole: bool,
}

/// The steps from `offset`, where a record should start, to the end.
pub fn from(records: Records<'_>, mut offset: u64) -> impl Iterator<Item = Result<Step, Cause>> {
    std::iter::from_fn(move || {
        let step = (offset < records.end).then(|| step(&records, offset))?;
        offset = step.as_ref().map_or(records.end, |step| step.range.end);
        Some(step)
    })
}

pub fn is_whole(records: Records, offset: u64) -> Result<bool, Cause> {
    let fault = from(records, offset).find(|step| !step.as_ref().is_ok_and(|step| step.is_whole));
    Ok(fault.transpose()?.is_none())
}

fn step(records: &Records, offset: u64) -> Result<Step, Cause> {
    let Some(header) = records.header(offset)? else {
        return Ok(Step {
            range: offset..next_header(records, offset)?,
            stub: None,
            is_whole: false,
        });
    };
    let body = records.body(&header)?;
    Ok(Step {
        range: offset..header.end().min(records.end),
        is_whole: body.is_some() && records.has_whole_frame(&header)?,
        stub: body.and_then(|body| stub(&header, &body)),
    })
}

pub fn stub(header: &Header, body: &[u8]) -> Option<EntryRecord> {
    (header.kind == record::ENTRY).then(|| EntryRecord::decode(header, body).ok())?
}

/// Where the first header from `offset` on stands, or else the end.
pub fn next_header(records: &Records, offset: u64) -> Result<u64, Cause> {
    Ok(records.search(offset, |at| records.header(at))?.map_or(records.end, |next| next.offset))
}

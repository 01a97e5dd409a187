//! Decoding the frames that a survey found.

use std::collections::BTreeMap;
use std::io;

use super::Problem;
use super::survey::{Listed, Survey};
use crate::Limits;
use crate::archive::storage::Section;
use crate::archive::{Cause, Content, Entry, FileType, Progress, pool};
use crate::frame::{self, Fallback, FrameError, Summary};

/// The entries that decode, the oldest first, and a problem for each that does not. A failure that
/// is no damage, such as a lack of memory, ends the check: nothing is called lost that may be whole.
pub(super) fn check(
    survey: &Survey,
    limits: &Limits,
    progress: Progress,
) -> Result<(Vec<Entry>, Vec<Problem>), Cause> {
    let listed = survey.catalogue.by_arrival();
    let frames: BTreeMap<(u64, u64), &Listed> =
        listed.iter().filter(|it| it.is_file()).map(|&it| (it.stub.frame, it)).collect();
    let frames = Vec::from_iter(frames.into_values());
    let total = frames.iter().map(|listed| listed.stub.frame.1).fold(0, u64::saturating_add);
    let mut done = 0u64;
    let mut verdicts = BTreeMap::new();
    let memory = |listed: &&Listed| {
        listed.entry.as_ref().map_or(limits.memory, |entry| entry.content.memory_to_decode(limits))
    };
    pool::for_each(
        &frames,
        limits,
        memory,
        |listed| decode(survey, listed, &limits.for_each_of(frames.len())),
        |listed, outcome| {
            let verdict = match outcome {
                Err(error) if !error.is_damage() => {
                    return Err(Cause::Entry(listed.stub.metadata.name.clone(), error));
                }
                Err(FrameError::Damaged(cause)) => Err(format!("its frame is damaged: {cause}")),
                Err(_) => Err("its frame is damaged or missing".to_owned()),
                Ok(decoded) => Ok(decoded),
            };
            verdicts.insert(listed.stub.frame, verdict);
            done = done.saturating_add(listed.stub.frame.1);
            progress(done, total);
            Ok(())
        },
    )?;
    let (mut whole, mut lost) = (Vec::new(), Vec::new());
    for listed @ Listed { stub, entry } in listed {
        if !listed.is_file() {
            whole.extend(entry.clone());
            continue;
        }
        let verdict = verdicts[&stub.frame].clone().and_then(|(summary, content)| {
            let entry = entry.clone().unwrap_or_else(|| Entry {
                metadata: stub.metadata.clone(),
                version: stub.version,
                content,
                original: stub.original,
                file_type: FileType::File,
            });
            entry
                .confirm(Ok(summary))
                .map(|_| entry)
                .map_err(|_| "its frame is another entry's".into())
        });
        match verdict {
            Ok(entry) => whole.push(entry),
            Err(cause) => lost.push(Problem {
                name: Some(stub.metadata.name.clone()),
                version: Some(stub.version),
                cause,
            }),
        }
    }
    Ok((whole, lost))
}

pub(super) fn frame<'a>(
    survey: &Survey<'a>,
    (offset, length): (u64, u64),
) -> impl io::Read + use<'a> {
    Section::new(survey.records.storage, offset, length, survey.records.end)
}

fn decode(
    survey: &Survey,
    Listed { stub, entry }: &Listed,
    limits: &Limits,
) -> Result<(Summary, Content), FrameError> {
    let summary = frame::decompress_stream(frame(survey, stub.frame), io::sink(), limits)?;
    if let Some(entry) = entry {
        return Ok((summary, entry.content.clone()));
    }
    // The manifest is lost, so what it said about the content is worked out again.
    let (fingerprint, reason) = match frame::decompress_diagram(frame(survey, stub.frame), limits) {
        Ok(parsed) if summary.format.is_some() => (parsed.diagram.fingerprint(), None),
        Ok(parsed) => (None, Some(Fallback::Smaller(parsed.format).to_string())),
        Err(error @ (FrameError::Read(_) | FrameError::OutOfMemory)) => return Err(error),
        Err(error) => (None, summary.format.is_none().then(|| error.to_string())),
    };
    Ok((summary, Content { offset: stub.frame.0, ..Content::new(&summary, fingerprint, reason) }))
}

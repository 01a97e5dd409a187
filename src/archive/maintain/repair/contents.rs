//! Decoding the frames that a survey found.

use std::collections::BTreeMap;
use std::io;

use super::Problem;
use super::scanned::ScannedFrames;
use super::survey::{Listed, Survey};
use crate::Limits;
use crate::archive::read::chains::{Chains, Frames};
use crate::archive::read::schedule::along_chains;
use crate::archive::{Cause, Content, Entry, FileType, Progress};
use crate::frame::{self, Fallback, FrameError, Summary};
use crate::parallel::pool;

/// The entries that decode, the oldest first, and a problem for each that does not. A failure that
/// is no damage, such as a lack of memory, ends the check: nothing is called lost that may be whole.
pub(super) fn check(
    survey: &Survey,
    found: &ScannedFrames,
    limits: &Limits,
    progress: Progress,
) -> Result<(Vec<Entry>, Vec<Problem>), Cause> {
    let listed = survey.catalogue.by_arrival();
    let frames: BTreeMap<(u64, u64), &Listed> =
        listed.iter().filter(|it| it.is_file()).map(|&it| (it.stub.frame, it)).collect();
    let mut frames = Vec::from_iter(frames.into_values());
    let bases =
        along_chains(&mut frames, |it| it.entry.as_ref().map(|it| &it.content), limits.threads);
    let chains =
        Chains::new(limits.threads, crate::budget::archive::DECODED_BASES.of(limits.memory));
    let is_base = |listed: &Listed| {
        listed.entry.as_ref().is_some_and(|it| bases.contains(&it.content.sha256))
    };
    // Decoding reports its progress in the bytes of the file, so the total counts those too.
    let size = |listed: &Listed| listed.entry.as_ref().map_or(0, |entry| entry.content.size);
    let total = frames.iter().map(|listed| size(listed)).fold(0, u64::saturating_add);
    let mut done = 0u64;
    progress(done, total);
    let mut verdicts = BTreeMap::new();
    let memory = |listed: &&Listed| {
        listed.entry.as_ref().map_or(limits.memory, |entry| entry.content.memory_to_decode(limits))
    };
    pool::for_each(
        &frames,
        limits,
        memory,
        |listed| {
            decode(
                found,
                &chains,
                listed,
                is_base(listed),
                &limits.for_one_of(frames.len(), memory(listed)),
            )
        },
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
            done = done.saturating_add(size(listed));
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

fn decode(
    found: &ScannedFrames,
    chains: &Chains,
    Listed { stub, entry }: &Listed,
    is_base: bool,
    limits: &Limits,
) -> Result<(Summary, Content), FrameError> {
    let kept = is_base.then(|| chains.decode(found, stub.frame, limits).ok()).flatten();
    let (summary, decoded) = match kept {
        Some(decoded) => (decoded.write_to(io::sink(), limits)?, Some(decoded)),
        None => chains.write_to(found, stub.frame, io::sink(), limits)?,
    };
    let base = decoded.as_ref().and_then(|decoded| decoded.base_sha256);
    match entry {
        Some(entry) if entry.content.base != base => {
            return Err(FrameError::damaged("it has another base than its manifest says"));
        }
        Some(entry) => return Ok((summary, entry.content.clone())),
        None => {}
    }
    // The manifest is lost, so what it said about the content is worked out again.
    let parsed = match decoded {
        Some(decoded) => decoded.parsed(limits).map_err(Into::into),
        None => frame::decompress_diagram(found.open(stub.frame), limits),
    };
    let (fingerprint, fallback) = match parsed {
        Ok(parsed) if summary.format.is_some() => (parsed.diagram.fingerprint(), None),
        Ok(parsed) => (None, Some(Fallback::Smaller(parsed.format))),
        Err(error @ (FrameError::Read(_) | FrameError::OutOfMemory)) => return Err(error),
        // A frame in windows has a graph, and plain bytes from a fault on.
        Err(FrameError::NoDiagram(error)) if summary.format.is_none() || error.is_broken() => {
            (None, Some(Fallback::Unparsed(error)))
        }
        Err(_) => (None, None),
    };
    let content = Content::new(&summary, fingerprint, fallback.as_ref());
    Ok((summary, Content { offset: stub.frame.0, base, ..content }))
}

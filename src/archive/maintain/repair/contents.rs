//! Decoding the frames that a survey found.

use std::io;

use rustc_hash::{FxHashMap, FxHashSet};

use super::Problem;
use super::scanned::ScannedFrames;
use super::survey::{Listed, Survey, place_key};
use crate::Limits;
use crate::archive::container::catalogue::Versioned;
use crate::archive::read::chains::{Chains, Frames, Place};
use crate::archive::read::schedule::along_chains;
use crate::archive::{Cause, Content, Entry, FileType, Progress};
use crate::budget::archive::{DECODED_BASES, LIST, MAP, for_frames};
use crate::external::{List, Map, Sorter};
use crate::frame::{self, Fallback, FrameError, Summary};
use crate::parallel::pool;

/// So many entries are in memory at once.
const CHUNK_LENGTH: usize = 8192;

/// An entry, with its place in the order in which the entries were written.
type Arrived = (u64, Listed);
/// What a frame decodes to, or why it does not.
type Verdict = Result<(Summary, Content), String>;

/// The entries that a survey has found, ready to be decoded.
pub(super) struct Contents {
    /// The regular files, in the order of their frames.
    files: List<Arrived>,
    /// The directories and links.
    others: List<(u64, Entry)>,
    /// For the SHA-256 of each base, the offset of the frame that its chain starts with, once known.
    bases: Map<Option<u64>>,
    has_bases: bool,
    /// Whether every entry has a manifest.
    pub are_all_in_manifests: bool,
    limits: Limits,
}

impl Contents {
    pub fn of(survey: &Survey, limits: &Limits) -> Result<Self, Cause> {
        let mut files = Sorter::new(LIST.of(limits.memory));
        let mut contents = Self {
            files: List::new(0),
            others: List::new(LIST.of(limits.memory)),
            bases: Map::new(MAP.of(limits.memory)),
            has_bases: false,
            are_all_in_manifests: true,
            limits: *limits,
        };
        for history in survey.catalogue.histories() {
            let history = history?;
            for (arrival, listed) in history.arrivals.into_iter().zip(history.entries) {
                contents.are_all_in_manifests &= listed.entry().is_some();
                if let Some(base) = listed.entry().and_then(|entry| entry.content.base) {
                    contents.bases.insert(&base, &None)?;
                    contents.has_bases = true;
                }
                match listed {
                    Listed::InManifest(entry) if !entry.is_file() => {
                        contents.others.push(&(arrival, entry))?
                    }
                    listed => files.push(&place_key(listed.frame()), &(arrival, listed))?,
                }
            }
        }
        Ok(Self { files: files.finish()?, ..contents })
    }

    /// Returns the frame of each regular file, in the order of the archive.
    pub fn frames(&self) -> impl Iterator<Item = Result<Place, Cause>> {
        self.files.iter().map(|file| Ok(file?.1.frame()))
    }

    /// Sorts the files so that the frames of each chain of bases are together. In the archive they
    /// can be far apart, and each would have to decode all its bases again.
    fn group_by_chain(&mut self) -> Result<(), Cause> {
        let mut sorter = Sorter::new(LIST.of(self.limits.memory));
        for file in self.files.iter() {
            let file = file?;
            let mut chain_start = file.1.frame().0;
            if let Some(Entry { content, .. }) = file.1.entry() {
                // A base lies before its dependants, so it has been met.
                if let Some(base) = content.base {
                    chain_start = self.bases.get(&base)?.flatten().unwrap_or(chain_start);
                }
                if self.bases.get(&content.sha256)? == Some(None) {
                    self.bases.insert(&content.sha256, &Some(chain_start))?;
                }
            }
            sorter.push(&chain_start.to_be_bytes(), &file)?;
        }
        self.files = sorter.finish()?;
        Ok(())
    }

    /// Returns the length of the files that the frames decode to, since progress is counted in that.
    fn total_size(&self) -> Result<u64, Cause> {
        let mut total = 0u64;
        let mut previous = None;
        for file in self.files.iter() {
            let (_, listed) = file?;
            if previous.replace(listed.frame()) != Some(listed.frame()) {
                total = total.saturating_add(size_of_file(&listed));
            }
        }
        Ok(total)
    }

    /// Decodes every frame. It calls `whole` with each entry that decodes and its place in the order
    /// of writing, and returns a problem for each of the others.
    ///
    /// A failure that is no damage, such as a lack of memory, ends the check. So nothing is called
    /// lost that may be whole.
    pub fn check(
        mut self,
        found: &ScannedFrames,
        progress: Progress,
        mut whole: impl FnMut(u64, Entry) -> Result<(), Cause>,
    ) -> Result<Vec<Problem>, Cause> {
        if self.has_bases {
            self.group_by_chain()?;
        }
        let limits = &self.limits;
        let mut decoder = Decoder {
            found,
            chains: Chains::new(limits.threads, DECODED_BASES.of(limits.memory)),
            limits,
            pool_limits: limits.with_memory(for_frames(limits.memory, self.files.len())),
            progress,
            done: 0,
            total: self.total_size()?,
        };
        progress(0, decoder.total);
        let mut verdicts = FxHashMap::default();
        let mut lost = Vec::new();
        for chunk in self.files.chunks(CHUNK_LENGTH) {
            let chunk = chunk?;
            // The entries that share a frame follow each other, and may reach into the next chunk.
            verdicts.retain(|&place, _| place == chunk[0].1.frame());
            decoder.decode_all(&chunk, &mut verdicts)?;
            for (arrival, listed) in chunk {
                let problem = |cause| Problem {
                    name: Some(listed.name().clone()),
                    version: Some(listed.version()),
                    cause,
                };
                match entry_of(&listed, &verdicts[&listed.frame()]) {
                    Ok(entry) => whole(arrival, entry)?,
                    Err(cause) => lost.push((arrival, problem(cause))),
                }
            }
        }
        for other in self.others.iter() {
            let (arrival, entry) = other?;
            whole(arrival, entry)?;
        }
        lost.sort_by_key(|(arrival, problem)| (*arrival, problem.version));
        Ok(lost.into_iter().map(|(_, problem)| problem).collect())
    }
}

fn size_of_file(listed: &Listed) -> u64 {
    listed.entry().map_or(0, |entry| entry.content.size)
}

/// Returns the entry if its frame has decoded to what it says, and else why it is lost.
fn entry_of(listed: &Listed, verdict: &Verdict) -> Result<Entry, String> {
    let (summary, content) = verdict.as_ref()?;
    let entry = match listed {
        Listed::InManifest(entry) => entry.clone(),
        Listed::InRecord(record) => Entry {
            metadata: record.metadata.clone(),
            version: record.version,
            content: content.clone(),
            original: record.original,
            file_type: FileType::File,
        },
    };
    entry.confirm(Ok(*summary)).map(|_| entry).map_err(|_| "its frame is another entry's".into())
}

struct Decoder<'a> {
    found: &'a ScannedFrames,
    chains: Chains,
    limits: &'a Limits,
    pool_limits: Limits,
    progress: Progress<'a>,
    done: u64,
    total: u64,
}

impl Decoder<'_> {
    /// Decodes side by side the frames of these files that have no verdict yet.
    fn decode_all(
        &mut self,
        files: &[Arrived],
        verdicts: &mut FxHashMap<Place, Verdict>,
    ) -> Result<(), Cause> {
        let limits = self.limits;
        let mut frames = Vec::new();
        for sharers in files.chunk_by(|(_, a), (_, b)| a.frame() == b.frame()) {
            // An entry whose manifest is whole tells more about the frame.
            let best =
                sharers.iter().map(|(_, listed)| listed).max_by_key(|it| it.entry().is_some());
            frames.extend(best.filter(|listed| !verdicts.contains_key(&listed.frame())));
        }
        let bases: FxHashSet<[u8; 32]> =
            along_chains(&mut frames, |it| it.entry().map(|it| &it.content), limits.threads);
        let memory = |listed: &&Listed| {
            listed.entry().map_or(limits.memory, |entry| entry.content.memory_to_decode(limits))
        };
        let work = |listed: &&Listed| {
            let is_base = listed.entry().is_some_and(|it| bases.contains(&it.content.sha256));
            let limits = limits.for_one_of(frames.len(), memory(listed));
            decode(self.found, &self.chains, listed, is_base, &limits)
        };
        pool::for_each(&frames, &self.pool_limits, memory, work, |listed, outcome| {
            let verdict = match outcome {
                Err(error) if !error.is_damage() => {
                    return Err(Cause::Entry(listed.name().clone(), error));
                }
                Err(FrameError::Damaged(cause)) => Err(format!("its frame is damaged: {cause}")),
                Err(_) => Err("its frame is damaged or missing".to_owned()),
                Ok(decoded) => Ok(decoded),
            };
            verdicts.insert(listed.frame(), verdict);
            self.done = self.done.saturating_add(size_of_file(listed));
            (self.progress)(self.done, self.total);
            Ok(())
        })
    }
}

fn decode(
    found: &ScannedFrames,
    chains: &Chains,
    listed: &Listed,
    is_base: bool,
    limits: &Limits,
) -> Result<(Summary, Content), FrameError> {
    let place = listed.frame();
    let kept = is_base.then(|| chains.decode(found, place, limits).ok()).flatten();
    let (summary, decoded) = match kept {
        Some(decoded) => (decoded.write_to(io::sink(), limits)?, Some(decoded)),
        None => chains.write_to(found, place, io::sink(), limits)?,
    };
    let base = decoded.as_ref().and_then(|decoded| decoded.base_sha256);
    match listed.entry() {
        Some(entry) if entry.content.base != base => {
            return Err(FrameError::damaged("it has another base than its manifest says"));
        }
        Some(entry) => return Ok((summary, entry.content.clone())),
        None => {}
    }
    // The manifest is lost, so what it said about the content is worked out again.
    let parsed = match decoded {
        Some(decoded) => decoded.parsed(limits).map_err(Into::into),
        None => frame::decompress_diagram(found.open(place), limits),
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
    Ok((summary, Content { offset: place.0, base, ..content }))
}

//! Rewriting an archive without what it no longer needs.

use std::fs::File;
use std::io::Seek;
use std::num::NonZeroUsize;
use std::path::Path;

use rustc_hash::FxHashMap;

use super::container::Snapshot;
use super::resilient::Resilient;
use super::rewrite::{Filler, NewArchive};
use super::storage::Storage;
use super::{ArchiveError, At, Cause, Doing, Entry, Progress, Staged, parity, pool, stage, writer};
use crate::frame::{self, Fallback, FrameError, Options};
use crate::{Codec, Limits};

/// What a compaction does beside reclaiming space.
#[derive(Clone, Copy, Debug, Default, PartialEq, Eq)]
#[non_exhaustive]
pub struct CompactOptions {
    /// Keep only this many of each name's newest versions.
    pub keep: Option<NonZeroUsize>,
    /// Code the entries of other codecs again with this one.
    pub codec: Option<Codec>,
    /// The parity of the new file, in percent. `None` keeps the archive's.
    pub parity: Option<u8>,
    /// Only work out what would be dropped.
    pub dry_run: bool,
    /// Memory and threads for coding again.
    pub limits: Limits,
}

impl CompactOptions {
    /// Sets how many of each name's newest versions are kept.
    #[must_use]
    pub fn with_keep(self, keep: NonZeroUsize) -> Self {
        Self { keep: Some(keep), ..self }
    }

    /// Sets the codec that all entries are to have.
    #[must_use]
    pub fn with_codec(self, codec: Codec) -> Self {
        Self { codec: Some(codec), ..self }
    }

    /// Sets the parity, in percent.
    #[must_use]
    pub fn with_parity(self, percent: u8) -> Self {
        Self { parity: Some(percent), ..self }
    }

    /// Sets whether the archive is left as it is.
    #[must_use]
    pub fn with_dry_run(self, dry_run: bool) -> Self {
        Self { dry_run, ..self }
    }

    /// Sets the limits.
    #[must_use]
    pub fn with_limits(self, limits: Limits) -> Self {
        Self { limits, ..self }
    }
}

/// What a compaction did.
#[derive(Clone, Debug, PartialEq, Eq)]
#[non_exhaustive]
pub struct Compaction {
    /// The number of regular files left, old versions included.
    pub kept: usize,
    /// The old versions of regular files that were dropped.
    pub dropped: Vec<Entry>,
    /// Those of directories and symbolic links.
    pub dropped_others: Vec<Entry>,
    /// The archive's length before.
    pub size_before: u64,
    /// Its length after; `None` in a dry run.
    pub size_after: Option<u64>,
    /// What the new file could not take over from the old, such as its mode.
    pub warnings: Vec<String>,
}

/// Writes the live entries to a new file, and renames that over the archive. Writers wait for it,
/// and readers go on with the old file. If a kept entry is damaged beyond what the parity mends,
/// nothing is changed.
pub fn compact(
    path: impl AsRef<Path>,
    options: &CompactOptions,
    progress: Progress,
) -> Result<Compaction, ArchiveError> {
    let path = path.as_ref();
    let file = writer::lock(path).at(path)?;
    let old = Resilient::open(file.clone()).at(path)?;
    let mut outcome = old.read(|old| rewrite(path, &file, old, options, progress)).at(path)?;
    if old.has_mended() {
        outcome.warnings.push("it was damaged, and was read right with its parity's help".into());
    }
    Ok(outcome)
}

fn rewrite(
    path: &Path,
    file: &File,
    old: &Snapshot,
    options: &CompactOptions,
    progress: Progress,
) -> Result<Compaction, Cause> {
    let catalogue = old.catalogue()?;
    let (kept, dropped) = keep_newest(catalogue.by_arrival(), options.keep);
    let retired = catalogue.into_retired();
    let (dropped, dropped_others) = dropped.into_iter().partition(Entry::is_file);
    let mut outcome = Compaction {
        kept: kept.iter().filter(|entry| entry.is_file()).count(),
        dropped,
        dropped_others,
        size_before: file.length().doing("read")?,
        size_after: None,
        warnings: Vec::new(),
    };
    if options.dry_run {
        return Ok(outcome);
    }
    let parity = options.parity.unwrap_or(parity::setting(old)?.percent);
    // Through a link, it is the file that is replaced and not the link.
    let path = path.canonicalize().doing("open")?;
    NewArchive::clear_remains_beside(&path);
    let (new, warnings) = NewArchive::like(file, &path, 0)?;
    outcome.warnings = warnings;
    new.fill(parity, retired, |filler| copy(&path, old, kept, options, filler, progress))?;
    outcome.size_after = Some(new.file().length().doing("read")?);
    new.publish(&path, true).map(|()| outcome)
}

/// Those that stay, still the oldest first, and the others by name. Regular files are counted
/// apart, so that a directory or link that took a file's name does not push the file out.
fn keep_newest(entries: Vec<&Entry>, keep: Option<NonZeroUsize>) -> (Vec<Entry>, Vec<Entry>) {
    let mut newer = FxHashMap::<_, usize>::default();
    let (mut kept, mut dropped): (Vec<Entry>, Vec<Entry>) = Default::default();
    for entry in entries.into_iter().rev() {
        let count = newer.entry((entry.name(), entry.is_file())).or_default();
        *count += 1;
        if keep.is_none_or(|keep| *count <= keep.get()) { &mut kept } else { &mut dropped }
            .push(entry.clone());
    }
    kept.reverse();
    dropped.sort_by(|a, b| (a.name(), a.version).cmp(&(b.name(), b.version)));
    (kept, dropped)
}

fn copy(
    path: &Path,
    old: &Snapshot,
    entries: Vec<Entry>,
    options: &CompactOptions,
    filler: &mut Filler,
    progress: Progress,
) -> Result<(), Cause> {
    // Of two frames of the same bytes, the later was added because the earlier was damaged or
    // larger.
    let mut newest: FxHashMap<[u8; 32], &Entry> = FxHashMap::default();
    for entry in entries.iter().filter(|entry| entry.is_file()) {
        let known = newest.entry(entry.content.sha256).or_insert(entry);
        *known = std::cmp::max_by_key(*known, entry, |entry| entry.content.offset);
    }
    let total = Entry::total_size(&entries);
    let mut done = 0u64;
    // Frames that are coded again wait in memory or in open files, so only a few at a time.
    for some in entries.chunks(16 * options.limits.threads.max(1)) {
        let is_due = |entry: &Entry, codec: Codec| {
            entry.content.codec != codec.name() || entry.content.is_fallback()
        };
        let due = options.codec.into_iter().flat_map(|codec| {
            some.iter()
                .filter(|entry| entry.is_file())
                .filter_map(|entry| newest.get(&entry.content.sha256))
                .filter(move |entry| is_due(entry, codec))
        });
        let due: FxHashMap<[u8; 32], &Entry> =
            due.map(|&entry| (entry.content.sha256, entry)).collect();
        let (due, mut recoded) = (Vec::from_iter(due.into_values()), FxHashMap::default());
        let coding = Options::default()
            .with_codec(options.codec.unwrap_or_default())
            .with_limits(options.limits.for_each_of(due.len()));
        let memory =
            |entry: &&Entry| frame::memory_to_compress(entry.content.size, options.limits.memory);
        pool::for_each(
            &due,
            &options.limits,
            memory,
            |entry| recode(path, old, entry, &coding),
            |entry, staged| {
                recoded.insert(entry.content.sha256, staged?);
                Ok::<_, Cause>(())
            },
        )?;
        for entry in some {
            if !entry.is_file() {
                filler.add(entry.clone(), &mut std::io::empty())?;
                continue;
            }
            let source = newest.remove(&entry.content.sha256).unwrap_or(entry);
            match recoded.remove(&entry.content.sha256) {
                Some(mut staged) => filler.add(
                    Entry { content: staged.content().clone(), ..entry.clone() },
                    &mut staged.frame()?,
                )?,
                None => filler.add(
                    Entry { content: source.content.clone(), ..entry.clone() },
                    &mut old.frame(&source.content),
                )?,
            }
            done = done.saturating_add(entry.content.size);
            progress(done, total);
        }
    }
    Ok(())
}

fn recode(path: &Path, old: &Snapshot, entry: &Entry, options: &Options) -> Result<Staged, Cause> {
    let mut file = stage::spool_beside(path, &options.limits);
    entry.confirm(frame::decompress_stream(
        old.frame(&entry.content),
        &mut file,
        &options.limits,
    ))?;
    file.rewind().doing("read a temporary file")?;
    let staged = Staged::compress(path, entry.metadata.clone(), file, options)?;
    let failure = match &staged.fallback {
        _ if staged.entry.content.sha256 != entry.content.sha256 => FrameError::CheckFailed,
        // Encoding takes more memory than decoding, and must not cost an entry its graph.
        Some(Fallback::Unparsed(error)) if !entry.content.is_opaque() => error.clone().into(),
        _ => return Ok(staged),
    };
    Err(Cause::Entry(entry.name().clone(), failure))
}

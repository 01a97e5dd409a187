//! Rewriting an archive without what it no longer needs.

use std::fs::File;
use std::num::NonZeroUsize;
use std::path::Path;

use rustc_hash::FxHashMap;

use super::container::Snapshot;
use super::resilient::Resilient;
use super::rewrite::NewArchive;
use super::storage::Storage;
use super::transplant::{Series, Transplant};
use super::{ArchiveError, At, Cause, Doing, Entry, Progress, parity, writer};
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
    /// Whether entries are coded against earlier ones. By default they are if there is parity.
    pub series: Option<bool>,
    /// Only work out what would be dropped.
    pub dry_run: bool,
    /// Memory and threads for coding again.
    pub limits: Limits,
}

impl CompactOptions {
    /// Sets whether entries are coded against earlier ones.
    #[must_use]
    pub fn with_series(self, series: bool) -> Self {
        Self { series: Some(series), ..self }
    }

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
    /// The number of entries that are coded against an earlier one now, and were not before.
    pub related: usize,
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
        related: 0,
        warnings: Vec::new(),
    };
    if options.dry_run {
        return Ok(outcome);
    }
    let old_parity = parity::setting(old)?.percent;
    let parity = options.parity.unwrap_or(old_parity);
    let series = match options.series {
        Some(true) => Series::Seek(old),
        None if parity > 0 => Series::Seek(old),
        // Without parity, an archive has bases only because somebody asked for them.
        None if old_parity == 0 => Series::Keep,
        None | Some(false) => Series::Drop,
    };
    // Through a link, it is the file that is replaced and not the link.
    let path = path.canonicalize().doing("open")?;
    NewArchive::clear_remains_beside(&path);
    let (new, warnings) = NewArchive::like(file, &path, 0)?;
    outcome.warnings = warnings;
    let transplant = Transplant {
        path: &path,
        source: old,
        codec: options.codec,
        series,
        limits: options.limits,
    };
    new.fill(parity, retired, |filler| {
        transplant.run(kept, filler, progress).map(|it| outcome.related = it)
    })?;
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

//! Rewriting an archive without what it no longer needs.

use std::num::NonZeroUsize;
use std::path::Path;
use std::sync::Arc;
use std::time::Duration;

use rustc_hash::FxHashMap;

use super::container::Snapshot;
use super::resilient::Resilient;
use super::storage::{Disk, Storage};
use super::transplant::{Series, Transplant};
use super::{ArchiveError, At, Cause, Doing, Entry, Progress, parity, rewrite, store};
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
    /// In a bucket, how long the old objects stay for those who are reading them. `None` is an hour.
    pub grace: Option<Duration>,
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

    /// Sets how long a bucket's old objects stay.
    #[must_use]
    pub fn with_grace(self, grace: Duration) -> Self {
        Self { grace: Some(grace), ..self }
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
    /// In a bucket, the bytes of the old objects that go once their grace is over.
    pub lingering: u64,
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
    let (store, mut outcome) = (store::at(path).at(path)?, Compaction::nothing());
    let mut work = |old: Arc<dyn Storage>, new: Option<Arc<dyn Disk>>| {
        let (size_before, old) = (old.length().doing("read")?, Resilient::open(old)?);
        let job = Job { path, options, is_redundant: store.is_redundant(), progress };
        outcome = Compaction { size_before, ..old.read(|old| job.run(old, new.clone()))? };
        if old.has_mended() {
            outcome
                .warnings
                .push("it was damaged, and was read right with its parity's help".into());
        }
        Ok(())
    };
    let replaced = match options.dry_run {
        true => {
            store.open(Duration::ZERO).and_then(|old| work(old, None)).map(|()| Default::default())
        }
        false => store.rewrite(options.grace.unwrap_or(store::DEFAULT_GRACE), &mut |old, new| {
            work(old, Some(new))
        }),
    };
    let store::Replaced { warnings, lingering } = replaced.at(path)?;
    outcome.warnings.extend(warnings);
    Ok(Compaction { lingering, ..outcome })
}

impl Compaction {
    fn nothing() -> Self {
        let (dropped, dropped_others, warnings) = Default::default();
        Self {
            kept: 0,
            dropped,
            dropped_others,
            size_before: 0,
            size_after: None,
            related: 0,
            lingering: 0,
            warnings,
        }
    }
}

struct Job<'a> {
    path: &'a Path,
    options: &'a CompactOptions,
    is_redundant: bool,
    progress: Progress<'a>,
}

impl Job<'_> {
    /// Without `new`, it is a dry run.
    fn run(&self, old: &Snapshot, new: Option<Arc<dyn Disk>>) -> Result<Compaction, Cause> {
        let (catalogue, options) = (old.catalogue()?, self.options);
        let (kept, dropped) = keep_newest(catalogue.by_arrival(), options.keep);
        let (dropped, dropped_others) = dropped.into_iter().partition(Entry::is_file);
        let files = kept.iter().filter(|entry| entry.is_file()).count();
        let mut outcome =
            Compaction { kept: files, dropped, dropped_others, ..Compaction::nothing() };
        let Some(new) = new else { return Ok(outcome) };
        let old_parity = parity::setting(old)?.percent;
        let parity = options.parity.unwrap_or(old_parity);
        let series = match options.series {
            Some(true) => Series::Seek(old),
            None if parity > 0 || self.is_redundant => Series::Seek(old),
            // Without parity, an archive has bases only because somebody asked for them.
            None if old_parity == 0 => Series::Keep,
            None | Some(false) => Series::Drop,
        };
        let transplant = Transplant {
            codec: options.codec,
            ..Transplant::new(self.path, old, series, options.limits)
        };
        rewrite::fill(new.clone(), parity, catalogue.into_retired(), |filler| {
            transplant.run(kept, filler, self.progress).map(|it| outcome.related = it)
        })?;
        Ok(Compaction { size_after: Some(new.length().doing("read")?), ..outcome })
    }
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

//! Rewriting an archive without what it no longer needs.

use std::num::NonZeroUsize;
use std::path::Path;
use std::sync::Arc;
use std::time::Duration;

use super::retention::keep_newest;
use super::transfer::{Series, Transfer};
use crate::archive::bytes::{ReadAt, WriteAt};
use crate::archive::container::Snapshot;
use crate::archive::maintain::fill;
use crate::archive::read::mending::MendingReader;
use crate::archive::write::appender::WriteOptions;
use crate::archive::{ArchiveError, At, Cause, Doing, Entry, Progress, parity, store};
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
    /// Whether entries are coded against earlier ones. By default they are if there is parity, or
    /// if the archive remembers that they were asked for.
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
    let mut work = |old: Arc<dyn ReadAt>, new: Option<Arc<dyn WriteAt>>| {
        let (size_before, old) = (old.length().doing("read")?, MendingReader::open(old)?);
        let job =
            Job { path, options, is_redundant: store::traits_of(path).is_redundant, progress };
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
    fn run(&self, old: &Snapshot, new: Option<Arc<dyn WriteAt>>) -> Result<Compaction, Cause> {
        let (catalogue, options) = (old.catalogue()?, self.options);
        let (kept, dropped) = keep_newest(catalogue.by_arrival(), options.keep);
        let (dropped, dropped_others) = dropped.into_iter().partition(Entry::is_file);
        let files = kept.iter().filter(|entry| entry.is_file()).count();
        let mut outcome =
            Compaction { kept: files, dropped, dropped_others, ..Compaction::nothing() };
        let Some(new) = new else { return Ok(outcome) };
        let old_settings = parity::settings_of(old)?;
        let write_options = WriteOptions {
            parity: options.parity.map(|percent| percent.min(parity::MOST_PARITY)),
            series: options.series,
            is_redundant: self.is_redundant,
            ..WriteOptions::default()
        }
        .inheriting(old_settings);
        let allows_bases = write_options.allows_bases(old_settings);
        let series = if allows_bases { Series::Seek(old) } else { Series::Drop };
        let has_bases = kept.iter().any(|entry| entry.content.base.is_some());
        if has_bases && !allows_bases && options.series.is_none() {
            let warning = "it has no parity, so its entries were coded again without their bases; \
                --series keeps bases even so";
            outcome.warnings.push(warning.into());
        }
        let transfer = Transfer {
            codec: options.codec,
            ..Transfer::new(self.path, old, series, options.limits)
        };
        fill::fill(new.clone(), write_options, catalogue.into_retired(), |filler| {
            transfer.run(kept, filler, self.progress).map(|it| outcome.related = it)
        })?;
        Ok(Compaction { size_after: Some(new.length().doing("read")?), ..outcome })
    }
}

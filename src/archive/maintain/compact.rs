//! Rewriting an archive without what it no longer needs.

use std::num::NonZeroUsize;
use std::path::Path;
use std::sync::Arc;
use std::time::Duration;

use super::retention::all_but_newest;
use super::transfer::{Series, Transfer};
use crate::archive::bytes::{ReadAt, WriteAt};
use crate::archive::container::Snapshot;
use crate::archive::maintain::fill;
use crate::archive::read::mending::MendingReader;
use crate::archive::write::appender::WriteOptions;
use crate::archive::{ArchiveError, At, Cause, Doing, Entry, EntryList, Progress, parity, store};
use crate::budget::archive::LIST;
use crate::external::{List, Sorter};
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
#[derive(Clone, Debug, Default, PartialEq, Eq)]
#[non_exhaustive]
pub struct Compaction {
    /// The number of regular files left, old versions included.
    pub kept: usize,
    /// The old versions of regular files that were dropped.
    pub dropped: Vec<Entry>,
    /// The old versions of directories and symbolic links that were dropped.
    pub dropped_others: Vec<Entry>,
    /// The archive's length before.
    pub size_before: u64,
    /// Its length afterwards. A dry run has `None`.
    pub size_after: Option<u64>,
    /// The number of entries that are coded against an earlier one now, and were not before.
    pub related: usize,
    /// In a bucket, the bytes of the old objects that go once their grace is over.
    pub lingering: u64,
    /// What the new file could not take over from the old, such as its mode.
    pub warnings: Vec<String>,
}

/// Frees the space of removed entries, and can drop old versions or code entries again.
///
/// It writes the entries that stay to a new file, and renames that over the archive. So it needs
/// room for that file. Writers wait for it, and readers go on with the old file.
///
/// # Errors
///
/// Fails if the archive cannot be read or replaced, or if an entry that stays is damaged beyond
/// what the parity mends. The archive is then as it was.
pub fn compact(
    path: impl AsRef<Path>,
    options: &CompactOptions,
    progress: Progress,
) -> Result<Compaction, ArchiveError> {
    let (mut outcome, dropped) = compact_within_budget(path.as_ref(), options, progress)?;
    for entry in dropped.iter() {
        let entry = entry?;
        if entry.is_file() { &mut outcome.dropped } else { &mut outcome.dropped_others }
            .push(entry);
    }
    Ok(outcome)
}

/// Does what [`compact`] does, but returns the dropped versions apart, in a list that stays within
/// the memory budget.
///
/// # Errors
///
/// Fails as [`compact`] does.
pub fn compact_within_budget(
    path: &Path,
    options: &CompactOptions,
    progress: Progress,
) -> Result<(Compaction, EntryList), ArchiveError> {
    let store = store::at(path).at(path)?;
    let job = Job { path, options, is_redundant: store::traits_of(path).is_redundant, progress };
    let mut outcome = Compaction::default();
    let mut dropped = List::new(0);
    let mut work = |old: Arc<dyn ReadAt>, new: Option<Arc<dyn WriteAt>>| {
        let size_before = old.length().doing("read")?;
        let old = MendingReader::open(old)?;
        (outcome, dropped) = old.read(|old| job.run(old, new.clone()))?;
        outcome.size_before = size_before;
        if old.has_mended() {
            let warning = "it was damaged, and was read right with its parity's help";
            outcome.warnings.push(warning.into());
        }
        Ok(())
    };
    let replaced = if options.dry_run {
        store.open(Duration::ZERO).and_then(|old| work(old, None)).map(|()| Default::default())
    } else {
        let grace = options.grace.unwrap_or(store::DEFAULT_GRACE);
        store.rewrite(grace, &mut |old, new| work(old, Some(new)))
    };
    let store::Replaced { warnings, lingering } = replaced.at(path)?;
    outcome.warnings.extend(warnings);
    Ok((Compaction { lingering, ..outcome }, EntryList::new(path.into(), dropped)))
}

/// The entries of an archive, parted into those that stay and those that go.
struct Parted {
    /// They are in the order in which they were written.
    kept: List<Entry>,
    kept_files: usize,
    has_bases: bool,
    /// They are sorted by name and version.
    dropped: List<Entry>,
    last_versions: fill::LastVersions,
}

impl Parted {
    fn of(archive: &Snapshot, options: &CompactOptions) -> Result<Self, Cause> {
        let memory = LIST.of(options.limits.memory);
        let mut kept = Sorter::new(memory);
        let mut parted = Self {
            kept: List::new(0),
            kept_files: 0,
            has_bases: false,
            dropped: List::new(memory),
            last_versions: List::new(memory),
        };
        for history in archive.catalogue(memory)?.histories() {
            let history = history?;
            let going = options.keep.map(|keep| all_but_newest(&history.entries, keep));
            let mut highest_kept = 0;
            for (entry, arrival) in history.entries.iter().zip(history.arrivals) {
                if going.as_ref().is_some_and(|going| going.contains(&entry.version)) {
                    parted.dropped.push(entry)?;
                    continue;
                }
                kept.push(&arrival.to_be_bytes(), entry)?;
                parted.kept_files += usize::from(entry.is_file());
                parted.has_bases |= entry.content.base.is_some();
                highest_kept = entry.version;
            }
            if highest_kept < history.last_version {
                parted.last_versions.push(&(history.name, history.last_version))?;
            }
        }
        Ok(Self { kept: kept.finish()?, ..parted })
    }
}

struct Job<'a> {
    path: &'a Path,
    options: &'a CompactOptions,
    is_redundant: bool,
    progress: Progress<'a>,
}

impl Job<'_> {
    /// Also returns the dropped versions. Without `new`, it is a dry run.
    fn run(
        &self,
        old: &Snapshot,
        new: Option<Arc<dyn WriteAt>>,
    ) -> Result<(Compaction, List<Entry>), Cause> {
        let options = self.options;
        let Parted { kept, kept_files, has_bases, dropped, last_versions } =
            Parted::of(old, options)?;
        let mut outcome = Compaction { kept: kept_files, ..Compaction::default() };
        let Some(new) = new else { return Ok((outcome, dropped)) };
        let old_settings = parity::settings_of(old)?;
        let write_options = WriteOptions {
            parity: options.parity.map(|percent| percent.min(parity::MOST_PARITY)),
            series: options.series,
            is_redundant: self.is_redundant,
            memory: Some(options.limits.memory),
            ..WriteOptions::default()
        }
        .inheriting(old_settings);
        let allows_bases = write_options.allows_bases(old_settings);
        let series = if allows_bases { Series::Seek(old) } else { Series::Drop };
        if has_bases && !allows_bases && options.series.is_none() {
            let warning = "it has no parity, so its entries were coded again without their bases; \
                --series keeps bases even so";
            outcome.warnings.push(warning.into());
        }
        let transfer = Transfer {
            codec: options.codec,
            ..Transfer::new(self.path, old, series, options.limits)
        };
        fill::fill(new.clone(), write_options, &last_versions, |filler| {
            transfer.run(&kept, filler, self.progress).map(|it| outcome.related = it)
        })?;
        outcome.size_after = Some(new.length().doing("read")?);
        Ok((outcome, dropped))
    }
}

//! Copying the versions that one archive lacks from another.

mod batches;
mod choice;
mod commit;
mod merge;
mod pairing;
mod plan;

use std::path::Path;

use crate::Limits;
use crate::archive::{
    Access, Archive, ArchiveError, At, Cause, Name, Problem, Progress, ReadOptions, Selection,
    Writer, store,
};
use crate::external::List;
use batches::Batches;
use choice::Choice;
use plan::CopyPlan;
pub use plan::Difference;

/// What to copy, and how.
#[derive(Clone, Debug, Default, PartialEq, Eq)]
#[non_exhaustive]
pub struct CopyOptions {
    /// Its patterns and tags choose among all versions of all types.
    pub selection: Selection,
    /// The target's parity, in percent. `None` keeps it, and gives a new target the usual.
    pub parity: Option<u8>,
    /// Whether entries keep their bases. By default they do if the target has parity.
    pub series: Option<bool>,
    /// Only work out what would be copied.
    pub dry_run: bool,
    /// Memory and threads for checking.
    pub limits: Limits,
}

impl CopyOptions {
    /// Sets which entries are copied.
    #[must_use]
    pub fn with_selection(self, selection: Selection) -> Self {
        Self { selection, ..self }
    }

    /// Sets the target's parity, in percent.
    #[must_use]
    pub fn with_parity(self, percent: u8) -> Self {
        Self { parity: Some(percent), ..self }
    }

    /// Sets whether entries keep their bases.
    #[must_use]
    pub fn with_series(self, series: bool) -> Self {
        Self { series: Some(series), ..self }
    }

    /// Sets whether the target is left as it is.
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

/// The outcome of [`copy`]. It counts regular files, old versions included.
#[derive(Clone, Debug, Default, PartialEq, Eq)]
#[non_exhaustive]
pub struct Copied {
    /// The entries that the target lacked, or in a dry run lacks, of any type.
    pub lacking: Vec<(Name, u64)>,
    /// The entries that the target had with other tags than the source.
    pub retagged: Vec<(Name, u64)>,
    /// The number of files that were added.
    pub copied: usize,
    /// The length of the frames that were written for them.
    pub bytes: u64,
    /// The number of files that the target had, and that got other tags or a later time.
    pub updated: usize,
    /// Each version whose number the target had given already, with the number that it got there.
    pub renumbered: Vec<(Name, u64, u64)>,
    /// Each name whose newest version got a further number, so that it is the latest again.
    pub repeated: Vec<(Name, u64)>,
    /// The versions that are damaged in the source, and were left out.
    pub problems: Vec<Problem>,
    /// Trouble with the source that did not stop the work.
    pub warning: Option<&'static str>,
}

impl Copied {
    /// Returns what the user is told about `renumbered` and `repeated`.
    #[doc(hidden)]
    pub fn renumberings(&self) -> impl Iterator<Item = (&Name, String)> {
        let renumbered = self.renumbered.iter().map(|(name, old, new)| {
            (name, format!("version {old} is version {new} there, where its number was taken"))
        });
        let repeated = self.repeated.iter().map(|(name, version)| {
            (name, format!("its newest content is repeated as version {version}, to be the latest"))
        });
        renumbered.chain(repeated)
    }
}

/// Adds to `target` what it lacks of `source`, and creates it if need be.
///
/// Afterwards each name's latest version is the newer of the two archives' latest versions. Nothing
/// is removed. Each frame is decoded first, and is coded anew only if it cannot keep its base. The
/// copy commits as it goes, so it can be interrupted and run again.
///
/// # Errors
///
/// Fails if an archive cannot be read or the target cannot be written, or if a pattern matches
/// nothing. A damaged entry of the source is no error: it is listed in [`Copied::problems`].
pub fn copy(
    source: impl AsRef<Path>,
    target: impl AsRef<Path>,
    options: &CopyOptions,
    progress: Progress,
) -> Result<Copied, ArchiveError> {
    let (mut outcome, differences) =
        copy_within_budget(source.as_ref(), target.as_ref(), options, progress)?;
    for difference in differences.iter() {
        let Difference { name, version, is_missing } = difference?;
        if is_missing { &mut outcome.lacking } else { &mut outcome.retagged }.push((name, version));
    }
    Ok(outcome)
}

/// What the target of a copy lacked. If that is much, it lies in a temporary file.
pub struct Differences {
    /// Errors name this archive.
    target: std::path::PathBuf,
    list: List<Difference>,
}

impl Differences {
    /// Reads them in the order in which the versions came into the source.
    pub fn iter(&self) -> impl Iterator<Item = Result<Difference, ArchiveError>> {
        self.list.iter().map(|item| item.map_err(|error| Cause::from(error).at(&self.target)))
    }
}

fn open(path: &Path, limits: Limits) -> Result<Archive, ArchiveError> {
    let options = ReadOptions::default().with_access(Access::Positioned).with_limits(limits);
    Archive::open_with(path, options)
}

/// Opens the source, and returns it with the versions that `selection` chooses.
fn choose(
    source: &Path,
    selection: &Selection,
    limits: Limits,
) -> Result<(Archive, Choice), ArchiveError> {
    let source = open(source, limits)?;
    let choice = source.reading(|source| Choice::new(source, selection, limits.memory))?;
    Ok((source, choice))
}

/// Returns what a copy of all of `source` would bring to `target`, which need not be writable.
pub(super) fn differences(source: &Path, target: &Archive) -> Result<Differences, ArchiveError> {
    let limits = *target.limits();
    let (_, choice) = choose(source, &CopyOptions::default().selection, limits)?;
    let plan = target.reading(|target| CopyPlan::new(&choice, Some(target), limits.memory))?;
    Ok(Differences { target: target.path().into(), list: plan.differences })
}

/// Does what [`copy`] does, but returns [`Copied::lacking`] and [`Copied::retagged`] apart, in a list
/// that stays within the memory budget.
///
/// # Errors
///
/// Fails as [`copy`] does.
pub fn copy_within_budget(
    source: &Path,
    target: &Path,
    options: &CopyOptions,
    progress: Progress,
) -> Result<(Copied, Differences), ArchiveError> {
    let limits = options.limits;
    let (source, choice) = choose(source, &options.selection, limits)?;
    let open_target = || open(target, limits);
    let differences = |list| Differences { target: target.into(), list };
    if options.dry_run {
        let plan = if store::at(target).and_then(|store| store.exists()).at(target)? {
            open_target()?.reading(|target| CopyPlan::new(&choice, Some(target), limits.memory))?
        } else {
            CopyPlan::new(&choice, None, limits.memory).at(target)?
        };
        let outcome = Copied { warning: source.warning(), ..Copied::default() };
        return Ok((outcome, differences(plan.differences)));
    }
    let writer = Writer::open_or_start(target, source.permissions.clone(), options.parity)?
        .with_settings(options.parity, options.series)
        .with_limits(limits);
    let mut batches = Batches::new(&writer, open_target()?, choice, limits)?;
    // The first damage ends the run, so that the source is read again through its parity. Only
    // damage that the parity does not mend is then skipped. So there are at most three runs.
    let mut outcome = source.reader.read(|source| batches.run(source, progress));
    if batches.target_error.is_none() && outcome.as_ref().is_err_and(|cause| cause.is_damage()) {
        batches.skips_damage = true;
        outcome = batches.run(source.reader.mended_or_plain(), progress);
    }
    let covered = writer.cover();
    if let Some(error) = batches.target_error {
        return Err(error);
    }
    outcome.at(source.path()).and(covered)?;
    let outcome = Copied { warning: source.warning(), ..batches.outcome };
    Ok((outcome, differences(batches.differences.unwrap_or_else(|| List::new(0)))))
}

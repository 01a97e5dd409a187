//! Bringing to one archive the entries of another that it lacks.

mod delivery;
mod matching;
mod shipment;

use std::path::Path;

use rustc_hash::FxHashSet;

use super::container::Snapshot;
use super::store::Audience;
use super::{
    Access, Archive, ArchiveError, At, Cause, Entry, Name, Problem, Progress, ReadOptions,
    Selection, Writer,
};
use crate::Limits;
use matching::lacking;
use shipment::Shipment;

/// What to copy, and how.
#[derive(Clone, Debug, Default, PartialEq, Eq)]
#[non_exhaustive]
pub struct CopyOptions {
    /// Its patterns and tags choose among all versions of all types.
    pub selection: Selection,
    /// The target's parity, in percent. `None` keeps it, and gives a new target the usual.
    pub parity: Option<u8>,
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
    /// Those that were added.
    pub copied: usize,
    /// The length of the frames that were written for them.
    pub bytes: u64,
    /// Those that the target had, and that got more tags or a later time.
    pub updated: usize,
    /// Each version whose number the target had given already, with the number that it got there.
    pub renumbered: Vec<(Name, u64, u64)>,
    /// The names that are damaged in the source, and were left out.
    pub problems: Vec<Problem>,
    /// Trouble with the source that did not stop the work.
    pub warning: Option<&'static str>,
}

impl Copied {
    /// What the user is told of each name in `renumbered`.
    pub(crate) fn renumberings(&self) -> impl Iterator<Item = (&Name, String)> {
        self.renumbered.iter().map(|(name, old, new)| {
            (name, format!("version {old} is version {new} there, where its number was taken"))
        })
    }
}

/// Adds to `target`, which is created if need be, what it lacks of `source`. Each frame is decoded
/// first, and is coded anew only if its base stays behind. It commits as it goes, so it can be cut
/// off and run again. It removes nothing.
pub fn copy(
    source: impl AsRef<Path>,
    target: impl AsRef<Path>,
    options: &CopyOptions,
    progress: Progress,
) -> Result<Copied, ArchiveError> {
    let reading =
        ReadOptions::default().with_access(Access::Positioned).with_limits(options.limits);
    let (source, target) = (Archive::open_with(source, reading)?, target.as_ref());
    let (all, chosen) = choose(&source, &options.selection)?;
    let open = || Archive::open_with(target, reading);
    if options.dry_run {
        let exists = super::store::at(target).and_then(|store| store.exists()).at(target)?;
        let present = if exists { open()?.reading(Snapshot::entries)? } else { Vec::new() };
        let lacking = lacking(&all, &chosen, &present).into_iter().filter(|(_, is_new)| *is_new);
        let lacking = lacking.map(|(entry, _)| (entry.metadata.name, entry.version)).collect();
        return Ok(Copied { lacking, warning: source.warning(), ..Copied::default() });
    }
    let writer = Writer::open_or_start(target, Audience::of(&*source.storage), options.parity)?;
    let writer = options.parity.into_iter().fold(writer, Writer::with_parity);
    let mut shipment = Shipment::new(&writer, open()?, &all, options.limits);
    loop {
        let (outcome, failure) = (
            source.reader.read(|source| shipment.run(source, &chosen, progress)),
            shipment.failure.take(),
        );
        match (outcome, failure) {
            (_, Some(failure)) => return Err(failure),
            (Err(Cause::Entry(name, error)), _)
                if error.is_damage() && !shipment.is_left_out(&name) =>
            {
                shipment.outcome.problems.push(Problem {
                    name: Some(name),
                    version: None,
                    cause: error.to_string(),
                });
            }
            (outcome, None) => break outcome.at(source.path())?,
        }
    }
    writer.cover()?;
    Ok(Copied { warning: source.warning(), ..shipment.outcome })
}

/// All entries by name, and the chosen ones in the order in which they came.
fn choose(
    source: &Archive,
    selection: &Selection,
) -> Result<(Vec<Entry>, Vec<Entry>), ArchiveError> {
    let catalogue = source.reading(Snapshot::catalogue)?;
    let mut chosen = Vec::from_iter(catalogue.by_arrival().into_iter().cloned());
    let all = catalogue.into_sorted();
    let selection =
        Selection { all_versions: true, all_types: true, takes_both: true, ..selection.clone() };
    let wanted = selection.choose_from(all.clone()).at(source.path())?;
    let above = FxHashSet::from_iter(wanted.iter().flat_map(|entry| entry.name().ancestors()));
    let wanted = FxHashSet::from_iter(wanted.iter().map(|entry| (entry.name(), entry.version)));
    // Without its directory's mode, a private file would be open to all.
    chosen.retain(|it| {
        wanted.contains(&(it.name(), it.version))
            || (it.is_directory() && above.contains(it.name()))
    });
    Ok((all, chosen))
}

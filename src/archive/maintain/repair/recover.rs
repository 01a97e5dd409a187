//! Copying what is whole of an archive to a new one.

use std::path::Path;
use std::sync::Arc;

use super::Problem;
use super::contents::Contents;
use super::plan::RepairPlan;
use super::scanned::ScannedFrames;
use super::survey::Survey;
use crate::Limits;
use crate::archive::bytes::ReadAt;
use crate::archive::container::Snapshot;
use crate::archive::container::commit::Settings;
use crate::archive::container::front::Front;
use crate::archive::maintain::fill;
use crate::archive::maintain::transfer::{Series, Transfer};
use crate::archive::parity::{self, DEFAULT_PARITY, Restorer};
use crate::archive::write::appender::WriteOptions;
use crate::archive::{ArchiveError, At, Cause, Entry, Progress, UnlessDamaged, store};
use crate::budget::archive::LIST;
use crate::external::{List, Sorter};

/// The outcome of [`recover`].
#[derive(Clone, Debug, PartialEq, Eq)]
#[non_exhaustive]
pub struct Recovery {
    /// The number of regular files saved, old versions included.
    pub saved: usize,
    /// What was damaged. A problem with a name is an entry that is lost.
    pub problems: Vec<Problem>,
    /// Whether so much is missing that entries may be gone without a trace.
    pub may_lack_more: bool,
    /// What the new file could not take over from the old, such as its mode.
    pub warnings: Vec<String>,
}

impl Recovery {
    /// Returns whether every entry is known to be saved.
    pub fn is_complete(&self) -> bool {
        !self.may_lack_more && self.problems.iter().all(|problem| problem.name.is_none())
    }
}

/// Writes every entry of `damaged` that decodes, with the help of its parity, to a new archive.
/// `damaged` is only read. A file at `new` is replaced only if `replace` is set.
///
/// # Errors
///
/// Lost entries are no error: they are listed in [`Recovery::problems`]. It fails if `damaged` has no
/// trace of an archive, if `new` exists or cannot be written, and if the memory runs out.
pub fn recover(
    damaged: impl AsRef<Path>,
    new: impl AsRef<Path>,
    replace: bool,
    limits: &Limits,
    progress: Progress,
) -> Result<Recovery, ArchiveError> {
    let damaged = damaged.as_ref();
    let new = new.as_ref();
    let source = store::at(damaged).at(damaged)?;
    let old = source.open_to_check().at(damaged)?;
    let target = store::at(new).at(new)?;
    if target.exists().at(new)? {
        let identity = source.identity();
        if damaged == new || (identity.is_some() && identity == target.identity()) {
            let why = "it is the damaged archive itself; choose another name";
            return Err(Cause::refusal("write", why).at(new));
        } else if !replace {
            return Err(Cause::Exists.at(new));
        }
    }
    let Salvage { found, mut settings, entries, last_versions, mut recovery } =
        salvage(old.clone(), limits, progress).at(damaged)?;
    let is_redundant = store::traits_of(new).is_redundant;
    if settings.parity == 0 && store::traits_of(damaged).is_redundant && !is_redundant {
        // The archive needed no parity in its bucket, and does in a file.
        settings.parity = DEFAULT_PARITY;
    }
    let options =
        WriteOptions { is_redundant, memory: Some(limits.memory), ..WriteOptions::default() }
            .inheriting(settings);
    let series = if options.allows_bases(settings) { Series::Keep } else { Series::Drop };
    let transfer = Transfer::new(new, &found, series, *limits);
    let mut fill = |empty| {
        fill::fill(empty, options, &last_versions, |filler| {
            transfer.run(&entries, filler, &|_, _| {}).map(drop)
        })
    };
    let permissions = source.permissions().at(damaged)?;
    recovery.warnings = target.create(permissions, replace, &mut fill).at(new)?.warnings;
    Ok(recovery)
}

pub(in crate::archive) struct Salvage {
    pub found: ScannedFrames,
    pub settings: Settings,
    /// The entries that are whole, the oldest first.
    pub entries: List<Entry>,
    pub last_versions: fill::LastVersions,
    pub recovery: Recovery,
}

pub(in crate::archive) fn salvage(
    storage: Arc<dyn ReadAt>,
    limits: &Limits,
    progress: Progress,
) -> Result<Salvage, Cause> {
    let plan = RepairPlan::new(storage, Restorer::new(progress))?;
    let mended = plan.after.clone();
    let front = Front::read(&*mended)?;
    let survey = Survey::of(&*mended, &front, limits.memory)?;
    let settings = Snapshot::open(mended.clone()).and_then(|it| parity::settings_of(&it));
    let settings =
        settings.unless_damaged()?.unwrap_or(Settings { parity: DEFAULT_PARITY, series: false });
    let notes = plan.after.written().iter().next().map(|first| {
        Problem::structural(format!("damage from byte {} on was mended on the way", first.start))
    });
    let found = ScannedFrames::new(mended.clone(), &survey, limits.memory);
    let mut entries = Sorter::new(LIST.of(limits.memory));
    let mut saved = 0;
    let lost = Contents::of(&survey, limits)?.check(&found, progress, |arrival, entry| {
        saved += usize::from(entry.is_file());
        // Several versions of a name can have the same place in the order.
        let key = [arrival.to_be_bytes(), entry.version.to_be_bytes()];
        Ok(entries.push(key.as_flattened(), &entry)?)
    })?;
    let may_lack_more = !survey.has_met_all(&front)?;
    let mut last_versions = List::new(LIST.of(limits.memory));
    for history in survey.catalogue.histories() {
        let history = history?;
        last_versions.push(&(history.name, history.last_version))?;
    }
    let recovery = Recovery {
        saved,
        may_lack_more,
        problems: Problem::unreadable(&plan.unreadable())
            .into_iter()
            .chain(notes)
            .chain(survey.problems)
            .chain(lost)
            .collect(),
        warnings: Vec::new(),
    };
    Ok(Salvage { found, settings, entries: entries.finish()?, last_versions, recovery })
}

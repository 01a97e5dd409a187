//! Copying what is whole of an archive to a new one.

use std::path::Path;
use std::sync::Arc;

use super::plan::RepairPlan;
use super::scanned::ScannedFrames;
use super::survey::Survey;
use super::{Problem, contents};
use crate::Limits;
use crate::archive::bytes::ReadAt;
use crate::archive::container::Snapshot;
use crate::archive::container::catalogue::{Retired, retire};
use crate::archive::container::commit::Settings;
use crate::archive::container::front::Front;
use crate::archive::maintain::fill;
use crate::archive::maintain::transfer::{Series, Transfer};
use crate::archive::parity::{self, DEFAULT_PARITY, Restorer};
use crate::archive::write::appender::WriteOptions;
use crate::archive::{ArchiveError, At, Cause, Entry, Progress, UnlessDamaged, store};

/// The outcome of [`recover`].
#[derive(Clone, Debug, PartialEq, Eq)]
#[non_exhaustive]
pub struct Recovery {
    /// The number of regular files saved, old versions included.
    pub saved: usize,
    /// What was hurt. A problem with a name is an entry that is lost.
    pub problems: Vec<Problem>,
    /// Whether so much is missing that entries may be gone without a trace.
    pub may_lack_more: bool,
    /// What the new file could not take over from the old, such as its mode.
    pub warnings: Vec<String>,
}

impl Recovery {
    /// Whether every entry is known to be saved.
    pub fn is_complete(&self) -> bool {
        !self.may_lack_more && self.problems.iter().all(|problem| problem.name.is_none())
    }
}

/// Writes every entry of `damaged` that decodes, with the help of its parity, to a new archive.
/// `damaged` is only read. A file at `new` is replaced only if `replace` is set.
pub fn recover(
    damaged: impl AsRef<Path>,
    new: impl AsRef<Path>,
    replace: bool,
    limits: &Limits,
    progress: Progress,
) -> Result<Recovery, ArchiveError> {
    let (damaged, new) = (damaged.as_ref(), new.as_ref());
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
    let Salvage { found, mut settings, entries, retired, mut recovery } =
        salvage(old.clone(), limits, progress).at(damaged)?;
    let is_redundant = store::traits_of(new).is_redundant;
    if settings.parity == 0 && store::traits_of(damaged).is_redundant && !is_redundant {
        // The archive needed no parity in its bucket, and does in a file.
        settings.parity = DEFAULT_PARITY;
    }
    let options = WriteOptions { is_redundant, ..WriteOptions::default() }.inheriting(settings);
    let series = if options.allows_bases(settings) { Series::Keep } else { Series::Drop };
    let transfer = Transfer::new(new, &found, series, *limits);
    let mut fill = |empty| {
        fill::fill(empty, options, retired.clone(), |filler| {
            transfer.run(entries.clone(), filler, &|_, _| {}).map(drop)
        })
    };
    let permissions = source.permissions().at(damaged)?;
    recovery.warnings = target.create(permissions, replace, &mut fill).at(new)?.warnings;
    Ok(recovery)
}

pub(in crate::archive) struct Salvage {
    pub found: ScannedFrames,
    pub settings: Settings,
    /// The oldest first.
    pub entries: Vec<Entry>,
    pub retired: Retired,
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
    let survey = Survey::of(&*mended, &front)?;
    let settings = Snapshot::open(mended.clone()).and_then(|it| parity::settings_of(&it));
    let settings =
        settings.unless_damaged()?.unwrap_or(Settings { parity: DEFAULT_PARITY, series: false });
    let notes = plan.after.written().iter().next().map(|first| {
        Problem::structural(format!("damage from byte {} on was mended on the way", first.start))
    });
    let found = ScannedFrames::new(mended.clone(), survey.records.end, survey.frames.clone());
    let (entries, lost) = contents::check(&survey, &found, limits, progress)?;
    let may_lack_more = !survey.has_met_all(&front)?;
    let mut retired = survey.catalogue.into_retired();
    for (name, version) in lost.iter().filter_map(|it| it.name.clone().zip(it.version)) {
        retire(&mut retired, name, version);
    }
    let recovery = Recovery {
        saved: entries.iter().filter(|entry| entry.is_file()).count(),
        may_lack_more,
        problems: Problem::unreadable(&plan.unreadable())
            .into_iter()
            .chain(notes)
            .chain(survey.problems)
            .chain(lost)
            .collect(),
        warnings: Vec::new(),
    };
    Ok(Salvage { found, settings, entries, retired, recovery })
}

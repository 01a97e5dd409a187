//! Mending an archive where it is.

use std::path::{Path, PathBuf};
use std::sync::Arc;

use super::Problem;
use super::plan::RepairPlan;
use crate::archive::bytes::{self, Overlay, ReadAt, WriteAt};
use crate::archive::container::Id;
use crate::archive::container::Snapshot;
use crate::archive::container::front::Front;
use crate::archive::parity::{self, Group, Restorer};
use crate::archive::{ArchiveError, At, Cause, Doing, Name, Progress, Writer, store};

/// The options of [`repair`].
#[derive(Clone, Debug, Default, PartialEq, Eq)]
#[non_exhaustive]
pub struct RepairOptions {
    /// Another copy of the archive to take pieces from. It may be damaged too, and is only read.
    pub from: Option<PathBuf>,
    /// Whether to report what would be mended, and write nothing.
    pub dry_run: bool,
}

impl RepairOptions {
    /// Sets the other copy.
    #[must_use]
    pub fn with_copy(self, other: impl Into<PathBuf>) -> Self {
        Self { from: Some(other.into()), ..self }
    }

    /// Sets whether the archive is left as it is.
    #[must_use]
    pub fn with_dry_run(self, dry_run: bool) -> Self {
        Self { dry_run, ..self }
    }
}

/// A range of the archive whose bytes were corrected.
#[derive(Clone, Copy, Debug, PartialEq, Eq, serde::Serialize)]
#[non_exhaustive]
pub struct Mended {
    /// The offset of its first byte.
    pub offset: u64,
    /// Its length in bytes.
    pub length: u64,
}

/// The outcome of [`repair`].
#[derive(Clone, Debug, PartialEq, Eq)]
#[non_exhaustive]
pub struct Repair {
    /// The ranges that were corrected, in the order of the file.
    pub mended: Vec<Mended>,
    /// The names and versions of the first 1000 entries that those bytes belong to.
    pub entries: Vec<(Name, u64)>,
    /// The damage that could not be mended, and was left as it is. This is empty if the archive is
    /// whole.
    pub problems: Vec<Problem>,
}

impl Repair {
    /// Returns the total length of the ranges that were corrected.
    pub fn bytes_mended(&self) -> u64 {
        self.mended.iter().map(|mended| mended.length).sum()
    }
}

/// Checks every byte of an archive, and mends in place what its parity or another copy can give.
///
/// It writes only bytes that are known to be right, so it can be interrupted at any moment. The
/// check takes no lock, and writers wait only while the corrections are written. If the archive is
/// then whole, any parity that it lacks is written too.
///
/// # Errors
///
/// Fails if the archive or the other copy cannot be read or is no archive, if each of the two has
/// had commits of its own, or if the corrections cannot be written. Damage that cannot be mended is
/// no error, and is listed in [`Repair::problems`].
pub fn repair(
    path: impl AsRef<Path>,
    options: &RepairOptions,
    progress: Progress,
) -> Result<Repair, ArchiveError> {
    let path = path.as_ref();
    let restorer = Restorer::new(progress);
    // The other copy may be damaged too, so it is read as its own parity would mend it.
    let mut other = None;
    if let Some(other_path) = &options.from {
        let file = store::at(other_path).and_then(|store| store.open_to_check()).at(other_path)?;
        other = Some(RepairPlan::new(file, restorer).at(other_path)?.after);
    }
    let store = store::at(path).at(path)?;
    loop {
        let identity = store.identity();
        let file = store.open_to_check().at(path)?;
        let plan = plan_repair(file.clone(), other.as_ref(), restorer).at(path)?;
        let findings = plan.examine().at(path)?;
        let written = plan.after.written();
        let is_whole = findings.problems.is_empty();
        if !options.dry_run && !written.is_empty() {
            // The archive may have been replaced since it was examined. The repair then starts
            // again.
            let mut is_same = false;
            let mut mend = |locked: Arc<dyn WriteAt>| {
                is_same =
                    store.identity() == identity && id_in_front(&*file)? == id_in_front(&*locked)?;
                if is_same { apply_plan(&plan, is_whole, &locked, other.as_ref()) } else { Ok(()) }
            };
            store.change(&mut mend).at(path)?;
            if !is_same {
                continue;
            }
        }
        let lacks_parity = || {
            let mended = Snapshot::open(plan.after.clone())?;
            Ok(parity::is_pending(&mended)? || parity::unprotected_bytes(&mended)? > 0)
        };
        if !options.dry_run && is_whole && lacks_parity().at(path)? {
            Writer::open(path)?.cover_gaps()?;
        }
        let mended =
            written.iter().map(|it| Mended { offset: it.start, length: it.end - it.start });
        let unreadable = Problem::unreadable(&plan.unreadable()).filter(|_| !is_whole);
        let problems = unreadable.into_iter().chain(findings.problems).collect();
        return Ok(Repair { mended: mended.collect(), entries: findings.entries, problems });
    }
}

fn plan_repair(
    file: Arc<dyn ReadAt>,
    other: Option<&Arc<Overlay>>,
    restorer: Restorer,
) -> Result<RepairPlan, Cause> {
    match other {
        Some(other) => RepairPlan::with_copy(file, other, restorer),
        None => RepairPlan::new(file, restorer),
    }
}

/// Returns the id in the archive's front, which a compaction changes.
fn id_in_front(storage: &dyn ReadAt) -> Result<Option<Id>, Cause> {
    Ok(Front::read(&bytes::ZeroFillBadSectors::new(storage))?.id())
}

/// Writes the corrections of `plan` to the archive, whose lock the caller holds. `is_whole` says
/// that the plan leaves no damage, so that whole pages may be written.
fn apply_plan(
    plan: &RepairPlan,
    is_whole: bool,
    locked: &Arc<dyn WriteAt>,
    other: Option<&Arc<Overlay>>,
) -> Result<(), Cause> {
    let front_now = Front::read(&bytes::ZeroFillBadSectors::new(&**locked))?;
    if front_now == Front::read(&*plan.before)? {
        return bytes::apply(&plan.after, is_whole, &**locked).doing("mend");
    }
    // A commit has come in between and may have replaced the open tail. So the groups that were
    // damaged are worked out again under the lock.
    let written = plan.after.written();
    let is_wanted = |group: &Group| written.overlaps(&(group.start..group.tail_end()));
    let restorer = Restorer { is_wanted: &is_wanted, ..Restorer::new(&|_, _| {}) };
    let again = plan_repair(locked.clone(), other, restorer)?;
    bytes::apply(&again.after, is_whole, &**locked).doing("mend")
}

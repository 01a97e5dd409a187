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

/// How to repair.
#[derive(Clone, Debug, Default, PartialEq, Eq)]
#[non_exhaustive]
pub struct RepairOptions {
    /// Another copy of the archive to take pieces from. It may be damaged too, and is only read.
    pub from: Option<PathBuf>,
    /// Only work out what would be mended.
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

/// Bytes that were put right.
#[derive(Clone, Copy, Debug, PartialEq, Eq, serde::Serialize)]
#[non_exhaustive]
pub struct Mended {
    /// Where they start.
    pub offset: u64,
    /// How many they are.
    pub length: u64,
}

/// The outcome of [`repair`].
#[derive(Clone, Debug, PartialEq, Eq)]
#[non_exhaustive]
pub struct Repair {
    /// In the order of the file.
    pub mended: Vec<Mended>,
    /// The names and versions of the first 1000 entries that those bytes belong to.
    pub entries: Vec<(Name, u64)>,
    /// What could not be mended, and is as it was. Empty if the archive is whole.
    pub problems: Vec<Problem>,
}

impl Repair {
    /// The length of all that was put right.
    pub fn bytes_mended(&self) -> u64 {
        self.mended.iter().map(|mended| mended.length).sum()
    }
}

/// Checks every byte, and mends in place what the parity or the other copy can. It writes only bytes
/// that are known to be right, so it can be cut off at any moment. Writers wait only while it writes.
pub fn repair(
    path: impl AsRef<Path>,
    options: &RepairOptions,
    progress: Progress,
) -> Result<Repair, ArchiveError> {
    let (path, restorer) = (path.as_ref(), Restorer::new(progress));
    let mend_copy = |other: &PathBuf| {
        store::at(other)
            .and_then(|store| RepairPlan::new(store.open_to_check()?, restorer))
            .at(other)
    };
    let other = options.from.as_ref().map(mend_copy).transpose()?.map(|other| other.after);
    let store = store::at(path).at(path)?;
    loop {
        let identity = store.identity();
        let file = store.open_to_check().at(path)?;
        let plan = plan_repair(file.clone(), other.as_ref(), restorer).at(path)?;
        let findings = plan.examine().at(path)?;
        let (written, is_whole) = (plan.after.written(), findings.problems.is_empty());
        if !options.dry_run && !written.is_empty() {
            let mut is_same = false;
            let mut mend = |locked: Arc<dyn WriteAt>| {
                // The archive may have been replaced since it was examined.
                is_same =
                    store.identity() == identity && id_in_front(&*file)? == id_in_front(&*locked)?;
                if is_same { perform(&plan, is_whole, &locked, other.as_ref()) } else { Ok(()) }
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

fn perform(
    plan: &RepairPlan,
    is_whole: bool,
    locked: &Arc<dyn WriteAt>,
    other: Option<&Arc<Overlay>>,
) -> Result<(), Cause> {
    let front_now = Front::read(&bytes::ZeroFillBadSectors::new(&**locked))?;
    if front_now == Front::read(&*plan.before)? {
        return bytes::apply(&plan.after, is_whole, &**locked).doing("mend");
    }
    // A commit has come between, so the groups that were damaged are worked out again.
    let written = plan.after.written();
    let is_wanted = |group: &Group| written.overlaps(&(group.start..group.tail_end()));
    let restorer = Restorer { is_wanted: &is_wanted, ..Restorer::new(&|_, _| {}) };
    let again = plan_repair(locked.clone(), other, restorer)?;
    bytes::apply(&again.after, is_whole, &**locked).doing("mend")
}

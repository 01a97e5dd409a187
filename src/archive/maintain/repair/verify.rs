//! Checking every committed byte of an archive.

use std::ops::Range;
use std::path::Path;
use std::sync::Arc;

use super::contents::Contents;
use super::plan::RepairPlan;
use super::scanned::ScannedFrames;
use super::survey::Survey;
use super::{Problem, frames};
use crate::Limits;
use crate::archive::bytes::ReadAt;
use crate::archive::container::Snapshot;
use crate::archive::container::front::Front;
use crate::archive::container::index::ItemSorter;
use crate::archive::container::record::frame_is_whole;
use crate::archive::parity::{self, Group, Restorer};
use crate::archive::read::chains::Frames;
use crate::archive::{ArchiveError, At, Cause, Doing, Progress, UnlessDamaged, store};
use crate::budget::archive::LIST;
use crate::frame::FrameError;

/// Damage to the parity alone is told for at most this many places.
const MAX_PLACES: usize = 100;

/// The outcome of [`verify`].
#[derive(Clone, Debug, PartialEq, Eq, serde::Serialize)]
#[non_exhaustive]
pub struct Verification {
    /// The number of regular files that decode to their SHA-256, old versions included.
    pub entries: usize,
    /// The bytes that they decode to.
    pub size: u64,
    /// The bytes after the last commit, which a crash left or a writer is adding. They do no harm.
    pub uncommitted: u64,
    /// The committed bytes that lack the parity that the archive is set to have, as they do after a
    /// writer was killed. That is no damage, and [`repair`](super::repair) writes the parity.
    pub unprotected: u64,
    /// What is damaged. It is empty if the archive is sound.
    pub problems: Vec<Problem>,
    /// Whether there are problems, and [`repair`](super::repair) would mend them all.
    pub repairable: bool,
    /// What the user should know about the way that it was read.
    #[serde(skip)]
    pub warning: Option<&'static str>,
    /// Whether the file is an archive. If not, it is a `.bddz` file, and its frames count as entries.
    #[serde(skip)]
    pub is_archive: bool,
}

impl Verification {
    pub(crate) fn empty() -> Self {
        Self {
            entries: 0,
            size: 0,
            uncommitted: 0,
            unprotected: 0,
            problems: Vec::new(),
            repairable: false,
            warning: None,
            is_archive: true,
        }
    }
}

/// Checks every record, the index and the parity, and decodes every version. It also checks a
/// `.bddz` file.
///
/// # Errors
///
/// Damage is no error: it is listed in [`Verification::problems`]. An error means that the check
/// could not be made, for example because the file is no archive, or the memory has run out.
pub fn verify(
    path: impl AsRef<Path>,
    limits: &Limits,
    progress: Progress,
) -> Result<Verification, ArchiveError> {
    let path = path.as_ref();
    let storage = store::at(path).and_then(|store| store.open_to_check()).at(path)?;
    let warning = storage.warning();
    let verification = match frames::starts_with_frame(&*storage) {
        true => frames::verify(&*storage, limits),
        false => verify_storage(storage, limits, progress),
    };
    Ok(Verification { warning, ..verification.at(path)? })
}

pub(in crate::archive) fn verify_storage(
    storage: Arc<dyn ReadAt>,
    limits: &Limits,
    progress: Progress,
) -> Result<Verification, Cause> {
    let plan = RepairPlan::new(storage, Restorer::new(progress))?;
    let mut verification = match check(plan.before.clone(), limits, progress) {
        // Damage can pass for a later release, and then the parity tells where it is.
        Err(Cause::Unsupported(_) | Cause::Entry(_, FrameError::Unsupported(_)))
            if !plan.after.written().is_empty() =>
        {
            check(plan.after.clone(), limits, progress)?
        }
        outcome => outcome?,
    };
    let (problems, written) = (&mut verification.problems, plan.after.written());
    if problems.is_empty() {
        let of_parity = |range: Range<u64>| {
            format!("bytes {} to {} do not agree with the parity", range.start, range.end)
        };
        problems.extend(written.iter().take(MAX_PLACES).map(of_parity).map(Problem::structural));
    }
    let is_unharmed = problems.is_empty();
    problems.splice(..0, Problem::unreadable(&plan.unreadable()));
    verification.repairable = match written.is_empty() {
        true => is_unharmed && !problems.is_empty(),
        false => check(plan.after.clone(), limits, progress)?.problems.is_empty(),
    };
    Ok(verification)
}

fn check(
    storage: Arc<dyn ReadAt>,
    limits: &Limits,
    progress: Progress,
) -> Result<Verification, Cause> {
    let snapshot = Snapshot::open(storage.clone());
    let front = Front::read(&*storage)?;
    let open_group = snapshot.as_ref().ok().and_then(|it| Group::of(it.commit.parity, it.slot.end));
    let mut survey = Survey::of(&*storage, &front, limits.memory)?;
    let found = ScannedFrames::new(storage.clone(), &survey, limits.memory);
    let contents = Contents::of(&survey, limits)?;
    let are_all_in_manifests = contents.are_all_in_manifests;
    let mut problems = std::mem::take(&mut survey.problems);
    check_unused_frames(&found, &contents, &mut problems)?;
    let mut entries = 0;
    let mut size = 0u64;
    let lost = contents.check(&found, progress, |_, entry| {
        entries += usize::from(entry.is_file());
        size = size.saturating_add(entry.content.size);
        Ok(())
    })?;
    let unprotected = match &snapshot {
        Ok(snapshot) => parity::unprotected_bytes(snapshot).unless_damaged()?.unwrap_or(0),
        Err(_) => 0,
    };
    let check_index = |snapshot| match is_index_sound(&snapshot, &survey, limits)? {
        true if are_all_in_manifests => Ok(()),
        _ => Err(Cause::Damaged("the index does not agree with the manifests".into())),
    };
    match snapshot.and_then(check_index) {
        Err(cause) if !cause.is_damage() => return Err(cause),
        Err(cause) if problems.is_empty() => problems.push(cause.into()),
        _ => {}
    }
    problems.extend(lost);
    let length = storage.length().doing("read")?;
    let tail_end = open_group.filter(|_| front.promises_tail()).map(|group| group.tail_end());
    let end = tail_end.unwrap_or(survey.records.end);
    Ok(Verification {
        entries,
        size,
        uncommitted: length.saturating_sub(end),
        unprotected,
        problems,
        ..Verification::empty()
    })
}

/// Checks the checksums of the frames that no entry uses any more. Nothing decodes those.
fn check_unused_frames(
    found: &ScannedFrames,
    contents: &Contents,
    problems: &mut Vec<Problem>,
) -> Result<(), Cause> {
    // Both lists are in the order of the file.
    let mut used = contents.frames();
    let mut next_used = used.next().transpose()?;
    for place in found.iter() {
        let place @ (offset, length) = place?;
        while next_used.is_some_and(|next| next < place) {
            next_used = used.next().transpose()?;
        }
        if next_used != Some(place) && !frame_is_whole(found.open(place), length)? {
            let cause =
                format!("the frame at byte {offset}, which no entry uses any more, has changed");
            problems.push(Problem::structural(cause));
        }
    }
    Ok(())
}

/// Each run must be sorted, and must name only manifests that lie after the run before it. Together
/// the runs must have just the items that the manifests call for.
fn is_index_sound(snapshot: &Snapshot, survey: &Survey, limits: &Limits) -> Result<bool, Cause> {
    let mut items = ItemSorter::new(LIST.of(limits.memory));
    let mut is_sound = true;
    let mut previous_run = 0;
    for run in &snapshot.commit.runs {
        let mut previous_item = None;
        run.for_each_item(&snapshot.records(), |item| {
            is_sound &= previous_item.replace(item) < Some(item)
                && (previous_run..run.offset).contains(&item.manifest);
            items.push(item)
        })?;
        previous_run = run.offset;
    }
    let mut expected = survey.items.iter();
    for item in items.finish()?.iter() {
        is_sound &= Some(item?) == expected.next().transpose()?;
    }
    Ok(is_sound && expected.next().transpose()?.is_none())
}

//! Checking every committed byte of an archive.

use std::ops::Range;
use std::path::Path;
use std::sync::Arc;

use super::plan::RepairPlan;
use super::scanned::ScannedFrames;
use super::survey::Survey;
use super::{Problem, contents, frames};
use crate::Limits;
use crate::archive::bytes::ReadAt;
use crate::archive::container::Snapshot;
use crate::archive::container::front::Front;
use crate::archive::container::record::frame_is_whole;
use crate::archive::parity::{self, Group, Restorer};
use crate::archive::read::chains::Frames;
use crate::archive::{ArchiveError, At, Cause, Doing, Entry, Progress, UnlessDamaged, store};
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
    /// Empty if the archive is sound.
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

/// Checks every record, the index and the parity, and decodes every entry. Damage is reported in the result;
/// an error means that the check could not be made.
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
    let (snapshot, front) = (Snapshot::open(storage.clone()), Front::read(&*storage)?);
    let open_group = snapshot.as_ref().ok().and_then(|it| Group::of(it.commit.parity, it.slot.end));
    let mut survey = Survey::of(&*storage, &front)?;
    let found = ScannedFrames::new(storage.clone(), survey.records.end, survey.frames.clone());
    let (whole, lost) = contents::check(&survey, &found, limits, progress)?;
    let mut problems = std::mem::take(&mut survey.problems);
    for listed in survey.catalogue.by_arrival() {
        survey.frames.remove(&listed.stub.frame);
    }
    for &place in &survey.frames {
        if !frame_is_whole(found.open(place), place.1)? {
            problems.push(Problem::structural(format!(
                "the frame at byte {}, which no entry uses any more, has changed",
                place.0
            )));
        }
    }
    let unprotected = match &snapshot {
        Ok(snapshot) => parity::unprotected_bytes(snapshot).unless_damaged()?.unwrap_or(0),
        Err(_) => 0,
    };
    match snapshot.and_then(|snapshot| check_index(&snapshot, &mut survey)) {
        Err(cause) if !cause.is_damage() => return Err(cause),
        Err(cause) if problems.is_empty() => problems.push(cause.into()),
        _ => {}
    }
    problems.extend(lost);
    let size = Entry::total_size(&whole);
    let length = storage.length().doing("read")?;
    let tail_end = open_group.filter(|_| front.promises_tail()).map(|group| group.tail_end());
    let end = tail_end.unwrap_or(survey.records.end);
    Ok(Verification {
        entries: whole.iter().filter(|entry| entry.is_file()).count(),
        size,
        uncommitted: length.saturating_sub(end),
        unprotected,
        problems,
        ..Verification::empty()
    })
}

/// Each run must be sorted, later than the one before it, and together they must be complete.
fn check_index(snapshot: &Snapshot, survey: &mut Survey) -> Result<(), Cause> {
    let (mut items, mut is_sound, mut previous) = (Vec::new(), true, 0);
    for run in &snapshot.commit.runs {
        let start = items.len();
        run.read_into(&snapshot.records(), &mut items)?;
        is_sound &= items[start..].is_sorted()
            && items[start..].iter().all(|item| (previous..run.offset).contains(&item.manifest));
        previous = run.offset;
    }
    items.sort_unstable();
    survey.items.sort_unstable();
    survey.items.dedup();
    is_sound &= items == survey.items
        && survey.catalogue.by_arrival().iter().all(|listed| listed.entry.is_some());
    if is_sound {
        Ok(())
    } else {
        Err(Cause::Damaged("the index does not agree with the manifests".into()))
    }
}

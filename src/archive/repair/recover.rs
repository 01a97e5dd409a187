//! Copying what is whole of an archive to a new one.

use std::path::Path;

use super::survey::Survey;
use super::{Problem, contents};
use crate::Limits;
use crate::archive::container::front::Front;
use crate::archive::reader::open_file;
use crate::archive::rewrite::NewArchive;
use crate::archive::storage::{self, Storage};
use crate::archive::{ArchiveError, At, Cause, Doing, Entry, Progress};

/// The outcome of [`recover`].
#[derive(Clone, Debug, PartialEq, Eq)]
#[non_exhaustive]
pub struct Recovery {
    /// The number of entries saved, old versions included.
    pub saved: usize,
    /// What was hurt. A problem with a name is an entry that is lost.
    pub problems: Vec<Problem>,
    /// Whether the file was cut short, so that entries may be gone without a trace.
    pub is_cut: bool,
}

impl Recovery {
    /// Whether every entry is known to be saved.
    pub fn is_complete(&self) -> bool {
        !self.is_cut && self.problems.iter().all(|problem| problem.name.is_none())
    }
}

/// Writes every entry of `damaged` that decodes to a new archive. `damaged` is only read. A file
/// at `new` is replaced only if `replace` is set.
pub fn recover(
    damaged: impl AsRef<Path>,
    new: impl AsRef<Path>,
    replace: bool,
    limits: &Limits,
    progress: Progress,
) -> Result<Recovery, ArchiveError> {
    let (damaged, new) = (damaged.as_ref(), new.as_ref());
    let file = open_file(damaged, false).at(damaged)?;
    let metadata = file.metadata().doing("read").at(damaged)?;
    match new.metadata() {
        Ok(existing) if storage::identity(&existing) == storage::identity(&metadata) => {
            return Err(Cause::Io(
                "write",
                std::io::Error::other("it is the damaged archive itself; choose another name"),
            )
            .at(new));
        }
        Ok(_) if !replace => return Err(Cause::Exists.at(new)),
        _ => {}
    }
    let (entries, recovery) = salvage(&*file, limits, progress).at(damaged)?;
    let archive = NewArchive::beside(new).at(new)?;
    let copy = |entry: Entry| {
        (
            storage::Section::new(
                &*file,
                entry.content.offset,
                entry.content.stored,
                metadata.len(),
            ),
            entry,
        )
    };
    archive
        .fill(|filler| {
            entries
                .into_iter()
                .map(copy)
                .try_for_each(|(mut frame, entry)| filler.add(entry, &mut frame))
        })
        .at(new)?;
    archive.publish(new, replace).map(|()| recovery).at(new)
}

pub(in crate::archive) fn salvage(
    storage: &dyn Storage,
    limits: &Limits,
    progress: Progress,
) -> Result<(Vec<Entry>, Recovery), Cause> {
    let front = Front::read(storage)?;
    let survey = Survey::of(storage, &front)?;
    let (entries, lost) = contents::check(&survey, limits, progress)?;
    let is_cut = survey.records.end
        < front.newest().map_or(crate::archive::container::front::LENGTH, |slot| slot.end);
    let recovery =
        Recovery { saved: entries.len(), problems: [survey.problems, lost].concat(), is_cut };
    Ok((entries, recovery))
}

//! Restoring many entries side by side.

use std::io::Write;
use std::path::Path;

use super::{Conversion, Report};
use crate::archive::extract::{Destination, ExtractTarget, Plan};
use crate::archive::{Archive, ArchiveError, At, Cause, Doing, Entry, FileType, Progress};
use crate::cancel;
use crate::escape::EscapedPath;
use crate::format::reading::Need;
use crate::format::{ParseError, Parsed, Wrapper};
use crate::frame::FrameError;
use crate::parallel::pool;

pub struct Extraction<'a> {
    pub directory: &'a Path,
    pub replace: bool,
    pub conversion: Option<Conversion>,
    pub report: &'a dyn Report,
    /// This is called for each file and link that has been restored.
    pub on_restored: &'a (dyn Fn(&Entry) + Sync),
}

impl Extraction<'_> {
    /// Returns the number of regular files that it has written.
    pub fn run(
        &self,
        mut archive: Archive,
        mut plan: Plan,
        progress: Progress,
    ) -> Result<usize, ArchiveError> {
        let (target_directory, limits) =
            (ExtractTarget::new(self.directory, &archive, self.replace), *archive.limits());
        plan.warnings.iter().for_each(|(name, warning)| self.report.warn(name, warning));
        for (name, cause) in plan.remove_collisions(&target_directory, true) {
            self.report.fail(cause.at(&target_directory.path_of(&name)));
        }
        let destination = Destination::open(&target_directory, &plan.above, &plan.entries)?;
        let of_type = |is_it: fn(&FileType) -> bool| {
            Vec::from_iter(plan.entries.iter().filter(|entry| is_it(&entry.file_type)))
        };
        // Links come last, so that nothing is written while one of them stands.
        let mut stages = [
            of_type(|it| *it == FileType::Directory),
            of_type(|it| *it == FileType::File),
            of_type(|it| matches!(it, FileType::Symlink(_))),
        ];
        archive.schedule(&mut stages[1]);
        // The sum saturates, since a manifest may claim any size.
        let total = plan.entries.iter().map(|it| it.content.size).fold(0, u64::saturating_add);
        let (mut done, mut written) = (0u64, 0);
        progress(done, total);
        let outcome = stages.iter().try_for_each(|entries| {
            pool::for_each(
                entries,
                &limits,
                |entry| entry.content.memory_to_decode(&limits),
                |entry| self.restore(&archive, entry, &destination),
                |entry, outcome| {
                    done = done.saturating_add(entry.content.size);
                    progress(done, total);
                    written += usize::from(outcome.is_ok() && entry.is_file());
                    match outcome {
                        Ok(()) if entry.is_directory() => {}
                        Ok(()) => (self.on_restored)(entry),
                        Err(error) => self.report.fail(error),
                    }
                    cancel::check().doing("extract").at(self.directory)
                },
            )
        });
        match destination.finish() {
            Ok(warnings) => {
                warnings.iter().for_each(|it| self.report.warn(&self.directory.escaped(), it))
            }
            Err(error) => self.report.fail(error),
        }
        outcome.map(|()| written)
    }

    fn restore(
        &self,
        archive: &Archive,
        entry: &Entry,
        destination: &Destination,
    ) -> Result<(), ArchiveError> {
        let path = self.directory.join(entry.name().as_path());
        destination.restore(entry, |mut file| {
            if let Some(conversion) = &self.conversion
                && let Some(diagram) = self.diagram_to_convert(archive, entry)?
            {
                let bytes = conversion.of_file(entry.name(), diagram, self.report);
                let bytes = bytes.map_err(|error| Cause::refusal("convert", error.to_string()));
                return file.write_all(&bytes.at(&path)?).doing("write").at(&path);
            }
            archive.write_to(entry, file).map_err(|error| match *error.cause {
                Cause::Entry(_, FrameError::Write(error)) => Cause::Io("write", error).at(&path),
                cause => cause.at(archive.path()),
            })
        })
    }

    /// Returns `None` for a file that is restored as it is, such as a log or a broken diagram.
    fn diagram_to_convert(
        &self,
        archive: &Archive,
        entry: &Entry,
    ) -> Result<Option<Parsed>, ArchiveError> {
        let content = &entry.content;
        if content.is_opaque() && !content.is_fallback() && !has_wrapper(archive, entry) {
            return Ok(None);
        }
        let reason = match &content.reason {
            Some(reason) if content.may_be_unfinished() => reason.clone(),
            _ => match archive.read_diagram(entry, Need::Nodes)? {
                Ok(reading) => return Ok(Some(reading.parsed)),
                Err(ParseError::Unrecognised) => return Ok(None),
                Err(error) if error.is_broken() => error.to_string(),
                Err(error) => {
                    return Err(Cause::Entry(entry.name().clone(), error.into()).at(archive.path()));
                }
            },
        };
        self.report.warn(entry.name(), &format!("{reason}; it is restored as it is"));
        Ok(None)
    }
}

/// Returns whether the entry is a gzip file or the like, which may hold a diagram.
fn has_wrapper(archive: &Archive, entry: &Entry) -> bool {
    let mut start = [0; 16];
    // The decoding stops with an error once the buffer is full. Any other error comes again later.
    let _ = archive.write_to(entry, &mut start[..]);
    Wrapper::of(&start).is_some()
}

//! Restoring many entries side by side.

use std::io::Write;
use std::path::Path;

use super::{Conversion, Report};
use crate::archive::extract::{Destination, Plan, Site};
use crate::archive::{Archive, ArchiveError, At, Cause, Doing, Entry, FileType, Progress, pool};
use crate::frame::FrameError;
use crate::halt;

pub struct Extraction<'a> {
    pub directory: &'a Path,
    pub replace: bool,
    pub conversion: Option<Conversion>,
    pub report: &'a dyn Report,
}

impl Extraction<'_> {
    /// Returns the number of regular files that it has written.
    pub fn run(
        &self,
        mut archive: Archive,
        mut plan: Plan,
        progress: Progress,
    ) -> Result<usize, ArchiveError> {
        let (site, limits) = (Site::new(self.directory, &archive, self.replace), *archive.limits());
        plan.warnings.iter().for_each(|(name, warning)| self.report.warn(name, warning));
        for (name, cause) in plan.refuse_meetings(&site, true) {
            self.report.fail(cause.at(&site.path_of(&name)));
        }
        let destination = Destination::open(&site, &plan.above, &plan.entries)?;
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
        let (total, mut done, mut written) = (Entry::total_size(&plan.entries), 0u64, 0);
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
                    outcome.unwrap_or_else(|error| self.report.fail(error));
                    halt::check().doing("extract").at(self.directory)
                },
            )
        });
        match destination.finish() {
            Ok(warnings) => {
                warnings.iter().for_each(|it| self.report.warn(&self.directory.display(), it))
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
        // Logs and traces beside the diagrams come out as they are.
        let is_diagram =
            entry.is_file() && (!entry.content.is_opaque() || entry.content.is_fallback());
        let mut conversion = self.conversion.as_ref().filter(|_| is_diagram);
        if conversion.take_if(|_| entry.content.may_be_unfinished()).is_some() {
            let reason = entry.content.reason.as_deref().unwrap_or_default();
            self.report.warn(entry.name(), &format!("{reason}; it is restored as it is"));
        }
        destination.restore(entry, |mut file| match conversion {
            None => archive.write_to(entry, file).map_err(|error| match *error.cause {
                Cause::Entry(_, FrameError::Write(error)) => Cause::Io("write", error).at(&path),
                cause => cause.at(archive.path()),
            }),
            Some(conversion) => {
                let bytes = conversion.of_file(entry.name(), archive.diagram(entry)?, self.report);
                let bytes = bytes
                    .map_err(|error| Cause::refusal("convert", error.to_string()))
                    .at(&path)?;
                file.write_all(&bytes).doing("write").at(&path)
            }
        })
    }
}

//! Compressing many files side by side.

use std::fmt::Display;
use std::fs::File;
use std::os::unix::fs::{FileTypeExt, MetadataExt};

use super::Report;
use super::gather::{self, SourceFile, SourceKind};
use crate::archive::fs::{self, Writers};
use crate::archive::write::sources::{self, Source};
use crate::archive::{
    Archive, ArchiveError, At, Doing, Intake, Metadata, Progress, Staged, Tags, Writer,
};
use crate::escape::EscapedPath;
use crate::parallel::pool;
use crate::{cancel, frame, system};

pub struct Stager<'a> {
    pub wanted: &'a [SourceFile],
    pub writer: &'a Writer,
    /// What it has already need not be compressed again.
    pub archive: &'a Archive,
    pub tags: &'a Tags,
    pub intake: Intake,
    pub report: &'a dyn Report,
}

impl<'a> Stager<'a> {
    /// Gives `take` each file that could be staged, in order.
    pub fn run(
        &self,
        progress: Progress,
        mut take: impl FnMut(&'a SourceFile, Staged) -> Result<(), ArchiveError>,
    ) -> Result<(), ArchiveError> {
        let jobs = self.wanted.iter().filter(|file| file.kind != SourceKind::Special).count();
        let (total, mut done) = (self.wanted.iter().map(SourceFile::size).sum(), 0);
        progress(done, total);
        pool::in_order(
            self.wanted,
            &self.intake.options.limits,
            |file| self.memory(file),
            |file| self.stage(file, &self.intake(file, jobs)),
            |file, staged| {
                done += file.size();
                progress(done, total);
                cancel::check().doing("add").at(&file.path)?;
                match staged {
                    Err(error) if error.is_damage() => return Err(error),
                    Err(error) => self.report.fail(error),
                    Ok(staged) => {
                        warn_of(&staged, &file.path.escaped(), self.report);
                        take(file, staged)?;
                    }
                }
                Ok(())
            },
        )
    }

    fn memory(&self, file: &SourceFile) -> u64 {
        let size = match file.kind {
            SourceKind::Stream | SourceKind::StandardInput => u64::MAX,
            _ => self.intake.likely_size(&file.path, file.size()),
        };
        frame::memory_to_compress(size, self.intake.options.limits.memory)
    }

    fn intake(&self, file: &SourceFile, jobs: usize) -> Intake {
        let options = self.intake.options;
        let limits = options.limits.for_one_of(jobs, self.memory(file));
        Intake { options: options.with_limits(limits), seeks_base_soon: true, ..self.intake }
    }

    fn stage(
        &self,
        file @ SourceFile { path, found, .. }: &SourceFile,
        intake: &Intake,
    ) -> Result<Staged, ArchiveError> {
        let name = file.name.clone();
        let source = match file.kind {
            SourceKind::File => Source::open(path)?,
            SourceKind::NamedFile => Source::open_through_links(path)?,
            SourceKind::Special => {
                return sources::stage_special(path, found, name, self.tags, self.archive);
            }
            SourceKind::Stream => return self.stage_stream(file, File::open(path), intake),
            SourceKind::StandardInput => {
                return self.stage_stream(file, gather::standard_input(), intake);
            }
        };
        if matches!(fs::writers(&source.file), Writers::Some) {
            self.report.warn(
                &path.escaped(),
                &"is open for writing, so what is stored may not be all of it",
            );
        }
        source.stage(name, self.tags, self.archive, intake)
    }

    fn stage_stream(
        &self,
        file: &SourceFile,
        stream: std::io::Result<File>,
        intake: &Intake,
    ) -> Result<Staged, ArchiveError> {
        let SourceFile { path, found, name, .. } = file;
        let stream = stream.doing("open").at(path)?;
        let mut metadata = sources::metadata_of(found, name.clone(), self.tags);
        if !found.is_file() {
            // The mode of a pipe without a name says nothing about what flows through it.
            let is_named_pipe = path
                .canonicalize()
                .and_then(|it| it.metadata())
                .is_ok_and(|it| it.file_type().is_fifo());
            let mode = if is_named_pipe { found.mode() } else { system::mode_of_new_files() };
            metadata = Metadata { mode, tags: metadata.tags, ..Metadata::now(metadata.name) };
        }
        let staged = self.writer.stage_with(metadata, stream, intake);
        let staged = staged.map_err(|error| error.cause.at(path))?;
        if staged.content().size == 0 {
            let warning = format!("is empty, so `{name}` is stored as an empty file");
            self.report.warn(&path.escaped(), &warning);
        }
        Ok(staged)
    }
}

/// Tells of a file that is not stored as the user may expect.
pub fn warn_of(staged: &Staged, subject: &dyn Display, report: &dyn Report) {
    for warning in staged.warning().into_iter().chain(staged.wrapper_warning()) {
        report.warn(subject, &warning);
    }
}

//! The methods of [`Writer`] that prepare files for a commit.

use std::io::Read;
use std::path::{Path, PathBuf};

use super::sources::Source;
use crate::Options;
use crate::archive::{
    Archive, ArchiveError, At, Cause, FileType, Intake, Metadata, Name, RECENT, ReadOptions,
    Staged, Stored, Tags, Writer,
};

impl Writer {
    /// Stores the file at `path` under `name`, with its time and mode, in a commit of its own.
    ///
    /// A commit takes a few milliseconds and some hundred bytes. To store many files, or to choose
    /// a codec or tags, [stage](Self::stage_file) them and [commit](Self::commit) them together.
    ///
    /// # Errors
    ///
    /// Fails if `name` is no valid [`Name`], and as [`stage_file`](Self::stage_file) and
    /// [`commit`](Self::commit) do. The archive then lists what it listed before.
    pub fn add_file(
        &self,
        path: impl AsRef<Path>,
        name: impl Into<Vec<u8>>,
    ) -> Result<Stored, ArchiveError> {
        let path = path.as_ref();
        let name = Name::new(name).map_err(Cause::from).at(path)?;
        let staged = self.stage_file(path, name, &Tags::new(), &Options::default())?;
        Ok(self.commit(vec![staged])?.remove(0))
    }

    /// Compresses all of `input`, and checks that the result decodes to the same bytes.
    ///
    /// The archive does not change until the result is [committed](Self::commit). Threads can stage
    /// files side by side.
    ///
    /// # Errors
    ///
    /// Fails if `input` cannot be read, if a temporary file cannot be written, or if the tags take
    /// more than 8 KiB. No file is refused for its content.
    pub fn stage(
        &self,
        metadata: Metadata,
        input: impl Read,
        options: &Options,
    ) -> Result<Staged, ArchiveError> {
        Staged::compress(self.path(), metadata, input, &(*options).into()).at(self.path())
    }

    /// Does what [`stage`](Self::stage) does, and can also unwrap the input or state its kind.
    ///
    /// # Errors
    ///
    /// Fails as [`stage`](Self::stage) does, and if a wrapper that is to be taken off is broken.
    pub fn stage_with(
        &self,
        metadata: Metadata,
        input: impl Read,
        intake: &Intake,
    ) -> Result<Staged, ArchiveError> {
        intake.stage(self.path(), metadata, input).at(self.path())
    }

    /// Compresses and checks a regular file, and notes its time and mode.
    ///
    /// # Errors
    ///
    /// Fails as [`stage`](Self::stage) does, and with [`Cause::Changed`] if the file is written
    /// while it is read.
    pub fn stage_file(
        &self,
        path: impl AsRef<Path>,
        name: Name,
        tags: &Tags,
        options: &Options,
    ) -> Result<Staged, ArchiveError> {
        self.stage_file_with(path, name, tags, &(*options).into())
    }

    /// Does what [`stage_file`](Self::stage_file) does, and can also unwrap the file or state its
    /// kind. A file that cannot be unwrapped is staged as it is. So is one whose content would get
    /// the name of its neighbour.
    ///
    /// # Errors
    ///
    /// Fails as [`stage_file`](Self::stage_file) does.
    pub fn stage_file_with(
        &self,
        path: impl AsRef<Path>,
        name: Name,
        tags: &Tags,
        intake: &Intake,
    ) -> Result<Staged, ArchiveError> {
        let archive = Archive::open_recent(self.path(), ReadOptions::default(), RECENT)?;
        Source::open_through_links(path.as_ref())?.stage(name, tags, &archive, intake)
    }

    /// Stages a directory's mode and time. The files in it have to be staged one by one.
    ///
    /// # Errors
    ///
    /// Fails if the tags take more than 8 KiB.
    pub fn stage_directory(&self, metadata: Metadata) -> Result<Staged, ArchiveError> {
        Staged::without_frame(metadata, FileType::Directory).at(self.path())
    }

    /// Stages a symbolic link that points to `target`.
    ///
    /// # Errors
    ///
    /// Fails if no link can have this target, or if the tags take more than 8 KiB.
    pub fn stage_symlink(
        &self,
        metadata: Metadata,
        target: impl Into<PathBuf>,
    ) -> Result<Staged, ArchiveError> {
        Staged::without_frame(metadata, FileType::Symlink(target.into())).at(self.path())
    }
}

//! Files that are compressed and checked, and wait for a commit. Making one needs no lock.

use std::io::{self, BufReader, BufWriter, Read, Seek, Write};
use std::path::{Path, PathBuf};

use tempfile::SpooledTempFile;

use super::bases::{Based, Rebaser};
use super::sources::Origin;
use crate::Limits;
use crate::archive::model::metadata::RunMark;
use crate::archive::{Cause, Content, Doing, Entry, FileType, Intake, Metadata, Original};
use crate::budget::archive::STAGED_FILE;
use crate::escape::EscapedPath;
use crate::format::{ParseError, Wrapper};
use crate::frame::{self, Decoded, Fallback, FrameError};

/// A longer frame waits in a nameless file beside the archive, where there must be room for it.
const MAX_IN_MEMORY: u64 = 8 << 20;
/// This keeps a full manifest within the limit of a record, even with every byte escaped.
const MAX_TAGS: usize = 8 << 10;
const MAX_TARGET: usize = 4096;

/// A compressed file that [`Writer::commit`](crate::archive::Writer::commit) can store.
pub struct Staged {
    /// Its entry, which has no version number and no place for its frame yet.
    pub(in crate::archive) entry: Entry,
    frame: SpooledTempFile,
    pub(in crate::archive) fallback: Option<Fallback>,
    /// This is set if it was read from a path, which may be rewritten before the commit.
    pub(in crate::archive) origin: Option<Origin>,
    /// Whether it is a diagram under a wrapper that nobody asked to take off.
    pub(crate) hides_diagram: bool,
    /// Why it keeps a wrapper that was to be taken off.
    pub(crate) kept_wrapped: Option<KeptWrapped>,
    /// The kind of bundle that it is, such as `tar`, if it is one.
    pub(in crate::archive) bundle: Option<&'static str>,
    pub(in crate::archive) limits: Limits,
    /// What the check of its frame has decoded, until a base has been sought.
    pub(in crate::archive) decoded: Option<Box<Decoded>>,
    pub(in crate::archive) has_sought_base: bool,
    /// Whether its source has been written since it was last stored, if the daemon knows that.
    pub(in crate::archive) was_written: Option<bool>,
    /// A smaller frame, which is used if the archive still has its base at the commit.
    pub(in crate::archive) based: Option<Based>,
}

/// Why a file keeps a wrapper that was to be taken off.
#[derive(Debug, thiserror::Error)]
pub(crate) enum KeptWrapped {
    #[error("{} would get the same name", .0.escaped())]
    Neighbour(PathBuf),
    /// The word "malformed" tells release 0.2.0 not to delete the source.
    #[error("malformed {0} file: {1}")]
    Broken(Wrapper, String),
    #[error(transparent)]
    Refused(ParseError),
}

impl std::fmt::Debug for Staged {
    fn fmt(&self, f: &mut std::fmt::Formatter<'_>) -> std::fmt::Result {
        f.debug_struct("Staged").field("entry", &self.entry).finish_non_exhaustive()
    }
}

pub(crate) fn spool_beside(archive: &Path, limits: &Limits) -> SpooledTempFile {
    let max_length = STAGED_FILE.of(limits.memory).clamp(64 << 10, MAX_IN_MEMORY);
    tempfile::spooled_tempfile_in(
        max_length as usize,
        crate::archive::fs::scratch_directory(archive),
    )
}

impl Staged {
    /// Returns why the file was coded as plain bytes, if it was.
    pub fn fallback(&self) -> Option<&Fallback> {
        self.fallback.as_ref()
    }

    #[doc(hidden)]
    pub fn wrapper_warning(&self) -> Option<String> {
        if let Some(why) = &self.kept_wrapped {
            return Some(format!("is stored as it is, not unwrapped: {why}"));
        }
        self.bundle.map(|bundle| {
            format!(
                "is a {bundle} file, and is stored as plain bytes; diagrams in it shrink far more \
                if you unpack it and add the directory"
            )
        })
    }

    #[doc(hidden)]
    pub fn warning(&self) -> Option<String> {
        self.fallback()?.warning(!self.content().is_opaque())
    }

    /// Gives it the time of the last change that `other` has.
    #[doc(hidden)]
    pub fn with_time_of(mut self, other: &Metadata) -> Self {
        self.entry.metadata.mtime = other.mtime;
        self.entry.metadata.mtime_nanos = other.mtime_nanos;
        self
    }

    /// Sets when it counts as added, in seconds since 1970, in order to import an old history. By
    /// default that is the time of the commit.
    #[must_use]
    pub fn with_added(mut self, time: i64) -> Self {
        self.entry.metadata.added = Some(time);
        self
    }

    /// Makes it part of a daemon's run, if its source has been written since it was last stored.
    /// If the caller does not know whether it has, the file's times decide.
    #[doc(hidden)]
    pub fn join_run(&mut self, mark: RunMark, was_written: Option<bool>) {
        self.entry.metadata.run = Some(mark);
        self.was_written = was_written;
    }

    /// Returns what its entry will say about its frame.
    pub fn content(&self) -> &Content {
        &self.entry.content
    }

    pub(in crate::archive) fn compress(
        archive: &Path,
        metadata: Metadata,
        input: impl Read,
        intake: &Intake,
    ) -> Result<Self, Cause> {
        let options = &intake.options;
        let mut frame = spool_beside(archive, &options.limits);
        let mut output = BufWriter::new(&mut frame);
        let (report, decoded) =
            frame::compress_keeping(input, &mut output, &options.with_fingerprint(true)).map_err(
                |error| match error {
                    FrameError::Read(error) => Cause::Io("read", error),
                    FrameError::Write(error) => Cause::Io(SPOOLING, error),
                    error => Cause::Entry(metadata.name.clone(), error),
                },
            )?;
        output.flush().doing(SPOOLING)?;
        drop(output);
        let mut content =
            Content::new(&report.summary, report.fingerprint, report.fallback.as_ref());
        let original = report
            .summary
            .canonical
            .then_some(Original::new(report.source_size, report.source_sha256));
        let decoded = decoded.filter(|_| Rebaser::takes(&content, &options.limits));
        content.sketch = decoded.as_ref().and_then(Decoded::sketch);
        let has_room = |it: &Decoded| it.memory() <= STAGED_FILE.of(options.limits.memory);
        let entry = Entry { metadata, version: 0, content, original, file_type: FileType::File };
        Ok(Self {
            fallback: report.fallback,
            decoded: decoded.filter(|it| intake.seeks_base_soon && has_room(it)).map(Box::new),
            ..Self::new(entry, frame, options.limits)?
        })
    }

    /// Takes the frame of an entry with the same bytes, which is quicker than making one. It is
    /// copied, since a compaction may drop it before the commit.
    pub(in crate::archive) fn copy(
        archive: &Path,
        content: &Content,
        mut source: impl Read,
        metadata: Metadata,
        limits: &Limits,
    ) -> Result<Self, Cause> {
        let mut frame = spool_beside(archive, limits);
        io::copy(&mut source, &mut frame).doing(SPOOLING)?;
        let entry = Entry {
            metadata,
            version: 0,
            content: content.clone(),
            original: None,
            file_type: FileType::File,
        };
        Self::new(entry, frame, *limits)
    }

    /// Stages a directory or a link.
    pub(crate) fn without_frame(metadata: Metadata, file_type: FileType) -> Result<Self, Cause> {
        let target = file_type.target();
        if file_type != FileType::Directory
            && (!(1..=MAX_TARGET).contains(&target.len()) || target.contains(&0))
        {
            let why = format!("a target has 1 to {MAX_TARGET} bytes, none of them zero");
            return Err(Cause::refusal("store the link", why));
        }
        let entry = Entry::without_frame(Metadata { stamp: None, ..metadata }, 0, file_type);
        Self::new(entry, SpooledTempFile::new(0), Limits { memory: 0, threads: 1 })
    }

    fn new(mut entry: Entry, frame: SpooledTempFile, limits: Limits) -> Result<Self, Cause> {
        check_tags(&entry.metadata)?;
        entry.metadata.mode &= entry.file_type.mode_mask();
        Ok(Self {
            entry,
            frame,
            limits,
            decoded: None,
            has_sought_base: false,
            was_written: None,
            based: None,
            fallback: None,
            origin: None,
            hides_diagram: false,
            kept_wrapped: None,
            bundle: None,
        })
    }

    /// Returns a reader of the frame from its start.
    pub(in crate::archive) fn frame(&mut self) -> Result<impl Read, Cause> {
        self.frame.rewind().doing(SPOOLING)?;
        Ok(BufReader::new(&mut self.frame))
    }
}

pub(in crate::archive) const SPOOLING: &str = "write its compressed form to a temporary file";

pub(in crate::archive) fn check_tags(metadata: &Metadata) -> Result<(), Cause> {
    let length: usize = metadata.tags.iter().map(|(key, value)| key.len() + value.len() + 1).sum();
    if length <= MAX_TAGS { Ok(()) } else { Err(Cause::TagsTooLong(MAX_TAGS)) }
}

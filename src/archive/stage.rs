//! Files that are compressed and checked, and wait for a commit. Making one needs no lock.

use std::io::{self, BufWriter, Read, Seek, Write};
use std::path::Path;

use tempfile::SpooledTempFile;

use super::{Archive, Cause, Content, Doing, Entry, Metadata, Original, storage};
use crate::frame::{self, Fallback, FrameError, Options};

/// A longer frame waits in a nameless file beside the archive, where there must be room for it.
const LONGEST_IN_MEMORY: usize = 8 << 20;
/// Keeps a full manifest within the limit of a record, even with every byte escaped.
const LONGEST_TAGS: usize = 8 << 10;

/// A compressed file that [`Writer::commit`](super::Writer::commit) can store.
#[derive(Debug)]
pub struct Staged {
    /// Its version and its frame's place are still to be given.
    pub(super) entry: Entry,
    pub(super) frame: SpooledTempFile,
    pub(super) fallback: Option<Fallback>,
}

pub(crate) fn spool_beside(archive: &Path) -> SpooledTempFile {
    tempfile::spooled_tempfile_in(LONGEST_IN_MEMORY, storage::directory_of(archive))
}

impl Staged {
    /// Why the file was coded as plain bytes, if it was.
    pub fn fallback(&self) -> Option<&Fallback> {
        self.fallback.as_ref()
    }

    /// What its entry will say about it.
    pub fn content(&self) -> &Content {
        &self.entry.content
    }

    pub(super) fn compress(
        archive: &Path,
        metadata: Metadata,
        input: impl Read,
        options: &Options,
    ) -> Result<Self, Cause> {
        let mut frame = spool_beside(archive);
        let mut output = BufWriter::new(&mut frame);
        let report = frame::compress_stream(input, &mut output, &options.with_fingerprint(true))
            .map_err(|error| match error {
                FrameError::Read(error) => Cause::Io("read", error),
                FrameError::Write(error) => Cause::Io(SPOOLING, error),
                error => Cause::Entry(metadata.name.clone(), error),
            })?;
        output.flush().doing(SPOOLING)?;
        drop(output);
        let content = Content::new(
            &report.summary,
            report.fingerprint,
            report.fallback.as_ref().map(Fallback::to_string),
        );
        let original = report
            .summary
            .canonical
            .then_some(Original { size: report.source_size, sha256: report.source_sha256 });
        Self::new(Entry { metadata, version: 0, content, original }, frame, report.fallback)
    }

    /// Takes the frame of an entry with the same bytes, which is quicker than making one. It is
    /// copied, since a compaction may drop it before the commit.
    pub(super) fn copy(archive: &Archive, twin: &Entry, metadata: Metadata) -> Result<Self, Cause> {
        let mut frame = spool_beside(archive.path());
        io::copy(&mut archive.frame(twin), &mut frame).doing(SPOOLING)?;
        Self::new(
            Entry { metadata, version: 0, content: twin.content.clone(), original: None },
            frame,
            None,
        )
    }

    fn new(
        mut entry: Entry,
        mut frame: SpooledTempFile,
        fallback: Option<Fallback>,
    ) -> Result<Self, Cause> {
        check_tags(&entry.metadata)?;
        entry.metadata.mode &= 0o777;
        frame.rewind().doing(SPOOLING)?;
        Ok(Self { entry, frame, fallback })
    }
}

const SPOOLING: &str = "write its compressed form beside the archive";

pub(super) fn check_tags(metadata: &Metadata) -> Result<(), Cause> {
    let length: usize = metadata.tags.iter().map(|(key, value)| key.len() + value.len() + 1).sum();
    if length <= LONGEST_TAGS { Ok(()) } else { Err(Cause::TagsTooLong(LONGEST_TAGS)) }
}

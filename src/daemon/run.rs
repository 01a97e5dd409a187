//! The run that is under way: all files that were written since the last flush.
//!
//! The daemon keeps no list of them. It marks their entries in the archive with the run's number,
//! so a run outlasts a restart and a compaction.

use std::path::Path;

use sha2::{Digest, Sha256};

use crate::archive::internal::RunMark;
use crate::archive::{ArchiveError, Entry, Name, Tags, Writer};

pub(super) struct Run {
    writer: Writer,
    pub mark: RunMark,
    /// The name that it has stored last. It is `None` while the run has no entry.
    last: Option<Name>,
}

impl Run {
    /// Starts with the daemon's id. Several daemons can write to one archive, so each marks its
    /// runs with an id of its own.
    pub fn new(writer: Writer, directory: &Path) -> Self {
        let mut hasher = Sha256::new();
        hasher.update(std::fs::read("/proc/sys/kernel/hostname").unwrap_or_default());
        hasher.update(
            directory.canonicalize().unwrap_or(directory.into()).as_os_str().as_encoded_bytes(),
        );
        let daemon =
            hasher.finalize().iter().take(4).fold(0, |id, &byte| id << 8 | u32::from(byte));
        Self { writer, mark: RunMark { daemon, number: 1 }, last: None }
    }

    /// Takes note of an entry of the archive, which this daemon may have stored now or earlier.
    pub fn note(&mut self, entry: &Entry) {
        let Some(mark) = entry.metadata.run else { return };
        if mark.daemon == self.mark.daemon && mark.number >= self.mark.number {
            let is_open = mark.number % 2 == 1;
            self.mark.number = mark.number | 1;
            self.last = is_open.then(|| entry.name().clone());
        }
    }

    /// Ends the run, gives its entries these tags, and returns how many files they were given to.
    /// `usual_tags` are those that the daemon gives every new version.
    pub fn end(&mut self, tags: &Tags, usual_tags: &Tags) -> Result<usize, ArchiveError> {
        let Some(last) = &self.last else { return Ok(0) };
        let files = match tags.is_empty() {
            true => self.writer.end_run(self.mark, last).map(|()| 0)?,
            false => self.writer.tag_run(self.mark, tags, usual_tags)?,
        };
        self.mark.number = self.mark.ended().number | 1;
        self.last = None;
        Ok(files)
    }
}

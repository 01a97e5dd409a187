//! Staged files that wait for a commit.

use std::time::{Duration, Instant};

use crate::Limits;
use crate::archive::{ArchiveError, Staged, Stored, Writer};
use crate::halt::Halt;

/// A commit is due when any of these is reached, so that little waits in memory or is lost in a
/// crash.
const MOST_FILES: usize = 16_384;
const MOST_BYTES: u64 = 64 << 20;
const LONGEST_WAIT: Duration = Duration::from_secs(30);

pub struct Batcher {
    writer: Writer,
    files: Vec<Staged>,
    bytes: u64,
    most_bytes: u64,
    since: Instant,
    owes_parity: bool,
}

impl Batcher {
    pub fn new(writer: Writer, limits: &Limits) -> Self {
        let most_bytes = MOST_BYTES.min(limits.memory / 8).max(1 << 20);
        Self {
            writer,
            files: Vec::new(),
            bytes: 0,
            most_bytes,
            since: Instant::now(),
            owes_parity: false,
        }
    }

    /// Returns whether a commit is due.
    pub fn push(&mut self, mut file: Staged) -> Result<bool, ArchiveError> {
        self.writer.relate(&mut file)?;
        self.bytes += file.content().stored;
        self.files.push(file);
        Ok(self.files.len() >= MOST_FILES
            || self.bytes >= self.most_bytes
            || self.since.elapsed() >= LONGEST_WAIT)
    }

    #[cfg(feature = "python")]
    pub fn is_empty(&self) -> bool {
        self.files.is_empty()
    }

    /// After a failure the files wait on. A commit that has begun is not called off.
    pub fn commit(&mut self, is_more_to_come: bool) -> Result<Vec<Stored>, ArchiveError> {
        let writer = self.writer.clone();
        let writer = if is_more_to_come { writer.deferring_parity() } else { writer };
        let stored = Halt::default().over(|| writer.commit_all(&mut self.files))?;
        self.files.clear();
        (self.bytes, self.since, self.owes_parity) = (0, Instant::now(), is_more_to_come);
        Ok(stored)
    }

    /// For when more was to come, and did not.
    pub fn cover(&self) -> Result<(), ArchiveError> {
        if self.owes_parity { self.writer.cover() } else { Ok(()) }
    }
}

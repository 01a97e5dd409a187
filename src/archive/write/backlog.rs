//! Deciding when the files that wait are due for a commit. If they waited longer, they would take
//! much memory, and a crash would undo much work.

use std::time::{Duration, Instant};

use crate::Limits;
use crate::budget::archive::BACKLOG;

const MAX_FILES: usize = 16_384;
const MAX_BYTES: u64 = 64 << 20;

/// Counts the files that wait for a commit.
pub struct Backlog {
    files: usize,
    bytes: u64,
    since: Instant,
    max_bytes: u64,
    max_wait: Duration,
}

impl Backlog {
    /// A commit is due after `max_wait` at the latest.
    pub fn new(limits: &Limits, max_wait: Duration) -> Self {
        let max_bytes = BACKLOG.of(limits.memory).clamp(1 << 20, MAX_BYTES);
        Self { files: 0, bytes: 0, since: Instant::now(), max_bytes, max_wait }
    }

    /// Counts one more file, whose frame has this many bytes.
    pub fn add(&mut self, bytes: u64) {
        self.files += 1;
        self.bytes += bytes;
    }

    /// Returns whether it is time to commit.
    pub fn is_due(&self) -> bool {
        self.files >= MAX_FILES
            || self.bytes >= self.max_bytes
            || self.since.elapsed() >= self.max_wait
    }

    /// Starts again after a commit.
    pub fn clear(&mut self) {
        (self.files, self.bytes, self.since) = (0, 0, Instant::now());
    }
}

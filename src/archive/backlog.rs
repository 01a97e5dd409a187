//! When files that wait are due for a commit, so that little is held in memory or lost in a crash.

use std::time::{Duration, Instant};

use crate::Limits;

const MOST_FILES: usize = 16_384;
const MOST_BYTES: u64 = 64 << 20;

pub(crate) struct Backlog {
    files: usize,
    bytes: u64,
    since: Instant,
    most_bytes: u64,
    longest_wait: Duration,
}

impl Backlog {
    pub fn new(limits: &Limits, longest_wait: Duration) -> Self {
        let most_bytes = (limits.memory / 8).clamp(1 << 20, MOST_BYTES);
        Self { files: 0, bytes: 0, since: Instant::now(), most_bytes, longest_wait }
    }

    pub fn add(&mut self, bytes: u64) {
        self.files += 1;
        self.bytes += bytes;
    }

    pub fn is_due(&self) -> bool {
        self.files >= MOST_FILES
            || self.bytes >= self.most_bytes
            || self.since.elapsed() >= self.longest_wait
    }

    pub fn clear(&mut self) {
        (self.files, self.bytes, self.since) = (0, 0, Instant::now());
    }
}

//! How far the files are that this process is coding or decoding, for a progress bar.

use std::io::{self, Read};
use std::sync::atomic::{AtomicU64, Ordering};

static BYTES: AtomicU64 = AtomicU64::new(0);

/// The bytes done of all unfinished files.
#[cfg(feature = "cli")]
pub(crate) fn bytes_underway() -> u64 {
    BYTES.load(Ordering::Relaxed)
}

/// One file's share, until it is dropped.
#[derive(Default)]
pub(super) struct Underway(u64);

impl Underway {
    pub fn advance(&mut self, bytes: usize) {
        self.0 += bytes as u64;
        BYTES.fetch_add(bytes as u64, Ordering::Relaxed);
    }
}

impl Drop for Underway {
    fn drop(&mut self) {
        BYTES.fetch_sub(self.0, Ordering::Relaxed);
    }
}

/// A file that is underway as far as it has been read.
struct Watched<R>(R, Underway);

pub(crate) fn watched(input: impl Read) -> impl Read {
    Watched(input, Underway::default())
}

impl<R: Read> Read for Watched<R> {
    fn read(&mut self, bytes: &mut [u8]) -> io::Result<usize> {
        crate::halt::check()?;
        self.0.read(bytes).inspect(|&length| self.1.advance(length))
    }
}

//! The bytes of an answer, in memory or in a temporary file.

use std::io::{self, Write};
use std::path::Path;
use std::sync::Arc;
use std::sync::atomic::{AtomicU64, Ordering};

use bytes::Bytes;

use super::scratch::{Scratch, ScratchFile};

/// The bytes of an answer. Clones share them.
#[derive(Clone)]
pub enum Body {
    Memory(Bytes),
    /// This holds a temporary file and its length.
    Disk(Arc<ScratchFile>, u64),
}

impl Body {
    pub fn len(&self) -> u64 {
        match self {
            Self::Memory(bytes) => bytes.len() as u64,
            Self::Disk(_, length) => *length,
        }
    }

    /// Returns up to `max_length` bytes from `offset` on.
    ///
    /// # Errors
    ///
    /// Fails if the temporary file cannot be read, or was deleted to make room for the archive.
    pub fn piece(&self, offset: u64, max_length: u64) -> io::Result<Bytes> {
        let start = offset.min(self.len());
        let length = max_length.min(self.len() - start) as usize;
        match self {
            Self::Memory(bytes) => Ok(bytes.slice(start as usize..).slice(..length)),
            Self::Disk(file, _) => file.read(start, length).map(Bytes::from),
        }
    }
}

/// Collects an answer in memory while there is room, and moves it to a temporary file otherwise.
pub(super) struct BodyWriter<'a> {
    scratch: &'a Scratch,
    /// The capacity of the cache, from which the limits on memory follow.
    capacity: u64,
    archive: &'a Path,
    /// The length that the answer is expected to have.
    expected: u64,
    buffer: CountedBuffer,
    /// The temporary file and its length so far, once the answer has moved there.
    file: Option<(Arc<ScratchFile>, u64)>,
}

impl<'a> BodyWriter<'a> {
    /// Starts an empty answer. `total_in_memory` counts the bytes that all answers have in memory.
    pub fn new(
        scratch: &'a Scratch,
        capacity: u64,
        total_in_memory: Arc<AtomicU64>,
        archive: &'a Path,
        expected: u64,
    ) -> Self {
        let buffer = CountedBuffer { bytes: Vec::new(), reserved: 0, total_in_memory };
        Self { scratch, capacity, archive, expected, buffer, file: None }
    }

    /// Makes room in memory for `more` bytes, and returns whether that was allowed.
    ///
    /// One answer may take a quarter of the cache's capacity. All answers together may take twice
    /// the capacity, since those that are being sent may have left the cache already.
    fn reserve(&mut self, more: usize) -> bool {
        let needed = (self.buffer.bytes.len() + more) as u64;
        if needed <= self.buffer.reserved {
            return true;
        }
        let max_length = (self.capacity / 4).max(1 << 20);
        let max_total = 2 * self.capacity.max(1 << 20);
        let wanted = needed.max(self.expected).max((2 * self.buffer.reserved).min(max_length));
        wanted <= max_length && self.buffer.grow_to(wanted, max_total)
    }

    /// Returns the answer, and frees the memory that was reserved but not used.
    pub fn finish(mut self) -> Body {
        match self.file {
            Some((file, length)) => Body::Disk(file, length),
            None => {
                self.buffer.shrink();
                Body::Memory(Bytes::from_owner(self.buffer))
            }
        }
    }
}

impl Write for BodyWriter<'_> {
    fn write(&mut self, bytes: &[u8]) -> io::Result<usize> {
        if self.file.is_none() && !self.reserve(bytes.len()) {
            let file = self.scratch.create(self.archive, self.expected)?;
            let start = std::mem::take(&mut self.buffer.bytes);
            self.buffer.shrink();
            file.write(0, &start)?;
            self.file = Some((file, start.len() as u64));
        }
        let Some((file, length)) = &mut self.file else { return self.buffer.bytes.write(bytes) };
        file.write(*length, bytes)?;
        *length += bytes.len() as u64;
        Ok(bytes.len())
    }

    fn flush(&mut self) -> io::Result<()> {
        Ok(())
    }
}

/// A buffer whose reserved length counts towards a shared total until it is dropped.
struct CountedBuffer {
    bytes: Vec<u8>,
    reserved: u64,
    total_in_memory: Arc<AtomicU64>,
}

impl CountedBuffer {
    /// Reserves `length` bytes in all. Returns false if the total would exceed `max_total`, or if
    /// the memory cannot be had. The bytes count either way, until [`shrink`](Self::shrink).
    fn grow_to(&mut self, length: u64, max_total: u64) -> bool {
        let more = length - self.reserved;
        self.reserved = length;
        self.total_in_memory.fetch_add(more, Ordering::Relaxed) + more <= max_total
            && self.bytes.try_reserve_exact(length as usize - self.bytes.len()).is_ok()
    }

    fn shrink(&mut self) {
        self.bytes.shrink_to_fit();
        self.total_in_memory.fetch_sub(self.reserved - self.bytes.len() as u64, Ordering::Relaxed);
        self.reserved = self.bytes.len() as u64;
    }
}

impl AsRef<[u8]> for CountedBuffer {
    fn as_ref(&self) -> &[u8] {
        &self.bytes
    }
}

impl Drop for CountedBuffer {
    fn drop(&mut self) {
        self.total_in_memory.fetch_sub(self.reserved, Ordering::Relaxed);
    }
}

//! The bytes of an answer, in memory or in a temporary file.

use std::io::{self, Write};
use std::path::Path;
use std::sync::Arc;
use std::sync::atomic::{AtomicU64, Ordering};

use bytes::Bytes;

use super::scratch::{Scratch, Spill};

#[derive(Clone)]
pub enum Body {
    Memory(Bytes),
    /// With its length.
    Disk(Arc<Spill>, u64),
}

impl Body {
    pub fn len(&self) -> u64 {
        match self {
            Self::Memory(bytes) => bytes.len() as u64,
            Self::Disk(_, length) => *length,
        }
    }

    /// At most `most` bytes from `offset` on. It fails if the file has had to give way.
    pub fn piece(&self, offset: u64, most: u64) -> io::Result<Bytes> {
        let start = offset.min(self.len());
        let length = most.min(self.len() - start) as usize;
        match self {
            Self::Memory(bytes) => Ok(bytes.slice(start as usize..).slice(..length)),
            Self::Disk(spill, _) => spill.read(start, length).map(Bytes::from),
        }
    }
}

/// Gathers an answer in memory while there is room, and else in a temporary file.
pub(super) struct Sink<'a> {
    scratch: &'a Scratch,
    /// The cache's.
    capacity: u64,
    archive: &'a Path,
    expected: u64,
    counted: Counted,
    /// With the length so far.
    spill: Option<(Arc<Spill>, u64)>,
}

impl<'a> Sink<'a> {
    /// `held` counts the bytes of all answers in memory.
    pub fn new(
        scratch: &'a Scratch,
        capacity: u64,
        held: Arc<AtomicU64>,
        archive: &'a Path,
        expected: u64,
    ) -> Self {
        let counted = Counted { bytes: Vec::new(), length: 0, held };
        Self { scratch, capacity, archive, expected, counted, spill: None }
    }

    fn has_room_for(&mut self, more: usize) -> bool {
        let (counted, capacity) = (&mut self.counted, self.capacity);
        let needed = (counted.bytes.len() + more) as u64;
        let longest = (capacity / 4).max(1 << 20);
        let wanted = needed.max(self.expected).max((2 * counted.length).min(longest));
        needed <= counted.length
            || (wanted <= longest && counted.grow_to(wanted, 2 * capacity.max(1 << 20)))
    }

    pub fn finish(mut self) -> Body {
        match self.spill {
            Some((spill, length)) => Body::Disk(spill, length),
            None => {
                self.counted.shrink();
                Body::Memory(Bytes::from_owner(self.counted))
            }
        }
    }
}

impl Write for Sink<'_> {
    fn write(&mut self, bytes: &[u8]) -> io::Result<usize> {
        if self.spill.is_none() && !self.has_room_for(bytes.len()) {
            let spill = self.scratch.create(self.archive, self.expected)?;
            let start = std::mem::take(&mut self.counted.bytes);
            self.counted.shrink();
            spill.write(0, &start)?;
            self.spill = Some((spill, start.len() as u64));
        }
        let Some((spill, length)) = &mut self.spill else { return self.counted.bytes.write(bytes) };
        spill.write(*length, bytes)?;
        *length += bytes.len() as u64;
        Ok(bytes.len())
    }

    fn flush(&mut self) -> io::Result<()> {
        Ok(())
    }
}

/// Bytes that count as held until they are dropped.
struct Counted {
    bytes: Vec<u8>,
    length: u64,
    held: Arc<AtomicU64>,
}

impl Counted {
    /// False if more than `most` would then be held in all.
    fn grow_to(&mut self, length: u64, most: u64) -> bool {
        let more = length - self.length;
        self.length = length;
        self.held.fetch_add(more, Ordering::Relaxed) + more <= most
            && self.bytes.try_reserve_exact(length as usize - self.bytes.len()).is_ok()
    }

    fn shrink(&mut self) {
        self.bytes.shrink_to_fit();
        self.held.fetch_sub(self.length - self.bytes.len() as u64, Ordering::Relaxed);
        self.length = self.bytes.len() as u64;
    }
}

impl AsRef<[u8]> for Counted {
    fn as_ref(&self) -> &[u8] {
        &self.bytes
    }
}

impl Drop for Counted {
    fn drop(&mut self) {
        self.held.fetch_sub(self.length, Ordering::Relaxed);
    }
}

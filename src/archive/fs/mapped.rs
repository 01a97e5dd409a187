//! The committed part of an archive, mapped into memory.

#![allow(unsafe_code)]

use std::borrow::Cow;
use std::fs::File;
use std::io;
use std::ops::Range;

use memmap2::{Mmap, MmapOptions};

use crate::archive::bytes::ReadAt;

/// A map of the file's bytes from `start` on. Reading an earlier byte is an error.
pub(in crate::archive) struct Mapped {
    map: Mmap,
    start: u64,
}

impl Mapped {
    /// Maps the range `committed`, which must lie after the front and before the committed end.
    ///
    /// # Errors
    ///
    /// Fails if the system cannot map the file, or the range exceeds the address space.
    pub fn new(file: &File, committed: Range<u64>) -> io::Result<Self> {
        let length = usize::try_from(committed.end - committed.start).map_err(io::Error::other)?;
        // SAFETY: the bytes of a map must not change. No writer cuts off committed bytes or
        // rewrites sound ones, and the slots lie before the range. Only damage and its repair
        // change a byte here. Readers treat the map as untrusted input, and never rely on two reads
        // of it being equal.
        let map = unsafe { MmapOptions::new().offset(committed.start).len(length).map(file) }?;
        Ok(Self { map, start: committed.start })
    }
}

impl ReadAt for Mapped {
    fn length(&self) -> io::Result<u64> {
        Ok(self.start + self.map.len() as u64)
    }

    fn read_at(&self, offset: u64, length: usize) -> io::Result<Cow<'_, [u8]>> {
        let start = offset.checked_sub(self.start).and_then(|start| usize::try_from(start).ok());
        let bytes = start.and_then(|start| self.map.get(start..)?.get(..length));
        Ok(bytes.ok_or(io::ErrorKind::UnexpectedEof)?.into())
    }
}

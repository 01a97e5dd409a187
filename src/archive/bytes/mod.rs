//! The bytes of an archive, wherever they lie. All reads and writes go through these two traits.

mod overlay;
mod ranges;
mod zero_fill;

use std::borrow::Cow;
use std::io::{self, Read};
use std::ops::Range;
use std::time::Duration;

pub(super) use overlay::Overlay;
#[cfg(unix)]
pub(super) use overlay::apply;
pub(super) use ranges::Ranges;
pub(super) use zero_fill::ZeroFillBadSectors;

use crate::frame::FrameId;

/// The bytes of an archive, which can be read at any offset.
///
/// Implement this to read an archive from a place that bddarc does not know, and pass it to
/// [`Archive::from_source`](super::Archive::from_source). Only the first two methods are needed.
/// The others let a source with slow requests make fewer of them.
///
/// The archive checks all that it reads, so wrong bytes are reported as damage. Bytes may be
/// appended while the archive is open, but those that it has seen committed must not change.
///
/// ```
/// use std::{borrow::Cow, io};
///
/// /// An archive that is embedded in a larger file.
/// struct Embedded {
///     file: Vec<u8>,
///     start: u64,
/// }
///
/// impl bddarc::archive::ReadAt for Embedded {
///     fn length(&self) -> io::Result<u64> {
///         Ok(self.file.len() as u64 - self.start)
///     }
///
///     fn read_at(&self, offset: u64, length: usize) -> io::Result<Cow<'_, [u8]>> {
///         self.file.read_at(self.start + offset, length)
///     }
/// }
/// ```
pub trait ReadAt: Send + Sync {
    /// Returns the number of bytes.
    ///
    /// # Errors
    ///
    /// An error ends the operation that needed the length, and reaches its caller.
    fn length(&self) -> io::Result<u64>;

    /// Returns exactly `length` bytes from `offset` on. No read is much longer than 16 MiB.
    ///
    /// # Errors
    ///
    /// A range beyond the end must give [`io::ErrorKind::UnexpectedEof`]. Any other error ends the
    /// operation that needed the bytes, and reaches its caller.
    fn read_at(&self, offset: u64, length: usize) -> io::Result<Cow<'_, [u8]>>;

    /// Announces that these ranges are about to be read. They are in rising order, and may reach
    /// beyond the end.
    ///
    /// A source may fetch the first of them side by side. It returns how many it has dealt with,
    /// and may be told about the others again. It leaves a failure for the read to report.
    fn prefetch(&self, ranges: &[Range<u64>]) -> usize {
        ranges.len()
    }

    /// Returns the length up to which a run of the index is prefetched whole, when only a part of
    /// it is needed. A source that caches and expects many lookups can raise it.
    fn max_whole_fetch(&self) -> u64 {
        0
    }

    /// Returns whether the archive had no newer state than these bytes, at most `age` ago.
    fn is_current(&self, _age: Duration) -> bool {
        true
    }

    /// Returns what the user should know about the way that the bytes are read.
    fn warning(&self) -> Option<&'static str> {
        None
    }
}

impl ReadAt for Vec<u8> {
    fn length(&self) -> io::Result<u64> {
        Ok(self.len() as u64)
    }

    fn read_at(&self, offset: u64, length: usize) -> io::Result<Cow<'_, [u8]>> {
        let rest = usize::try_from(offset).ok().and_then(|offset| self.get(offset..));
        let bytes = rest.and_then(|rest| rest.get(..length));
        Ok(bytes.ok_or(io::ErrorKind::UnexpectedEof)?.into())
    }
}

/// Bytes that can also be written. Only what was written before a `sync` is sure to outlast a crash.
pub(crate) trait WriteAt: ReadAt {
    /// Writes all of `bytes` at `offset`, and extends the storage if need be.
    fn write_at(&self, offset: u64, bytes: &[u8]) -> io::Result<()>;

    /// Cuts the storage down to `length` bytes.
    fn truncate(&self, length: u64) -> io::Result<()>;

    /// Waits until all earlier writes would survive a crash.
    fn sync(&self) -> io::Result<()>;

    /// Notes where a frame goes, so that a commit that is retried need not upload it again.
    fn note_frame(&self, _id: FrameId, _place: Range<u64>) {}
}

/// Reads `length` bytes, with zeros for those that lie beyond the end.
///
/// # Errors
///
/// Fails if the bytes that are there cannot be read.
pub(in crate::archive) fn read_padded(
    storage: &dyn ReadAt,
    offset: u64,
    length: usize,
) -> io::Result<Cow<'_, [u8]>> {
    let present = storage.length()?.saturating_sub(offset).min(length as u64) as usize;
    let mut bytes = if present == 0 { Cow::default() } else { storage.read_at(offset, present)? };
    if present < length {
        bytes.to_mut().resize(length, 0);
    }
    Ok(bytes)
}

/// Puts `bytes` at `offset`, but writes only the stretches that differ from what is there.
///
/// # Errors
///
/// Fails if `disk` cannot be read or written.
pub(in crate::archive) fn correct(disk: &dyn WriteAt, offset: u64, bytes: &[u8]) -> io::Result<()> {
    let present = disk.length()?.saturating_sub(offset).min(bytes.len() as u64) as usize;
    for part in differences(&read_padded(disk, offset, present)?, bytes, 32) {
        disk.write_at(offset + part.start as u64, &bytes[part])?;
    }
    Ok(())
}

/// Returns the ranges in which `new` differs from `old` or goes beyond it. Ranges that are at most
/// `max_gap` bytes apart are joined.
pub(in crate::archive) fn differences(old: &[u8], new: &[u8], max_gap: usize) -> Vec<Range<usize>> {
    let mut parts: Vec<Range<usize>> = Vec::new();
    if old == new {
        return parts;
    }
    for index in (0..new.len()).filter(|&index| old.get(index) != new.get(index)) {
        match parts.last_mut() {
            Some(last) if index <= last.end + max_gap => last.end = index + 1,
            _ => parts.push(index..index + 1),
        }
    }
    parts
}

/// A range of storage as a stream. It ends early where the storage does.
pub(crate) struct Section<'a> {
    storage: &'a dyn ReadAt,
    offset: u64,
    remaining: u64,
}

impl<'a> Section<'a> {
    /// Returns a stream of `length` bytes from `offset` on, which stops at `end` at the latest. It
    /// is buffered, because a frame's header is read in very small pieces.
    pub fn new(storage: &'a dyn ReadAt, offset: u64, length: u64, end: u64) -> io::BufReader<Self> {
        let remaining = length.min(end.saturating_sub(offset));
        storage.prefetch(std::slice::from_ref(&(offset..offset + remaining.min(1 << 20))));
        io::BufReader::with_capacity(
            remaining.min(64 << 10) as usize,
            Self { storage, offset, remaining },
        )
    }
}

impl Read for Section<'_> {
    fn read(&mut self, buffer: &mut [u8]) -> io::Result<usize> {
        let length = self.remaining.min(buffer.len() as u64) as usize;
        if length > 0 {
            buffer[..length].copy_from_slice(&self.storage.read_at(self.offset, length)?);
        }
        self.offset += length as u64;
        self.remaining -= length as u64;
        Ok(length)
    }
}

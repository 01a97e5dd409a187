//! Where an archive's bytes lie: all reads and writes of one go through these two traits.

mod forgiving;
mod local;
mod mapped;
mod overlay;
mod ranges;

use std::borrow::Cow;
use std::fs::File;
use std::io::{self, Read};
use std::ops::Range;
use std::os::unix::fs::{FileExt, MetadataExt};
use std::path::Path;
use std::time::Duration;

pub(super) use forgiving::{Forgiving, is_bad_sector};
pub(crate) use local::is_local;
pub(super) use mapped::Mapped;
pub(super) use overlay::{Overlay, apply};
pub(super) use ranges::Ranges;

use crate::frame::FrameId;

/// How an archive is read.
#[derive(Clone, Copy, Debug, Default, PartialEq, Eq)]
#[non_exhaustive]
pub enum Access {
    /// Through a memory map, where the file system is known to be local.
    #[default]
    Auto,
    /// By positioned reads, where a failing disk gives an error and not a signal.
    Positioned,
}

pub(crate) trait Storage: Send + Sync {
    fn length(&self) -> io::Result<u64>;

    /// Exactly `length` bytes. The caller bounds `length`.
    fn read(&self, offset: u64, length: usize) -> io::Result<Cow<'_, [u8]>>;

    fn as_file(&self) -> Option<&File> {
        None
    }

    fn as_distant(&self) -> Option<&dyn Distant> {
        None
    }
}

/// Storage that shows one state of an archive on another machine, where each request takes long.
pub(crate) trait Distant {
    /// A piece of up to this length is fetched whole if some of it is needed.
    fn appetite(&self) -> u64;

    /// Fetches the first of these ranges side by side, and returns how many. They are in order. A
    /// failure is left for the read to meet.
    fn expect(&self, ranges: &[Range<u64>]) -> usize;

    /// Whether the archive was still in this state at most `age` ago.
    fn is_latest(&self, age: Duration) -> bool;

    /// What the user should know about the way that it is read.
    fn remark(&self) -> Option<&'static str> {
        None
    }
}

/// Storage that can be written. Only what was written before a `sync` is sure to outlast a crash.
pub(crate) trait Disk: Storage {
    fn write(&self, offset: u64, bytes: &[u8]) -> io::Result<()>;
    fn truncate(&self, length: u64) -> io::Result<()>;
    fn sync(&self) -> io::Result<()>;

    /// Told where a frame goes, so that a commit that is tried again need not send it again.
    fn note_frame(&self, _id: FrameId, _place: Range<u64>) {}
}

impl Storage for File {
    fn length(&self) -> io::Result<u64> {
        Ok(self.metadata()?.len())
    }

    fn read(&self, offset: u64, length: usize) -> io::Result<Cow<'_, [u8]>> {
        let mut bytes = vec![0; length];
        self.read_exact_at(&mut bytes, offset).map(|()| bytes.into())
    }

    fn as_file(&self) -> Option<&File> {
        Some(self)
    }
}

impl Disk for File {
    fn write(&self, offset: u64, bytes: &[u8]) -> io::Result<()> {
        self.write_all_at(bytes, offset)
    }

    fn truncate(&self, length: u64) -> io::Result<()> {
        self.set_len(length)
    }

    fn sync(&self) -> io::Result<()> {
        self.sync_data()
    }
}

/// As [`Storage::read`], with zeros for what lies beyond the end.
pub(super) fn read_padded(
    storage: &dyn Storage,
    offset: u64,
    length: usize,
) -> io::Result<Cow<'_, [u8]>> {
    let present = storage.length()?.saturating_sub(offset).min(length as u64) as usize;
    let mut bytes = if present == 0 { Cow::default() } else { storage.read(offset, present)? };
    if present < length {
        bytes.to_mut().resize(length, 0);
    }
    Ok(bytes)
}

/// Makes the bytes at `offset` these, and writes only those that differ, or nearly.
pub(super) fn correct(disk: &dyn Disk, offset: u64, bytes: &[u8]) -> io::Result<()> {
    let present = disk.length()?.saturating_sub(offset).min(bytes.len() as u64) as usize;
    for part in differences(&read_padded(disk, offset, present)?, bytes, 32) {
        disk.write(offset + part.start as u64, &bytes[part])?;
    }
    Ok(())
}

/// Where `new` differs from `old`, or goes beyond it. Places this `close` count as one.
pub(super) fn differences(old: &[u8], new: &[u8], close: usize) -> Vec<Range<usize>> {
    let mut parts: Vec<Range<usize>> = Vec::new();
    let changed = (0..new.len()).filter(|&place| old.get(place) != new.get(place));
    for place in (old != new).then_some(changed).into_iter().flatten() {
        match parts.last_mut() {
            Some(last) if place <= last.end + close => last.end = place + 1,
            _ => parts.push(place..place + 1),
        }
    }
    parts
}

/// A range of storage as a stream. It ends early where the storage does.
pub(crate) struct Section<'a> {
    storage: &'a dyn Storage,
    offset: u64,
    left: u64,
}

impl<'a> Section<'a> {
    /// Buffered, since a frame's header is read in very small pieces.
    pub fn new(
        storage: &'a dyn Storage,
        offset: u64,
        length: u64,
        end: u64,
    ) -> io::BufReader<Self> {
        let left = length.min(end.saturating_sub(offset));
        if let Some(distant) = storage.as_distant() {
            distant.expect(std::slice::from_ref(&(offset..offset + left.min(1 << 20))));
        }
        io::BufReader::with_capacity(left.min(64 << 10) as usize, Self { storage, offset, left })
    }
}

impl Read for Section<'_> {
    fn read(&mut self, buffer: &mut [u8]) -> io::Result<usize> {
        let length = self.left.min(buffer.len() as u64) as usize;
        if length > 0 {
            buffer[..length].copy_from_slice(&self.storage.read(self.offset, length)?);
        }
        (self.offset, self.left) = (self.offset + length as u64, self.left - length as u64);
        Ok(length)
    }
}

/// Tells one file from every other, whatever its name.
pub(crate) fn identity(metadata: &std::fs::Metadata) -> (u64, u64) {
    (metadata.dev(), metadata.ino())
}

/// `None` unless both are files.
pub(super) fn is_same_file(one: &dyn Storage, other: &dyn Storage) -> Option<bool> {
    let of = |storage: &dyn Storage| Some(identity(&storage.as_file()?.metadata().ok()?));
    Some(of(one)? == of(other)?)
}

/// The directory that holds `path`.
pub(crate) fn directory_of(path: &Path) -> &Path {
    path.parent().filter(|parent| *parent != Path::new("")).unwrap_or(Path::new("."))
}

/// Makes the name `path` outlast a crash.
pub(crate) fn sync_directory_of(path: &Path) -> io::Result<()> {
    match File::open(directory_of(path))?.sync_all() {
        // Some file systems have no such operation, and need none.
        Err(error) if error.kind() == io::ErrorKind::InvalidInput => Ok(()),
        outcome => outcome,
    }
}

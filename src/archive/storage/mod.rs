//! Where an archive's bytes lie: all reads and writes of one go through these two traits.

mod local;
mod mapped;

use std::borrow::Cow;
use std::fs::File;
use std::io::{self, Read};
use std::os::unix::fs::{FileExt, MetadataExt};
use std::path::Path;

pub(crate) use local::is_local;
pub(super) use mapped::Mapped;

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
}

/// Storage that can be written. Only what was written before a `sync` is sure to outlast a crash.
pub(crate) trait Disk: Storage {
    fn write(&self, offset: u64, bytes: &[u8]) -> io::Result<()>;
    fn truncate(&self, length: u64) -> io::Result<()>;
    fn sync(&self) -> io::Result<()>;
}

impl Storage for File {
    fn length(&self) -> io::Result<u64> {
        Ok(self.metadata()?.len())
    }

    fn read(&self, offset: u64, length: usize) -> io::Result<Cow<'_, [u8]>> {
        let mut bytes = vec![0; length];
        self.read_exact_at(&mut bytes, offset).map(|()| bytes.into())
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

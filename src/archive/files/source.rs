//! Reading a file that someone else wrote, and may still be writing.

use std::fs::File;
use std::io::{self, Read, Seek};
use std::os::unix::fs::MetadataExt;
use std::path::Path;

use rustix::fs::{Mode, OFlags};
use sha2::{Digest, Sha256};

use super::Hashing;
use crate::archive::{
    Archive, ArchiveError, At, Cause, Doing, Metadata, Name, Staged, Tags, Writer,
};
use crate::frame::Options;

/// What changes whenever a file does.
#[derive(Clone, Copy, Debug, PartialEq, Eq)]
pub(crate) struct Stamp {
    inode: u64,
    pub size: u64,
    modified: (i64, i64),
    changed: (i64, i64),
    links: u64,
}

impl Stamp {
    pub fn of(file: &std::fs::Metadata) -> Self {
        Self {
            inode: file.ino(),
            size: file.len(),
            modified: (file.mtime(), file.mtime_nsec()),
            changed: (file.ctime(), file.ctime_nsec()),
            links: file.nlink(),
        }
    }

    /// 48 bits, which any JSON reader holds exactly.
    pub fn hash(&self) -> u64 {
        let fields = [
            self.inode.cast_signed(),
            self.size.cast_signed(),
            self.modified.0,
            self.modified.1,
            self.changed.0,
            self.changed.1,
        ];
        Sha256::digest(fields.map(i64::to_le_bytes).as_flattened())
            .iter()
            .take(6)
            .fold(0, |hash, &byte| hash << 8 | u64::from(byte))
    }

    /// The time since the last change, by this machine's clock.
    #[cfg(feature = "daemon")]
    pub fn age(&self) -> std::time::Duration {
        let changed = std::time::Duration::new(self.changed.0.max(0) as u64, self.changed.1 as u32);
        std::time::UNIX_EPOCH.elapsed().unwrap_or_default().saturating_sub(changed)
    }

    /// As `==`, but for the time that a rename or a link changes.
    pub fn has_same_content(&self, other: &Self) -> bool {
        *self == Self { changed: self.changed, links: self.links, ..*other }
    }

    /// Whether the file is as it was, but perhaps for the loss of another of its names.
    pub(super) fn is_still(&self, earlier: &Self) -> bool {
        self == earlier || (self.links < earlier.links && self.has_same_content(earlier))
    }
}

/// An open regular file.
pub(crate) struct Source<'a> {
    path: &'a Path,
    pub file: File,
    pub stamp: Stamp,
    mode: u32,
}

impl<'a> Source<'a> {
    /// Follows no link, and waits for no pipe.
    pub fn open(path: &'a Path) -> Result<Self, ArchiveError> {
        let flags = OFlags::RDONLY | OFlags::NOFOLLOW | OFlags::NONBLOCK | OFlags::CLOEXEC;
        let file = File::from(rustix::fs::open(path, flags, Mode::empty()).doing("open").at(path)?);
        let metadata = file.metadata().doing("open").at(path)?;
        if !metadata.is_file() {
            return Err(Cause::Changed.at(path));
        }
        Ok(Self { path, file, stamp: Stamp::of(&metadata), mode: metadata.mode() })
    }

    pub fn check_unchanged(&self) -> Result<(), ArchiveError> {
        let now = Stamp::of(&self.file.metadata().doing("read").at(self.path)?);
        if now.is_still(&self.stamp) { Ok(()) } else { Err(Cause::Changed.at(self.path)) }
    }

    /// The file from its start. A file that grows faster than it is read still ends.
    pub fn reader(&self) -> Result<impl Read, ArchiveError> {
        (&self.file).rewind().doing("read").at(self.path)?;
        // Files that the kernel makes up claim to be empty.
        Ok((&self.file).take(if self.stamp.size == 0 { u64::MAX } else { self.stamp.size }))
    }

    /// Stages the file. If `archive` has the same bytes, their frame is used again.
    pub fn stage(
        &self,
        name: Name,
        tags: &Tags,
        archive: &Archive,
        options: &Options,
    ) -> Result<Staged, ArchiveError> {
        let (Stamp { modified: (mtime, nanos), .. }, stamp) = (self.stamp, Some(self.stamp.hash()));
        let metadata = Metadata {
            name,
            mtime,
            mtime_nanos: nanos as u32,
            mode: self.mode,
            tags: tags.clone(),
            stamp,
        };
        let twin = if options.canonical {
            None
        } else {
            archive.snapshot.find_content(&self.sha256()?).at(archive.path())?
        };
        let staged = match twin
            .filter(|twin| !twin.content.is_fallback() && archive.inspect(twin).is_ok())
        {
            Some(twin) => Staged::copy(archive, &twin, metadata),
            None => Staged::compress(archive.path(), metadata, self.reader()?, options),
        };
        self.check_unchanged().and(staged.at(self.path))
    }

    fn sha256(&self) -> Result<[u8; 32], ArchiveError> {
        let mut reader = io::BufReader::with_capacity(
            self.stamp.size.clamp(8 << 10, 256 << 10) as usize,
            self.reader()?,
        );
        let mut hashing = Hashing(Sha256::new(), io::sink());
        io::copy(&mut reader, &mut hashing).doing("read").at(self.path)?;
        Ok(hashing.0.finalize().into())
    }
}

impl Writer {
    /// Compresses and checks a regular file, with its time and mode. It fails if the file changes
    /// meanwhile.
    pub fn stage_file(
        &self,
        path: impl AsRef<Path>,
        name: Name,
        tags: &Tags,
        options: &Options,
    ) -> Result<Staged, ArchiveError> {
        Source::open(path.as_ref())?.stage(name, tags, &Archive::open(self.path())?, options)
    }
}

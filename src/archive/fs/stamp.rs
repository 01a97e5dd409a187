//! A file's inode, size and times: a hint that it is unchanged, and never a proof.

use std::os::unix::fs::MetadataExt;
use std::time::Duration;

use sha2::{Digest, Sha256};

/// This is longer than a tick of the clock from which the kernel takes file times.
const FINE_RESOLUTION: Duration = Duration::from_millis(20);
/// Lustre counts whole seconds, and FAT pairs of them.
const COARSE_RESOLUTION: Duration = Duration::from_millis(2020);

/// What the file system said about a file at one moment.
#[derive(Clone, Copy, Debug, PartialEq, Eq)]
pub struct Stamp {
    inode: u64,
    /// Whether it is a regular file.
    pub is_file: bool,
    /// Its length in bytes.
    pub size: u64,
    /// The time of the last write, in seconds and nanoseconds. Programs can set it.
    modified: (i64, i64),
    /// The time of the last change to the bytes or the metadata, which programs cannot set.
    changed: (i64, i64),
}

impl Stamp {
    /// Takes the stamp from a file's metadata.
    pub fn of(file: &std::fs::Metadata) -> Self {
        Self {
            inode: file.ino(),
            is_file: file.is_file(),
            size: file.len(),
            modified: (file.mtime(), file.mtime_nsec()),
            changed: (file.ctime(), file.ctime_nsec()),
        }
    }

    /// Returns whether the file system seems to count whole seconds.
    fn is_coarse(&self) -> bool {
        self.changed.1 == 0
    }

    /// Returns for how long after one change another may leave the same stamp.
    pub fn resolution(&self) -> Duration {
        if self.is_coarse() { COARSE_RESOLUTION } else { FINE_RESOLUTION }
    }

    /// Returns a hash of the stamp. It has 48 bits, so that any JSON reader holds it exactly.
    pub fn hash(&self) -> u64 {
        let fields = [
            self.inode.cast_signed(),
            self.size.cast_signed(),
            self.modified.0,
            self.modified.1,
            self.changed.0,
            // Release 0.1.0 stored coarse stamps even when they were too fresh to be trusted, so
            // its hashes of them must not match.
            if self.is_coarse() { -1 } else { self.changed.1 },
        ];
        let digest = Sha256::digest(fields.map(i64::to_le_bytes).as_flattened());
        digest[..6].iter().fold(0, |hash, &byte| hash << 8 | u64::from(byte))
    }

    /// Returns the time since the last change, by this machine's clock.
    pub fn age(&self) -> Duration {
        let changed = Duration::new(self.changed.0.max(0) as u64, self.changed.1 as u32);
        std::time::UNIX_EPOCH.elapsed().unwrap_or_default().saturating_sub(changed)
    }

    /// Returns whether the stamps are equal but for the change time, which a rename, a new link or
    /// a new mode also sets.
    pub fn looks_unwritten_since(&self, other: &Self) -> bool {
        *self == Self { changed: self.changed, ..*other }
    }
}

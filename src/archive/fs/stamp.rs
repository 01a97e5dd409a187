//! A file's inode, size and times: a hint that it is unchanged, and never a proof.

use std::os::unix::fs::MetadataExt;
use std::time::Duration;

use sha2::{Digest, Sha256};

/// Longer than a tick of the kernel's clock for files.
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
    modified: (i64, i64),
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

    fn is_coarse(&self) -> bool {
        self.changed.1 == 0
    }

    /// For how long after a change the next one may leave the same stamp.
    pub fn resolution(&self) -> Duration {
        if self.is_coarse() { COARSE_RESOLUTION } else { FINE_RESOLUTION }
    }

    /// 48 bits, which any JSON reader holds exactly.
    pub fn hash(&self) -> u64 {
        let fields = [
            self.inode.cast_signed(),
            self.size.cast_signed(),
            self.modified.0,
            self.modified.1,
            self.changed.0,
            // Release 0.1.0 noted coarse stamps however fresh they were, so its hashes must not match.
            if self.is_coarse() { -1 } else { self.changed.1 },
        ];
        Sha256::digest(fields.map(i64::to_le_bytes).as_flattened())
            .iter()
            .take(6)
            .fold(0, |hash, &byte| hash << 8 | u64::from(byte))
    }

    /// The time since the last change, by this machine's clock.
    pub fn age(&self) -> Duration {
        let changed = Duration::new(self.changed.0.max(0) as u64, self.changed.1 as u32);
        std::time::UNIX_EPOCH.elapsed().unwrap_or_default().saturating_sub(changed)
    }

    /// As `==`, but for the time that a rename, a link or a new mode changes.
    pub fn looks_unwritten_since(&self, other: &Self) -> bool {
        *self == Self { changed: self.changed, ..*other }
    }
}
